"""Scores gathered by rule: sums of the counts, and the order statistics behind the levels' quantiles.

Those are found 16 at a time by a sorting network. It compares fixed pairs of places whatever their
values, so it runs in lanes with no branches, several times faster than sorting each level of each rule.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from operating_model.indicator import quantile_ranks
from operating_model.kernel.lanes import (
    WIDTH,
    aligned,
    compiled,
    greatest,
    inlined,
    least,
    load,
    load_from,
    prefetch,
    store,
    store_at,
)
from operating_model.kernel.layout import Outcomes, Scores
from operating_model.kernel.rule_book import TALLIES
from operating_model.kernel.scores import YEARS_A_WORD

_EXACT_RUNS = 2**16  # the years of this many runs add up exactly in float32
_TALLIED = len(TALLIES)


class Gathered(NamedTuple):
    """A chunk's results over all runs."""

    ranked: np.ndarray  # (rule, level, rank) the values at `quantile_ranks`
    counts: np.ndarray  # (rule, count)
    by_year: np.ndarray  # (rule, indicator and year) runs in which it happened; the years fill whole words
    tallies: np.ndarray  # (rule, indicator of the rule book)


class GatherSpace(NamedTuple):
    """One thread's arrays for 16 rules."""

    network: np.ndarray
    ranks: np.ndarray
    line: np.ndarray  # one run's levels, rule after rule, and room for lanes to run over
    columns: np.ndarray  # (level, run, lane) those lines, cut into sets of lanes
    sums: np.ndarray  # (rule, count) with the counts padded to whole sets of lanes


def make_gathered(scores: Scores, rules: int, runs: int) -> Gathered:
    """Empty results."""
    words = scores.source.size - scores.levels - scores.counts
    return Gathered(
        ranked=np.empty((rules, scores.levels, quantile_ranks(runs).size), np.float32),
        counts=np.zeros((rules, scores.counts)),
        by_year=np.zeros((rules, words * YEARS_A_WORD), np.int32),
        tallies=np.zeros((rules, _TALLIED), np.int32),
    )


def make_gather_space(scores: Scores, runs: int, ranks: np.ndarray, network: np.ndarray) -> GatherSpace:
    """Scratch arrays, with the `selection_network` of those `ranks`."""
    return GatherSpace(
        network=network,
        ranks=ranks,
        line=aligned((scores.levels + 1) * WIDTH),
        columns=aligned(scores.levels, runs, WIDTH),
        sums=aligned(WIDTH, scores.counts + -scores.counts % WIDTH),
    )


@lru_cache(maxsize=4)
def selection_network(size: int, ranks: tuple[int, ...]) -> np.ndarray:
    """(comparison, 2) places to put in order, one pair after another, so that `ranks` hold their sorted values.

    It is Batcher's (1968) odd-even merge sort, less the comparisons that cannot reach those ranks.
    """
    places = np.arange(size)
    needed = np.isin(places, ranks)
    stages = [np.zeros((0, 3), np.int32)]  # rows of low place, high place, and the end of their merged run
    for merged in 2 ** np.arange((size - 1).bit_length(), 0, -1):  # backwards, from the last stage
        for gap in 2 ** np.arange(int(merged).bit_length() - 1):
            low = places[: size - gap]
            in_stage = (low & gap == 0) == (2 * gap == merged)
            in_one_run = low // merged == (low + gap) // merged
            low = low[in_stage & in_one_run]
            low = low[needed[low] | needed[low + gap]]
            needed[low] = needed[low + gap] = True
            stages.append(np.column_stack([low, low + gap, low | (merged - 1)]).astype(np.int32))
    # Finishing each short run before starting the next keeps the work in the cache.
    pairs = np.concatenate(stages[::-1])
    return pairs[np.argsort(pairs[:, 2], kind="stable"), :2].astype(np.uint32)


@inlined
def _look_ahead(out: Outcomes, run: int, first: int, last: int) -> None:
    """Each run's rows lie far from the last's, so the CPU cannot foresee them."""
    rules, width = out.history.shape[1], out.values.shape[1]
    prefetch(out.history, (run + 8) * rules + first)
    prefetch(out.tallies, ((run + 8) * rules + first) * _TALLIED)
    if run + 2 < len(out.history):
        for rule in range(first, last):
            row = out.first_row[run + 2] + out.history[run + 2, np.uint64(rule)]
            for k in range(0, width + WIDTH - 1, WIDTH):
                prefetch(out.values, row * width + k)


@compiled
def collect(out: Outcomes, scores: Scores, space: GatherSpace, gathered: Gathered, first: int, last: int) -> None:
    """For up to 16 rules: lay their levels out in `space.columns`, and add up the rest."""
    runs, width = len(out.history), out.values.shape[1]
    levels, first_word = scores.levels, scores.levels + scores.counts
    for run in range(runs):
        _look_ahead(out, run, first, last)
        for place in range(last - first):
            rule = np.uint64(first + place)
            row = np.uint64(out.first_row[run] + out.history[run, rule])
            # Lanes that run past this rule's levels are overwritten by the next rule's.
            for k in range(0, levels, WIDTH):
                store_at(space.line, place * levels + k, load_from(out.values, np.int64(row) * width + k))
            for k in range(0, scores.counts, WIDTH):
                sum_at = place * space.sums.shape[1] + k
                counts = load_from(out.values, np.int64(row) * width + levels + k)
                store_at(space.sums, sum_at, load_from(space.sums, sum_at) + counts)
            for word in range(width - first_word):
                bits = np.int32(out.values[row, np.uint64(first_word + word)])
                if bits:
                    by_year = gathered.by_year[rule, word * YEARS_A_WORD :]
                    for year in range(YEARS_A_WORD):
                        by_year[year] += np.int32(bits & (1 << year) != 0)
            for k in range(_TALLIED):
                gathered.tallies[rule, k] += out.tallies[run, rule, k]
        for k in range(levels):
            store(space.columns, k * runs + run, load(space.line, k))
        if (run + 1) % _EXACT_RUNS == 0 or run + 1 == runs:
            for place in range(last - first):
                for k in range(scores.counts):
                    gathered.counts[first + place, k] += space.sums[place, k]
                for k in range(space.sums.shape[1]):
                    space.sums[place, k] = 0


@compiled
def select(space: GatherSpace, ranked: np.ndarray) -> None:
    """Fill (rule, level, rank) `ranked` from the columns that `collect` made."""
    rules, levels, ranks = ranked.shape
    network = space.network
    for k in range((rules * levels + WIDTH - 1) // WIDTH):
        column = space.columns[k]
        for pair in range(len(network)):
            low, high = network[pair, 0], network[pair, 1]
            a, b = load(column, low), load(column, high)
            store(column, low, least(a, b))
            store(column, high, greatest(a, b))
    for rule in range(rules):
        for level in range(levels):
            place = rule * levels + level
            for k in range(ranks):
                ranked[rule, level, k] = space.columns[place // WIDTH, space.ranks[k], place % WIDTH]
