"""`analyse lengths`."""

from itertools import product
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from cra_mpe.analyses import inputs as common
from cra_mpe.analyses.inputs import AREA, WHEN, Example, Inputs, Options, Tables
from cra_mpe.files.tables import Column
from operating_model.settings import CLASSES, SEASONS, Sizes
from stock_assessment.analyses.findings import Findings
from stock_assessment.analyses.fishing_year import MONTHS
from stock_assessment.analyses.lengths import length_records
from stock_assessment.analyses.simulated_records import AREAS, MONTH_EFFECTS, simulate_length_samples

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# No numeric codes: observers' and logbooks' differ.
_CLASSES = {
    "m": "male",
    "immature female": "immature",
    **dict.fromkeys(("mature female", "berried", "berried female", "spent", "spent female"), "mature"),
}
_SOURCES = {"cs": "observer", "catch sampling": "observer", "lb": "logbook"}
COLUMNS = {
    "file": (
        *WHEN,
        AREA,
        Column("source", "choice", choices=_SOURCES),
        Column("sample", "text", aliases=("sample_id",)),
        Column("sex", "choice", choices=_CLASSES),
        common.SIZE,
        Column("count", "integer", required=False, aliases=("number", "frequency", "n"), minimum=0),
    ),
    "catch": (*WHEN, AREA, Column("catch", aliases=("estimated_catch",), minimum=0, unit="kg")),
}
RECORDS = ("file", "catch")
SIZE = (10, 7)


def example(options: Options) -> Example:
    """Six years in which the animals get larger."""
    years = range(2006, 2012)
    cells = product(years, SEASONS, ("observer", "logbook"), CLASSES, Sizes().midpoints)
    truth = pd.DataFrame(cells, columns=["year", "season", "source", "sex", "size"])
    mode = truth["sex"].map({"male": 55, "immature": 49, "mature": 61}) + 0.7 * (truth["year"] - 2006)
    share = truth["sex"].map({"male": 0.55, "immature": 0.1, "mature": 0.35})
    truth["frequency"] = share * np.exp(-0.5 * (np.log(truth["size"] / mode) / 0.11) ** 2)
    catch = pd.DataFrame(product(years, MONTHS, AREAS), columns=["year", "month", "area"])
    catch["catch"] = 5000 * catch["month"].map(MONTH_EFFECTS)
    samples = simulate_length_samples(truth, seed=1, fish_a_day=100)
    source = "simulated observer and logbook samples. No basis for advice."
    return Example(source, {"file": samples, "catch": catch}, synthetic=True)


def run(tables: Tables, options: Options) -> Findings:
    """Bin and weight."""
    sizes = Sizes(first_edge=options["first_edge"], width=options["width"], bins=options["bins"])
    return length_records(tables["file"], tables.get("catch"), sizes=sizes, weight_limits=options["weight_limits"])


def draw(figure: "Figure", tables: Tables, inputs: Inputs) -> None:
    """For each class, the average composition and the trend in mean size."""
    lengths = tables["lengths"]
    panels = figure.subplots(2, 3, sharey="row")
    for (shape, trend), sex in zip(panels.T, CLASSES, strict=True):
        for colour, ((source, season), rows) in enumerate(lengths.groupby(["source", "season"])):
            own = rows[rows["sex"] == sex]
            style = {"color": f"C{colour}", "label": f"{source} {season}"}
            shape.plot(own.groupby("size")["frequency"].sum() / rows["year"].nunique(), **style)
            sums = own.assign(moment=own["size"] * own["frequency"]).groupby("year")[["moment", "frequency"]].sum()
            trend.plot(sums["moment"] / sums["frequency"], ".-", **style)
        shape.set(title=sex if sex == "male" else f"{sex} female", xlabel="Tail width (mm)")
        trend.set_xlabel("Fishing year")
        trend.locator_params(axis="x", integer=True)
    panels[0, 0].set_ylabel("Share of a record, mean over years")
    panels[1, 0].set_ylabel("Mean tail width (mm)")
    panels[0, 1].legend()
