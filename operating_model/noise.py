"""Random numbers, and the autocorrelated series made from them.

A value is keyed by seed, process, year and draw, so every rule, trial, chunk and worker meets the same futures.
"""

from zlib import crc32

import numpy as np

# Of consecutive years, for an autocorrelation. Two pairs always give +1 or -1, and by chance alone three mostly
# give nearly that, and four give any value equally often.
FEWEST_PAIRS = 5


def stream(seed: int, process: str, year: int) -> np.random.Generator:
    """The generator whose k-th value belongs to draw k."""
    return np.random.Generator(np.random.PCG64([seed, crc32(process.encode()), year]))


def autocorrelated(
    seed: int,
    process: str,
    years: range,
    draws: np.ndarray,
    start: np.ndarray,
    sd: np.ndarray,
    rho: np.ndarray,
    mix: np.ndarray | None = None,
) -> np.ndarray:
    """(year, draw) AR(1) series with stationary `sd`, continued from `start` in the year before `years`.

    mix: (stream, draw) weights of independent shocks, which correlate a region with others; see `mixes`.
    """
    rho = np.where(is_degenerate(rho), 0, rho)
    series, latest = np.empty((len(years), draws.size)), start
    weights = np.ones((1, 1)) if mix is None else mix
    streams = [f"{process} {place}" if place else process for place in range(len(weights))]
    for row, year in enumerate(years):
        shocks = np.array([stream(seed, name, year).standard_normal(draws.max() + 1)[draws] for name in streams])
        shock = (weights * shocks).sum(0)
        series[row] = latest = rho * latest + sd * np.sqrt(1 - rho**2) * shock
    return series


def mixes(wanted: np.ndarray, rho: np.ndarray) -> list[np.ndarray]:
    """Each series' `mix`, such that AR(1) series with (series, draw) `rho` have a (series, series, draw) correlation.

    It is Cholesky's factor, written out because NumPy's refuses a correlation of 1. A correlation that the
    autocorrelations or the earlier series rule out is cut back, and every series keeps its own SD.
    """
    rho = np.where(is_degenerate(rho), 0, rho)
    spread = np.sqrt(1 - rho**2)
    of_shocks = wanted * (1 - rho[:, None] * rho) / (spread[:, None] * spread)
    factor: list[np.ndarray] = []
    for place in range(len(rho)):
        row = np.zeros((place + 1, rho.shape[1]))
        left = np.ones(rho.shape[1])  # of its variance
        for earlier, other in enumerate(factor):
            lacking = of_shocks[place, earlier] - (row[:earlier] * other[:earlier]).sum(0)
            weight = lacking / np.where(other[earlier] > 0, other[earlier], np.inf)
            row[earlier] = np.clip(weight, -np.sqrt(left), np.sqrt(left))
            left = left - row[earlier] ** 2
            left = np.where(left > 1e-10, left, 0)
        row[place] = np.sqrt(left)
        factor.append(row)
    return factor


def lognormal_errors(
    seed: int, process: str, years: np.ndarray, draws: np.ndarray, sd: float, rho: float = 0
) -> np.ndarray:
    """(draw, year) multipliers with a mean of 1. Their logarithms are AR(1), and have `sd` from the first year."""
    if sd == 0:
        return np.ones((draws.size, years.size))
    start = sd * stream(seed, process, int(years[0]) - 1).standard_normal(draws.max() + 1)[draws]
    logs = autocorrelated(seed, process, range(years[0], years[-1] + 1), draws, start, np.array(sd), np.array(rho))
    return np.exp(logs.T - sd**2 / 2)


def is_degenerate(rho: np.ndarray) -> np.ndarray:
    """Whether an autocorrelation would leave a series no randomness. Format 1 models may hold such values."""
    return np.abs(rho) > 1 - 1e-6


def resampled(seed: int, years: range, draws: np.ndarray, pool: np.ndarray) -> np.ndarray:
    """(year, draw) values picked at random from each draw's column of the (value, draw) `pool`."""
    picks = [stream(seed, "resampling", year).random(draws.max() + 1)[draws] * len(pool) for year in years]
    return np.take_along_axis(pool, np.array(picks, int).reshape(len(years), draws.size), axis=0)


def lag_correlation(years: np.ndarray, values: np.ndarray) -> np.ndarray:
    """(draw,) Pearson correlation of (year, draw) `values` with themselves a year earlier; 0 from too few."""
    pairs = np.flatnonzero(np.diff(years) == 1)
    return correlation(values[pairs], values[pairs + 1])


def correlation(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """(draw,) Pearson correlation of two sets of (year, draw) values; 0 from too few."""
    if len(first) < FEWEST_PAIRS:
        return np.zeros(first.shape[1])
    first, second = (part - part.mean(0) for part in (first, second))
    spread = np.sqrt((first**2).sum(0) * (second**2).sum(0))
    return np.clip((first * second).sum(0) / np.where(spread > 1e-24, spread, np.inf), -1, 1)
