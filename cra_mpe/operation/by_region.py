"""An index that comes by region, made into the one that a rule sees."""

from collections.abc import Mapping

import pandas as pd

from cra_mpe.errors import InputError
from cra_mpe.files.region_labels import TOTAL
from cra_mpe.files.tables.remarks import remark, some
from cra_mpe.stock.region_rows import region_named
from harvest_rules.words import listed
from operating_model.regions.words import in_sentence, listed_regions

Shares = Mapping[str, float]  # of the TACC, by region


def expected_index(shares: Shares, index: str = "cpue") -> str:
    """A sentence on what a rule that was tested on these regions must be given."""
    if index == "biomass":
        return f"The biomass estimate expected is the total of {listed_regions(list(shares))}."
    if len(shares) == 1:
        return f"The CPUE expected is the offset-year CPUE of {listed_regions(list(shares))}."
    weights = listed([f"{100 * share:.3g}% {in_sentence(name)}" for name, share in shares.items()])
    return f"The CPUE expected is the regions' offset-year CPUE, weighted by their shares of the TACC: {weights}."


def total_rows(table: pd.DataFrame) -> pd.DataFrame:
    """Of a table from `trace`, the tested area's rows, without `region`. Any other table is left as it is."""
    if "region" not in table:
        return table
    labels = table["region"].fillna("").astype(str).str.strip()
    totals = labels[labels.str.endswith(TOTAL)]
    if totals.nunique() == 1:
        return table.loc[totals.index].drop(columns="region")
    return table.drop(columns="region") if (labels == "").all() else table


def combined(table: pd.DataFrame, index: str, shares: Shares | None, place: str) -> pd.DataFrame:
    """`year` and the index, from a table that has `region`. CPUE is weighted by `shares`, and biomass is summed."""
    if not shares:
        if table["region"].nunique() > 1 and table["year"].duplicated().any():
            raise InputError(
                f"{place}: this has rows for {some(table['region'].dropna().unique())}, but the rule reads one value a "
                "year, and no shares of the TACC are known to combine them by. Give one series; or, for `tacc` with a "
                "rule that was tested on regions, put regions = { NAME = SHARE, ... } under [simulated] in its file"
            )
        return table.drop(columns="region")
    if len(blank := table[table["region"].isna()]):
        raise InputError(f"{place}, row {blank.index[0]}: the region is blank; give one in every row, or in none")
    spelt = {text: region_named(str(text), shares) for text in table["region"].unique()}
    weights = {name: 1.0 if index == "biomass" else share for name, share in shares.items()}
    weights = {name: weight for name, weight in weights.items() if weight}
    if lacking := [name for name in weights if name not in spelt.values()]:
        raise InputError(
            f"{place}: there are rows for {some(spelt)}, but none for {listed(lacking)}. "
            f"{expected_index(shares, index)} Give each region's, or that one series with no region column"
        )
    if others := [text for text, name in spelt.items() if name is None]:
        remark(f"{place}: the rows for {some(others)} are not used, as the rule sees only {listed(list(shares))}")
    rows = table.assign(region=table["region"].map(spelt)).dropna(subset="region")
    if len(twice := rows[rows.duplicated(["region", "year"])]):
        region, year = twice[["region", "year"]].iloc[0]
        raise InputError(f"{place}, row {twice.index[0]}: {year} is there twice for {region}; expected one a year")
    by_year = rows.pivot_table(index, "year", "region", dropna=False).reindex(columns=list(weights))
    partly = by_year[by_year.notna().any(axis=1)]
    for name in weights:
        if len(gaps := partly.index[partly[name].isna()]):
            remark(f"{place}: {name} has no value for {some(gaps)}, so the total is taken as missing then")
    total = by_year.mul(pd.Series(weights)).sum(axis=1, skipna=False)
    return total.rename(index).reset_index()
