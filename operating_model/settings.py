"""What describes a stock, apart from its series and its estimated parameters.

Units are tonnes, mm tail width and kg/potlift. Triples run male, immature female, mature female.
Seasonal pairs run AW, SS.
"""

from numbers import Real
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, ValidationError, model_validator

from operating_model.record import CLASSES as CLASSES
from operating_model.record import LATER, Biomass, KeysError, Positive, Record, Share, Taccs, Tonnes, Year, YearSpan
from operating_model.regions.checks import check_regions
from operating_model.regions.movement import links
from operating_model.regions.settings import (
    CATCHES,
    MOST_MOVEMENTS,
    OVERRIDES,
    WHOLE,
    Movement,
    Name,
    QuotaArea,
    Region,
    overridden,
)

SEXES = ("male", "female")
SEASONS = ("AW", "SS")


def _correlation(value: object) -> object:
    if value != "estimated" and (
        isinstance(value, bool) or not isinstance(value, Real) or not abs(float(value)) <= 0.99
    ):
        raise ValueError('expected a number from -0.99 to 0.99, or "estimated"')
    return value


# "estimated" is each draw's own, from the years of `recruitment.recent`.
Autocorrelation = Annotated[float | Literal["estimated"], BeforeValidator(_correlation)]
VulnerabilityPair = tuple[Annotated[int, Field(ge=0, le=6)], Annotated[int, Field(ge=0, le=6)]]


class Years(Record):
    """The history's span. Steps are annual before `first_seasonal` and half-yearly from then on."""

    first: Year
    last: Year
    first_seasonal: Year
    reference: YearSpan


class Sizes(Record):
    """Equal bins of tail width, the first starting at `first_edge`."""

    first_edge: float = Field(default=30, gt=0, le=300)
    width: float = Field(default=2, ge=0.1, le=50)
    bins: int = Field(default=31, ge=4, le=200)

    @property
    def midpoints(self) -> np.ndarray:
        """(bin,) in mm."""
        return self.first_edge + self.width * (np.arange(self.bins) + 0.5)


class Biology(Record):
    """Weight in kg is `weight_a * size ** weight_b`.

    Schnute growth is `galpha` a year at the first of `growth_sizes`, and `galpha * gdiff` at the second.
    With `growth_change`, the first set of growth parameters holds up to its first year and the
    second from its last, with a linear blend between.
    """

    weight_a: tuple[Positive, Positive, Positive]
    weight_b: tuple[Positive, Positive, Positive]
    growth: Literal["schnute", "inverse_logistic"] = "schnute"
    growth_sizes: Annotated[tuple[Positive, Positive], LATER] = (50, 80)
    growth_change: YearSpan | None = None
    density_dependent_growth: bool = False


class Recruitment(Record):
    """`estimated` spans the years with a deviation; projections take their statistics from `recent`."""

    estimated: YearSpan
    recent: YearSpan
    size_mean: Positive = 32
    size_sd: float = Field(default=1, ge=0.01, le=100)
    relation: Literal["none", "beverton_holt"] = "none"
    lag: int = Field(default=2, ge=0, le=20)


class Vulnerability(Record):
    """For each class and season, the `k` of its parameter `vuln_k`, or 0 for a vulnerability of 1."""

    male: VulnerabilityPair = (0, 1)
    immature: VulnerabilityPair = (2, 3)
    mature: VulnerabilityPair = (4, 3)


class Reserve(Record):
    """A marine reserve that takes `share` of the stock, and of recruitment, from the start of `year`."""

    year: Year
    share: float = Field(ge=0, lt=1)


class RetentionCurve(Record):
    """One sex's retention against offset-year CPUE (Starr, Haist & Breen 2013, equations 1 and 3)."""

    alpha_intercept: float
    alpha_slope: float = 0
    beta_intercept: float
    beta_slope: float = 0
    beta_power: float = Field(default=1, gt=0, le=100)
    gamma_intercept: float
    gamma_slope: float = 0


class Retention(Record):
    """High-grading of legal animals from `first_year` on. A sex without a curve is always kept."""

    first_year: Year
    male: RetentionCurve | None = None
    female: RetentionCurve | None = None


class HandlingChange(Record):
    """Another handling mortality from the start of `year`."""

    year: Year
    value: Share


