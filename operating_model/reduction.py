"""Indicators from a readable projection's paths. Tests hold the kernel's scores to this."""

import numpy as np

from harvest_rules.decision import Rule
from harvest_rules.parameter import TOLERANCE
from operating_model.futures import Runs
from operating_model.indicator import Indicator
from operating_model.indicators import indicators
from operating_model.regions.settings import regional
from operating_model.yearly import SERIES

# From (run, year) values, or events, to (run,)
_TAKES = {
    "mean": lambda values: values.mean(1),
    "min": lambda values: values.min(1),
    "max": lambda values: values.max(1),
    "last": lambda values: values[:, -1],
    "average": lambda events: events.mean(1),
    "ever": lambda events: events.max(1),
    "worst_year": lambda events: events[:, events.sum(0).argmax()],
}


def run_indicators(futures: Runs, rule: Rule, paths: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """(run,) value of every indicator. A chance is the mean of these."""
    return {each.name: _reduce(each, futures, rule, paths) for each in indicators(futures.run)}


def _reduce(indicator: Indicator, futures: Runs, rule: Rule, paths: dict[str, np.ndarray]) -> np.ndarray:
    series = SERIES[indicator.series]
    values = paths[regional(indicator.region, series.path)][:, futures.calendar.counted(indicator)]
    if series.per:
        values = values / futures.quantity(series.per, indicator.region)[:, None]
    threshold = indicator.threshold
    if threshold is not None:
        edge, slack = (rule.values[threshold], TOLERANCE) if isinstance(threshold, str) else (threshold, 0)
        happened = values > edge + slack if indicator.below is None else values < edge - slack
        values = np.where(np.isnan(edge), np.nan, happened)
    return np.asarray(_TAKES[indicator.take](values))
