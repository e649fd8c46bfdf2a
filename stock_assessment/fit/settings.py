"""Priors, bounds, fixed values and data weights: the `[parameters]` and `[fit]` tables of a stock."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from operating_model.record import LATER, Positive, Record, Year

Weight = Annotated[float, Field(ge=0)]
BinRange = tuple[Annotated[int, Field(ge=1)], Annotated[int, Field(ge=1)]]

# Parameters that only the likelihood reads. `dev` stands for all the recruitment deviations, whose
# prior is normal with SD `sigma_r`.
FIT_PARAMETERS = ("dev", "ln_sigma_tilde", "growth_sd_obs", "ln_q_catch_rate", "ln_q_puerulus")
MOST_DRIFT = 0.2  # in ln q, a year


def series_key(name: str) -> str:
    """A CPUE series' name as it ends those of its parameters: `FSU 1979-88` has `ln_q_fsu_1979_88`."""
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    return re.sub(r"[^a-z0-9]+", "_", plain.lower()).strip("_")


def series_parameters(names: Iterable[str]) -> list[str]:
    """Those of some parameters that are a drift in q, or the q of another CPUE series."""
    return [name for name in names if name.startswith(("ln_q_", "q_drift")) and name not in FIT_PARAMETERS]


class ParameterSetting(Record):
    """A parameter's fixed value, or its start, bounds and prior.

    For a lognormal prior, `sd` is that of the logarithm.
    """

    value: float
    fixed: bool = False
    lower: float | None = None
    upper: float | None = None
    prior: Literal["uniform", "normal", "lognormal"] = "uniform"
    mean: float | None = None
    sd: Positive | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.prior != "uniform" and (self.mean is None or self.sd is None):
            raise ValueError(f"a {self.prior} prior needs mean and sd")
        if self.prior == "lognormal" and self.mean is not None and self.mean <= 0:
            raise ValueError("a lognormal prior needs a positive mean")
        if self.fixed:
            return self
        if self.lower is None or self.upper is None:
            raise ValueError("an estimated parameter needs lower and upper (or fixed = true)")
        if not (self.lower <= self.value <= self.upper and self.lower < self.upper):
            raise ValueError(f"value {self.value:g} must lie from lower {self.lower:g} to upper {self.upper:g}")
        return self


class DataSettings(Record):
    """A data set's place in the objective. It is fitted if `use` is set and the stock has the table."""

    use: bool = True
    weight: Positive = 1


class CpueSeriesData(Record):
    """One series' own settings, in place of those of `CpueData`."""

    use: bool | None = None
    weight: Positive | None = None
    process_error: Weight | None = None
    late_process_error: Weight | None = None
    late_from: Year | None = None


class CpueData(DataSettings):
    """`late_process_error` takes the place of `process_error` from `late_from` on."""

    process_error: Weight = 0.25
    late_process_error: Weight | None = None
    late_from: Year | None = None
    series: Annotated[dict[str, CpueSeriesData], LATER] = Field(default_factory=dict)

    def spelling(self, name: str) -> str:
        """A series' name as `series` has it, or as given if it has no entry."""
        return next((key for key in self.series if series_key(key) == series_key(name)), name)

    def of(self, name: str | None) -> "CpueData":
        """The settings of one series."""
        own = self.series.get(self.spelling(name)) if name else None
        return self if own is None else self.model_copy(update=own.model_dump(exclude_none=True))

    @model_validator(mode="after")
    def _each_series_once(self) -> Self:
        if len(set(map(series_key, self.series))) < len(self.series):
            raise ValueError("a series is given twice, in two spellings")
        return self


class LengthData(DataSettings):
    """`weight` is that of the sex ratios. `bins` gives each class's first and last bin, from 1.

    Normalised across the classes, a record is one set of shares, sex ratio and all, and `weight` is the only weight.
    `record_weights = "totals"` weights a record by the sum of its frequencies, which in MSLM's files is its
    weight before truncation.
    """

    class_weights: tuple[Weight, Weight, Weight] = (1, 1, 1)
    bins: tuple[BinRange, BinRange, BinRange] | None = None
    normalise: Annotated[Literal["within_classes", "across_classes"], LATER] = "within_classes"
    record_weights: Annotated[Literal["given", "totals"], LATER] = "given"

    @property
    def across_classes(self) -> bool:
        """Whether a record's shares sum to 1 over all three classes, and not within each."""
        return self.normalise == "across_classes"

    @model_validator(mode="after")
    def _one_weight_across_classes(self) -> Self:
        if self.across_classes and self.class_weights != (1, 1, 1):
            raise ValueError(
                'with normalise = "across_classes" a record has the one weight, so class_weights must be [1, 1, 1]'
            )
        return self


class TagData(DataSettings):
    """Tag recaptures."""

    first_recaptures_only: bool = False


class CatchRateData(DataSettings):
    """The historical catch rate, with the SD of its logarithm before weighting."""

    sd: Positive = 0.3


class PuerulusData(DataSettings):
    """Settlement, which recruits to the model `lag` years later."""

    lag: int = Field(default=1, ge=0, le=20)


class FitSettings(Record):
    """How each data set is fitted."""

    cpue: CpueData = CpueData()
    lengths: LengthData = LengthData()
    tags: TagData = TagData()
    catch_rate: CatchRateData = CatchRateData()
    puerulus: PuerulusData = PuerulusData()
