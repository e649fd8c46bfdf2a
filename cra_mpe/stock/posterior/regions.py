"""The posterior of a stock with regions: `M` is shared, `north.M` a region's own, and `move_1` a share that moves."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace

import pandas as pd

from cra_mpe.errors import InputError, at
from cra_mpe.files.tables import Cells, Column, name_key
from cra_mpe.files.tables.remarks import some
from cra_mpe.stock.posterior.parameters import checked_draws, fallbacks, posterior_columns
from cra_mpe.stock.posterior.region_headings import split_by_region
from operating_model.regions.checks import check_shares
from operating_model.regions.movement import links
from operating_model.regions.settings import regional
from operating_model.settings import StockSettings


def regional_names(settings: StockSettings) -> list[str]:
    """Every column that the posterior may have."""
    own = [regional(region, name) for region, each in settings.by_region().items() for name in posterior_columns(each)]
    return [*_shared_columns(settings), *own]


def regional_draws(cells: Cells, settings: StockSettings, mapping: Mapping[str, str]) -> pd.DataFrame:
    """One file's draws of the parameters that some region takes from it."""
    by_region = settings.by_region()
    columns = {"": _shared_columns(settings)} | {region: posterior_columns(own) for region, own in by_region.items()}
    parts = []
    for region, (part, own_mapping) in split_by_region(cells, list(by_region), columns[""], mapping).items():
        if region and (moving := [heading for heading in part.header if re.match(r"move\d", name_key(heading))]):
            raise InputError(f"{part.place}: {moving[0]} belongs to no region; take the region out of its heading")
        optional = {name: replace(column, required=False) for name, column in columns[region].items()}
        draws = checked_draws(part, by_region.get(region, settings), own_mapping, optional)
        parts.append(draws.add_prefix(regional(region, "")))
    draws = pd.concat(parts, axis="columns")
    sources = _sources(draws.columns, settings)
    _check_complete(sources, draws.columns, settings, cells.place)
    draws = draws[[name for name in draws.columns if name in sources]]
    with at(cells.place):
        check_shares(settings, {str(name): values.to_numpy() for name, values in completed(draws, settings).items()})
    return draws


def completed(draws: pd.DataFrame, settings: StockSettings) -> pd.DataFrame:
    """The draws with fixed values in their gaps: the shared columns, and then each region's."""
    fixed = {name: value for name, (_, value) in _sources(draws.columns, settings).items() if value is not None}
    values = fixed | dict(draws.items())
    ordered = {name: values[name] for name in regional_names(settings) if name in values}
    return pd.DataFrame(ordered, index=draws.index, dtype=float)


def _shared_columns(settings: StockSettings) -> dict[str, Column]:
    columns = {name: each for own in settings.by_region().values() for name, each in posterior_columns(own).items()}
    return columns | {name: Column(name, minimum=0, maximum=1) for link in links(settings) for name in link.parameters}


def _entry(name: str) -> str:
    """A column's key under `[parameters]`."""
    return "dev" if name.startswith("dev_") else name


def _sources(held: Iterable[str], settings: StockSettings) -> dict[str, tuple[bool, float | None]]:
    """Each column that a region or movement would read: whether it must be there, and any value to stand in for it."""
    held = set(held)
    sources = {}
    for region, own in settings.by_region().items():
        columns = posterior_columns(own)
        fixed = fallbacks(own)
        its_own = {*settings.regions[region].parameters}
        its_own |= {_entry(name) for name in columns if regional(region, name) in held}
        for name, column in columns.items():
            source = regional(region, name) if _entry(name) in its_own else name
            sources[source] = (column.required, fixed.get(name))
    for link in links(settings):
        entry = getattr(settings, "parameters", {}).get(link.key)
        value = entry.value if entry is not None and entry.fixed else None
        sources |= dict.fromkeys(link.parameters, (value is None, value))
    return sources


def _check_complete(
    sources: Mapping[str, tuple[bool, float | None]], held: pd.Index, settings: StockSettings, place: str
) -> None:
    # A later deviation that one region shares would be taken by a region that lacks its own.
    shared_deviations = [name for name in sources if name.startswith("dev_") and name in held]
    missing = [
        name
        for name, (required, value) in sources.items()
        if name not in held and (required or (value is None and name.partition(".")[2] in shared_deviations))
    ]
    if not missing:
        return
    names = some(missing)
    region, _, name = missing[0].rpartition(".")
    advice = ""
    if region and name in held:
        advice = f"; {region} has its own {_entry(name)}, so the shared column {name} does not stand in"
    elif not region and (others := [each for each in settings.regions if regional(each, name) in held]):
        lacking = next(each for each in settings.regions if each not in others)
        advice = f"; there is {regional(others[0], name)}, but no {regional(lacking, name)} and no shared {name}"
    raise InputError(f"{place}: missing column{'s' * (len(missing) > 1)} {names}{advice}")
