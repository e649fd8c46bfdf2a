"""The winners, the level and the stock's chances, with their Monte Carlo errors.

As in `cra_mpe.choice.standard_errors`, `se` is what another seed can do, and `se_with_posterior` adds
another posterior sample. Every pooled figure is a mean over runs, so a resample is a set of weights on
the runs of two seeds. The winners are picked afresh in each, since that choice is much of the level's error.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from cra_mpe.choice.reference_level.projections import MEASURES, Projections
from cra_mpe.choice.reference_level.search import Curve, winner
from cra_mpe.choice.standard_errors import LEAST_RUNS, RESAMPLES

Figures = dict[str, np.ndarray]


class Estimates(NamedTuple):
    """Each has the same keys. A figure that cannot be had is NaN.

    "level": tonnes. "chances": (year ahead,). A family's name: its (rule, measure) curve.
    That name with "_winner": the winning rule's value, then its measures.
    """

    value: Figures
    se: Figures
    se_with_posterior: Figures
    biomass_ahead: np.ndarray  # (year ahead, run)


def estimate(curves: Sequence[Curve], projections: Projections, repeat: Projections) -> Estimates:
    """`curves` come from `projections`, and `repeat` is the same on another seed."""
    both = [
        curve._replace(runs=np.concatenate([curve.runs, repeat.pooled(curve.family, curve.values)], -1))
        for curve in curves
    ]
    own_ahead = projections.biomass_ahead()
    ahead = np.concatenate([own_ahead, repeat.biomass_ahead()], -1)
    rows = projections.rows
    value = _figures(curves, own_ahead, np.full(rows.size, 1 / rows.size))
    random = np.random.default_rng(0)
    se = _spread([_figures(both, ahead, weights) for weights in _other_futures(rows.size, random)])
    drawn = _spread([_figures(curves, own_ahead, weights) for weights in _other_draws(rows, random)])
    # The wider error includes the other, so only its own noise could make it the smaller.
    wider = {name: np.maximum(se[name], drawn[name]) for name in value}
    for name in value:
        absent = np.isnan(value[name])
        se[name] = np.where(absent | (rows.size < LEAST_RUNS), np.nan, se[name])
        wider[name] = np.where(absent | (np.unique(rows).size < LEAST_RUNS), np.nan, wider[name])
    return Estimates(value, se, wider, own_ahead)


def _figures(curves: Sequence[Curve], ahead: np.ndarray, weights: np.ndarray) -> Figures:
    """All the figures, under (run,) weights that sum to 1."""
    figures = {}
    biomasses = []
    for family, values, runs in curves:
        means = runs @ weights
        place = winner(family, means)
        figures[family.name] = means
        if place is None:
            figures[f"{family.name}_winner"] = np.full(1 + means.shape[1], np.nan)
        else:
            figures[f"{family.name}_winner"] = np.append(values[place], means[place])
            biomasses.append(means[place, MEASURES.index("biomass")])
    level = np.mean(biomasses) if biomasses else np.nan
    figures["level"] = np.array(level)
    figures["chances"] = np.where(np.isnan(level), np.nan, (ahead >= level) @ weights)
    return figures


def _other_futures(runs: int, random: np.random.Generator) -> Iterator[np.ndarray]:
    """Weights on the runs of both seeds. The gap between a draw's two futures has twice the variance of one."""
    for _ in range(RESAMPLES):
        shift = random.choice([-1, 1], runs) / np.sqrt(2)
        yield np.concatenate([1 + shift, -shift]) / runs


def _other_draws(rows: np.ndarray, random: np.random.Generator) -> Iterator[np.ndarray]:
    """Weights of a bootstrap over posterior draws. Runs that share a draw go together."""
    draws, draw_of = np.unique(rows, return_inverse=True)
    for _ in range(RESAMPLES):
        times = np.bincount(random.integers(draws.size, size=draws.size), minlength=draws.size)[draw_of]
        yield times / times.sum()


def _spread(resamples: Sequence[Figures]) -> Figures:
    """The SD of each figure, over the resamples that have it."""
    spreads = {}
    for name in resamples[0]:
        found = np.array([each[name] for each in resamples if not np.isnan(each[name]).any()])
        spreads[name] = found.std(0, ddof=1) if len(found) > 1 else np.full_like(resamples[0][name], np.nan)
    return spreads
