"""stock.toml written for people to read and edit."""

import json
import re
from collections.abc import Mapping
from typing import Any

import tomli_w

from cra_mpe.stock.settings import StockFile
from operating_model.regions.settings import OVERRIDES

_COMMENTS = {
    ".awaiting": "still to be supplied for the last year; take out any that will not be",
    "provenance.last_year": "years.last when the stock was last brought up to date",
    "years": "Fishing years, named by their first calendar year",
    "years.first_seasonal": "steps are annual before this",
    "years.reference": "Bref is the mean over these, unless [status] has bref",
    "sizes": "Bins of tail width, in mm",
    "biology": "Weight (kg) = weight_a * size ** weight_b, for male, immature and mature female",
    "recruitment.estimated": "years with a deviation",
    "recruitment.recent": "years that projections take their statistics from",
    "fishery.selectivity_changes": "first year of each later epoch",
    "fishery.mature_females_legal": "AW, SS",
    "fishery.vulnerability": "k of vuln_k in AW and SS; 0 is fully vulnerable",
    "status": "The short projection (catches in tonnes), MSY and Bref",
    "status.bref": "in place of the mean biomass over years.reference",
    "projection": "What `cra-mpe run` needs beyond the assessment. Catches are in tonnes",
    "projection.tacc": "TACCs already set, from the first projected year",
    "projection.recruitment_rho": 'autocorrelation of future deviations, or "estimated"',
    "projection.cpue_series": "the one that rules see, if cpue.csv has several",
    "projection.customary": "each year",
    "projection.illegal": "each year",
    "projection.recreational_years": "years of the catch table that set the recreational rate",
    "projection.recreational_catch": "last year's, if the catch table has no such column",
    "projection.recreational_allowance": "for trials that fix the recreational catch",
    "projection.aw_share": "on AW CPUE; else estimated",
    "projection.offset_cpue": "on mean CPUE; else estimated",
    "fit": "How `cra-mpe fit` weights each data set",
    "parameters": "Starting values, bounds and priors for `cra-mpe fit`. Fixed values also fill gaps in a posterior",
    "regions": "A region's own keys take the place of those above. A parameter is shared unless a region has its own",
    "regions.share": "of the TACC",
    "quota_areas": "Each area's TACCs already set, from the first projected year",
    "movement.share": "of those animals, in each season",
    "movement.sizes": "mm",
    "provenance": "Where this stock came from; never used in a calculation",
}
_BLANK_FORMS = {
    "cpue_series": '"NAME"',
    "recreational_years": "[FIRST, LAST]",
    "aw_share": "{ intercept = A, slope = B }",
    "offset_cpue": "{ intercept = A, slope = B }",
}


def stock_toml(settings: StockFile, provenance: Mapping[str, Any]) -> str:
    """The text of stock.toml, for a folder whose posterior has our own name and columns."""
    data = settings.model_dump(exclude={"posterior", "provenance", "regions", "quota_areas", "movement"})
    data["parameters"] = {name: entry.model_dump(exclude_defaults=True) for name, entry in settings.parameters.items()}
    data["provenance"] = dict(provenance)
    data["warnings"] = settings.lasting_warnings
    if not data["awaiting"]:
        del data["awaiting"]
    data = {"format": data.pop("format"), **data}
    lines = ["# A stock for cra-mpe. Its tables and posterior are the other files in this folder."]
    lines += [_line("", key, value) for key, value in data.items() if not isinstance(value, dict)]
    for table, keys in data.items():
        if table == "provenance":
            lines += _region_lines(settings)
        if not isinstance(keys, dict) or not keys:
            continue
        lines += ["", *([f"# {_COMMENTS[table]}."] if table in _COMMENTS else []), f"[{table}]"]
        for key, value in keys.items():
            if value is not None:
                lines.append(_line(table, key, value))
            elif table == "projection" or (table, key) == ("status", "bref"):
                lines.append(f"# {key} = {_BLANK_FORMS.get(key, 'TONNES')}{_comment(table, key)}")
    return "\n".join(lines) + "\n"


def _region_lines(settings: StockFile) -> list[str]:
    """The regions, quota areas and movements, with only the keys that were given."""
    lines = []
    heading = [f"# {_COMMENTS['regions']}."]
    for name, region in settings.regions.items():
        keys = region.model_dump(exclude_defaults=True)
        lines += ["", *heading, f"[regions.{_key(name)}]"]
        heading = []
        lines += [_line("regions", key, value) for key, value in keys.items() if key not in OVERRIDES]
        for table in (table for table in OVERRIDES if table in keys):
            lines += ["", f"[regions.{_key(name)}.{table}]"]
            lines += [_line(table, key, value) for key, value in keys[table].items() if value is not None]
    if settings.quota_areas:
        lines += ["", f"# {_COMMENTS['quota_areas']}.", "[quota_areas]"]
        lines += [_line("quota_areas", name, area.model_dump()) for name, area in settings.quota_areas.items()]
    for movement in settings.movement:
        lines += ["", "[[movement]]"]
        lines += [_line("movement", key, value) for key, value in movement.model_dump(exclude_defaults=True).items()]
    return lines


def _comment(table: str, key: str) -> str:
    comment = _COMMENTS.get(f"{table}.{key}")
    return f"  # {comment}" if comment else ""


def _line(table: str, key: str, value: Any) -> str:
    return f"{_key(key)} = {_value(value)}{_comment(table, key)}"


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else json.dumps(key, ensure_ascii=False)


def _value(value: Any) -> str:
    """A value on one line, where tomli-w would give every item of a list its own."""
    if isinstance(value, Mapping):
        pairs = [f"{_key(str(key))} = {_value(inner)}" for key, inner in value.items() if inner is not None]
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, float):
        return repr(float(value))  # NumPy's floats print their type
    return tomli_w.dumps({"x": value}).removeprefix("x = ").rstrip("\n")
