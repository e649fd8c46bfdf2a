"""Replay of a run of steps under known catches. The fit and the short projection use it too."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from operating_model.backend import Array
from operating_model.fishery import legal_sizes, retained
from operating_model.growth import growth_blend
from operating_model.mortality import mean_survival, solve_catches, total_mortality
from operating_model.parameters import deviation_name
from operating_model.population import Population, State, open_share
from operating_model.regions.populations import Regions
from operating_model.series import FisherySeries
from operating_model.settings import StockSettings


class History(NamedTuple):
    """What happened in each step. All are (step, ...), then (class, bin) or (lag + 1) where said.

    numbers, spawning: the `State` at the start of the step, after any reserve has opened.
    sampled: (class, bin) numbers that the pots meet, legal or not, per unit of F.
    vulnerable_biomass: legal tonnes at the start, under the rules of the time.
    index_biomass: tonnes at mid-step that would be kept, which CPUE follows.
    recruits: to each sex, at the yearly rate.
    """

    numbers: Array
    spawning: Array
    sampled: Array
    vulnerable_biomass: Array
    index_biomass: Array
    recruits: Array
    f_sl: Array
    f_nsl: Array
    taken: Array


class Step(NamedTuple):
    """What a backend's `scan` hands to each step."""

    year: Array
    sl: Array
    nsl: Array
    legal: Array
    kept: Array
    handling: Array
    vulnerable: Array
    strength: Array
    blend: Array
    new_year: Array
    outside_reserve: Array


def history_steps(settings: StockSettings, series: FisherySeries) -> pd.DataFrame:
    """A row a step: year, season, sl, nsl, the male and female limits, and `last_cpue`.

    `last_cpue` is the offset-year CPUE of the year before, and NaN where retention does not need it.
    """
    steps = series.catches[["year", "season", "sl", "nsl"]].merge(series.size_limits, on=["year", "season"])
    steps["last_cpue"] = np.nan
    if retention := settings.fishery.retention:
        graded = steps["year"] >= retention.first_year
        steps.loc[graded, "last_cpue"] = (steps["year"] - 1).map(series.offset_cpue.set_index("year")["cpue"])
        lacking = steps["year"][graded & steps["last_cpue"].isna()]
        if len(lacking):
            year = lacking.iloc[0]
            raise ValueError(f"retention in {year} needs the offset-year CPUE of {year - 1}; add it to offset_cpue.csv")
    return steps


def step_deviations(population: Population, steps: pd.DataFrame) -> Array:
    """(step, ...) recruitment deviations: 0 before the first that the parameters hold, and the last repeated after."""
    parameters, by_year = population.parameters, {}
    latest = population.xp.zeros_like(parameters["M"])
    for year in range(population.settings.years.first, steps["year"].max() + 1):
        by_year[year] = latest = parameters.get(deviation_name(year), latest)
    return population.xp.stack([by_year[year] for year in steps["year"]])


def first_states(regions: Regions, steps: Sequence[pd.DataFrame]) -> list[State]:
    """The equilibrium that each region's history starts from: unfished, or fished under the first year's limits."""
    each = regions.populations
    fished = [population.settings.fishery.fished_before for population in each]
    if not any(fished):
        return [population.start() for population in each]
    survival = [_first_survival(population, own) for population, own in zip(each, steps, strict=True)]
    if regions.start_together:
        numbers = regions.equilibrium(regions.shares(regions.settings.years.first), survival)
        return [population.start()._replace(numbers=own) for population, own in zip(each, numbers, strict=True)]
    return [
        population.fished_start(alive) if was_fished else population.start()
        for population, alive, was_fished in zip(each, survival, fished, strict=True)
    ]


def _first_survival(population: Population, steps: pd.DataFrame) -> Array:
    settings = population.settings
    if not settings.fishery.fished_before:
        return population.natural_survival
    legal = legal_sizes(settings, steps[["male", "female"]].to_numpy()[0], None)
    epoch = np.searchsorted(settings.fishery.selectivity_changes, settings.years.first, side="right")
    handling = settings.fishery.handling_in(settings.years.first)
    vulnerable = population.vulnerable[epoch, 2]
    exposure = population.exposure(population.unfished, vulnerable, legal, 1.0, handling=handling)
    return population.fished_survival(exposure)


def replay(
    population: Population, steps: pd.DataFrame, state: State | None = None, strength: Array | None = None
) -> tuple[State, History]:
    """`replay_regions`, for a stock of one."""
    states = None if state is None else [state]
    strengths = None if strength is None else [strength]
    (end,), (history,) = replay_regions(Regions.of(population), [steps], states, strengths)
    return end, history


