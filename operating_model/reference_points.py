"""The reference biomass, and maximum sustainable yield."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from operating_model.backend import Array
from operating_model.fishery import legal_sizes
from operating_model.history import History
from operating_model.mortality import highest_f, mean_survival, solve_nsl, total_mortality
from operating_model.parameters import deviation_name
from operating_model.population import Population, State, open_share
from operating_model.regions.populations import Regions


class Equilibrium(NamedTuple):
    """(draw,) values in the last year of a long projection. Biomasses and CPUE are those of AW."""

    catch: Array
    biomass: Array
    spawning_biomass: Array
    cpue: Array


def final_legal(population: Population, steps: pd.DataFrame) -> np.ndarray:
    """(season, class, bin) legal animals in the last year of `steps`."""
    limits = steps[["male", "female"]].to_numpy()[-2:]
    return np.stack([legal_sizes(population.settings, limits[season], season) for season in (0, 1)])


def reference_biomass(population: Population, steps: pd.DataFrame, numbers: Array, season: int = 0) -> Array:
    """Vulnerable tonnes in (..., draw, class, bin) `numbers`, under the last year's selectivity and limits."""
    counted = population.weight * population.vulnerable[-1, season] * final_legal(population, steps)[season]
    return (numbers * counted).sum((-2, -1))


def recent_deviations(population: Population) -> np.ndarray:
    """(year, draw) deviations of the years that projections take their recruitment from."""
    first, last = population.settings.recruitment.recent
    return np.stack([population.parameters[deviation_name(year)] for year in range(first, last + 1)])


class _SteadyFishing:
    """One region at (season, draw) `f_sl`, with the last year's NSL tonnes and full retention."""

    def __init__(self, population: Population, steps: pd.DataFrame, state: State, f_sl: Array) -> None:
        settings = population.settings
        self.numbers, self._spawning = state
        self._population = population
        self._steps = steps
        self._legal = final_legal(population, steps)
        self._nsl = steps["nsl"].to_numpy()[-2:]
        self._f_sl = f_sl
        self._f_nsl = np.zeros_like(f_sl)
        self._strength = open_share(settings, settings.years.last)
        if settings.status.msy_recruitment == "recent":
            self._strength = self._strength * population.strength(recent_deviations(population)).mean(0)

    def open_year(self) -> None:
        self._spawning = self._population.spawn(State(self.numbers, self._spawning))
        self._recruits = self._population.recruits(self._strength, self._spawning)
        self._year_start = self.numbers
        self._catch: Array = 0.0

    def fish(self, season: int, measured: bool) -> Array:
        """The numbers at the end of a season, before any move."""
        population, f_sl, legal = self._population, self._f_sl[season], self._legal[season]
        exposure = population.exposure(self.numbers, population.vulnerable[-1, season], legal, 0.5)
        fishery, last_f = population.settings.fishery, self._f_nsl[season]
        self._f_nsl[season] = solve_nsl(exposure, fishery, f_sl, self._nsl[season], last_f, population.backend)
        z = total_mortality(exposure, f_sl, self._f_nsl[season])
        if measured:
            self._catch += f_sl * (exposure.biomass * legal * mean_survival(z, np)).sum((-2, -1))
            if season == 0:
                self._cpue = population.cpue((exposure.biomass * legal * np.exp(-z / 2)).sum((-2, -1)))
        growth = population.seasonal_transition(self.numbers)
        return population.advance(self.numbers * np.exp(-z), growth, self._recruits, 0.5)

    def reached(self) -> Equilibrium:
        biomass = reference_biomass(self._population, self._steps, self._year_start)
        return Equilibrium(self._catch, biomass, self._population.spawning_biomass(self._year_start), self._cpue)


def equilibria(
    regions: Regions, steps: Sequence[pd.DataFrame], states: Sequence[State], f_sl: Array
) -> list[Equilibrium]:
    """Project each region from its state at (region, season, draw) `f_sl`, under the future's movement."""
    each = [_SteadyFishing(*own) for own in zip(regions.populations, steps, states, f_sl, strict=True)]
    for years_left in reversed(range(regions.settings.status.msy_years)):
        for region in each:
            region.open_year()
        for season in (0, 1):
            grown = [region.fish(season, measured=not years_left) for region in each]
            for region, numbers in zip(each, regions.move(grown, regions.future_shares), strict=True):
                region.numbers = numbers
    return [region.reached() for region in each]


def fishing_pattern(history: History, steps: pd.DataFrame, first_seasonal: int) -> np.ndarray:
    """(season, draw) SL mortalities of the last year that had an SL catch."""
    fished = steps["year"][(steps["sl"] > 0) & (steps["year"] >= first_seasonal)]
    if fished.empty:
        raise ValueError("MSY needs a seasonal year with some SL catch, and the catch table has none")
    return history.f_sl[(steps["year"] == fished.max()).to_numpy()]


def maximum_yield(
    regions: Regions, steps: Sequence[pd.DataFrame], states: Sequence[State], pattern: Array, chosen: np.ndarray
) -> tuple[Array, list[Equilibrium]]:
    """The (draw,) multiple of the (region, season, draw) F `pattern` that yields most, and each region there.

    chosen: (region,) whose yield that is. The others keep to their pattern.
    Where yield is still rising at the cap on F, that is the answer.
    """
    from scipy.optimize import elementwise

    tried: dict[tuple[int, float], np.ndarray] = {}  # the search asks again for its bracket and its answer
    greatest = pattern[chosen].max((0, 1))

    def at(log_f: Array, draws: Array) -> np.ndarray:
        """(region, field of `Equilibrium`, draw)."""
        keys = list(zip(draws.tolist(), log_f.tolist(), strict=True))
        if new := [k for k, key in enumerate(keys) if key not in tried]:
            rows = draws[new]
            scaled = np.exp(np.minimum(log_f[new], highest)) * (pattern / greatest)[..., rows]
            f_sl = np.where(chosen[:, None, None], scaled, pattern[..., rows])
            starts = [State(*(part[rows] for part in state)) for state in states]
            reached: np.ndarray = np.array(equilibria(regions.subset(rows), steps, starts, f_sl))
            tried.update(zip((keys[k] for k in new), np.moveaxis(reached, -1, 0), strict=True))
        return np.stack([tried[key] for key in keys], -1)

    def loss(log_f: Array, draws: Array) -> Array:
        catch = sum(Equilibrium(*region).catch for region in at(log_f, draws)[chosen])
        # Beyond the cap the loss climbs, so that the search always closes on a minimum.
        return np.maximum(log_f - highest, 0) - np.log(catch + 1e-300)

    highest = np.log(highest_f(regions.settings.fishery))
    draws = np.arange(pattern.shape[-1])
    middle = np.full(draws.size, min(np.log(0.3), highest))
    found = elementwise.bracket_minimum(loss, middle, xl0=middle - 0.8, xr0=middle + 0.8, args=(draws,), maxiter=8)
    best = elementwise.find_minimum(loss, found.bracket, args=(draws,), tolerances={"xatol": 2e-3, "xrtol": 0})
    log_f = np.minimum(np.where(np.isfinite(best.x), best.x, found.bracket[1]), highest)
    return np.exp(log_f) / greatest, [Equilibrium(*region) for region in at(log_f, draws)]
