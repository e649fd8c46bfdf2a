"""Text, Excel and parquet files read into cells."""

import csv
import io
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq

from cra_mpe.errors import InputError
from cra_mpe.files.tables.cells import Cells, cell_text, frame_cells
from cra_mpe.files.tables.column import Column, name_key
from cra_mpe.files.tables.formulas import check_formulas
from cra_mpe.files.tables.grid import Heading, body_cells, find_heading, padded_columns
from cra_mpe.files.tables.header import column_for, columns_by_key
from cra_mpe.files.tables.remarks import remark, some
from cra_mpe.files.text import decode, read_bytes, shown

SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".parquet")
_ZIP = b"PK\x03\x04"
_DELIMITERS = (",", ";", "\t", "|", " ")
_Sheets = dict[str, list[list[str]]]
_BLOCK = 2**26  # bytes; each block of a wide file costs an array for every column
_WIDE = 1000  # columns
_HEADER_WITHIN = 200  # rows; CmdStan puts some fifty lines of settings first


class SeveralSheetsError(InputError):
    """More than one of a workbook's sheets has the columns."""


def load_cells(path: Path, columns: Sequence[Column]) -> Cells:
    """A file's cells, its format told by its content. `columns` serves to find the header."""
    data = read_bytes(path)
    known = columns_by_key(columns)
    if (data.startswith(b"PAR1") and (data.endswith(b"PAR1") or b"\0" in data)) or path.suffix.lower() == ".parquet":
        return _parquet_cells(data, path)
    if data.startswith(_ZIP):
        return _workbook_cells(data, path, known)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: an old or password-protected Excel file; save it as .xlsx or CSV")
    return _text_cells(decode(data, path), str(path), known)


def load_sheets(path: Path, columns: Sequence[Column], names: Sequence[str] | None) -> dict[str, Cells]:
    """The cells of the named sheets of a workbook, or with no names of each that has the columns, by name.

    A file that is no workbook is one sheet, with no name.
    """
    data = read_bytes(path)
    if not data.startswith(_ZIP):
        return {"": load_cells(path, columns)}
    known = columns_by_key(columns)
    sheets, headings = _headed_sheets(data, path, known)
    if names is None:
        lacking = {name: _lacking(heading, known) for name, heading in headings.items()}
        chosen = [name for name in headings if not lacking[name]] or _likeliest(headings, known)
        for name in (name for name in headings if name not in chosen):
            remark(f"{path}: the sheet {name} is not read, since it has no column {some(lacking[name])}")
    else:
        chosen = list(dict.fromkeys(_sheet_called(name, list(headings), path) for name in names))
    return {name: _sheet_cells(data, path, sheets, name, headings[name], known) for name in chosen}


def _lacking(heading: Heading, known: dict[str, Column]) -> list[str]:
    present = {column.name for name in heading.names if (column := column_for(name, known)[0])}
    return sorted({column.name for column in known.values() if column.required} - present)


def _sheet_called(name: str, sheets: list[str], path: Path) -> str:
    alike = [sheet for sheet in sheets if sheet == name] or [s for s in sheets if name_key(s) == name_key(name)]
    if len(alike) != 1:
        raise InputError(f"{path}: no visible sheet with a table is called {shown(name)}; it has {some(sheets, 30)}")
    return alike[0]


def _parquet_cells(data: bytes, path: Path) -> Cells:
    try:
        frame = pq.ParquetFile(pa.BufferReader(data)).read().to_pandas()
    except (pa.ArrowException, OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path}: cut short, damaged, or not a parquet file") from error
    if named := [name for name in frame.index.names if name is not None and name not in frame]:
        frame = frame.reset_index(named)
    return frame_cells(frame.set_axis(pd.RangeIndex(1, len(frame) + 1)), path)


def _sheets(data: bytes, path: Path) -> _Sheets:
    import openpyxl

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets = {}
            for sheet in book.worksheets:
                if sheet.sheet_state == "visible":
                    sheet.reset_dimensions()  # some programs record them wrongly
                    sheets[sheet.title] = [[_sheet_text(cell) for cell in row] for row in sheet.iter_rows()]
            return sheets
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
        raise InputError(f"{path}: cut short, damaged, or not an .xlsx workbook") from error


def _sheet_text(cell: Any) -> str:
    if isinstance(cell.value, float | int) and re.search(r'(?<!["\\])%', cell.number_format or ""):
        return f"{cell.value * 100:.15g}%"
    return cell_text(cell.value)


def _headed_sheets(data: bytes, path: Path, known: dict[str, Column]) -> tuple[_Sheets, dict[str, Heading]]:
    """The visible sheets, and the headers of those that are not empty."""
    sheets = _sheets(data, path)
    headings = {name: found for name, rows in sheets.items() if (found := find_heading(rows[:_HEADER_WITHIN], known))}
    if not headings:
        for name in sheets:
            check_formulas(data, name, f"{path}, sheet {name}")
        raise InputError(f"{path}: the workbook is empty")
    return sheets, headings


