"""Rebuild the synthetic `example` stock: python -m scripts.make_example

The catches are made up, the parameters are drawn about the medians in Table 4 of Webber & Starr
(2015), and the data are simulated from the model.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from cra_mpe.stock.contents import Stock
from cra_mpe.stock.export import write_stock
from cra_mpe.stock.settings import StockFile
from operating_model.growth import increment_sd, mean_increment
from operating_model.history import History, history_steps, replay, replay_regions
from operating_model.parameters import deviation_name
from operating_model.population import Population
from operating_model.regions.populations import Regions
from operating_model.regions.settings import regional
from operating_model.series import FisherySeries, rows_of, time_steps
from operating_model.settings import CLASSES, SEXES
from stock_assessment.fit.observations import Observations

FOLDER = Path(__file__).parent.parent / "scenarios" / "stocks" / "example"
DRAWS = 400
MEASURED, TAGS = 300, 400  # animals in a length record, and recaptures of each sex
MEASUREMENT_SD = 0.6  # mm
COMMERCIAL = {1960: 80.0, 1968: 245, 1976: 225, 1984: 165, 1992: 135, 1996: 120}  # a boom, a decline, a steady quota
Spread = dict[str, tuple[float, float]]  # each parameter's true value, and the SD of the draws about it

# The true value, the SD of the draws about it, and the bounds of a fit
ESTIMATED = {
    "ln_r0": (12.6, 0.0, 8, 20),
    "M": (0.125, 0.005, 0.01, 0.35),
    "ln_q": (-6.35, 0.0, -25, 0),
    "mat50": (45.0, 2.0, 30, 80),
    "mat95_add": (25.8, 4.0, 3, 60),
    "galpha_male": (7.93, 0.14, 1, 20),
    "gdiff_male": (0.365, 0.03, 0.001, 1),
    "gshape_male": (2.51, 0.3, 0.1, 15),
    "galpha_female": (7.61, 0.2, 1, 20),
    "gdiff_female": (0.173, 0.018, 0.001, 1),
    "gshape_female": (5.88, 0.4, 0.1, 15),
    "vuln_1": (0.665, 0.027, 0.01, 1),
    "vuln_2": (0.69, 0.06, 0.01, 1),
    "vuln_3": (0.768, 0.05, 0.01, 1),
    "vuln_4": (0.517, 0.05, 0.01, 1),
    "sel_left_male_1": (9.47, 1.0, 1, 50),
    "sel_max_male_1": (61.1, 1.5, 30, 90),
    "sel_left_female_1": (17.3, 2.0, 1, 50),
    "sel_max_female_1": (75.4, 3.0, 30, 90),
}
START = {
    "ln_r0": 15,
    "M": 0.15,
    "ln_q": -6,
    "mat50": 55,
    "mat95_add": 15,
    "galpha": 6,
    "gdiff": 0.25,
    "gshape": 4,
    "vuln": 0.8,
    "sel_left": 12,
    "sel_max": 65,
}
FIXED = {
    "sigma_r": 0.4,
    "cpue_power": 1.0,
    "growth_cv_male": 0.267,
    "growth_cv_female": 0.175,
    "growth_sd_min": 1.6,
    "sel_right_male_1": 200.0,
    "sel_right_female_1": 200.0,
}


def make_parameters() -> dict[str, dict[str, object]]:
    """Starting values away from the truth, and priors like those of Webber & Starr (2015)."""
    entries: dict[str, dict[str, object]] = {
        name: {"value": START[next(stem for stem in START if name.startswith(stem))], "lower": lower, "upper": upper}
        for name, (_, _, lower, upper) in ESTIMATED.items()
    }
    entries["M"] |= {"prior": "lognormal", "mean": 0.12, "sd": 0.4}
    entries["dev"] = {"value": 0, "lower": -2.3, "upper": 2.3}
    fixed = FIXED | {"growth_sd_obs": MEASUREMENT_SD}
    return entries | {name: {"value": value, "fixed": True} for name, value in fixed.items()}


def make_settings() -> StockFile:
    """The stock.toml of the example."""
    return StockFile.model_validate(
        {
            "name": "example",
            "synthetic": True,
            "source": "Made-up catches and simulated data; parameters about those of Webber & Starr (2015), Table 4",
            "years": {"first": 1960, "last": 2013, "first_seasonal": 1984, "reference": [1984, 1993]},
            "biology": {"weight_a": [4.16e-6, 1.3e-5, 1.3e-5], "weight_b": [2.935, 2.545, 2.545]},
            "recruitment": {"estimated": [1975, 2011], "recent": [2002, 2011]},
            "projection": {"tacc": 120, "customary": 10, "illegal": 55, "recreational_allowance": 50},
            # The weights are roughly the sample sizes that the data were simulated with.
            "fit": {"cpue": {"process_error": 0.07}, "lengths": {"weight": 30, "class_weights": [15, 2, 13]}},
            "parameters": make_parameters(),
        }
    )


def make_catches(
    settings: StockFile, rng: np.random.Generator, commercial: dict[int, float] = COMMERCIAL, share: float = 1
) -> pd.DataFrame:
    """Catches that follow the `commercial` tonnes of some years, with a `share` of the other sectors'."""
    steps = time_steps(settings.years)
    year, annual = steps["year"], steps["year"] < settings.years.first_seasonal

    def split(knots: dict[int, float], aw_share: np.ndarray | float, noise: float) -> np.ndarray:
        total = np.interp(year, list(knots), list(knots.values())) * rng.lognormal(0, noise, len(steps))
        return (total * np.where(annual, 1, np.where(steps["season"] == 1, aw_share, 1 - aw_share))).round(1)

    aw_share = np.interp(year, [1984, 2013], [0.45, 0.6])
    steps["commercial"] = split(commercial, aw_share, 0.04)
    steps["recreational"] = split({1960: 15 * share, 1984: 35 * share, 2013: 50 * share}, 0.1, 0.05)
    steps["customary"] = split({1960: 10 * share}, 0.1, 0)
    steps["illegal"] = split({1960: 10 * share, 1984: 25 * share, 2000: 55 * share}, aw_share, 0)
    return steps.assign(
        sl=(steps["commercial"] + steps["recreational"]).round(1), nsl=(steps["customary"] + steps["illegal"]).round(1)
    )


