"""Checks on the rows of a stock's table, whose index is the row numbers that a user sees."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

import pandas as pd

from cra_mpe.errors import ROWS_SHOWN, FaultsError, InputError, capped
from cra_mpe.files.tables.remarks import remark
from cra_mpe.files.tables.slips import SLIP, slipped_points
from operating_model.settings import SEASONS, Years


def refuse(frame: pd.DataFrame, bad: pd.Series, place: object, problem: str) -> None:
    """Name the first bad row. `problem` is a format string over that row's values."""
    if bad.any():
        raise InputError(_message(frame, int(bad.to_numpy().argmax()), place, problem))


def _message(frame: pd.DataFrame, row: int, place: object, problem: str) -> str:
    values = {name: column.iloc[row] for name, column in frame.items()}
    return f"{place}, row {frame.index[row]}: {problem.format(**values)}"


@dataclass
class TableFaults:
    """One table's faults. A row is reported once, since its later faults may follow from the first.

    faulty: the rows reported so far.
    unplaced: those of them whose time is in doubt, and which may be the rows that seem to be missing.
    years_known, sizes_known: false where stock.toml's are themselves at fault, so that nothing is held against them.
    """

    place: object
    messages: list[str] = field(default_factory=list)
    faulty: set[int] = field(default_factory=set)
    unplaced: set[int] = field(default_factory=set)
    years_known: bool = True
    sizes_known: bool = True

    def add(self, problem: str) -> None:
        """Note a fault of the whole table."""
        self.messages.append(f"{self.place}: {problem}")

    def refuse(self, frame: pd.DataFrame, bad: pd.Series, problem: str) -> None:
        """Note the bad rows. `problem` is a format string over a row's values."""
        rows = (bad.to_numpy(bool) & ~frame.index.isin(self.faulty)).nonzero()[0]
        self.messages += capped([_message(frame, row, self.place, problem) for row in rows[:ROWS_SHOWN]], len(rows))
        self.faulty.update(frame.index[rows])

    def doubt_slips(self, frame: pd.DataFrame, columns: Sequence[str], least: float = 0, times: float = SLIP) -> None:
        """Warn of values that are far from those of the same season in the years around them, once a row."""
        sound = frame[~frame.index.isin(self.faulty)].sort_values("year")
        steps = [key for key in ("season", "whole_year") if key in frame]
        doubts: dict[object, str] = {}
        for _, rows in sound.groupby(steps) if steps else [((), sound)]:
            for name in columns:
                for row, doubt in slipped_points(rows[name], least, times):
                    doubts.setdefault(row, f"{self.place}, row {row}: {name} {doubt}")
        for text in capped([doubts[row] for row in frame.index if row in doubts][:ROWS_SHOWN], len(doubts)):
            remark(text)

    def set_aside(self, frame: pd.DataFrame, bad: pd.Series, problem: str) -> pd.DataFrame:
        """Note the rows that have no place in the history, and return the rest."""
        self.refuse(frame, bad, problem)
        self.unplaced.update(frame.index[bad])
        return frame[~bad]

    def without_repeats(self, frame: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
        """Set aside a row that agrees with an earlier one on all of `keys`."""
        groups = frame.groupby(list(keys), dropna=False).ngroup()
        repeated = groups.duplicated()
        if not repeated.any():
            return frame
        first = frame.index.to_series().groupby(groups.to_numpy()).transform("first")
        what = [
            ", ".join(
                f"{key} {value if isinstance(value, str) else format(value, 'g')}"
                for key, value in zip(keys, values, strict=True)
                if pd.notna(value)
            )
            for values in frame[list(keys)].itertuples(index=False)
        ]
        described = frame.assign(what=what, first=first)
        return self.set_aside(described, repeated, "{what} is already in row {first}")[frame.columns]

    def within(self, frame: pd.DataFrame, column: str, first: int, last: int) -> pd.DataFrame:
        """Set aside a year that the history does not cover."""
        outside = ~frame[column].between(first, last) & self.years_known
        return self.set_aside(
            frame, outside, f"{column} {{{column}}} is outside {first}-{last}; see [years] in stock.toml"
        )


@contextmanager
def faults_of(place: object) -> Iterator[TableFaults]:
    """The faults of a table that is checked with others, or else of one that is checked alone and refused at once."""
    faults = place if isinstance(place, TableFaults) else TableFaults(place)
    yield faults
    if faults is not place and faults.messages:
        raise FaultsError(faults.messages[0], faults.messages)


def with_seasons(frame: pd.DataFrame, years: Years, faults: TableFaults) -> pd.DataFrame:
    """Rows within the history, with season 1 for an annual year that gives none."""
    frame = faults.within(frame, "year", years.first, years.last)
    blank = frame["season"].isna() & (frame["year"] >= years.first_seasonal) & faults.years_known
    problem = f"{{year}} needs a season (AW or SS), as every year does from {years.first_seasonal}"
    frame = faults.set_aside(frame, blank, problem)
    return frame.assign(season=frame["season"].fillna(1).astype("int64"))


def step_names(steps: Iterable[Sequence[int]], years: Years) -> str:
    """The first few of some (year, season) pairs, in words."""
    names = [f"{year} {SEASONS[season - 1]}" if year >= years.first_seasonal else f"{year}" for year, season in steps]
    return ", ".join(names[:6]) + (f" and {len(names) - 6} more" if len(names) > 6 else "")
