"""One year for one block of histories, for a stock of several regions.

A block's first rows and its scores are the tested area's. After them each region has a block of its own, laid out
as that of a stock by itself, and stepped by the same code.
"""

import numpy as np

from operating_model.kernel import layout as at
from operating_model.kernel.lanes import entry, inlined, load, load_from, multiply_add, spread, store, store_at
from operating_model.kernel.layout import Joined, OtherAreas, Tables
from operating_model.kernel.year import RUNNING, Running, close_year, derive, open_year, project_season
from operating_model.yearly import ADDED, AVERAGED

_ADDED = tuple(map(at.row_of, ADDED))
_AVERAGED = tuple(map(at.row_of, AVERAGED))


@inlined
def _keep(scratch: np.ndarray, region: int, running: Running) -> None:
    for k in range(RUNNING):
        store(scratch, region * RUNNING + k, running[k])


@inlined
def _kept(scratch: np.ndarray, region: int) -> Running:
    own = scratch[region * RUNNING :]
    return load(own, 0), load(own, 1), load(own, 2), load(own, 3), load(own, 4), load(own, 5), load(own, 6)


@inlined
def _move(block: np.ndarray, joined: Joined, run: int) -> None:
    """`regions.movement.moved`: all that leave are counted before any arrive."""
    moves, shares, leaving = joined.moves, joined.moving[run], joined.leaving
    for k in range(len(moves)):
        store(leaving, k, load(block, moves[k, at.FROM_ROW]) * entry(shares, moves[k, at.LINK]))
    for k in range(len(moves)):
        source, target = moves[k, at.FROM_ROW], moves[k, at.TO_ROW]
        store(block, source, load(block, source) - load(leaving, k))
        store(block, target, load(block, target) + load(leaving, k))


@inlined
def _add_up(block: np.ndarray, joined: Joined, others: OtherAreas, first: int) -> None:
    """Set the tested area's rows, and what other areas' rules are to see."""
    for row in _ADDED + _AVERAGED:
        store(block, row, 0.0)
    for area in range(len(others.seen)):
        store_at(others.seen[area, 0], first, 0.0)
        store_at(others.seen[area, 1], first, 0.0)
    for region in range(len(joined.area)):
        own, share = block[joined.first_row[region] :], joined.share[region]
        if joined.area[region] == at.TESTED:
            for row in _ADDED:
                store(block, row, load(block, row) + load(own, row))
            for row in _AVERAGED:
                store(block, row, multiply_add(load(own, row), share, load(block, row)))
        else:
            cpue, estimate = others.seen[joined.area[region], 0], others.seen[joined.area[region], 1]
            store_at(cpue, first, multiply_add(load(own, at.CPUE), share, load_from(cpue, first)))
            store_at(estimate, first, load_from(estimate, first) + load(own, at.BIOMASS_ESTIMATE))


@inlined
def project_regions(
    block: np.ndarray,
    survivors: np.ndarray,
    kept: np.ndarray,
    tested: Tables,
    joined: Joined,
    run: int,
    year: int,
    first: int,
) -> None:
    """As `year.project_year`. `first` is the block's first history."""
    others, scratch = joined.others, joined.running
    biomass = spread(0.0)
    for region in range(len(joined.area)):
        own, area = block[joined.first_row[region] :], joined.area[region]
        tacc = load(block, at.TACC) if area == at.TESTED else load_from(others.met[area], first)
        store(own, at.TACC, tacc * joined.share[region])
        _keep(scratch, region, open_year(own, joined.regions[region].tables, run, year))
        if area == at.TESTED:
            biomass = biomass + load(own, at.BIOMASS)
    is_rate = tested.tacc_is_rate and year >= len(tested.set_taccs)
    for season in range(2):
        for region in range(len(joined.area)):
            own = block[joined.first_row[region] :]
            tables, retention, crowding = joined.regions[region]
            sought = load(own, at.TACC) * tables.commercial_scale[run, year]
            if is_rate and joined.area[region] == at.TESTED:
                sought = sought * biomass
            running = _kept(scratch, region)
            running = project_season(
                own, survivors, kept, tables, retention, crowding, run, year, season, sought, running
            )
            _keep(scratch, region, running)
            if season == 1:
                close_year(own, sought, running, tables.assessment_error[run, year])
        _move(block, joined, run)
    _add_up(block, joined, others, first)
    if year == 0 and not np.isnan(tested.first_cpue):
        store(block, at.CPUE, tested.first_cpue)
    derive(block, tested.assessment_error[run, year])
