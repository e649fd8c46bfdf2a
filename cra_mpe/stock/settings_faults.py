"""stock.toml read to its end: each key at fault is noted and given a stand-in, so that the rest can be checked."""

import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from cra_mpe.errors import InputError, noting
from cra_mpe.files.provenance import FORMAT, check_format
from cra_mpe.files.text import read_text
from cra_mpe.files.toml import KeyFault, parse_toml, try_validate
from cra_mpe.stock.settings import StockFile

UNREADABLE = "?unreadable?"  # stands in for a value that is not TOML; a fault that quotes it only follows from that
_MOST_ROUNDS = 60
_ASSIGNMENT = re.compile(r"\s*([\w.]+)\s*(?:=|:|<-)")
_DOTTED_KEY = re.compile(r"\b[a-z_]+(?:\.[A-Za-z]\w*)+")
# A rule on the first key cannot be judged while any of the others has a stand-in.
_RESTS_ON = {
    "recruitment.recent": ("recruitment.estimated",),
    "recruitment.size_mean": ("sizes", "recruitment.size_sd"),
    "biology.weight_a": ("sizes", "biology.weight_b"),
    "fit.lengths.bins": ("sizes",),
    "parameters": ("fishery.selectivity_changes",),
    "parameters.initial_exploitation": ("fishery.fished_before",),
}


class Doubtful(set[str]):
    """The dotted keys that have stand-ins."""

    def touches(self, *keys: str) -> bool:
        """Whether any of these keys or tables is, holds or lies within one of them."""
        return any(_within(key, other) or _within(other, key) for key in keys for other in self)

    def of(self, region: str) -> "Doubtful":
        """The same for one region as a stock by itself."""
        return Doubtful(key.removeprefix(f"regions.{region}.") for key in self)


def _within(key: str, table: str) -> bool:
    return f"{key}.".startswith(f"{table}.")


def read_settings(path: Path, faults: list[str]) -> tuple[StockFile, Doubtful]:
    """The settings, with stand-ins for the keys whose faults are added to `faults`."""
    data = _parsed(path, faults)
    if data is not None:
        check_format(data.get("format", FORMAT), path)  # a later format's keys are not ours to judge
        doubtful = Doubtful()
        for _ in range(_MOST_ROUNDS):
            settings, found = try_validate(StockFile, data)
            if settings is not None:
                return settings, doubtful
            new = [fault.message for fault in found if not _follows(fault, doubtful)]
            faults += [f"{path}: {message}" for message in new]
            for keys in (keys for fault in found for keys in _keys_at_fault(fault)):
                doubtful.add(".".join(keys))
                _remove(data, keys)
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


def _keys_at_fault(fault: KeyFault) -> list[tuple[str, ...]]:
    """The keys to replace. A list goes whole, and so does a table within a table, such as a parameter's entry."""
    if fault.paths != [()]:
        return [tuple(key for key in path[:2] if isinstance(key, str)) for path in fault.paths]
    named = [tuple(key.split(".")[:2]) for key in _DOTTED_KEY.findall(fault.message)]
    if named[:1] == [("biology", "weight_a")]:
        return [*named[:1], ("biology", "weight_b")]
    return named[:2] if named[:1] == [("years", "first")] else named[:1]


def _follows(fault: KeyFault, doubtful: Doubtful) -> bool:
    """Whether a fault is only that of a stand-in."""
    keys = [".".join(keys) for keys in _keys_at_fault(fault)]
    if fault.message.startswith("missing key") and all(map(doubtful.touches, keys)):
        return True
    if fault.paths != [()] or not keys:
        return False
    rests_on = [other for key, others in _RESTS_ON.items() if _within(keys[0], key) for other in others]
    return doubtful.touches(keys[0], *rests_on)


def _remove(data: dict[str, Any], keys: tuple[str, ...]) -> None:
    table = data.get(keys[0]) if len(keys) > 1 else data
    if isinstance(table, dict):
        table.pop(keys[-1], None)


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
