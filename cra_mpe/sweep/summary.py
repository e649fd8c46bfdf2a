"""What `run` prints when it ends."""

import re
from collections.abc import Hashable
from typing import Any

import pandas as pd

from cra_mpe.files.provenance import parquet_columns, read_parquet
from cra_mpe.study import Study
from cra_mpe.sweep.folder import RunFolder
from cra_mpe.text_tables import half_up, one_line, text_table
from harvest_rules.words import counted
from operating_model.regions.settings import regional

_MOST_ROWS = 40  # rules listed one by one; a larger study is shown by its ranges
# Short forms of the indicators' labels, with their decimals
_SHOWN = {
    "b_bref_mean": ("Average\nB/Bref", 2),
    "commercial_mean": ("Commercial\ncatch (t)", 1),
    "recreational_mean": ("Recreational\ncatch (t)", 1),
    "cpue_mean": ("Average\nCPUE", 2),
    "aav_percent": ("AAV\n(%)", 2),
    "p_below_bref_worst_year": ("Worst year\n< Bref", 3),
    "p_below_bref": ("Years\n< Bref", 3),
    "p_below_bmin": ("Years\n< Bmin", 3),
    "p_shortfall": ("TACC not\ncaught", 3),
}


def summarise(study: Study, folder: RunFolder) -> str:
    """The main indicators, by rule or as ranges, and where the rest are."""
    manifest = folder.read_manifest()
    lines = [f"{study.name} on {', '.join(manifest['stocks'].values())}: {counts(study)}, seed {study.run.seed}"]
    lines += manifest["notices"]
    table = _by_rule if study.rules.size <= _MOST_ROWS else _ranges
    lines += ["", table(study, folder), ""]
    lines.append(
        "Averages are medians over runs. Years < Bref, Years < Bmin and TACC not caught are shares of all years."
    )
    if "p_below_bref_worst_year" in _shown(study, folder):
        lines.append("Worst year is the chance of being below Bref in the year when that is highest.")
    if study.run.shown_regions:
        total = study.run.quota_area or "the whole stock"
        lines.append(f"A region's column is its share of years below its own Bref. The other columns are for {total}.")
    lines.append(f"All indicators: {folder.indicators}")
    return "\n".join([*lines, f"For tables, figures and a page to explore: cra-mpe report {_quoted(str(folder.path))}"])


def counts(study: Study) -> str:
    """The study's size in words."""
    draws = " or ".join(f"{count:,}" for count in sorted(set(map(study.draws, study.trials))))
    rules, trials = study.rules.size, len(study.trials)
    pooled = f", pooled in {counted(len(study.sets), 'reference set')}" if study.sets else ""
    return f"{counted(rules, 'rule')} x {counted(trials, 'trial')} x {draws} draws = {study.runs:,} runs{pooled}"


def _called(study: Study, name: str) -> str:
    """A trial's or set's name, which commands take, and any label."""
    label = one_line(study.labels.get(name, ""))
    return f"{name}: {label}" if label else name


def _quoted(path: str) -> str:
    return path if re.fullmatch(r"[\w./\\:-]+", path) else f'"{path}"'


def _shown(study: Study, folder: RunFolder) -> dict[str, tuple[str, int]]:
    """A finished run of format 1 has no worst years."""
    stored = parquet_columns(folder.indicators)
    by_region = {regional(name, "p_below_bref"): (f"{name}\n< Bref", 3) for name in study.run.shown_regions}
    return {name: layout for name, layout in (_SHOWN | by_region).items() if name in stored}


def _cells(values: pd.Series | dict[Hashable, Any], shown: dict[str, tuple[str, int]]) -> list[str]:
    return [f"{half_up(values[name], decimals):f}" for name, (_, decimals) in shown.items()]


def _by_rule(study: Study, folder: RunFolder) -> str:
    shown = _shown(study, folder)
    results = read_parquet(folder.indicators, columns=["trial", "rule", *study.rules.columns, *shown])
    varied = [name for name in study.rules.columns if results[name].nunique(dropna=False) > 1]
    blocks = []
    for trial, rows in results.groupby("trial", sort=False):
        records = rows.to_dict("records")
        body = [[str(row["rule"]), *(_parameter(row[name]) for name in varied), *_cells(row, shown)] for row in records]
        headers = ["Rule", *(name.replace("_", "\n", 1) for name in varied), *(head for head, _ in shown.values())]
        kind = "Reference set" if trial in study.weights else "Trial"
        blocks.append(f"{kind} {_called(study, str(trial))}\n{text_table(headers, body)}")
    return "\n\n".join(blocks)


def _parameter(value: object) -> str:
    return "" if pd.isna(value) else f"{value:g}" if isinstance(value, float) else str(value)


def _ranges(study: Study, folder: RunFolder) -> str:
    shown = _shown(study, folder)
    body = []
    for trial in study.names:
        rows = read_parquet(folder.indicators, columns=list(shown), filters=[("trial", "==", trial)])
        for label, values in (("lowest", rows.min()), ("median", rows.median()), ("highest", rows.max())):
            body.append([_called(study, trial) if label == "lowest" else "", label, *_cells(values, shown)])
    return text_table(["Trial", "Over\nrules", *(head for head, _ in shown.values())], body, left=2)
