"""The arrays that the kernel reads and fills.

A history is the stock of all the rules that have so far set the same TACCs on one draw. Histories
sit side by side in blocks of (row, lane) float32, with the rows named here.
"""

from itertools import count
from typing import NamedTuple

import numpy as np

_next_row = count().__next__
# Carried from one year to the next
TACC = _next_row()
LAST_TACC = _next_row()
CPUE = _next_row()
LAST_SS = _next_row()
LAST_TRUE_SS = _next_row()
# Set afresh each year. These and the above are the paths that `operating_model.yearly` names in lower case.
BIOMASS = _next_row()
SSB = _next_row()
COMMERCIAL = _next_row()
RECREATIONAL = _next_row()
CUSTOMARY = _next_row()
ILLEGAL = _next_row()
RECRUITS = _next_row()
TRUE_CPUE = _next_row()
AW_CPUE = _next_row()
TOTAL_BIOMASS = _next_row()
TOTAL_NUMBERS = _next_row()
TACC_SWING = _next_row()
TACC_CHANGE = _next_row()
CAUGHT = _next_row()
EXPLOITATION = _next_row()
BIOMASS_ESTIMATE = _next_row()
LAST_OUTPUT = _next_row()  # which set this year's TACC
# From here: the scores, the spawning history if recruitment needs it, and the numbers by class and bin.
SCORES = _next_row()
CARRIED = BIOMASS  # the number of rows before the fresh ones


def row_of(path: str) -> int:
    """The row that holds one of a year's paths."""
    return int(globals()[path.upper()])


TERMS = 9  # of each cell's polynomial in F
TARGETS = 4  # bins that growth fills at once

# Columns of `Tables.constants`
SSB0, BTOT0, SHARE_Q, SHARE_POWER, CPUE_POWER, STEEPNESS, GROWTH_DD, SD_MIN, AW_RECREATIONAL, SS_RECREATIONAL = range(
    10
)
# Columns of `Tables.natural`: survival over a step, over half of one, and on average through one
OVER_STEP, OVER_HALF_STEP, ON_AVERAGE = range(3)
# Columns of `Outcomes.fault`. The rule is counted from 1, so that 0 is no fault.
FAULT_RULE, FAULT_YEAR, FAULT_CPUE, FAULT_TACC, FAULT_OUTPUT, FAULT_SIZE = range(6)
# Columns of `Joined.moves`
FROM_ROW, TO_ROW, LINK = range(3)
TESTED = -1  # in `Joined.area`


class Tables(NamedTuple):
    """One trial. A regime is size limits, a natural mortality and a pace of growth; a cell is a class and bin.

    Arrays by `draw` hold each posterior row in use once, and `draw_of` gives a run's place in them.
    """

    regime: np.ndarray  # (year,)
    first_legal: np.ndarray  # (regime, season, class) the first bin that is wholly legal
    cut: np.ndarray  # (regime, season, class) legal share of the bin before that, which the size limit may cut
    mean_biomass: np.ndarray  # (regime, draw, season, cell, term) vulnerable tonnes an animal, averaged over a step
    females_alike: np.ndarray  # (regime, draw, season) whether the fishery cannot tell immature from mature
    natural: np.ndarray  # (regime, draw, column)
    growth: np.ndarray  # (regime, draw, sex, group of targets, from bin, target), natural survival included
    band: np.ndarray  # (regime, draw, sex, group of targets, 2) the from bins that matter
    vulnerable: np.ndarray  # (draw, season, cell)
    vulnerable_weight: np.ndarray  # (draw, season, cell)
    reference_weight: np.ndarray  # (draw, cell)
    maturing: np.ndarray  # (draw, bin)
    weight: np.ndarray  # (cell,)
    recruit_sizes: np.ndarray  # (bin,) share of a year's recruits that arrive in a step, up to the last that any do
    size: np.ndarray  # (bin,)
    decay: np.ndarray  # see `mortality.loss_terms`
    draw_of: np.ndarray  # (run,)
    start: np.ndarray  # (run, row)
    recruits: np.ndarray  # (run, year)
    catchability: np.ndarray  # (run, year, season)
    cpue_error: np.ndarray  # (run, year, season) multiplier
    commercial_scale: np.ndarray  # (run, year) catch sought per tonne of TACC
    assessment_error: np.ndarray  # (run, year) multiplier
    constants: np.ndarray  # (run, column)
    cpue_missing: np.ndarray  # (year,)
    totals_needed: np.ndarray  # (year,) whether an indicator reads total biomass or numbers
    set_taccs: np.ndarray
    earlier_cpue: np.ndarray  # observed before the run
    first_cpue: float  # observed in the first offset year; NaN if it is to be simulated
    recreational_fixed: tuple[float, float]  # by season
    customary: tuple[float, float]  # by season
    illegal: float
    aw_share: tuple[float, float]  # intercept, slope
    offset_cpue: tuple[float, float]  # intercept, slope
    handling: float
    highest_f: float
    spawning_row: int
    numbers_row: int
    changed_before: bool
    limit_first_decision: bool
    tacc_is_rate: bool  # see `Futures`
    first_year: int


