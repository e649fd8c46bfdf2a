"""Paths as users give them."""

import os
import re
from pathlib import Path

from cra_mpe.errors import InputError


def user_path(given: str | Path, base: Path = Path()) -> Path:
    """A path from `base`, or from the home folder if it starts with `~`, which cmd, Python and R leave to us."""
    text = os.fspath(given)
    if re.match(r"~($|[/\\])", text):
        home = os.path.expanduser("~")
        if home == "~":
            raise InputError(f"{text}: there is no home folder for ~ to stand for; give the path in full")
        return Path(home, text[1:].replace("\\", "/").lstrip("/"))
    if os.name == "posix":  # ~name is that user's home. Windows would guess one for any name.
        text = os.path.expanduser(text)
    path = base / text
    return path.absolute() if path.parts[:1] == ("~",) else path  # ./~ stays a folder of that name


def written_path(text: str, base: Path) -> Path:
    """A path inside a study or stock file in the folder `base`. The file may have come from Windows."""
    return user_path(text.replace("\\", "/"), base)
