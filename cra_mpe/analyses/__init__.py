"""The supporting analyses: users' tables in; tables, a figure and notes out. See docs/analyses/."""

import logging
from collections.abc import Mapping, Sequence
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cra_mpe.analyses.catalogue import ANALYSES
from cra_mpe.errors import InputError, at, suggestion
from cra_mpe.files.paths import user_path

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["analyse"]

_log = logging.getLogger("cra_mpe")


def analyse(
    name: str,
    file: "str | Path | pd.DataFrame | Sequence[str | Path | pd.DataFrame] | None" = None,
    *,
    out: str | Path | None = None,
    columns: Mapping[str, str | Sequence[str]] | None = None,
    sheets: str | Sequence[str] | None = None,
    **options: Any,
) -> "dict[str, pd.DataFrame]":
    """Run a supporting analysis and return its tables by name.

    `name` is cpue, catch, lengths, tags, maturity, retention, mortality, per-recruit or production.
    `file`, and any option that takes a table, is a path or a frame, or a list of them to stack; with no
    table at all, a bundled example runs. `columns` gives your headings for ours, as {"potlifts": "Pots
    lifted"}. `sheets` names the sheets of `file` to stack, or is "all" for each that has the columns.
    `options` are those of `cra-mpe analyse NAME --help`, with underscores for hyphens.
    The table `notes` holds the warnings, and for an example its source. With `out`, the tables and
    a figure are also written to that folder.
    """
    # Imported here because the command line reads the catalogue, and must start quickly.
    import pandas as pd

    from cra_mpe.analyses.inputs import gather
    from cra_mpe.analyses.outputs import write_results

    name = str(name).replace("_", "-")
    if name not in ANALYSES:
        raise InputError(f"unknown analysis '{name}'; {suggestion(name, ANALYSES)}")
    method = import_module(f"{__name__}.{name.replace('-', '_')}")
    inputs = gather(name, method, file, options, columns, sheets)
    for warning in inputs.warnings:  # first, since they may be why the analysis fails
        _log.warning("warning: %s", warning)
    with at(inputs.place):
        findings = method.run(inputs.tables, inputs.options)
    notes = [("source", inputs.source)] if inputs.source else []
    notes += [("warning", warning) for warning in (*inputs.warnings, *findings.warnings)]
    tables = {**findings.tables, "notes": pd.DataFrame(notes, columns=["kind", "note"])}
    for warning in findings.warnings:
        _log.warning("warning: %s", warning)
    if out is not None:
        count = write_results(name, method, inputs, tables, user_path(out))
        _log.info("wrote %d files to %s", count, out)
    return tables
