"""Possible figures that are more likely slips of a decimal point or a unit. They are used, with a warning."""

from collections.abc import Sequence
from math import isnan

from cra_mpe.errors import ROWS_SHOWN
from harvest_rules.words import tonnes

_USUAL_CPUE = (0.2, 6)  # kg/potlift; a slipped point takes any CPUE from 0.6 to 2 outside this
_USUAL_BIOMASS = (20, 20_000)  # tonnes; one in kg or in thousands of tonnes is outside this
_JUMP = 3  # times the value before, or as many times smaller
_USUAL_TACC = 5000  # tonnes
_TACC_JUMP = 0.5  # of the current TACC
_ACTUAL_JUMP = 5  # times the current TACC, or as many times smaller


def cpue_slips(values: Sequence[float], years: Sequence[int] = (), simulated: Sequence[float] = ()) -> list[str]:
    """Doubts about a series of CPUE. `simulated` is the lowest and highest that the rule was tested on."""
    return _series_slips("CPUE of {:g} kg/potlift", _USUAL_CPUE, values, years, simulated)


def biomass_slips(values: Sequence[float], years: Sequence[int] = (), simulated: Sequence[float] = ()) -> list[str]:
    """The same of biomass estimates."""
    return _series_slips("A biomass estimate of {:,.10g} t", _USUAL_BIOMASS, values, years, simulated)


def _series_slips(
    words: str, usual: Sequence[float], values: Sequence[float], years: Sequence[int], simulated: Sequence[float]
) -> list[str]:
    said = []
    before = 0.0  # the latest value that raised no doubt of its own, so that one slip is named once
    for k, value in enumerate(values):
        if isnan(value):
            continue
        doubt = ""
        if simulated and not simulated[0] <= value <= simulated[1]:
            doubt = f"is outside the {simulated[0]:g} to {simulated[1]:g} that the rule met in its simulations"
        elif not usual[0] <= value <= usual[1]:
            doubt = f"is unusually {'high' if value > usual[1] else 'low'}"
        else:
            if before and not before / _JUMP <= value <= before * _JUMP:
                doubt = f"is {value / before:.2g} times the {before:g} before it"
            before = value
        if doubt:
            when = f" in {years[k]}" if years else ""
            said.append(f"{words.format(value)}{when} {doubt}. Check its decimal point and its unit.")
    return said


def current_slips(current: float) -> list[str]:
    """Doubts about the TACC in force."""
    if current <= _USUAL_TACC:
        return []
    return [f"The current TACC is taken as {tonnes(current)}. If that was in kg, give {current / 1000:g}."]


def actual_slips(taccs: Sequence[float], current: float) -> list[str]:
    """Doubts about the TACCs really set, which follow `current`. A closure is none."""
    return [
        f"A TACC really set is given as {tonnes(tacc)}, which is {tacc / current:.3g} times the current "
        f"{tonnes(current)}. Check its decimal point and its unit."
        for tacc in dict.fromkeys(taccs)
        if tacc > 0 and current > 0 and not current / _ACTUAL_JUMP <= tacc <= current * _ACTUAL_JUMP
    ][:ROWS_SHOWN]


def jump_slips(index: str, seen: float, current: float, output: float) -> list[str]:
    """Doubts about what a rule asks for. A maximum change would hide the slip in the TACC itself."""
    if current == 0 or abs(output - current) <= _TACC_JUMP * current:
        return []
    return [
        f"At {index} {seen:g} the rule asks for {tonnes(output)}, which is {output / current:.3g} times the current "
        f"{tonnes(current)}. Check the {index} and the current TACC before using this decision."
    ]
