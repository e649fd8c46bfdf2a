"""What is dropped from an analysis's tables, mended or doubted. The index is as `read_stacked` leaves it."""

import re
from collections.abc import Mapping, Sequence
from difflib import get_close_matches

import numpy as np
import pandas as pd

from cra_mpe.errors import ROWS_SHOWN, InputError
from cra_mpe.files.tables import Column
from cra_mpe.files.tables.remarks import remark, rows_named, some
from cra_mpe.files.tables.slips import (
    MOST_TONNES,
    SMALL_CATCH,
    pasted_twice,
    repeated_blocks,
    respellings,
    slipped_points,
    spelt_as,
)

_NAMES = ("vessel", "area", "sample", "tag")
_NO_NAME = ("N/A", "n/a", "NULL", "NaN", "<NA>")
_RARE = 10  # times fewer records than the name that it resembles
_SIZES = ("size", "tail_width", "carapace_length")
_LEAST_SIZE = 15  # mm; no pot holds an animal this small, and few are as many cm
_YEARLY = ("catch", "cpue", "commercial", "commercial_aw", "cpue_ss", "national_commercial")
_USUAL_CPUE = (0.03, 30)  # kg/potlift, of the median record
_OUTLYING = (6, 5)  # times the median record of its year, and robust SDs from it


def where(index: pd.Index) -> str:
    """Some rows in words, part by part."""
    rows = pd.Series(index.get_level_values(1), index.get_level_values(0))
    parts = [f"{place}, {rows_named(own)}" for place, own in rows.groupby(level=0, sort=False)]
    return "; ".join(parts[:3]) + (" and more" if len(parts) > 3 else "")


def incomplete(table: pd.DataFrame, needed: Sequence[str]) -> pd.Series:
    """Whether each record has a blank in a needed column, with a warning that counts them."""
    blank = table[[name for name in needed if name in table]].isna()
    if "date" in blank:
        blank = blank.drop(columns=["year", "month"], errors="ignore")
    rows = blank.any(axis="columns")
    names = " or ".join(blank.columns[blank.any()])
    if rows.all():
        raise InputError(f"{where(table.index)}: every record has a blank {names}")
    if count := int(rows.sum()):
        verb = "was" if count == 1 else "were"
        remark(f"{count:,} of {len(table):,} records {verb} dropped for a blank {names} ({where(table.index[rows])})")
    return rows


def without_missing_names(table: pd.DataFrame) -> pd.DataFrame:
    """A database's word for no value is not a vessel or an area."""
    return table.assign(**{name: table[name].mask(table[name].isin(_NO_NAME)) for name in _NAMES if name in table})


def in_one_spelling(tables: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """Each vessel, area, sample and tag under its commonest spelling in all the tables, which are matched on them."""
    mended = dict(tables)
    for name in _NAMES:
        keys = [key for key, table in tables.items() if name in table]
        if keys and (spellings := respellings(pd.concat([tables[key][name] for key in keys], ignore_index=True))):
            remark(f"the {name} {spelt_as(spellings, 'is read as')}")
            for key in keys:
                names = mended[key][name]
                mended[key] = mended[key].assign(**{name: names.map(spellings).fillna(names)})
    return mended


def doubt_rare_names(table: pd.DataFrame) -> None:
    """Warn of a vessel or an area with few records that resembles one with many. Other figures make another name."""
    for name in ("vessel", "area"):
        counts = table[name].value_counts() if name in table else pd.Series(dtype=int)
        figures = {each: re.findall(r"\d+", each) for each in counts.index}
        meant = {}
        for rare, count in counts[counts * _RARE <= counts.max()].items():
            common = [each for each in counts.index[counts >= count * _RARE] if figures[each] == figures[rare]]
            if nearest := get_close_matches(rare, common, n=1, cutoff=0.75):
                meant[rare] = nearest[0]
        if meant:
            remark(f"the {name} {spelt_as(meant, 'has few records, and is kept apart from')}; is it misspelt?")


def doubt_repeats(table: pd.DataFrame, *, summed: bool) -> None:
    """Warn of blocks pasted twice. Where each row is itself a total, even one repeated row is in doubt."""
    index = table.index
    several = index.get_level_values(0).nunique() > 1

    def span(first: int, last: int) -> str:
        (place, row), (last_place, last_row) = index[first], index[last]
        if place != last_place:
            return f"the rows from {place}, row {row} to {last_place}, row {last_row}"
        return f"rows {row} to {last_row}" + f" of {place}" * several

    blocks = repeated_blocks(table)
    if blocks:
        spans = [(span(a, b), span(c, d)) for a, b, c, d in blocks]
        remark(pasted_twice("in the stacked tables" if several else index[0][0], spans))
    if summed:
        again = table.duplicated().to_numpy(copy=True)
        for block in blocks:
            again[block.first : block.last + 1] = False
        if again.any():
            remark(f"{where(index[again])}: the same as an earlier row; was it entered twice? Both are used")


def doubt_units(table: pd.DataFrame, columns: Sequence[Column]) -> None:
    """Warn of sizes in cm and of catches in kg, and of slipped points in a series by year."""
    yearly = "year" in table and "month" not in table
    for column in (each for each in columns if each.name in table):
        values = table[column.name]
        if column.name in _SIZES and (small := (values > 0) & (values < _LEAST_SIZE)).any():
            remark(f"{where(table.index[small])}: {column.name} is under {_LEAST_SIZE}; is that cm? Sizes are in mm")
        if column.unit == "tonnes" and (large := values > MOST_TONNES).any():
            remark(f"{where(table.index[large])}: {column.name} is over {MOST_TONNES:,}; is that kg? It is in tonnes")
        if yearly and column.name in _YEARLY:
            in_order = table.sort_values("year")
            series = [rows for _, rows in in_order.groupby("season")] if "season" in table else [in_order]
            least = SMALL_CATCH * (column.unit == "tonnes")
            slips = [slip for rows in series for slip in slipped_points(rows[column.name], least)]
            for (place, row), doubt in slips[:ROWS_SHOWN]:
                remark(f"{place}, row {row}: {column.name} {doubt}")


def doubt_catch_rates(records: pd.DataFrame) -> None:
    """Warn of years whose catches are in another unit, and of records that are far from their year's."""
    records = records[(records["catch"] > 0) & (records["potlifts"] > 0) & records["year"].notna()]
    if records.empty:
        return
    log_cpue = np.log(records["catch"] / records["potlifts"])
    by_year = log_cpue.groupby(records["year"].to_numpy(int))
    usual = np.exp(by_year.median())
    least, most = _USUAL_CPUE
    for odd, unit in ((usual[usual < least], "tonnes"), (usual[usual > most], "grams")):
        if len(odd):
            when = "" if len(odd) == len(usual) else f" in {some(odd.index)}"
            remark(f"CPUE is about {odd.median():.2g} kg/potlift{when}; is catch in {unit}? It must be in kg")
    if usual.between(least, most).all():
        for year, doubt in slipped_points(usual):
            remark(f"the median CPUE of {year} {doubt}")
    distance = (log_cpue - by_year.transform("median")).abs()
    times, deviations = _OUTLYING
    far = distance > max(np.log(times), deviations * 1.4826 * distance.median())
    if far.any():
        remark(
            f"{where(records.index[far])}: catch per potlift is over {times} times above or below the median of its "
            "year; check the decimal point and the unit"
        )
