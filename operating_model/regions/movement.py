"""Who moves between regions, when, and in what shares."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from operating_model.backend import Array
from operating_model.record import CLASSES, KeysError
from operating_model.regions.settings import Movement

if TYPE_CHECKING:
    from operating_model.settings import StockSettings


class Link(NamedTuple):
    """One `[[movement]]` of a stock.

    number: its place there, from 1.
    source, target: places among the regions.
    cells: (class, bin) 1 for the animals that may move.
    continues: whether its years reach the end of the data.
    """

    movement: Movement
    number: int
    source: int
    target: int
    cells: np.ndarray
    years: range
    continues: bool

    @property
    def key(self) -> str:
        """Its entry under `[parameters]`."""
        return f"move_{self.number}"

    @property
    def parameters(self) -> list[str]:
        """The posterior columns that hold its share: none, `move_1`, or `move_1_1990` and so on."""
        if self.movement.share == "estimated_by_year":
            return [f"{self.key}_{year}" for year in self.years]
        return [self.key] if self.movement.share == "estimated" else []

    def share(self, year: int, parameters: Mapping[str, Array]) -> Array:
        """(...) or a number: the share that moves in each season of a data year."""
        given = self.movement.share
        if year not in self.years:
            return 0.0
        if isinstance(given, tuple):
            return given[year - self.years.start]
        if isinstance(given, str):
            return parameters[self.key if given == "estimated" else f"{self.key}_{year}"]
        return given

    def future_share(self, parameters: Mapping[str, Array]) -> Array:
        """The same, after the data."""
        if self.movement.future_share is not None:
            return self.movement.future_share
        if not self.continues:
            return 0.0
        if not self.varies:
            return self.share(self.years.start, parameters)
        return sum(self.share(year, parameters) for year in self.years) / len(self.years)

    @property
    def varies(self) -> bool:
        """Whether it has a share for each year."""
        return isinstance(self.movement.share, tuple) or self.movement.share == "estimated_by_year"


def links(settings: "StockSettings") -> list[Link]:
    """A stock's movements."""
    places = list(settings.regions)
    sizes = settings.sizes.midpoints
    found = []
    for number, movement in enumerate(settings.movement, 1):
        smallest, largest = movement.sizes
        cells = np.outer(np.isin(CLASSES, movement.classes), (sizes >= smallest) & (sizes <= largest))
        first, last = movement.years or (settings.years.first, settings.years.last)
        link = Link(
            movement=movement,
            number=number,
            source=places.index(movement.source),
            target=places.index(movement.to),
            cells=cells.astype(float),
            years=range(first, last + 1),
            continues=last == settings.years.last,
        )
        found.append(link)
    return found


def moved(numbers: Any, links: list[Link], shares: Array) -> list[Array]:
    """Each region's (..., class, bin) `numbers` after a season's (link, ...) `shares` have moved.

    All leave at once, so no animal makes two moves in a season and the order of the links does not matter.
    """
    after = list(numbers)
    for place, link in enumerate(links):
        leaving = numbers[link.source] * link.cells * shares[place][..., None, None]
        after[link.source] = after[link.source] - leaving
        after[link.target] = after[link.target] + leaving
    return after


def check_leaving(settings: "StockSettings", shares: np.ndarray, when: str) -> None:
    """Refuse (link, ...) `shares` that would take more animals from a region than it has."""
    every = links(settings)
    for place, region in enumerate(settings.regions):
        out = [link for link in every if link.source == place]
        leaving = sum(np.multiply.outer(shares[link.number - 1], link.cells) for link in out)
        if np.max(leaving) > 1 + 1e-9:
            raise KeysError(
                f"movement: the shares that leave {region} {when} add up to {np.max(leaving):.3g}; "
                "they must come to 1 at most",
                "movement",
            )
