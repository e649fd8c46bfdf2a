"""`analyse maturity`."""

from typing import TYPE_CHECKING

import numpy as np
from scipy.special import expit

from cra_mpe.analyses.inputs import AREA, Example, Inputs, Options, Tables
from cra_mpe.files.tables import Column
from stock_assessment.analyses.findings import Findings
from stock_assessment.analyses.maturity import fit_maturity
from stock_assessment.analyses.simulated_records import simulate_maturity

if TYPE_CHECKING:
    from matplotlib.figure import Figure

COLUMNS = {
    "file": (
        Column("area", "text", required=False, aliases=AREA.aliases),
        Column("size", aliases=("tail_width", "tw", "carapace_length", "cl"), minimum=1, maximum=500, unit="mm"),
        Column("mature", "integer", minimum=0),
        Column("total", "integer", required=False, aliases=("examined", "n"), minimum=0),
    )
}
RECORDS = ("file",)
SIZE = (7.5, 4.5)


def example(options: Options) -> Example:
    """The samples were never printed, only the curves fitted to them."""
    ogives = {"Gisborne": (-14.4164, 0.33771), "Fiordland": (-22.6136, 0.40118), "Stewart Island": (-26.5345, 0.39615)}
    source = "samples simulated from the ogives of Breen & Kendrick (1994). No basis for advice."
    return Example(source, {"file": simulate_maturity(ogives, seed=1)}, synthetic=True)


def run(tables: Tables, options: Options) -> Findings:
    """Fit each area."""
    return fit_maturity(tables["file"])


def draw(figure: "Figure", tables: Tables, inputs: Inputs) -> None:
    """Proportions mature in 1 mm classes, and the ogives."""
    axes = figure.subplots()
    counts = tables["proportions"]
    for colour, ogive in enumerate(tables["ogives"].itertuples()):
        own = counts[counts["area"] == ogive.area]
        classes = own.groupby(own["size"].round())[["mature", "total"]].sum()
        area = 4 + 30 * classes["total"] / classes["total"].max()
        axes.scatter(classes.index, classes["mature"] / classes["total"], area, f"C{colour}", alpha=0.5)
        size = np.linspace(own["size"].min(), own["size"].max(), 200)
        label = f"{ogive.area}: {ogive.size50:.1f} mm"
        axes.plot(size, expit(ogive.a + ogive.b * size), color=f"C{colour}", label=label)
    axes.set(xlabel="Size (mm)", ylabel="Proportion mature")
    axes.legend(title="50% mature")
