"""How well the data are fitted, and whether the chains have converged."""

import os
import warnings
from collections.abc import Mapping
from contextlib import ExitStack
from functools import cache
from importlib import import_module
from tempfile import TemporaryDirectory
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd
import platformdirs

from stock_assessment.fit.names import plain

# Vehtari et al. (2021) for what advice rests on. The rest must only have mixed.
LEADING = ("M", "ln_r0", "ln_q", "Bcurr", "Bcurr/Bref")
LEADING_LIMITS = (1.01, 400)  # the most R-hat, and the least bulk ESS
OTHER_LIMITS = (1.05, 100)
MOST_DIVERGENT = 0.01


def objective_table(parts: Mapping[str, float], fits: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """`part`, `objective`, and for a data set `n`, `sdnr` (the residuals' SD) and `mar` (their median size)."""
    rows = []
    for part, value in {**parts, "total": sum(parts.values())}.items():
        row = {"part": part, "objective": float(value)}
        if part in fits:
            residuals = fits[part]["residual"].to_numpy()
            row |= {"n": residuals.size, "sdnr": residuals.std(), "mar": median_size(residuals)}
        rows.append(row)
    return pd.DataFrame(rows).astype({"n": "Int64"})


def median_size(residuals: np.ndarray) -> float:
    """The MAR. Of two middle values MSLM takes the lower."""
    return float(np.quantile(np.abs(residuals), 0.5, method="lower"))


def mean_lengths(lengths: pd.DataFrame) -> pd.DataFrame:
    """The residuals of Francis (2011, method TA1.8), from the `lengths` of `Assessment.fits`.

    A row is one class of one record: `year`, `season`, `source`, `sex`, `effective_n`, the `observed` and
    `predicted` mean (mm), the `variance` of the predicted sizes, the mean's `sd` and the standardised `residual`.
    Tails count at the size of the end bin that holds them.
    """
    keys = ["year", "season", "source", "sex"]
    rows = []
    for key, cells in lengths.groupby(keys, sort=False):
        size = cells["size"].to_numpy()
        observed = cells["observed"].to_numpy()
        predicted = cells["predicted"].to_numpy()
        if len(cells) < 2 or not observed.any():
            continue
        # A share's variance is p (1 - p) / N. Where shares run across the classes, a class has its part of N.
        spread = predicted * (1 - predicted)
        widest = spread.argmax()
        effective_n = spread[widest] / cells["sd"].iloc[widest] ** 2 * observed.sum()
        mean = np.average(size, weights=predicted)
        variance = np.average((size - mean) ** 2, weights=predicted)
        rows.append((*key, effective_n, np.average(size, weights=observed), mean, variance))
    table = pd.DataFrame(rows, columns=[*keys, "effective_n", "observed", "predicted", "variance"])
    table["sd"] = (table["variance"] / table["effective_n"]) ** 0.5
    table["residual"] = (table["observed"] - table["predicted"]) / table["sd"]
    return table


@cache
def _arviz() -> ModuleType:
    """On import ArviZ looks for a home, and notes the day in the user's cache. It fails without either."""
    usual = platformdirs.user_cache_dir
    with TemporaryDirectory() as spare, warnings.catch_warnings(), ExitStack() as undo:

        def cache_dir(appname: str | None = None, *others: Any, **options: Any) -> str:
            return spare if appname == "arviz" else usual(appname, *others, **options)

        platformdirs.user_cache_dir = cache_dir
        undo.callback(setattr, platformdirs, "user_cache_dir", usual)
        if os.path.expanduser("~") == "~":
            home = "USERPROFILE" if os.name == "nt" else "HOME"
            os.environ[home] = spare
            undo.callback(os.environ.pop, home)
        warnings.simplefilter("ignore", FutureWarning)  # it announces its next release
        return import_module("arviz")


def chain_table(draws: Mapping[str, np.ndarray]) -> pd.DataFrame:
    """Quantiles, rank-normalised split R-hat and effective sample sizes of (chain, sample) draws, by name."""
    arviz = _arviz()
    rows = {}
    with np.errstate(all="ignore"):  # a chain that never moved has no variance
        for name, values in draws.items():
            q05, median, q95 = np.quantile(values, [0.05, 0.5, 0.95])
            rows[name] = {
                "q05": q05,
                "median": median,
                "q95": q95,
                "r_hat": float(arviz.rhat(values)),
                "ess_bulk": float(arviz.ess(values, method="bulk")),
                "ess_tail": float(arviz.ess(values, method="tail")),
            }
    return pd.DataFrame.from_dict(rows, orient="index")


def chain_faults(table: pd.DataFrame, divergent: np.ndarray) -> list[str]:
    """What keeps the chains of a `chain_table` from counting as converged."""
    faults = []
    leading = table.index.map(plain).isin(LEADING)
    for rows, (most, least) in ((table[leading], LEADING_LIMITS), (table[~leading], OTHER_LIMITS)):
        r_hat = rows["r_hat"].fillna(np.inf)
        ess = rows["ess_bulk"].fillna(0)
        unmixed = r_hat[r_hat > most].sort_values(ascending=False)
        if len(unmixed):
            faults.append(f"R-hat is above {most} for {_some(unmixed, 3)}")
        scarce = ess[ess < least].sort_values()
        if len(scarce):
            faults.append(f"bulk ESS is under {least} for {_some(scarce, 0)}")
    if divergent.mean() >= MOST_DIVERGENT:
        faults.append(f"{divergent.mean():.1%} of the iterations diverged")
    return faults


def _some(values: pd.Series, decimals: int) -> str:
    more = f" and {len(values) - 1} more" if len(values) > 1 else ""
    return f"{values.index[0]} ({values.iloc[0]:.{decimals}f}){more}"
