"""Rebuild the synthetic `example-regions` stock: python -m scripts.make_example_regions

It has the biology of `example`. Young lobsters leave the north for the south, and the north is
asked for more of the TACC than it can keep giving, which the total does not show.
"""

import numpy as np
import pandas as pd

from cra_mpe.stock.contents import Stock
from cra_mpe.stock.export import write_stock
from cra_mpe.stock.region_rows import stacked
from cra_mpe.stock.settings import StockFile
from operating_model.history import history_steps, replay_regions
from operating_model.parameters import deviation_name
from operating_model.regions.populations import Regions
from operating_model.regions.settings import regional
from operating_model.series import FisherySeries
from scripts import make_example as example
from stock_assessment.fit.observations import Observations

FOLDER = example.FOLDER.with_name("example-regions")
DRAWS = 200
SEED = 2013
MOVING = 0.06  # of the north's animals of 45-60 mm, in each season
SHARES = {"north": 0.4, "south": 0.6}
LN_R0 = {"north": 11.8, "south": 12.12}
LN_Q = {"north": -5.75, "south": -5.85}
COMMERCIAL = {
    "north": {1984: 60.0, 1988: 90, 1993: 78, 1998: 38, 2007: 36, 2012: 48},
    "south": {1984: 150.0, 1988: 220, 1993: 165, 1998: 108, 2007: 104, 2012: 72},
}
RECRUITMENT_YEARS = range(1990, 2012)
RECRUITMENT_CORRELATION = 0.6
CPUE_CORRELATION = 0.3
# Shared, and estimated. The rest of the biology is fixed at the truth, so that a fit is quick.
FREE = ("M", "vuln_1", "sel_max_male_1", "sel_max_female_1", "galpha_male", "galpha_female")


def make_settings() -> StockFile:
    """The stock.toml."""
    keys = example.make_settings().model_dump(exclude_unset=True)
    entries = keys["parameters"]
    own = {name: entries.pop(name) for name in ("ln_r0", "ln_q", "dev")}
    for name in entries.keys() & example.ESTIMATED.keys() - set(FREE):
        entries[name] = {"value": example.ESTIMATED[name][0], "fixed": True}
    entries["move_1"] = {"value": 0.15, "lower": 0, "upper": 0.4}
    keys |= {
        "name": "example-regions",
        "years": {"first": 1984, "last": 2013, "first_seasonal": 1994, "reference": [1998, 2007]},
        "recruitment": {"estimated": [RECRUITMENT_YEARS[0], RECRUITMENT_YEARS[-1]], "recent": [2002, 2011]},
        "regions": {name: {"share": share, "parameters": own} for name, share in SHARES.items()},
        "movement": [{"from": "north", "to": "south", "sizes": [45, 60], "share": "estimated"}],
    }
    return StockFile.model_validate(keys)


def _correlated(correlation: float, count: int, rng: np.random.Generator) -> np.ndarray:
    """(region, count) standard normal numbers."""
    common, *own = rng.normal(size=(1 + len(SHARES), count))
    return np.sqrt(correlation) * common + np.sqrt(1 - correlation) * np.array(own)


def _spread(seed: int) -> example.Spread:
    spread = {name: (value, sd * (name in FREE)) for name, (value, sd, _, _) in example.ESTIMATED.items()}
    del spread["ln_r0"], spread["ln_q"]
    spread |= {name: (value, 0.0) for name, value in example.FIXED.items()}
    spread["move_1"] = (MOVING, 0.005)
    deviations = 0.3 * _correlated(RECRUITMENT_CORRELATION, len(RECRUITMENT_YEARS), np.random.default_rng([seed, 0]))
    for region, own in zip(SHARES, deviations, strict=True):
        own += 0.08 - own[-10:].mean()  # recent recruitment at R0, given the bias correction
        spread[regional(region, "ln_r0")] = (LN_R0[region], 0.0)
        spread[regional(region, "ln_q")] = (LN_Q[region], 0.0)
        for year, value in zip(RECRUITMENT_YEARS, own, strict=True):
            spread[regional(region, deviation_name(year))] = (float(value), 0.12)
    return spread


def true_values(seed: int = SEED) -> dict[str, float]:
    """The parameters that the data are simulated from, named as in the posterior."""
    return {name: value for name, (value, _) in _spread(seed).items()}


def make_example_regions(seed: int = SEED, draws: int = DRAWS) -> Stock:
    """The whole stock."""
    rng = np.random.default_rng([seed, 1])
    settings = make_settings()
    catches = stacked({name: example.make_catches(settings, rng, COMMERCIAL[name], SHARES[name]) for name in SHARES})
    limits = catches[["region", "year", "season"]].assign(male=54.0, female=60.0)
    fishery = FisherySeries(catches, limits, pd.DataFrame(), pd.DataFrame())
    steps = [history_steps(own, fishery.of(name)) for name, own in settings.by_region().items()]
    truth = Regions(settings, {name: np.array(value) for name, value in true_values(seed).items()})
    _, histories = replay_regions(truth, steps)

    seasons = int((steps[0]["year"] >= settings.years.first_seasonal).sum())
    errors = np.exp(0.1 * _correlated(CPUE_CORRELATION, seasons, rng))
    cpue, offset_cpue, lengths = {}, {}, {}
    for place, name in enumerate(truth.names):
        simulated = truth.populations[place], steps[place], histories[place]
        cpue[name], offset_cpue[name] = example.make_cpue(*simulated, errors[place], rng)
        lengths[name] = example.make_lengths(*simulated, rng, first_year=2004)
    tags = example.make_tags(truth.populations[0], rng)[::4]  # growth is shared, so they need no region

    series = FisherySeries(catches, limits, stacked(cpue), stacked(offset_cpue))
    observations = Observations(stacked(lengths), stacked({"": tags}), pd.DataFrame(), pd.DataFrame())
    posterior = example.make_draws(settings, _spread(seed), steps, histories, series.cpue, draws, rng)
    return Stock(settings, series, observations, posterior)


if __name__ == "__main__":
    write_stock(make_example_regions(), FOLDER, overwrite=True)
