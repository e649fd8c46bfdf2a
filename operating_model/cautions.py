"""Notices about inputs that can be run, but whose results would mislead."""

from itertools import combinations

import numpy as np
import pandas as pd

from operating_model.model import OperatingModel
from operating_model.noise import FEWEST_PAIRS, is_degenerate
from operating_model.regions.words import listed_regions
from operating_model.series import FisherySeries
from operating_model.settings import SEASONS, StockSettings
from operating_model.trials import Trial

_NOTICEABLE = 0.05  # a shift in a mean that nobody asked for
_FAR = 4.0  # standard errors
_LEAST_SPREAD = 0.05  # of log CPUE; no index is more exact than this
_LATEST_YEARS = 5


def stock_cautions(
    settings: StockSettings, series: FisherySeries, quantities: pd.DataFrame, trajectories: pd.DataFrame
) -> tuple[str, ...]:
    """What conditioning finds. `quantities` and `trajectories` are those of `OperatingModel`."""
    observed = series.cpue[series.cpue["year"] >= settings.years.first_seasonal]
    found = (_catch_not_there(quantities), _misfit(observed, trajectories), _short_series(observed))
    return tuple(caution for caution in found if caution)


def unpaired_cautions(settings: StockSettings, series: FisherySeries) -> list[str]:
    """Where regions have too few years in common for a correlation."""
    said = []
    first, last = settings.recruitment.recent
    if last - first + 1 < FEWEST_PAIRS:
        said.append(f"recruitment.recent has under {FEWEST_PAIRS} years, so the regions' recruitment is independent.")
    seasonal = series.cpue[series.cpue["year"] >= settings.years.first_seasonal]
    for pair in combinations(settings.regions, 2):
        both = pd.merge(*(seasonal[seasonal["region"] == name][["year", "season"]] for name in pair))
        if short := [name for season, name in enumerate(SEASONS, 1) if (both["season"] == season).sum() < FEWEST_PAIRS]:
            said.append(
                f"{' and '.join(pair)} have under {FEWEST_PAIRS} years of {' and '.join(short)} CPUE in common, "
                "so its errors there are independent."
            )
    return said


def partly_known_cautions(settings: StockSettings, series: FisherySeries) -> list[str]:
    """Where only some regions under one TACC have their CPUE for the year after the data."""
    year = settings.years.last + 1
    having = set(series.offset_cpue["region"][series.offset_cpue["year"] == year])
    said = []
    for regions in settings.areas.values():
        real = [name for name in regions if name in having]
        simulated = [name for name in regions if name not in having]
        if real and simulated:
            said.append(
                f"The offset-year CPUE of {year} is given for {listed_regions(real)}, but is simulated for "
                f"{listed_regions(simulated)}, so the CPUE that a rule sees in that year is only partly real."
            )
    return said


def _catch_not_there(quantities: pd.DataFrame) -> str | None:
    short = np.flatnonzero(quantities["least_taken"] < 0.99)
    if not short.size:
        return None
    return (
        f"{short.size} of {len(quantities)} draws (the first is draw {short[0] + 1}) have too small a stock to "
        "take the historical catches. Check that the posterior and the catch table belong together."
    )


def _short_series(observed: pd.DataFrame) -> str | None:
    years = observed.groupby("season")["year"]
    short = [SEASONS[season - 1] for season, each in years if (each.diff() == 1).sum() < FEWEST_PAIRS]
    if not short:
        return None
    return (
        f"There are too few years of {' and '.join(short)} CPUE to estimate the autocorrelation of its error, so "
        f"that is taken as 0, and the error's SD is rough. It needs {FEWEST_PAIRS + 1} years in a row."
    )


