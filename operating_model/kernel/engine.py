"""The kernel's entry points: the loop over runs and years, the gathering of results by rule, and rules' curves."""

import hashlib
import sys
from pathlib import Path

import numpy as np

import harvest_rules
from operating_model.kernel import decisions, other_areas, user_rule
from operating_model.kernel import layout as at
from operating_model.kernel.cache import cached_entry_point
from operating_model.kernel.lanes import WIDTH, compiled, inlined, store
from operating_model.kernel.layout import Crowding, Joined, Outcomes, RetentionCurves, Scores, Tables
from operating_model.kernel.regions import project_regions
from operating_model.kernel.rule_book import CHANGED, CURRENT, ESTIMATE, LIMIT, OUTPUT, SEEN, TALLIES, TILE, RuleBook
from operating_model.kernel.scores import finish, score_year
from operating_model.kernel.selection import Gathered, GatherSpace, collect, select
from operating_model.kernel.sharing import Workspace, part_riders, split
from operating_model.kernel.user_rule import UserRule
from operating_model.kernel.year import project_year
from operating_model.yearly import TRACED

TRACED_PATHS = tuple(dict.fromkeys(series.path for series in TRACED.values() if not series.decided))
_TRACED_ROWS = tuple(map(at.row_of, TRACED_PATHS))
TRACE_COLUMNS = (*TRACED_PATHS, "rule_output", "limit")  # and then each region's `TRACED_PATHS`
_OUTPUT_COLUMN = TRACE_COLUMNS.index("rule_output")
_LIMIT_COLUMN = TRACE_COLUMNS.index("limit")


