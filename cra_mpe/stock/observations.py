"""Checks on abundance indices, length frequencies and tag recaptures."""

import logging

import numpy as np
import pandas as pd

from cra_mpe.files.tables.remarks import remark
from cra_mpe.files.tables.slips import respellings, spelt_as
from cra_mpe.stock.rows import TableFaults, faults_of, step_names, with_seasons
from operating_model.series import time_steps
from operating_model.settings import CLASSES, StockSettings, Years

_log = logging.getLogger("cra_mpe")
_MOST_CPUE = 50  # kg/potlift; the best New Zealand seasons are under 10
_LEAST_CPUE = 0.03  # kg/potlift, of a series' median
_MOST_SE = 3


def at_steps(frame: pd.DataFrame, years: Years, faults: TableFaults) -> pd.DataFrame:
    """Rows that each fall on a step of the history."""
    frame = with_seasons(frame, years, faults)
    annual = (frame["season"] == 2) & (frame["year"] < years.first_seasonal) & faults.years_known
    return faults.set_aside(
        frame,
        annual,
        f"{{year}} has no SS, since years before {years.first_seasonal} (years.first_seasonal) are one step",
    )


def _observed(frame: pd.DataFrame, index: str, faults: TableFaults) -> pd.DataFrame:
    """The rows that have a value, in order of time."""
    keys = [key for key in ("year", "season") if key in frame]
    frame = faults.without_repeats(frame, keys)
    frame = frame[frame[index].notna()]
    if "se" in frame:
        faults.refuse(frame, frame["se"].isna(), f"{index} {{{index}:g}} has no se")
        faults.refuse(
            frame,
            frame["se"] > _MOST_SE,
            "se is {se:g}; is that a percentage? It is the SE of the logarithm, such as 0.05",
        )
    if index == "cpue":
        faults.refuse(frame, frame["cpue"] > _MOST_CPUE, "cpue is {cpue:g}; is that grams? CPUE is in kg/potlift")
        if len(frame) and (usual := frame["cpue"].median()) < _LEAST_CPUE:
            remark(f"{faults.place}: cpue is about {usual:.2g}; is that tonnes? CPUE is in kg/potlift")
    if "season" in frame or index == "cpue":  # settlement does vary tenfold
        faults.doubt_slips(frame, [index])
    return frame.sort_values(keys, ignore_index=True)


def check_cpue(frame: pd.DataFrame, settings: StockSettings, faults: TableFaults) -> pd.DataFrame:
    """Seasonal CPUE. A gap after the first row is allowed, with a warning."""
    years = settings.years
    frame = at_steps(frame, years, faults)
    cpue = _observed(frame, "cpue", faults)
    if cpue.empty and not faults.messages:
        faults.add("there is no CPUE; at least one observation is needed")
    if faults.messages or not faults.years_known:
        return cpue
    given = set(zip(cpue["year"], cpue["season"], strict=True))
    start = min(zip(frame["year"], frame["season"], strict=True))
    gaps = [
        step for step in time_steps(years).itertuples(index=False, name=None) if step >= start and step not in given
    ]
    if gaps:
        _log.warning("%s: there is no CPUE for %s", faults.place, step_names(gaps, years))
    return cpue


def check_other_cpue(frame: pd.DataFrame, settings: StockSettings, faults: TableFaults) -> pd.DataFrame:
    """A series that rules do not see. It may cover any years, in any unit, since its own q takes that up."""
    frame = at_steps(frame, settings.years, faults).rename(columns={"cpue": "index"})
    return _observed(frame, "index", faults).rename(columns={"index": "cpue"})


def check_offset_cpue(frame: pd.DataFrame, settings: StockSettings, faults: TableFaults) -> pd.DataFrame:
    """Offset-year CPUE, which may be known for the year after the last."""
    frame = faults.within(frame, "year", settings.years.first, settings.years.last + 1)
    cpue = _observed(frame, "cpue", faults)
    span = range(frame["year"].min(), frame["year"].max() + 1) if len(frame) else ()
    if not faults.messages and (gaps := sorted(set(span) - set(cpue["year"]))):
        _log.warning("%s: there is no CPUE for %s", faults.place, ", ".join(map(str, gaps)))
    return cpue


def check_catch_rate(frame: pd.DataFrame, settings: StockSettings, faults: TableFaults) -> pd.DataFrame:
    """The historical catch rate."""
    return _observed(at_steps(frame, settings.years, faults), "catch_rate", faults)


def check_puerulus(frame: pd.DataFrame, settings: StockSettings, faults: TableFaults) -> pd.DataFrame:
    """Settlement, which may run on for as long as deviations are estimated."""
    last = max(settings.years.last, settings.recruitment.estimated[1])
    frame = faults.within(frame, "year", settings.years.first, last)
    return _observed(frame, "index", faults)


def check_lengths(frame: pd.DataFrame, settings: StockSettings, faults: TableFaults) -> pd.DataFrame:
    """Length frequencies, sorted by record, class and size."""
    frame = at_steps(frame, settings.years, faults)
    midpoints = settings.sizes.midpoints
    nearest = midpoints[np.abs(frame["size"].to_numpy()[:, None] - midpoints).argmin(axis=1)]
    bins = f"{midpoints[0]:g}, {midpoints[1]:g}, ... {midpoints[-1]:g}"
    on_midpoint = (frame["size"] - nearest).abs() <= 1e-6
    faults.refuse(frame, ~on_midpoint & faults.sizes_known, f"size {{size:g}} is not a bin's midpoint ({bins} mm)")
    frame = frame.assign(size=frame["size"].mask(on_midpoint, nearest))
    if spellings := respellings(frame["source"]):
        remark(
            f"{faults.place}: the source {spelt_as(spellings, 'is kept apart from')}; if they are one, spell it one way"
        )
    record = ["year", "season", "source"]
    frame = faults.without_repeats(frame, [*record, "sex", "size"])
    records = frame.groupby(record)
    sound = pd.Series(~frame.index.isin(faults.faulty), frame.index).groupby(records.ngroup()).transform("all")
    leading = records.cumcount() == 0
    first = records["weight"].transform("first")
    faults.refuse(
        frame.assign(first=first),
        frame["weight"] != first,
        "weight {weight:g} differs from the {first:g} of earlier rows for this year, season and source",
    )
    faults.refuse(
        frame,
        (records["frequency"].transform("sum") == 0) & sound & leading,
        "every frequency for this year, season and source is 0",
    )
    order = frame["sex"].map(CLASSES.index)
    return frame.assign(order=order).sort_values([*record, "order", "size"], ignore_index=True).drop(columns="order")


def check_tags(frame: pd.DataFrame, settings: StockSettings, place: object) -> pd.DataFrame:
    """Tag recaptures, in the order given. Releases may run into the year after the last."""
    with faults_of(place) as faults:
        frame = faults.within(frame, "release_year", settings.years.first, settings.years.last + 1)
        for name in ("release_size", "recapture_size"):
            small = (frame[name] < settings.sizes.first_edge / 3) & faults.sizes_known
            faults.refuse(frame, small, f"{name} is {{{name}:g}} mm; is that cm? Sizes are tail widths in mm")
        return frame.reset_index(drop=True)