class Fishery(Record):
    """`selectivity_changes` lists the first year of each selectivity epoch after the first.

    fished_before: the history starts in equilibrium at the parameter `initial_exploitation`, not unfished.
    """

    selectivity: Literal["double_normal", "logistic"] = "double_normal"
    selectivity_changes: tuple[Year, ...] = ()
    mature_females_legal: tuple[bool, bool] = (False, True)
    vulnerability: Vulnerability = Vulnerability()
    handling_mortality: Share = 0.1
    handling_mortality_changes: Annotated[tuple[HandlingChange, ...], LATER] = ()
    fished_before: Annotated[bool, LATER] = False
    minimum_survival: float = Field(default=0.02, ge=0.01, lt=1)
    reserves: tuple[Reserve, ...] = ()
    retention: Retention | None = None

    def handling_in(self, year: int) -> float:
        """The share of returned animals that die."""
        changes = [change.value for change in self.handling_mortality_changes if change.year <= year]
        return changes[-1] if changes else self.handling_mortality


class Status(Record):
    """The short projection (catches default to the last year's) and the conventions for MSY.

    bref: tonnes, in place of each draw's mean over the reference years.
    """

    bref: Annotated[Biomass | None, Field(ge=1), LATER] = None
    projection_years: int = Field(default=4, ge=1, le=50)
    sl_catch: Tonnes | None = None
    nsl_catch: Tonnes | None = None
    msy_recruitment: Literal["r0", "recent"] = "r0"
    msy_years: int = Field(default=50, ge=10, le=200)


class Line(Record):
    """A straight-line regression."""

    intercept: float = Field(ge=-1e6, le=1e6)
    slope: float = Field(ge=-1e6, le=1e6)


class Projection(Record):
    """What a run needs beyond the assessment. A regression left out is estimated from the series.

    Recreational catch follows abundance, at the rate that `recreational_years` of the catch
    table show. `recreational_catch`, the last data year's total, sets that rate for a stock whose
    table has no such column.
    """

    tacc: Taccs | None = None
    recruitment_rho: Annotated[Autocorrelation, LATER] = "estimated"
    cpue_series: Annotated[str | None, LATER] = None  # the one that rules see, where there are several
    customary: Tonnes | None = None
    customary_aw_share: Share = 0.1
    illegal: Tonnes | None = None
    recreational_years: YearSpan | None = None
    recreational_catch: Tonnes | None = None
    recreational_allowance: Tonnes | None = None
    recreational_aw_share: Share = 0.1
    aw_share: Line | None = None
    offset_cpue: Line | None = None


