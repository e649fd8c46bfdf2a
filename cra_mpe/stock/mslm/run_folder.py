"""Which file of an MSLM run folder is which."""

from pathlib import Path, PureWindowsPath

from cra_mpe.errors import InputError
from cra_mpe.files.paths import user_path
from cra_mpe.files.text import shown
from cra_mpe.stock.mslm.tokens import Tokens


def _files(folder: Path, ending: str) -> list[Path]:
    """Letter case is ignored, as it is on the Windows machines that MSLM runs on."""
    files = sorted(file for file in folder.iterdir() if file.is_file() and not file.name.startswith("."))
    return [file for file in files if file.name.lower().endswith(ending.lower())]


def _is_mpe_control(path: Path) -> bool:
    """An MPE control file's second line has two draw numbers, where an assessment's has four years."""
    tokens = Tokens(path)
    if tokens.peek():
        tokens.word("the first line")
    return tokens.on_next_line() == 2


def control_file(folder: Path, given: str | Path | None, *, mpe: bool) -> Path | None:
    """The control file of one kind that was given, or else the folder's only one, if it has any."""
    flag, kind = ("--mpe-ctl", "MPE") if mpe else ("--ctl", "assessment")
    if given is not None:
        path = user_path(given)
        return folder / path if not path.exists() and (folder / path).exists() else path
    found = [file for file in _files(folder, ".ctl") if _is_mpe_control(file) == mpe]
    if len(found) > 1:
        names = ", ".join(file.name for file in found)
        raise InputError(f"{folder}: there are several {kind} control files ({names}); pass one with {flag}")
    return found[0] if found else None


def optional_file(folder: Path, name: str) -> Path | None:
    """The file of this name, if there is one."""
    found = [file for file in _files(folder, name) if len(file.name) == len(name)]
    return next((file for file in found if file.name == name), found[0] if found else None)


def named_file(folder: Path, name: str, control: Path) -> Path:
    """A file that the control file names, by a path from the run folder."""
    path = folder / PureWindowsPath(name).as_posix()
    try:
        found = path if path.is_file() else optional_file(path.parent, path.name)
    except OSError:
        found = None
    if found is None:
        raise InputError(f"{control}: names the file {shown(name)}, which is not in {folder}")
    return found


def deviations_file(folder: Path, region: str) -> Path:
    """The recruitment deviations, which MSLM names after the region."""
    if found := optional_file(folder, f"{region}Rdev.out"):
        return found
    others = [file.name for file in _files(folder, "Rdev.out")]
    advice = f"; if {' or '.join(others)} is this run's, rename it" if others else ""
    raise InputError(
        f"{folder}: there is parampost.out but no {region}Rdev.out with its recruitment deviations{advice}"
    )
