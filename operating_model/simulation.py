"""Run rules through the kernel: allocate, spread the runs over threads, and summarise."""

from collections.abc import Callable
from queue import SimpleQueue

import numpy as np
import pandas as pd
from joblib import Parallel, delayed, effective_n_jobs

from harvest_rules.forms import LIMIT_NAMES
from harvest_rules.rules import packed
from harvest_rules.user import UserFunction
from operating_model.futures import Futures
from operating_model.indicators import (
    PER_RUN,
    indicators,
    quantile_ranks,
    quantiles_between,
    summary_columns,
    threshold_name,
)
from operating_model.kernel.decisions import TILE
from operating_model.kernel.engine import gather, project_runs
from operating_model.kernel.lanes import WIDTH, aligned
from operating_model.kernel.layout import COUNTED, TRACED, Outcomes
from operating_model.kernel.selection import selection_network
from operating_model.kernel.sharing import make_workspace
from operating_model.kernel.tables import make_tables
from operating_model.kernel.user_rule import UserRule, compile_rule

MOST_RULES = 2**16  # in one call, since histories are numbered in 16 bits
_RUNS_A_TASK = 50_000  # rules times draws; a fifth of a second at most, so Ctrl-C is heard


def _on_threads(work: Callable[[Callable[[], range | None]], None], pieces: list[range], jobs: int) -> None:
    """Run `work` on each thread, where it takes pieces until there are none left."""
    threads = min(effective_n_jobs(jobs), len(pieces))
    waiting: SimpleQueue[range | None] = SimpleQueue()
    for piece in [*pieces, *[None] * threads]:
        waiting.put(piece)
    stopped = False
    try:
        Parallel(threads, backend="threading")(
            delayed(work)(lambda: None if stopped else waiting.get()) for _ in range(threads)
        )
    finally:
        stopped = True


def _pieces(total: int, size: int) -> list[range]:
    return [range(start, min(start + size, total)) for start in range(0, total, size)]


