"""The keys of a study file, apart from those of its rule blocks."""

from numbers import Real
from pathlib import Path
from typing import Annotated, Any, ClassVar

from pydantic import AfterValidator, BeforeValidator, Field, field_validator

from cra_mpe.files.provenance import FORMAT
from cra_mpe.study.rule_slots import by_name
from operating_model.record import Record
from operating_model.run_settings import RunSettings
from operating_model.trials import Trial

MOST_TRIALS = 100
MOST_SETS = 20
MOST_POOLED_RUNS = 200_000  # of one rule, over all the trials that are in reference sets
MOST_LISTED = 40  # rules in a shortlist
_Place = Annotated[str, BeforeValidator(lambda value: str(value) if isinstance(value, Path) else value)]
_Label = Annotated[str, Field(min_length=1, max_length=200)]
_OneOrMore = BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value])
_MayBeEmpty = BeforeValidator(lambda value: {} if isinstance(value, list) and not value else value)  # R's list()


class TrialKeys(Trial):
    """A trial, which may run on another stock, or on the study's stock with another posterior."""

    label: _Label | None = None
    stock: _Place | None = None
    posterior: Annotated[tuple[_Place, ...], _OneOrMore] = ()

    strays: ClassVar[dict[str, str]] = {
        "name": "a trial is named in its heading, [trials.NAME], and label gives it a longer name",
        "years": "years, at the top, is the length of every trial; a change within a trial has a key called year",
    }


class ReferenceSetKeys(Record):
    """Trials pooled by weight. Only the weights' ratios matter."""

    weights: dict[str, Annotated[float, Field(le=1e12)]]
    label: _Label | None = None


class Objective(Record):
    """A limit on one column of the results. With no `trial`, it must hold in every trial, sets aside."""

    indicator: str
    at_most: float | None = None
    at_least: float | None = None
    trial: Annotated[tuple[str, ...], _OneOrMore] = ()
    name: str | None = None
    example: bool = False

    strays: ClassVar[dict[str, str]] = {
        **dict.fromkeys(
            ("years", "year", "series", "take"),
            "an objective limits an indicator as it stands; for other years or another measure, declare one under "
            "[[indicators]], with a name, a series and years = [FIRST, LAST], and give that name as indicator",
        ),
        "below": "an objective's limit is at_most; a chance of being below a level is declared under [[indicators]]",
        "above": "an objective's limit is at_least; a chance of being above a level is declared under [[indicators]]",
        "label": "an objective's words are its name",
    }


class ShortlistKeys(Record):
    """A varied shortlist of `size` rules, unless `blocks` or `rules` is given. `trial` defaults to the first.

    `baseline` and `rules` are rules' numbers or names.
    """

    size: int = Field(default=6, ge=1, le=MOST_LISTED)
    trial: str | None = None
    frontier: Annotated[tuple[str, ...], _OneOrMore] = Field(
        default=("commercial_mean", "cpue_mean", "aav_percent"), min_length=1, max_length=6
    )
    blocks: Annotated[tuple[str, ...], _OneOrMore] = ()
    baseline: int | str | None = None
    best: str = "aav_percent"
    rules: Annotated[tuple[int | str, ...], _OneOrMore] = Field(default=(), max_length=MOST_LISTED)


class Aims(Record):
    """The keys that judge the results and change none of them."""

    objectives: tuple[Objective, ...] = Field(default=(), max_length=50)
    shortlist: ShortlistKeys = Field(default_factory=ShortlistKeys)


class StudyKeys(RunSettings, Aims):
    """The whole file."""

    format: int = FORMAT
    name: str | None = None
    stock: _Place | None = None
    rules: list[Annotated[dict[str, Any], AfterValidator(by_name)]] = Field(min_length=1)
    trials: dict[str, Annotated[TrialKeys, _MayBeEmpty]] = Field(default_factory=dict)
    reference_sets: dict[str, ReferenceSetKeys] = Field(default_factory=dict)

    @field_validator("cpue_thresholds", mode="before")
    @classmethod
    def _one_or_more(cls, value: Any) -> Any:
        return [value] if isinstance(value, Real) and not isinstance(value, bool) else value
