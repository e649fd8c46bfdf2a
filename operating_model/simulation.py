"""Run rules through the kernel: allocate, spread the runs over threads, and summarise."""

from collections.abc import Callable, Iterator
from threading import Lock

import numpy as np
import pandas as pd

from harvest_rules.decision import LIMIT_NAMES
from harvest_rules.rules import column
from harvest_rules.user.function import UserFunction
from operating_model.futures import AnyFutures, RegionalFutures
from operating_model.indicator import QUANTILES, Indicator, quantile_ranks, quantiles_between
from operating_model.indicators import indicators
from operating_model.kernel import layout as at
from operating_model.kernel.engine import TRACE_COLUMNS, TRACED_PATHS, draw_curves, gather, project_runs
from operating_model.kernel.lanes import WIDTH
from operating_model.kernel.layout import Crowding, Joined, Outcomes, RetentionCurves
from operating_model.kernel.region_tables import make_region_tables, with_scratch
from operating_model.kernel.rule_book import TILE, make_rule_book
from operating_model.kernel.scores import YEARS_A_WORD, Scored, make_scores, year_weights
from operating_model.kernel.selection import make_gather_space, make_gathered, selection_network
from operating_model.kernel.sharing import make_workspace
from operating_model.kernel.tables import make_tables
from operating_model.kernel.user_rule import user_rule
from operating_model.regions.settings import regional
from operating_model.threads import on_threads, pieces
from operating_model.yearly import TRACED

MOST_RULES = 2**16  # in one call, since histories are numbered in 16 bits
_RUNS_A_TASK = 50_000  # rules times draws; a fifth of a second at most, so Ctrl-C is heard


def curves(rules: pd.DataFrame, index: np.ndarray) -> np.ndarray:
    """(rule, point) tonnes that built-in rules ask for at some values of whichever index each reads."""
    book = make_rule_book(rules, None, share=False)
    asked = np.empty((len(book.tiles) * TILE, index.size), np.float32)
    draw_curves(book, np.ascontiguousarray(index, float), asked)
    return asked[: len(rules)]


