"""Where the bundled studies and stocks are."""

from pathlib import Path

_PACKAGE = Path(__file__).parent
# A wheel carries the folder inside the package; a checkout keeps it at the top.
SCENARIOS = _PACKAGE / "scenarios" if (_PACKAGE / "scenarios").is_dir() else _PACKAGE.parent / "scenarios"


def bundled(kind: str) -> dict[str, Path]:
    """The bundled "studies" or "stocks", by name."""
    paths = sorted((SCENARIOS / kind).iterdir())
    return {path.stem: path for path in paths if path.is_dir() or path.suffix in (".toml", ".model")}
