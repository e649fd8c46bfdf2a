"""Everything about a trial's runs that no rule can change. Both projections start from it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import NamedTuple

import numpy as np
import pandas as pd

from operating_model.calendar import Calendar
from operating_model.fishery import legal_shares
from operating_model.history import replay_regions
from operating_model.model import OperatingModel, first_simulated
from operating_model.noise import FEWEST_PAIRS, autocorrelated, lognormal_errors
from operating_model.parameters import deviation_name
from operating_model.population import Population, State, draw_blocks, open_share
from operating_model.regions.populations import Regions
from operating_model.reuse import Reused
from operating_model.run_settings import RunSettings
from operating_model.settings import SEASONS, SEXES, Line, StockSettings
from operating_model.trial_checks import check_trial
from operating_model.trials import Change, Trial

_REPLAYS = Reused()  # trials with the same recruitment end the data in the same state


class Area(NamedTuple):
    """What one rule governs.

    shares: of its TACC, by region.
    model: has its CPUE from before the run.
    rule: a row of rules, unless this is the area whose rules are tested.
    """

    shares: dict[str, float]
    model: OperatingModel
    set_taccs: tuple[float, ...]
    rule: pd.DataFrame | None = None

    @property
    def changed_before(self) -> bool:
        """Whether the last TACC already set was a change."""
        return len(set(self.set_taccs[-2:])) > 1


@dataclass(frozen=True, kw_only=True)
class Runs:
    """A run is one draw's future. Arrays by year start in the year after the data; tonnes and mm throughout."""

    model: OperatingModel
    run: RunSettings
    calendar: Calendar
    draws: np.ndarray  # (run,) keys of the random numbers
    rows: np.ndarray  # (run,) rows of the posterior
    set_taccs: tuple[float, ...]  # of the first years; the rule governs the rest
    # For `reference-level`: a TACC that a rule sets is taken as a share of that year's `biomass`, not as tonnes.
    tacc_is_rate: bool = False

    @property
    def years(self) -> np.ndarray:
        """(year,)."""
        return self.calendar.years

    def quantity(self, name: str, region: str = "") -> np.ndarray:
        """(run,) values of one of the model's quantities, or the study's own Bref; or of a region's."""
        if name == "Bref" and self.run.bref is not None and not region:
            return np.full(self.rows.size, self.run.bref)
        model = self.model.regions[region] if region else self.model
        return model.quantities[name].to_numpy()[self.rows]


@dataclass(frozen=True, kw_only=True)
class Futures(Runs):
    """Those of one population: a stock without regions, or one region."""

    start: State  # (run, ...)
    strength: np.ndarray  # (run, year) recruitment relative to R0
    catchability: np.ndarray  # (run, year, season)
    cpue_power: np.ndarray  # (run,)
    cpue_error: np.ndarray  # (run, year, season) multiplier
    recreational_rate: np.ndarray  # (run, season) per tonne of vulnerable biomass
    recreational_fixed: np.ndarray  # (season,)
    customary: np.ndarray  # (season,)
    illegal: float
    last_ss_cpue: np.ndarray  # (run,) of the last data year: observed, or else predicted
    assessment_error: np.ndarray  # (run, year) multiplier
    commercial_scale: np.ndarray  # (run, year) catch sought per tonne of TACC
    m_scale: np.ndarray  # (year,)
    growth_scale: np.ndarray  # (year,)
    legal: np.ndarray  # (year, season, class, bin) share that may be landed
    aw_share: Line
    offset_cpue: Line

    @property
    def regions(self) -> dict[str, "Futures"]:
        """As `RegionalFutures` has."""
        return {"": self}

    @property
    def areas(self) -> tuple[Area, ...]:
        """As `RegionalFutures` has."""
        return (Area({"": 1.0}, self.model, self.set_taccs),)

    @property
    def moving(self) -> np.ndarray:
        """As `RegionalFutures` has."""
        return np.zeros((0, self.rows.size))


@dataclass(frozen=True, kw_only=True)
class RegionalFutures(Runs):
    """Those of a stock of several regions. `model` and `set_taccs` are the tested area's."""

    regions: dict[str, Futures]  # in the stock's order
    areas: tuple[Area, ...]  # the tested one first
    moving: np.ndarray  # (link, run) shares, each season


AnyFutures = Futures | RegionalFutures


def choose_draws(available: int, wanted: int | None) -> np.ndarray:
    """Keys of the runs. Fewer than the posterior holds are spread evenly; more go round it again with new futures."""
    if wanted is None or wanted >= available:
        return np.arange(wanted or available)
    return np.arange(wanted) * available // wanted


