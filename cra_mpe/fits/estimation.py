"""`fit`: from a stock's data to a stock folder with our own posterior."""

import logging
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import pandas as pd

from cra_mpe.errors import InputError, at
from cra_mpe.files.paths import user_path
from cra_mpe.fits.folder import output_folder
from cra_mpe.fits.inputs import assess, read_unfitted, require_diagnostics, require_extra, stock_folder
from cra_mpe.fits.starts import earlier_estimates

if TYPE_CHECKING:
    from cra_mpe.fits.outcome import Outcome

_log = logging.getLogger("cra_mpe")


class FitTables(NamedTuple):
    """What `fit` returns.

    estimates: a row a parameter, then Bcurr, Bref and Bcurr/Bref. `parameter`, `mpd`, `se` and
        `at_bound`; after sampling also `q05`, `median`, `q95`, `r_hat`, `ess_bulk` and `ess_tail`.
    objective: `part`, `objective`, `n`, `sdnr` and `mar`, at the MPD.
    converged: whether every check passed. If not, the written stock's `warnings` say why.

    In a stock with regions, what is a region's own has such a name as `north.M`, and both frames end
    in a `region` column, which is empty for what is shared and for totals.
    """

    estimates: pd.DataFrame
    objective: pd.DataFrame
    converged: bool


def fit(
    stock: str | Path,
    *,
    out: str | Path,
    mpd_only: bool = False,
    chains: int = 4,
    warmup: int | None = None,
    samples: int | None = None,
    seed: int = 1,
    overwrite: bool = False,
    start_from: str | Path | None = None,
    reweight: bool = False,
    weight_targets: Mapping[str, str] | None = None,
) -> FitTables:
    """Fit a stock folder, and write the stock folder `out` with the posterior and the diagnostics.

    The MPD is found, then each of `chains` runs `warmup` and `samples` iterations of NUTS, which are
    thinned to 1000 draws. Without `samples`, the chains go on until they have converged, or to a limit.
    With `mpd_only`, the MPD is the one draw. `overwrite` replaces an earlier fit.

    start_from: an earlier fit, or any stock with a posterior, whose estimates start the search.
    reweight: first find the data sets' weights, which go into the written stock.
    weight_targets: what some of those weights aim at, as in `{"tags": "sdnr", "puerulus": "keep"}`.
    """
    for name, value, least in (
        ("chains", chains, 2),
        ("warmup", 20 if warmup is None else warmup, 20),
        ("samples", 10 if samples is None else samples, 10),
        ("seed", seed, 0),
    ):
        if not isinstance(value, int) or not least <= value < 2**31:
            raise InputError(f"{name} = {value!r}: expected a whole number from {least} to {2**31 - 1}")
    if weight_targets and not reweight:
        raise InputError("targets for the weights are used only when reweighting; add --reweight")
    require_extra()
    folder = stock_folder(stock)
    unfitted = read_unfitted(folder)
    assessment = assess(unfitted, folder)
    start = None if start_from is None else earlier_estimates(start_from, assessment.estimated)

    from cra_mpe.fits.outcome import Outcome
    from cra_mpe.fits.outputs import DIAGNOSTICS, write_fit
    from cra_mpe.fits.reweighting import reweighted, write_rounds
    from cra_mpe.fits.sampling import run_chains
    from stock_assessment.fit.mode import find_mode

    with output_folder(user_path(out), folder, overwrite) as staging, at(folder):
        if not mpd_only:
            require_diagnostics()
        _log.info("Finding the MPD of %d parameters; compiling comes first.", len(assessment.estimated.names))
        if reweight:
            unfitted, assessment, mode, rounds = reweighted(unfitted, folder, start, targets=weight_targets)
        else:
            mode = find_mode(assessment, start)
        _log.info("The objective at the MPD is %.3f.", mode.objective)
        outcome = Outcome(unfitted, assessment, mode)
        if not mpd_only:
            outcome = replace(outcome, sampling=run_chains(outcome, chains, warmup, samples, seed))
        write_fit(outcome, staging)
        if reweight:
            write_rounds(rounds, outcome.fitted.settings, staging / DIAGNOSTICS)
    _report(outcome)
    return FitTables(outcome.estimates, outcome.objective, not outcome.faults)


def _report(outcome: "Outcome") -> None:
    if outcome.sampling:
        divergent = outcome.sampling.chains.divergent
        _log.info("%d of %d iterations diverged.", divergent.sum(), divergent.size)
    for notice in outcome.fitted.settings.notices:
        _log.warning(notice)
