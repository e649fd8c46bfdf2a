"""Which parameters a fit estimates, with their bounds and priors."""

from collections.abc import Mapping
from math import log
from typing import Any

import numpy as np

from harvest_rules.words import listed
from operating_model.backend import Array
from operating_model.parameters import Parameter, model_parameters
from operating_model.regions.checks import check_shares
from operating_model.regions.movement import links
from operating_model.regions.settings import regional
from operating_model.settings import StockSettings
from stock_assessment.fit.names import entry_key, is_deviation, plain, region_of
from stock_assessment.fit.settings import MOST_DRIFT, ParameterSetting

_READ_BY = {
    "tags": Parameter("growth_sd_obs", 0),
    "catch_rate": Parameter("ln_q_catch_rate"),
    "puerulus": Parameter("ln_q_puerulus"),
}
_MOVING_SHARE = ParameterSetting(value=0.05, lower=0, upper=0.4)  # the bounds of MSLM's template


def prior_term(entry: ParameterSetting, value: Array, xp: Any = np) -> Array:
    """Minus the log prior density, with MSLM's constants."""
    if entry.prior == "uniform":
        return 0 * value
    assert entry.mean is not None and entry.sd is not None
    if entry.prior == "normal":
        return log(entry.sd) + ((value - entry.mean) / entry.sd) ** 2 / 2
    z = xp.log(value / entry.mean) / entry.sd + entry.sd / 2
    return xp.log(value) + z**2 / 2


class Estimated:
    """The parameters that the options and `data_sets` in use call for.

    given: the entries of `[parameters]`, and each region's own under such keys as `north.M`.
    names, start, lower, upper: (parameter,) those that are estimated. fixed: the others' values.
    """

    def __init__(
        self, settings: StockSettings, given: Mapping[str, ParameterSetting], data_sets: tuple[str, ...]
    ) -> None:
        self._given = given
        self._regions = list(settings.regions) or [""]
        self.entries = self._of_regions(settings, data_sets) | _of_movement(settings, given)
        self.fixed = {name: entry.value for name, entry in self.entries.items() if entry.fixed}
        free = {name: entry for name, entry in self.entries.items() if not entry.fixed}
        if not free:
            raise ValueError("every entry of [parameters] is fixed, so there is nothing to estimate")
        self.names = list(free)
        self.start = np.array([entry.value for entry in free.values()])
        self.lower = np.array([entry.lower for entry in free.values()])
        self.upper = np.array([entry.upper for entry in free.values()])
        self._deviations = self._deviations_by_sigma()
        # As in MSLM, the prior of a fixed parameter adds a constant, whether or not the model reads it.
        replaced = [key for key in given if all(self.name_in(region, key) != key for region in self._regions)]
        constants = [entry for key, entry in given.items() if entry.fixed and key not in replaced]
        self.constant = sum(float(prior_term(entry, entry.value)) for entry in constants)

    def name_in(self, region: str, name: str) -> str:
        """What one of a region's parameters is called: `north.M` if it is its own, and otherwise `M`."""
        own = regional(region, name)
        return own if entry_key(own) in self._given else name

    def _of_regions(self, settings: StockSettings, data_sets: tuple[str, ...]) -> dict[str, ParameterSetting]:
        """The entry of each parameter that a region reads, the shared ones first."""
        entries: dict[str, ParameterSetting] = {}
        missing: dict[str, list[str]] = {}
        for region, own in settings.by_region().items():
            fitted = [plain(key) for key in data_sets if region_of(key) in (region, "")]
            for parameter in self._needed(region, own, fitted):
                name = self.name_in(region, parameter.name)
                key = entry_key(name)
                if key in self._given:
                    _check(key, self._given[key], parameter)
                    entries[name] = self._given[key]
                elif name.replace("ln_q_", "cpue_", 1) in fitted and (borrowed := self._like_ln_q(region)):
                    entries.setdefault(name, borrowed)
                elif parameter.default is not None:
                    entries[name] = ParameterSetting(value=parameter.default, fixed=True)
                else:
                    missing.setdefault(key, []).append(region)
        if missing:
            lacking = [
                key if set(regions) == set(self._regions) else f"{key} (for {listed(list(dict.fromkeys(regions)))})"
                for key, regions in missing.items()
            ]
            raise ValueError(
                f"[parameters] lacks {', '.join(lacking)}; give each a value with lower and upper, or with fixed = true"
            )
        order = ["", *self._regions]
        return {name: entries[name] for name in sorted(entries, key=lambda name: order.index(region_of(name)))}

    def _needed(self, region: str, settings: StockSettings, data_sets: list[str]) -> list[Parameter]:
        needed = [*model_parameters(settings), Parameter("ln_sigma_tilde", default=0.0)]
        needed += [_READ_BY[name] for name in data_sets if name in _READ_BY]
        endings = [name.removeprefix("cpue") for name in data_sets if name.startswith("cpue_")]
        needed += [Parameter(f"ln_q{ending}", -50, 5) for ending in endings]
        drifts = [f"q_drift{ending}" for ending in ("", *endings)]
        drifting = [name for name in drifts if self.name_in(region, name) in self._given]
        return needed + [Parameter(name, -MOST_DRIFT, MOST_DRIFT) for name in drifting]

    def _like_ln_q(self, region: str) -> ParameterSetting | None:
        """Another series starts where the rules' own does, with the same bounds but no prior."""
        entry = self._given.get(self.name_in(region, "ln_q"))
        if entry is None or entry.fixed:
            return None
        return entry.model_copy(update={"prior": "uniform", "mean": None, "sd": None})

    def sigma_of(self, deviation: str) -> str:
        """The `sigma_r` that is the SD of a deviation's prior."""
        having = [region for region in self._regions if self.name_in(region, plain(deviation)) == deviation]
        sigmas = list(dict.fromkeys(self.name_in(region, "sigma_r") for region in having))
        if len(sigmas) > 1:
            raise ValueError(
                f"{listed(having)} share their recruitment deviations, whose prior cannot have both {sigmas[0]} and "
                f"{sigmas[1]} as its SD; give each region with its own sigma_r its own dev too"
            )
        return sigmas[0]

    def _deviations_by_sigma(self) -> dict[str, list[str]]:
        deviations: dict[str, list[str]] = {}
        for name in filter(is_deviation, self.names):
            deviations.setdefault(self.sigma_of(name), []).append(name)
        for sigma in deviations:
            if (self.fixed.get(sigma, self.entries[sigma].lower) or 0) <= 0:
                raise ValueError(f"{entry_place(sigma)} must stay above 0 while the deviations are estimated")
        return deviations

    def named(self, vector: Array) -> dict[str, Array]:
        """Every parameter's (...) values, from (..., parameter) estimates."""
        fixed = {name: np.full(vector.shape[:-1], value) for name, value in self.fixed.items()}
        values = fixed | {name: vector[..., k] for k, name in enumerate(self.names)}
        return {name: values[name] for name in self.entries}

    def prior(self, values: Mapping[str, Array], xp: Any = np, counted: np.ndarray | None = None) -> Array:
        """Minus the log prior density of one set of values. `counted` is (parameter,), and 0 for one to leave out."""
        counted = np.ones(len(self.names)) if counted is None else counted
        total = self.constant
        if informed := [name for name in self.names if self.entries[name].prior != "uniform"]:
            terms = xp.stack([prior_term(self.entries[name], values[name], xp) for name in informed])
            total = total + (terms * counted[np.isin(self.names, informed)]).sum()
        for sigma, deviations in self._deviations.items():
            z = xp.stack([values[name] for name in deviations]) / values[sigma]
            terms = xp.log(values[sigma]) + z**2 / 2
            total = total + (terms * counted[np.isin(self.names, deviations)]).sum()
        return xp.asarray(total, float)


