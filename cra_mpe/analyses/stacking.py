"""One table from several files, sheets or frames. Its index is each row's place and number."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

import pandas as pd
import pyarrow as pa

from cra_mpe.analyses.headings import Headings
from cra_mpe.errors import FaultsError, InputError
from cra_mpe.files.tables import Cells, Column, converted, frame_cells, load_cells
from cra_mpe.files.tables.header import column_for, columns_by_key
from cra_mpe.files.tables.remarks import remark, some
from cra_mpe.files.tables.sources import SeveralSheetsError, load_sheets
from stock_assessment.analyses.fishing_year import fishing_year_of

Source: TypeAlias = Path | pd.DataFrame
ALL_SHEETS = "all"
_YEAR_IN_NAME = re.compile(r"(?<!\d)((?:19|20)\d\d)(?:[-_/ ](?:19|20)?\d\d)?(?!\d)")


def read_stacked(
    sources: Sequence[Source],
    columns: Sequence[Column],
    label: str,
    headings: Headings,
    sheets: Sequence[str],
    needed: Sequence[str],
) -> pd.DataFrame:
    """Every source's rows, in order. Where there is a date, it gives the year and month.

    `label` names a frame. Blanks are let through in the `needed` columns, for the caller to drop.
    """
    columns = [replace(each, blanks=True) if each.name in needed else each for each in columns]
    parts = list(_parts(sources, columns, label, headings, sheets))
    tables = {}
    years = {}
    for name, cells in parts:
        cells = headings.renamed(cells, columns)
        if (sheets or len(parts) > 1) and (year := _year_from(name, cells, columns)):
            years[name] = year
            cells = _with_year(cells, year)
        table = _converted(cells, columns, headings)
        if table.empty and len(parts) == 1:
            raise InputError(f"{cells.place}: the table has no rows")
        if table.empty:
            remark(f"{cells.place}: the table has no rows")
        tables[cells.place] = _dated(table, columns, cells.place)
    if years:
        taken = some((f"{year} from '{name}'" for name, year in years.items()), 3)
        remark(f"with no column year, the fishing year (from April) is taken from the name: {taken}")
    if all(table.empty for table in tables.values()):
        raise InputError(f"{some(tables)}: the tables have no rows")
    return pd.concat(_alike({place: table for place, table in tables.items() if len(table)}, columns, needed))


def _parts(
    sources: Sequence[Source], columns: Sequence[Column], label: str, headings: Headings, sheets: Sequence[str]
) -> Iterator[tuple[str, Cells]]:
    """The cells of each part, under its sheet's or its file's name."""
    # A sheet's name may give the year.
    sought = [replace(each, required=each.required and each.name != "year") for each in headings.sought(columns)]
    for number, source in enumerate(sources, 1):
        if not isinstance(source, Path):
            yield (
                "",
                frame_cells(source, f"frame {number} given as {label}" if len(sources) > 1 else frame_place(label)),
            )
        elif sheets:
            found = load_sheets(source, sought, None if list(sheets) == [ALL_SHEETS] else sheets)
            if "" in found and list(sheets) != [ALL_SHEETS]:
                raise InputError(f"{source}: --sheet names a sheet, but this is not a workbook")
            for sheet, cells in found.items():
                yield (sheet if _YEAR_IN_NAME.search(sheet) else source.stem), cells
        else:
            try:
                yield source.stem, load_cells(source, headings.sought(columns))
            except SeveralSheetsError as error:
                advice = "give --sheet all to stack them" + ", or --sheet NAME for each one to read" * (label == "file")
                raise InputError(f"{str(error).partition('; keep one')[0]}; {advice}") from None


def frame_place(label: str) -> str:
    """What to call a frame in a message."""
    return f"the frame given as {label}"


def _year_from(name: str, cells: Cells, columns: Sequence[Column]) -> str | None:
    """The year in a part's name, if its rows need one and have none."""
    known = columns_by_key(columns)
    present = {column.name for heading in cells.header if (column := column_for(heading, known)[0])}
    years = _YEAR_IN_NAME.findall(name)
    return years[0] if "year" in known and not present & {"year", "date"} and len(years) == 1 else None


def _with_year(cells: Cells, year: str) -> Cells:
    return replace(
        cells,
        header=[*cells.header, "year"],
        own_headings=(*cells.own_headings, "year"),
        columns=[*cells.columns, pa.array([year] * len(cells.rows), pa.string())],
    )


def _converted(cells: Cells, columns: Sequence[Column], headings: Headings) -> pd.DataFrame:
    try:
        return converted(cells, columns, "ignore")  # database extracts have many more columns than an analysis needs
    except FaultsError as error:
        missing = re.search(r": missing columns? (\w+)|did you mean '(\w+)'\?$", str(error))
        if not missing or ", row " in str(error).removeprefix(cells.place):
            raise
        name = missing[1] or missing[2]
        headings.check_found({name} & set(headings.unfound()))
        raise InputError(
            f"{str(error).removesuffix('?')}{'?' if missing[2] else '.'} {_mapping_advice(name)}"
        ) from None


def _mapping_advice(name: str) -> str:
    return f'To say which column is {name}, give --column "{name}=HEADING"'


def _dated(table: pd.DataFrame, columns: Sequence[Column], place: str) -> pd.DataFrame:
    if not {"date", "year", "month"} <= {column.name for column in columns}:
        return table
    if "date" in table:
        return table.assign(year=fishing_year_of(table["date"]), month=table["date"].dt.month)
    if "year" not in table or "month" not in table:
        raise InputError(
            f"{place}: expected a column date, or both year (the fishing year) and month. {_mapping_advice('date')}"
        )
    return table


def _alike(
    tables: dict[str, pd.DataFrame], columns: Sequence[Column], needed: Sequence[str]
) -> dict[str, pd.DataFrame]:
    """Refuse a column that only some parts have, unless it may be blank. A date has served its purpose."""
    for column in columns:
        having = [place for place, table in tables.items() if column.name in table]
        lacking = [place for place in tables if place not in having]
        if not (having and lacking):
            continue
        if column.name == "date":
            tables = {place: table.drop(columns="date", errors="ignore") for place, table in tables.items()}
        elif column.blanks and column.name not in needed:
            remark(f"{some(lacking, 3)}: there is no column {column.name}, as in {having[0]}, so it is taken as blank")
        else:
            raise InputError(
                f"{lacking[0]}: there is no column {column.name}, as in {having[0]}. {_mapping_advice(column.name)}"
            )
    return tables
