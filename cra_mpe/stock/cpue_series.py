"""A CPUE table with several series: one that rules see, and others that only the fit reads."""

import logging
from collections.abc import Collection

import pandas as pd

from cra_mpe.errors import FaultsError, InputError, noting, suggestion
from cra_mpe.stock.observations import check_cpue, check_other_cpue
from cra_mpe.stock.region_rows import region_place, stacked
from cra_mpe.stock.rows import TableFaults
from cra_mpe.stock.settings import StockFile
from harvest_rules.words import listed
from operating_model.series import rows_of
from stock_assessment.fit.settings import FIT_PARAMETERS, series_key, series_parameters

_log = logging.getLogger("cra_mpe")
_OTHER_COLUMNS = ["series", "year", "season", "cpue", "se"]


def split_series(
    frame: pd.DataFrame, settings: StockFile, faults: TableFaults, of_settings: TableFaults
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The checked series that rules see, and the rest with their names under `series`."""
    names = frame["series"].fillna("").str.strip() if "series" in frame else pd.Series("", frame.index)
    frame = frame.drop(columns="series", errors="ignore")
    if names.any():
        frame = faults.set_aside(frame, names == "", "this row has no series, and others do")
        names = names[names != ""]
    keys = names.map(series_key)
    # `FSU` and `fsu ` are one series, under the first spelling.
    spelt = dict(names.groupby(keys, sort=False).first()) if names.any() else {}
    main = None
    with noting(of_settings.messages):
        main = _main_key(spelt, settings, faults.place, of_settings.place)
    others = [key for key in spelt if key != main]
    for key in others:
        if not key or f"ln_q_{key}" in FIT_PARAMETERS:
            faults.add(f"a series cannot be called '{spelt[key]}'; give it another name, with letters")
        elif main is not None and (keys == key).sum() == 1:
            row = keys.index[keys == key][0]
            _log.warning("%s, row %s: no other row has the series %r; is it misspelt?", faults.place, row, spelt[key])
    if main is not None:
        with noting(of_settings.messages):
            _check_settings(spelt, others, settings, of_settings.place)
    checked = [
        check_other_cpue(frame[keys == key], settings, faults).assign(series=spelt[key])[_OTHER_COLUMNS]
        for key in others
    ]
    other = pd.concat(checked, ignore_index=True) if checked else pd.DataFrame(columns=_OTHER_COLUMNS)
    return (frame if main is None else check_cpue(frame[keys == main], settings, faults)), other


def _main_key(spelt: dict[str, str], settings: StockFile, place: object, settings_place: object) -> str:
    chosen = settings.projection.cpue_series
    if chosen is None and len(spelt) > 1:
        raise InputError(
            f"{settings_place}: {place} has the series {listed(list(spelt.values()))}; name the one that rules see, "
            'as cpue_series = "NAME" under [projection]'
        )
    if chosen is not None and not spelt:
        _log.warning("%s names no series, so every row is read as '%s' (projection.cpue_series)", place, chosen)
    if chosen is None or not spelt:
        return next(iter(spelt), "")
    if series_key(chosen) not in spelt:
        raise InputError(
            f"{settings_place}: projection.cpue_series is '{chosen}', which is not in {place}; "
            f"{suggestion(chosen, spelt.values())}"
        )
    return series_key(chosen)


def check_series_settings(other: pd.DataFrame, settings: StockFile, place: object) -> None:
    """Refuse settings that name a series which the stock lacks. `other` is as a `Stock` holds it.

    What is given for all regions needs only one that has the series.
    """
    by_region = settings.by_region()
    mains = {region: own.projection.cpue_series for region, own in by_region.items()}
    seen = {series_key(main) for main in mains.values() if main}
    series = [name for name in settings.fit.cpue.series if series_key(name) not in seen]
    checks = {"": with_series_of(settings, series, settings.parameters)}
    for name, region in settings.regions.items():
        series = region.fit.get("cpue", {}).get("series", ())
        checks[name] = with_series_of(by_region[name], series, region.parameters)
    faults: list[str] = []
    for name, own in checks.items():
        rows = rows_of(other, name) if name else other
        others = {series_key(each): each for each in rows.get("series", ())}
        named = {series_key(main): main for region, main in mains.items() if main and name in ("", region)}
        with noting(faults):
            _check_settings(others | named, list(others), own, region_place(place, name))
    if faults:
        raise FaultsError(faults[0], faults)


def with_series_of(settings: StockFile, series: Collection[str], parameters: Collection[str]) -> StockFile:
    """The settings with only these entries of `fit.cpue.series` and of `parameters`."""
    cpue = settings.fit.cpue
    cpue = cpue.model_copy(update={"series": {name: each for name, each in cpue.series.items() if name in series}})
    kept = {name: entry for name, entry in settings.parameters.items() if name in parameters}
    return settings.model_copy(update={"fit": settings.fit.model_copy(update={"cpue": cpue}), "parameters": kept})


def _check_settings(spelt: dict[str, str], others: list[str], settings: StockFile, place: object) -> None:
    """Refuse settings for a series that is not there."""
    main = settings.projection.cpue_series
    known = {*others, *([series_key(main)] if main else [])}
    faults = []
    for name in settings.fit.cpue.series:
        if series_key(name) in spelt and series_key(name) not in known:
            faults.append(f'{place}: fit.cpue.series.{name} needs cpue_series = "{name}" under [projection]')
        elif series_key(name) not in known:
            advice = suggestion(name, spelt.values()) if spelt else "the CPUE table has no series column"
            faults.append(f"{place}: fit.cpue.series.{name}: there is no such series; {advice}")
    possible = ["ln_q", "q_drift", *(f"{stem}_{key}" for key in others for stem in ("ln_q", "q_drift"))]
    for name in series_parameters(settings.parameters):
        if name not in possible:
            faults.append(
                f"{place}: nothing informs parameters.{name}, as no other CPUE series has that name (the one that "
                f"rules see has ln_q and q_drift); {suggestion(name, possible)}"
            )
    if faults:
        raise FaultsError(faults[0], faults)


def joined_series(main: pd.DataFrame, other: pd.DataFrame, settings: StockFile) -> pd.DataFrame:
    """The one table that `split_series` would split into these."""
    if settings.regions:
        by_region = settings.by_region().items()
        return stacked({name: joined_series(rows_of(main, name), rows_of(other, name), own) for name, own in by_region})
    if other.empty and settings.projection.cpue_series is None:
        return main
    named = main.assign(series=settings.projection.cpue_series)
    return named if other.empty else pd.concat([named, other], ignore_index=True)[_OTHER_COLUMNS]
