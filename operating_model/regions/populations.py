"""The populations of a stock's regions, and the movement that joins them."""

from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from typing import TypeVar

import numpy as np

from operating_model.backend import NUMPY, Array, Backend
from operating_model.population import Population
from operating_model.regions.movement import links, moved
from operating_model.settings import StockSettings

_Value = TypeVar("_Value")


def own_values(values: Mapping[str, _Value], region: str) -> dict[str, _Value]:
    """A region's parameters under their plain names: its own (`north.M`), or else the shared ones (`M`)."""
    shared = {name: values[name] for name in values if "." not in name}
    own = {name.partition(".")[2]: values[name] for name in values if name.startswith(f"{region}.")}
    return shared | own


class Regions:
    """A stock's settings with (...) arrays of all its parameters. A stock without regions is a list of one."""

    def __init__(
        self,
        settings: StockSettings,
        parameters: Mapping[str, Array],
        backend: Backend = NUMPY,
        kind: type[Population] = Population,
    ) -> None:
        self.settings = settings
        self.parameters = parameters
        self.backend = backend
        self.links = links(settings)
        self.names = list(settings.regions) or [""]
        self.populations = [
            kind(own, own_values(parameters, name), backend) for name, own in settings.by_region().items()
        ]
        if self.start_together:
            for place, population in enumerate(self.populations):
                population.find_unfished = partial(self._unfished_at_start, place)

    @classmethod
    def of(cls, population: Population) -> "Regions":
        """A population alone."""
        alone = cls.__new__(cls)
        alone.settings = population.settings
        alone.parameters = population.parameters
        alone.backend = population.backend
        alone.links = []
        alone.names = [""]
        alone.populations = [population]
        return alone

    @property
    def start_together(self) -> bool:
        """Whether animals move in the first year, so that no region has an equilibrium of its own to start from."""
        return any(self.settings.years.first in link.years for link in self.links)

    def subset(self, draws: Array) -> "Regions":
        """The same for some of the draws."""
        parameters = {name: self.parameters[name][draws] for name in self.parameters}
        return Regions(self.settings, parameters, self.backend, type(self.populations[0]))

    def definition(self) -> list[object]:
        """All that these are made from."""
        return [self.settings.model_dump(), list(self.parameters), *self.parameters.values()]

    def shares(self, year: int) -> Array:
        """(link, ...) that move in each season of a year, which may be after the data."""
        xp = self.backend.xp
        zero = xp.zeros_like(self.populations[0].parameters["M"], float)
        if not self.links:
            return np.zeros((0, *zero.shape))
        if year > self.settings.years.last:
            return xp.stack([zero + link.future_share(self.parameters) for link in self.links])
        return xp.stack([zero + link.share(year, self.parameters) for link in self.links])

    @cached_property
    def future_shares(self) -> Array:
        """(link, ...) that move in each season after the data."""
        return self.shares(self.settings.years.last + 1)

    def move(self, numbers: Sequence[Array], shares: Array, dt: float = 0.5) -> list[Array]:
        """Each region's numbers after a step's movement. An annual step has two seasons' worth."""
        for _ in range(round(2 * dt)):
            numbers = moved(numbers, self.links, shares)
        return list(numbers)

    def _unfished_at_start(self, place: int) -> Array:
        return self._first_unfished[place]

    @cached_property
    def _first_unfished(self) -> list[Array]:
        return self.equilibrium(self.shares(self.settings.years.first))

    def unfished(self) -> list[Array]:
        """Each region's (..., class, bin) numbers at R0 with no fishing, under the future's movement.

        Against the start of the history, a region would look depleted only because its animals have begun to leave.
        """
        if not self.links:
            return [population.unfished for population in self.populations]
        return self.equilibrium(self.future_shares)

    def equilibrium(
        self, shares: Array, survival: Sequence[Array] | None = None, strength: Sequence[Array] | None = None
    ) -> list[Array]:
        """Each region's (..., class, bin) numbers under the annual step, with growth as when unfished.

        survival: each region's (..., class, bin) through a year; by default, with no fishing.
        strength: each region's (...) recruits relative to R0; by default 1.
        """
        xp = self.backend.xp
        each = self.populations
        survival = survival or [population.natural_survival for population in each]
        growth = [one.surviving_growth(alive, one.crowding(1.0)) for one, alive in zip(each, survival, strict=True)]
        males, immature, mature = (xp.stack(by_region, -3) for by_region in zip(*growth, strict=True))
        recruits = xp.stack([xp.exp(one.parameters["ln_r0"])[..., None] * one.recruit_sizes for one in each], -2)
        if strength is not None:
            recruits = recruits * xp.stack(strength, -1)[..., None]
        maturing = xp.stack([population.maturity for population in each], -2)
        going = self._destinations(shares)

        def settled(kind: int, staying: Array, joining: Array) -> Array:
            """(..., region, bin), from (..., region, to bin, from bin) `staying` and (..., region, bin) `joining`."""
            where = going[..., kind, :]
            size = joining.shape[-2] * joining.shape[-1]
            step = xp.einsum("...ijb,...jba->...ibja", where, staying).reshape(*joining.shape[:-2], size, size)
            added = xp.einsum("...ijb,...jb->...ib", where, joining).reshape(*joining.shape[:-2], size, 1)
            return xp.linalg.solve(np.eye(size) - step, added).reshape(joining.shape)

        young = settled(1, (1 - maturing[..., None]) * immature, recruits)
        matured = maturing * (immature @ young[..., None])[..., 0]
        numbers = xp.stack([settled(0, males, recruits), young, settled(2, mature, matured)], -2)
        return [numbers[..., place, :, :] for place in range(len(each))]

    def _destinations(self, shares: Array) -> Array:
        """(..., to region, from region, class, bin) where a year's movement leaves an animal."""
        xp = self.backend.xp
        one = xp.ones((*shares.shape[1:], *self.populations[0].weight.shape))
        places = range(len(self.populations))
        by_origin = [self.move([one * (place == origin) for place in places], shares, 1.0) for origin in places]
        return xp.stack([xp.stack(ends, -3) for ends in by_origin], -3)
