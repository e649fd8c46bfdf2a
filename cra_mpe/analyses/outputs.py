"""An analysis's files. Their names start with its own, so all can share a folder, even a stock's."""

import hashlib
import json
from collections.abc import Callable
from functools import partial
from pathlib import Path
from types import ModuleType

import pandas as pd

from cra_mpe.analyses.inputs import Inputs, Tables
from cra_mpe.analyses.stacking import Source
from cra_mpe.errors import InputError
from cra_mpe.files.atomic import require_closed, write_text
from cra_mpe.files.csv import write_csv
from cra_mpe.files.provenance import stamp
from cra_mpe.files.tables.remarks import as_sentence
from cra_mpe.stock.columns import COLUMNS as STOCK_TABLES


def write_results(name: str, method: ModuleType, inputs: Inputs, tables: Tables, out: Path) -> int:
    """Write tables, a figure, provenance, and an example's inputs. Returns the number of files."""
    stem = name.replace("-", "_")
    writers: dict[str, Callable[[Path], None]] = {}
    for key, table in tables.items():
        if key in STOCK_TABLES:
            writers[f"{key}.csv"] = partial(write_csv, table)
        else:
            labelled = table.assign(data="synthetic") if inputs.synthetic else table
            writers[f"{stem}_{key}.csv"] = partial(write_csv, labelled)
    if inputs.is_example:
        for key, table in inputs.tables.items():
            prefix = "synthetic" if inputs.synthetic else "example"
            suffix = "" if key == "file" else f"_{key}"
            writers[f"{prefix}_{stem}{suffix}.csv"] = partial(write_csv, table)
    notes = [note if kind == "source" else f"Warning: {as_sentence(note)}" for kind, note in tables["notes"].to_numpy()]
    if hasattr(method, "settings_text"):
        text = "".join(f"# {note}\n" for note in notes) + method.settings_text(tables)
        writers[f"{stem}.toml"] = partial(write_text, text=text)
    writers[f"{stem}.png"] = partial(_write_figure, method, inputs, tables, notes)

    if out.exists() and not out.is_dir():
        raise InputError(f"{out}: is a file; --out expects a folder")
    record = out / f"{stem}_provenance.json"
    written = _written_before(record)
    for path in (out / file for file in writers):
        if path.exists() and any(path.samefile(given) for given in inputs.files):
            raise InputError(f"{path}: is an input, and would be overwritten; choose another --out")
        if path.exists() and written.get(path.name) != _digest(path):
            raise InputError(
                f"{path}: would be overwritten, but this analysis did not write it, or it has been edited "
                "since; move it, or choose another --out"
            )
    require_closed(out / file for file in (*writers, record.name))
    hashes = {key: _input_digest(inputs.sources[key], table) for key, table in inputs.tables.items()}
    details = {"analysis": name, "synthetic": inputs.synthetic, "options": inputs.options, "notes": notes}
    try:
        for file, write in writers.items():
            write(out / file)
            written[file] = _digest(out / file)
    finally:  # so that a file left open in Excel does not make the others look like someone else's
        if written:
            provenance = stamp(**details, **inputs.layout, inputs=hashes, files=written)
            write_text(record, json.dumps(provenance, indent=2) + "\n")
    # An earlier run's table that this run has no counterpart for would pass for one of its results.
    for file in written.keys() - writers.keys():
        path = out / file
        ours = Path(file).name == file and file.startswith(f"{stem}_") and path.is_file()
        untouched = ours and _digest(path) == written[file]
        if untouched and not any(map(path.samefile, inputs.files)):
            path.unlink()
    return len(writers) + 1


def _write_figure(method: ModuleType, inputs: Inputs, tables: Tables, notes: list[str], path: Path) -> None:
    from cra_mpe.files.figures import figure  # slow to import, and wanted only with an output folder

    width, height = method.SIZE
    with figure(path, width, height + 0.2 * len(notes), notes) as drawing:
        method.draw(drawing, tables, inputs)


def _written_before(record: Path) -> dict[str, str]:
    """The SHA-256 of each file that earlier runs wrote."""
    if not record.exists():
        return {}
    try:
        return dict(json.loads(record.read_text(encoding="utf-8"))["files"])
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{record}: damaged, or not written by cra-mpe; move it, or choose another --out") from None


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _input_digest(sources: list[Source], table: pd.DataFrame) -> str | list[str]:
    """That of a table's file, or of each of its files, or else of the table as it was read."""
    digests = [_digest(source) for source in sources if isinstance(source, Path)]
    if len(digests) == len(sources):
        return digests[0] if len(digests) == 1 else digests
    return hashlib.sha256(pd.util.hash_pandas_object(table, index=False).to_numpy().tobytes()).hexdigest()
