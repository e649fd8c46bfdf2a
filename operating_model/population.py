"""The biology of a set of draws, and what happens to the survivors of a step.

Arrays lead with the shape of the parameters, written `...`: (draw,) in the operating model and () in the fit.
"""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from operating_model.backend import NUMPY, Array, Backend
from operating_model.fishery import SEX_OF_CLASS, selectivity
from operating_model.growth import increment_sd, logistic, mean_increment, transition_matrix
from operating_model.mortality import Exposure, total_mortality
from operating_model.parameters import growth_suffixes
from operating_model.reuse import Reused
from operating_model.settings import CLASSES, SEXES, StockSettings

DRAWS_AT_A_TIME = 250  # in one `Population` that replays history, which bounds the memory
_CROWDING_ROUNDS = 12
_TRANSITIONS = Reused()


class State(NamedTuple):
    """numbers: (..., class, bin). spawning: (..., lag + 1) SSB/SSB0 in the latest years, oldest first."""

    numbers: Array
    spawning: Array


class Population:
    """One stock's settings with (...) arrays of parameters, by name."""

    find_unfished: Callable[[], Array] | None = None  # for a region whose equilibrium depends on the others'

    def __init__(self, settings: StockSettings, parameters: Mapping[str, Array], backend: Backend = NUMPY) -> None:
        self.settings, self.backend, self.xp = settings, backend, backend.xp
        self.parameters = {name: self.xp.asarray(parameters[name]) for name in parameters}
        self._by_bin = {name: value[..., None] for name, value in self.parameters.items()}
        self._seasonal_transitions: dict[float, Array] = {}
        self.size = settings.sizes.midpoints
        biology, recruitment = settings.biology, settings.recruitment
        # (class, bin) tonnes an animal
        self.weight = np.array(biology.weight_a)[:, None] * self.size ** np.array(biology.weight_b)[:, None] / 1000
        shape = np.exp(-(((self.size - recruitment.size_mean) / recruitment.size_sd) ** 2) / 2)
        self.recruit_sizes = shape / shape.sum()
        self.maturity = logistic(self.size, self._by_bin["mat50"], self._by_bin["mat95_add"], self.xp)

    def subset(self, draws: Array) -> "Population":
        """The same biology for some of the draws."""
        return type(self)(self.settings, {name: value[draws] for name, value in self.parameters.items()}, self.backend)

    def definition(self) -> list[object]:
        """All that this biology is made from."""
        return [self.settings.model_dump(), list(self.parameters), *self.parameters.values()]

    @cached_property
    def vulnerable(self) -> Array:
        """(epoch, season, ..., class, bin) vulnerability times selectivity. Season 2 is an annual step."""
        xp, fishery, p = self.xp, self.settings.fishery, self._by_bin
        one = xp.ones_like(p["M"])
        pairs = [getattr(fishery.vulnerability, name) for name in CLASSES]
        aw, ss = (xp.stack([p[f"vuln_{k}"] if k else one for k in ks], -2) for ks in zip(*pairs, strict=True))
        epochs = [
            xp.stack([selectivity(fishery, p, f"{SEXES[sex]}_{epoch}", self.size, xp) for sex in SEX_OF_CLASS], -2)
            for epoch in range(1, len(fishery.selectivity_changes) + 2)
        ]
        return xp.stack(epochs)[:, None] * xp.stack([aw, ss, (aw + ss) / 2])

    def exposure(
        self, numbers: Array, vulnerable: Array, kept: Array, dt: float, m_scale: float = 1.0, handling: Array = None
    ) -> Exposure:
        """The stock as the fishery meets it in a step of `dt` years. `handling` is by default the last year's."""
        if handling is None:
            handling = self.settings.fishery.handling_in(self.settings.years.last)
        natural = self.parameters["M"] * m_scale * dt
        return Exposure(numbers * self.weight * vulnerable, vulnerable, kept, natural, handling)

    def increments(self, dt: float, blend: Array = 1.0, crowding: Array = 1.0) -> tuple[Array, Array]:
        """(..., sex, bin) mean and SD of growth. `blend` weights the second growth epoch, if there is one."""
        xp, p, biology = self.xp, self._by_bin, self.settings.biology
        epochs = []
        for suffix in growth_suffixes(self.settings):
            mean = xp.stack([mean_increment(biology, p, sex + suffix, self.size, dt, xp) for sex in SEXES], -2)
            mean = mean * xp.asarray(crowding)[..., None, None]
            cv = xp.stack([p[f"growth_cv_{sex}{suffix}"] for sex in SEXES], -2)
            epochs.append((mean, increment_sd(mean, dt, cv, p["growth_sd_min"][..., None], xp)))
        if len(epochs) == 1:
            return epochs[0]
        mean, sd = (early + blend * (late - early) for early, late in zip(*epochs, strict=True))
        return mean, sd

    def transition(self, dt: float, blend: Array = 1.0, crowding: Array = 1.0) -> Array:
        """(..., sex, from bin, to bin) growth over `dt`."""
        return transition_matrix(self.settings.sizes, *self.increments(dt, blend, crowding), self.backend)

    def crowding(self, relative_biomass: Array) -> Array:
        """(...) multiplier of growth increments at a total biomass relative to the unfished one."""
        if not self.settings.biology.density_dependent_growth:
            return 1.0
        return self.xp.maximum(1 - self.parameters["growth_dd"] * relative_biomass, 0)

    def seasonal_transition(self, numbers: Array, scale: float = 1.0) -> Array:
        """Growth over a season from the last data year on, for a stock that starts it at `numbers`.

        `scale` multiplies the increments.
        """
        if self.settings.biology.density_dependent_growth:
            return self.transition(0.5, 1.0, scale * self.crowding(self.total_biomass(numbers) / self.unfished_biomass))
        if scale not in self._seasonal_transitions:
            self._seasonal_transitions[scale] = self.transition(0.5, 1.0, scale)
        return self._seasonal_transitions[scale]

    def advance(self, survivors: Array, transition: Array, recruits: Array, dt: float) -> Array:
        """Next step's numbers: growth, then maturation, then (...) `recruits` a year to each sex."""
        xp = self.xp
        males = (survivors[..., :1, :] @ transition[..., 0, :, :])[..., 0, :]
        females = survivors[..., 1:, :] @ transition[..., 1, :, :]
        maturing = females[..., 0, :] * dt * self.maturity
        arrivals = dt * recruits[..., None] * self.recruit_sizes
        return xp.stack([males + arrivals, females[..., 0, :] - maturing + arrivals, females[..., 1, :] + maturing], -2)

    @cached_property
    def unfished(self) -> Array:
        """(..., class, bin) equilibrium at R0 under the annual step."""
        if self.find_unfished:
            return self.find_unfished()
        return self._equilibrium(self.natural_survival, self.crowding(1.0))

    @property
    def natural_survival(self) -> Array:
        """(..., class, bin) through a year with no fishing."""
        return self.xp.exp(-self.parameters["M"])[..., None, None] * np.ones(self.weight.shape)

    def surviving_growth(self, survival: Array, crowding: Array) -> list[Array]:
        """Each class's (..., to bin, from bin) first annual step, with (..., class, bin) survival through it."""
        growth = self.transition(1.0, 0.0, crowding)
        return [
            self.xp.swapaxes(growth[..., sex, :, :] * survival[..., kind, :, None], -1, -2)
            for kind, sex in enumerate(SEX_OF_CLASS)
        ]

    def _equilibrium(self, survival: Array, crowding: Array) -> Array:
        """(..., class, bin) numbers at R0 under the annual step, with (..., class, bin) survival through it."""
        xp = self.xp
        males, immature, mature = self.surviving_growth(survival, crowding)
        recruits = (xp.exp(self._by_bin["ln_r0"]) * self.recruit_sizes)[..., None]
        same = np.eye(self.size.size)
        maturing = self.maturity[..., None]
        young = xp.linalg.solve(same - (1 - maturing) * immature, recruits)
        by_class = (
            xp.linalg.solve(same - males, recruits),
            young,
            xp.linalg.solve(same - mature, maturing * (immature @ young)),
        )
        return xp.stack([each[..., 0] for each in by_class], -2)

    def fished_survival(self, exposure: Exposure) -> Array:
        """(..., class, bin) through a year at `initial_exploitation`, in the conditions of the first year's `exposure`.

        That is the share of fully vulnerable legal animals that the SL fishery would take in a year,
        with no other deaths.
        """
        f = -self.xp.log1p(-self.parameters["initial_exploitation"])
        return self.xp.exp(-total_mortality(exposure, f, 0 * f))

    def fished_start(self, survival: Array) -> State:
        """The equilibrium at a `fished_survival`."""
        xp = self.xp
        relative_biomass = 1.0
        for _ in range(_CROWDING_ROUNDS if self.settings.biology.density_dependent_growth else 1):
            numbers = self._equilibrium(survival, self.crowding(relative_biomass))
            spawning = self.spawning_biomass(numbers) / self.unfished_spawning
            if self.settings.recruitment.relation != "none":
                steepness = self.parameters["steepness"]
                sustained = (4 * steepness * spawning - (1 - steepness)) / ((5 * steepness - 1) * spawning + 1e-12)
                sustained = xp.maximum(sustained, 1e-6)  # recruits over R0
                numbers = numbers * sustained[..., None, None]
                spawning = spawning * sustained
            # Damped, since slower growth lowers the biomass that slowed it.
            relative_biomass = (relative_biomass + 2 * self.total_biomass(numbers) / self.unfished_biomass) / 3
        return State(numbers, spawning[..., None] * np.ones(self.settings.recruitment.lag + 1))

    @cached_property
    def unfished_biomass(self) -> Array:
        """(...) Btot0 in tonnes."""
        return self.total_biomass(self.unfished)

    @cached_property
    def unfished_spawning(self) -> Array:
        """(...) SSB0 in tonnes."""
        return self.spawning_biomass(self.unfished)

    def start(self) -> State:
        """The state at the start of the first year, if the stock was not fished before."""
        return State(self.unfished, self.xp.ones((*self.parameters["M"].shape, self.settings.recruitment.lag + 1)))

    def total_biomass(self, numbers: Array) -> Array:
        """(...) tonnes."""
        return (numbers * self.weight).sum((-2, -1))

    def spawning_biomass(self, numbers: Array) -> Array:
        """(...) tonnes of mature females."""
        return (numbers[..., 2, :] * self.weight[2]).sum(-1)

    def spawn(self, state: State) -> Array:
        """`state.spawning` moved on by the year that starts now."""
        if self.settings.recruitment.relation == "none":
            return state.spawning
        latest = self.spawning_biomass(state.numbers) / self.unfished_spawning
        return self.xp.concatenate([state.spawning[..., 1:], latest[..., None]], -1)

    def recruits(self, strength: Array, spawning: Array) -> Array:
        """(...) recruits a year to each sex: R0 times `strength`, and times the stock-recruit relation."""
        recruits = self.xp.exp(self.parameters["ln_r0"]) * strength
        if self.settings.recruitment.relation == "none":
            return recruits
        steepness, parents = self.parameters["steepness"], self.xp.maximum(spawning[..., 0], 1e-12)
        return recruits * (4 * steepness * parents / (1 - steepness + (5 * steepness - 1) * parents))

    def strength(self, deviation: Array) -> Array:
        """Recruitment relative to R0 for (year, ...) or (...) deviations."""
        return self.xp.exp(deviation - self.parameters["sigma_r"] ** 2 / 2)

    def cpue(self, biomass: Array, years_back: Array = 0, series: str = "") -> Array:
        """(...) kg/potlift at a vulnerable biomass.

        years_back: from the year whose catchability is `ln_q`, for a series whose q drifts.
        series: ends the names of the parameters of a series other than the one that rules see.
        """
        ln_q = self.parameters[f"ln_q{series}"]
        if (drift := self.parameters.get(f"q_drift{series}")) is not None:
            ln_q = ln_q - drift * years_back
        return self.xp.exp(ln_q) * biomass ** self.parameters["cpue_power"]


class ProjectedPopulation(Population):
    """One whose growth matrices are kept, since each trial's replay and tables would make the same ones again."""

    def transition(self, dt: float, blend: Array = 1.0, crowding: Array = 1.0) -> Array:
        mean, sd = self.increments(dt, blend, crowding)
        return np.concatenate([self._kept(mean[block], sd[block]) for block in draw_blocks(len(mean))])

    def _kept(self, mean: np.ndarray, sd: np.ndarray) -> np.ndarray:
        from operating_model.kernel.normal import normal_below

        sizes = self.settings.sizes
        backend = NUMPY._replace(ndtr=normal_below)
        return _TRANSITIONS.get([sizes, mean, sd], lambda: (transition_matrix(sizes, mean, sd, backend),))[0]


def open_share(settings: StockSettings, year: int) -> float:
    """The share of the stock that is outside marine reserves in `year`."""
    return float(np.prod([1 - reserve.share for reserve in settings.fishery.reserves if reserve.year <= year]))


def draw_blocks(draws: int) -> list[slice]:
    """So many draws, `DRAWS_AT_A_TIME` at a time."""
    return [slice(start, start + DRAWS_AT_A_TIME) for start in range(0, draws, DRAWS_AT_A_TIME)]
