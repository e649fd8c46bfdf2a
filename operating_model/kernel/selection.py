"""The order statistics behind the quantiles, found for 16 indicators at once by a sorting network.

A network compares fixed pairs of places whatever their values, so it runs in lanes with no
branches. It is several times faster here than sorting each indicator of each rule.
"""

from functools import lru_cache

import numpy as np

from operating_model.kernel.lanes import WIDTH, compiled, larger, least, load, store
from operating_model.kernel.layout import Outcomes


@lru_cache(maxsize=4)
def selection_network(size: int, ranks: tuple[int, ...]) -> np.ndarray:
    """(comparison, 2) places to put in order, one pair after another, so that `ranks` hold their sorted values.

    It is Batcher's (1968) odd-even merge sort, less the comparisons that cannot reach those ranks.
    """
    places, needed, stages = np.arange(size), np.isin(np.arange(size), ranks), [np.zeros((0, 3), np.int32)]
    for merged in 2 ** np.arange((size - 1).bit_length(), 0, -1):  # backwards, from the last stage
        for gap in 2 ** np.arange(int(merged).bit_length() - 1):
            low = places[: size - gap]
            low = low[((low & gap == 0) == (2 * gap == merged)) & (low // merged == (low + gap) // merged)]
            low = low[needed[low] | needed[low + gap]]
            needed[low] = needed[low + gap] = True
            stages.append(np.column_stack([low, low + gap, low | (merged - 1)]).astype(np.int32))
    # Finishing each short run before starting the next keeps the work in the cache.
    pairs = np.concatenate(stages[::-1])
    return pairs[np.argsort(pairs[:, 2], kind="stable"), :2].astype(np.uint32)


@compiled
def collect(out: Outcomes, first: int, columns: np.ndarray, counts: np.ndarray) -> None:
    """Fill (column, run, lane) `columns` and add up (rule, count) `counts`, for up to 16 rules from `first`.

    A rule's first 16 indicators are the lanes of its own column. The 17th of each shares the last column.
    """
    shared = out.counts.shape[2]
    for run in range(len(out.history)):
        for rule in range(len(counts)):
            history = out.history[run, first + rule]
            store(columns[rule], run, load(out.values[run, history], 0))
            columns[len(counts), run, rule] = out.values[run, history, WIDTH]
            for k in range(shared):
                counts[rule, k] += out.counts[run, history, k]
            counts[rule, shared] += out.plateau[run, first + rule, 0]
            counts[rule, shared + 1] += out.plateau[run, first + rule, 1]


@compiled
def select(columns: np.ndarray, network: np.ndarray, ranks: np.ndarray, selected: np.ndarray) -> None:
    """Fill (rule, indicator, rank) `selected` from the columns that `collect` made."""
    rules = len(selected)
    for k in range(rules + 1):
        column = columns[k]
        for pair in range(len(network)):
            low, high = network[pair, 0], network[pair, 1]
            a, b = load(column, low), load(column, high)
            store(column, low, least(a, b))
            store(column, high, larger(a, b))
    for rule in range(rules):
        for k in range(len(ranks)):
            for lane in range(WIDTH):
                selected[rule, lane, k] = columns[rule, ranks[k], lane]
            selected[rule, WIDTH, k] = columns[rules, ranks[k], rule]
