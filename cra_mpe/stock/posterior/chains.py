"""Whether another program's chains have converged, by the standard of our own fits.

R-hat and bulk ESS are those of Vehtari et al. (2021). They are worked out here because ArviZ comes
only with the `fit` extra.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from stock_assessment.fit.diagnostics import chain_faults

_FEWEST_DRAWS = 4  # in a chain, for each half to have a variance
_FALSE_ALARM = 0.001  # the chance that independent draws are said to disagree
_THINNED = 0.2  # an ESS above this share of the draws is low for want of draws, not of mixing


def convergence_faults(chains: Sequence[pd.DataFrame], divergent: np.ndarray) -> list[str]:
    """What keeps the chains from counting as converged. `divergent` is (iteration,), and may be empty.

    A file may hold a thinned few of a long run's draws, so what independent draws would show is no fault.
    """
    chains = [chain for chain in chains if len(chain) >= _FEWEST_DRAWS]
    table = pd.DataFrame(columns=["r_hat", "ess_bulk"], dtype=float)
    if chains:
        length = min(map(len, chains))
        values = np.stack([chain.to_numpy()[np.arange(length) * len(chain) // length] for chain in chains])
        for position, name in enumerate(chains[0].columns):
            draws = values[:, :, position]
            if np.ptp(draws) > 0:
                table.loc[name] = [r_hat(draws), bulk_ess(draws)]
        by_chance = table["r_hat"] <= _r_hat_by_chance(len(chains), length, len(table))
        table.loc[by_chance, "r_hat"] = 1.0
        table.loc[table["ess_bulk"] > _THINNED * len(chains) * length, "ess_bulk"] = np.inf
    return chain_faults(table, divergent if divergent.size else np.zeros(1))


def r_hat(draws: np.ndarray) -> float:
    """The rank-normalised split R-hat of (chain, sample) draws: the worse of those for location and spread."""
    halves = _halves(draws)
    spread = np.abs(halves - np.median(halves))
    with np.errstate(divide="ignore", invalid="ignore"):  # a chain that never moved has no variance
        ratios = [np.divide(*_variances(_normal_scores(each))) for each in (halves, spread)]
    return float(np.sqrt(np.fmax(*ratios)))


def bulk_ess(draws: np.ndarray) -> float:
    """The bulk effective sample size of (chain, sample) draws."""
    scores = _normal_scores(_halves(draws))
    length = scores.shape[1]
    pooled, within = _variances(scores)
    if pooled == 0:
        return 0.0
    power = np.abs(np.fft.rfft(scores - scores.mean(axis=1, keepdims=True), 2 * length)) ** 2
    covariance = np.fft.irfft(power)[:, :length].mean(axis=0) / length
    correlation = 1 - (within - covariance) / pooled
    correlation[0] = 1
    # Geyer's sum: pairs of lags, made to decrease, until one is negative.
    pairs = correlation[: length // 2 * 2].reshape(-1, 2).sum(axis=1)
    kept = np.minimum.accumulate(pairs)
    kept = kept[kept > 0]
    next_lag = correlation[2 * len(kept) :][:1].clip(min=0).sum()  # steadies the sum for antithetic chains
    time = 2 * kept.sum() - 1 + next_lag
    return float(scores.size / max(time, 1 / np.log10(scores.size)))


def _r_hat_by_chance(chains: int, length: int, parameters: int) -> float:
    """For independent draws, the ratio of the variances between and within the halves has an F distribution."""
    from scipy.special import fdtri  # slow to load, and most stocks have no chains

    halves = 2 * chains
    each = length // 2
    tests = 2 * max(parameters, 1)
    ratio = fdtri(halves - 1, halves * (each - 1), 1 - _FALSE_ALARM / tests)
    return float(np.sqrt((each - 1 + ratio) / each))


def _halves(draws: np.ndarray) -> np.ndarray:
    half = draws.shape[1] // 2
    return np.concatenate([draws[:, :half], draws[:, -half:]])


def _normal_scores(values: np.ndarray) -> np.ndarray:
    from scipy.special import ndtri  # slow to load, and most stocks have no chains

    ranks = pd.Series(values.ravel()).rank().to_numpy().reshape(values.shape)
    return ndtri((ranks - 3 / 8) / (values.size + 1 / 4))


def _variances(chains: np.ndarray) -> tuple[float, float]:
    """The variance over all the chains, and the mean of that within each."""
    length = chains.shape[1]
    within = (chains - chains[:, :1]).var(axis=1, ddof=1).mean()  # exactly 0 for a chain that never moved
    return within * (length - 1) / length + chains.mean(axis=1).var(ddof=1), within
