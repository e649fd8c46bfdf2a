"""Running the chains of a fit for as long as they need, with their progress shown."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import ceil
from threading import Lock

import numpy as np
import pandas as pd
from rich.console import Console
from rich.progress import Progress

from cra_mpe.fits.outcome import DRAWS, Outcome, Sampling
from stock_assessment.fit.assessment import Assessment
from stock_assessment.fit.coordinates import Coordinates
from stock_assessment.fit.diagnostics import LEADING, LEADING_LIMITS, MOST_DIVERGENT, OTHER_LIMITS, chain_table
from stock_assessment.fit.names import plain
from stock_assessment.fit.nuts import Chains, sample

MARGIN = 1.25  # on each criterion, since stopping at the first pass would favour a lucky one
MOST_SAMPLES = 3000  # in each chain, unless a number is given
_WARMUP = 400
_SHORT_WARMUP = 200  # enough where poorer tuning only makes the sampling go on for longer
_FIRST_SAMPLES = 300
_LEAST_BLOCK = 100

_log = logging.getLogger("cra_mpe")


def run_chains(best: Outcome, chains: int, warmup: int | None, samples: int | None, seed: int) -> Sampling:
    """Sample the posterior, starting about the MPD in `best`. Without `samples`, go on until it has converged."""
    for fault in best.faults:
        _log.warning("The chains may start badly: %s.", fault)
    if warmup is None:
        warmup = _WARMUP if samples else _SHORT_WARMUP
    limit = None if samples else MOST_SAMPLES
    first = samples or max(_FIRST_SAMPLES, ceil(DRAWS / chains))
    started = time.monotonic()
    _log.info("Sampling: %d iterations of NUTS over all chains, after compiling again.", chains * (warmup + first))
    if limit:
        _log.info("More follow until the chains have converged, up to %d samples in each.", limit)
    with _progress(chains * (warmup + first)) as (advance, extend):
        watch = _Watch(best.assessment, limit)

        def more(drawn: Chains) -> int:
            count = watch.more(drawn)
            extend(chains * count)
            return count

        coordinates = Coordinates(best.assessment, best.mode.vector, best.mode.hessian)
        drawn = sample(coordinates, chains=chains, warmup=warmup, samples=first, seed=seed, advance=advance, more=more)
    return Sampling(drawn, watch.draws, watch.stopped, limit, warmup, seed, time.monotonic() - started)


class _Watch:
    """Gathers the draws, and decides when there are enough. `draws`, `stopped` and `limit` are as in `Sampling`."""

    def __init__(self, assessment: Assessment, limit: int | None) -> None:
        self._assessment = assessment
        self._limit = limit
        self._seen = 0
        self.draws: dict[str, np.ndarray] = {}
        self.stopped = "samples given"

    def more(self, drawn: Chains) -> int:
        """How many further samples each chain is to take."""
        self._gather(drawn.vectors)
        if self._limit is None:
            return 0
        chains, done = drawn.divergent.shape
        short = _unmixed(chain_table(self.draws))
        mixed = not short
        aim = MOST_DIVERGENT / MARGIN
        if drawn.divergent.mean() >= aim:
            short.append(f"{drawn.divergent.mean():.1%} of the iterations diverged (aim: under {aim:.1%})")
        wanting = "; ".join(short)
        if not short:
            self.stopped = "converged"
            _log.info("The chains have converged, with a margin, after %d samples each.", done)
        elif done >= self._limit:
            self.stopped = "limit"
            _log.warning("Sampling reached its limit of %d samples a chain: %s. --samples sets more.", done, wanting)
        elif mixed and drawn.divergent.sum() >= MOST_DIVERGENT * chains * self._limit:
            self.stopped = "divergences"
            _log.warning("Sampling stopped at %d samples a chain, as more cannot help: %s.", done, wanting)
        else:
            count = min(max(_LEAST_BLOCK, done // 5), self._limit - done)
            _log.info("After %d samples a chain, %s. Taking %d more.", done, wanting, count)
            return count
        return 0

    def _gather(self, vectors: np.ndarray) -> None:
        """Add the (chain, sample, parameter) values that are new, with their biomasses."""
        new = vectors[:, self._seen :]
        self._seen = vectors.shape[1]
        block = {name: new[..., k] for k, name in enumerate(self._assessment.estimated.names)}
        for name, values in self._assessment.biomasses(new.reshape(-1, new.shape[-1])).items():
            block[str(name)] = values.to_numpy().reshape(new.shape[:2])
        for name, values in block.items():
            self.draws[name] = np.hstack([self.draws[name], values]) if name in self.draws else values


def _unmixed(table: pd.DataFrame) -> list[str]:
    """The worst row of a `chain_table` for each criterion that is not met with the margin."""
    short = []
    leading = table.index.map(plain).isin(LEADING)
    for rows, (most, least) in ((table[leading], LEADING_LIMITS), (table[~leading], OTHER_LIMITS)):
        r_hat = rows["r_hat"].fillna(np.inf)
        r_hat_aim = 1 + (most - 1) / MARGIN
        if r_hat.max() > r_hat_aim:
            short.append(f"R-hat is {r_hat.max():.3f} for {r_hat.idxmax()} (aim: {r_hat_aim:.3f})")
        ess = rows["ess_bulk"].fillna(0)
        if ess.min() < least * MARGIN:
            short.append(f"bulk ESS is {ess.min():.0f} for {ess.idxmin()} (aim: {least * MARGIN:.0f})")
    return short


@contextmanager
def _progress(total: int) -> Iterator[tuple[Callable[[], None], Callable[[int], None]]]:
    """Yield what to call after each iteration, and what to call with a number of further iterations.

    A terminal shows a bar. Elsewhere there is a line for each tenth of the first `total`.
    """
    console = Console(stderr=True)
    live = console.is_terminal and _log.isEnabledFor(logging.INFO)
    counting = Lock()
    with Progress(console=console, transient=True, disable=not live) as bar:
        task = bar.add_task("Sampling", total=total)

        def advance() -> None:
            with counting:
                bar.advance(task)
                now = int(bar.tasks[0].completed)
            passed_a_tenth = now * 10 % total < 10
            if passed_a_tenth and now <= total and not live:
                _log.info("%d%% sampled", now * 100 // total)

        def extend(count: int) -> None:
            bar.update(task, total=bar.tasks[0].completed + count)

        yield advance, extend