class Simulation:
    """One trial, ready for any rules. `rules` is always a frame from `RuleSet.rows`."""

    def __init__(self, futures: Futures) -> None:
        self.futures = futures
        self._tables = make_tables(futures)
        self._thresholds = futures.run.cpue_thresholds
        self._counted = [*COUNTED, *map(threshold_name, self._thresholds), "p_left_of_plateau", "p_right_of_plateau"]

    def outcomes(
        self,
        rules: pd.DataFrame,
        user: UserFunction | None = None,
        *,
        jobs: int = 1,
        share: bool = True,
        trace: bool = False,
        advance: Callable[[int], None] | None = None,
    ) -> Outcomes:
        """Project every rule on every draw. `advance` is told of each batch of finished runs."""
        tables, count = self._tables[0], len(rules)
        if count > MOST_RULES:
            raise ValueError(f"{count} rules at once; the most is {MOST_RULES}")
        runs, years, slots = self.futures.rows.size, self.futures.years.size, packed(rules)
        out = Outcomes(
            history=np.empty((runs, count), np.uint16),
            values=np.empty((runs, count, len(PER_RUN)), np.float32),
            counts=np.empty((runs, count, len(self._counted) - 2), np.uint8),
            plateau=np.empty((runs, count, 2), np.uint8),
            trace=np.full((runs, count, years * trace, len(TRACED) + 2), np.nan, np.float32),
            steps=np.zeros(runs, np.int64),
            fault=np.zeros((runs, 5)),
        )
        own, callback = UserRule(0, np.zeros((0, 0, 0))), compile_rule(user) if user else None
        if user and callback:
            named = np.pad(rules[list(user.parameters)].to_numpy(float), [(0, -count % TILE), (0, 0)], mode="edge")
            own = UserRule(
                callback.address, np.ascontiguousarray(named).reshape(len(named) // TILE, TILE, named.shape[1])
            )
        remembered = tables.earlier_cpue.size + years if user else 0

        def work(take: Callable[[], range | None]) -> None:
            space = make_workspace(slots, tables.start.shape[1], tables.weight.size, remembered)
            while piece := take():
                project_runs(*self._tables, own, space, out, share, piece.start, piece.stop)
                if out.fault[piece, 0].any():
                    return
                if advance:
                    advance(len(piece) * count)

        _on_threads(work, _pieces(runs, max(min(_RUNS_A_TASK // count, runs // 32), 1)), jobs)
        if user and out.fault[:, 0].any():
            raise ValueError(self._describe_fault(out.fault, rules, user))
        return out

    def _describe_fault(self, faults: np.ndarray, rules: pd.DataFrame, user: UserFunction) -> str:
        run = np.flatnonzero(faults[:, 0])[0]
        place, year, cpue, tacc, output = faults[run]
        what = f"returned {output:g}" if not np.isnan(output) else "returned NaN or raised (an index out of range?)"
        number, draw = rules["rule"].iloc[int(place) - 1], self.futures.draws[run] + 1
        return (
            f"rule {number} ({user.name}) {what} in {self.futures.years[int(year)]} on draw {draw}, "
            f"at CPUE {cpue:.4g} and TACC {tacc:g}; a TACC must be a finite number, 0 or more"
        )

    def _shares(self, counts: np.ndarray, rules: pd.DataFrame, years: int) -> np.ndarray:
        """(..., rule, count) as shares, null beside an edge that the rule does not have."""
        shares = counts / years
        shares[..., -2:] = np.where(np.isnan(packed(rules)[:, 2:4]), np.nan, shares[..., -2:])
        return shares

    def summarise(self, rules: pd.DataFrame, out: Outcomes, *, jobs: int = 1) -> np.ndarray:
        """(rule, column) indicators, under `summary_columns`."""
        runs, count = out.history.shape
        ranks = quantile_ranks(runs)
        network = selection_network(runs, tuple(ranks.tolist()))
        selected = np.empty((count, len(PER_RUN), ranks.size), np.float32)
        counts = np.zeros((count, len(self._counted)), np.int32)

        def work(take: Callable[[], range | None]) -> None:
            columns = aligned(WIDTH + 1, runs, WIDTH)
            while piece := take():
                gather(out, network, ranks, columns, selected, counts, piece.start, piece.stop)

        _on_threads(work, _pieces(count, WIDTH * max(_RUNS_A_TASK // (WIDTH * runs), 1)), jobs)
        shares = self._shares(counts, rules, runs * self.futures.governed_years)
        order = [self._counted.index(name) for name in summary_columns(self._thresholds) if name in self._counted]
        return np.hstack([quantiles_between(selected, runs).reshape(count, -1), shares[:, order]])

    def _keys(self, rules: pd.DataFrame, *more: np.ndarray) -> pd.DataFrame:
        levels = [rules["rule"].to_numpy(), self.futures.draws + 1, *more]
        return pd.MultiIndex.from_product(levels, names=["rule", "draw", "year"][: len(levels)]).to_frame(index=False)

    def per_run(self, rules: pd.DataFrame, out: Outcomes) -> pd.DataFrame:
        """A row a rule and draw (from 1), with every indicator. A share is of that run's years."""
        ended = np.arange(len(out.history))[:, None], out.history
        counts = np.concatenate([out.counts[ended], out.plateau], -1)
        both = np.concatenate([out.values[ended], self._shares(counts, rules, self.futures.governed_years)], -1)
        names = [*(indicator.name for indicator in PER_RUN), *self._counted]
        frame = pd.DataFrame(both.swapaxes(0, 1).reshape(-1, len(names)), columns=names)
        return self._keys(rules).join(frame[[indicator.name for indicator in indicators(self._thresholds)]])

    def trajectories(self, rules: pd.DataFrame, out: Outcomes) -> pd.DataFrame:
        """A row a rule, draw and year, from traced outcomes.

        `rule_output`, `limit` and `next_tacc` are the decision made on that year's `cpue`; the first
        two are null where the rule made none.
        """
        trace = out.trace.swapaxes(0, 1)
        frame = pd.DataFrame(trace.reshape(-1, trace.shape[-1]), columns=[*TRACED, "rule_output", "limit"])
        frame["limit"] = pd.Categorical.from_codes(frame["limit"].fillna(-1).astype(int), list(LIMIT_NAMES))
        frame["next_tacc"] = np.pad(trace[:, :, 1:, 0], [(0, 0), (0, 0), (0, 1)], constant_values=np.nan).ravel()
        for name, top, bottom in (
            ("b_bref", "biomass", "Bref"),
            ("b_bmsy", "biomass", "Bmsy"),
            ("ssb_ssb0", "ssb", "SSB0"),
        ):
            ratio = trace[..., list(TRACED).index(top)] / self.futures.quantity(bottom)[:, None]
            frame[name] = ratio.ravel().astype(np.float32)
        return self._keys(rules, self.futures.years).join(frame)