def _misfit(observed: pd.DataFrame, trajectories: pd.DataFrame) -> str | None:
    """Compare all of the CPUE, then its latest years, with the posterior's median."""
    predicted = trajectories[trajectories["series"] == "cpue"]
    both = observed.merge(predicted, on=["year", "season"])
    if both.empty:
        return None
    residuals = np.log(both["cpue"] / both["median"])
    last = both["year"].max()
    spans = [(both["year"].min(), last)]
    spans += [(last - back, last) for back in reversed(range(_LATEST_YEARS))]
    worst, finding = _FAR, None
    for first, last in spans:
        inside = both["year"].between(first, last)
        distance = _distance(residuals[inside], residuals[~inside])
        if distance > worst:
            worst = distance
            years = f"{first}-{last}" if first < last else f"{last}"
            finding = f"{years} is {np.exp(residuals[inside].mean()):.0%}"
    if finding is None:
        return None
    return (
        f"THE POSTERIOR DOES NOT FIT THE DATA: CPUE in {finding} of what it predicts. New data do not move the "
        "biomass until the stock is refitted (cra-mpe fit). To test new CPUE against an earlier run, use cra-mpe check."
    )


def _distance(residuals: pd.Series, others: pd.Series) -> float:
    """How many standard errors the mean of some residuals is from 0, going by the spread of the others."""
    yardstick = others if len(others) > FEWEST_PAIRS else residuals
    spread = max(yardstick.std(ddof=0), _LEAST_SPREAD)
    # Errors run on from season to season, so a long stretch holds far fewer independent ones than values.
    independent = np.sqrt(len(residuals))
    return float(abs(residuals.mean()) / spread * np.sqrt(independent))


def trial_cautions(model: OperatingModel, name: str, trial: Trial) -> list[str]:
    """Side effects of a trial's settings on this model."""
    if model.regions:
        each = {region: trial_cautions(own, name, trial.in_region(region)) for region, own in model.regions.items()}
        everywhere = set.intersection(*map(set, each.values()))
        return [
            text if text in everywhere else f"Region {region}: {text}" for region, said in each.items() for text in said
        ]
    known, said = model.quantities, []
    first, last = model.settings.recruitment.recent
    if trial.rho_on(model.settings) == "estimated" and last - first < FEWEST_PAIRS:
        said.append(
            f"recruitment.recent has only {last - first + 1} years, too few to estimate an autocorrelation, so that "
            f"is taken as 0, and the mean and SD are rough. Give it {FEWEST_PAIRS + 1}, or set recruitment_rho."
        )
    if any(is_degenerate(known[f"cpue_rho_{season}"].to_numpy()).any() for season in ("aw", "ss")):
        said.append("The stock has too few years of CPUE for the autocorrelation of its error, so that is taken as 0.")
    if np.isnan(model.last_ss_cpue):
        last_year = model.settings.years.last
        said.append(f"There is no SS CPUE for {last_year}, so the first offset year uses each draw's predicted value.")
    if trial.assessment_rho and not trial.assessment_sd:
        said.append(f"In the trial '{name}', assessment_rho does nothing, since assessment_sd is 0.")
    if trial.recruitment_sd is not None and not trial.keep_mean_recruitment:
        shift = _lognormal_shift(known["recruitment_sd"], trial.recruitment_sd)
        if abs(shift) >= 0.01:
            said.append(
                f"In the trial '{name}', recruitment_sd also {_moves(shift)} mean recruitment by {abs(shift):.0%}, so "
                f"the stock looks {'healthier' if shift > 0 else 'poorer'}. keep_mean_recruitment = true prevents that."
            )
    own_sd = (known["cpue_sd_aw"] + known["cpue_sd_ss"]) / 2
    shift = _lognormal_shift(own_sd, own_sd * trial.cpue_error_scale)
    if abs(shift) >= _NOTICEABLE:
        said.append(
            f"In the trial '{name}', cpue_error_scale also {_moves(shift)} mean observed CPUE by {abs(shift):.0%}, "
            "since the error is lognormal with no bias correction."
        )
    return said


def _lognormal_shift(own_sd: pd.Series, new_sd: pd.Series | float) -> float:
    """The share by which another SD of the logarithm moves the mean, over all draws."""
    return float(np.exp((new_sd**2 - own_sd**2) / 2).mean() - 1)


def _moves(shift: float) -> str:
    return "raises" if shift > 0 else "lowers"
