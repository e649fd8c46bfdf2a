"""`analyse cpue`."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from cra_mpe.analyses.inputs import AREA, WHEN, YEAR, Example, Inputs, Options, Tables
from cra_mpe.files.tables import Column
from operating_model.settings import SEASONS
from stock_assessment.analyses.cpue import standardise_cpue
from stock_assessment.analyses.cpue_grooming import groom_records
from stock_assessment.analyses.findings import Findings
from stock_assessment.analyses.simulated_records import simulate_catch_effort

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CATCH = Column("catch", aliases=("estimated_catch",), minimum=0, unit="kg")
COLUMNS = {
    "file": (
        *WHEN,
        AREA,
        Column("vessel", "text", required=False, aliases=("vessel_id", "vessel_key")),
        CATCH,
        Column("potlifts", aliases=("pots", "lifts"), minimum=0),
    ),
    "landings": (Column("vessel", "text"), YEAR, Column("landed", aliases=("landings",), minimum=0, unit="kg")),
}
RECORDS = ("file", "landings")
SIZE = (10, 8)


def example(options: Options) -> Example:
    """A fleet that gets better, which hides part of a decline."""
    years = np.repeat(np.arange(2000, 2012), 2)
    trend = np.interp(years, [2000, 2006, 2011], [0.9, 1.6, 1.0]) * np.tile([1, 1.25], 12)
    truth = pd.DataFrame({"year": years, "season": SEASONS * 12, "cpue": trend})
    records, landings = simulate_catch_effort(truth, seed=1, records=5000, fleet_improvement=2.5)
    source = "simulated records from a fleet that improves with time. No basis for advice."
    return Example(
        source, {"file": records, "landings": landings}, {"vessel_effect": True, "core_years": 4}, synthetic=True
    )


def run(tables: Tables, options: Options) -> Findings:
    """Groom, then standardise."""
    groomed = groom_records(
        tables["file"],
        tables.get("landings"),
        correction_limits=options["correction_limits"],
        core_years=options["core_years"],
    )
    found = standardise_cpue(groomed["records"], vessel_effect=options["vessel_effect"])
    steps = {name: table for name, table in groomed.tables.items() if name != "records"}
    return Findings(found.tables | steps, groomed.warnings + found.warnings)


def draw(figure: "Figure", tables: Tables, inputs: Inputs) -> None:
    """The series, the effects, and the residuals."""
    top, bottom = figure.subfigures(2, 1, squeeze=False, height_ratios=(2.2, 1))[:, 0]
    series = list(tables["indices"].groupby("series"))
    panels = top.subplots(len(series), 1, sharex=True, squeeze=False)[:, 0]
    for axes, (name, index) in zip(panels, series, strict=True):
        index = index.set_index("year").reindex(range(index["year"].min(), index["year"].max() + 1))
        low, high = (index["cpue"] * np.exp(z * index["se"]) for z in (-1.96, 1.96))
        axes.fill_between(index.index, low, high, alpha=0.25, linewidth=0)
        axes.plot(index["cpue"], "o-", color="C0", markersize=3, label="standardised, with 95% interval")
        axes.plot(index["arithmetic"], "--", color="C1", label="arithmetic")
        axes.plot(index["unstandardised"], ":", color="C2", label="unstandardised")
        fell = index.loc[index["significant_decline"].fillna(False).astype(bool), "cpue"]
        axes.plot(fell, "v", color="C3", label="significant decline")
        axes.set(ylabel=f"{name} (kg/potlift)", ylim=(0, 1.1 * max(high.max(), index["arithmetic"].max())))
    panels[0].legend(ncols=4, loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False)
    panels[-1].set_xlabel("Fishing year, or offset year")
    panels[-1].locator_params(axis="x", integer=True)

    variables = list(tables["effects"].groupby("variable", sort=False))
    *panels, last = bottom.subplots(1, len(variables) + 1)
    for axes, (name, effects) in zip(panels, variables, strict=True):
        many = len(effects) > 12
        effects = effects.sort_values("multiplier") if many else effects
        position = np.arange(len(effects))
        value = effects["multiplier"]
        axes.errorbar(position, value, 1.96 * effects["se"] * value, fmt="o", markersize=3)
        axes.set_xticks([] if many else position, [] if many else effects["level"], fontsize=7)
        axes.set(xlabel=f"{name}s, in order" if many else name, ylabel="Multiplier")
    last.axline((0, 0), slope=1, color="0.6")
    last.plot(tables["residuals"]["normal"], tables["residuals"]["observed"], ".", markersize=3)
    last.set(xlabel="Normal quantile", ylabel="Standardised residual")
