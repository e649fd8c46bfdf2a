"""Rules as frames, a row a rule: their parameters, the checks on them, and the array that the forms read."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from harvest_rules.forms import CONSTANT, PROPORTIONAL, SLOPE, STEP, USER


@dataclass(frozen=True)
class RuleParameter:
    """`slot` is the k of MSLM's par<k>. Values run from `lower` to `upper`, ends included."""

    name: str
    label: str
    unit: str
    slot: int
    lower: float
    upper: float


PARAMETERS = {
    parameter.name: parameter
    for parameter in (
        RuleParameter("tacc", "Constant TACC", "t", 2, 0, 10_000),
        RuleParameter("multiplier", "TACC per unit of CPUE", "t per kg/potlift", 2, 0, 10_000),
        RuleParameter("cpue_zero", "CPUE at which the fishery closes", "kg/potlift", 2, 0, 100),
        RuleParameter("plateau_left", "Plateau's left edge", "kg/potlift", 3, 0, 100),
        RuleParameter("plateau_right", "Plateau's right edge", "kg/potlift", 4, 0, 100),
        RuleParameter("plateau_height", "Plateau height", "t", 5, 0, 10_000),
        RuleParameter("slope_cpue", "CPUE at 1.5 times the plateau", "kg/potlift", 6, 0, 1000),
        RuleParameter("step_width", "Step width", "kg/potlift", 6, 0.005, 100),
        RuleParameter("step_height", "Step height", "share", 7, 0, 1),
        RuleParameter("min_change", "Minimum change", "share", 8, 0, 0.99),
        RuleParameter("max_change", "Maximum change", "share", 9, 0, 1),
        RuleParameter("latent_year", "Latent year", "flag", 10, 0, 1),
        RuleParameter("allow_equal_change", "A change equal to the minimum is allowed", "flag", 11, 0, 1),
    )
}
LIMITS = ("min_change", "max_change", "latent_year", "allow_equal_change")  # optional in every type; 0 is off
_PLATEAU = ("cpue_zero", "plateau_left", "plateau_right", "plateau_height")
TYPES = {
    "constant": ("tacc",),
    "proportional": ("multiplier",),
    "slope": (*_PLATEAU, "slope_cpue"),
    "step": (*_PLATEAU, "step_width", "step_height"),
}
FORMS = {"constant": CONSTANT, "proportional": PROPORTIONAL, "slope": SLOPE, "step": STEP}
SLOTS = 11
# (lower, upper, whether they may be equal)
_ORDER = (
    ("cpue_zero", "plateau_left", True),
    ("plateau_left", "plateau_right", True),
    ("plateau_right", "slope_cpue", False),
)


def check_names(kind: str, given: Collection[str]) -> None:
    """Refuse a built-in rule that lacks a parameter of its type, or has one of another."""
    if lacking := [name for name in TYPES[kind] if name not in given]:
        raise ValueError(f"a {kind} rule needs {', '.join(lacking)}")
    if foreign := [name for name in given if name not in TYPES[kind] + LIMITS]:
        raise ValueError(f"a {kind} rule has no {foreign[0]}; it takes {', '.join(TYPES[kind] + LIMITS)}")


def check_values(values: Mapping[str, Any]) -> None:
    """Refuse impossible values. Each name has one value or several, and any may meet any other."""
    arrays = {name: np.atleast_1d(np.asarray(value, float)) for name, value in values.items()}
    for name, array in arrays.items():
        if not np.isfinite(array).all():
            raise ValueError(f"{name} is {array[~np.isfinite(array)][0]}; expected a finite number")
        if known := PARAMETERS.get(name):
            wrong = array[_out_of_range(known, array)]
            if wrong.size and known.unit == "flag":
                raise ValueError(f"{name} is {wrong[0]:g}; expected true or false (1 or 0)")
            if wrong.size:
                hint = {"share": " (5% is 0.05)", "t": " tonnes"}.get(known.unit, "")
                raise ValueError(f"{name} is {wrong[0]:g}; expected {known.lower:g} to {known.upper:g}{hint}")
    for low, high, may_tie in _ORDER:
        if low in arrays and high in arrays:
            most, least = arrays[low].max(), arrays[high].min()
            if most > least or (most == least and not may_tie):
                relation = "must not be above" if may_tie else "must be below"
                raise ValueError(f"{low} ({most:g}) {relation} {high} ({least:g})")


def _out_of_range(parameter: RuleParameter, values: np.ndarray) -> np.ndarray:
    if parameter.unit == "flag":
        return (values != 0) & (values != 1)
    return ~((values >= parameter.lower) & (values <= parameter.upper))


def check_table(rules: pd.DataFrame) -> None:
    """Refuse the first impossible row of a frame of built-in rules, naming it by its index."""
    wide = rules.reindex(columns=list(PARAMETERS)).astype(float)
    suspect = np.zeros(len(rules), bool)
    for name, parameter in PARAMETERS.items():
        values = wide[name].to_numpy()
        needed = rules["type"].isin([kind for kind in TYPES if name in TYPES[kind]]).to_numpy()
        suspect |= np.where(np.isnan(values), needed, _out_of_range(parameter, values) | ~(needed | (name in LIMITS)))
    for low, high, may_tie in _ORDER:
        suspect |= (wide[low] > wide[high] if may_tie else wide[low] >= wide[high]).to_numpy()
    for position in np.flatnonzero(suspect):
        given = wide.iloc[position].dropna().to_dict()
        try:
            check_names(rules["type"].iloc[position], given)
            check_values(given)
        except ValueError as error:
            raise ValueError(f"row {rules.index[position]}: {error}") from None


def packed(rules: pd.DataFrame) -> np.ndarray:
    """(rule, slot) par1 to par10, then `allow_equal_change`. A rule with no plateau has NaN for its edges."""
    slots = np.zeros((len(rules), SLOTS))
    slots[:, 0] = rules["type"].map(FORMS).fillna(USER)
    slots[:, 2:4], slots[:, 5] = np.nan, 1
    for name, parameter in PARAMETERS.items():
        if name in rules:
            values = np.asarray(rules[name], float)
            np.copyto(slots[:, parameter.slot - 1], values, where=~np.isnan(values))
    return slots
