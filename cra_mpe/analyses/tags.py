"""`analyse tags`."""

from typing import TYPE_CHECKING

import numpy as np

from cra_mpe.analyses.inputs import AREA, Example, Inputs, Options, Tables
from cra_mpe.files.tables import Column, name_key
from operating_model.growth import schnute_increment
from operating_model.settings import SEXES
from stock_assessment.analyses.findings import Findings
from stock_assessment.analyses.simulated_records import simulate_tag_events
from stock_assessment.analyses.tags import groom_tags
from stock_assessment.analyses.tags_growth import fit_growth, years_at_liberty

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FEMALES = ("immature", "mature", "berried", "spent")
_SEXES = dict.fromkeys(("male", "m", "1"), "male") | dict.fromkeys(
    ("female", "f", "2", *_FEMALES, *(f"{state}female" for state in _FEMALES)), "female"
)


def _measure(name: str, alias: str, *, required: bool) -> Column:
    return Column(name, required=required, aliases=(alias,), minimum=1, maximum=500, blanks=True, unit="mm")


COLUMNS = {
    "file": (
        Column("tag", "text", aliases=("tag_id", "tag_number")),
        Column("event", "choice", choices={"release": "release", "recapture": "recapture", "recovery": "recapture"}),
        Column("date", "date"),
        Column("sex", "text", blanks=True),  # text, so that a bad code is counted and is not an error
        _measure("tail_width", "tw", required=False),
        _measure("carapace_length", "cl", required=False),
        Column("area", "text", required=False, aliases=AREA.aliases, blanks=True),
    ),
    "morphometrics": (
        Column("sex", "choice", choices=_SEXES),
        _measure("tail_width", "tw", required=True),
        _measure("carapace_length", "cl", required=True),
    ),
}
RECORDS = ("file", "morphometrics")
SIZE = (10, 4.2)


def example(options: Options) -> Example:
    """Growth as in the fixed-shape column of Table 14 of Starr, Haist & Breen (2013)."""
    curves = {"galpha": (4.599, 3.649), "gdiff": (0.551, 0.379), "gshape": (2, 2), "growth_cv": (0.3, 0.3)}
    growth = {f"{name}_{sex}": pair[i] for name, pair in curves.items() for i, sex in enumerate(SEXES)}
    events = simulate_tag_events(growth | {"growth_sd_min": 1.0}, (2000, 2009), seed=1, faults=0.05)
    source = "simulated releases and recaptures, some spoiled on purpose. No basis for advice."
    return Example(source, {"file": events}, synthetic=True)


def run(tables: Tables, options: Options) -> Findings:
    """Groom, then fit growth."""
    events = tables["file"]
    if "tail_width" not in events and "carapace_length" not in events:
        raise ValueError("expected a column tail_width or carapace_length")
    sexes = {code: _SEXES.get(name_key(code)) for code in events["sex"].dropna().unique()}
    groomed = groom_tags(events.assign(sex=events["sex"].map(sexes)), tables.get("morphometrics"))
    growth = fit_growth(groomed["tags"], **options)
    return Findings(groomed.tables | growth.tables, groomed.warnings + growth.warnings)


def draw(figure: "Figure", tables: Tables, inputs: Inputs) -> None:
    """Increments over about a year, and the fitted annual increment."""
    for axes, sex in zip(figure.subplots(1, 2, sharey=True), SEXES, strict=True):
        tags = tables["tags"][tables["tags"]["sex"] == sex]
        shown = tags[tags["days"].between(183, 730)]
        rate = (shown["recapture_size"] - shown["release_size"]) / years_at_liberty(shown["days"])
        # A few misrecorded animals would otherwise flatten the rest.
        low, high = rate.quantile([0.01, 0.99]) + np.array([-2, 2])
        usual = rate.between(low, high)
        axes.plot(shown["release_size"][usual], rate[usual], ".", alpha=0.4, label="at liberty 6-24 months")
        axes.plot(shown["release_size"][~usual], rate[~usual].clip(low, high), "x", color="0.3", label="off the scale")
        fit = tables["growth"][tables["growth"]["sex"] == sex].set_index("parameter")["estimate"]
        if len(fit):
            size = np.linspace(tags["release_size"].min(), tags["release_size"].max())
            annual = schnute_increment(size, 1.0, fit["galpha"], fit["gdiff"], fit["gshape"])
            axes.plot(size, annual, color="C3", linewidth=2, label="fitted to all recaptures")
        axes.set(title=f"{sex}: {len(tags)} recaptures", xlabel="Tail width at release (mm)")
    figure.axes[0].set_ylabel("Increment (mm a year)")
    figure.axes[1].legend()
