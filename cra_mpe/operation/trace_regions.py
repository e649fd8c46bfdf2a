"""The regions of a trace: their rows, and the main ones as printed."""

import pandas as pd

from cra_mpe.files.region_labels import total_label
from cra_mpe.text_tables import text_table
from operating_model.model import OperatingModel
from operating_model.regions.settings import regional
from operating_model.regions.words import describe_shares, describe_total, listed_regions, members

_KEYS = ["trial", "rule", "draw"]
_PRINTED = {"commercial": ("commercial\ncatch", 1), "b_bref": ("biomass\n/ Bref", 2), "cpue": ("observed\nCPUE", 3)}
_SIDE_BY_SIDE = 3  # regions in one printed table


def with_region_rows(total: pd.DataFrame, paths: pd.DataFrame, model: OperatingModel) -> pd.DataFrame:
    """The tested area's rows and then each region's, from that run's `paths`. Only the former hold decisions."""
    settings = model.settings
    parts = [total.assign(region=total_label(model.area), quota_area=model.area)]
    for region in model.regions:
        own = {name: paths[regional(region, name)] for name in total if regional(region, name) in paths}
        parts.append(total[[*_KEYS, "year"]].assign(region=region, quota_area=settings.area_of(region), **own))
    rows = pd.concat(parts, ignore_index=True)
    rest = total.columns.drop(_KEYS).tolist()
    if len(settings.areas) == 1:
        return rows[[*_KEYS, "region", *rest]]
    taccs = {
        area: paths[[regional(name, "tacc") for name in names]].sum(axis=1) for area, names in settings.areas.items()
    }
    taccs[model.area] = total["tacc"]
    area_tacc = pd.concat(
        [taccs[area] for area in (model.area, *map(settings.area_of, model.regions))], ignore_index=True
    )
    return rows.assign(area_tacc=area_tacc)[[*_KEYS, "quota_area", "region", *rest, "area_tacc"]]


def region_notes(model: OperatingModel) -> list[str]:
    """What the total's rows are, and how they follow from the regions'."""
    said = [describe_total(model), describe_shares(model.settings, model.area)]
    if model.next_offset_cpue is not None:
        year = model.settings.years.last + 1
        said.append(f"The observed CPUE of {year} is the real one, in {listed_regions(members(model))}.")
    return said


def printed_regions(rows: pd.DataFrame) -> str:
    """A row a year, with the regions side by side, and the TACC of each other area."""
    tested = rows.iloc[0]
    columns = []
    for region, own in rows[rows["region"] != tested["region"]].groupby("region", sort=False):
        block = {f"{region}\n{heading}": _cells(own[name], places) for name, (heading, places) in _PRINTED.items()}
        area = own.iloc[0].get("quota_area")
        if area != tested.get("quota_area"):
            block = {f"{area}\n\nTACC": _cells(own["area_tacc"], 1)} | block
        columns.append(block)
    tables = []
    for start in range(0, len(columns), _SIDE_BY_SIDE):
        shown = {"Year": _cells(rows["year"].drop_duplicates(), 0)}
        for block in columns[start : start + _SIDE_BY_SIDE]:
            shown |= block
        tables.append(text_table(list(shown), list(zip(*shown.values(), strict=True))))
    return "\n\n".join(tables)


def _cells(values: pd.Series, decimals: int) -> list[str]:
    return ["" if pd.isna(value) else f"{value:.{decimals}f}" for value in values]
