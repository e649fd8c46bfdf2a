"""SSB0now: the spawning biomass at which an unfished stock would settle under recent recruitment."""

import numpy as np

from operating_model.population import Population, draw_blocks, open_share
from operating_model.reference_points import recent_deviations
from operating_model.regions.populations import Regions
from operating_model.regions.settings import regional

_MOST_GROWTH_ROUNDS = 100
_MOST_RECRUIT_ROUNDS = 100_000  # they are cheap, and a stock on the edge of collapse settles slowly


def recent_strength(population: Population) -> np.ndarray:
    """(draw,) mean recruitment of the recent years outside marine reserves, relative to R0."""
    settings = population.settings
    mean = population.strength(recent_deviations(population)).mean(0)
    return np.asarray(mean * open_share(settings, settings.years.last))


def unfished_spawning_now(population: Population) -> np.ndarray:
    """(draw,) tonnes. It is SSB0 if `recent_strength` is 1, and in proportion unless the stock feeds back on itself."""
    grown = _at_own_density(population) if population.settings.biology.density_dependent_growth else population
    return np.asarray(grown.unfished_spawning * _settled_recruits(population, grown))


def _settled_recruits(population: Population, grown: Population) -> np.ndarray:
    """(draw,) recruits relative to R0, at equilibrium, if they grow as in `grown`."""
    strength = recent_strength(population)
    if population.settings.recruitment.relation == "none":
        return strength
    steepness = population.parameters["steepness"]
    per_recruit = grown.unfished_spawning / population.unfished_spawning
    parents = (4 * steepness * strength * per_recruit - (1 - steepness)) / (5 * steepness - 1)
    return np.asarray(np.maximum(parents, 0) / per_recruit)


def _at_own_density(population: Population) -> Population:
    """The biology whose unfished growth is that of the total biomass which it then reaches."""
    from scipy.optimize import elementwise

    def grown_at(relative: np.ndarray, some: Population) -> Population:
        return Population(some.settings, some.parameters | {"growth_dd": some.parameters["growth_dd"] * relative})

    def excess(relative: np.ndarray, draws: np.ndarray) -> np.ndarray:
        some = population.subset(draws)
        grown = grown_at(relative, some)
        reached = grown.unfished_biomass * _settled_recruits(some, grown)
        return np.asarray(reached / population.unfished_biomass[draws] - relative)

    draws = np.arange(population.parameters["M"].size)
    empty = np.zeros(draws.size)
    uncrowded = excess(empty, draws)  # crowding only slows growth, so no stock gets larger than this
    found = elementwise.find_root(excess, (empty, uncrowded + 1e-3), args=(draws,), tolerances={"xatol": 1e-5})
    return grown_at(found.x, population)


def unfished_by_region(regions: Regions) -> np.ndarray:
    """(region, draw) SSB0now in tonnes: the joint equilibrium under the future's movement."""
    if not regions.links:
        return np.array([unfished_spawning_now(population) for population in regions.populations])
    draws = np.arange(regions.future_shares.shape[1])
    blocks = [draws[block] for block in draw_blocks(draws.size)]
    return np.hstack([_joint_spawning(regions.subset(block)) for block in blocks])


def _joint_spawning(regions: Regions) -> np.ndarray:
    """Growth depends on biomass and biomass on growth, so with density dependence they are iterated, with damping."""
    each = regions.populations
    crowded = np.array([population.settings.biology.density_dependent_growth for population in each])
    at_start = np.array([population.unfished_biomass for population in each])
    relative = np.ones_like(at_start)
    for _ in range(_MOST_GROWTH_ROUNDS):
        slowed = {
            regional(name, "growth_dd"): population.parameters["growth_dd"] * own
            for name, population, own in zip(regions.names, each, relative, strict=True)
            if population.settings.biology.density_dependent_growth
        }
        spawning, biomass = _settled(regions, Regions(regions.settings, {**regions.parameters, **slowed}))
        gap = (biomass / at_start - relative) * crowded[:, None]
        if np.abs(gap).max() < 1e-5:
            return spawning
        relative = relative + gap / 2
    raise ValueError("SSB0now does not settle under density-dependent growth with this movement; use --ssb0 r0")


def _settled(regions: Regions, grown: Regions) -> tuple[np.ndarray, np.ndarray]:
    """(region, draw) spawning and total biomass at equilibrium, if animals grow as in `grown`."""
    each = regions.populations
    strength = np.array([recent_strength(population) for population in each])

    def tonnes(recruits: np.ndarray) -> np.ndarray:
        """(spawning or total, region, draw), from (region, draw) recruits relative to R0."""
        numbers = grown.equilibrium(regions.future_shares, strength=list(recruits))
        both = [(one.spawning_biomass(own), one.total_biomass(own)) for one, own in zip(each, numbers, strict=True)]
        return np.swapaxes(both, 0, 1)

    if all(population.settings.recruitment.relation == "none" for population in each):
        spawning, biomass = tonnes(strength)
        return spawning, biomass
    # Biomass is linear in recruits, so one solve for each region of origin serves every round.
    by_origin = np.array([tonnes(only[:, None] * np.ones_like(strength)) for only in np.eye(len(each))])
    recruits = strength
    for _ in range(_MOST_RECRUIT_ROUNDS):
        spawning, biomass = (by_origin * recruits[:, None, None]).sum(0)
        before = recruits
        recruits = np.array([_recruits_from(*own) for own in zip(each, strength, spawning, strict=True)])
        if np.abs(recruits - before).max() < 1e-9:
            return spawning, biomass
    raise ValueError("SSB0now does not settle under the stock-recruit relation with this movement; use --ssb0 r0")


def _recruits_from(population: Population, strength: np.ndarray, spawning: np.ndarray) -> np.ndarray:
    """(draw,) relative to R0, from tonnes of spawners."""
    parents = spawning / population.unfished_spawning
    return np.asarray(population.recruits(strength, parents[:, None]) / np.exp(population.parameters["ln_r0"]))