def make_futures(model: OperatingModel, trial: Trial, run: RunSettings) -> AnyFutures:
    """Draw the random numbers, apply the trial, and bring every run to the end of the data."""
    check_trial(model.settings, model.missing, trial, run)
    if model.regions:
        from operating_model.regions.futures import regional_futures

        return regional_futures(model, trial, run)
    futures, strength = before_replay(model, trial, run)
    (start,) = end_of_data(model, [futures], [strength])
    return replace(futures, start=start)


def before_replay(
    model: OperatingModel, trial: Trial, run: RunSettings, mixes: Mapping[str, np.ndarray] | None = None, area: str = ""
) -> tuple[Futures, np.ndarray]:
    """One population's futures as at `first_simulated`, and its (year, run) recruitment strength from then on.

    mixes: by process; see `noise.autocorrelated`.
    area: ends the names of the errors that belong to a rule, so that each area has its own.
    """
    mixes = mixes or {}
    settings, given = model.settings, model.settings.projection
    assert given.aw_share and given.offset_cpue and given.customary is not None and given.illegal is not None
    calendar = Calendar.of(settings, trial, run)
    years = calendar.years
    draws = choose_draws(len(model.parameters), run.draws)
    rows = draws % len(model.parameters)
    population = model.population(rows)
    known = {str(name): values.to_numpy()[rows] for name, values in model.quantities.items()}

    strength = _recruitment(population, known, trial, run, draws, mixes.get("recruitment"))

    own_power = population.parameters["cpue_power"]
    power = own_power if trial.cpue_power is None else np.full_like(own_power, trial.cpue_power)
    seasons = [name.lower() for name in SEASONS]
    # Another power keeps each season's predicted CPUE of the last data year.
    anchor = np.stack([known[f"index_biomass_{season}"] ** (own_power - power) for season in seasons], -1)
    drift = (1 + trial.catchability_trend) ** (years - settings.years.last) * _from_year(trial.cpue_break, years)
    errors = [
        autocorrelated(
            run.seed,
            f"cpue_{season}",
            range(years[0], years[-1] + 1),
            draws,
            known[f"cpue_residual_{season}"],
            known[f"cpue_sd_{season}"] * trial.cpue_error_scale,
            known[f"cpue_rho_{season}"],
            mixes.get(f"cpue_{season}"),
        ).T
        for season in seasons
    ]
    rates = np.stack([known[f"recreational_rate_{season}"] for season in seasons], -1)
    predicted_ss = population.cpue(known["index_biomass_ss"])
    last_ss = predicted_ss if np.isnan(model.last_ss_cpue) else np.full(rows.size, model.last_ss_cpue)
    estimate_error = lognormal_errors(
        run.seed, f"assessment{area}", years, draws, trial.assessment_sd, trial.assessment_rho
    )
    catch_error = lognormal_errors(run.seed, f"catch{area}", years, draws, trial.catch_error_sd)
    fixed = (given.recreational_allowance or 0.0) if trial.recreational_at_allowance else 0.0
    customary = _by_season(given.customary, given.customary_aw_share)
    futures = Futures(
        model=model,
        run=run,
        calendar=calendar,
        draws=draws,
        rows=rows,
        start=State(model.numbers[rows], model.spawning[rows]),
        strength=strength[-run.years :].T * open_share(settings, settings.years.last),
        catchability=(np.exp(population.parameters["ln_q"])[:, None] * anchor)[:, None] * drift[:, None],
        cpue_power=power,
        cpue_error=np.exp(np.stack(errors, -1)),
        recreational_rate=rates * (not trial.recreational_at_allowance),
        recreational_fixed=_by_season(fixed, given.recreational_aw_share),
        customary=customary,
        illegal=given.illegal * trial.illegal_scale,
        last_ss_cpue=last_ss,
        assessment_error=(1 + trial.assessment_bias) * estimate_error,
        commercial_scale=(1 + trial.overcatch) * (1 - trial.undercatch) * catch_error,
        m_scale=_from_year(trial.m_change, years),
        growth_scale=_from_year(trial.growth_change, years),
        legal=_legal(model, trial, years),
        set_taccs=trial.tacc or given.tacc or (),
        aw_share=given.aw_share,
        offset_cpue=given.offset_cpue,
    )
    return futures, strength


