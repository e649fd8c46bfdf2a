"""Small stocks of several regions, made from the example stock."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from operating_model.conditioning import condition
from operating_model.series import FisherySeries
from operating_model.settings import StockSettings
from tests.stocks import example_inputs

CATCHES = ["sl", "nsl", "commercial", "recreational", "customary", "illegal"]
OWN_CATCHES = {"projection": {"customary": 10, "illegal": 55}}
SOUTHWARD = {"from": "north", "to": "south", "sizes": [45, 60], "share": 0.1}


def part_of(series, posterior, share):
    """The series and draws of a stock that is `share` of another in every way, but has the same CPUE."""
    catches = series.catches.assign(**{name: series.catches[name] * share for name in CATCHES})
    ln_q = posterior["ln_q"] - posterior["cpue_power"] * np.log(share)
    return replace(series, catches=catches), posterior.assign(ln_r0=posterior["ln_r0"] + np.log(share), ln_q=ln_q)


def joined(parts):
    """The series and posterior of a regional stock, from each region's own pair."""
    tables = {
        table: pd.concat(
            [getattr(series, table).assign(region=name) for name, (series, _) in parts.items()], ignore_index=True
        )
        for table in FisherySeries.__dataclass_fields__
    }
    draws = [own.reset_index(drop=True).add_prefix(f"{name}.") for name, (_, own) in parts.items()]
    return FisherySeries(**tables), pd.concat(draws, axis=1)


def with_keys(settings, **keys):
    return StockSettings.model_validate(settings.model_dump() | keys)


def cut_inputs(shares=None, movement=(), draws=20, alike=True, regions=None, parameters=None, **tables):
    """The example stock cut into regions under one TACC. Unless `alike`, each has other draws of the posterior."""
    shares = shares or {"north": 0.5, "south": 0.5}
    settings, series, posterior = example_inputs(draws * len(shares), parameters, **tables)
    starts = [0 if alike else place * draws for place in range(len(shares))]
    parts = {
        name: part_of(series, posterior[start : start + draws], share)
        for start, (name, share) in zip(starts, shares.items(), strict=True)
    }
    keys = {name: {"share": share} | (regions or {}).get(name, {}) for name, share in shares.items()}
    return with_keys(settings, regions=keys, movement=movement), *joined(parts)


@cache
def separate_stocks():
    """Two stocks that differ in draws, catches, CPUE and settings."""
    settings, series, posterior = example_inputs(40)
    rng = np.random.default_rng(1)
    other = replace(
        series,
        catches=series.catches.assign(sl=series.catches["sl"] * 0.8),
        cpue=series.cpue.assign(cpue=series.cpue["cpue"] * np.exp(rng.normal(0.1, 0.1, len(series.cpue)))),
        offset_cpue=series.offset_cpue[-4:],
    )
    keys = {"fishery": {"handling_mortality": 0.2}, "projection": {"tacc": [100, 110]}}
    return {"north": (settings, series, posterior[:20]), "south": (example_inputs(**keys)[0], other, posterior[20:])}


@cache
def two_areas(*, moving=False):
    stocks = separate_stocks()
    settings = stocks["north"][0]
    projection = settings.projection.model_dump(exclude={"tacc", "customary", "illegal", "recreational_allowance"})
    regions = {name: {"quota_area": name[0].upper()} | OWN_CATCHES for name in stocks}
    regions["south"]["fishery"] = {"handling_mortality": 0.2}
    settings = with_keys(
        settings,
        projection=projection,
        regions=regions,
        quota_areas={"N": {"tacc": 120}, "S": {"tacc": [100, 110]}},
        movement=[SOUTHWARD | {"sizes": [45, 70]}] * moving,
    )
    return condition(settings, *joined({name: stock[1:] for name, stock in stocks.items()}))
