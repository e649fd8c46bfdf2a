"""Files and folders that appear whole or not at all."""

import errno
import os
import shutil
import time
import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

_PAUSES = (0.02, 0.05, 0.1, 0.2, 0.4, 0.6, 0.6)  # seconds; a virus scanner holds each new file for a moment


class InUseError(PermissionError):
    """A file or folder cannot be replaced. On Windows that is mostly because Excel or Word has it open."""


def _is_refusal(error: OSError) -> bool:
    return isinstance(error, PermissionError) or error.errno == errno.EBUSY


def _patiently(action: Callable[[], object]) -> None:
    for pause in _PAUSES:
        try:
            action()
            return
        except OSError as error:
            if not _is_refusal(error):
                raise
        time.sleep(pause)
    action()


def _try_writing(file: Path) -> None:
    file.open("r+b").close()


def _is_held(file: Path) -> bool:
    try:
        _try_writing(file)
    except OSError as error:
        return _is_refusal(error)
    return False


def _in_use(path: Path) -> InUseError:
    """The error for `path`. For a folder it names the file in it that is open, if that can be found."""
    if path.is_dir():
        files = (file for file in sorted(path.rglob("*")) if file.is_file() and not file.name.startswith("~$"))
        held = next(filter(_is_held, files), None)
        if held is None:
            advice = "is read-only, or another program has it or a file in it open; close that and try again"
            return InUseError(errno.EACCES, advice, str(path))
        path = held
    return InUseError(errno.EACCES, "is open in another program, or read-only; close it and try again", str(path))


def require_closed(files: Iterable[Path]) -> None:
    """Fail now for any file that could not be replaced later."""
    for file in filter(Path.is_file, files):
        try:
            _patiently(partial(_try_writing, file))
        except OSError as error:
            if _is_refusal(error):
                raise _in_use(file) from error
            raise


def rename(source: Path, target: Path, *, replace: bool = False) -> None:
    """Rename a file or folder, trying for two seconds. With `replace`, a file takes the place of any `target`."""
    try:
        _patiently(partial(os.replace if replace else os.rename, source, target))
    except OSError as error:
        if _is_refusal(error):
            raise _in_use(target if replace else source) from error
        raise


@contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """Yield a temporary path to write, which takes the place of `path` if the block succeeds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    # The suffix stays last, since some writers choose their format by it.
    temporary = path.with_name(f".{path.stem}.{uuid.uuid4().hex[:8]}.tmp{path.suffix}")
    try:
        yield temporary
        _patiently(partial(_flush, temporary))
        rename(temporary, path, replace=True)
    except OSError as error:
        if error.errno is None or isinstance(error, InUseError):
            raise
        raise OSError(error.errno, os.strerror(error.errno), str(path)) from error
    finally:
        with suppress(OSError):
            temporary.unlink()


def _flush(path: Path) -> None:
    with path.open("r+b") as written:
        os.fsync(written.fileno())


@contextmanager
def staging_folder(parent: Path, prefix: str, *, keep: bool = False) -> Iterator[Path]:
    """Yield a new, empty folder in `parent`, in which to make files aside before they are moved into place.

    It is removed with whatever is left in it, unless `keep` is set and the block succeeds.
    """
    # Not with tempfile, whose private permissions would follow the files on Windows.
    staging = parent / f"{prefix}{uuid.uuid4().hex[:8]}"
    try:
        staging.mkdir(parents=True)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(parent)) from error
    try:
        yield staging
    except BaseException:
        shutil.rmtree(staging, ignore_errors=True)
        raise
    if not keep:
        shutil.rmtree(staging, ignore_errors=True)


def rename_all(moves: Sequence[tuple[Path, Path]], retired: Path) -> None:
    """Make every (source, target) move or none. `retired` is a new folder for targets that are then thrown away."""
    retired.mkdir()
    done = []
    try:
        for source, target in moves:
            rename(source, target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            rename(target, source)
        retired.rmdir()
        raise
    shutil.rmtree(retired, ignore_errors=True)


def move_in(draft: Path, folder: Path, stale: Iterable[Path] = ()) -> None:
    """Move every file of `draft` to its place in `folder`, and remove the `stale` files: all of it, or none."""
    sources = sorted(path for path in draft.rglob("*") if path.is_file())
    targets = [folder / path.relative_to(draft) for path in sources]
    for target in targets:
        if target.is_dir():
            raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR), str(target))
        target.parent.mkdir(parents=True, exist_ok=True)
    # The old files wait outside `draft`, so that they outlive a failure to put them back.
    retired = draft.with_name(f"{draft.name}-old")
    old = [path for path in dict.fromkeys([*targets, *stale]) if os.path.lexists(path)]
    moves = [(path, retired / f"{number}-{path.name}") for number, path in enumerate(old)]
    rename_all([*moves, *zip(sources, targets, strict=True)], retired)


@contextmanager
def files_together(folder: Path) -> Iterator[Path]:
    """Yield an empty folder, whose files all go into `folder` if the block succeeds, so that old and new never mix."""
    with staging_folder(folder, ".draft-") as draft:
        yield draft
        move_in(draft, folder)


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text, whole or not at all."""
    with whole_file(path) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="\n")
