"""The one rule of each quota area that is not being tested, applied to every history."""

import numpy as np

from operating_model.kernel import decisions
from operating_model.kernel.lanes import compiled
from operating_model.kernel.layout import OtherAreas, Tables
from operating_model.kernel.rule_book import CHANGED, CURRENT, MET, SEEN, TILE


@compiled
def begin(others: OtherAreas) -> None:
    """Put the first history at the end of the data."""
    for area in range(len(others.tiles)):
        others.met[area, 0] = others.set_taccs[area, 0]
        others.current[area, 0] = others.set_taccs[area, others.already_set[area] - 1]
        others.changed[area, 0] = others.changed_before[area]
        for year in range(others.earlier_cpue.shape[1]):
            others.memory[area, 0, 0, year] = others.earlier_cpue[area, year]


@compiled
def decide(others: OtherAreas, tables: Tables, year: int, histories: int) -> None:
    """Set next year's TACCs from what this year has put in `others.seen`."""
    known = others.earlier_cpue.shape[1] + year + 1
    for area in range(len(others.tiles)):
        memory = others.memory[area]
        for history in range(histories):
            for index in range(2):
                memory[history, index, known - 1] = others.seen[area, index, history]
            if year == 0 and not np.isnan(others.first_cpue[area]):
                memory[history, 0, known - 1] = others.first_cpue[area]
            if tables.cpue_missing[year]:
                memory[history, 0, known - 1] = memory[history, 1, known - 1] = np.nan
        since_first = year + 1 - others.already_set[area]
        if since_first < 0:
            for history in range(histories):
                others.met[area, history] = others.set_taccs[area, year + 1]
            continue
        limits = others.limits[area]
        if not (tables.limit_first_decision or since_first):
            limits &= decisions.ABSOLUTE_LIMITS
        for first in range(0, histories, TILE):
            _decide_tile(others, area, first, known, since_first, limits)


@compiled
def _decide_tile(others: OtherAreas, area: int, first: int, known: int, since_first: int, limits: int) -> None:
    tile, memory = others.tiles[area], others.memory[area]
    for j in range(TILE):
        tile[CURRENT + j] = others.current[area, first + j]
        tile[CHANGED + j] = others.changed[area, first + j]
        tile[SEEN + j] = memory[first + j, 0, known - 1]
    if others.timed[area]:
        decisions.look_back(tile, others.numbers[first:], memory, known, since_first, others.one_value)
    decisions.ask(tile, others.types[area])
    decisions.set_taccs(tile, limits, others.rounds[area], others.timed[area])
    for j in range(TILE):
        others.current[area, first + j] = tile[CURRENT + j]
        others.changed[area, first + j] = tile[CHANGED + j]
        # The idle lanes of a block run too, and may have decided on no CPUE at all.
        others.met[area, first + j] = tile[MET + j] if tile[MET + j] >= 0 else 0.0


@compiled
def inherit(others: OtherAreas, parents: np.ndarray, before: int, histories: int, year: int) -> None:
    """Give the histories that have just parted, from `before` on, the past of their `parents`."""
    known = others.earlier_cpue.shape[1] + year + 1
    for area in range(len(others.tiles)):
        memory = others.memory[area]
        for child in range(before, histories):
            parent = parents[child]
            others.met[area, child] = others.met[area, parent]
            others.current[area, child] = others.current[area, parent]
            others.changed[area, child] = others.changed[area, parent]
            for past in range(known if others.timed[area] else 0):
                for index in range(2):
                    memory[child, index, past] = memory[parent, index, past]
