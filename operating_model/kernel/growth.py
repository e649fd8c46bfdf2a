"""Growth, maturation and recruitment in lanes. `Population.advance` is the readable version."""

from math import sqrt

import numpy as np

from operating_model.kernel.lanes import (
    MANY_REGISTERS,
    Lanes,
    any_less,
    compiled,
    entry,
    if_less,
    inlined,
    larger,
    load,
    magnitude,
    multiply_add,
    smaller,
    spread,
    store,
)
from operating_model.kernel.layout import TARGETS

_FEWEST = 1e-9  # animals in a cell; keeps the empty tails clear of slow denormal numbers
_TAIL = 6.0  # SDs
_ROOT_HALF = sqrt(0.5)
# Abramowitz & Stegun (1964) 7.1.28, highest power first. The error in erf is under 3e-7.
_ERF = (0.0000430638, 0.0002765672, 0.0001520143, 0.0092705272, 0.0422820123, 0.0705230784)


@inlined
def _gathered(total: tuple[Lanes, ...], n: Lanes, growth: np.ndarray, at: int) -> tuple[Lanes, ...]:
    return (
        multiply_add(n, entry(growth, at), total[0]),
        multiply_add(n, entry(growth, at + 1), total[1]),
        multiply_add(n, entry(growth, at + 2), total[2]),
        multiply_add(n, entry(growth, at + 3), total[3]),
    )


@inlined
def _settle(numbers: np.ndarray, maturing: np.ndarray, k: int, immature: Lanes, mature: Lanes) -> None:
    """Store the females that have grown into bin `k`, moving those that mature."""
    moved, bins = immature * entry(maturing, k), len(maturing)
    store(numbers, bins + k, immature - moved)
    store(numbers, 2 * bins + k, mature + moved)


@compiled
def grow(
    survivors: np.ndarray, numbers: np.ndarray, growth: np.ndarray, band: np.ndarray, maturing: np.ndarray
) -> None:
    """Fill `numbers` from `survivors` by growth and maturation, four bins at a time to share each load."""
    groups, bins = growth.shape[1], growth.shape[2]
    few = spread(_FEWEST)
    for group in range(groups):
        males = immature = mature = (few, few, few, few)
        for source in range(band[0, group, 0], band[0, group, 1]):
            males = _gathered(males, load(survivors, source), growth, (group * bins + source) * TARGETS)
        for k in range(TARGETS):
            if group * TARGETS + k < bins:
                store(numbers, group * TARGETS + k, males[k])
        for source in range(band[1, group, 0], band[1, group, 1]):
            at = ((groups + group) * bins + source) * TARGETS
            immature = _gathered(immature, load(survivors, bins + source), growth, at)
            if MANY_REGISTERS:
                mature = _gathered(mature, load(survivors, 2 * bins + source), growth, at)
        if not MANY_REGISTERS:
            for source in range(band[1, group, 0], band[1, group, 1]):
                at = ((groups + group) * bins + source) * TARGETS
                mature = _gathered(mature, load(survivors, 2 * bins + source), growth, at)
        for k in range(TARGETS):
            if group * TARGETS + k < bins:
                _settle(numbers, maturing, group * TARGETS + k, immature[k], mature[k])


@inlined
def _normal_below(z: Lanes) -> Lanes:
    x, series = smaller(magnitude(z), _TAIL) * _ROOT_HALF, spread(0.0)
    for coefficient in _ERF:
        series = (series + coefficient) * x
    for _ in range(4):
        series = multiply_add(series, series, series + series)
    tail = if_less(magnitude(z), _TAIL, 0.5 / (1.0 + series), 0.0)
    return if_less(z, 0.0, tail, 1.0 - tail)


@compiled
def grow_crowded(
    survivors: np.ndarray,
    numbers: np.ndarray,
    maturing: np.ndarray,
    size: np.ndarray,
    increment: np.ndarray,
    cv: np.ndarray,
    sd_min: float,
    survival: float,
    crowding: Lanes,
) -> None:
    """As `grow`, where each lane has its own multiplier of the increments and so its own matrix."""
    bins, half_bin = len(size), (size[1] - size[0]) / 2
    for cell in range(3 * bins):
        store(numbers, cell, _FEWEST)
    for sex in range(2):
        for source in range(bins):
            mean = crowding * increment[sex, source]
            per_sd = 1.0 / (larger(mean * (2 * cv[sex]), sd_min) * _ROOT_HALF)
            below = spread(0.0)
            for target in range(bins):
                z = ((size[target] + half_bin - size[source]) - mean) * per_sd if target < bins - 1 else spread(_TAIL)
                if not any_less(-_TAIL, z):
                    continue
                up_to = _normal_below(z)
                share, below = (up_to - below) * survival, up_to
                for first in range(sex * bins, (2 * sex + 1) * bins, bins):
                    arrived = multiply_add(load(survivors, first + source), share, load(numbers, first + target))
                    store(numbers, first + target, arrived)
                if not any_less(z, _TAIL):
                    break
    for k in range(bins):
        _settle(numbers, maturing, k, load(numbers, bins + k), load(numbers, 2 * bins + k))


@inlined
def recruit(numbers: np.ndarray, recruit_sizes: np.ndarray, bins: int, recruits: Lanes) -> None:
    """Add the season's share of a year's `recruits` to males and to immature females."""
    for k in range(len(recruit_sizes)):
        store(numbers, k, multiply_add(recruits, entry(recruit_sizes, k), load(numbers, k)))
        store(numbers, bins + k, multiply_add(recruits, entry(recruit_sizes, k), load(numbers, bins + k)))
