"""stock.toml read to its end: each key at fault is noted and given a stand-in, so that the rest can be checked."""

import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from cra_mpe.errors import InputError, noting
from cra_mpe.files.provenance import FORMAT, check_format
from cra_mpe.files.text import read_text
from cra_mpe.files.toml import parse_toml, try_validate
from cra_mpe.stock.doubts import MOST_ROUNDS, Doubtful, follows, keys_at_fault, remove_key
from cra_mpe.stock.region_faults import take_regional, with_regional
from cra_mpe.stock.settings import StockFile

UNREADABLE = "?unreadable?"  # stands in for a value that is not TOML; a fault that quotes it only follows from that
_ASSIGNMENT = re.compile(r"\s*([\w.]+)\s*(?:=|:|<-)")


def read_settings(path: Path, faults: list[str]) -> tuple[StockFile, Doubtful]:
    """The settings, with stand-ins for the keys whose faults are added to `faults`."""
    data = _parsed(path, faults)
    if data is not None:
        check_format(data.get("format", FORMAT), path)  # a later format's keys are not ours to judge
        doubtful = Doubtful()
        regional = take_regional(data)
        for _ in range(MOST_ROUNDS):
            settings, found = try_validate(StockFile, data)
            if settings is not None and regional:
                of_regions: list[str] = []
                settings = with_regional(data, regional, doubtful, of_regions)
                faults += [f"{path}: {message}" for message in of_regions]
            if settings is not None:
                return settings, doubtful
            new = [fault.message for fault in found if not follows(fault, doubtful)]
            faults += [f"{path}: {message}" for message in new]
            for keys in (keys for fault in found for keys in keys_at_fault(fault)):
                doubtful.add(".".join(keys))
                remove_key(data, keys)
            _fill(data, doubtful)
    doubtful = Doubtful(StockFile.model_fields)
    data = {}
    _fill(data, doubtful)
    return StockFile.model_validate(data), doubtful


def _parsed(path: Path, faults: list[str]) -> dict[str, Any] | None:
    """The file's content. Reading goes on past a bad line only if that is a whole `key = value`."""
    lines = None
    with noting(faults):
        lines = read_text(path).split("\n")
    while lines is not None:
        try:
            return parse_toml("\n".join(lines), path)
        except InputError as error:
            faults.append(str(error))
            found = re.match(r", line (\d+): ", str(error).removeprefix(str(path)))
        if not found:
            break
        number = int(found[1]) - 1
        line = lines[number]
        key = _ASSIGNMENT.match(line)
        closed = line.count("[") == line.count("]") and '"""' not in line
        if not key or not closed or UNREADABLE in line:
            break
        lines[number] = "" if faults[-1].endswith("given twice") else f'{key[1]} = "{UNREADABLE}"'
    return None


def _fill(data: dict[str, Any], doubtful: Doubtful) -> None:
    """Give each doubtful key that has no default the value that constrains the others least."""

    def stand_in(table: str, key: str, value: Any) -> Any:
        if doubtful.touches(f"{table}.{key}"):
            data.setdefault(table, {}).setdefault(key, value)
        return data.get(table, {}).get(key)

    if "name" in doubtful:
        data.setdefault("name", UNREADABLE)
    with suppress(AttributeError, TypeError):  # a table or year that is itself at fault is replaced in the next round
        first = stand_in("years", "first", 1800)
        last = stand_in("years", "last", 2400)
        stand_in("years", "first_seasonal", first)
        stand_in("years", "reference", [first, last])
        stand_in("recruitment", "recent", stand_in("recruitment", "estimated", [first, last]))
        stand_in("biology", "weight_a", [4e-6] * 3)
        stand_in("biology", "weight_b", [2.9] * 3)
