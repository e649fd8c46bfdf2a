"""What an indicator is: a yearly series, a span of years, and a way to reduce it to one number."""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from operating_model.yearly import SERIES, Better

QUANTILES = {"": 0.5, "_q05": 0.05, "_q95": 0.95}  # of a level over runs, by column suffix

LevelTake = Literal["mean", "min", "max", "last"]
ChanceTake = Literal["average", "worst_year", "ever"]


class Span(NamedTuple):
    """Calendar years, ends included."""

    first: int
    last: int


class Governed(NamedTuple):
    """A slice of the years that the rule governs, counted from 0."""

    start: int = 0
    stop: int | None = None


@dataclass(frozen=True)
class Indicator:
    """A level is taken per run, then summarised by `QUANTILES`. With `below` or `above` it is a chance.

    below, above: in the series' unit. For observed CPUE, the name of a rule's parameter will do too.
    take: of a chance, `average` is the share of all years of all runs, `worst_year` the highest of
        the yearly shares of runs, and `ever` the share of runs in which it happens at all.
    region: whose series and reference points it reads; if empty, those of the tested area.
    """

    name: str
    label: str
    definition: str
    series: str
    take: LevelTake | ChanceTake
    better: Better
    years: Governed | Span = Governed()  # noqa: RUF009
    below: float | str | None = None
    above: float | str | None = None
    region: str = ""

    @property
    def threshold(self) -> float | str | None:
        """Whichever of `below` and `above` it has."""
        return self.above if self.below is None else self.below

    @property
    def share(self) -> bool:
        """Whether it is a chance."""
        return self.threshold is not None

    @property
    def by_rule(self) -> bool:
        """Whether the threshold is the rule's own, and so null for a rule without that parameter."""
        return isinstance(self.threshold, str)

    @property
    def unit(self) -> str:
        """That of the stored values."""
        return "share" if self.share else SERIES[self.series].unit


def level(name: str, label: str, definition: str, series: str, take: LevelTake, **more: Any) -> Indicator:
    """An amount, which is better high unless `better` says otherwise."""
    return Indicator(name, label, definition, series, take, **{"better": "higher"} | more)  # type: ignore[arg-type]


def chance(name: str, label: str, definition: str, series: str, take: ChanceTake = "average", **more: Any) -> Indicator:
    """The chance of being `below` or `above` a value, which is better low unless `better` says otherwise."""
    return Indicator(name, label, definition, series, take, **{"better": "lower"} | more)  # type: ignore[arg-type]


def quantile_ranks(runs: int) -> np.ndarray:
    """The places among sorted runs that `QUANTILES` lie between: all the lower ones, then the upper."""
    places = np.array(list(QUANTILES.values())) * (runs - 1)
    return np.concatenate([np.floor(places), np.ceil(places)]).astype(np.int64)


def quantiles_between(ranked: np.ndarray, runs: int) -> np.ndarray:
    """(..., quantile) from the (..., rank) values at `quantile_ranks`, interpolated as NumPy and R do by default."""
    low, high = np.split(ranked.astype(float), 2, axis=-1)
    return low + (high - low) * (np.array(list(QUANTILES.values())) * (runs - 1) % 1)
