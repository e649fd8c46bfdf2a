"""Cells turned into the kind of value that their column holds.

Plain numbers are cast in bulk. Anything else is parsed once for each distinct spelling.
"""

import math
import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cra_mpe.errors import suggestion
from cra_mpe.files.tables.cells import BLANKS, SPREADSHEET_ERROR, BadCells, Cells, cell_text
from cra_mpe.files.tables.column import Column, name_key
from cra_mpe.files.tables.dates import ISO_DATE, MONTHS, all_in_short_figures, date_order, parse_date
from cra_mpe.files.tables.header import Match
from cra_mpe.files.tables.numbers import parse_number
from cra_mpe.files.tables.remarks import remark
from cra_mpe.files.text import shown

_SEASONS = {"1": 1, "aw": 1, "autumnwinter": 1, "2": 2, "ss": 2, "springsummer": 2}
_FLAGS = dict.fromkeys(("1", "true", "t", "yes", "y"), True) | dict.fromkeys(("0", "false", "f", "no", "n"), False)
_SPLIT_YEAR = re.compile(r"(\d{4})(?:\s*[-/_\u2010-\u2015\u2212]\s*(\d\d|\d{4}))?")
# The apostrophe that keeps a spreadsheet from taking text for a formula.
GUARDED = re.compile(r"'*\s*[=+\-@#]")


def convert(cells: Cells, match: Match, decimal: str, bad: BadCells) -> np.ndarray:
    """(row,) values of one column. Those noted in `bad` mean nothing."""
    column = match.column
    if column.kind in ("number", "integer", "share"):
        return _numbers(cells, match, decimal, bad)
    if column.kind == "date":
        return _dates(cells, match, bad)
    if column.kind == "text":
        return _each(cells, match, bad, _text, object)
    if column.kind == "choice":
        return _each(cells, match, bad, lambda text: _choice(text, column), object)
    if column.kind == "flag":
        flags = _one_of(_FLAGS, "is not true or false (or 1 or 0, yes or no)")
        return _each(cells, match, bad, flags, object if column.blanks else bool)
    parsers: dict[str, Callable[[str], Any]] = {
        "year": _year,
        "season": _one_of(_SEASONS, "is not a season; expected AW or 1, SS or 2"),
        "month": _one_of(MONTHS, "is not a month; expected 1 to 12, or its name"),
    }
    values = _each(cells, match, bad, parsers[column.kind], float)
    _check_range(cells, match, values, bad)
    return values if column.blanks else np.where(bad.rows, 0, values).astype(np.int64)


def _each(cells: Cells, match: Match, bad: BadCells, parse: Callable[[str], Any], dtype: Any) -> np.ndarray:
    """Apply `parse`, whose `ValueError` says what is wrong with a cell, to each distinct cell."""
    column = match.column
    encoded = cells.columns[match.position].dictionary_encode()
    codes = encoded.indices.to_numpy()
    words = {name_key(choice) for choice in column.choices}
    parsed: list[Any] = []
    problems: dict[int, str] = {}
    for code, value in enumerate(encoded.dictionary.to_pylist()):
        text = cell_text(value)
        if column.kind == "text":
            blank = not text or (column.blanks and text in ("NA", "#N/A"))
        else:
            blank = text.lower() in BLANKS and text.lower() not in words
        try:
            if blank and not column.blanks:
                raise ValueError("stands where a value is needed")
            if _whole(text) in column.refusals:
                raise ValueError(column.refusals[_whole(text)])
            parsed.append(None if blank else parse(text))
        except ValueError as problem:
            problems[code] = str(problem)
            parsed.append(None)
    if problems:
        bad.add(np.isin(codes, list(problems)), lambda row: problems[codes[row]])
    return np.array(parsed, dtype=dtype)[codes]


def _numbers(cells: Cells, match: Match, decimal: str, bad: BadCells) -> np.ndarray:
    column = match.column

    def parse(text: str) -> float:
        number = parse_number(text + "%" * (match.percent and "%" not in text), decimal if is_text else ".")
        if number is None or not math.isfinite(number[0]):
            raise ValueError("is not a finite number" if number else _not_a_number(text, column))
        if number[1] and column.kind != "share":
            raise ValueError("is a percentage; expected a plain number")
        return number[0]

    raw = cells.columns[match.position]
    is_text = pa.types.is_string(raw.type)
    values = None if match.percent else _cast(raw, decimal if is_text else ".")
    if values is None or not (np.isfinite(values) | (np.isnan(values) & column.blanks)).all():
        values = _each(cells, match, bad, parse, float)
    _check_range(cells, match, values, bad)
    if column.kind != "integer":
        return values
    broken = (values % 1 > 0) | (np.abs(values) > 2**53)
    bad.add(broken, lambda _: "is not a whole number")
    return values if column.blanks else np.where(bad.rows, 0, values).astype(np.int64)


