"""Robustness trials. A key is one field here, with its wording, and acts in `operating_model.futures`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from harvest_rules.words import counted, listed, percent, tonnes
from operating_model.noise import FEWEST_PAIRS
from operating_model.record import Record, Taccs, Year
from operating_model.regions.settings import Names
from operating_model.settings import Autocorrelation, StockSettings

Scale = Annotated[float, Field(ge=0, le=20)]
_Millimetres = Annotated[float, Field(ge=0, le=300)]
# One size limit, or those of AW and SS.
SeasonalLimit = Annotated[
    tuple[_Millimetres, _Millimetres],
    BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value, value]),
]
# One year or a list of them
Years = Annotated[
    tuple[Year, ...],
    BeforeValidator(lambda value: list(value) if isinstance(value, list | tuple | range) else [value]),
    AfterValidator(lambda years: tuple(sorted(set(years)))),
]


@dataclass(frozen=True)
class Says:
    """A key's wording: `words(value, trial, stock)` is what the pack says when the key is not at its default."""

    words: Callable[[Any, "Trial", StockSettings], str]


class Change(Record):
    """A multiplier from the start of `year` on; by default, from the first projected year."""

    scale: float = Field(ge=0.05, le=20)
    year: Year | None = None


class RecruitmentFailure(Record):
    """Recruitment is multiplied by `scale` for `length` years from `year`."""

    year: Year
    length: int = Field(ge=0, le=200)
    scale: float = Field(default=0, ge=0, le=1)


class SizeLimitChange(Record):
    """New size limits from the start of `year` on; by default, from the first projected year."""

    male: SeasonalLimit | None = None
    female: SeasonalLimit | None = None
    year: Year | None = None


def describe_autocorrelation(rho: Autocorrelation, stock: StockSettings) -> str:
    """How one year's simulated recruitment depends on the last."""
    independent = "Each year's recruitment is drawn independently of the last"
    first, last = stock.recruitment.recent
    if rho != "estimated":
        return f"Recruitment has an autocorrelation of {rho:g} from year to year." if rho else f"{independent}."
    if last - first < FEWEST_PAIRS:
        return f"{independent}, since {first} to {last} are too few years to give an autocorrelation."
    return f"Recruitment is autocorrelated from year to year, as each posterior draw's was from {first} to {last}."


def _since(change: Change | SizeLimitChange) -> str:
    return f" from {change.year}" if change.year else ""


def _mean_words(mean: float, *_: object) -> str:
    level = "the model's long-term level" if mean == 0 else f"a log deviation of {mean:g}"
    return f"Recruitment varies about {level}, not that of recent years."


def _sd_words(sd: float, trial: "Trial", _: object) -> str:
    varies = f"Recruitment varies with a log standard deviation of {sd:g}."
    if trial.keep_mean_recruitment:
        return varies
    return f"{varies} That also moves its mean: the more it varies, the more recruits there are on average."


def _failure_words(failure: RecruitmentFailure, *_: object) -> str:
    return f"Recruitment falls to {percent(failure.scale)} for {counted(failure.length, 'year')} from {failure.year}."


def _trend_words(trend: float, *_: object) -> str:
    return f"Pots catch {percent(abs(trend))} {'more' if trend > 0 else 'less'} each year from the same stock."


def _power_words(power: float, *_: object) -> str:
    pace = "more slowly than" if power < 1 else "faster than" if power > 1 else "in step with"
    return f"CPUE changes {pace} the stock (power {power:g})."


def _size_limit_words(change: SizeLimitChange, *_: object) -> str:
    limits = []
    for sex, seasons in (("males", change.male), ("females", change.female)):
        if seasons:
            millimetres = "/".join(f"{limit:g}" for limit in dict.fromkeys(seasons))
            limits.append(f"{millimetres} mm for {sex}")
    return f"The size limit is {listed(limits)}{_since(change)}." if limits else ""


def _regions_words(regions: tuple[str, ...], *_: object) -> str:
    return f"The changes to the lobsters, their CPUE and their catches are in {listed(regions)} alone."


# The keys that `regions` cannot confine: they belong to a rule, or lie between regions.
STOCK_WIDE = (
    *("cpue_missing", "assessment_sd", "assessment_rho", "assessment_bias", "tacc"),
    *("regions", "movement_scale", "region_correlation"),
)


