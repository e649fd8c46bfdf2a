"""Advice for a table that has a column for each season, year or class, where a row for each is wanted."""

import re
from collections.abc import Sequence

from cra_mpe.files.tables.column import Column, name_key
from cra_mpe.files.tables.remarks import some

_SEASON = r"\b(aw|ss|autumn|spring)\b|^(season|period) ?[12]$"
_MONTH = r"\b(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\b"
_YEAR = r"^([a-z]+ ?)?(19|20)\d\d( \d\d| \d{4})?$"  # R makes 2013-14 into X2013.14
_SIZE = r"^([a-z]{1,4} ?)?\d{2,3}( \d{1,3})?( ?mm)?$"


def reshaping(headings: Sequence[str], absent: Sequence[Column], columns: Sequence[Column]) -> str:
    """What to do if these unknown headings are the values of an absent column; otherwise nothing."""
    words = {heading: re.sub(r"[\W_]+", " ", heading.lower()).strip() for heading in headings}
    for column in absent:
        pattern, least = _values_of(column)
        spread = [heading for heading, plain in words.items() if pattern and re.search(pattern, plain)]
        # Data under no header at all would have a year or two among other figures.
        if len(spread) >= least and (least == 2 or len(spread) > len(headings) / 2):
            wanted = [each.name for each in columns if each.required or each is column]
            return (
                f"it has a column for each {column.name} ({some(spread, 4)}); reshape it to a row for each, "
                f"with the columns {some(wanted)} (in R, tidyr::pivot_longer; in Excel, Power Query's Unpivot Columns)"
            )
    return ""


def _values_of(column: Column) -> tuple[str, int]:
    """A pattern for headings that are this column's values, and how many of them show a wide table."""
    if column.kind == "season":
        return _SEASON, 2
    if column.kind == "month":
        return _MONTH, 3
    if column.name == "year":
        return _YEAR, 3
    if column.name == "size":
        return _SIZE, 5
    choices = {*column.choices, *(column.choices.values() if isinstance(column.choices, dict) else ())}
    names = sorted(name_key(choice) for choice in choices if len(choice) > 2)
    return (rf"\b({'|'.join(names)})s?\b" if names else ""), 2
