"""The TACCs that were really set, to stand beside those that a rule gives."""

from collections.abc import Mapping, Sequence
from math import isclose, nan
from pathlib import Path

import pandas as pd

from cra_mpe.errors import InputError
from cra_mpe.files.tables import Column
from cra_mpe.operation.by_region import total_rows
from cra_mpe.operation.history import History, Yearly, yearly_values
from cra_mpe.operation.observed import YEAR, Observed, place_of, yearly_table
from cra_mpe.stock.region_rows import REGION
from cra_mpe.stock.rows import refuse
from harvest_rules.parameter import HIGHEST_TACC
from harvest_rules.words import counted, fishing_year, tonnes

# As in a table from `trace`: the years from a row's own to the fishing year of its TACC.
_AHEAD = {"tacc": 0, "next_tacc": 1}
_COLUMNS = [Column(name, required=False, minimum=0, maximum=HIGHEST_TACC, blanks=True, unit="t") for name in _AHEAD]
_REALLY_SET = (
    Column("year", "year", aliases=("fishing_year", "fyear", "offset_year")),
    Column("tacc", minimum=0, maximum=HIGHEST_TACC, blanks=True, unit="t"),
    REGION,
)


def actual_taccs(
    given: Yearly | None, indices: Sequence[Yearly | None], history: History, current: float, warnings: list[str]
) -> list[float] | None:
    """One for each decision, NaN where it is not known: those `given`, or else any in the tables of `indices`."""
    years = [year + 1 for year in history.years[history.first :]]
    if given is None:
        by_year = _beside(indices, warnings)
        if not by_year:
            return None
    elif isinstance(given, str | Path | pd.DataFrame | pd.Series | Mapping):
        if not history.dated:
            raise InputError("the TACCs really set are by year, but the decisions have no years; give --year")
        by_year = _by_fishing_year(given)
    else:
        values = yearly_values("tacc", "actual", given)
        if len(values) > len(years):
            raise InputError(f"actual has {len(values)} TACCs for {counted(len(years), 'decision')}; expected one each")
        return values + [nan] * (len(years) - len(values))
    before = by_year.get(years[0] - 1, current)
    if not isclose(before, current, abs_tol=0.5):
        warnings.append(
            f"The TACC really set for {fishing_year(years[0] - 1)} is given as {tonnes(before)}, but the current one "
            f"as {tonnes(current)}. A column tacc is that in force in its row's fishing year; call it next_tacc if "
            "it was set from the row's index."
        )
    if by_year.keys() & set(years):
        return [by_year.get(year, nan) for year in years]
    if given is not None:
        warnings.append(f"None of the TACCs really set is for a year decided here, from {fishing_year(years[0])}.")
    return None


def _by_fishing_year(given: Observed) -> dict[int, float]:
    """These years are fishing years, so unlike offset years they may be written 2015-16."""
    place = place_of(given, "tacc")
    table = yearly_table(given, _REALLY_SET, "tacc", place)
    if table.empty:
        raise InputError(f"{place}: there are no rows; expected a year and its TACC in each")
    table = total_rows(table)
    if _by_region(table):
        raise InputError(f"{place}: this has rows by region; expected the quota area's one TACC a year")
    refuse(table, table["year"].duplicated(), place, "{year} is there twice; expected one TACC a year")
    return table.set_index("year")["tacc"].dropna().to_dict()


def _by_region(table: pd.DataFrame) -> bool:
    return "region" in table and table["region"].nunique() > 1 and bool(table["year"].duplicated().any())


def _beside(indices: Sequence[Yearly | None], warnings: list[str]) -> dict[int, float]:
    """By fishing year. The decisions do not need these columns, so a fault in them is only warned of."""
    found: dict[int, float] = {}
    for source in indices:
        if not isinstance(source, str | Path | pd.DataFrame):
            continue
        try:
            table = yearly_table(source, (YEAR, REGION, *_COLUMNS), "tacc", "the table")
        except InputError as error:
            warnings.append(f"{error}. The TACCs really set are left out.")
            continue
        table = total_rows(table)
        if _by_region(table) and any(name in table for name in _AHEAD):
            warnings.append(
                f"{place_of(source)}: TACCs in rows by region are left out; give the quota area's with --actual."
            )
            continue
        for name in (name for name in reversed(_AHEAD) if name in table):
            known = table.dropna(subset=name)
            found |= dict(zip(known["year"] + _AHEAD[name], known[name], strict=True))
    return found