class Scores(NamedTuple):
    """How one trial's indicators are kept; see `operating_model.kernel.scores`."""

    source: np.ndarray  # (score,) the row that it reads
    fold: np.ndarray  # (score,)
    weight: np.ndarray  # (year, score) 0 in a year that does not count
    order: np.ndarray  # (year, score) those that count the year, by fold
    starts: np.ndarray  # (year, fold + 1) where each fold begins in `order`
    threshold: np.ndarray  # (run, score)
    factor: np.ndarray  # (run, score) multiplies the score at the end
    ceiling: np.ndarray  # (score,) and it is then kept to this
    tallies: np.ndarray  # (year,) a bit for each indicator of the rule book that counts the year
    reads_output: bool  # whether some score is of the rules' output
    levels: int  # the first scores
    counts: int  # the next
    words: int  # each of the rest has this many


class RetentionCurves(NamedTuple):
    """Passed only for a stock with retention, so that others compile none of its code."""

    curves: np.ndarray  # (sex, field of `RetentionCurve`); NaN for a sex that is always kept
    first_year: int  # counted from the first projected year


class Crowding(NamedTuple):
    """Passed only for density-dependent growth."""

    increment: np.ndarray  # (regime, draw, sex, bin) over a season, uncrowded
    cv: np.ndarray  # (draw, sex)


class Region(NamedTuple):
    """One region, as a stock by itself would be passed."""

    tables: Tables
    retention: RetentionCurves | None
    crowding: Crowding | None


class OtherAreas(NamedTuple):
    """The quota areas whose rules are not being tested. From `tiles` on, each thread has its own."""

    set_taccs: np.ndarray  # (area, year)
    already_set: np.ndarray  # (area,)
    changed_before: np.ndarray  # (area,)
    earlier_cpue: np.ndarray  # (area, year) NaN before an area's first
    first_cpue: np.ndarray  # (area,) as in `Tables`
    types: np.ndarray  # (area,) this and the next three as in `RuleBook`
    limits: np.ndarray
    rounds: np.ndarray
    timed: np.ndarray
    tiles: np.ndarray  # (area, field and history) its one rule, over and over
    seen: np.ndarray  # (area, CPUE or estimate, history) this year's
    memory: np.ndarray  # (area, history, CPUE or estimate, year)
    current: np.ndarray  # (area, history) this and the next two as in a tile
    changed: np.ndarray
    met: np.ndarray
    numbers: np.ndarray  # (history,) 0, 1, 2 ...
    one_value: np.ndarray  # (1,)


class Joined(NamedTuple):
    """Passed only for a stock of several regions. The last two are scratch."""

    regions: tuple[Region, ...]
    first_row: np.ndarray  # (region,) where its own block starts
    area: np.ndarray  # (region,) `TESTED`, or a place among `others`
    share: np.ndarray  # (region,) of its area's TACC
    moves: np.ndarray  # (move, column) one for each cell of each link
    moving: np.ndarray  # (run, link) shares
    others: OtherAreas
    running: np.ndarray  # (region and value, lane) carried from AW to SS
    leaving: np.ndarray  # (move, lane)


class Outcomes(NamedTuple):
    """What the kernel fills for one chunk of rules. Rules that ended in one history share its row of `values`."""

    history: np.ndarray  # (run, rule) uint16
    first_row: np.ndarray  # (run,) where its histories start in `values`
    values: np.ndarray  # (history of any run, score) float32, with spare rows at the end for lanes to run into
    tallies: np.ndarray  # (run, rule, indicator of the rule book) uint8 years
    trace: np.ndarray  # (run, traced rule, year, column); see `engine.TRACE_COLUMNS`
    steps: np.ndarray  # (run,) seasons projected, over all histories
    fault: np.ndarray  # (run, column) where a user's rule failed
