"""The years that `tacc` is given, lined up: those to decide on, and those before."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import isnan, nan
from numbers import Integral, Real
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from cra_mpe.errors import InputError
from cra_mpe.operation.by_region import Shares
from cra_mpe.operation.observed import FIRST_YEAR, HIGHEST, LAST_YEAR, NOUNS, UNITS, Observed, place_of, read_observed
from harvest_rules.words import listed

Yearly: TypeAlias = float | Sequence[float] | Observed


@dataclass(frozen=True)
class History:
    """values: by index, a value for each of `years`, NaN where there is none.

    years: offset years if `dated`, and otherwise counted from 0 at the first decision.
    first: the place among them of the first decision.
    starts: by index, the place of the first year that was given, with a value or without.
    """

    values: dict[str, list[float]]
    years: range
    dated: bool
    first: int
    starts: dict[str, int]
    warnings: list[str]

    def up_to(self, index: str, place: int) -> list[float]:
        """An index as it was known in one year; empty if the rule does not read it."""
        return self.values.get(index, [])[: place + 1]


def line_up(
    given: Mapping[str, tuple[Yearly, Sequence[float]]], year: int | None, shares: Shares | None = None
) -> History:
    """`given` has each index and its earlier years. `year` is the fishing year that the first decision sets."""
    if year is not None and not (isinstance(year, Integral) and FIRST_YEAR <= year <= LAST_YEAR):
        raise InputError(f"year is {year}; expected a fishing year's first calendar year, such as 2016 for 2016-17")
    tables = {
        index: read_observed(source, index, shares).set_index("year")[index]
        for index, (source, _) in given.items()
        if isinstance(source, str | Path | pd.DataFrame | pd.Series | Mapping)
    }
    first = 0 if year is None else year - 1
    if tables and year is None:
        first = max(int(table.index[0]) for table in tables.values())
    series = {}
    warnings = []
    for index, (source, earlier) in given.items():
        if index in tables:
            table = tables[index]
            start = int(table.index[0])
            whole = table.reindex(range(start, table.index[-1] + 1))
            values = whole.tolist()
            if absent := whole.index.difference(table.index).tolist():
                which = listed(absent) if len(absent) < 6 else f"{len(absent)} years from {absent[0]} to {absent[-1]}"
                warnings.append(f"{place_of(source, index)}: there is no {NOUNS[index]} for {which}, taken as missing.")  # type: ignore[arg-type]
        else:
            start = first
            values = yearly_values(index, index, source)
            if not values:
                raise InputError(f"{index} is empty; expected at least one value")
        before = yearly_values(index, f"earlier_{index}", earlier)
        series[index] = pd.Series([*before, *values], range(start - len(before), start + len(values)), float)
    ends = {index: int(each.index[-1]) for index, each in series.items()}
    if len(tables) < len(given) and len(set(ends.values())) > 1:
        counts = listed([f"{ends[index] + 1 - first} of {index}" for index in ends])
        raise InputError(f"there are {counts}; expected one of each a year, with NA for a year that has none")
    years = range(min(int(each.index[0]) for each in series.values()), max(ends.values()) + 1)
    if first not in years:
        raise InputError(
            f"year is {year}, which offset year {first} decides, but the data cover {years[0]} to {years[-1]}"
        )
    return History(
        values={index: each.reindex(years).tolist() for index, each in series.items()},
        years=years,
        dated=bool(tables) or year is not None,
        first=years.index(first),
        starts={index: years.index(each.index[0]) for index, each in series.items()},
        warnings=warnings,
    )


def yearly_values(index: str, name: str, given: Any) -> list[float]:
    """One value or several, checked, with NaN for a year that has none."""
    several = isinstance(given, Sequence | np.ndarray | pd.Series) and not isinstance(given, str)
    return [
        nan if _missing(value) else checked(name, value, HIGHEST[index], UNITS[index])
        for value in (given if several else [given])
    ]


def _missing(value: Any) -> bool:
    return value is None or value is pd.NA or (isinstance(value, Real) and isnan(value))


def checked(name: str, value: Any, highest: float, unit: str) -> float:
    """A number from 0 to `highest`."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) <= highest:
        raise InputError(f"{name} is {value}; expected a number from 0 to {highest:,.0f} {unit}")
    return float(value)
