"""`reference-level`: the biomass under the best fixed catch and fixed rate that keep to the constraints.

The method is read from `R/plot-refpoints.R` of quantifish/rlsd (branch v2, October 2024).
docs/reference-level.md has its steps, and what had to be chosen.
"""

import json
from pathlib import Path

import pandas as pd

from cra_mpe.choice.reference_level.estimates import estimate
from cra_mpe.choice.reference_level.families import FAMILIES
from cra_mpe.choice.reference_level.options import Options
from cra_mpe.choice.reference_level.projections import Projections, spawning_yardsticks
from cra_mpe.choice.reference_level.regional_words import region_notices
from cra_mpe.choice.reference_level.results import curve_table, findings
from cra_mpe.choice.reference_level.search import search
from cra_mpe.choice.reference_level.words import UNCHECKED, search_notices, summary
from cra_mpe.choice.standard_errors import other_seeds
from cra_mpe.errors import at
from cra_mpe.files.atomic import files_together, write_text
from cra_mpe.files.csv import write_csv
from cra_mpe.files.notices import with_notices
from cra_mpe.files.paths import user_path
from cra_mpe.files.provenance import stamp
from cra_mpe.files.toml import validate
from cra_mpe.stock.region_rows import region_named
from cra_mpe.stock.source import ModelSource
from cra_mpe.sweep.chunks import compile_notice
from harvest_rules.words import listed
from operating_model.regions.checks import unknown


def reference_level(
    stock: str | Path,
    *,
    out: str | Path | None = None,
    years: int = 30,
    nsl_catch: float | None = None,
    ssb0: str = "recent",
    aw_share: float | None = None,
    sl_catch: float | None = None,
    max_catch: float | None = None,
    max_rate: float | None = None,
    draws: int | None = None,
    seed: int = 1,
    quota_area: str | None = None,
) -> pd.DataFrame:
    """Find a stock's reference level. The method is read from rlsd's code, and not checked against an official value.

    out: write reference_level.json, .csv and .png in this folder.
    years: of the projection, whose last 20 are pooled.
    nsl_catch: tonnes a year; by default, the last year's.
    ssb0: SSB0now is unfished spawning biomass under "recent" mean recruitment, or under "r0".
    aw_share: of the SL catch; by default, the last year's.
    sl_catch: tonnes a year under which the stock is compared with the level; by default, as in `status`.
    max_catch, max_rate: where the grids end; by default, beyond the winners.
    draws: runs of each rule; by default, one a posterior draw.
    quota_area: whose level it is, where a stock has several. The others are held at their last year's catches.

    Returns the curves, a row a family and rule. `attrs` has all that the JSON file has, such as `level` (tonnes,
    or None if no rule passes) and `notices`, and the findings in words as `summary`.
    """
    given = {
        "years": years,
        "nsl_catch": nsl_catch,
        "ssb0": ssb0,
        "aw_share": aw_share,
        "sl_catch": sl_catch,
        "max_catch": max_catch,
        "max_rate": max_rate,
        "draws": draws,
        "seed": seed,
        "quota_area": quota_area,
    }
    options = validate(Options, given, "reference-level")
    source = ModelSource.open(stock)
    contents = source.saved or source.stock
    assert contents
    with at(stock):
        area = _area_named(list(contents.settings.areas), options.quota_area)
    model = source.model().of_area(area)
    with at(stock), compile_notice():
        ssb0now = spawning_yardsticks(model, options)
        projections = Projections(model, options, ssb0now, options.seed)
        curves = [search(family, projections, model, options) for family in FAMILIES]
        repeat = Projections(model, options, ssb0now, other_seeds(options.seed)[0])
        estimates = estimate(curves, projections, repeat)

    settings = model.settings
    by_run = {name: own[projections.rows] for name, own in ssb0now.items()}
    found = findings(model, options, by_run, curves, estimates)
    notices = [*settings.notices, *search_notices(curves, found), *region_notices(found), UNCHECKED]
    record = stamp(stock=settings.name, inputs=model.digest, **found, notices=notices)
    table = curve_table(model, curves, estimates)
    if out is not None:
        from cra_mpe.choice.reference_level.figure import draw_curves

        with files_together(user_path(out)) as draft:
            write_csv(with_notices(table, notices), draft / "reference_level.csv")
            draw_curves(table, found, settings.name, notices, draft / "reference_level.png")
            write_text(draft / "reference_level.json", json.dumps(record, indent=2, allow_nan=False) + "\n")
    table.attrs |= record | {"summary": summary(found, model, notices)}
    return table


def _area_named(areas: list[str], given: str | None) -> str | None:
    if given is None and len(areas) > 1:
        raise ValueError(
            f"the stock has the quota areas {listed(areas)}, and a level is one area's; "
            f'name it, as --quota-area "{areas[0]}"'
        )
    area = None if given is None else region_named(given, filter(None, areas))
    if given is not None and area is None:
        raise ValueError(f"--quota-area: {unknown('quota area', given, areas)}")
    return area
