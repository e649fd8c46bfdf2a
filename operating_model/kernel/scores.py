"""Indicators, kept in each history as running scores. `operating_model.reduction` is the readable version.

The scores are a table made from the indicators' declarations, so another indicator needs no compiling.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from operating_model.futures import AnyFutures, Futures, Runs
from operating_model.indicator import Indicator
from operating_model.kernel import layout as at
from operating_model.kernel.lanes import WIDTH, compiled, entry, greatest, if_less, inlined, least, load, store
from operating_model.kernel.layout import Scores
from operating_model.kernel.rule_book import BY_RULE
from operating_model.yearly import SERIES

# Ways to fold a year into a score. The last two add the year's weight if it is on that side of the threshold.
SUM, LEAST, GREATEST, BELOW, ABOVE = range(5)
STARTING_SCORE = np.array([0, np.inf, -np.inf, 0, 0])  # by fold
YEARS_A_WORD = 24  # float32 holds this many bits exactly
# A decision is scored with the year that it governs.
_A_YEAR_LATER = {"next_tacc": at.TACC, "rule_output": at.LAST_OUTPUT}


class Scored(NamedTuple):
    """A study's indicators by how they are kept, in the order of their scores.

    Each has one score, but one that is `by_year` has a word of bits for every `YEARS_A_WORD` years,
    and one `by_rule` is kept in the rule book.
    """

    levels: list[Indicator]
    counted: list[Indicator]
    by_year: list[Indicator]
    by_rule: list[Indicator]

    @classmethod
    def of(cls, indicators: Sequence[Indicator]) -> "Scored":
        """Sort some indicators."""
        chances = [each for each in indicators if each.share and not each.by_rule]
        return cls(
            levels=[each for each in indicators if not each.share],
            counted=[each for each in chances if each.take != "worst_year"],
            by_year=[each for each in chances if each.take == "worst_year"],
            by_rule=list(BY_RULE),
        )


def spawning_rows(futures: Futures) -> int:
    """How many years of spawning a population's block holds."""
    return 0 if futures.model.settings.recruitment.relation == "none" else futures.start.spawning.shape[1]


def first_rows(futures: AnyFutures, scores: int) -> dict[str, int]:
    """Where the paths of the tested area, named "", and of each region start in a block with so many scores."""
    rows = {"": 0}
    next_row = at.SCORES + scores
    for name in futures.model.regions:
        rows[name] = next_row
        own = futures.regions[name]
        next_row += at.SCORES + spawning_rows(own) + own.start.numbers[0].size
    return rows


def years_needing_totals(futures: AnyFutures, scores: Scores) -> np.ndarray:
    """(year,) whether a score reads the total biomass or numbers, of the tested area or of a region."""
    firsts = first_rows(futures, scores.source.size).values()
    totals = [row + first for row in (at.TOTAL_BIOMASS, at.TOTAL_NUMBERS) for first in firsts]
    return np.asarray(scores.weight[:, np.isin(scores.source, totals)].any(1))


