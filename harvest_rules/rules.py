"""Rules as frames, a row a rule: their parameters, and the checks on them."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from harvest_rules.forms import TYPES, RuleType
from harvest_rules.limits import CHANGE_LIMITS, ROUND_TO
from harvest_rules.parameter import RELEASED_KEYS, TOLERANCE, RuleParameter, RuleRow
from harvest_rules.timing import TIMING
from harvest_rules.user.function import UserFunction

_SWITCHES = [limit.parameters[0] for limit in CHANGE_LIMITS.values()]
_DETAILS = [parameter for limit in CHANGE_LIMITS.values() for parameter in limit.parameters[1:]]
_SHAPES = [parameter for kind in TYPES.values() for parameter in kind.parameters]

_OPTIONAL = (*_SWITCHES, *_DETAILS, ROUND_TO, *TIMING)

PARAMETERS = {parameter.name: parameter for parameter in (*_SHAPES, *_OPTIONAL)}
LIMITS = tuple(parameter.name for parameter in _OPTIONAL)  # any rule may have them, and timing counts among them
_ORDERED = tuple(dict.fromkeys(pair for kind in TYPES.values() for pair in kind.ordered))
LATER_KEYS = tuple(name for name in PARAMETERS if name not in RELEASED_KEYS)
_ROOM = ("tacc_min", "tacc_max", "round_to")


def check_names(kind: str, given: Collection[str]) -> None:
    """Refuse a built-in rule that lacks a parameter of its type, or has one of another."""
    own = TYPES[kind].names
    if lacking := [name for name in own if name not in given]:
        raise ValueError(f"a {kind} rule needs {', '.join(lacking)}")
    if foreign := [name for name in given if name not in own + LIMITS]:
        raise ValueError(f"a {kind} rule has no {foreign[0]}; it takes {', '.join(own + LIMITS)}")


def check_values(values: Mapping[str, Any]) -> None:
    """Refuse impossible values. Each name has one value or several, and any may meet any other."""
    arrays = {name: np.atleast_1d(np.asarray(value, float)) for name, value in values.items()}
    for name, array in arrays.items():
        if not np.isfinite(array).all():
            raise ValueError(f"{name} is {array[~np.isfinite(array)][0]}; expected a finite number")
        if name in PARAMETERS:
            _check_range(PARAMETERS[name], array)
    for low, high, may_tie in _ORDERED:
        if low in arrays and high in arrays:
            most, least = arrays[low].max(), arrays[high].min()
            if most > least or (most == least and not may_tie):
                relation = "must not be above" if may_tie else "must be below"
                raise ValueError(f"{low} ({most:g}) {relation} {high} ({least:g})")
    # Every floor, with every cap and every rounding
    mixes = np.meshgrid(*(arrays.get(name, [0.0]) for name in _ROOM), indexing="ij")
    if (cramped := _no_room(*mixes)).any():
        floor, cap, step = (each[cramped][0] for each in mixes)
        if floor > cap:
            raise ValueError(f"tacc_min ({floor:g}) must not be above tacc_max ({cap:g})")
        raise ValueError(f"no multiple of round_to ({step:g}) lies from tacc_min ({floor:g}) to tacc_max ({cap:g})")


def _no_room(floor: np.ndarray, cap: np.ndarray, step: np.ndarray) -> np.ndarray:
    """Whether no TACC could be set. A cap or a step of 0 is off."""
    multiple = np.ceil(floor / np.where(step > 0, step, 1) - TOLERANCE) * step
    return np.asarray((cap > 0) & (np.maximum(floor, multiple) > cap * (1 + TOLERANCE)))


def _check_range(parameter: RuleParameter, values: np.ndarray) -> None:
    wrong = values[_out_of_range(parameter, values)]
    if not wrong.size:
        return
    if parameter.unit == "flag":
        expected = "true or false (1 or 0)"
    else:
        hint = {"share": " (5% is 0.05)", "t": " tonnes", "years": " whole years"}.get(parameter.unit, "")
        expected = f"{parameter.lower:g} to {parameter.upper:g}{hint}"
    raise ValueError(f"{parameter.name} is {wrong[0]:g}; expected {expected}")


def _out_of_range(parameter: RuleParameter, values: np.ndarray) -> np.ndarray:
    if parameter.unit == "flag":
        return (values != 0) & (values != 1)
    outside = ~((values >= parameter.lower) & (values <= parameter.upper))
    return outside | (values != np.floor(values)) if parameter.unit == "years" else outside


def types_with(name: str) -> list[str]:
    """The built-in types that take a parameter."""
    return [kind for kind, entry in TYPES.items() if name in entry.names + LIMITS]


def check_table(rules: pd.DataFrame) -> None:
    """Refuse the first impossible row of a frame of built-in rules, naming it by its index."""
    wide = rules.reindex(columns=list(PARAMETERS)).astype(float)
    suspect = np.zeros(len(rules), bool)
    for name, parameter in PARAMETERS.items():
        values = wide[name].to_numpy()
        taken = rules["type"].isin(types_with(name)).to_numpy()
        needed = taken & (name not in LIMITS)
        suspect |= np.where(np.isnan(values), needed, _out_of_range(parameter, values) | ~taken)
    for low, high, may_tie in _ORDERED:
        suspect |= (wide[low] > wide[high] if may_tie else wide[low] >= wide[high]).to_numpy()
    suspect |= _no_room(*(column(wide, name) for name in _ROOM))
    for position in np.flatnonzero(suspect):
        given = wide.iloc[position].dropna().to_dict()
        try:
            check_names(rules["type"].iloc[position], given)
            check_values(given)
        except ValueError as error:
            raise ValueError(f"row {rules.index[position]}: {error}") from None


def parameters_of(rule: Mapping[str, Any]) -> dict[str, Any]:
    """The parameters and limits that a row of rules has."""
    return {key: value for key, value in rule.items() if key not in ("rule", "type", "name") and not pd.isna(value)}


def column(rules: pd.DataFrame, name: str) -> np.ndarray:
    """(rule,) values of a parameter. Where a rule has none, a limit is off and anything else NaN."""
    values = rules[name].to_numpy(float) if name in rules else np.full(len(rules), np.nan)
    return np.nan_to_num(values, nan=PARAMETERS[name].off) if name in LIMITS else values


def shadowed(user: UserFunction | None) -> list[str]:
    """Parameters of a user's function that have the name of a key added since functions could first be written.

    They stay the function's own, so that it runs as it did: we neither check nor apply them.
    """
    return [name for name in (user.parameters if user else ()) if name in LATER_KEYS]


def without_own(rules: pd.DataFrame, user: UserFunction | None) -> pd.DataFrame:
    """Rules of one function, without the `shadowed` columns."""
    names = shadowed(user)
    return rules.drop(columns=names) if names else rules


def reads_biomass(rules: pd.DataFrame, user: UserFunction | None) -> np.ndarray:
    """(rule,) whether it is given the estimate of biomass."""
    if user:
        return np.isnan(column(rules, "biomass")) & ("biomass" in user.parameters)
    return rules["type"].isin([name for name in TYPES if TYPES[name].reads == "biomass"]).to_numpy()


def as_it_acts(rule: Mapping[str, Any], own: Collection[str] | None) -> RuleRow:
    """A row of rules as the wording reads it: with no blanks, and with only our own keys at its top.

    own: the parameters of its function, if it is a user's. They go under `function`, with None for any supplied.
    """
    given = {key: value for key, value in rule.items() if not pd.isna(value)}
    if own is None:
        return given
    ours = {key: value for key, value in given.items() if key not in own}
    return ours | {"function": {name: given.get(name) for name in own}}


def built_in(rule: RuleRow) -> RuleType | None:
    """A rule's type, unless it is a user's function, which may have the name of one."""
    return None if "function" in rule else TYPES.get(rule["type"])


def indices_read(rule: RuleRow) -> tuple[str, ...]:
    """What a rule is given, of "cpue" and "biomass". Its shape is drawn against the last."""
    if kind := built_in(rule):
        return (kind.reads,)
    asks = rule.get("function", {}).get("biomass", 0) is None
    return ("cpue", "biomass") if asks else ("cpue",)
