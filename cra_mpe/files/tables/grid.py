"""Where the table is in a grid of text: its header, and which rows and columns below hold data."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from cra_mpe.errors import InputError
from cra_mpe.files.tables.asides import comments, notes_below, repeated_headers
from cra_mpe.files.tables.cells import Cells
from cra_mpe.files.tables.column import Column
from cra_mpe.files.tables.header import column_for

_NUMBER = re.compile(r"\s*[-+]?[\d.,]*\d([eE][-+]?\d+)?\s*")
_PADDING = " \t\n\u00a0\u2009\u200b\u200e\u200f\u202f\u2060\u3000"


@dataclass(frozen=True)
class Heading:
    """The header row: its place from 0, its cells, how many known columns it names, and the rows above."""

    index: int
    names: list[str]
    score: int
    above: list[list[str]]


def find_heading(rows: Iterable[list[str]], known: dict[str, Column]) -> Heading | None:
    """The first row that names the most known columns; failing that, the first of the widest."""
    seen: list[list[str]] = []
    best = None
    best_rank = (-1, 0)
    rows_of_data = 0
    for row in rows:
        names = [cell.strip(_PADDING) for cell in row]
        filled = [name for name in names if name]
        if filled:
            words = [name for name in filled if not _NUMBER.fullmatch(name)]
            score = len({column.name for name in words if (column := column_for(name, known)[0])})
            comment = filled[0].startswith("#")
            rank = (score, 1 - comment if score else 0 if comment else len(filled))
            if rank > best_rank:
                best = Heading(len(seen), names, score, list(seen))
                best_rank = rank
            rows_of_data += not comment and len(words) < len(filled)
            if rows_of_data > 20:
                break
        seen.append(names)
    return best


def padded_columns(rows: Sequence[Sequence[str]], width: int) -> list[Any]:
    """At least `width` columns of text, short rows filled out with empty cells."""
    columns = [pa.array(column, pa.string()) for column in zip_longest(*rows, fillvalue="")]
    return columns + [pa.array([""] * len(rows), pa.string())] * (width - len(columns))


def body_cells(
    place: str,
    heading: Heading,
    columns: list[Any],
    widths: list[int] | None,
    known: dict[str, Column],
    *,
    quoted: bool = False,
) -> Cells:
    """The cells below a header, without empty rows, comments, notes and empty unnamed columns.

    `widths` gives the number of cells in each row of a text file whose rows may be uneven, and
    `quoted` says that its first cell is in quotes.
    """
    header = list(heading.names)
    named = max(position for position, name in enumerate(header) if name) + 1
    _refuse_data_above(place, heading)
    columns = [pc.utf8_trim(column, _PADDING) for column in columns]
    filled = np.array([np.array(pc.not_equal(column, "")) for column in columns], dtype=bool)
    numbers = np.arange(filled.shape[1]) + heading.index + 2

    # A table need not start in a sheet's first column.
    start = next(position for position, name in enumerate(header) if name or filled[position].any())
    first = column_for(header[start], known)[0]
    whole = np.ones(len(numbers), bool) if widths is None else np.array(widths) >= named
    full = whole & filled[start + 1 :].any(axis=0)
    holds_names = first is None or first.kind == "text"
    keep = filled.any(axis=0) & ~repeated_headers(header, columns)
    keep &= ~comments(place, columns[start], full & keep, numbers, holds_names=holds_names)
    if not header[start]:
        under_first = next(column for name, column in zip(header, columns, strict=False) if name)
        keep &= filled[start] | ~comments(place, under_first, full, numbers, holds_names=False)
    keep &= ~notes_below(place, columns, keep, numbers, sum(map(bool, header)))
    if not keep.all():
        columns = [column.filter(keep) for column in columns]
        filled = filled[:, keep]
        numbers = numbers[keep]

    if widths is not None and len(numbers):
        counts = np.array(widths)[keep]
        if (counts == len(header) + 1).all() and filled[len(header)].any() and _are_row_names(columns[0], quoted):
            header, named = ["", *header], named + 1  # R's write.table gives row names no heading
        uneven = (counts < named) | filled[len(header) :].any(axis=0)
        if uneven.any():
            row = int(uneven.argmax())
            cause = (
                "is it cut short? If it is a note, start it with #"
                if counts[row] < named
                else "is there a stray separator, or a comma inside a number?"
            )
            raise InputError(
                f"{place}, row {numbers[row]}: {counts[row]} cell{'s' * int(counts[row] > 1)}, "
                f"but the header has {named}; {cause}"
            )
    header += [""] * (len(columns) - len(header))
    used = [position for position, name in enumerate(header) if name or filled[position].any()]
    return Cells(
        place,
        [re.sub(r"^'(?='*\s*[=+\-@])", "", header[position]) for position in used],
        [columns[position] for position in used],
        pd.Index(numbers),
        preamble=tuple(" ".join(row) for row in heading.above),
    )


def _are_row_names(column: Any, quoted: bool) -> bool:
    names = column.to_pylist()
    return (quoted and len(set(names)) == len(names)) or names == [str(n + 1) for n in range(len(names))]


def _refuse_data_above(place: str, heading: Heading) -> None:
    """A sort can move the header down among the rows, which must not then pass for a title."""
    width = sum(map(bool, heading.names))
    for number, row in enumerate(heading.above if heading.score else (), 1):
        filled = [cell for cell in row if cell]
        figures = sum(bool(_NUMBER.fullmatch(cell)) for cell in filled)
        if len(filled) > width / 2 and figures >= len(filled) / 2 and not filled[0].startswith("#"):
            raise InputError(
                f"{place}, row {number}: there are data above the header, which is in row {heading.index + 1}"
            )
