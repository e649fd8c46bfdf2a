"""Reading and changing the keys that a stock's regions may have of their own."""

from collections.abc import Mapping
from typing import Any

from cra_mpe.stock.settings import StockFile
from operating_model.parameters import model_parameters
from operating_model.regions.settings import regional
from stock_assessment.fit.names import grouped
from stock_assessment.fit.settings import ParameterSetting

Keys = dict[str, Any]  # as `model_dump` gives them


def parameter_entries(settings: StockFile) -> dict[str, ParameterSetting]:
    """The entries of `[parameters]`, and each region's own under such keys as `north.M`."""
    entries = dict(settings.parameters)
    for name, own in settings.by_region().items() if settings.regions else ():
        entries |= {regional(name, key): own.parameters[key] for key in settings.regions[name].parameters}
    return entries


def entries_read(settings: StockFile) -> set[str]:
    """The parameters that the dynamics of some region read, each under its shared name and that region's."""
    return {
        regional(owner, parameter.name)
        for name, own in settings.by_region().items()
        for parameter in model_parameters(own)
        for owner in ("", name)
    }


def with_entries(data: Keys, entries: Mapping[str, ParameterSetting]) -> Keys:
    """A stock's keys, with these `parameter_entries` and no others."""
    tables = grouped({key: entry.model_dump(exclude_defaults=True) for key, entry in entries.items()})
    regions = {name: keys | {"parameters": tables.get(name, {})} for name, keys in data.get("regions", {}).items()}
    return data | {"parameters": tables.get("", {}), "regions": regions}


def differences(old: Keys, new: Keys) -> Keys:
    """The fewest nested keys that `merged` needs to turn `old` into `new`, where a key left out is None."""
    found = {}
    for key, value in new.items():
        if isinstance(value, dict):
            if inner := differences(old.get(key) or {}, value):
                found[key] = inner
        elif value != old.get(key):
            found[key] = value
    return found
