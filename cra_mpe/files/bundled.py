"""Where the bundled studies and stocks are."""

from pathlib import Path

from cra_mpe.errors import InputError
from cra_mpe.files.paths import user_path

_PACKAGE = Path(__file__).parent.parent
# A wheel carries the folder inside the package; a checkout keeps it at the top.
SCENARIOS = _PACKAGE / "scenarios" if (_PACKAGE / "scenarios").is_dir() else _PACKAGE.parent / "scenarios"


def bundled(kind: str) -> dict[str, Path]:
    """The bundled "studies" or "stocks", by name."""
    paths = sorted((SCENARIOS / kind).iterdir())
    return {path.stem: path for path in paths if path.is_dir() or path.suffix in (".toml", ".model")}


def locate(given: str | Path, kind: str, base: Path = Path()) -> Path:
    """A path, relative to `base`, or else a bundled name.

    A folder that merely shares a bundled name, such as an earlier run's output, does not hide it.
    """
    path = user_path(given, base)
    names = bundled(kind)
    if path.is_file() or (path / ("stock.toml" if kind == "stocks" else "study.toml")).is_file():
        return path / "study.toml" if kind == "studies" and path.is_dir() else path
    if str(given) in names:
        return names[str(given)]
    if path.is_dir():
        raise InputError(f"{path}: this folder has no {'stock' if kind == 'stocks' else 'study'}.toml")
    raise InputError(f"{path}: no such file or folder, and the bundled {kind} are {', '.join(names)}")
