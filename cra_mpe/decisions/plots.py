"""The figures of `tune` and `check`."""

from collections.abc import Sequence
from pathlib import Path
from textwrap import shorten

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

from cra_mpe.decisions.objectives import Limit
from cra_mpe.decisions.wording import parameter_label, parameter_unit, parameter_value
from cra_mpe.figures import COLOURS, figure
from cra_mpe.sweep.finished import FinishedRun

_NAMED_TRIALS = 6  # more than this are drawn in grey, under the worst of them


def draw_tuning(table: pd.DataFrame, limit: Limit, notices: Sequence[str], path: Path) -> None:
    """The response in each trial, with the target and the answer."""
    measure, name = limit.measure, table["parameter"].iloc[0]
    values = table["value"].unique()
    results = table[measure.name].to_numpy().reshape(-1, values.size) * measure.scale
    with figure(path, 7.5, 4.6, notices) as drawing:
        axes = drawing.subplots()
        if len(results) <= _NAMED_TRIALS:
            for k, (trial, line) in enumerate(zip(limit.trials, results, strict=True)):
                axes.plot(values, line, linestyle=("-", "--", "-.")[k % 3], label=f"Trial {shorten(trial, 60)}")
        else:
            axes.plot(values, results.T, color="0.75", linewidth=0.7)[0].set_label("Each trial")
            axes.plot(values, limit.worst(results)[0], color=COLOURS[0], label="The worst trial")
        axes.axhline(limit.bound * measure.scale, color="0.15", linestyle=":", label=f"Target: {limit.demand}")
        met = table["meets"].to_numpy()[: values.size]
        if met.any():
            style = {"color": COLOURS[2], "alpha": 0.12, "linewidth": 0, "label": "Target met"}
            axes.fill_between(values, 0, 1, where=met, transform=axes.get_xaxis_transform(), **style)
            answer = table.attrs["value"]
            axes.axvline(answer, color="0.15", linewidth=1, label=f"Answer: {parameter_value(name, answer)}")
        unit = f" ({parameter_unit(name)})" if parameter_unit(name) else ""
        title = f"Tuning rule {table['rule'].iloc[0]}{'' if met.any() else ': the target is out of reach'}"
        axes.set(xlabel=parameter_label(name) + unit, ylabel=measure.heading, title=title)
        axes.legend(loc="best")


def draw_check(
    run: FinishedRun,
    rule: int,
    trial: str,
    years: np.ndarray,
    projected: np.ndarray,
    seen: pd.DataFrame,
    table: pd.DataFrame,
    path: Path,
) -> None:
    """Observed CPUE over the (future, year) projections."""
    shown = years <= table["year"].max() + 4
    q05, q25, median, q75, q95 = np.quantile(projected[:, shown], [0.05, 0.25, 0.5, 0.75, 0.95], axis=0)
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
        bounds, at = np.concatenate([table["lower"], table["upper"]]), np.tile(table["year"], 2)
        axes.hlines(bounds, at - 0.4, at + 0.4, color=COLOURS[3], linewidth=1.6, label="Exceptional beyond this")
        if len(past):
            axes.plot(past.index, past, "o-", color="0.55", markersize=3.5, linewidth=0.8, label="Observed earlier")
        axes.plot(table["year"], table["cpue"], "o-", color="black", markersize=4.5, linewidth=0.8, label="Observed")
        flagged = table[table["exceptional"]]
        if len(flagged):
            style = {"markersize": 11, "markerfacecolor": "none", "markeredgewidth": 1.6, "color": COLOURS[3]}
            axes.plot(flagged["year"], flagged["cpue"], "D", label="Exceptional", **style)
        finding = "exceptional circumstances" if len(flagged) else "no exceptional circumstances"
        axes.set(xlabel="Offset year", ylabel="CPUE (kg/potlift)", ylim=(0, 1.05 * axes.get_ylim()[1]))
        axes.set_title(f"{run.stock(trial)}, rule {rule}, trial {trial}: {finding}", wrap=True)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
