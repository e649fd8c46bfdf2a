"""The keys of `[regions.NAME]`, `[quota_areas.NAME]` and `[[movement]]`."""

import re
from numbers import Real
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, create_model

from operating_model.record import Record, Share, Taccs, YearSpan, merged

MOST_REGIONS = 6
MOST_MOVEMENTS = 30
WHOLE = ""  # stands for the whole stock where a quota area could be named, and is the one area of a stock that has none

# The tables that a region may have its own keys in
OVERRIDES = ("biology", "recruitment", "fishery", "status", "projection", "fit", "parameters")
# All regions step through time together, and are brought to MSY together.
COMMON = (
    *("recruitment.estimated", "recruitment.recent", "fishery.minimum_survival"),
    *("status.projection_years", "status.msy_years", "status.msy_recruitment"),
)
# Given for the stock, these are split among its regions. Handed down like other keys, they would count several times.
CATCHES = (
    *("projection.customary", "projection.illegal", "projection.recreational_catch"),
    *("projection.recreational_allowance", "status.sl_catch", "status.nsl_catch"),
)


def _plain_name(name: str) -> str:
    if not re.fullmatch(r"[^\W_](?:[\w -]{0,28}[^\W_])?", name):
        raise ValueError("expected a name of up to 30 letters and digits, which may hold spaces, - and _")
    return name


def _as_text(value: object) -> object:
    return str(value) if isinstance(value, int) and not isinstance(value, bool) else value


def _listed(value: object) -> list[Any] | tuple[Any, ...]:
    return value if isinstance(value, list | tuple) else [value]


def _moving_share(value: object) -> object:
    values = _listed(value)
    numbers = all(isinstance(each, Real) and not isinstance(each, bool) and 0 <= float(each) <= 1 for each in values)
    if not (values and numbers) and value not in ("estimated", "estimated_by_year"):
        raise ValueError('expected a share from 0 to 1, a list with one a year, "estimated" or "estimated_by_year"')
    return value


Name = Annotated[str, BeforeValidator(_as_text), AfterValidator(_plain_name)]
Names = Annotated[tuple[Name, ...], BeforeValidator(_listed)]
_Class = Literal["male", "immature", "mature"]
_Millimetres = Annotated[float, Field(ge=0, le=500)]


def regional(region: str, name: str) -> str:
    """The column of a region's own parameter, indicator or series: `north.ln_r0`."""
    return f"{region}.{name}" if region else name


def overridden(shared: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
    """A stock's keys under a region's tables. An entry of `parameters` is taken whole, so it inherits no prior."""
    entries = {"parameters": shared.get("parameters", {}) | own["parameters"]} if "parameters" in own else {}
    return dict(merged(shared, own) | entries)


class Region(Record):
    """`share` is of its quota area's TACC. The tables hold whichever of the stock's keys differ here."""

    quota_area: Name | None = None
    share: Share | None = None
    biology: dict[str, Any] = Field(default_factory=dict)
    recruitment: dict[str, Any] = Field(default_factory=dict)
    fishery: dict[str, Any] = Field(default_factory=dict)
    status: dict[str, Any] = Field(default_factory=dict)
    projection: dict[str, Any] = Field(default_factory=dict)
    fit: dict[str, Any] = Field(default_factory=dict)
    parameters: dict[str, Any] = Field(default_factory=dict)


class QuotaArea(Record):
    """`tacc` is as `projection.tacc`."""

    tacc: Taccs | None = None


_FromKey: Any = create_model("_FromKey", __base__=Record, **{"from": (Name, ...)})  # type: ignore[call-overload]


class Movement(_FromKey):
    """A share of some animals that goes `from` one region `to` another at the end of each season.

    sizes: mm. A bin moves if its midpoint is in this range, ends included.
    years: by default the whole history. Nothing moves in its other years.
    future_share: by default the mean over `years` if they reach the last data year, and otherwise 0.
    """

    to: Name
    share: Annotated[
        float | tuple[float, ...] | Literal["estimated", "estimated_by_year"], BeforeValidator(_moving_share)
    ]
    sizes: tuple[_Millimetres, _Millimetres] = (0, 500)
    classes: Annotated[tuple[_Class, ...], BeforeValidator(_listed), Field(min_length=1)] = (
        "male",
        "immature",
        "mature",
    )
    years: YearSpan | None = None
    future_share: Share | None = None

    @property
    def source(self) -> str:
        """The key `from`, which Python reserves."""
        return str(getattr(self, "from"))