@compiled
def _begin(work: Workspace, book: RuleBook, tables: Tables, run: int) -> None:
    """Put every family in one history, at the end of the data."""
    for row in range(tables.start.shape[1]):
        store(work.blocks[0], row, tables.start[run, row])
    for first in range(0, book.leaders, TILE):
        tile = work.tiles[first // TILE]
        for j in range(TILE):
            tile[CURRENT + j] = tables.set_taccs[-1]
            tile[CHANGED + j] = tables.changed_before
            work.history[first + j] = 0
        for tally in TALLIES:
            for j in range(TILE):
                tile[tally + j] = 0
    for leader in range(book.leaders):
        work.next_rider[leader] = book.first_rider[leader]
    for rule in range(len(book.leader_of)):
        work.slot_of[rule] = book.leader_of[rule]
    for year in range(min(len(tables.earlier_cpue), work.memory.shape[2])):
        work.memory[0, 0, year] = tables.earlier_cpue[year]


@compiled
def _advance(
    work: Workspace,
    tables: Tables,
    scores: Scores,
    retention: RetentionCurves | None,
    crowding: Crowding | None,
    joined: Joined | None,
    run: int,
    year: int,
    histories: int,
) -> None:
    """Project and score every history for one year.

    numba passes each field of each table separately, so a call for every block could cost a tenth of the time.
    """
    for first in range(0, histories, WIDTH):
        block = work.blocks[first // WIDTH]
        if joined is None:
            project_year(block, work.survivors, work.kept, tables, retention, crowding, run, year)
        else:
            project_regions(block, work.survivors, work.kept, tables, joined, run, year, first)
        score_year(block, scores, run, year)
        for lane in range(WIDTH):
            work.cpue[first + lane] = block[at.CPUE, lane]
    if year == 0 and not np.isnan(tables.first_cpue):
        work.cpue[0] = tables.first_cpue  # to every digit, as it may lie on a rule's edge
    missing = tables.cpue_missing[year]
    for history in range(histories if work.memory.shape[2] else 0):
        estimate = work.blocks[history // WIDTH, at.BIOMASS_ESTIMATE, history % WIDTH]
        work.memory[history, 0, len(tables.earlier_cpue) + year] = np.nan if missing else work.cpue[history]
        work.memory[history, 1, len(tables.earlier_cpue) + year] = np.nan if missing else estimate


@inlined
def _decides(tables: Tables, year: int) -> bool:
    """Whether a year's CPUE sets a TACC: not if that is already set, or lies beyond the run."""
    return len(tables.set_taccs) <= year + 1 < len(tables.regime)


@compiled
def _decide(
    work: Workspace,
    book: RuleBook,
    tables: Tables,
    user: UserRule,
    tallies: int,
    year: int,
    slots: int,
    fault: np.ndarray,
) -> bool:
    """Set every rule's next TACC from this year's CPUE. False if a user's rule gave no usable TACC."""
    since_first = year + 1 - len(tables.set_taccs)
    limits = book.limits if tables.limit_first_decision or since_first else book.limits & decisions.ABSOLUTE_LIMITS
    known = len(tables.earlier_cpue) + year + 1
    for first in range(0, slots, TILE):
        tile, history = work.tiles[first // TILE], work.history[first:]
        decisions.observe(tile, history, work.cpue, tallies)
        if not _decides(tables, year):
            continue
        if book.timed:
            decisions.look_back(tile, history, work.memory, known, since_first, work.seen)
        if user.address:
            parameters = user.parameters[first // TILE]
            stride = work.memory.shape[1] * work.memory.shape[2]
            next_year = tables.first_year + year + 1
            user_rule.call(user.address, tile, history, parameters, work.memory, stride, known, next_year, book.timed)
            for j in range(min(TILE, slots - first)):
                if not 0 <= tile[OUTPUT + j] < np.inf:
                    fault[at.FAULT_RULE] = 1 + first + j
                    fault[at.FAULT_YEAR] = year
                    fault[at.FAULT_CPUE] = tile[SEEN + j]
                    fault[at.FAULT_TACC] = tile[CURRENT + j]
                    fault[at.FAULT_OUTPUT] = tile[OUTPUT + j]
                    return False
        else:
            decisions.ask(tile, book.types)
        decisions.set_taccs(tile, limits, book.rounds, book.timed)
    return True


@compiled
def _trace(work: Workspace, trace: np.ndarray, year: int, decided: bool) -> None:
    for rule in range(len(trace)):
        slot = work.slot_of[rule]
        history = work.history[slot]
        for column, row in enumerate(_TRACED_ROWS):
            trace[rule, year, column] = work.blocks[history // WIDTH, row, history % WIDTH]
        if decided:
            trace[rule, year, _OUTPUT_COLUMN] = work.tiles[slot // TILE, OUTPUT + slot % TILE]
            trace[rule, year, _LIMIT_COLUMN] = work.tiles[slot // TILE, LIMIT + slot % TILE]


@compiled
def _trace_regions(work: Workspace, first_rows: np.ndarray, trace: np.ndarray, year: int) -> None:
    for rule in range(len(trace)):
        history = work.history[work.slot_of[rule]]
        column = len(TRACE_COLUMNS)
        for first in first_rows:
            for row in _TRACED_ROWS:
                trace[rule, year, column] = work.blocks[history // WIDTH, first + row, history % WIDTH]
                column += 1


@compiled
def _record(work: Workspace, history: np.ndarray, tallies: np.ndarray) -> None:
    """Note where each rule ended."""
    for rule in range(len(history)):
        slot = work.slot_of[rule]
        history[rule] = work.history[slot]
        for k in range(len(TALLIES)):
            tallies[rule, k] = np.int32(work.tiles[slot // np.uint32(TILE), TALLIES[k] + slot % np.uint32(TILE)])


_entry_point = cached_entry_point(sys.modules[__name__])


@_entry_point
def project_runs(
    tables: Tables,
    scores: Scores,
    retention: RetentionCurves | None,
    crowding: Crowding | None,
    joined: Joined | None,
    book: RuleBook,
    user: UserRule,
    work: Workspace,
    out: Outcomes,
    share: bool,
    start: int,
    stop: int,
) -> int:
    """Project some runs, and return the rows of `work.values` that they fill, which `out.first_row` counts in.

    A year goes: AW and SS with their scores, the decisions, and the parting of histories.
    """
    filled = 0
    lowest_earlier = np.inf
    for cpue in tables.earlier_cpue if book.timed else tables.earlier_cpue[:0]:
        lowest_earlier = min(lowest_earlier, cpue)
    for run in range(start, stop):
        _begin(work, book, tables, run)
        if joined is not None:
            other_areas.begin(joined.others)
        histories = 1
        slots = book.leaders
        for year in range(len(tables.regime)):
            _advance(work, tables, scores, retention, crowding, joined, run, year, histories)
            out.steps[run] += 2 * histories
            slots = part_riders(work, book, slots, lowest_earlier)
            if not _decide(work, book, tables, user, scores.tallies[year], year, slots, out.fault[run]):
                return filled
            if out.trace.shape[1]:
                _trace(work, out.trace[run], year, _decides(tables, year))
            if joined is not None:
                _trace_regions(work, joined.first_row, out.trace[run], year)
                other_areas.decide(joined.others, tables, year, histories)
            if _decides(tables, year):
                before = histories
                histories = split(work, slots, histories, share, scores.reads_output)
                if joined is not None:
                    other_areas.inherit(joined.others, work.parent, before, histories, year)
            elif year + 1 < len(tables.set_taccs):
                store(work.blocks[0], at.TACC, tables.set_taccs[year + 1])
        finish(work.blocks, histories, scores.factor[run], scores.ceiling, work.values[filled:])
        _record(work, out.history[run], out.tallies[run])
        out.first_row[run] = filled
        filled += histories
    return filled


@_entry_point
def gather(out: Outcomes, scores: Scores, space: GatherSpace, gathered: Gathered, start: int, stop: int) -> None:
    """Bring together the runs of some rules."""
    for first in range(start, stop, WIDTH):
        last = min(first + WIDTH, stop)
        collect(out, scores, space, gathered, first, last)
        select(space, gathered.ranked[first:last])


@_entry_point
def draw_curves(book: RuleBook, index: np.ndarray, curves: np.ndarray) -> None:
    """Fill (slot, point) `curves` with what built-in rules ask for."""
    for k in range(len(book.tiles)):
        tile = book.tiles[k]
        for point in range(len(index)):
            for j in range(TILE):
                tile[SEEN + j] = tile[ESTIMATE + j] = index[point]
            decisions.ask(tile, book.types)
            for j in range(TILE):
                curves[k * TILE + j, point] = tile[OUTPUT + j]


def _source_digest() -> str:
    folders = (Path(harvest_rules.__file__).parent, Path(__file__).parent.parent)
    sources = (path.read_bytes() for folder in folders for path in sorted(folder.rglob("*.py")))
    return hashlib.sha256(b"".join(sources)).hexdigest()


# Of all the code that decides a run's figures. It comes last so that it is no part of the kernel's cache key.
SOURCE_DIGEST = _source_digest()