def end_of_data(model: OperatingModel, futures: Sequence[Futures], strengths: Sequence[np.ndarray]) -> list[State]:
    """Replay the data years that have no estimated recruitment, under their real catches: a state a region."""
    first = first_simulated(model.settings)
    steps = [own.model.last_steps[own.model.last_steps["year"] >= first] for own in futures]
    before = [own.start for own in futures]
    if steps[0].empty:
        return before
    regions = model.populations(futures[0].rows)
    by_step = [strength[steps[0]["year"].to_numpy() - first] for strength in strengths]
    inputs = [*regions.definition(), *(own.to_dict("list") for own in steps), *chain(*before), *by_step]
    after = _REPLAYS.get(inputs, lambda: _replay_in_blocks(regions, steps, before, by_step))
    return [State(numbers.copy(), spawning.copy()) for numbers, spawning in zip(after[::2], after[1::2], strict=True)]


def _replay_in_blocks(
    regions: Regions, steps: Sequence[pd.DataFrame], before: Sequence[State], strengths: Sequence[np.ndarray]
) -> tuple[np.ndarray, ...]:
    """Each region's numbers and spawning after `steps`, in turn. A strength is (step, run)."""
    blocks = []
    for runs in draw_blocks(len(before[0].numbers)):
        states = [State(state.numbers[runs], state.spawning[runs]) for state in before]
        after, _ = replay_regions(regions.subset(runs), steps, states, [strength[:, runs] for strength in strengths])
        blocks.append(list(chain(*after)))
    return tuple(map(np.concatenate, zip(*blocks, strict=True)))


def _by_season(total: float, aw_share: float) -> np.ndarray:
    return total * np.array([aw_share, 1 - aw_share])


def _from_year(change: Change | None, years: np.ndarray) -> np.ndarray:
    return np.where(years >= (change.year or 0), change.scale, 1.0) if change else np.ones(years.size)


def _recruitment(
    population: Population,
    known: dict[str, np.ndarray],
    trial: Trial,
    run: RunSettings,
    draws: np.ndarray,
    mix: np.ndarray | None,
) -> np.ndarray:
    """(year, run) strength from `first_simulated` on. Deviations estimated beyond the data stand as they are."""
    settings: StockSettings = population.settings
    last_estimated = settings.recruitment.estimated[1]
    years = np.arange(first_simulated(settings), settings.years.last + run.years + 1)
    mean, own_sd = known["recruitment_mean_dev"], known["recruitment_sd"]
    sd = own_sd if trial.recruitment_sd is None else np.full_like(mean, trial.recruitment_sd)
    rho = recruitment_rho(settings, known["recruitment_rho"], trial)
    future = range(last_estimated + 1, years[-1] + 1)
    latest = population.parameters[deviation_name(last_estimated)] - mean
    anomalies = autocorrelated(run.seed, "recruitment", future, draws, latest, sd, rho, mix)
    if trial.keep_mean_recruitment:
        # The mean of exp(x) is exp(variance / 2), and an autocorrelated series builds up its variance over years.
        built_up = 1 - rho ** (2 * np.arange(1, len(future) + 1)[:, None])
        anomalies += (own_sd**2 - sd**2) * built_up / 2
    simulated = anomalies + (mean if trial.recruitment_mean_dev is None else trial.recruitment_mean_dev)
    estimated = [population.parameters[deviation_name(year)] for year in years[years <= last_estimated]]
    strength = population.strength(np.vstack([*estimated, simulated]))
    strength[years > last_estimated] *= trial.recruitment_scale
    if failure := trial.recruitment_failure:
        strength[(years >= failure.year) & (years < failure.year + failure.length)] *= failure.scale
    return strength


def recruitment_rho(settings: StockSettings, estimated: np.ndarray, trial: Trial) -> np.ndarray:
    """(run,) autocorrelation of future deviations."""
    chosen = trial.rho_on(settings)
    if chosen != "estimated":
        return np.full_like(estimated, chosen)
    first, last = settings.recruitment.recent
    return estimated if last - first >= FEWEST_PAIRS else np.zeros_like(estimated)


def _legal(model: OperatingModel, trial: Trial, years: np.ndarray) -> np.ndarray:
    own = model.last_steps[list(SEXES)].to_numpy(float)[-2:]
    limits = np.tile(own, (years.size, 1, 1))
    if change := trial.size_limit_change:
        for sex, new in enumerate((change.male, change.female)):
            if new is not None:
                limits[years >= (change.year or 0), :, sex] = new
    return np.array([[legal_shares(model.settings, year[s], own[s], s) for s in (0, 1)] for year in limits])
