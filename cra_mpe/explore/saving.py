"""Pinned rules as a study that stands alone, with its stocks beside it."""

import json
from collections.abc import Sequence
from itertools import count
from pathlib import Path
from typing import Any

import tomli_w

from cra_mpe.explore.requests import Pin
from cra_mpe.explore.subject import Subject
from cra_mpe.files.atomic import write_text
from cra_mpe.files.provenance import FORMAT
from cra_mpe.stock.saved_model import write_model
from harvest_rules.rules import LIMITS, PARAMETERS
from operating_model.trials import Trial


def _rule_block(pin: Pin) -> dict[str, Any]:
    block: dict[str, Any] = {"name": pin.name, "type": pin.rule.type}
    for name, value in pin.rule.values.items():
        parameter = PARAMETERS[name]
        if name not in LIMITS or value != parameter.off:
            block[name] = bool(value) if parameter.unit == "flag" else value
    return block


def _given(record: Any) -> Any:
    """A record's keys as someone would type them."""
    return json.loads(record.model_dump_json(exclude_defaults=True))


def study_text(subject: Subject, rules: Sequence[Pin], moved: dict[str, Trial], stocks: dict[str, str]) -> str:
    """`rules` start with the baseline. `moved` trials are added to the study's own. `stocks` are files by digest."""
    main = stocks[next(iter(subject.models.values())).digest]
    labels = {name: label for name, label in subject.labels.items() if label != name}
    trials = {}
    for name, trial in subject.trials.items():
        stock = stocks[subject.models[name].digest]
        own_stock = {"stock": stock} if stock != main else {}
        trials[name] = ({"label": labels[name]} if name in labels else {}) | _given(trial) | own_stock
    for name, trial in moved.items():
        free = next(each for k in count(1) if (each := f"{name}_moved{f'_{k}' * (k > 1)}") not in subject.labels)
        own_stock = {key: value for key, value in trials[name].items() if key == "stock"}
        trials[free] = {"label": f"{subject.labels[name][:150]}, as moved"} | _given(trial) | own_stock
    sets = {
        name: {"weights": shares} | ({"label": labels[name]} if name in labels else {})
        for name, shares in subject.sets.items()
    }
    shortlist = subject.aims.shortlist.model_dump(include={"trial", "frontier"}, exclude_defaults=True)
    keys = {
        "format": FORMAT,
        "name": f"{subject.name}, pinned rules",
        "stock": main,
        **_given(subject.run),
        "seed": subject.run.seed,
        "limit_first_decision": subject.run.limit_first_decision,
        "rules": [_rule_block(pin) for pin in rules],
        "trials": trials,
        "reference_sets": sets,
        "objectives": [_given(each) for each in subject.aims.objectives],
        "shortlist": shortlist | {"baseline": 1, "rules": list(range(1, len(rules) + 1))},
    }
    keys = {key: value for key, value in keys.items() if value not in ({}, [])}
    if any(model.regions for model in subject.models.values()):
        keys["shown_regions"] = list(subject.run.shown_regions)  # left out, it would mean all
    text = tomli_w.dumps(keys)
    return f"# Rules pinned in cra-mpe explore. The first is the baseline.\n{text}"


def save_study(subject: Subject, rules: Sequence[Pin], moved: dict[str, Trial]) -> Path:
    """Write the study in the first folder that is new or already holds it, so that no earlier one is lost."""
    models = {model.digest: model for model in subject.models.values()}
    stocks = {digest: f"stock-{digest[:12]}.model" for digest in models}
    text = study_text(subject, rules, moved, stocks)
    paths = (subject.folder / f"pinned-{k}" / "study.toml" for k in count(1))
    path = next(
        each for each in paths if not each.parent.exists() or (each.is_file() and each.read_bytes() == text.encode())
    )
    for digest, model in models.items():
        write_model(model, path.with_name(stocks[digest]))
    write_text(path, text)
    return path
