"""The `region` column of a stock's tables: whose each row is, and the tables taken apart and put together."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace

import pandas as pd

from cra_mpe.files.tables import Column, name_key
from cra_mpe.stock.rows import TableFaults
from operating_model.regions.checks import unknown

REGION = Column("region", "text", required=False, blanks=True)
_MAY_BE_BLANK = ("size_limits", "tags")


def region_named(text: str, regions: Iterable[str]) -> str | None:
    """The region that some text names, whatever its case and spacing. A spreadsheet may write 01 as 1 or 1.0."""
    number = re.fullmatch(r"0*(\d+?)(?:[.,]0+)?", text.strip())
    if re.fullmatch(r"-?\d*[.,]\d+|-\d+", text.strip()) and not number:
        return None  # 1.2 is not region 12
    exact = [name for name in regions if name_key(name) == name_key(text) and (not number or text.isdigit())]
    same_number = [name for name in regions if number and name.isdecimal() and int(name) == int(number[1])]
    return next(iter(exact + same_number), None)


def region_place(place: object, region: str) -> str:
    """The place to name for a fault in one region's part of a file."""
    return f"{place}, region {region}" if region else str(place)


def placed_in_regions(
    name: str, frame: pd.DataFrame, regions: Iterable[str], faults: TableFaults
) -> pd.DataFrame | None:
    """A table with each row's region as stock.toml spells it, or "" for none. None if no row can be placed."""
    regions = list(regions)
    if not regions:
        if "region" not in frame or name == "tags":
            return frame.drop(columns="region", errors="ignore")
        faults.add(
            "there is a region column, but stock.toml names no regions; "
            "add a [regions.NAME] table there for each, or take the column out"
        )
        return None
    if "region" not in frame:
        if name in _MAY_BE_BLANK or (frame.empty and not faults.unplaced):
            return frame.assign(region="")
        faults.add(f"missing column region; each row needs one of {', '.join(regions)}")
        return None
    given = frame["region"].fillna("").map(lambda text: " ".join(str(text).split()))
    spelt = {text: region_named(text, regions) if text else "" for text in given.unique()}
    if "NA" in regions:  # which the reader takes for a blank
        spelt[""] = "NA"
    frame = frame.assign(region=given)
    for text in (text for text, region in spelt.items() if region is None):
        problem = unknown("region", text, regions).replace("{", "{{").replace("}", "}}")
        frame = faults.set_aside(frame, frame["region"] == text, problem)
    frame = frame.assign(region=frame["region"].map(spelt))
    if name in _MAY_BE_BLANK:
        return frame
    return faults.set_aside(frame, frame["region"] == "", f"the region is blank; expected one of {', '.join(regions)}")


def region_part(name: str, frame: pd.DataFrame, region: str, faults: TableFaults) -> tuple[pd.DataFrame, TableFaults]:
    """One region's rows under their own numbers, and where to note their faults."""
    rows = frame[frame["region"] == region]
    place = region_place(faults.place, region)
    if name == "size_limits":
        place = place if frame["region"].ne("").any() else str(faults.place)
        rows = _with_common_limits(rows, frame[frame["region"] == ""])
    return rows.drop(columns="region"), replace(faults, place=place, unplaced=set(faults.unplaced))


def _with_common_limits(own: pd.DataFrame, common: pd.DataFrame) -> pd.DataFrame:
    """A region's size limits with those for all regions, but for any year and season that it has a row for."""
    if own.empty or common.empty:
        return common if own.empty else own
    own, common = (rows if "season" in rows else rows.assign(season=float("nan")) for rows in (own, common))
    aw, ss = (
        (common["season"].fillna(season) == season)
        & ~common["year"].isin(own["year"][own["season"].fillna(season) == season])
        for season in (1, 2)
    )
    common = common.assign(season=common["season"].mask(aw & ~ss, 1).mask(ss & ~aw, 2))
    return pd.concat([own, common[aw | ss]]).sort_index()


def stacked(parts: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """One table from each region's."""
    named = [frame.assign(region=region) for region, frame in parts.items()]
    table = pd.concat([frame for frame in named if len(frame)] or named[:1], ignore_index=True)
    return table[["region", *table.columns.drop("region")]]