class StockSettings(Record):
    """All the settings that the operating model reads."""

    name: str
    synthetic: bool = False
    source: str = ""
    warnings: tuple[str, ...] = ()
    years: Years
    sizes: Sizes = Sizes()
    biology: Biology
    recruitment: Recruitment
    fishery: Fishery = Fishery()
    status: Status = Status()
    projection: Projection = Projection()
    regions: Annotated[dict[Name, Region], LATER] = Field(default_factory=dict)
    quota_areas: Annotated[dict[Name, QuotaArea], LATER] = Field(default_factory=dict)
    movement: Annotated[tuple[Movement, ...], LATER] = Field(default=(), max_length=MOST_MOVEMENTS)

    @property
    def areas(self) -> dict[str, list[str]]:
        """Each quota area's regions. If none is named, all are in `WHOLE`."""
        areas: dict[str, list[str]] = {}
        for name, region in self.regions.items():
            areas.setdefault(region.quota_area or WHOLE, []).append(name)
        return areas

    def area_of(self, region: str) -> str:
        """A region's quota area."""
        return self.regions[region].quota_area or WHOLE

    def share_of(self, region: str) -> float:
        """A region's share of its area's TACC, scaled so that rounded shares sum to 1."""
        given = {name: self.regions[name].share for name in self.areas[self.area_of(region)]}
        shares = {name: 1.0 if share is None else share for name, share in given.items()}
        return shares[region] / sum(shares.values())

    def tacc_of(self, area: str) -> tuple[float, ...] | None:
        """A quota area's TACCs already set."""
        own = self.quota_areas[area].tacc if area in self.quota_areas else None
        return own or (self.projection.tacc if len(self.areas) <= 1 else None)

    def region_keys(self, name: str) -> dict[str, Any]:
        """The keys of one region as a stock by itself, with its part of the TACC and of the stock's catches."""
        keys = self.model_dump(exclude={"regions", "quota_areas", "movement"})
        share = self.share_of(name)
        for table, key in (path.split(".") for path in CATCHES):
            if keys[table][key] is not None:
                keys[table][key] *= share
        taccs = self.tacc_of(self.area_of(name))
        keys["projection"]["tacc"] = taccs and [share * tacc for tacc in taccs]
        keys["status"]["bref"] = None
        if "parameters" in keys:
            moving = [link.key for link in links(self)]
            keys["parameters"] = {key: entry for key, entry in keys["parameters"].items() if key not in moving}
        return overridden(keys, {table: getattr(self.regions[name], table) for table in OVERRIDES if table in keys})

    def by_region(self) -> dict[str, Self]:
        """Each region as a stock by itself. A stock without regions is its own one, with an empty name."""
        found = {}
        for name in self.regions:
            try:
                found[name] = self.model_validate(self.region_keys(name))
            except ValidationError as error:
                fault = error.errors()[0]
                cause = "unknown key" if fault["type"] == "extra_forbidden" else fault["msg"]
                path = ("regions", name, *fault["loc"])
                raise KeysError(f"{'.'.join(map(str, path))}: {cause.removeprefix('Value error, ')}", path) from None
        return found or {"": self}

    @property
    def notices(self) -> tuple[str, ...]:
        """What must be shown with everything made from this stock."""
        made_up = (f"SYNTHETIC: the stock '{self.name}' is made up, and no basis for advice.",)
        return (made_up if self.synthetic else ()) + self.warnings

    @model_validator(mode="after")
    def _years_agree(self) -> Self:
        years, recruitment = self.years, self.recruitment
        history = (years.first, years.last)
        if years.first >= years.last:
            message = f"years.first ({years.first}) must be before years.last ({years.last})"
            raise KeysError(message, "years.first", "years.last")
        handling_years = tuple(change.year for change in self.fishery.handling_mortality_changes)
        inside = {
            "years.first_seasonal": ((years.first_seasonal,), history),
            "years.reference": (years.reference, history),
            "recruitment.estimated": (recruitment.estimated, (years.first, years.last + 20)),
            "recruitment.recent": (recruitment.recent, recruitment.estimated),
            "fishery.selectivity_changes": (self.fishery.selectivity_changes, history),
            "fishery.handling_mortality_changes": (handling_years, history),
            "fishery.reserves": (tuple(reserve.year for reserve in self.fishery.reserves), history),
            "biology.growth_change": (self.biology.growth_change or (), history),
            "projection.recreational_years": (
                self.projection.recreational_years or (),
                (years.first_seasonal, years.last),
            ),
        }
        for key, (values, (low, high)) in inside.items():
            for year in values:
                if not low <= year <= high:
                    rests_on = ["recruitment.estimated"] * (key == "recruitment.recent")
                    raise KeysError(f"{key}: {year} is outside {low}-{high}", key, rests_on=rests_on)
        for key in ("fishery.selectivity_changes", "fishery.handling_mortality_changes"):
            values, _ = inside[key]
            if list(values) != sorted(set(values)):
                raise KeysError(f"{key}: the years must increase", key)
        return self

    @model_validator(mode="after")
    def _growth_sizes_suit(self) -> Self:
        key = "biology.growth_sizes"
        small, large = self.biology.growth_sizes
        if not 10 <= small < large <= 300:
            raise KeysError(f"{key}: expected two sizes from 10 to 300 mm, the smaller first", key)
        if self.biology.growth != "schnute" and (small, large) != Biology.model_fields["growth_sizes"].default:
            raise KeysError(f"{key} belongs to Schnute growth, and would not be used", key)
        return self

    @model_validator(mode="after")
    def _recruitment_suits(self) -> Self:
        recruitment = self.recruitment
        if recruitment.recent[1] - recruitment.recent[0] < 2:
            key = "recruitment.recent"
            raise KeysError(f"{key}: a mean and an SD need at least 3 years", key, rests_on=["recruitment.estimated"])
        if recruitment.estimated[1] + 1 < self.years.first_seasonal:
            key = "recruitment.estimated"
            raise KeysError(f"{key} must reach the seasonal years (years.first_seasonal)", key)
        sizes = self.sizes.midpoints
        if np.abs(sizes - recruitment.size_mean).min() > 5 * recruitment.size_sd:
            key = "recruitment.size_mean"
            message = f"{key}: no size bin is near {recruitment.size_mean:g} mm"
            raise KeysError(message, key, rests_on=["sizes", "recruitment.size_sd"])
        return self

    @model_validator(mode="after")
    def _regions_agree(self) -> Self:
        check_regions(self)
        return self
