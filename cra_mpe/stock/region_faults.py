"""The regions, quota areas and movements of a stock.toml, read past their faults as the rest of it is."""

import re
from copy import deepcopy
from typing import Any

from cra_mpe.files.toml import KeyFault, try_validate
from cra_mpe.stock.doubts import MOST_ROUNDS, Doubtful, follows, keys_at_fault, remove_key
from cra_mpe.stock.settings import StockFile
from operating_model.regions.settings import OVERRIDES, overridden

_KEYS = ("regions", "quota_areas", "movement")
_Data = dict[str, Any]


def take_regional(data: _Data) -> _Data:
    """Take out all that needs the regions, so that the rest can be read as a stock without any."""
    taken = {key: data.pop(key) for key in _KEYS if key in data}
    if taken and isinstance(entries := data.get("parameters"), dict):
        taken["parameters"] = {name: entries.pop(name) for name in list(entries) if name.startswith("move")}
    return taken


def with_regional(shared: _Data, regional: _Data, doubtful: Doubtful, faults: list[str]) -> StockFile:
    """The settings, from `shared` keys that are sound and what `take_regional` took."""
    regions = regional.get("regions")
    for name, region in regions.items() if isinstance(regions, dict) else ():
        if isinstance(region, dict):
            _mend_own_keys(shared, name, region, doubtful, faults)
    data = overridden(deepcopy(shared), regional)
    for _ in range(MOST_ROUNDS):
        if "regions" in doubtful or any(key.endswith(".quota_area") for key in doubtful):
            break
        settings, found = try_validate(StockFile, data)
        if settings is not None:
            return settings
        faults += [_worded(fault) for fault in found if not _is_echo(fault, doubtful)]
        mended = [_mend(data, fault, doubtful) for fault in found]
        if not all(mended):
            break
    doubtful.add("regions")
    return StockFile.model_validate(shared)


def _mend_own_keys(shared: _Data, name: str, region: _Data, doubtful: Doubtful, faults: list[str]) -> None:
    """Note and take out each key that keeps a region from being a stock by itself."""
    place = f"regions.{name}"
    own = {table: region[table] for table in OVERRIDES if isinstance(region.get(table), dict)}
    for _ in range(MOST_ROUNDS):
        alone = overridden(shared, own)
        settings, found = try_validate(StockFile, alone)
        if settings is not None:
            return
        _, placed = try_validate(StockFile, alone, prefix=place)
        known = doubtful.of(name)
        faults += [each.message for fault, each in zip(found, placed, strict=True) if not follows(fault, known)]
        at_fault = [keys for fault in found for keys in keys_at_fault(fault) if len(keys) == 2]
        if not any(key in own.get(table, ()) for table, key in at_fault):  # a shared key does not suit this region
            at_fault = [(table, key) for table in own for key in own[table]]
        for keys in at_fault:
            doubtful.add(".".join((place, *keys)))
            remove_key(own, keys)


def _worded(fault: KeyFault) -> str:
    """A key that is put straight under `[regions.NAME]` belongs in the region's table, not the stock's."""
    path = fault.paths[0]
    if len(path) < 3 or path[0] != "regions":
        return fault.message
    if path[2] in ("years", "sizes"):
        return f"regions.{path[1]}.{path[2]}: all regions have the same; give it once, outside [regions]"
    return re.sub(rf"(?<=under \[)(?={'|'.join(OVERRIDES)})", f"regions.{path[1]}.", fault.message)


def _of_shares(fault: KeyFault) -> bool:
    """Whether it lies between the regions' shares of a TACC."""
    return fault.rests_on is not None and fault.paths[0][::2] == ("regions", "share")


def _is_echo(fault: KeyFault, doubtful: Doubtful) -> bool:
    """Whether a fault is only that of a stand-in."""
    if _of_shares(fault):
        return doubtful.touches(*map(".".join, fault.paths))
    return doubtful.touches(*fault.rests_on or ())


def _mend(data: _Data, fault: KeyFault, doubtful: Doubtful) -> bool:
    """Put a stand-in for what is at fault. False if the regions cannot be read without it."""
    regions = data.get("regions")
    paths = [path for path in fault.paths if path]
    if not isinstance(regions, dict) or len(regions) < 2:
        return False
    if _of_shares(fault):
        for _, name, _ in paths:
            regions[name]["share"] = 1 / len(paths)
        return True
    for path in (path for path in paths if path[:1] == paths[0][:1]):
        if path[0] == "movement":
            doubtful.add("movement")
            if len(path) == 1:
                data.pop("movement", None)
            else:  # one in its place keeps the numbers of those after it
                data["movement"][path[1]] = dict(zip(("from", "to"), regions, strict=False), share="estimated")
        elif path[0] == "regions":
            if len(path) < 3:
                return False
            doubtful.add(".".join(map(str, path[:4])))
            remove_key(regions[path[1]], path[2:4])
        else:
            doubtful.add(".".join(map(str, path[:2])))
            remove_key(data, path[:2])
    return bool(paths)
