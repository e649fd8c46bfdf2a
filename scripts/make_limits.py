"""Rewrite the ranges in docs/limits.md from the declarations that enforce them: python -m scripts.make_limits"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from math import inf
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from cra_mpe.choice.reference_level.options import Options
from cra_mpe.files.bundled import bundled
from cra_mpe.fits.trials import SensitivityTrial
from cra_mpe.stock.settings import StockFile, every_parameter
from cra_mpe.stock.settings_faults import read_settings
from cra_mpe.study.keys import StudyKeys
from harvest_rules.rules import PARAMETERS

PAGE = Path(__file__).resolve().parents[1] / "docs" / "limits.md"
MARK = "<!-- The rest is written by python -m scripts.make_limits -->\n"
_YEARS = "1,800 to 2,400"  # stated once, above the mark


def _span(low: float, high: float, above: bool = False, under: bool = False) -> str:
    first, last = (f"{value:,.10g}" if value < 2**62 else "2^63" for value in (low, high))
    if high == inf:
        return f"Above {first}" if above else f"{first} or more"
    if low == -inf:
        return f"Up to {last}"
    return f"{'Just above ' * above}{first} to {'under ' * under}{last}"


def _bounds(schema: dict[str, Any], definitions: dict[str, Any], key: str) -> Iterator[tuple[str, str]]:
    """Each bounded key at or below this one, with its range in words."""
    if "$ref" in schema:
        schema = definitions[schema["$ref"].rpartition("/")[2]]
    # pydantic leaves a bound under its own name where a validator stands between it and the number.
    low = next((schema[name] for name in ("minimum", "exclusiveMinimum", "ge", "gt") if name in schema), -inf)
    high = next((schema[name] for name in ("maximum", "exclusiveMaximum", "le", "lt") if name in schema), inf)
    if (low, high) != (-inf, inf):
        yield key, _span(low, high, schema.get("exclusiveMinimum") == low, schema.get("exclusiveMaximum") == high)
    if "maxLength" in schema:
        yield key, f"Up to {schema['maxLength']} characters"
    if "maxItems" in schema and "prefixItems" not in schema:
        yield key, f"Up to {schema['maxItems']} entries"
    for name, inner in schema.get("properties", {}).items():
        yield from _bounds(inner, definitions, f"{key}.{name}" if key else name)
    if isinstance(inner := schema.get("additionalProperties"), dict):
        yield from _bounds(inner, definitions, f"{key}.NAME")
    # pydantic 2.8 wraps a reference that has a default in allOf.
    nested = (inner for name in ("allOf", "anyOf", "prefixItems") for inner in schema.get(name, ()))
    for inner in (*nested, schema.get("items")):
        if inner:
            yield from _bounds(inner, definitions, key)


def _keys(record: type[BaseModel]) -> list[tuple[str, str]]:
    schema = record.model_json_schema()
    return list(_bounds(schema, schema.get("$defs", {}), ""))


def _parameters() -> Iterator[tuple[str, str]]:
    example, _ = read_settings(bundled("stocks")["example"] / "stock.toml", [])
    for each in every_parameter(example):
        stem = re.sub(r"(_male|_female|_\d+)+$", "", each.name)
        tiny = 0 < each.lower < 1e-6
        yield stem, _span(0 if tiny else each.lower, each.upper, above=tiny)


def _table(title: str, ranges: Iterable[tuple[str, str]]) -> str:
    keys = defaultdict[str, list[str]](list)
    for key, span in dict.fromkeys(ranges):
        if span != _YEARS:
            keys[span].append(f"`{key}`")
    rows = "".join(f"| {', '.join(names)} | {span} |\n" for span, names in keys.items())
    return f"\n### {title}\n\n| Keys | Range |\n|---|---|\n{rows}"


def ranges() -> str:
    """The page below its mark."""
    study = _keys(StudyKeys)
    of_trials = [(key.removeprefix("trials.NAME."), span) for key, span in study if key.startswith("trials.")]
    of_rules = [(name, _span(each.lower, each.upper)) for name, each in PARAMETERS.items() if each.unit != "flag"]
    flags = [(f"--{key.replace('_', '-')}", span) for key, span in _keys(Options)]
    tables = {
        "A study": [(key, span) for key, span in study if not key.startswith("trials.")],
        "A rule": of_rules,
        "A trial": of_trials,
        "stock.toml": _keys(StockFile),
        "A posterior, by the start of a parameter's name": _parameters(),
        "A trial of `sensitivities`": _keys(SensitivityTrial),
        "`reference-level`": flags,
    }
    return "".join(_table(title, keys) for title, keys in tables.items())


def main() -> None:
    """Keep what stands above the mark."""
    by_hand = PAGE.read_text(encoding="utf-8").partition(MARK)[0]
    PAGE.write_text(by_hand + MARK + ranges(), encoding="utf-8", newline="\n")


if __name__ == "__main__":
    main()
