"""Catches and size limits, made into a row for every step of the history."""

import numpy as np
import pandas as pd

from cra_mpe.files.tables.slips import MOST_TONNES, SMALL_CATCH
from cra_mpe.stock.columns import SECTORS
from cra_mpe.stock.rows import TableFaults, step_names, with_seasons
from operating_model.series import time_steps
from operating_model.settings import SEXES, StockSettings, Years

_AMOUNTS = ["sl", "nsl", *SECTORS["sl"], *SECTORS["nsl"]]
_SLIP = 300  # a catch this many times its fellows is taken for kilograms
_NSL_SLIP = 7  # times the years around; real estimates of illegal catch jump sixfold
_MOST_YEARS_OF_CATCH = 100  # in Bref; a real one is a few


def check_catches(frame: pd.DataFrame, settings: StockSettings, faults: TableFaults) -> pd.DataFrame:
    """The catch table as `FisherySeries` holds it."""
    years = settings.years
    absent = [total for total, sectors in SECTORS.items() if total not in frame and not set(sectors) <= set(frame)]
    for total in absent:
        faults.add(f"missing column {total}; give it, or both {' and '.join(SECTORS[total])}")
    given = frame
    frame = frame.reindex(columns=["year", "season", *_AMOUNTS]).assign(whole_year=frame["season"].isna())
    frame = with_seasons(frame, years, faults)
    frame = faults.without_repeats(frame, ["year", "season"])
    counted_twice = (frame["season"] == 2) & frame["year"].isin(frame["year"][frame["whole_year"]])
    faults.refuse(frame, counted_twice, "{year} has both a row for SS and a row for the whole year")
    _refuse_kilograms(frame, faults)
    faults.doubt_slips(frame, ["sl", *SECTORS["sl"]], SMALL_CATCH)
    faults.doubt_slips(frame, ["nsl", *SECTORS["nsl"]], SMALL_CATCH, _NSL_SLIP)
    for total, (one, other) in SECTORS.items():
        if total in absent:
            continue
        parts = frame[one] + frame[other]
        frame[total] = frame[total].fillna(parts)
        faults.refuse(frame, frame[total].isna(), f"no {total} catch; give it, or both {one} and {other} (0 for none)")
        rounding = 0.15 + 0.005 * frame[total]
        faults.refuse(
            frame,
            (frame[total] - parts).abs() > rounding,
            f"{total} is {{{total}:g}}, but {one} and {other} are {{{one}:g}} and {{{other}:g}}; "
            "they must add up to it",
        )
        for known, rest in ((one, other), (other, one)):
            faults.refuse(
                frame,
                frame[known] > frame[total] + rounding,
                f"{known} ({{{known}:g}}) is more than {total} ({{{total}:g}}), of which it is part",
            )
            frame[rest] = frame[rest].fillna((frame[total] - frame[known]).clip(lower=0).round(9))

    if faults.years_known and (missing := _missing_steps(given, frame, years, faults)):
        faults.add(
            f"no catch for {step_names(missing, years)}; "
            f"every step of {years.first}-{years.last} needs a row (0 for none)"
        )
    frame.loc[frame["year"] < years.first_seasonal, "season"] = 1
    keys = [frame["year"], frame["season"]]
    return frame[_AMOUNTS].groupby(keys).sum().mask(frame[_AMOUNTS].isna().groupby(keys).any()).reset_index()


def _missing_steps(
    given: pd.DataFrame, placed: pd.DataFrame, years: Years, faults: TableFaults
) -> list[tuple[int, int]]:
    """The steps with no row, but for those that a row which was set aside may have been meant for."""
    steps = list(time_steps(years).itertuples(index=False, name=None))
    held = list(zip(placed["year"], placed["season"], strict=True))
    step_of = dict(zip(placed.index, held, strict=True))
    year_of = given["year"].to_dict()
    covered = set(held)
    numbers = {step: number for number, step in enumerate(steps)}
    number = -1
    for row in sorted({*given.index, *faults.unplaced}) if faults.unplaced else ():
        if row in step_of:
            number = numbers.get(step_of[row], number)
            continue
        # It may be for the step on either side of the row above, or for the other season of its own year.
        covered.update(steps[max(number - 1, 0) : number + 2])
        covered.update((year_of.get(row), season) for season in (1, 2))
        number += 1
    return [step for step in steps if step not in covered]