def replay_regions(
    regions: Regions,
    steps: Sequence[pd.DataFrame],
    states: Sequence[State] | None = None,
    strengths: Sequence[Array] | None = None,
) -> tuple[list[State], list[History]]:
    """Run each region's `steps` from its state, and return the states after the last of them.

    By default it starts from `first_states`, with the parameters' own deviations. A region's strength is
    (step, ...) recruitment relative to R0, before reserves and any stock-recruit relation.
    """
    each, xp = regions.populations, regions.backend.xp
    carried = tuple(first_states(regions, steps) if states is None else states)
    if strengths is None:
        strengths = [_own_strength(population, steps[0]) for population in each]
    for population in each:
        if population.settings.recruitment.relation != "none" or population.settings.biology.density_dependent_growth:
            _ = population.unfished_spawning, population.unfished_biomass  # cached outside any traced loop
    years = steps[0]["year"].to_numpy()
    annual = int((years < regions.settings.years.first_seasonal).sum())
    parts = []
    for dt, rows in ((1.0, slice(0, annual)), (0.5, slice(annual, len(years)))):
        if rows.start < rows.stop:
            inputs = tuple(
                _inputs(population, own.iloc[rows], strength[rows], dt)
                for population, own, strength in zip(each, steps, strengths, strict=True)
            )
            growth = [_steady_growth(population, own, dt) for population, own in zip(each, inputs, strict=True)]
            shares = (xp if regions.links else np).stack([regions.shares(year) for year in years[rows].tolist()])
            carried, part = regions.backend.scan(partial(_joint_step, regions, dt, growth), carried, (inputs, shares))
            parts.append(part)
    by_region = zip(*parts, strict=True)
    return list(carried), [History(*map(xp.concatenate, zip(*own, strict=True))) for own in by_region]


def _own_strength(population: Population, steps: pd.DataFrame) -> Array:
    deviations = step_deviations(population, steps)
    first_year = (steps["year"] == population.settings.years.first).to_numpy()
    first_year = first_year.reshape(-1, *[1] * (deviations.ndim - 1))
    return population.xp.where(first_year, population.xp.exp(deviations), population.strength(deviations))


def _steady_growth(population: Population, inputs: Step, dt: float) -> Array | None:
    """The transition of all these steps, if they have the same one."""
    steady = not population.settings.biology.density_dependent_growth and np.ptp(inputs.blend) == 0
    return population.transition(dt, inputs.blend[0]) if steady else None


def _joint_step(
    regions: Regions,
    dt: float,
    growth: Sequence[Array | None],
    states: tuple[State, ...],
    inputs: tuple[tuple[Step, ...], Array],
) -> tuple[tuple[State, ...], tuple[History, ...]]:
    """Each region takes its own step, and then animals move."""
    steps, shares = inputs
    taken = [
        _step(population, dt, transition, state, step)
        for population, transition, state, step in zip(regions.populations, growth, states, steps, strict=True)
    ]
    numbers = regions.move([state.numbers for state, _ in taken], shares, dt)
    after = tuple(State(own, state.spawning) for own, (state, _) in zip(numbers, taken, strict=True))
    return after, tuple(record for _, record in taken)


def _inputs(population: Population, steps: pd.DataFrame, strength: Array, dt: float) -> Step:
    settings = population.settings
    year, season = steps["year"].to_numpy(), steps["season"].to_numpy() - 1
    limits = steps[["male", "female"]].to_numpy()
    legal = np.stack([legal_sizes(settings, limits[i], None if dt == 1 else season[i]) for i in range(len(steps))])
    kept = np.stack([legal[i] * retained(settings, year[i], cpue) for i, cpue in enumerate(steps["last_cpue"])])
    epoch = np.searchsorted(settings.fishery.selectivity_changes, year, side="right")
    now, before = (np.array([open_share(settings, y) for y in years]) for years in (year, year - 1))
    return Step(
        year=year,
        sl=steps["sl"].to_numpy(float),
        nsl=steps["nsl"].to_numpy(float),
        legal=legal,
        kept=kept,
        handling=np.array([settings.fishery.handling_in(each) for each in year], float),
        vulnerable=population.vulnerable[epoch, np.full_like(season, 2) if dt == 1 else season],
        strength=strength * now.reshape(-1, *[1] * (strength.ndim - 1)),
        blend=growth_blend(settings.biology, year),
        new_year=season == 0,
        outside_reserve=np.where(season == 0, now / before, 1.0),
    )


def _step(
    population: Population, dt: float, transition: Array | None, state: State, step: Step
) -> tuple[State, History]:
    """The order of events: reserves, spawning, mortality, growth, maturation, recruits."""
    xp, settings = population.xp, population.settings
    numbers = state.numbers * step.outside_reserve
    spawning = xp.where(step.new_year, population.spawn(State(numbers, state.spawning)), state.spawning)
    exposure = population.exposure(numbers, step.vulnerable, step.kept, dt, handling=step.handling)
    fishing = solve_catches(exposure, settings.fishery, step.sl, step.nsl, population.backend)
    z = total_mortality(exposure, fishing.f_sl, fishing.f_nsl)
    half_survival = xp.exp(-z / 2)
    if transition is None:
        dense = settings.biology.density_dependent_growth
        relative = population.total_biomass(numbers) / population.unfished_biomass if dense else 1.0
        transition = population.transition(dt, step.blend, population.crowding(relative))
    recruits = population.recruits(step.strength, spawning)
    record = History(
        numbers=numbers,
        spawning=state.spawning,
        sampled=numbers * step.vulnerable * mean_survival(z, xp),
        vulnerable_biomass=(exposure.biomass * step.legal).sum((-2, -1)),
        index_biomass=(exposure.biomass * step.kept * half_survival).sum((-2, -1)),
        recruits=recruits,
        **fishing._asdict(),
    )
    return State(population.advance(numbers * half_survival**2, transition, recruits, dt), spawning), record
