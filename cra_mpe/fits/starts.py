"""Where the search for an MPD starts, if from an earlier fit."""

import logging
from pathlib import Path

import pandas as pd

from cra_mpe.errors import InputError
from cra_mpe.stock.source import ModelSource
from harvest_rules.words import counted, listed
from stock_assessment.fit.estimated import Estimated
from stock_assessment.fit.names import entry_key, plain

_log = logging.getLogger("cra_mpe")


def earlier_estimates(earlier: str | Path, estimated: Estimated) -> dict[str, float]:
    """The posterior medians of a stock or saved model, for those of `estimated` that it has.

    An MPD alone is one draw, so its medians are the MPD.
    """
    source = ModelSource.open(earlier)
    draws = source.saved.parameters if source.saved else source.stock.posterior if source.stock else None
    assert draws is not None  # `open` refuses a stock with none
    columns = {name: _columns(name, draws) for name in estimated.names}
    start = {name: float(draws[found].median().mean()) for name, found in columns.items() if found}
    if not start:
        raise InputError(f"{earlier}: has none of the parameters that this stock estimates, so cannot start its fit")
    _log.info("Starting %s from %s.", counted(len(start), "parameter"), earlier)
    if new := [name for name in estimated.names if name not in start]:
        _log.info("Not there, and so started from [parameters]: %s.", listed(new))
    bounds = zip(estimated.names, estimated.lower, estimated.upper, strict=True)
    if outside := [name for name, lower, upper in bounds if not lower <= start.get(name, lower) <= upper]:
        _log.warning("%s: outside this stock's bounds, and so started at a bound: %s.", earlier, listed(outside))
    return start


def _columns(name: str, draws: pd.DataFrame) -> list[str]:
    """Where an earlier fit has a parameter, which may then have been shared, or each region's, or one for all years."""
    for column in (name, plain(name), entry_key(name)):
        if column in draws:
            return [column]
    return [column for column in draws.columns if name in (plain(column), entry_key(column))]