class Trial(Record):
    """Departures from the base case, freely combined. Every default is neutral; docs/trials.md has the equations."""

    recruitment_scale: Annotated[
        Scale, Says(lambda scale, *_: f"Recruitment is {percent(scale)} of what it would have been.")
    ] = 1
    recruitment_mean_dev: Annotated[float | None, Field(ge=-5, le=5), Says(_mean_words)] = None
    recruitment_sd: Annotated[float | None, Field(ge=0, le=3), Says(_sd_words)] = None
    keep_mean_recruitment: Annotated[
        bool, Says(lambda _, trial, __: "That is not allowed to move its mean." * (trial.recruitment_sd is not None))
    ] = False
    recruitment_rho: Annotated[
        Autocorrelation | None, Says(lambda rho, _, stock: describe_autocorrelation(rho, stock))
    ] = None
    recruitment_failure: Annotated[RecruitmentFailure | None, Says(_failure_words)] = None
    cpue_error_scale: Annotated[
        Scale, Says(lambda scale, *_: f"The error in observed CPUE is {scale:g} times as large.")
    ] = 1
    catchability_trend: Annotated[float, Field(ge=-0.2, le=0.2), Says(_trend_words)] = 0
    cpue_power: Annotated[float | None, Field(ge=0.01, le=5), Says(_power_words)] = None
    cpue_break: Annotated[
        Change | None,
        Says(lambda jump, *_: f"CPUE reads {jump.scale:g} times as high for the same stock{_since(jump)}."),
    ] = None
    illegal_scale: Annotated[Scale, Says(lambda scale, *_: f"Illegal catch is {scale:g} times as large.")] = 1
    recreational_at_allowance: Annotated[bool, Says(lambda *_: "Recreational catch is held at its allowance.")] = False
    overcatch: Annotated[
        float, Field(ge=0, le=1), Says(lambda share, *_: f"Commercial catch is {percent(share)} over the TACC.")
    ] = 0
    undercatch: Annotated[
        float,
        Field(ge=0, le=1),
        Says(lambda share, *_: f"Commercial fishers seek {percent(share)} less than the TACC."),
    ] = 0
    catch_error_sd: Annotated[
        float,
        Field(ge=0, le=1),
        Says(lambda sd, *_: f"The commercial catch sought varies at random each year, with a log SD of {sd:g}."),
    ] = 0
    cpue_missing: Annotated[
        Years,
        Says(lambda years, *_: f"There is no CPUE or biomass estimate for {listed(years)}, which holds the TACC."),
    ] = ()
    assessment_sd: Annotated[
        float, Field(ge=0, le=2), Says(lambda sd, *_: f"Estimates of biomass have errors with a log SD of {sd:g}.")
    ] = 0
    assessment_rho: Annotated[
        float,
        Field(ge=-0.99, le=0.99),
        Says(lambda rho, *_: f"Errors in estimates of biomass have an autocorrelation of {rho:g}."),
    ] = 0
    assessment_bias: Annotated[
        float,
        Field(ge=-0.9, le=5),
        Says(
            lambda bias, *_: (
                f"Estimates of biomass are {percent(abs(bias))} too {'high' if bias > 0 else 'low'} on average."
            )
        ),
    ] = 0
    growth_change: Annotated[
        Change | None,
        Says(lambda change, *_: f"Growth increments are {percent(change.scale)} of what they were{_since(change)}."),
    ] = None
    m_change: Annotated[
        Change | None,
        Says(lambda change, *_: f"Natural mortality is {change.scale:g} times as high{_since(change)}."),
    ] = None
    size_limit_change: Annotated[SizeLimitChange | None, Says(_size_limit_words)] = None
    tacc: Annotated[
        Taccs | None,
        Says(lambda taccs, *_: f"The first TACCs are already set, at {listed([tonnes(each) for each in taccs])}."),
    ] = None
    regions: Annotated[Names, Says(_regions_words)] = ()
    movement_scale: Annotated[
        Scale, Says(lambda scale, *_: f"The shares that move between regions are {percent(scale)} of what they were.")
    ] = 1
    region_correlation: Annotated[
        float | None,
        Field(ge=0, le=1),
        Says(lambda value, *_: f"The regions' recruitment, and their CPUE errors, have a correlation of {value:g}."),
    ] = None

    def in_region(self, region: str) -> "Trial":
        """The trial as it acts in one region."""
        if not self.regions or region in self.regions:
            return self
        return Trial(**{key: getattr(self, key) for key in STOCK_WIDE})

    def rho_on(self, settings: StockSettings) -> Autocorrelation:
        """The autocorrelation of recruitment on a stock."""
        return settings.projection.recruitment_rho if self.recruitment_rho is None else self.recruitment_rho


def describe_trial(trial: Trial, stock: StockSettings) -> list[str]:
    """How a trial departs from the assessment, key by key."""
    said = []
    for name, field in Trial.model_fields.items():
        (wording,) = (each for each in field.metadata if isinstance(each, Says))
        if (value := getattr(trial, name)) != field.default:
            said.append(wording.words(value, trial, stock))
    return list(filter(None, said))
