"""One run at a time in a folder, on file systems with locks and without."""

import sys
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, SoftFileLock, Timeout

from cra_mpe.errors import InputError

_TAKEOVER_SECONDS = 0.3  # filelock may clear a dead run's marker at one try, and take its place at the next


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold the system's lock, which is freed however the process ends, or else a marker that names this process."""
    # Not one file for both: the system's lock leaves its file behind, which would pass for a marker.
    marker = folder / ".in-use"
    has_locks = _has_locks(folder)
    with ExitStack() as stack:
        if has_locks:
            try:
                stack.enter_context(FileLock(folder / ".lock", timeout=0))
            except Timeout:
                raise InputError(f"{folder}: another run is using this folder; wait for it, or use another") from None
        if not has_locks or marker.exists():  # another machine may mount the same drive without locks
            try:
                stack.enter_context(SoftFileLock(marker, timeout=_TAKEOVER_SECONDS))
            except Timeout:
                raise InputError(
                    f"{folder}: another run is using this folder, or was killed while it did. "
                    f"If none is running, on this machine or another, delete {marker.absolute()} and try again"
                ) from None
        yield


def _has_locks(folder: Path) -> bool:
    """Asked here, since filelock takes a drive's refusal for a busy lock, an error or a fallback, by its version."""
    probe = folder / f".lock-{uuid.uuid4().hex[:8]}"
    try:
        file = probe.open("wb")
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(folder)) from error
    try:
        with file:
            _lock(file.fileno())
    except OSError:
        return False
    finally:
        with suppress(OSError):
            probe.unlink()
    return True


def _lock(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
