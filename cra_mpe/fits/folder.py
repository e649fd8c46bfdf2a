"""A fit's output folder: claimed before the long work, and filled whole or not at all."""

import hashlib
import json
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from cra_mpe.errors import InputError
from cra_mpe.files.atomic import rename_all, require_closed, staging_folder, write_text
from cra_mpe.files.provenance import stamp

MANIFEST = "written.json"
_WORK = ".fit-"
_LITTER = (".DS_Store", "Thumbs.db", "desktop.ini")


def write_json(path: Path, content: dict[str, Any]) -> None:
    """Write JSON that any reader takes, so with no NaN."""
    write_text(path, json.dumps(content, indent=1, allow_nan=False) + "\n")


@contextmanager
def output_folder(out: Path, stock: Path, overwrite: bool) -> Iterator[Path]:
    """Yield an empty folder, whose files become `out` if the block succeeds.

    `overwrite` replaces only what an earlier fit wrote and nobody has changed since.
    """
    if out.exists() and any(out.samefile(folder) for folder in (stock, *stock.resolve().parents)):
        raise InputError(f"{out}: holds the stock that is being fitted; choose another folder for --out")
    _check(out, overwrite)
    existed = out.exists()
    require_closed(out / name for name in (_hashes(out) if existed else ()))
    try:
        with ExitStack() as stack:
            try:
                # Kept, so that a long fit is not lost if it cannot be moved into place.
                staging = stack.enter_context(staging_folder(out, _WORK, keep=True))
            except OSError as error:
                raise InputError(f"{out}: cannot be written ({error.strerror})") from error
            yield staging
            write_json(staging / MANIFEST, stamp(sha256=_hashes(staging)))
    except BaseException:
        if not existed:
            with suppress(OSError):
                out.rmdir()
        raise
    try:
        _check(out, overwrite)
        _swap(out, staging)
    except (InputError, OSError) as error:
        cause = f"{error.filename}: {error.strerror}" if isinstance(error, OSError) and error.filename else error
        raise InputError(f"{cause}. The finished fit is kept in {staging}") from error


def _contents(folder: Path) -> list[Path]:
    return [path for path in folder.iterdir() if not path.name.startswith(_WORK)]


def _hashes(folder: Path) -> dict[str, str]:
    files = [file for path in _contents(folder) for file in (path.rglob("*") if path.is_dir() else [path])]
    return {
        file.relative_to(folder).as_posix(): hashlib.sha256(file.read_bytes()).hexdigest()
        for file in sorted(files)
        if file.is_file() and file.name not in _LITTER
    }


def _check(out: Path, overwrite: bool) -> None:
    if not out.exists():
        return
    if not out.is_dir():
        raise InputError(f"{out}: is a file; expected a folder for the fit")
    if all(path.name in _LITTER for path in _contents(out)):
        return
    try:
        written = dict(json.loads((out / MANIFEST).read_text(encoding="utf-8"))["sha256"])
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(f"{out}: is not empty, and holds no earlier fit; choose another folder") from None
    for name, digest in _hashes(out).items():
        if name != MANIFEST and written.get(name) != digest:
            raise InputError(
                f"{out}: {name} was added or changed after the fit there; move it, or choose another folder"
            )
    if not overwrite:
        raise InputError(f"{out}: already holds a fit; choose another folder, or pass --overwrite")


def _swap(out: Path, staging: Path) -> None:
    """stock.toml leaves first and arrives last, so that a mixture is never a stock."""
    retired = staging.with_name(f"{staging.name}-old")
    old = sorted(_contents(out), key=lambda path: path.name != "stock.toml")
    new = sorted(staging.iterdir(), key=lambda path: path.name == "stock.toml")
    rename_all([(path, retired / path.name) for path in old] + [(path, out / path.name) for path in new], retired)
    with suppress(OSError):
        staging.rmdir()