def _refuse_kilograms(frame: pd.DataFrame, faults: TableFaults) -> None:
    for name in _AMOUNTS:
        faults.refuse(frame, frame[name] > MOST_TONNES, f"{name} is {{{name}:g}} t; is that kg? Catches are in tonnes")
    typical = {name: frame[name][frame[name] > 0].median() for name in _AMOUNTS}
    legal = np.fmax(typical["sl"] if pd.isna(typical["commercial"]) else typical["commercial"], 1)
    for name in _AMOUNTS:
        # One cell far above its column, or a whole column far above the commercial catch.
        slipped = (frame[name] > _SLIP * np.fmax(typical[name], 1)) | (
            (frame[name] > 20 * legal) & (typical[name] > 20 * legal)
        )
        faults.refuse(
            frame,
            slipped,
            f"{name} is {{{name}:g}} t, far above the other catches; is that kg? Catches are in tonnes",
        )


def check_tonnes(settings: StockSettings, catches: pd.DataFrame, faults: TableFaults) -> None:
    """Note tonnes in the settings that are out of all proportion to the history's catches."""
    largest = (catches["sl"] + catches["nsl"]).groupby(catches["year"]).sum().max()
    keys = {
        "projection": ("tacc", "customary", "illegal", "recreational_catch", "recreational_allowance"),
        "status": ("sl_catch", "nsl_catch"),
    }
    for table, names in keys.items():
        for name in names:
            value = np.max(getattr(getattr(settings, table), name) or 0)
            if value > min(MOST_TONNES, 10 * largest if largest else np.inf):
                faults.add(
                    f"{table}.{name} = {value:g}, but the largest year's catch was {largest:g} t; "
                    "is that kg? Catches are in tonnes"
                )
    if largest and (bref := settings.status.bref or 0) > _MOST_YEARS_OF_CATCH * largest:
        faults.add(
            f"status.bref = {bref:g}, but the largest year's catch was {largest:g} t; is that kg? Bref is in tonnes"
        )


def check_size_limits(frame: pd.DataFrame, settings: StockSettings, faults: TableFaults) -> pd.DataFrame:
    """The limits in force at every step. A row holds until the next one for its season."""
    years = settings.years
    steps = time_steps(settings.years)
    frame = frame.reindex(columns=["year", "season", *SEXES])
    frame = faults.within(frame, "year", min([years.first, *frame["year"]]), years.last)
    for sex in SEXES:
        small = (frame[sex] > 0) & (frame[sex] < settings.sizes.first_edge / 2) & faults.sizes_known
        faults.refuse(
            frame,
            small,
            f"the {sex} limit is {{{sex}:g}} mm; is that cm or inches? Sizes are in mm, and 0 is no limit",
        )
    seasons = []
    for season in (1, 2):
        rows = frame[frame["season"].fillna(season) == season].assign(season=season)
        rows = faults.without_repeats(rows, ["year", "season"])
        wanted = steps[steps["season"] == season]
        seasons.append(pd.merge_asof(wanted, rows.drop(columns="season").sort_values("year"), on="year"))
    limits = pd.concat(seasons).sort_values(["year", "season"], ignore_index=True)
    unset = limits[limits["male"].isna()]
    if len(unset) and faults.years_known and not faults.unplaced and frame["male"].notna().all():
        first = step_names(unset[["year", "season"]].to_numpy()[:1], years)
        faults.add(f"no size limits for {first}; add a row for it (0 is no limit)")
    _refuse_short_bins(limits, settings, faults)
    return limits


def _refuse_short_bins(limits: pd.DataFrame, settings: StockSettings, faults: TableFaults) -> None:
    """With no legal animal in the reference years there is no Bref, which would be blamed on a draw."""
    sizes = settings.sizes
    in_reference = limits["year"].between(*settings.years.reference)
    lowest = limits.loc[in_reference, list(SEXES)].min(axis=None)
    if faults.sizes_known and faults.years_known and lowest >= sizes.midpoints[-1]:
        faults.add(
            f"no animal is legal in the reference years: the lowest limit is {lowest:g} mm, but the last size bin is "
            f"at {sizes.midpoints[-1]:g} mm; check sizes.first_edge, sizes.width and sizes.bins in stock.toml"
        )
