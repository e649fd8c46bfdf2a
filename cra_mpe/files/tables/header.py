"""Which of a table's headings is which column."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Literal

from cra_mpe.errors import FaultsError, InputError, noting
from cra_mpe.files.tables.cells import Cells
from cra_mpe.files.tables.column import Column, name_key, split_unit
from cra_mpe.files.tables.remarks import remark, some
from cra_mpe.files.tables.wide import reshaping
from cra_mpe.files.text import shown

Others = Literal["refuse", "ignore", "numbers"]

# What R and pandas call a column of row names once it has been read and saved again.
_ROW_NAMES = re.compile(r"|X|\.\.\.1|Unnamed: 0|row\.?names?")
_NOTES = re.compile(r"(note|comment|remark)s?")
_UNIT_SPELLINGS = {"tonnes": "t", "tonne": "t", "kgperpotlift": "kgpotlift", "kgpot": "kgpotlift", "kgperday": "kgday"}


@dataclass(frozen=True)
class Match:
    """A column, where it is in the file, and whether its heading says that it is in percent."""

    column: Column
    position: int
    percent: bool = False


def columns_by_key(columns: Sequence[Column]) -> dict[str, Column]:
    """Each column under the `name_key` of its name and of every alias."""
    aliases = {name_key(alias): column for column in columns for alias in column.aliases}
    return aliases | {name_key(column.name): column for column in columns}


def column_for(heading: str, known: dict[str, Column]) -> tuple[Column | None, str]:
    """The column that a heading names, if any, and the unit that it states."""
    name, unit = split_unit(heading)
    if unit != "%" and name_key(heading) in known:
        return known[name_key(heading)], ""
    return known.get(name_key(name)), unit


def match_header(cells: Cells, columns: Sequence[Column], others: Others) -> list[Match]:
    """The listed columns that are present, in the listed order, then any others that are kept."""
    if others not in ("refuse", "ignore", "numbers"):
        raise ValueError(f"others must be 'refuse', 'ignore' or 'numbers', not {others!r}")
    known = columns_by_key(columns)
    found: dict[str, Match] = {}
    unknown: list[tuple[int, str]] = []
    faults: list[str] = []
    for position, heading in enumerate(cells.header):
        column, unit = column_for(heading, known)
        if column is None:
            if not (_NOTES.fullmatch(name_key(heading)) or (position == 0 and _ROW_NAMES.fullmatch(heading))):
                unknown.append((position, heading))
        elif column.name in found:
            first = cells.header[found[column.name].position]
            faults.append(
                f"{cells.place}: columns {shown(first)} and {shown(heading)} both give {column.name}; keep one"
            )
        else:
            found[column.name] = Match(column, position)
            with noting(faults):
                found[column.name] = Match(column, position, _is_percent(cells.place, heading, unit, column))

    absent = {key: column for key, column in known.items() if column.name not in found}
    missing = [column.name for column in columns if column.required and column.name not in found]
    lacking = [column for column in columns if column.name not in found]
    if (missing or others == "refuse") and (advice := reshaping([name for _, name in unknown], lacking, columns)):
        raise FaultsError(f"{cells.place}: {advice}")
    for position, heading in list(unknown):
        meant = _near_miss(heading, absent)
        if others == "refuse":
            meant = meant or _near_miss(heading, known, 0.9) or _cut_or_padded(heading, absent)
        if meant and (others == "refuse" or not meant.required or [meant.name] == missing[:1]):
            faults.append(f"{cells.place}: unknown column {shown(heading)}; did you mean '{meant.name}'?")
            unknown.remove((position, heading))
            missing = [name for name in missing if name != meant.name]
    if missing:
        spare = f"; it has {some([shown(heading) for _, heading in unknown])}" if unknown else ""
        faults.append(f"{cells.place}: missing column{'s' * (len(missing) > 1)} {some(missing)}{spare}")

    matches = [found[column.name] for column in columns if column.name in found]
    unused = []
    for position, heading in unknown if others != "ignore" and not missing else ():
        if not heading:
            faults.append(f"{cells.place}: column {position + 1} has values but no heading")
        elif others == "refuse":
            unused.append(shown(heading))
        elif cells.header.count(heading) > 1:
            faults.append(f"{cells.place}: two columns are called {shown(heading)}; keep one")
        else:
            matches.append(Match(Column(heading, blanks=True), position))
    if faults:
        raise FaultsError(faults[0], faults)
    if unused:
        subject = f"columns {some(unused)} are" if len(unused) > 1 else f"column {unused[0]} is"
        remark(f"{cells.place}: the {subject} not used")
    return matches


def _is_percent(place: str, heading: str, unit: str, column: Column) -> bool:
    if column.kind == "share" and unit.lower() in ("%", "percent"):
        return True
    stated, wanted = (_UNIT_SPELLINGS.get(name_key(text), name_key(text)) for text in (unit, column.unit))
    if unit and column.kind in ("number", "integer", "share") and (stated != wanted or not wanted):
        advice = f"give it in {column.unit}" if column.unit else "check its unit, and leave that out of the heading"
        raise InputError(f"{place}: column {shown(heading)} is marked as {shown(unit)}; {advice}")
    return False


def _near_miss(heading: str, absent: dict[str, Column], likeness: float = 0.8) -> Column | None:
    """The absent column that a heading misspells. Names that differ in a number are different names."""
    key = name_key(split_unit(heading)[0])
    digits = re.findall(r"\d+", key)
    candidates = [other for other in absent if re.findall(r"\d+", other) == digits]
    nearest = get_close_matches(key, candidates, n=1, cutoff=likeness)
    return absent[nearest[0]] if nearest else None


def _cut_or_padded(heading: str, absent: dict[str, Column]) -> Column | None:
    """The absent column that a heading shortens, as `latent` does, or adds to, as `max change allowed` does."""
    key = name_key(split_unit(heading)[0])
    for other, column in absent.items():
        if (len(key) >= 4 and other.startswith(key)) or (len(other) >= 7 and other in key):
            return column
    return None
