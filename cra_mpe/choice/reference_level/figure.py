"""The figure of `reference-level`: yield, risk and biomass, a column a family."""

from collections.abc import Sequence
from pathlib import Path
from textwrap import shorten
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from cra_mpe.choice.reference_level.families import FAMILIES, SPAWNING_LIMIT, SPAWNING_RISK, Family
from cra_mpe.choice.reference_level.regional_words import whose_level
from cra_mpe.choice.reference_level.words import shortfall
from cra_mpe.files.figures import COLOURS, figure
from cra_mpe.text_tables import number
from operating_model.regions.settings import regional


def draw_curves(table: pd.DataFrame, found: dict[str, Any], stock: str, notices: Sequence[str], path: Path) -> None:
    """`table` and `found` are from `results`."""
    level = found["level"]
    first, last = found["pooled_years"]
    outcome = "no reference level" if level is None else f"reference level {number(level)} t"
    regions = list(found.get("regions", ()))
    with figure(path, 9, 11 if regions else 8.5, notices) as drawing:
        drawing.suptitle(f"{shorten(whose_level(stock, found), 50)}: {outcome} (all runs, {first} to {last})")
        panels = drawing.subplots(4 if regions else 3, 2, sharex="col", sharey="row")
        for family, (yields, risks, biomasses, *by_region) in zip(FAMILIES, panels.T, strict=True):
            curve = table[table["family"] == family.name]
            _draw_means(yields, family, curve, "total_catch")
            _draw_risks(risks, family, curve)
            _draw_means(biomasses, family, curve, "biomass")
            yields.legend(loc="lower right")
            yields.set_title(family.label)
            if level is not None:
                line = biomasses.axhline(level, color="0.15", linestyle="--", linewidth=1, label="Reference level")
                biomasses.legend(handles=[line], loc="upper right")
            rule = "SL catch / AW vulnerable biomass" if family.is_rate else "SL catch sought (t)"
            for axes in by_region:
                _draw_regions(axes, curve, regions)
            [biomasses, *by_region][-1].set(xlabel=rule, xlim=(0, None))
        labels = ["Mean total catch, SL and NSL (t)", "Share of years (%)", "Mean AW vulnerable biomass (t)"]
        if regions:
            labels.append(f"Years with a region's SSB\n\u2264 {SPAWNING_LIMIT:.0%} of its SSB0now (%)")
        for axes, label in zip(panels[:, 0], labels, strict=True):
            axes.set(ylabel=label, ylim=(0, None))


def _draw_means(axes: Axes, family: Family, curve: pd.DataFrame, measure: str) -> None:
    axes.plot(curve["value"], curve[measure], color="0.6", linestyle=":", label="Fails")
    axes.plot(curve["value"], curve[measure].where(curve["passes"]), color=COLOURS[0], linewidth=2, label="Passes")
    best = curve[curve["winner"]]
    for value, mean in zip(best["value"], best[measure], strict=True):
        axes.plot(value, mean, "o", color="0.15", label=f"Winner: {family.amount(value)}")


def _draw_regions(axes: Axes, curve: pd.DataFrame, regions: Sequence[str]) -> None:
    for k, name in enumerate(regions):
        risk = 100 * curve[regional(name, "p_low_ssb")]
        axes.plot(curve["value"], risk, linestyle=("-", "--", "-.")[k % 3], label=name)
    axes.axhline(100 * SPAWNING_RISK, color="0.4", linestyle=":", linewidth=1)
    for value in curve["value"][curve["winner"]]:
        axes.axvline(value, color="0.15", linewidth=0.8)
    axes.legend(loc="upper left", fontsize="small")


def _draw_risks(axes: Axes, family: Family, curve: pd.DataFrame) -> None:
    risks = (
        ("p_low_ssb", f"SSB \u2264 {SPAWNING_LIMIT:.0%} of SSB0now", SPAWNING_RISK, COLOURS[3], "-"),
        ("p_short", shortfall(family), family.short_risk, COLOURS[2], "-."),
    )
    for measure, event, limit, colour, style in risks:
        label = f"{event[0].upper()}{event[1:]}: fails at {limit:.0%}"
        axes.plot(curve["value"], 100 * curve[measure], color=colour, linestyle=style, label=label)
        axes.axhline(100 * limit, color=colour, linestyle=":", linewidth=1)
    for value in curve["value"][curve["winner"]]:
        axes.axvline(value, color="0.15", linewidth=0.8)
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), fontsize="small", frameon=False, borderaxespad=0)
