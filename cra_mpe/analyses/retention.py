"""`analyse retention`."""

from typing import TYPE_CHECKING

import pandas as pd
import tomli_w

from cra_mpe.analyses import inputs as common
from cra_mpe.analyses.inputs import YEAR, Example, Inputs, Options, Tables
from cra_mpe.files.tables import Column
from cra_mpe.stock.columns import COLUMNS as STOCK_TABLES
from operating_model.settings import SEXES, RetentionCurve
from stock_assessment.analyses.findings import Findings
from stock_assessment.analyses.retention import fit_retention, retention_settings
from stock_assessment.analyses.simulated_records import simulate_retention

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CLASSES = {
    **{"1": "male", "2": "immature", "3": "mature", "4": "berried", "5": "mature"},  # the logbooks' codes
    **{"m": "male", "f": "female", "spent": "mature"},
    **{f"{state} female": state for state in ("immature", "mature", "berried")},
}
COLUMNS = {
    "file": (
        YEAR,
        Column("sex", "choice", choices=_CLASSES),
        common.SIZE,
        Column("retained", "integer", aliases=("kept",), minimum=0),
        Column("total", "integer", required=False, aliases=("caught", "n"), minimum=0),
    ),
    "offset_cpue": STOCK_TABLES["offset_cpue"],
}
RECORDS = ("file",)
SIZE = (11, 4.2)

# Starr, Haist & Breen (2013), Tables 20 and 18.
CRA8_CURVES = {
    "male": RetentionCurve(
        alpha_intercept=0.988,
        alpha_slope=-0.030,
        beta_intercept=178.66,
        beta_slope=-88.77,
        beta_power=0.1,
        gamma_intercept=10.30,
        gamma_slope=-0.851,
    ),
    "female": RetentionCurve(
        alpha_intercept=0.919,
        alpha_slope=-2e-8,
        beta_intercept=111.25,
        beta_slope=-4.82,
        gamma_intercept=0.5,
        gamma_slope=25.553,
    ),
}
CRA8_CPUE = (0.917, 0.972, 1.182, 1.753, 1.821, 2.277, 2.806, 3.071, 4.142, 4.028, 3.280, 3.239)


def example(options: Options) -> Example:
    """The logbook data were never printed, only the curves fitted to them."""
    cpue = pd.DataFrame({"year": range(2000, 2012), "cpue": CRA8_CPUE})
    source = "logbooks simulated from the CRA 8 curves and CPUE of Starr, Haist & Breen (2013). No basis for advice."
    tables = {"file": simulate_retention(CRA8_CURVES, cpue, seed=1), "offset_cpue": cpue}
    return Example(source, tables, {"cpue_lag": 0}, synthetic=True)


def run(tables: Tables, options: Options) -> Findings:
    """Fit by year and over all years."""
    return fit_retention(
        tables["file"],
        tables.get("offset_cpue"),
        size_limits=options["size_limits"],
        weight=(options["male_weight"], options["female_weight"]),
        cpue_lag=options["cpue_lag"],
        power=options["power"],
    )


def settings_text(tables: Tables) -> str:
    """The lines to add to stock.toml."""
    return tomli_w.dumps({"fishery": {"retention": retention_settings(tables["curves"]).model_dump(exclude_none=True)}})


def draw(figure: "Figure", tables: Tables, inputs: Inputs) -> None:
    """Each year's proportions with the curve for all years, and the discards."""
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import Normalize
    from matplotlib.ticker import MaxNLocator

    *panels, weights = figure.subplots(1, 3)
    counts = tables["proportions"]
    years = ScalarMappable(Normalize(counts["year"].min() - 0.5, counts["year"].max() + 0.5), "viridis")
    for axes, sex in zip(panels, SEXES, strict=True):
        for year, rows in counts[counts["sex"] == sex].groupby("year"):
            colour = years.to_rgba(year)
            classes = rows.groupby(rows["size"].round())[["retained", "total"]].sum()
            area = 1 + 15 * classes["total"] / classes["total"].max()
            axes.scatter(classes.index, classes["retained"] / classes["total"], area, color=colour, alpha=0.4)
            axes.plot(rows["size"], rows["fitted"], color=colour)
        axes.set(title=sex, xlabel="Tail width (mm)", ylabel="Share of legal animals kept", ylim=(-0.03, 1.03))
    figure.colorbar(years, ax=panels[1], ticks=MaxNLocator(integer=True))
    discards = tables["discards"].pivot(index="year", columns="sex", values="discarded").fillna(0)
    for sex, top in discards.cumsum(axis=1).items():
        weights.bar(discards.index, discards[sex], bottom=top - discards[sex], label=sex)
    weights.set(title="Discards", xlabel="Year", ylabel="kg in 1000 kg of legal catch")
    weights.locator_params(axis="x", integer=True, nbins=6)
    weights.legend()
