"""The settings that all trials of a study share."""

from collections.abc import Iterable
from typing import Annotated, Any, ClassVar, Self

from pydantic import Field, PrivateAttr

from operating_model.own_indicator import OwnIndicator
from operating_model.record import LATER, Biomass, Record
from operating_model.regions.settings import Name, Names

MOST_OWN_INDICATORS = 50


class RunSettings(Record):
    """`years` counts from the first after the data, whose TACC is already set."""

    seed: int = Field(default=1, ge=0, lt=2**63)
    years: int = Field(default=21, ge=3, le=200)
    draws: int | None = Field(default=None, ge=1, le=100_000)
    cpue_thresholds: tuple[Annotated[float, Field(gt=0, le=100)], ...] = Field(default=(1.14, 1.5, 1.8), max_length=20)
    limit_first_decision: bool = False
    indicators: Annotated[tuple[OwnIndicator, ...], LATER] = Field(default=(), max_length=MOST_OWN_INDICATORS)
    bref: Annotated[Biomass | None, LATER] = None  # tonnes, in place of the stock's
    quota_area: Annotated[Name | None, LATER] = None  # whose rules are tested, where a stock has several
    other_areas: Annotated[dict[Name, dict[str, Any]], LATER] = Field(default_factory=dict)  # each one's rule
    shown_regions: Annotated[Names, LATER] = ()  # those with indicators of their own; a study's default is all

    threshold_series: ClassVar[str] = "aw_cpue"
    _rule_columns: frozenset[str] = PrivateAttr(default=frozenset())  # no key of a study, and in no hash

    @property
    def rule_columns(self) -> frozenset[str]:
        """The names that `beside` was given."""
        return self._rule_columns

    def beside(self, rule_columns: Iterable[str]) -> Self:
        """These settings for a table whose rules have these columns; see `indicators.renamed`."""
        settings = self.model_copy()
        settings._rule_columns = frozenset(rule_columns)
        return settings


class Format1RunSettings(RunSettings):
    """Those of a stored format 1 run, whose `p_cpue_above_X` compared observed offset-year CPUE.

    It has only the indicators of that format.
    """

    threshold_series: ClassVar[str] = "cpue"
