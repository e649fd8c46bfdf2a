"""Small stocks of several regions, made from the example stock."""

from dataclasses import replace

import numpy as np
import pandas as pd

from operating_model.series import FisherySeries
from operating_model.settings import StockSettings
from tests.stocks import example_inputs

CATCHES = ["sl", "nsl", "commercial", "recreational", "customary", "illegal"]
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
