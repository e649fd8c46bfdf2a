"""The statistics of recruitment, CPUE error and recreational catch that projections take from the history."""

from collections.abc import Mapping
from itertools import combinations

import numpy as np
import pandas as pd

from operating_model.course import Arrays, years_back
from operating_model.history import History
from operating_model.noise import correlation, lag_correlation
from operating_model.population import Population
from operating_model.projection_settings import recreational_catches
from operating_model.reference_points import recent_deviations
from operating_model.regions.parts import correlation_name
from operating_model.series import FisherySeries
from operating_model.settings import SEASONS

Residuals = dict[str, tuple[np.ndarray, np.ndarray]]  # (year,) and (year, draw), by process


def residuals_of(population: Population, series: FisherySeries, ahead: pd.DataFrame, history: History) -> Residuals:
    """Recent recruitment deviations, and each season's errors in log CPUE."""
    settings = population.settings
    first, last = settings.recruitment.recent
    found = {"recruitment": (np.arange(first, last + 1), recent_deviations(population))}
    observed = series.cpue.merge(ahead[["year", "season"]].reset_index(names="step"))
    observed = observed[observed["year"] >= settings.years.first_seasonal]
    for season, name in enumerate(SEASONS, 1):
        seen = observed[observed["season"] == season]
        predicted = population.cpue(history.index_biomass[seen["step"].to_numpy()], years_back(settings, seen))
        errors = np.log(seen["cpue"].to_numpy(float)[:, None] / predicted)
        found[f"cpue_{name.lower()}"] = seen["year"].to_numpy(), errors
    return found


def error_statistics(population: Population, series: FisherySeries, history: History, residuals: Residuals) -> Arrays:
    """(draw,) values by name; NaN where there are no data for one."""
    years, deviations = residuals["recruitment"]
    statistics = {
        "recruitment_mean_dev": deviations.mean(0),
        "recruitment_sd": deviations.std(0),
        "recruitment_rho": lag_correlation(years, deviations),
    }
    recreational = recreational_catches(population.settings, series)
    unknown = np.full(deviations.shape[1], np.nan)
    for season, key in enumerate(map(str.lower, SEASONS), 1):
        years, errors = residuals[f"cpue_{key}"]
        used = np.flatnonzero((series.catches["season"] == season) & ~np.isnan(recreational))
        rho = lag_correlation(years, errors)
        statistics |= {
            f"cpue_sd_{key}": errors.std(0) if years.size else unknown,
            f"cpue_rho_{key}": rho,
            f"cpue_residual_{key}": (
                errors[-1] * rho ** (population.settings.years.last - years.max()) if years.size else unknown
            ),
            f"index_biomass_{key}": history.index_biomass[len(series.catches) + season - 3],
            f"recreational_rate_{key}": (
                recreational[used].sum() / history.vulnerable_biomass[used].sum(0) if used.size else unknown
            ),
        }
    return statistics


def correlations(by_region: Mapping[str, Residuals]) -> Arrays:
    """(draw,) correlation of each pair of regions in each process, over the years that both have."""
    found = {}
    for (first, ours), (second, theirs) in combinations(by_region.items(), 2):
        for process, (years, values) in ours.items():
            other_years, other_values = theirs[process]
            _, here, there = np.intersect1d(years, other_years, return_indices=True)
            found[correlation_name(process, first, second)] = correlation(values[here], other_values[there])
    return found
