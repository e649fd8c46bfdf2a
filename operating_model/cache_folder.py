"""Where conditioned stocks and compiled code are kept between runs."""

import os
import stat
from contextlib import suppress
from pathlib import Path
from tempfile import gettempdir

from platformdirs import user_cache_path


def cache_folder() -> Path:
    """`CRA_MPE_CACHE`, or else the user's cache folder, or else a private one among the temporary files.

    Anything in it can be deleted. It may not be writable, which must cost only time.
    """
    if chosen := os.environ.get("CRA_MPE_CACHE"):
        return Path(os.path.expanduser(chosen))
    for find in (_users_folder, _temporary_folder):
        with suppress(OSError, RuntimeError, KeyError):  # there may be no home
            folder = find()
            if folder and os.access(folder, os.W_OK):
                return folder
    return Path(os.devnull, "cra-mpe")  # nothing can be read or made there


def _users_folder() -> Path | None:
    folder = user_cache_path("cra-mpe", appauthor=False)
    if not folder.is_absolute():  # a ~ that stands for nothing
        return None
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def _temporary_folder() -> Path | None:
    """The cache holds code, so a folder that someone else could have filled is not used."""
    if not hasattr(os, "getuid"):  # Windows gives each user temporary files of their own
        folder = Path(gettempdir(), "cra-mpe-cache")
        folder.mkdir(exist_ok=True)
        return folder
    folder = Path(gettempdir(), f"cra-mpe-cache-{os.getuid()}")
    folder.mkdir(mode=0o700, exist_ok=True)
    found = folder.lstat()
    private = stat.S_ISDIR(found.st_mode) and found.st_uid == os.getuid() and not found.st_mode & 0o077
    return folder if private else None
