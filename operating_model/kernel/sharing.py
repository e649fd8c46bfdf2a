"""Project each distinct TACC history once.

Rules that have set the same TACCs on a draw have exactly the same stock. A history stays with its
first rule, and a rule that sets another TACC moves to a copy. Histories never merge again.
"""

from typing import Any, NamedTuple

import numpy as np

from operating_model.kernel import layout as at
from operating_model.kernel.decisions import MET, TILE, rule_book
from operating_model.kernel.lanes import WIDTH, aligned, compiled, inlined, store


class Workspace(NamedTuple):
    """One thread's scratch arrays. There are at most as many histories as rules."""

    blocks: np.ndarray  # (block, row, lane)
    survivors: np.ndarray  # (cell, lane)
    kept: np.ndarray  # (cell, lane)
    book: np.ndarray  # see `decisions`
    history: np.ndarray  # (tile, rule) the history of each rule
    leader: np.ndarray  # (history,) its first rule
    parent: np.ndarray  # (history,) the one that it was copied from
    tacc: np.ndarray  # (history,) next year's
    cpue: np.ndarray  # (history,) the latest
    memory: np.ndarray  # (history, year) all CPUE so far, for a user's rule; otherwise no years
    lookup: np.ndarray  # hash table of this year's new histories, by parent and TACC; 0 is empty
    slot: np.ndarray  # (history,) its place in `lookup`


def make_workspace(slots: np.ndarray, rows: int, cells: int, remembered_years: int) -> Workspace:
    """Scratch arrays for rules with (rule, slot) parameters."""
    book = rule_book(slots)
    most = len(book) * TILE
    return Workspace(
        blocks=aligned(most // WIDTH, rows, WIDTH),
        survivors=aligned(cells, WIDTH),
        kept=aligned(cells, WIDTH),
        book=book,
        history=np.zeros((len(book), TILE), np.uint32),
        leader=np.zeros(most, np.uint32),
        parent=np.zeros(most, np.uint32),
        tacc=np.zeros(most),
        cpue=np.zeros(most),
        memory=np.zeros((most, remembered_years)),
        lookup=np.zeros(1 << (2 * most).bit_length(), np.uint32),
        slot=np.zeros(most, np.uint32),
    )


@inlined
def _copy(work: Workspace, parent: int, child: int) -> None:
    source, target = work.blocks[parent // WIDTH, :, parent % WIDTH], work.blocks[child // WIDTH]
    if child % WIDTH == 0:  # idle lanes run too, so they need a real stock
        for row in range(len(source)):
            store(target, row, source[row])
    else:
        lane = child % WIDTH
        for row in range(len(source)):
            target[row, lane] = source[row]
    for year in range(work.memory.shape[1]):
        work.memory[child, year] = work.memory[parent, year]


@compiled
def split(work: Workspace, rules: int, histories: int, share: bool) -> int:
    """Part the rules that have just set different TACCs, set those TACCs, and return the number of histories."""
    book, tacc, lookup, before = work.book, work.tacc, work.lookup, histories
    for history in range(histories):
        leader = np.int64(work.leader[history])
        tacc[history] = book[leader // TILE, MET + leader % TILE]
    mask = len(lookup) - 1
    child: Any = 0
    for k in range(len(book) if histories < rules else 0):
        tile, members = book[k], work.history[k]
        for j in range(min(TILE, rules - k * TILE)):
            parent, wanted = members[j], tile[MET + j]
            if wanted == tacc[parent] and (share or work.leader[parent] == k * TILE + j):
                continue
            # Neighbours usually move together, so try the last move before the table.
            if not (share and child and work.parent[child] == parent and tacc[child] == wanted):
                slot = (((np.int64(parent) * 1000003 + np.int64(wanted * 65536)) * 2654435761) >> 16) & mask
                child = np.int64(lookup[slot]) if share else 0
                while child and not (work.parent[child] == parent and tacc[child] == wanted):
                    slot = (slot + 1) & mask
                    child = np.int64(lookup[slot])
                if not child:
                    child, histories = histories, histories + 1
                    lookup[slot], work.slot[child] = child, slot
                    work.parent[child], work.leader[child], tacc[child] = parent, k * TILE + j, wanted
                    _copy(work, np.int64(parent), child)
            members[j] = child
    for history in range(before, histories):
        lookup[work.slot[history]] = 0
    for history in range(histories):
        block, lane = work.blocks[history // WIDTH], history % WIDTH
        block[at.LAST_TACC, lane], block[at.TACC, lane] = block[at.TACC, lane], tacc[history]
    return histories
