"""The findings of `reference-level` in words. `found` is always from `results.findings`."""

from collections.abc import Sequence
from textwrap import fill
from typing import Any

import numpy as np

from cra_mpe.choice.reference_level.families import FAMILIES, SPAWNING_LIMIT, SPAWNING_RISK, Family
from cra_mpe.choice.reference_level.regional_words import (
    chosen_for_regions,
    where_bref_goes,
    whose_level,
    winners_by_region,
)
from cra_mpe.choice.reference_level.search import Curve, failures
from cra_mpe.choice.standard_errors import LEAST_RUNS
from cra_mpe.text_tables import number, text_table
from harvest_rules.words import counted
from operating_model.model import OperatingModel
from operating_model.regions.words import describe_autocorrelations, members

UNCHECKED = (
    "The method is read from the code of rlsd (quantifish/rlsd, October 2024) and is not checked against "
    "an official value."
)
_LOW_SPAWNING = f"spawning biomass at or under {SPAWNING_LIMIT:.0%} of SSB0now"
_LIMITED_BY = {
    "spawning": "spawning risk",
    "shortfall": "catch not taken",
    "yield": "peak of yield",
    "grid": "END OF THE GRID",
}
_WIDTH = 100


def shortfall(family: Family) -> str:
    """What makes a year short."""
    return "the rate not reached" if family.is_rate else f"under {family.enough:.0%} of the catch taken"


def search_notices(curves: Sequence[Curve], found: dict[str, Any]) -> list[str]:
    """Whatever keeps the level from being the one that the method means."""
    said = []
    for curve in curves:
        family = curve.family
        kind = family.label.lower()
        best = found["winners"][family.name]
        if best is None:
            if failures(family, curve.means)["spawning"][0]:
                cause = f"{_LOW_SPAWNING} in {SPAWNING_RISK:.0%}"
            else:
                cause = f"{shortfall(family)} in {family.short_risk:.0%}"
            lowest = family.amount(curve.values[0])
            said.append(f"NO {kind.upper()} PASSES: even the lowest tried, {lowest}, has {cause} of years or more.")
        elif best["limited_by"] == "grid":
            option = "--max-rate" if family.is_rate else "--max-catch"
            said.append(
                f"THE GRID ENDS TOO SOON: the winning {kind}, {family.amount(best['value'])}, is the highest tried. "
                f"A higher one may yield more, and give a lower level. Give a higher {option}."
            )
    if found["level"] is None:
        said.append("There is no reference level, since neither family has a winner.")
    elif None in found["winners"].values():
        said.append("The level rests on the other family's winner alone, where the method pools two.")
    if found["draws"] < LEAST_RUNS:
        said.append(f"Monte Carlo errors need at least {LEAST_RUNS} runs, so none is given; raise --draws.")
    return said


def _two_figures(error: float) -> str:
    return np.format_float_positional(round(error, 5), precision=2, fractional=False, trim="-")


def _errors(figures: dict[str, Any], name: str, scale: float = 1) -> str:
    errors = [figures[name + suffix] for suffix in ("_se", "_se_with_posterior")]
    known = [_two_figures(error * scale) for error in errors if error is not None]
    return f" ({', '.join(known)})" if known else ""


def _tonnes(figures: dict[str, Any], name: str) -> str:
    return f"{number(figures[name])}{_errors(figures, name)}"


def _percent(figures: dict[str, Any], name: str, decimals: int = 1) -> str:
    return f"{figures[name]:.{decimals}%}{_errors(figures, name, 100)}"


def _winners(found: dict[str, Any]) -> str:
    first, last = found["pooled_years"]
    headers = [f"Winners, {first} to {last}"]
    labels = [
        "SL catch, or its ratio to biomass",
        "Mean total catch, SL and NSL (t)",
        "Mean AW vulnerable biomass (t)",
        f"Years at or under {SPAWNING_LIMIT:.0%} of SSB0now",
        "Years the catch is not all taken",
        "Held there by",
    ]
    columns = [labels]
    for family in FAMILIES:
        if best := found["winners"][family.name]:
            headers.append(family.label)
            rule = family.amount(best["value"]) + _errors(best, "value")
            amounts = [_tonnes(best, name) for name in ("total_catch", "biomass")]
            risks = [_percent(best, name, 2) for name in ("p_low_ssb", "p_short")]
            columns.append([rule, *amounts, *risks, _LIMITED_BY[best["limited_by"]]])
    return text_table(headers, list(zip(*columns, strict=True)))


def _status(found: dict[str, Any]) -> str:
    catches = found["status_catches"]
    rows = [
        [str(each["year"]), number(each["median_biomass"]), _percent(each, "p_at_or_above")] for each in found["status"]
    ]
    whose = found.get("quota_area") or "The stock"
    heading = f"{whose}, under {number(catches['sl_catch'])} t SL and {number(catches['nsl_catch'])} t NSL a year"
    heading += ", with the other areas' catches as in status:" if found.get("quota_area") else ":"
    return f"{heading}\n{text_table(['Start of', 'Median biomass (t)', 'Chance at or above the level'], rows)}"


def _chosen(found: dict[str, Any], model: OperatingModel) -> str:
    stock = model.settings
    chosen = found["chosen"]
    first, last = stock.recruitment.recent
    recruitment = f"the mean recruitment of {first} to {last}" if chosen["ssb0"] == "recent" else "R0"
    ssb0now = number(found["median_ssb0now"])
    lines = [
        f"{chosen['years']} projected years (--years), the first at the SL catch of {stock.years.last}.",
        f"An NSL catch of {number(chosen['nsl_catch'])} t a year (--nsl-catch).",
        f"SSB0now is unfished spawning biomass under {recruitment} (--ssb0). Its median is {ssb0now} t.",
    ]
    if len(members(model)) <= 1:
        lines.append(f"{chosen['aw_share']:.1%} of the SL catch is taken in AW (--aw-share).")
    lines.append(f"Future recruitment has the mean and SD of {first} to {last}. {describe_autocorrelations(model)}")
    if model.regions:
        lines += chosen_for_regions(found, model)
    items = [fill(line, _WIDTH, initial_indent="- ", subsequent_indent="  ") for line in lines]
    return "\n".join(["Chosen here, not read from rlsd:", *items])


def summary(found: dict[str, Any], model: OperatingModel, notices: Sequence[str]) -> str:
    """All that the command prints."""
    if found["level"] is None:
        return "\n\n".join([_chosen(found, model), *notices])
    level = found["level"]
    whose = whose_level(model.settings.name, found)
    headline = f"Reference level of {whose}: {number(level)} t{_errors(found, 'level')} of AW vulnerable biomass"
    runs = f"From {counted(found['draws'], 'run')} of each rule."
    if found["level_se"] is not None:
        runs += " In brackets are Monte Carlo standard errors: over seeds"
        runs += "." if found["level_se_with_posterior"] is None else ", then over posterior samples too."
    use = (
        f"To use it as Bref, put this line {where_bref_goes(found, model)}:\n"
        f"    bref = {number(level).replace(',', '')}"
    )
    by_region = [winners_by_region(found)] if model.regions else []
    parts = [
        f"{headline}\n{fill(runs, _WIDTH)}",
        _winners(found),
        *by_region,
        _status(found),
        _chosen(found, model),
        use,
    ]
    return "\n\n".join([*parts, *notices])
