"""The user's own headings for an analysis's columns."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from cra_mpe.errors import InputError, suggestion
from cra_mpe.files.tables import Cells, Column, name_key
from cra_mpe.files.tables.column import split_unit
from cra_mpe.files.tables.header import column_for, columns_by_key
from cra_mpe.files.tables.remarks import some
from cra_mpe.files.text import shown

# In a heading of the user's own, any other words in brackets are part of its name: `Weight (green)`.
_UNITS = frozenset(
    {"kg", "g", "grams", "t", "tonne", "tonnes", "tons", "lb", "lbs", "mm", "cm", "m", "in", "inches", "%", "000s"}
)


class Headings:
    """For some of our columns, the headings that stand for them. Tables may differ, so there can be several."""

    def __init__(self, given: object, columns: Iterable[Column]) -> None:
        if not isinstance(given, Mapping):
            raise InputError(f"columns is {given!r}; expected our names with your headings: {{'catch': 'Weight'}}")
        known = columns_by_key(list(columns))
        self.theirs: dict[str, list[str]] = {}
        self._found: set[str] = set()
        self._seen: dict[str, None] = {}
        for ours, value in given.items():
            theirs = [str(heading) for heading in (value if isinstance(value, list | tuple) else [value])]
            column = known.get(name_key(str(ours)))
            if column is None:
                names = dict.fromkeys(each.name for each in known.values())
                reversed_ = len(theirs) == 1 and name_key(theirs[0]) in known
                advice = f'ours comes first: "{theirs[0]}={ours}"' if reversed_ else suggestion(str(ours), names)
                raise InputError(f"--column: this analysis has no column {shown(str(ours))}; {advice}")
            if not all(map(name_key, theirs)):
                raise InputError(f"--column: {ours} is given no heading")
            self.theirs.setdefault(column.name, []).extend(theirs)

    def sought(self, columns: Sequence[Column]) -> list[Column]:
        """The columns under these headings too, for finding a table's header."""
        return [replace(each, aliases=(*each.aliases, *self.theirs.get(each.name, ()))) for each in columns]

    def renamed(self, cells: Cells, columns: Sequence[Column]) -> Cells:
        """The cells under our names. A column that had one of those names gives way to the one that was chosen."""
        self._seen |= dict.fromkeys(filter(None, cells.header))
        chosen: dict[int, str] = {}
        for column in columns:
            for heading in self.theirs.get(column.name, ()):
                for position in _positions(cells.header, heading):
                    if chosen.setdefault(position, column.name) != column.name:
                        raise InputError(
                            f"--column: {shown(heading)} cannot be both {chosen[position]} and {column.name}"
                        )
                    self._found.add(heading)
        known = columns_by_key(columns)
        header = []
        for position, heading in enumerate(cells.header):
            rival = column_for(heading, known)[0]
            if position in chosen:
                unit = split_unit(heading)[1]
                header.append(chosen[position] + f" ({unit})" * (unit.lower() in _UNITS))
            else:
                header.append("" if rival and rival.name in chosen.values() else heading)
        return replace(cells, header=header, own_headings=tuple(cells.header))

    def check_found(self, names: Iterable[str]) -> None:
        """Refuse a heading for any of these columns that no table has had."""
        for name in names:
            for heading in self.theirs.get(name, ()):
                if heading not in self._found:
                    seen = some(map(shown, self._seen), 20)
                    raise InputError(f"--column: there is no heading {shown(heading)} for {name}; there are {seen}")

    def unfound(self) -> list[str]:
        """Our columns for which none of the headings given has been met."""
        return [name for name, theirs in self.theirs.items() if not self._found.intersection(theirs)]


def _positions(header: Sequence[str], heading: str) -> list[int]:
    """Where a heading is, whatever its case and punctuation, and with its unit or without."""
    key = name_key(heading)
    whole = [position for position, each in enumerate(header) if name_key(each) == key]
    return whole or [position for position, each in enumerate(header) if name_key(split_unit(each)[0]) == key]