def entry_place(key: str) -> str:
    """Where an entry is in stock.toml."""
    return f"regions.{region_of(key)}.parameters.{plain(key)}" if region_of(key) else f"parameters.{key}"


def _of_movement(settings: StockSettings, given: Mapping[str, ParameterSetting]) -> dict[str, ParameterSetting]:
    """The entry of each share that the posterior holds."""
    entries: dict[str, ParameterSetting] = {}
    for link in links(settings):
        entry = given.get(link.key, _MOVING_SHARE)
        _check(link.key, entry, Parameter(link.key, 0, 1))
        entries |= dict.fromkeys(link.parameters, entry)
    most = {name: entry.value if entry.fixed or entry.upper is None else entry.upper for name, entry in entries.items()}
    try:
        check_shares(settings, most)
    except ValueError as error:
        keys = listed([f"parameters.{link.key}" for link in links(settings) if link.parameters])
        raise ValueError(
            f"{error}. That is with each estimated share at its upper bound ({_MOVING_SHARE.upper:g} unless given); "
            f"lower those of {keys}"
        ) from None
    return entries


def _check(key: str, entry: ParameterSetting, parameter: Parameter) -> None:
    """Refuse what would give draws that the operating model cannot take."""
    place = entry_place(key)
    if plain(key) == "dev" and entry.prior != "uniform":
        raise ValueError(f"{place} takes no prior of its own; it is normal about 0 with SD sigma_r")
    for side in ("value",) if entry.fixed else ("lower", "upper"):
        given = getattr(entry, side)
        if not parameter.lower <= given <= parameter.upper:
            raise ValueError(f"{place}.{side} = {given:g}: must be from {parameter.lower:g} to {parameter.upper:g}")
        if entry.prior == "lognormal" and given <= 0:
            raise ValueError(f"{place}.{side} = {given:g}: must be above 0 under a lognormal prior")