def make_lengths(
    truth: Population, steps: pd.DataFrame, history: History, rng: np.random.Generator, first_year: int = 1998
) -> pd.DataFrame:
    """A random sample from the pots in each season from `first_year`."""
    cells, records = pd.MultiIndex.from_product([CLASSES, truth.size], names=["sex", "size"]).to_frame(index=False), []
    for step in np.flatnonzero(steps["year"] >= first_year):
        shares = history.sampled[step].ravel() / history.sampled[step].sum()
        record = {"year": steps["year"][step], "season": steps["season"][step], "source": "observer", "weight": 10}
        records.append(pd.DataFrame(record | dict(cells) | {"frequency": rng.multinomial(MEASURED, shares)}))
    lengths = pd.concat(records)
    return lengths[lengths["frequency"] > 0].reset_index(drop=True)


def make_cpue(
    truth: Population, steps: pd.DataFrame, history: History, errors: np.ndarray, rng: np.random.Generator
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Seasonal CPUE, with (seasonal step,) `errors` as multiples, and the offset years' that follows from it."""
    seasonal = (steps["year"] >= truth.settings.years.first_seasonal).to_numpy()
    observed = (truth.cpue(history.index_biomass)[seasonal] * errors).round(3)
    cpue = steps.loc[seasonal, ["year", "season"]].assign(cpue=observed, se=0.07).reset_index(drop=True)
    offset = (observed[1:-1:2] + observed[2::2]) / 2 * rng.lognormal(0, 0.015, len(observed) // 2 - 1)
    return cpue, pd.DataFrame({"year": cpue["year"].unique()[1:], "cpue": offset.round(3)})


def make_draws(
    settings: StockFile,
    spread: Spread,
    steps: list[pd.DataFrame],
    histories: list[History],
    cpue: pd.DataFrame,
    count: int,
    rng: np.random.Generator,
) -> pd.DataFrame:
    """Draws about the truth, given each region's steps and true history.

    Independent draws would often collapse. As a fit would, tie each R0 to its region's present size, and q to the CPUE.
    """
    draws = pd.DataFrame({name: rng.normal(value, sd, count) for name, (value, sd) in spread.items()})
    finals = [history.index_biomass[-1] * rng.lognormal(0, 0.12, count) for history in histories]
    for halving in range(14):
        regions = Regions(settings, {name: draws[name].to_numpy() for name in spread})
        _, drawn = replay_regions(regions, steps)
        for name, final, history in zip(regions.names, finals, drawn, strict=True):
            draws[regional(name, "ln_r0")] += 0.25 * 0.5**halving * np.sign(final - history.index_biomass[-1])
    for name, history in zip(regions.names, drawn, strict=True):
        observed = rows_of(cpue, name)["cpue"].to_numpy()
        draws[regional(name, "ln_q")] = np.log(observed[:, None] / history.index_biomass[-len(observed) :]).mean(0)
    return draws.round(4)


def make_tags(truth: Population, rng: np.random.Generator) -> pd.DataFrame:
    """Recaptures after up to three years."""
    p, tags = truth.parameters, []
    for sex in SEXES:
        size, days = rng.uniform(42, 80, TAGS).round(1), rng.integers(60, 1100, TAGS)
        years = (days + 1) / 365
        mean = mean_increment(truth.settings.biology, p, sex, size, years)
        sd = np.hypot(increment_sd(mean, years, p[f"growth_cv_{sex}"], p["growth_sd_min"]), MEASUREMENT_SD)
        columns = {"sex": sex, "release_year": rng.integers(1996, 2011, TAGS), "days": days, "release_size": size}
        sizes = {"recapture_size": rng.normal(size + mean, sd).round(1), "rerelease": rng.binomial(1, 0.15, TAGS)}
        tags.append(pd.DataFrame(columns | sizes))
    return pd.concat(tags, ignore_index=True)


def make_example(seed: int = 2015) -> Stock:
    """The whole stock."""
    rng, settings = np.random.default_rng(seed), make_settings()
    catches = make_catches(settings, rng)
    limits = catches[["year", "season"]].assign(male=54.0, female=60.0)
    steps = history_steps(settings, FisherySeries(catches, limits, pd.DataFrame(), pd.DataFrame()))
    years = range(settings.recruitment.estimated[0], settings.recruitment.estimated[1] + 1)
    deviations = rng.normal(0, 0.3, len(years))
    deviations[-20:] += 0.2 - deviations[-10:].mean()  # recent recruitment above average, as in CRA 1
    spread = {name: (value, sd) for name, (value, sd, _, _) in ESTIMATED.items()}
    spread |= {name: (value, 0.0) for name, value in FIXED.items()}
    spread |= {deviation_name(year): (value, 0.12) for year, value in zip(years, deviations, strict=True)}

    truth = Population(settings, {name: np.array(value) for name, (value, _) in spread.items()})
    _, history = replay(truth, steps)
    errors = rng.lognormal(0, 0.1, (steps["year"] >= settings.years.first_seasonal).sum())
    cpue, offset_cpue = make_cpue(truth, steps, history, errors, rng)
    draws = make_draws(settings, spread, [steps], [history], cpue, DRAWS, rng)

    lengths, tags = make_lengths(truth, steps, history, rng), make_tags(truth, rng)
    observations = Observations(lengths, tags, pd.DataFrame(), pd.DataFrame())
    return Stock(settings, FisherySeries(catches, limits, cpue, offset_cpue), observations, draws)


if __name__ == "__main__":
    write_stock(make_example(), FOLDER, overwrite=True)
