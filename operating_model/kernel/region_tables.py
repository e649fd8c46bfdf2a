"""The kernel's tables for a stock of several regions: each region's own, and what joins them."""

import numpy as np

from operating_model.futures import Area, Futures, RegionalFutures
from operating_model.kernel import layout as at
from operating_model.kernel.lanes import WIDTH, aligned
from operating_model.kernel.layout import Joined, OtherAreas, Region, Scores, Tables
from operating_model.kernel.rule_book import TILE_SIZE, make_rule_book
from operating_model.kernel.scores import first_rows, years_needing_totals
from operating_model.kernel.tables import area_fields, head_rows, population_tables, wants_crowding, wants_retention
from operating_model.kernel.year import RUNNING
from operating_model.regions.movement import links


def make_region_tables(futures: RegionalFutures, scores: Scores) -> tuple[Tables, Joined]:
    """The tested area's tables, of which only the start and what its rules need are read, and the regions'."""
    own = futures.regions
    rows = first_rows(futures, scores.source.size)
    # One compiled loop steps every region, so all have an option's tables if any needs them.
    options = any(map(wants_retention, own.values())), any(map(wants_crowding, own.values()))
    totals_needed = years_needing_totals(futures, scores)
    regions = {name: Region(*population_tables(own[name], np.empty(0), totals_needed, *options)) for name in own}

    tested = futures.areas[0]
    head = head_rows(futures.set_taccs[0], futures.rows.size, scores.fold)
    start = np.hstack([head, *(region.tables.start for region in regions.values())], dtype=np.float32)
    tables = regions[next(iter(tested.shares))].tables
    tables = tables._replace(start=start, **area_fields(futures, tested))

    places = {name: place for place, area in enumerate(futures.areas, at.TESTED) for name in area.shares}
    shares = {name: share for area in futures.areas for name, share in area.shares.items()}
    numbers_rows = [rows[name] + region.tables.numbers_row for name, region in regions.items()]
    moves = [
        (numbers_rows[link.source] + cell, numbers_rows[link.target] + cell, place)
        for place, link in enumerate(links(futures.model.settings))
        for cell in np.flatnonzero(link.cells)
        if futures.moving[place].any()
    ]
    joined = Joined(
        regions=tuple(regions.values()),
        first_row=np.array([rows[name] for name in own], np.int64),
        area=np.array([places[name] for name in own], np.int64),
        share=np.array([shares[name] for name in own], np.float32),
        moves=np.array(moves, np.int64).reshape(-1, 3),
        moving=np.ascontiguousarray(futures.moving.T, np.float32),
        others=_other_areas(futures.areas[1:], next(iter(own.values()))),
        running=aligned(0, WIDTH),
        leaving=aligned(0, WIDTH),
    )
    return tables, joined


def _other_areas(areas: tuple[Area, ...], futures: Futures) -> OtherAreas:
    """With no room yet for histories; see `with_scratch`."""
    years, missing = futures.years.size, bool(futures.calendar.cpue_missing.any())
    books = [make_rule_book(area.rule, None, share=False) for area in areas if area.rule is not None]
    longest = max((len(area.set_taccs) for area in areas), default=0)
    set_taccs = np.zeros((len(areas), max(years, longest) + 1))
    earlier = np.full((len(areas), max((len(area.model.offset_cpue) for area in areas), default=0)), np.nan)
    for place, area in enumerate(areas):
        set_taccs[place, : len(area.set_taccs)] = area.set_taccs
        earlier[place, earlier.shape[1] - len(area.model.offset_cpue) :] = area.model.offset_cpue
    return OtherAreas(
        set_taccs=set_taccs,
        already_set=np.array([len(area.set_taccs) for area in areas], np.int64),
        changed_before=np.array([area.changed_before for area in areas], float),
        earlier_cpue=earlier,
        first_cpue=np.array([area.model.next_offset_cpue for area in areas], float),
        types=np.array([book.types for book in books], np.int64),
        limits=np.array([book.limits for book in books], np.int64),
        rounds=np.array([book.rounds for book in books], bool),
        timed=np.array([book.timed or missing for book in books], bool),
        tiles=np.array([book.tiles[0] for book in books], float).reshape(-1, TILE_SIZE),
        **_room(len(areas), 0, 0),
    )


def _room(areas: int, histories: int, years: int) -> dict[str, np.ndarray]:
    return {
        "seen": np.zeros((areas, 2, histories), np.float32),
        "memory": np.full((areas, histories, 2, years), np.nan),
        "current": np.zeros((areas, histories)),
        "changed": np.zeros((areas, histories)),
        "met": np.zeros((areas, histories), np.float32),
        "numbers": np.arange(histories, dtype=np.uint32),
        "one_value": np.zeros(1),
    }


def with_scratch(joined: Joined, histories: int, years: int) -> Joined:
    """One thread's own."""
    others = joined.others
    room = _room(len(others.tiles), histories, others.earlier_cpue.shape[1] + years)
    return joined._replace(
        others=others._replace(tiles=others.tiles.copy(), **room),
        running=aligned(len(joined.regions) * RUNNING, WIDTH),
        leaving=aligned(len(joined.moves), WIDTH),
    )