def _cast(raw: Any, decimal: str) -> np.ndarray | None:
    if pa.types.is_string(raw.type):
        if decimal == ",":
            if pc.any(pc.match_substring(raw, ".")).as_py():
                return None
            raw = pc.replace_substring(raw, ",", ".")
        raw = pc.if_else(pc.is_in(raw, pa.array(["", "NA"])), "nan", raw)
    try:
        return np.array(raw.cast(pa.float64()))
    except pa.ArrowInvalid:
        return None


def _check_range(cells: Cells, match: Match, values: np.ndarray, bad: BadCells) -> None:
    column = match.column
    low, high = (0.0, 1.0) if column.kind == "share" else (-math.inf, math.inf)
    low = low if column.minimum is None else column.minimum
    high = high if column.maximum is None else column.maximum
    bad.add((values < low) | (values > high), lambda row: _out_of_range(cells, match, row, values[row], low, high))


def _out_of_range(cells: Cells, match: Match, row: int, value: float, low: float, high: float) -> str:
    if math.isinf(high):
        problem = "must be above 0" if 0 < low <= 1e-9 else f"must be at least {low:g}"
    else:
        problem = f"must be at most {high:g}" if math.isinf(low) else f"must be from {low:g} to {high:g}"
    as_percent = match.percent or "%" in cell_text(cells.columns[match.position][int(row)].as_py())
    if match.column.kind == "share" and not as_percent and low <= value / 100 <= high:
        problem += f"; for {value:g} percent write {value / 100:g} or {value:g}%"
    return problem


def _whole(text: str) -> str:
    return re.sub(r"^(\d+)[.,]0{1,2}$|^(\d+)\.0+$", r"\1\2", text.removeprefix("'"))


def _one_of(spellings: Mapping[str, Any], problem: str) -> Callable[[str], Any]:
    def parse(text: str) -> Any:
        text = _whole(text)
        key = text if any(letter.isdigit() for letter in text) else name_key(text)
        if key not in spellings:
            raise ValueError(problem)
        return spellings[key]

    return parse


def _year(text: str) -> int:
    found = _SPLIT_YEAR.fullmatch(_whole(text))
    if ISO_DATE.fullmatch(text) or re.fullmatch(r"[A-Za-z]{3}-\d\d", text):
        raise ValueError("is a date, not a year; a spreadsheet turns 2001-02 into one, so type 2001")
    if not found or not 1800 <= int(found[1]) <= 2400:
        raise ValueError("is not a year; expected 2013, 2013-14 or 2013/14")
    year = int(found[1])
    if found[2] and not str(year + 1).endswith(found[2]):
        raise ValueError(f"is not one fishing year; expected {year}-{(year + 1) % 100:02}")
    return year


def _text(text: str) -> str:
    if re.match(SPREADSHEET_ERROR, text):
        raise ValueError("is a spreadsheet's error; mend the cell or its formula")
    return text[1:] if text.startswith("'") and GUARDED.match(text) else text


def _choice(text: str, column: Column) -> str:
    choices = column.choices
    spellings = dict(choices) if isinstance(choices, Mapping) else {choice: choice for choice in choices}
    values = list(dict.fromkeys(spellings.values()))
    for spelling, value in (*spellings.items(), *zip(values, values, strict=True)):
        if _whole(text) == spelling or (name_key(text) == name_key(spelling) and not spelling.isdigit()):
            return value
    raise ValueError(f"is not known; {suggestion(text.lower(), values)}")


def _dates(cells: Cells, match: Match, bad: BadCells) -> np.ndarray:
    texts = [cell_text(value) for value in cells.columns[match.position].unique().to_pylist()]
    order = date_order(texts)
    dates = _each(cells, match, bad, lambda text: parse_date(text, order), "datetime64[s]")
    if not bad.faults and (text := all_in_short_figures(texts)):
        remark(f"{cells.place}: the dates have two-digit years, so {shown(text)} is read as {parse_date(text, order)}")
    return dates


def _not_a_number(text: str, column: Column) -> str:
    split = _SPLIT_YEAR.fullmatch(text)
    if split and "offset_year" in column.aliases:
        year = int(split[1])
        return (
            "could be either of two offset years, so one number is needed: the year of its September. "
            f"Write {year + 1} for October {year} to September {year + 1}, or {year} for an index that ends "
            f"within the fishing year {text}, or a biomass at its start"
        )
    return "is not a finite number" if "inf" in text.lower() else "is not a number"
