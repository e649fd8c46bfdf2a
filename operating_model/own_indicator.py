"""An indicator as a study declares it, under `[[indicators]]`."""

import re
from difflib import get_close_matches
from typing import Self, get_args

from pydantic import Field, field_validator, model_validator

from operating_model.indicator import ChanceTake, Governed, Indicator, LevelTake, Span
from operating_model.record import Record, YearSpan
from operating_model.regions.settings import Name
from operating_model.yearly import TRACED, Better

_LEVELS = {"mean": "Average", "min": "Lowest", "max": "Highest", "last": "Final"}
_OPPOSITE: dict[Better, Better] = {"higher": "lower", "lower": "higher", "neither": "neither"}


class OwnIndicator(Record):
    """`below` or `above` makes it a chance. What is left out follows from the rest; see `Indicator`."""

    name: str
    label: str | None = Field(default=None, min_length=1, max_length=200)
    series: str
    below: float | None = None
    above: float | None = None
    years: YearSpan | None = None
    take: str | None = None
    better: Better | None = None
    region: Name | None = None

    @field_validator("name")
    @classmethod
    def _suits_a_column(cls, name: str) -> str:
        if not re.fullmatch(r"[^\W\d_][\w.]{0,59}", name):
            raise ValueError(
                "expected up to 60 letters, digits, dots and underscores, a letter first; label takes any text"
            )
        return name

    @field_validator("label")
    @classmethod
    def _can_be_read(cls, label: str | None) -> str | None:
        if label is not None and not label.strip():
            raise ValueError("it is blank; leave it out, and one is made from the definition")
        return label

    @field_validator("series")
    @classmethod
    def _is_traced(cls, series: str) -> str:
        if series not in TRACED:
            nearest = "".join(f"did you mean '{name}'? " for name in get_close_matches(series, TRACED, n=1))
            raise ValueError(f"there is no such series; {nearest}expected one of {', '.join(TRACED)}")
        return series

    @model_validator(mode="after")
    def _take_suits_its_kind(self) -> Self:
        if self.below is not None and self.above is not None:
            raise ValueError(f"{self.name} has both below and above; keep one")
        if self.region and TRACED[self.series].decided:
            raise ValueError(f"{self.name} has a region, but {self.series} is decided for a whole quota area")
        chance = self.below is not None or self.above is not None
        takes = get_args(ChanceTake if chance else LevelTake)
        if self.take is not None and self.take not in takes:
            kind = "with below or above it is a chance" if chance else "with no below or above it is a level"
            raise ValueError(f"{self.name} has take = '{self.take}', but {kind}; expected one of {', '.join(takes)}")
        return self

    def declared(self) -> Indicator:
        """The whole entry. Its definition is always ours, so that a label cannot misdescribe it."""
        series = TRACED[self.series]
        threshold = self.above if self.below is None else self.below
        take = self.take or ("mean" if threshold is None else "average")
        if threshold is None:
            what = f"{_LEVELS[take]} {series.label}"
        else:
            unit = f" {series.unit}" if series.unit in ("t", "kg/potlift") else ""
            event = f"{series.label} {'above' if self.below is None else 'below'} {threshold:,.10g}{unit}"
            what = {
                "average": f"Years with {event}",
                "worst_year": f"Highest yearly chance of {event}",
                "ever": f"Chance of {event} in at least one year",
            }[take]
        if self.region:
            what += f", in {self.region}"
        if self.years:
            first, last = self.years
            what += f", {first}" if first == last else f", {first} to {last}"
        return Indicator(
            name=self.name,
            label=self.label or what,
            definition=what,
            series=self.series,
            take=take,  # type: ignore[arg-type]
            better=self.better or (series.better if self.below is None else _OPPOSITE[series.better]),
            years=Span(*self.years) if self.years else Governed(),
            below=self.below,
            above=self.above,
            region=self.region or "",
        )
