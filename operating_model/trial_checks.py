"""Checks on a trial against its stock and run, made before any long work."""

from operating_model.calendar import Calendar, taccs_set, tested_area
from operating_model.indicator import Span
from operating_model.indicators import indicators
from operating_model.model import first_simulated
from operating_model.regions.study_checks import check_regional_keys
from operating_model.run_settings import RunSettings
from operating_model.settings import SEXES, StockSettings
from operating_model.trials import SizeLimitChange, Trial
from operating_model.yearly import SERIES


def check_trial(settings: StockSettings, missing: tuple[str, ...], trial: Trial, run: RunSettings) -> None:
    """Refuse a trial that the stock cannot run, or whose changes fall outside the run."""
    check_regional_keys(settings, trial, run)
    for area, taccs in _taccs_by_area(settings, trial, run).items():
        if not taccs:
            table = f'quota_areas."{area}"' if len(settings.areas) > 1 else "projection"
            missing = (
                f"under [{table}] in stock.toml, tacc = TONNES (the TACC of {settings.years.last + 1})",
                *missing,
            )
    if missing:
        raise ValueError(f"the stock '{settings.name}' needs more before it can be projected: {'; '.join(missing)}")
    for region, own in settings.by_region().items():
        if trial.in_region(region).recreational_at_allowance and own.projection.recreational_allowance is None:
            table = f"regions.{region}.projection" if region else "projection"
            raise ValueError(f"recreational_at_allowance needs recreational_allowance under [{table}] in stock.toml")
    if run.years - len(taccs_set(settings, trial, run)) < 2:
        raise ValueError(f"the TACCs already set leave the rule under 2 of the run's {run.years} years")
    first, last = settings.years.last + 1, settings.years.last + run.years
    for key in Trial.model_fields:
        year = getattr(getattr(trial, key), "year", None)
        earliest = first_simulated(settings) if key == "recruitment_failure" else first
        if year is not None and not earliest <= year <= last:
            raise ValueError(f"{key}.year is {year}; expected {earliest} to {last}")
    if change := trial.size_limit_change:
        _check_size_limits(settings, change)
    if outside := [year for year in trial.cpue_missing if not first <= year <= last]:
        raise ValueError(f"cpue_missing has {outside[0]}; expected {first} to {last}")
    _check_indicators(Calendar.of(settings, trial, run), run)


def _taccs_by_area(settings: StockSettings, trial: Trial, run: RunSettings) -> dict[str, tuple[float, ...] | None]:
    given = {area: settings.tacc_of(area) for area in settings.areas}
    return given | {tested_area(settings, run): taccs_set(settings, trial, run)}


def _check_indicators(calendar: Calendar, run: RunSettings) -> None:
    first, last = calendar.years[[0, -1]]
    for each in indicators(run):
        if isinstance(each.years, Span) and not first <= each.years.first <= each.years.last <= last:
            raise ValueError(
                f"the indicator {each.name} has years {each.years.first} to {each.years.last}, "
                f"but the run covers {first} to {last}"
            )
        if not calendar.counted(each).any():
            cause = "cpue_missing leaves" if SERIES[each.series].observed else "the run has"
            raise ValueError(f"{cause} no {each.series} in the years of the indicator {each.name}")


def _check_size_limits(settings: StockSettings, change: SizeLimitChange) -> None:
    if change.male is None and change.female is None:
        raise ValueError("size_limit_change gives no limit; expected male, female or both, in mm")
    smallest = settings.sizes.first_edge
    for sex in SEXES:
        for limit in getattr(change, sex) or ():
            if 0 < limit < smallest:
                raise ValueError(
                    f"size_limit_change.{sex} is {limit:g} mm, under the smallest size of {smallest:g}; "
                    "is that cm or inches? Sizes are in mm, and 0 is no limit"
                )
