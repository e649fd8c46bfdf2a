"""A run's folder.

run.json                the resolved study, written first
stock-<hash>.model      each operating model, so that any rule can be traced later
.unfinished/            a file a finished chunk, until the run is done
indicators.parquet      written last, so it is there only when the run is whole
"""

import json
import shutil
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from cra_mpe.errors import InputError
from cra_mpe.files.atomic import rename_all, whole_file, write_text
from cra_mpe.files.lock import locked
from cra_mpe.files.paths import user_path
from cra_mpe.files.provenance import DamagedError, check_format, is_io_error, read_parquet, read_provenance
from cra_mpe.stock.saved_model import read_model
from cra_mpe.sweep.manifest import differences, without_functions
from operating_model.model import OperatingModel


class RunFolder:
    """The files of one study's run."""

    def __init__(self, path: str | Path) -> None:
        self.path = user_path(path)
        self.manifest, self.indicators = self.path / "run.json", self.path / "indicators.parquet"
        self.parts = self.path / ".unfinished"
        self.cautions: list[str] = []  # what `sweep` found wrong with results that it left as they were

    def model(self, digest: str) -> Path:
        """Where the operating model with this hash is."""
        return self.path / f"stock-{digest[:12]}.model"

    def read_manifest(self) -> dict[str, Any]:
        """The content of run.json."""
        try:
            manifest: dict[str, Any] = json.loads(self.manifest.read_text(encoding="utf-8"))
            check_format(manifest["format"], self.manifest)
            manifest["study"]["trials"]
        except InputError:
            raise
        except (FileNotFoundError, NotADirectoryError):
            raise InputError(f"{self.path}: not a run's folder, since it has no run.json") from None
        except (ValueError, KeyError, TypeError):
            raise InputError(f"{self.manifest}: damaged, or not written by cra-mpe") from None
        return manifest

    def read_indicators(self) -> pd.DataFrame:
        """A row a trial and rule."""
        try:
            return read_parquet(self.indicators)
        except (pa.ArrowException, OSError) as error:
            if is_io_error(error):
                raise
            raise DamagedError(f"{self.indicators}: damaged; the command that made this run will remake it") from error

    def is_finished(self) -> bool:
        """Whether the results are there and can be read through. Damaged ones stay until new ones replace them."""
        if not self.indicators.exists():
            return False
        try:
            read_provenance(self.indicators)
            with self.indicators.open("rb") as file:
                for _ in pq.ParquetFile(file).iter_batches():
                    pass
        except (DamagedError, pa.ArrowException, OSError) as error:
            if is_io_error(error):
                raise
            return False
        return True

    def read_model(self, digest: str) -> OperatingModel:
        """The operating model with this hash."""
        path = self.model(digest)
        advice = "the command that made this run will restore it"
        if not path.exists():
            raise DamagedError(f"{path}: no such file; {advice}")
        try:
            model = read_model(path)
        except DamagedError as error:
            raise DamagedError(f"{error}; {advice}") from error
        if model.digest != digest:
            raise DamagedError(f"{path}: holds another stock than the one that was run; {advice}")
        return model

    def conflict(self, study: dict[str, Any]) -> str | None:
        """Why this study cannot go on in this folder, if it cannot."""
        if not self.manifest.exists():
            return "it holds results of an unknown study" if self.indicators.exists() or self.parts.exists() else None
        try:
            old = self.read_manifest()
        except InputError as error:
            return str(error)
        held = old["study"]
        if old["format"] == 1:  # its hashes of functions prove nothing; `Earlier` judges them by their figures
            held, study = without_functions(held), without_functions(study)
        found = list(differences(held, study))
        if found:
            more = f"; and {len(found) - 3} more" if len(found) > 3 else ""
            return f"it holds a different study ({'; '.join(found[:3])}{more})"
        return None

    @contextmanager
    def claimed(self) -> Iterator[None]:
        """Hold the folder for this study."""
        if self.path.exists() and not self.path.is_dir():
            raise InputError(f"{self.path}: is a file; expected a folder for the results")
        self.path.mkdir(parents=True, exist_ok=True)
        with locked(self.path):
            for leftover in (*self.path.glob(".indicators.*.tmp.parquet"), *self.parts.glob(".*.tmp.npy")):
                with suppress(OSError):
                    leftover.unlink()
            yield

    def clear(self) -> None:
        """Remove an earlier run, or none of it. Its report is set aside, since people add to theirs."""
        models = self.path.glob(f"stock-{'[0-9a-f]' * 12}.model")
        self._discard([self.indicators, self.parts, *models, self.manifest])

    def drop_unfinished_work(self) -> None:
        """Remove the chunks' files, and set aside a report of results that are about to be replaced."""
        self._discard([self.parts])

    def _discard(self, paths: list[Path]) -> None:
        """Everything is renamed before anything is deleted, since a file open in Excel stops a rename."""
        retired = self.path / f".replaced-{uuid.uuid4().hex[:8]}"
        moves = [(path, retired / path.name) for path in paths if path.exists()]
        if self.manifest.exists() and (self.path / "report").is_dir():
            names = (self.path / f"report-outdated-{k}" for k in count(1))
            moves.insert(0, (self.path / "report", next(name for name in names if not name.exists())))
        rename_all(moves, retired)

    def write_manifest(self, manifest: dict[str, Any]) -> None:
        """Say what the folder holds."""
        write_text(self.manifest, json.dumps(manifest, indent=1) + "\n")

    def _part(self, trial: int, places: range) -> Path:
        return self.parts / f"{trial}-{places.start}-{places.stop}.npy"

    def write_part(self, trial: int, places: range, numbers: np.ndarray, indicators: np.ndarray) -> None:
        """Keep a chunk's (rule, column) indicators, in order of rule number and with that number first."""
        with whole_file(self._part(trial, places)) as temporary, temporary.open("wb") as file:
            rows = np.column_stack([numbers, indicators])[np.argsort(numbers)]
            np.lib.format.write_array_header_1_0(file, np.lib.format.header_data_from_array_1_0(rows))
            file.write(rows.data)  # np.save would hide the cause of a failed write

    def read_part(self, trial: int, places: range) -> np.ndarray | None:
        """A chunk's rows, mapped from disk; None if it is missing or cut short."""
        with suppress(FileNotFoundError, ValueError, EOFError):
            rows: np.ndarray = np.load(self._part(trial, places), mmap_mode="r")
            if len(rows) == len(places):
                return rows
        return None

    def drop_parts(self) -> None:
        """Remove the chunks' files of a finished run. Any that a virus scanner holds do no harm."""
        shutil.rmtree(self.parts, ignore_errors=True)


def folder_name(name: str) -> str:
    """A study's name as any system will take it."""
    return "".join(letter if letter.isalnum() or letter in "-_" else "_" for letter in name) or "study"


def free_folder(parent: Path, name: str, suits: Callable[[RunFolder], bool]) -> RunFolder:
    """The first of NAME, NAME-2, ... that `suits`."""
    stem = folder_name(name)
    folders = (RunFolder(parent / (stem if k == 1 else f"{stem}-{k}")) for k in count(1))
    return next(folder for folder in folders if not folder.path.is_file() and suits(folder))
