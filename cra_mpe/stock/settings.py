"""The keys of stock.toml."""

import re
from collections.abc import Iterator
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from cra_mpe.errors import suggestion
from cra_mpe.files.provenance import FORMAT
from operating_model.parameters import Parameter, model_parameters
from operating_model.record import KeysError, Record
from operating_model.regions.movement import links
from operating_model.settings import CLASSES, StockSettings, Vulnerability
from stock_assessment.fit.settings import FIT_PARAMETERS, FitSettings, ParameterSetting, series_parameters

# Starts a warning that each reading of the tables finds afresh, so that it is never stored or hashed.
DOUBTFUL_DATA = "CHECK THE DATA:"
# What `add-year` may leave to be supplied for the new year.
_AWAITED_TABLES = ("cpue", "offset_cpue", "lengths", "tags", "catch_rate", "puerulus")
_AWAITED_KEYS = ("projection.tacc", "projection.recreational_catch", "status.sl_catch", "status.nsl_catch")


def plain_key(key: str) -> str:
    """The stock's key that a region's or a quota area's stands for: `projection.tacc`, of `quota_areas.CRA 7.tacc`."""
    return re.sub(r"^quota_areas\.[^.]+", "projection", re.sub(r"^regions\.[^.]+\.", "", key))


def _awaited(name: str) -> str:
    if name not in _AWAITED_TABLES and plain_key(name) not in _AWAITED_KEYS:
        raise ValueError(suggestion(name, (*_AWAITED_TABLES, *_AWAITED_KEYS)))
    return name


def _dotted(columns: object) -> object:
    """TOML reads `north.M = "x"` as a table called north."""
    if not isinstance(columns, dict):
        return columns
    flat: dict[str, object] = {}
    for key, value in columns.items():
        flat |= {f"{key}.{name}": inner for name, inner in value.items()} if isinstance(value, dict) else {key: value}
    return flat


class PosteriorFile(Record):
    """Where the draws are, if not in `posterior.*`, and the names that they go by there (ours = theirs)."""

    file: str | tuple[str, ...] | None = None
    columns: Annotated[dict[str, str], BeforeValidator(_dotted)] = Field(default_factory=dict)


class StockFile(StockSettings):
    """Everything in stock.toml. `parameters` may hold entries that the present options do not use."""

    name: str = Field(min_length=1)
    format: int = FORMAT
    awaiting: tuple[Annotated[str, AfterValidator(_awaited)], ...] = ()
    posterior: PosteriorFile = PosteriorFile()
    fit: FitSettings = FitSettings()
    parameters: dict[str, ParameterSetting] = Field(default_factory=dict)
    provenance: dict[str, Any] = Field(default_factory=dict)

    @property
    def lasting_warnings(self) -> list[str]:
        """Those that would not be found again in the tables."""
        return [text for text in self.warnings if not text.startswith(DOUBTFUL_DATA)]

    @model_validator(mode="after")
    def _parameters_exist(self) -> Self:
        known = (
            dict.fromkeys((*_any_parameter(self), *FIT_PARAMETERS, *series_parameters(self.parameters)))
            if self.parameters
            else {}
        )
        known |= dict.fromkeys(link.key for link in links(self) if link.parameters)
        for name in self.parameters:
            if name not in known:
                message = f"unknown key 'parameters.{name}'; {suggestion(name, known)}"
                raise KeysError(message, ("parameters", name), rests_on=_declared_by(name))
        if "initial_exploitation" in self.parameters and "fished_before" not in self.fishery.model_fields_set:
            key = "parameters.initial_exploitation"
            message = f"{key} is used only with fished_before = true under [fishery]"
            raise KeysError(message, key, rests_on=["fishery.fished_before"])
        shares = [Parameter(link.key, 0, 1) for link in links(self)]
        for parameter in model_parameters(self) + shares:
            entry = self.parameters.get(parameter.name)
            if entry is not None and entry.fixed and not parameter.lower <= entry.value <= parameter.upper:
                raise KeysError(
                    f"parameters.{parameter.name}.value = {entry.value:g}: "
                    f"must be from {parameter.lower:g} to {parameter.upper:g}",
                    ("parameters", parameter.name),
                )
        return self

    @model_validator(mode="after")
    def _sizes_agree(self) -> Self:
        for name, (first, last) in zip(CLASSES, self.fit.lengths.bins or (), strict=False):
            if not first <= last <= self.sizes.bins:
                raise KeysError(
                    f"fit.lengths.bins: {first} to {last} ({name}) "
                    f"must be in order and within the {self.sizes.bins} bins",
                    "fit.lengths.bins",
                    rests_on=["sizes"],
                )
        size = float(self.sizes.midpoints.mean())
        for name, a, b in zip(CLASSES, self.biology.weight_a, self.biology.weight_b, strict=True):
            if b > 5 or not 0.005 <= a * size**b <= 30:
                raise KeysError(
                    f"biology.weight_a = {a:g} and weight_b = {b:g} ({name}) give no likely weight at {size:g} mm; "
                    "they must turn mm into kg, not grams or tonnes",
                    *("biology.weight_a", "biology.weight_b"),
                    rests_on=["sizes"],
                )
        return self


def _declared_by(parameter: str) -> list[str]:
    """The key that decides whether there is such a parameter."""
    return ["movement" if parameter.startswith("move") else "fishery.selectivity_changes"]


def _any_parameter(settings: StockSettings) -> list[str]:
    return [parameter.name for parameter in every_parameter(settings) if not parameter.name.startswith("dev_")]


def every_parameter(settings: StockSettings) -> Iterator[Parameter]:
    """The parameters of every choice of options."""
    years = (settings.years.first, settings.years.last)
    every_vulnerability = Vulnerability(male=(1, 2), immature=(3, 4), mature=(5, 6))
    for growth, selectivity in (("schnute", "double_normal"), ("inverse_logistic", "logistic")):
        changes = {
            "biology": {"growth": growth, "growth_change": years, "density_dependent_growth": True},
            "recruitment": {"relation": "beverton_holt"},
            "fishery": {
                "selectivity": selectivity,
                "fished_before": True,
                "selectivity_changes": (*settings.fishery.selectivity_changes, *years),
                "vulnerability": every_vulnerability,
            },
        }
        options = {key: getattr(settings, key).model_copy(update=change) for key, change in changes.items()}
        yield from model_parameters(settings.model_copy(update=options))
