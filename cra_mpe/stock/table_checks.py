"""A stock's tables checked against its settings, each region's as those of a stock by itself."""

import logging
from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from cra_mpe.errors import noting
from cra_mpe.files.tables import check_frame
from cra_mpe.stock import catches, observations
from cra_mpe.stock.columns import COLUMNS, REQUIRED_TABLES
from cra_mpe.stock.cpue_series import check_series_settings, split_series, with_series_of
from cra_mpe.stock.doubts import Doubtful
from cra_mpe.stock.region_rows import placed_in_regions, region_part, region_place, stacked
from cra_mpe.stock.rows import TableFaults
from cra_mpe.stock.settings import StockFile
from harvest_rules.words import listed
from operating_model.series import FisherySeries
from operating_model.settings import Projection, Status
from stock_assessment.fit.observations import Observations
from stock_assessment.fit.settings import series_key

_log = logging.getLogger("cra_mpe")
Tables = Mapping[str, tuple[pd.DataFrame, TableFaults]]
_SERIES = {
    "catches": catches.check_catches,
    "size_limits": catches.check_size_limits,
    "offset_cpue": observations.check_offset_cpue,
}
_OBSERVATIONS = {
    "lengths": observations.check_lengths,
    "tags": observations.check_tags,
    "catch_rate": observations.check_catch_rate,
    "puerulus": observations.check_puerulus,
}


def placed_tables(settings: StockFile, tables: Tables, doubtful: Doubtful) -> Tables:
    """The tables whose rows can be given to the stock's regions, or to a stock that has none."""
    placed = {}
    for name, (frame, faults) in tables.items():
        if "regions" in doubtful and "region" in frame:
            continue
        rows = placed_in_regions(name, frame, settings.regions, faults)
        if rows is not None:
            placed[name] = (rows, faults)
    return placed


def checked_tables(
    settings: StockFile, tables: Tables, of_settings: TableFaults, doubtful: Doubtful
) -> dict[str, pd.DataFrame]:
    """The `placed_tables` as a `Stock` holds them, which mean nothing if any fault has been noted."""
    if settings.regions:
        return _by_region(settings, tables, of_settings, doubtful)
    checked = _of_one(settings, tables, of_settings, doubtful)
    if "catches" in tables:
        catches.check_tonnes(settings, checked["catches"], of_settings)
    return checked


def gathered(checked: Mapping[str, pd.DataFrame]) -> tuple[FisherySeries, Observations]:
    """The `checked_tables` of a stock without faults."""
    return (
        FisherySeries(**{name: checked[name] for name in ("cpue", *_SERIES)}),
        Observations(**{name: checked[name] for name in ("other_cpue", *_OBSERVATIONS)}),
    )


def _of_one(
    settings: StockFile, tables: Tables, of_settings: TableFaults, doubtful: Doubtful
) -> dict[str, pd.DataFrame]:
    checked = {}
    for name, check in (_SERIES | _OBSERVATIONS).items():
        if name in tables:
            frame, faults = tables[name]
            checked[name] = check(frame, settings, faults)
        elif name not in REQUIRED_TABLES:
            empty = pd.DataFrame(columns=[column.name for column in COLUMNS[name]])
            checked[name] = check(check_frame(empty, COLUMNS[name], name), settings, TableFaults(name))
    if "cpue" in tables:
        frame, faults = tables["cpue"]
        of_names = TableFaults(of_settings.place) if doubtful.touches("projection.cpue_series") else of_settings
        checked["cpue"], checked["other_cpue"] = split_series(frame, settings, faults, of_names)
    return checked


def _by_region(
    settings: StockFile, tables: Tables, of_settings: TableFaults, doubtful: Doubtful
) -> dict[str, pd.DataFrame]:
    parts: dict[str, dict[str, pd.DataFrame]] = {}
    noted = len(of_settings.messages)
    for region, own in settings.by_region().items():
        rows = {name: region_part(name, frame, region, faults) for name, (frame, faults) in tables.items()}
        for name in REQUIRED_TABLES:
            if name in rows and rows[name][0].empty:
                del rows[name]
                faults = tables[name][1]
                if not faults.unplaced:
                    faults.add(f"there are no rows for the region {region}; every region needs its {name}")
        of_own = replace(of_settings, place=region_place(of_settings.place, region))
        # A series that the stock's settings name may be another region's, so they are checked below.
        for name, frame in _of_one(with_series_of(own, (), ()), rows, of_own, doubtful.of(region)).items():
            parts.setdefault(name, {})[region] = frame
    if "tags" in tables:
        frame, faults = region_part("tags", tables["tags"][0], "", tables["tags"][1])
        parts["tags"][""] = observations.check_tags(frame, settings, faults)
    checked = {name: stacked(by_region) for name, by_region in parts.items()}

    names_known = not any(doubtful.of(region).touches("projection.cpue_series") for region in settings.regions)
    if names_known and len(parts.get("cpue", ())) == len(settings.regions) and len(of_settings.messages) == noted:
        with noting(of_settings.messages):
            check_series_settings(checked["other_cpue"], settings, of_settings.place)
        _warn_of_one_q(settings, of_settings.place)
    if len(parts.get("catches", ())) == len(settings.regions):
        _check_tonnes(settings, checked["catches"], of_settings)
    return checked


def _warn_of_one_q(settings: StockFile, place: object) -> None:
    """The series that rules see has `ln_q` in every region, whatever it is called there."""
    sharing = {
        region: series_key(own.projection.cpue_series or "")
        for region, own in settings.by_region().items()
        if "ln_q" in own.parameters and "ln_q" not in settings.regions[region].parameters
    }
    if len(set(sharing.values()) - {""}) > 1:
        _log.warning(
            "%s: %s share ln_q, though their rules see different CPUE series; give each its own under "
            "[regions.NAME.parameters]",
            place,
            listed(list(sharing)),
        )


def _check_tonnes(settings: StockFile, table: pd.DataFrame, faults: TableFaults) -> None:
    """Each figure in tonnes is held against the catches of the regions that it is given for."""

    def check(projection: Projection, status: Status, regions: list[str], place: str) -> None:
        given = settings.model_copy(update={"projection": projection, "status": status})
        catches.check_tonnes(given, table[table["region"].isin(regions)], replace(faults, place=place))

    catches.check_tonnes(settings, table, faults)
    for area, keys in settings.quota_areas.items():
        check(Projection(tacc=keys.tacc), Status(), settings.areas[area], f"{faults.place}, quota area {area}")
    for name, own in settings.by_region().items():
        region = settings.regions[name]
        projection = Projection(**{key: getattr(own.projection, key) for key in region.projection})
        status = Status(**{key: getattr(own.status, key) for key in region.status})
        check(projection, status, [name], region_place(faults.place, name))