class Simulation:
    """One trial, ready for any rules. `rules` is always a frame from `RuleSet.rows`."""

    def __init__(self, futures: AnyFutures) -> None:
        self.futures = futures
        self.indicators = indicators(futures.run)
        self._scored = Scored.of(self.indicators)
        self._scores = make_scores(futures, self._scored)
        self._retention: RetentionCurves | None = None
        self._crowding: Crowding | None = None
        self._joined: Joined | None = None
        if isinstance(futures, RegionalFutures):
            self.tables, self._joined = make_region_tables(futures, self._scores)
        else:
            self.tables, self._retention, self._crowding = make_tables(futures, self._scores)
        by_region = [regional(region, path) for region in futures.model.regions for path in TRACED_PATHS]
        self.trace_columns = (*TRACE_COLUMNS, *by_region)

    def outcomes(
        self,
        rules: pd.DataFrame,
        user: UserFunction | None = None,
        *,
        jobs: int = 1,
        share: bool = True,
        trace: bool | int = False,
        advance: Callable[[int], None] | None = None,
    ) -> Outcomes:
        """Project every rule on every draw.

        trace: keep the yearly paths of all the rules, or of the first so many.
        advance: is told of each batch of finished runs.
        """
        count, runs = len(rules), self.futures.rows.size
        if count > MOST_RULES:
            raise ValueError(f"{count} rules at once; the most is {MOST_RULES}")
        out = self._empty_outcomes(count, count if trace is True else int(trace))
        book = make_rule_book(rules, user, share)
        book = book._replace(timed=book.timed or bool(self.futures.calendar.cpue_missing.any()))
        own, _keep_compiled = user_rule(user, rules)
        remembered = self.tables.earlier_cpue.size + self.futures.years.size if user or book.timed else 0
        at_a_time = max(min(_RUNS_A_TASK // count, runs // 32), 1)
        filled, lock = 0, Lock()

        def work(todo: Iterator[range]) -> None:
            nonlocal filled
            space = make_workspace(book, self.tables, self._scores, remembered, at_a_time)
            joined = self._joined and with_scratch(self._joined, space.history.size, self.futures.years.size)
            inputs = (self.tables, self._scores, self._retention, self._crowding, joined, book, own, space, out, share)
            for piece in todo:
                rows = project_runs(*inputs, piece.start, piece.stop)
                if out.fault[piece, at.FAULT_RULE].any():
                    return
                with lock:  # rows are packed together, so that memory which sharing saves is never touched
                    first = filled
                    filled += rows
                out.values[first : first + rows] = space.values[:rows]
                out.first_row[piece] += first
                if advance:
                    advance(len(piece) * count)

        on_threads(work, pieces(runs, at_a_time), jobs)
        if user and out.fault[:, at.FAULT_RULE].any():
            raise ValueError(self._describe_fault(out.fault, rules, user))
        out.values[filled : filled + WIDTH] = 0
        return out

    def _empty_outcomes(self, rules: int, traced: int) -> Outcomes:
        runs, years = self.futures.rows.size, self.futures.years.size
        return Outcomes(
            history=np.empty((runs, rules), np.uint16),
            first_row=np.zeros(runs, np.int64),
            values=np.empty((runs * rules + WIDTH, self._scores.source.size), np.float32),
            tallies=np.empty((runs, rules, len(self._scored.by_rule)), np.uint8),
            trace=np.full((runs, traced, years, len(self.trace_columns)), np.nan, np.float32),
            steps=np.zeros(runs, np.int64),
            fault=np.zeros((runs, at.FAULT_SIZE)),
        )

    def _describe_fault(self, faults: np.ndarray, rules: pd.DataFrame, user: UserFunction) -> str:
        run = np.flatnonzero(faults[:, at.FAULT_RULE])[0]
        fault = faults[run]
        output = fault[at.FAULT_OUTPUT]
        what = "returned NaN or raised (an index out of range?)" if np.isnan(output) else f"returned {output:g}"
        number = rules["rule"].iloc[int(fault[at.FAULT_RULE]) - 1]
        year = self.futures.years[int(fault[at.FAULT_YEAR])]
        return (
            f"rule {number} ({user.name}) {what} in {year} on draw {self.futures.draws[run] + 1}, at CPUE "
            f"{fault[at.FAULT_CPUE]:.4g} and TACC {fault[at.FAULT_TACC]:g}; a TACC must be a finite number, 0 or more"
        )

    def _shares(self, rules: pd.DataFrame, counts: np.ndarray, tallies: np.ndarray, runs: int) -> dict[str, np.ndarray]:
        """(..., rule) chances by name, from (..., rule, indicator) counts and tallies over some `runs`."""
        shares = {}
        for k, each in enumerate(self._scored.counted):
            shares[each.name] = counts[..., k].astype(float) / (runs * self._years(each))
        for k, each in enumerate(self._scored.by_rule):
            lacking = np.isnan(column(rules, str(each.threshold)))
            shares[each.name] = np.where(lacking, np.nan, tallies[..., k] / (runs * self._years(each)))
        return shares

    def _years(self, chance: Indicator) -> int:
        return 1 if chance.take == "ever" else int(self.futures.calendar.counted(chance).sum())

    def summarise(self, rules: pd.DataFrame, out: Outcomes, *, jobs: int = 1) -> np.ndarray:
        """(rule, column) indicators, under `summary_columns`."""
        results, _ = self.results(rules, out, jobs)
        return np.column_stack([results[each.name] for each in self.indicators])

    def results(
        self, rules: pd.DataFrame, out: Outcomes, jobs: int = 1, ordered: np.ndarray | None = None
    ) -> tuple[dict[str, np.ndarray], np.ndarray]:
        """Each indicator's columns, and the (rule, `worst_year` indicator, year) shares of runs behind those.

        ordered: (rule and level, run) to fill with all the runs in rising order, as a reference set needs.
        """
        runs, count = out.history.shape
        gathered = make_gathered(self._scores, count, runs)
        if ordered is not None:
            gathered = gathered._replace(ranked=ordered.reshape(count, -1, runs))
        ranks = quantile_ranks(runs) if ordered is None else np.arange(runs)
        network = selection_network(runs, tuple(ranks.tolist()))  # here, or every thread would build it

        def work(todo: Iterator[range]) -> None:
            space = make_gather_space(self._scores, runs, ranks, network)
            for piece in todo:
                gather(out, self._scores, space, gathered, piece.start, piece.stop)

        on_threads(work, pieces(count, WIDTH * max(_RUNS_A_TASK // (WIDTH * runs), 1)), jobs)
        results = self._shares(rules, gathered.counts, gathered.tallies, runs)
        by_year = gathered.by_year.reshape(count, len(self._scored.by_year), self._scores.words * YEARS_A_WORD)
        yearly = by_year[..., : self.futures.years.size] / runs
        for k, each in enumerate(self._scored.by_year):
            results[each.name] = yearly[:, k].max(-1)
        ranked = gathered.ranked if ordered is None else gathered.ranked[..., quantile_ranks(runs)]
        quantiles = quantiles_between(ranked, runs)
        for k, each in enumerate(self._scored.levels):
            results[each.name] = quantiles[:, k].reshape(count, len(QUANTILES))
        return results, yearly

    def counted_by_year(self) -> np.ndarray:
        """(`worst_year` indicator, year) whether it counts, in the years of `results` and `happened`."""
        counted = np.zeros((len(self._scored.by_year), self.futures.years.size), bool)
        for k, each in enumerate(self._scored.by_year):
            counted[k] = year_weights(self.futures, each)
        return counted

    def happened(self, out: Outcomes) -> np.ndarray:
        """(run, rule, `worst_year` indicator, year) whether it happened."""
        scores = self._scores
        words = out.values[out.first_row[:, None] + out.history, scores.levels + scores.counts :].astype(np.int32)
        bits = np.stack([words & (1 << bit) != 0 for bit in range(YEARS_A_WORD)], -1)
        by_year = bits.reshape(*out.history.shape, len(self._scored.by_year), scores.words * YEARS_A_WORD)
        return by_year[..., : self.futures.years.size]

    def _keys(self, rules: pd.DataFrame, *more: np.ndarray) -> pd.DataFrame:
        levels = [rules["rule"].to_numpy(), self.futures.draws + 1, *more]
        return pd.MultiIndex.from_product(levels, names=["rule", "draw", "year"][: len(levels)]).to_frame(index=False)

    def per_run(self, rules: pd.DataFrame, out: Outcomes) -> pd.DataFrame:
        """A row a rule and draw (from 1), with every indicator. A chance is the mean of its column.

        So an `average` is the share of that run's years, and a `worst_year` is whether it happened
        in the year that is worst for the rule.
        """
        scores = self._scores
        ended = out.values[out.first_row[:, None] + out.history]
        levels, counts, _ = np.split(ended, [scores.levels, scores.levels + scores.counts], axis=-1)
        results = self._shares(rules, counts, out.tallies, 1)
        results |= {each.name: levels[..., k].astype(float) for k, each in enumerate(self._scored.levels)}
        happened = self.happened(out)
        worst = happened.sum(0).argmax(-1)
        for k, each in enumerate(self._scored.by_year):
            results[each.name] = happened[:, np.arange(len(rules)), k, worst[:, k]].astype(float)
        frame = pd.DataFrame({each.name: results[each.name].T.ravel() for each in self.indicators})
        return self._keys(rules).join(frame)

    def paths(self, out: Outcomes) -> dict[str, np.ndarray]:
        """(traced rule, run, year) float32 series, and `rule_output`, `limit` and `next_tacc`.

        Those three are the decision made on that year's `cpue`. A series is NaN in years that lack it.
        Each region has the other series too, as `north.biomass`.
        """
        traced = dict(zip(self.trace_columns, out.trace.transpose(3, 1, 0, 2), strict=True))
        traced["next_tacc"] = np.pad(traced["tacc"][..., 1:], [(0, 0), (0, 0), (0, 1)], constant_values=np.nan)
        paths = {"limit": traced["limit"]}
        for region in ("", *self.futures.model.regions):
            for name, series in TRACED.items():
                if region and series.decided:
                    continue
                values = traced[regional(region, series.path)]
                if series.per:
                    values = (values / self.futures.quantity(series.per, region)[:, None]).astype(np.float32)
                values[..., ~self.futures.calendar.known(name)] = np.nan
                paths[regional(region, name)] = values
        return paths

    def trajectories(self, rules: pd.DataFrame, out: Outcomes) -> pd.DataFrame:
        """`paths` with a row a rule, draw and year."""
        frame = pd.DataFrame({name: values.ravel() for name, values in self.paths(out).items()})
        frame["limit"] = pd.Categorical.from_codes(frame["limit"].fillna(-1).astype(int), list(LIMIT_NAMES))
        return self._keys(rules, self.futures.years).join(frame)
