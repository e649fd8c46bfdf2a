"""MSLM's par1 to par10, as keys of a rule file or a study's block."""

from collections.abc import Mapping
from typing import Any

from harvest_rules.forms import TYPES
from harvest_rules.rules import PARAMETERS, types_with

UNKNOWN_PAR10 = "occurs in real grids with a meaning that we don't know; expected 0, or 1 for a latent year"
MSLM_TYPES = {kind.mslm: name for name, kind in TYPES.items() if kind.mslm}
_SLOTS = tuple(f"par{number}" for number in range(1, 11))


def by_name(block: Mapping[str, Any]) -> dict[str, Any]:
    """A rule's keys with our names in place of any slots. A slot that its type does not use must be 0."""
    named = dict(block)
    if "function" in named:  # whose parameters may be called anything
        return named
    slots: dict[str, Any] = {}
    for key in block:
        if (slot := str(key).lower()) in _SLOTS and slot not in slots:
            slots[slot] = named.pop(key)
    if 2 in _values(slots.get("par10")):
        raise ValueError(f"par10 = 2 {UNKNOWN_PAR10}")
    if 2 in _values(named.get("latent_year")):
        raise ValueError(f"latent_year is par10, and par10 = 2 {UNKNOWN_PAR10}")
    if "par1" in slots:
        if "type" in named:
            raise ValueError("type and par1 give the same thing; keep one")
        named["type"] = _type(slots.pop("par1"))
    kind = str(named.get("type", "")).strip().lower()
    if slots and kind not in TYPES:
        raise ValueError(f"what {next(iter(slots))} means depends on the rule's type; give par1 or a known type")
    meanings = {f"par{each.mslm}": name for name, each in PARAMETERS.items() if kind in types_with(name)}
    for slot, value in slots.items():
        if slot not in meanings:
            if _values(value) != [0]:
                raise ValueError(f"{slot} is {value!r}, but a {kind} rule does not use it; write 0, or leave it out")
        elif meanings[slot] in named:
            raise ValueError(f"{meanings[slot]} and {slot} give the same parameter; keep one")
        else:
            named[meanings[slot]] = value
    return named


def _type(number: object) -> str:
    for code, name in MSLM_TYPES.items():
        if isinstance(number, int | float | str) and number is not True and number in (code, str(code), name):
            return name
    raise ValueError(f"par1 is {number!r}; expected one of {', '.join(f'{k} ({v})' for k, v in MSLM_TYPES.items())}")


def _values(value: Any) -> list[Any]:
    """A key's value or values; of a range, its ends."""
    if isinstance(value, Mapping):
        return [value.get("from"), value.get("to")]
    return list(value) if hasattr(value, "__len__") and not isinstance(value, str) else [value]