def make_scores(futures: AnyFutures, scored: Scored) -> Scores:
    """The table of a trial."""
    years = np.arange(futures.years.size)
    words = -(-years.size // YEARS_A_WORD)
    entries = [(each, year_weights(futures, each)) for each in (*scored.levels, *scored.counted)]
    for each in scored.by_year:
        bits = year_weights(futures, each) * 2.0 ** (years % YEARS_A_WORD)
        entries += [(each, bits * (years // YEARS_A_WORD == word)) for word in range(words)]

    thresholds, factors = [], []
    for each, weights in entries:
        per = SERIES[each.series].per
        unit = futures.quantity(per, each.region) if per else np.ones(futures.rows.size)
        thresholds.append(unit * float(each.threshold or 0))
        averaged = weights.sum() if each.take == "mean" else 1
        factors.append(np.ones_like(unit) if each.share else 1 / (unit * averaged))
    tallied = [futures.calendar.counted(each) << place for place, each in enumerate(scored.by_rule)]
    rows = first_rows(futures, len(entries))
    source = np.array([rows[each.region] + _source(each) for each, _ in entries])
    fold = np.array([_fold(each) for each, _ in entries])
    weight = np.column_stack([weights for _, weights in entries]).astype(np.float32, order="C")
    # Each year's work is listed fold by fold, so that the kernel's loops have no branches.
    folds_by_year = np.where(weight > 0, fold, len(STARTING_SCORE))
    order = np.argsort(folds_by_year, axis=1, kind="stable")
    starts = (folds_by_year[:, None] < np.arange(len(STARTING_SCORE) + 1)[:, None]).sum(-1)
    return Scores(
        source=source.astype(np.uint32),
        fold=fold,
        weight=weight,
        order=np.ascontiguousarray(order, np.uint32),
        starts=np.ascontiguousarray(starts, np.uint32),
        ceiling=np.array([1 if each.take == "ever" else np.inf for each, _ in entries], float),
        threshold=np.column_stack(thresholds).astype(np.float32, order="C"),
        factor=np.ascontiguousarray(np.column_stack(factors)),
        tallies=np.asarray(np.sum(tallied, axis=0), np.int64),
        reads_output=at.LAST_OUTPUT in source,
        levels=len(scored.levels),
        counts=len(scored.counted),
        words=words,
    )


def _source(indicator: Indicator) -> int:
    series = SERIES[indicator.series]
    return _A_YEAR_LATER[series.path] if series.decided else at.row_of(series.path)


def _fold(indicator: Indicator) -> int:
    if indicator.share:
        return ABOVE if indicator.below is None else BELOW
    return {"min": LEAST, "max": GREATEST}.get(indicator.take, SUM)


def year_weights(futures: Runs, indicator: Indicator) -> np.ndarray:
    """(year,) 1 where a year counts. A decision is scored with the year that it governs."""
    counted = futures.calendar.counted(indicator)
    if indicator.take == "last":
        counted = counted & (np.cumsum(counted) == counted.sum())
    return np.roll(counted, int(SERIES[indicator.series].decided)).astype(float)


@inlined
def score_year(block: np.ndarray, scores: Scores, run: int, year: int) -> None:
    """Fold the year that has just run into a block's scores."""
    order, starts, source = scores.order[year], scores.starts[year], scores.source
    weights, thresholds = scores.weight[year], scores.threshold[run]
    kept = block[at.SCORES :]
    for k in order[starts[SUM] : starts[SUM + 1]]:
        store(kept, k, load(kept, k) + load(block, source[k]))
    for k in order[starts[LEAST] : starts[LEAST + 1]]:
        store(kept, k, least(load(kept, k), load(block, source[k])))
    for k in order[starts[GREATEST] : starts[GREATEST + 1]]:
        store(kept, k, greatest(load(kept, k), load(block, source[k])))
    for k in order[starts[BELOW] : starts[BELOW + 1]]:
        store(kept, k, load(kept, k) + if_less(load(block, source[k]), entry(thresholds, k), entry(weights, k), 0.0))
    for k in order[starts[ABOVE] : starts[ABOVE + 1]]:
        store(kept, k, load(kept, k) + if_less(entry(thresholds, k), load(block, source[k]), entry(weights, k), 0.0))


@compiled
def finish(blocks: np.ndarray, histories: int, factors: np.ndarray, ceiling: np.ndarray, values: np.ndarray) -> None:
    """Fill (history, score) `values` at the end of a run."""
    for history in range(np.uint64(histories)):
        block, lane = blocks[history // np.uint64(WIDTH)], history % np.uint64(WIDTH)
        for k in range(np.uint64(len(factors))):
            values[history, k] = min(block[np.uint64(at.SCORES) + k, lane] * factors[k], ceiling[k])
