"""Projection settings that the series can supply, and the list of those that nothing does."""

import numpy as np
import pandas as pd

from operating_model.series import FisherySeries
from operating_model.settings import SEASONS, Line, StockSettings


def _line(pairs: pd.DataFrame) -> Line | None:
    x, y = pairs.dropna().to_numpy().T
    if x.size < 3 or np.ptp(x) == 0:
        return None
    slope, intercept = np.polyfit(x, y, 1)
    return Line(intercept=intercept, slope=slope)


def _by_season(frame: pd.DataFrame, column: str) -> pd.DataFrame:
    return frame.pivot(index="year", columns="season", values=column).reindex(columns=[1, 2])


def _mean_cpue(series: FisherySeries) -> pd.Series:
    """By offset year: the mean of its SS and AW."""
    cpue = _by_season(series.cpue, "cpue")
    return (cpue[1] + cpue[2].set_axis(cpue.index + 1)) / 2


def with_regressions(settings: StockSettings, series: FisherySeries) -> StockSettings:
    """Estimate by least squares whichever regression the settings leave out.

    The AW share is that of commercial catch, or of SL catch where the table has no sectors.
    """
    if settings.regions:
        return settings  # each has its own
    given, catches = settings.projection, series.catches
    catch = _by_season(catches, "commercial" if catches["commercial"].notna().any() else "sl")
    share = pd.concat([_by_season(series.cpue, "cpue")[1], catch[1] / (catch[1] + catch[2])], axis=1)
    offset = pd.concat([_mean_cpue(series), series.offset_cpue.set_index("year")["cpue"]], axis=1)
    lines = {"aw_share": given.aw_share or _line(share), "offset_cpue": given.offset_cpue or _line(offset)}
    return settings.model_copy(update={"projection": given.model_copy(update=lines)})


def offset_history(settings: StockSettings, series: FisherySeries) -> list[float]:
    """The unbroken run of offset-year CPUE up to the last data year: observed, or else from the regression."""
    known = series.offset_cpue.set_index("year")["cpue"].astype(float)
    if line := settings.projection.offset_cpue:
        known = (line.intercept + line.slope * _mean_cpue(series)).dropna().to_dict() | known.to_dict()
    values, year = [], settings.years.last
    while year in known:
        values.append(float(known[year]))
        year -= 1
    return values[::-1]


def recreational_catches(settings: StockSettings, series: FisherySeries) -> np.ndarray:
    """(step,) recreational tonnes that set the projected rate; NaN in the steps that do not."""
    given, catches, years = settings.projection, series.catches, settings.years
    if given.recreational_catch is not None:
        last_year = given.recreational_catch * np.array([given.recreational_aw_share, 1 - given.recreational_aw_share])
        return np.concatenate([np.full(len(catches) - 2, np.nan), last_year])
    first, last = given.recreational_years or (years.first_seasonal, years.last)
    used = catches["recreational"].where(catches["year"].between(first, last))
    if given.recreational_years and used.count() not in (0, 2 * (last - first + 1)):
        gap = catches["year"][catches["year"].between(first, last) & used.isna()].iloc[0]
        raise ValueError(f"projection.recreational_years includes {gap}, which has no recreational catch")
    return used.to_numpy(float)


def missing_settings(settings: StockSettings, series: FisherySeries, region: str = "") -> tuple[str, ...]:
    """Everything that a run needs and the stock lacks, each with where to put it. A trial may give the TACC.

    region: the name of the one that these settings and series are.
    """
    if settings.regions:
        each = ((own, series.of(name), name) for name, own in settings.by_region().items())
        return sum((missing_settings(with_regressions(own, rows), rows, name) for own, rows, name in each), ())
    given, last = settings.projection, settings.years.last
    line = "{ intercept = A, slope = B }"
    known = ~np.isnan(recreational_catches(settings, series))
    lacks = {
        "customary = TONNES": given.customary is None,
        "illegal = TONNES": given.illegal is None,
        f"recreational_catch = TONNES (in {last}; or add a recreational column to catches.csv)": (
            series.catches["season"][known].nunique() < 2
        ),
        f"aw_share = {line} (or add 3 years of AW CPUE to cpue.csv)": given.aw_share is None,
        f"offset_cpue = {line} (or add offset_cpue.csv to estimate it from)": given.offset_cpue is None,
    }
    table = f"regions.{region}.projection" if region else "projection"
    missing = [f"under [{table}] in stock.toml, {key}" for key, lacking in lacks.items() if lacking]
    for season, name in enumerate(SEASONS, 1):
        years = series.cpue["year"][series.cpue["season"] == season]
        if len(years) < 3:
            missing.append(f"in cpue.csv, at least 3 years of {name} CPUE" + f" for {region}" * bool(region))
    return tuple(missing)
