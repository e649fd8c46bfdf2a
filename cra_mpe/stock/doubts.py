"""The keys of a stock.toml that are at fault, and the faults that only follow from them."""

from typing import Any

from cra_mpe.files.toml import KeyFault

MOST_ROUNDS = 60  # of noting faults and putting stand-ins for them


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
    return [tuple(key for key in path[:2] if isinstance(key, str)) for path in fault.paths if path]


def follows(fault: KeyFault, doubtful: Doubtful) -> bool:
    """Whether a fault is only that of a stand-in."""
    keys = [".".join(keys) for keys in keys_at_fault(fault)]
    if fault.rests_on is not None:
        return doubtful.touches(*keys, *fault.rests_on)
    return fault.message.startswith("missing key") and all(map(doubtful.touches, keys))


def remove_key(data: dict[str, Any], keys: tuple[str, ...]) -> None:
    """Take out a key, or a key of a table, if it is there."""
    table = data.get(keys[0]) if len(keys) > 1 else data
    if isinstance(table, dict):
        table.pop(keys[-1], None)
