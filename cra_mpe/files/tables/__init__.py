"""The one reader behind every table that users supply. docs/tables.md lists what it accepts."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from cra_mpe.errors import FaultsError
from cra_mpe.files.paths import user_path
from cra_mpe.files.tables.cells import BadCells, Cells, frame_cells
from cra_mpe.files.tables.column import Column, name_key
from cra_mpe.files.tables.header import Others, match_header
from cra_mpe.files.tables.numbers import decimal_mark
from cra_mpe.files.tables.remarks import remark
from cra_mpe.files.tables.slips import pasted_twice, repeated_blocks
from cra_mpe.files.tables.sources import SUFFIXES, load_cells
from cra_mpe.files.tables.values import convert

__all__ = [
    "SUFFIXES",
    "Cells",
    "CellsError",
    "Column",
    "check_cells",
    "check_frame",
    "converted",
    "frame_cells",
    "load_cells",
    "name_key",
    "read_table",
]


class CellsError(FaultsError):
    """Names a table's first bad cell. `frame` is the table for all that, and `bad` is true where it means nothing."""

    frame: pd.DataFrame
    bad: pd.DataFrame


def read_table(path: str | Path, columns: Sequence[Column], *, others: Others = "refuse") -> pd.DataFrame:
    """Read a text, Excel or parquet table. The index is the row number that a user sees in the file.

    `others` says what becomes of columns that are not listed: "refuse" those that are near a listed
    name and warn of the rest, "ignore" them, or "numbers" to keep them, after the listed ones, as
    numbers that may be blank. A table may have no rows.
    """
    return check_cells(load_cells(user_path(path), columns), columns, others=others)


def check_frame(
    frame: pd.DataFrame, columns: Sequence[Column], place: object, *, others: Others = "refuse"
) -> pd.DataFrame:
    """Check and convert a frame as `read_table` does a file. The index is kept, and names the rows."""
    return check_cells(frame_cells(frame, place), columns, others=others)


def check_cells(cells: Cells, columns: Sequence[Column], *, others: Others = "refuse") -> pd.DataFrame:
    """The second half of `read_table`, for a caller that must see the header first."""
    frame = converted(cells, columns, others)
    rows = frame.index
    spans = [(f"rows {rows[a]} to {rows[b]}", f"rows {rows[c]} to {rows[d]}") for a, b, c, d in repeated_blocks(frame)]
    if spans:
        remark(pasted_twice(cells.place, spans))
    return frame


def converted(cells: Cells, columns: Sequence[Column], others: Others) -> pd.DataFrame:
    """The cells' values, for a caller that joins several tables and so looks for repeated rows itself."""
    matches = match_header(cells, columns, others)
    numeric = [match.position for match in matches if match.column.kind in ("number", "integer", "share")]
    decimal = decimal_mark(cells, numeric)
    values = {}
    bad = {}
    for match in matches:
        name = match.column.name
        bad[name] = BadCells(cells, match.position)
        values[name] = convert(cells, match, decimal, bad[name])
    frame = pd.DataFrame(values, index=cells.rows)
    if faulty := [column for column in bad.values() if column.faults]:
        error = CellsError(faulty[0].first, [fault for column in faulty for fault in column.faults])
        error.frame = frame
        error.bad = pd.DataFrame({name: column.rows for name, column in bad.items()}, index=cells.rows)
        raise error
    return frame
