"""The status of a stock of several regions, as it is printed: the total's, and then each part's main figures."""

from textwrap import fill

import pandas as pd

from cra_mpe.files.region_labels import TOTAL
from cra_mpe.stock_status.bref import describe_regional_brefs
from cra_mpe.stock_status.parts import correlation_meanings, distinct_parts, part_rows
from cra_mpe.stock_status.words import MEANINGS, figure_words, headline, rows_in_words, terms
from cra_mpe.text_tables import number, text_table
from operating_model.model import OperatingModel
from operating_model.regions.words import describe_movement, describe_regions
from operating_model.status import ERROR_STATISTICS, SOFT_LIMIT

_COLUMNS = {
    "Bcurr": "Biomass\nnow (t)",
    "Bref": "Bref\n(t)",
    "Bcurr/Bref": "Biomass now\n/ Bref (90%)",
    "P(Bcurr>Bref)": "Chance\nabove\nBref",
    "P(Bcurr>Bmin)": "Chance\nabove\nBmin",
    "SSBcurr/SSB0": "Spawning\nstock /\nunfished",
    f"P(SSBcurr<{SOFT_LIMIT}SSB0)": "Chance\nbelow\nsoft limit",
    "Bproj/Bref": "Biomass\nin {ahead}\n/ Bref",
    "MSY": "MSY\n(t)",
}
_WIDTH = 110


def printed_by_region(table: pd.DataFrame, model: OperatingModel) -> str:
    """`table` is from `parts.table_of`."""
    settings = model.settings
    draws = len(model.parameters)
    total = part_rows(table)
    total = total[total["quantity"].isin(MEANINGS)]
    opening = [
        *headline(total, settings, draws),
        f"Those figures are totals. {describe_regions(settings)}",
    ]
    sections = [
        "\n".join(opening),
        _main_figures(table, model),
        f"The whole stock\n{rows_in_words(total, settings, draws).rstrip()}",
        _projections_use(table, model),
        "\n".join(fill(line, _WIDTH) for line in describe_movement(model)),
        "\n".join([*terms(settings), *(fill(line, _WIDTH) for line in _regional_terms(model))]),
    ]
    return "\n\n".join(sections)


def _main_figures(table: pd.DataFrame, model: OperatingModel) -> str:
    ahead = model.settings.years.last + model.settings.status.projection_years
    body = []
    for part in distinct_parts(model):
        rows = part_rows(table, part.label).set_index("quantity")
        cells = [figure_words(rows.loc[code], len(model.parameters), "(90%)" in _COLUMNS[code]) for code in _COLUMNS]
        body.append([part.label, *cells])
    return text_table(["Medians, by region", *(heading.format(ahead=ahead) for heading in _COLUMNS.values())], body)


def _projections_use(table: pd.DataFrame, model: OperatingModel) -> str:
    medians = table.set_index(["region", "quantity"])["median"]
    own = [
        [meaning, *(number(medians.get((region, code), float("nan"))) for region in model.regions)]
        for code, meaning in ERROR_STATISTICS.items()
        if code in medians.index.get_level_values("quantity")
    ]
    total = part_rows(table, TOTAL).set_index("quantity")
    between = [
        [meaning, figure_words(total.loc[code], len(model.parameters), joiner=" to ")]
        for code, meaning in correlation_meanings(model).items()
    ]
    tables = [
        text_table(["What projections will use (medians)", *model.regions], own),
        text_table(["Between regions", "Median (90%)"], between),
    ]
    return "\n\n".join(tables)


def _regional_terms(model: OperatingModel) -> list[str]:
    said = [describe_regional_brefs(model), "Each region is judged against its own reference points."]
    if model.settings.movement:
        said.append("Unfished is the equilibrium under the movement that is taken for the future.")
    if len(model.settings.areas) == 1:
        said.append("A region's MSY is its catch when the total catch is greatest.")
        said.append("The total's CPUE is the regions', weighted by their shares of the TACC.")
    else:
        said.append(
            "A region's MSY is its catch when its quota area's is greatest, with the other areas' fishing mortality "
            "as it last was. The whole stock's MSY scales all areas' together, so it need not be their sum."
        )
        said.append(
            "An area's CPUE is its regions', weighted by their shares of its TACC. The whole stock's is weighted by "
            "the last year's catches that obey the size limits."
        )
    return [*said, "The table that --out writes has every row for each region."]
