"""A table as it was found: a header, and cells whose meaning is not yet known."""

import datetime
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from cra_mpe.errors import ROWS_SHOWN, InputError, capped
from cra_mpe.files.text import shown

BLANKS = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", "<na>", "nat"})
SPREADSHEET_ERROR = (
    r"^(#(N/A|NAME\?|GETTING_DATA|#+)|Err:\d{3}"
    r"|#(REF|DIV/0|VALUE|NUM|NULL|SPILL|CALC|FIELD|BLOCKED|CONNECT|BUSY|UNKNOWN|EXTERNAL|PYTHON|ERROR)!)$"
)


@dataclass(frozen=True)
class Cells:
    """`columns` holds an Arrow array for each heading: trimmed text, or floats with NaN for blanks."""

    place: str
    header: list[str]
    columns: list[Any]
    rows: pd.Index
    preamble: tuple[str, ...] = ()  # the lines above the header
    delimiter: str = ""
    own_headings: tuple[str, ...] = ()  # as the user wrote them, where `header` has been changed

    def error(self, position: int, row: int, problem: str) -> InputError:
        """The error for one cell, both counted from 0. `problem` follows the cell's content."""
        text = cell_text(self.columns[position][int(row)].as_py())
        heading = " ".join((self.own_headings or self.header)[position].split())
        content = shown(text) if text else "an empty cell"
        filled = [each for column in self.columns if (each := cell_text(column[int(row)].as_py()))]
        if len(self.columns) > 2 and len(filled) == 1 and is_words(filled[0]):
            problem += f"; if the row is a note ({shown(filled[0])}), start it with # or delete it"
        return InputError(f"{self.place}, row {self.rows[row]}, column {heading}: {content} {problem}")


class BadCells:
    """The cells of one column that cannot be used. Each is reported once, for the first fault found in it."""

    def __init__(self, cells: Cells, position: int) -> None:
        self._cells = cells
        self._position = position
        self.rows = np.zeros(len(cells.rows), bool)
        self.first = ""
        self.faults: list[str] = []

    def add(self, bad: np.ndarray, problem: Callable[[int], str]) -> None:
        """Note the (row,) cells with one kind of fault. `problem` words it for a row, counted from 0."""
        rows = np.flatnonzero(bad & ~self.rows)
        if len(rows):
            messages = [str(self._cells.error(self._position, row, problem(row))) for row in rows[:ROWS_SHOWN]]
            self.first = self.first or messages[0]
            self.faults += capped(messages, len(rows))
            self.rows |= bad


def is_words(text: str) -> bool:
    """Whether a cell could be part of a note: it has a word, and is no date, blank or spreadsheet's error."""
    is_value = text.lower() in BLANKS or re.match(rf"{SPREADSHEET_ERROR}|\d+[-/ ]\w{{3}}([-/ ]\d*)?$", text)
    return bool(re.search(r"[^\W\d_]{2}", text)) and not is_value


def cell_text(value: object) -> str:
    """A typed cell, as it would be written in a text file."""
    if isinstance(value, str):
        return value.strip()
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, float | np.floating):
        return "" if np.isnan(value) else repr(float(value)).removesuffix(".0")
    if isinstance(value, datetime.datetime):
        return value.date().isoformat()
    return str(value)


def frame_cells(frame: pd.DataFrame, place: object) -> Cells:
    """The cells of a frame."""
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"{place}: expected a pandas DataFrame, not {type(frame).__name__}")
    columns = []
    for _, series in frame.items():
        if series.dtype.kind in "iuf":
            columns.append(pa.array(series.to_numpy(dtype=float, na_value=np.nan)))
        else:
            columns.append(pa.array([cell_text(value) for value in series.tolist()], pa.string()))
    return Cells(str(place), [str(name).strip() for name in frame.columns], columns, frame.index)
