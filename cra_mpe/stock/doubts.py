"""The keys of a stock.toml that are at fault, and the faults that only follow from them."""

import re
from typing import Any

from cra_mpe.files.toml import KeyFault

MOST_ROUNDS = 60  # of noting faults and putting stand-ins for them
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


def keys_at_fault(fault: KeyFault) -> list[tuple[str, ...]]:
    """The keys to replace. A list goes whole, and so does a table within a table, such as a parameter's entry."""
    if fault.paths != [()]:
        return [tuple(key for key in path[:2] if isinstance(key, str)) for path in fault.paths]
    named = [tuple(key.split(".")[:2]) for key in _DOTTED_KEY.findall(fault.message)]
    if named[:1] == [("biology", "weight_a")]:
        return [*named[:1], ("biology", "weight_b")]
    return named[:2] if named[:1] == [("years", "first")] else named[:1]


def follows(fault: KeyFault, doubtful: Doubtful) -> bool:
    """Whether a fault is only that of a stand-in."""
    keys = [".".join(keys) for keys in keys_at_fault(fault)]
    if fault.message.startswith("missing key") and all(map(doubtful.touches, keys)):
        return True
    if fault.paths != [()] or not keys:
        return False
    rests_on = [other for key, others in _RESTS_ON.items() if _within(keys[0], key) for other in others]
    return doubtful.touches(keys[0], *rests_on)


def remove_key(data: dict[str, Any], keys: tuple[str, ...]) -> None:
    """Take out a key, or a key of a table, if it is there."""
    table = data.get(keys[0]) if len(keys) > 1 else data
    if isinstance(table, dict):
        table.pop(keys[-1], None)