def _likeliest(headings: dict[str, Heading], known: dict[str, Column]) -> list[str]:
    required = len({column.name for column in known.values() if column.required})
    enough = min(max(heading.score for heading in headings.values()), max(required, 1))
    return [name for name, heading in headings.items() if heading.score >= enough]


def _workbook_cells(data: bytes, path: Path, known: dict[str, Column]) -> Cells:
    sheets, headings = _headed_sheets(data, path, known)
    names = _likeliest(headings, known)
    if len(names) > 1:
        named = [name for name in names if name_key(name) == name_key(path.stem)]
        if len(named) != 1:
            raise SeveralSheetsError(
                f"{path}: the sheets {', '.join(names)} could each be the table; keep one, or name one '{path.stem}'"
            )
        names = named
    return _sheet_cells(data, path, sheets, names[0], headings[names[0]], known)


def _sheet_cells(
    data: bytes, path: Path, sheets: _Sheets, name: str, heading: Heading, known: dict[str, Column]
) -> Cells:
    place = f"{path}, sheet {name}" if len(sheets) > 1 else str(path)
    check_formulas(data, name, place)
    body = sheets[name][heading.index + 1 :]
    return body_cells(place, heading, padded_columns(body, len(heading.names)), None, known)


def _records(lines: Iterable[str], delimiter: str, *, strict: bool = False) -> Iterator[list[str]]:
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _mended(lines: Iterable[str], delimiter: str) -> Iterator[str]:
    """Lines without a comment's stray quote, which would swallow what follows, or spaces after a quoted cell."""
    padding = re.compile(f'" +(?=[{delimiter.strip(" ")}\n]|$)')
    for line in lines:
        yield line.replace('"', "") if line.startswith("#") and line.count('"') % 2 else padding.sub('"', line)


def _body_rows(body: str, delimiter: str, place: str, first_row: int) -> list[list[str]]:
    for lines in (io.StringIO(body), _mended(io.StringIO(body), delimiter)):
        rows: list[list[str]] = []
        with suppress(csv.Error):
            rows.extend(_records(lines, delimiter, strict=True))
            return rows
    raise InputError(f"{place}, row {first_row + len(rows)}: a quotation mark is not closed, or is out of place")


def _text_cells(text: str, place: str, known: dict[str, Column]) -> Cells:
    top = list(islice(io.StringIO(text), _HEADER_WITHIN))
    headings: dict[str, Heading] = {}
    overlong = False
    for delimiter in _DELIMITERS:
        try:
            if heading := find_heading(_records(_mended(top, delimiter), delimiter), known):
                headings[delimiter] = heading
        except csv.Error:  # under the wrong separator, a long row is one cell, past the csv module's limit
            overlong = True
    if overlong and not any(heading.score or len(heading.names) > _WIDE for heading in headings.values()):
        raise InputError(f"{place}: not a table, or a quotation mark is never closed")
    if not headings:
        raise InputError(f"{place}: the file is empty")
    # Split at spaces, a title or a heading of several words can look like a header, so that comes last.
    delimiter = max(
        headings,
        key=lambda mark: (
            headings[mark].score * (0.5 if mark == " " else 1),
            mark != " " and len(headings[mark].names),
        ),
    )
    if max(heading.score for heading in headings.values()) == 0 and len(headings[delimiter].names) == 1:
        delimiter = " " if " " in headings else delimiter
    heading = headings[delimiter]

    stream = io.StringIO(text)
    for _ in islice(_records(_mended(stream, delimiter), delimiter), heading.index + 1):
        pass
    body = stream.read()
    columns = _plain_columns(body, delimiter, len(heading.names))
    widths = None
    if columns is None:
        rows = _body_rows(body, delimiter, place, heading.index + 2)
        columns = padded_columns(rows, len(heading.names))
        widths = [len(row) for row in rows]
    cells = body_cells(place, heading, columns, widths, known, quoted=body.lstrip().startswith('"'))
    return replace(cells, delimiter=delimiter)


def _plain_columns(body: str, delimiter: str, width: int) -> list[Any] | None:
    """The fast way, for rows as wide as the header whose quotes, if any, each enclose a simple cell."""
    if delimiter == " ":
        return None
    if '"' not in body and "#" in body:  # CmdStan's comments among the draws become empty rows
        empty = delimiter * (width - 1)
        body = re.sub(
            r"(?m)^#(?: .*)?$", lambda line: empty if line[0].count(delimiter) < len(empty) else line[0], body
        )
    names = [str(position) for position in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(body.encode()),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=_BLOCK),
            pyarrow.csv.ParseOptions(delimiter=delimiter, quote_char=False, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    columns = [column.combine_chunks() for column in table.columns]
    if '"' not in body:
        return columns
    if not all(pc.all(pc.match_substring_regex(column, '^("[^"]*"|[^"]*)$')).as_py() for column in columns):
        return None
    return [pc.utf8_trim(column, '"') for column in columns]
