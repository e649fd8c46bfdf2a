"""The figure of `check`."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

from cra_mpe.files.figures import COLOURS, figure
from cra_mpe.sweep.finished import FinishedRun
from operating_model.regions.words import members
from operating_model.weighted import weighted_quantiles


def draw_check(
    run: FinishedRun,
    trial: str,
    years: np.ndarray,
    projected: np.ndarray,
    weights: np.ndarray | None,
    seen: pd.DataFrame,
    table: pd.DataFrame,
    path: Path,
) -> None:
    """Observed CPUE over the (future, year) projections."""
    shown = years <= table["year"].max() + 4
    q05, q25, median, q75, q95 = weighted_quantiles(projected[:, shown], [0.05, 0.25, 0.5, 0.75, 0.95], weights)
    known = run.model(trial).offset_cpue
    past = pd.Series(known, range(years[0] - len(known), years[0]), float)
    past = (
        past if (seen["year"] >= years[0]).all() else seen.set_index("year")["cpue"].loc[years[0] - 15 : years[0] - 1]
    )
    with figure(path, 8.5, 4.4, run.notices) as drawing:
        axes = drawing.subplots()
        for low, high, alpha, label in ((q05, q95, 0.18, "90% of futures"), (q25, q75, 0.35, "50% of futures")):
            axes.fill_between(years[shown], low, high, color=COLOURS[0], alpha=alpha, linewidth=0, label=label)
        axes.plot(years[shown], median, color=COLOURS[0], label="Projected median")
        bounds = np.concatenate([table["lower"], table["upper"]])
        at = np.tile(table["year"], 2)
        axes.hlines(bounds, at - 0.4, at + 0.4, color=COLOURS[3], linewidth=1.6, label="Exceptional beyond this")
        if len(past):
            axes.plot(past.index, past, "o-", color="0.55", markersize=3.5, linewidth=0.8, label="Observed earlier")
        axes.plot(table["year"], table["cpue"], "o-", color="black", markersize=4.5, linewidth=0.8, label="Observed")
        flagged = table[table["exceptional"]]
        if len(flagged):
            axes.plot(
                flagged["year"], flagged["cpue"], "D", label="Exceptional", ms=11, mfc="none", mew=1.6, color=COLOURS[3]
            )
        finding = "exceptional circumstances" if len(flagged) else "no exceptional circumstances"
        weighted = ", weighted over regions" * (len(members(run.model(trial))) > 1)
        axes.set(xlabel="Offset year", ylabel=f"CPUE (kg/potlift){weighted}", ylim=(0, 1.05 * axes.get_ylim()[1]))
        axes.set_title(f"{run.stock(trial)}. {table.attrs['title']}: {finding}", wrap=True)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
