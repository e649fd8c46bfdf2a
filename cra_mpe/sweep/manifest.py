"""The resolved study, which says what a run folder holds."""

import hashlib
import inspect
import json
from collections.abc import Iterator
from typing import Any

from cra_mpe.files.provenance import stamp
from cra_mpe.study import Study
from harvest_rules.grids import Grid, RuleTable
from harvest_rules.user.function import UserFunction

_FOR_READERS = ("label", "better")  # keys of a study's own indicator that decide no number


def describe(study: Study) -> dict[str, Any]:
    """Provenance. `study` holds all that decides the numbers; the rest may change with no work done again."""
    resolved = study.run.identity(exclude={"draws"})
    wording = {own["name"]: {key: own.pop(key) for key in _FOR_READERS} for own in resolved.get("indicators", ())}
    for own in resolved.get("indicators", ()):
        if own["region"] is None:
            del own["region"]
    resolved["rules"] = [_block(block) for block in study.rules.blocks]
    resolved["trials"] = {
        name: trial.model_dump(mode="json", exclude_defaults=True)
        | {"draws": study.draws(name), "stock": study.sources[name].digest}
        for name, trial in study.trials.items()
    }
    if study.weights:
        resolved["reference_sets"] = {name: dict(sorted(each.items())) for name, each in study.weights.items()}
    functions = {block.user.name: _source(block.user.function) for block in study.rules.blocks if block.user}
    return stamp(
        name=study.name,
        seed=study.run.seed,
        stocks={source.digest: source.needs[0].name for source in study.sources.values()},
        study=resolved,
        labels=study.labels,
        indicator_labels=wording,
        functions=functions,
        portable_functions=sorted({user.digest for user in _users(study) if user.portable}),
        **study.aims.model_dump(mode="json", exclude_unset=True),
    )


def _users(study: Study) -> list[UserFunction]:
    return [block.user for block in study.rules.blocks if block.user]


def without_functions(study: dict[str, Any]) -> dict[str, Any]:
    """A resolved study without the hashes of users' functions."""
    blocks = [block | {"function": "own"} if "function" in block else block for block in study["rules"]]
    return study | {"rules": blocks}


def _source(function: Any) -> str:
    try:
        return inspect.getsource(function)
    except OSError:
        return ""


def _block(block: Grid | RuleTable) -> dict[str, Any]:
    if isinstance(block, RuleTable):
        # Plain lists, whose text no release of pandas can change
        cells = block.frame.astype(object).where(block.frame.notna(), None)
        content = json.dumps([cells[name].tolist() for name in cells]).encode()
        return {"rows": block.size, "columns": block.columns, "table": hashlib.sha256(content).hexdigest()}
    labels = {"type": block.kind, "name": block.name, "function": block.user.digest if block.user else None}
    return {key: value for key, value in labels.items() if value} | {
        key: list(axis) for key, axis in block.axes.items()
    }


def differences(old: Any, new: Any, key: str = "") -> Iterator[str]:
    """How one resolved study differs from another, in words. Order matters, since it numbers the rules."""
    if isinstance(old, dict) and isinstance(new, dict):
        for name in old | new:
            yield from differences(old.get(name), new.get(name), f"{key}.{name}" if key else name)
        if old.keys() == new.keys() and list(old) != list(new):
            yield f"the keys of {key} are in another order"
    elif key == "rules" and len(old) == len(new):
        for number, pair in enumerate(zip(old, new, strict=True), 1):
            yield from differences(*pair, f"rules[{number}]")
    elif key == "rules":
        yield f"it has {len(old)} blocks of rules, not {len(new)}"
    elif old != new and key.endswith((".stock", ".table", ".function")) and old and new:
        yield f"{key} has other content"
    elif old != new:
        yield f"{key} is {_shown(old)} there and {_shown(new)} here"


def _shown(value: Any) -> str:
    text = "absent" if value is None else "present" if isinstance(value, dict) and "draws" in value else str(value)
    return text if len(text) <= 60 else f"{text[:57]}..."
