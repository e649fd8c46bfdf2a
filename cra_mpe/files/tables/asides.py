"""The rows below a header that are no data: comments, notes under the table, and the header over again."""

import re
from typing import Any

import numpy as np
import pyarrow.compute as pc

from cra_mpe.files.tables.cells import SPREADSHEET_ERROR, is_words
from cra_mpe.files.tables.remarks import remark, rows_named
from cra_mpe.files.text import shown

_SENTENCE = 3  # words
_LABELLED = re.compile(r"(data |foot)?(sources?|notes?|n\.?b\.?)\s*:", re.IGNORECASE)


def _matching(column: Any, pattern: str) -> np.ndarray:
    return np.array(pc.match_substring_regex(column, pattern), dtype=bool)


def comments(place: str, first: Any, full: np.ndarray, numbers: np.ndarray, *, holds_names: bool) -> np.ndarray:
    """(row,) whether the `first` column starts with #. `full` marks the rows that have other cells, as data do.

    Among names, #1 is a name. Among numbers it is a 1 that was commented out.
    """
    marked = _matching(first, "^#")
    if not marked.any():
        return marked
    marked &= ~_matching(first, SPREADSHEET_ERROR)
    if not holds_names:
        return marked
    unmarked = full & ~marked
    named = marked & full & _matching(first, r"^#\d") & ~(unmarked & _matching(first, r"^\d")).any()
    if named.any() and unmarked.any():
        remark(
            f"{place}, {rows_named(numbers[named])}: read as data, since # before a figure may be part of a name; "
            "to skip a row, put a space after the #"
        )
    if (skipped := marked & full & ~named).any():
        remark(f"{place}, {rows_named(numbers[skipped])}: skipped, since # starts a comment")
    return marked & ~named


def repeated_headers(header: list[str], columns: list[Any]) -> np.ndarray:
    """(row,) whether it is the header again, as where files were joined."""
    same = np.full(len(columns[0]), sum(map(bool, header)) > 1)
    for name, column in zip(header, columns, strict=False):
        if not same.any():
            break
        same &= np.array(pc.equal(column, name), dtype=bool)
    return same


def notes_below(place: str, columns: list[Any], kept: np.ndarray, numbers: np.ndarray, width: int) -> np.ndarray:
    """(row,) whether it is one of the `kept` rows at the end that are in words. `width` counts the headings."""
    notes = np.zeros(len(kept), bool)
    rows = np.flatnonzero(kept)
    texts: list[str] = []
    count = 0
    for position in range(len(rows) - 1, 0, -1) if width > 1 else ():
        cells = [text for column in columns if (text := column[int(rows[position])].as_py())]
        labelled = bool(_LABELLED.match(cells[0]))
        if not labelled and (len(cells) == width or not all(map(is_words, cells))):
            break
        texts.append(" ".join(cells))
        # Anything less than a sentence could be a row that lacks its figures, unless a gap or a label sets it apart.
        sentence = len(cells) == 1 and len(cells[0].split()) >= _SENTENCE
        after_gap = rows[position] - rows[position - 1] > 1
        if labelled or after_gap or (sentence and count == len(texts) - 1):
            count = len(texts)
    if count:
        notes[rows[-count:]] = True
        remark(f"{place}, {rows_named(numbers[notes])}: skipped as a note below the table: {shown(texts[count - 1])}")
    return notes
