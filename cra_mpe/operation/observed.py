"""Offset-year CPUE that a user has observed, and estimates of biomass."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from cra_mpe.errors import InputError
from cra_mpe.files.tables import Column, check_frame, read_table
from cra_mpe.operation.by_region import Shares, combined, total_rows
from cra_mpe.stock.region_rows import REGION
from harvest_rules.parameter import HIGHEST_TACC

Observed: TypeAlias = str | Path | pd.DataFrame | pd.Series | Mapping[int, float]
HIGHEST = {"cpue": 100, "biomass": 1e8, "tacc": HIGHEST_TACC}
UNITS = {"cpue": "kg/potlift", "biomass": "tonnes", "tacc": "tonnes"}
NOUNS = {"cpue": "CPUE", "biomass": "biomass estimate", "tacc": "TACC"}
FIRST_YEAR, LAST_YEAR = 1800, 2700

# A plain number, since 2012-13 could be either offset year.
YEAR = Column("year", "integer", aliases=("offset_year",), minimum=FIRST_YEAR, maximum=LAST_YEAR)
_COLUMNS = {
    "cpue": [
        Column("cpue", aliases=("offset_cpue",), minimum=0, maximum=HIGHEST["cpue"], blanks=True, unit="kg/potlift")
    ],
    # A table from `trace` has both, and there `biomass` is the truth.
    "biomass": [
        Column(name, required=False, minimum=0, maximum=HIGHEST["biomass"], blanks=True, unit="t")
        for name in ("biomass_estimate", "biomass")
    ],
}


def yearly_table(source: Observed, columns: Sequence[Column], name: str, place: str) -> pd.DataFrame:
    """The checked `columns` of a file, of a frame, or of values of `name` by year."""
    if isinstance(source, str | Path):
        return read_table(source, columns, others="ignore")
    frame = source if isinstance(source, pd.DataFrame) else pd.DataFrame(source.items(), columns=["year", name])
    return check_frame(frame, columns, place, others="ignore")


def read_observed(source: Observed, index: str = "cpue", shares: Shares | None = None) -> pd.DataFrame:
    """`year` and an index in order of year, from a file, a frame, or values by year. A blank is NaN.

    shares: combine a table that has a `region` column.
    """
    columns = (YEAR, REGION, *_COLUMNS[index])
    place = place_of(source, index)
    table = yearly_table(source, columns, index, place)
    if "biomass_estimate" in table:
        table["biomass"] = table.pop("biomass_estimate")
    if index not in table:
        raise InputError(f"{place}: there is no column {index}; expected year and {index}, in {UNITS[index]}")
    if table.empty:
        raise InputError(f"{place}: there are no rows; expected a year and its {NOUNS[index]} in each")
    table = total_rows(table)
    if "region" in table:
        table = combined(table, index, shares, place)
    if len(twice := table[table["year"].duplicated()]):
        raise InputError(
            f"{place}, row {twice.index[0]}: {twice['year'].iloc[0]} is there twice; expected one {NOUNS[index]} a year"
        )
    return table.sort_values("year", ignore_index=True)


def place_of(source: Observed, index: str = "cpue") -> str:
    """What to call it in a message."""
    return str(source) if isinstance(source, str | Path) else f"the {NOUNS[index]}"
