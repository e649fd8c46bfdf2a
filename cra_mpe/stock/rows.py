"""Checks on the rows of a stock's table, whose index is the row numbers that a user sees."""

from collections.abc import Iterable, Sequence

import pandas as pd

from cra_mpe.errors import InputError
from operating_model.settings import SEASONS, Years


def refuse(frame: pd.DataFrame, bad: pd.Series, place: object, problem: str) -> None:
    """Name the first bad row. `problem` is a format string over that row's values."""
    if bad.any():
        row = int(bad.to_numpy().argmax())
        values = {name: column.iloc[row] for name, column in frame.items()}
        raise InputError(f"{place}, row {frame.index[row]}: {problem.format(**values)}")


def refuse_repeats(frame: pd.DataFrame, keys: Sequence[str], place: object) -> None:
    """Refuse two rows that agree on all of `keys`."""
    groups = frame.groupby(list(keys), dropna=False).ngroup()
    repeated = groups.duplicated().to_numpy()
    if repeated.any():
        row = int(repeated.argmax())
        first = frame.index[int((groups == groups.iloc[row]).to_numpy().argmax())]
        values = {key: frame[key].iloc[row] for key in keys}
        what = ", ".join(
            f"{key} {value if isinstance(value, str) else format(value, 'g')}"
            for key, value in values.items()
            if pd.notna(value)
        )
        raise InputError(f"{place}, row {frame.index[row]}: {what} is already in row {first}")


def refuse_outside(frame: pd.DataFrame, column: str, first: int, last: int, place: object) -> None:
    """Refuse a year that the history does not cover."""
    outside = ~frame[column].between(first, last)
    refuse(frame, outside, place, f"{column} {{{column}}} is outside {first}-{last}; see [years] in stock.toml")


def with_seasons(frame: pd.DataFrame, years: Years, place: object) -> pd.DataFrame:
    """Rows within the history, with season 1 for an annual year that gives none."""
    refuse_outside(frame, "year", years.first, years.last, place)
    blank = frame["season"].isna() & (frame["year"] >= years.first_seasonal)
    refuse(frame, blank, place, f"{{year}} needs a season (AW or SS), as every year does from {years.first_seasonal}")
    return frame.assign(season=frame["season"].fillna(1).astype("int64"))


def step_names(steps: Iterable[Sequence[int]], years: Years) -> str:
    """The first few of some (year, season) pairs, in words."""
    names = [f"{year} {SEASONS[season - 1]}" if year >= years.first_seasonal else f"{year}" for year, season in steps]
    return ", ".join(names[:6]) + (f" and {len(names) - 6} more" if len(names) > 6 else "")
