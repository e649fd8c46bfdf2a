"""A chunk's rules, laid out for the kernel.

Rules that decide sit in tiles of (field, rule) float64. With all offsets constant, LLVM can
vectorise the loop over a tile, and with no fast-math that cannot change a result.

Rules that differ only on their low side (see `RuleType`) are a family. Until CPUE falls that far
they all decide alike, so the others ride with one leader and take no place in the tiles.
"""

from itertools import count
from typing import NamedTuple

import numpy as np
import pandas as pd

from harvest_rules.forms import TYPES
from harvest_rules.limits import CHANGE_LIMITS, ROUND_TO
from harvest_rules.rules import PARAMETERS, column, reads_biomass, without_own
from harvest_rules.timing import TIMING
from harvest_rules.user.function import UserFunction
from operating_model.indicators import BUILT_IN

TILE = 32
BY_RULE = tuple(indicator for indicator in BUILT_IN if indicator.by_rule)

_next_field = count(0, TILE).__next__
TYPE = _next_field()  # a place in `TYPES`
READS_BIOMASS = _next_field()
FIELD = {name: _next_field() for name in PARAMETERS}
# A run's state, from here on
CURRENT = _next_field()
CHANGED = _next_field()  # last year
TALLIES = tuple(_next_field() for _ in BY_RULE)  # years so far
# This year's working, from here on
SEEN = _next_field()  # CPUE
ESTIMATE = _next_field()  # of biomass
HELD = _next_field()  # why it makes no decision, as a place in `LIMIT_NAMES`; 0 if it makes one
OUTPUT = _next_field()
ALLOWED = _next_field()  # by the limits so far
LOWEST = _next_field()  # the room that they leave
HIGHEST = _next_field()
LIMIT = _next_field()  # the last that bound, as a place in `LIMIT_NAMES`
MET = _next_field()  # the TACC as the stock meets it
TILE_SIZE = _next_field()


class RuleBook(NamedTuple):
    """What stays the same in every run. A rule's slot is its place in the tiles; the leaders have the first."""

    tiles: np.ndarray  # (tile, field and rule) at the start of a run, with room for every rule
    leaders: int
    leader_of: np.ndarray  # (rule,) the slot of its family's leader
    riders: np.ndarray  # (rider,) rules, by family and then from the first to part
    parts_below: np.ndarray  # (rider,) the CPUE at which it does
    first_rider: np.ndarray  # (leader + 1,) where each family's riders start
    differing: np.ndarray  # (field,) offsets of the parameters in which any two rules differ
    parameters: np.ndarray  # (rule, field) values of those
    types: int  # a bit for each of `TYPES` that is in use
    limits: int  # a bit for each of `CHANGE_LIMITS`
    rounds: bool
    timed: bool  # whether some rule needs more than to decide every year on that year's CPUE


def make_rule_book(rules: pd.DataFrame, user: UserFunction | None, share: bool) -> RuleBook:
    """The book of a frame from `RuleSet.rows`. Without `share` every rule is a leader, in the frame's order."""
    if user:
        share = False  # its own parameters are not in the book
    on_biomass = reads_biomass(rules, user)
    rules = without_own(rules, user)
    codes = {name: code for code, name in enumerate(TYPES)}
    kinds = np.full(len(rules), -1.0) if user else rules["type"].map(codes).to_numpy(float)
    # Every type in use is worked out for every rule, so a parameter that a rule lacks needs a harmless value.
    given = {name: column(rules, name) for name in PARAMETERS}
    values = np.nan_to_num(np.column_stack([kinds, on_biomass, *given.values()]), nan=1)
    family, parts_below = _families(values, kinds) if share else (np.arange(len(rules)), np.zeros(len(rules)))

    order = np.lexsort([-parts_below, family])
    is_leader = np.diff(family[order], append=-1) != 0  # the last of each family to part
    leaders, riders = order[is_leader], order[~is_leader]
    slots = np.pad(leaders, (0, riders.size + -len(rules) % TILE), mode="edge")
    tiles = np.zeros((slots.size // TILE, TILE_SIZE))
    tiles[:, :CURRENT] = values[slots].reshape(len(tiles), TILE, -1).swapaxes(1, 2).reshape(len(tiles), -1)
    differing = np.flatnonzero(np.ptp(values, axis=0))
    return RuleBook(
        tiles=tiles,
        leaders=leaders.size,
        leader_of=family.astype(np.uint32),
        riders=riders.astype(np.uint32),
        parts_below=parts_below[riders],
        first_rider=np.searchsorted(family[riders], np.arange(leaders.size + 1)).astype(np.uint32),
        differing=(differing * TILE).astype(np.uint32),
        parameters=np.ascontiguousarray(values[:, differing]),
        types=sum(1 << code for code in range(len(TYPES)) if code in kinds),
        limits=sum(1 << code for code, name in enumerate(CHANGE_LIMITS) if given[name].any()),
        rounds=bool(given[ROUND_TO.name].any()),
        timed=bool(on_biomass.any() or any((given[each.name] != each.off).any() for each in TIMING)),
    )


def _families(values: np.ndarray, kinds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(rule,) family, numbered from 0, and the CPUE below which a rule may part from it."""
    shared = values.copy()
    parts_below = np.full(len(values), -np.inf)
    for code, kind in enumerate(TYPES.values()):
        for name in kind.low_side:
            parts_below[kinds == code] = values[kinds == code, FIELD[name] // TILE]
            shared[kinds == code, FIELD[name] // TILE] = 0
    order = np.lexsort(shared.T)
    starts_family = np.diff(shared[order], axis=0, prepend=np.nan).any(axis=1)
    family = np.empty(len(values), np.int64)
    family[order] = np.cumsum(starts_family) - 1
    return family, parts_below
