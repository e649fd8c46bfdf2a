"""A study's keys for regions and quota areas."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from cra_mpe.errors import InputError, at
from cra_mpe.study.rule_blocks import read_block
from cra_mpe.study.rule_slots import by_name
from harvest_rules.grids import RuleSet
from harvest_rules.rules import parameters_of
from harvest_rules.words import listed
from operating_model.regions.checks import unknown
from operating_model.run_settings import RunSettings
from operating_model.settings import StockSettings


def resolve_regions(run: RunSettings, stocks: Sequence[StockSettings], shown_given: bool, place: object) -> RunSettings:
    """The settings with other areas' rules checked, and by default every region shown that all `stocks` have."""
    with at(place):
        _check_area(run, stocks)
        if len(set(run.shown_regions)) < len(run.shown_regions):
            raise ValueError("shown_regions lists a region twice")
    rules = {area: _one_rule(block, f"{place}, other_areas.{area}") for area, block in run.other_areas.items()}
    common = tuple(name for name in stocks[0].regions if all(name in stock.regions for stock in stocks))
    return run.model_copy(update={"other_areas": rules, "shown_regions": run.shown_regions if shown_given else common})


def _check_area(run: RunSettings, stocks: Sequence[StockSettings]) -> None:
    """A stock of several areas has its own checks. One of a single area may stand in for the tested one."""
    several = any(len(stock.areas) > 1 for stock in stocks)
    if run.other_areas and not several:
        raise ValueError(f"other_areas would do nothing, as the stock '{stocks[0].name}' has one TACC")
    for stock in stocks if run.quota_area else ():
        if run.quota_area not in stock.areas and (any(stock.areas) or not several):
            raise ValueError(f"quota_area: {unknown('quota area', str(run.quota_area), stock.areas)}")


def _one_rule(block: Mapping[str, Any], place: str) -> dict[str, Any]:
    if given := [key for key in ("function", "file") if key in block]:
        raise InputError(f"{place}: {given[0]} is for the tested rules; expected a built-in type and its parameters")
    with at(place):
        block = by_name(block)
    rules = RuleSet((read_block(block, Path(), place),))
    if rules.size > 1:
        raise InputError(f"{place}: that is {rules.size:,} rules; an area that is not being tested has one")
    (row,) = rules.rows(np.array([1])).to_dict("records")
    labels = {key: row[key] for key in ("type", "name") if isinstance(row.get(key), str)}
    return labels | {key: float(value) for key, value in parameters_of({str(k): v for k, v in row.items()}).items()}


def region_notices(run: RunSettings, stocks: Sequence[StockSettings]) -> Iterator[str]:
    """What a reader could miss about the regions."""
    if hidden := list(
        dict.fromkeys(name for stock in stocks for name in stock.regions if name not in run.shown_regions)
    ):
        yield (
            f"There are no indicators for {listed(hidden)}, which shown_regions leaves out or some trial's stock "
            "lacks. A healthy total can hide a depleted region."
        )
    if run.shown_regions and (run.bref or any(stock.status.bref for stock in stocks)):
        yield "The Bref that was given for the total does not change any region's own."
