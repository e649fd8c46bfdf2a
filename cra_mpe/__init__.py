"""Management procedure evaluation for New Zealand rock lobster.

The names in `__all__` are the public API. Everything else, in this package and in the three beneath
it, may change. Each is imported when first used, so that the command starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from cra_mpe.errors import InputError

if TYPE_CHECKING:
    from cra_mpe.models import save_model
    from cra_mpe.mslm import import_mslm
    from cra_mpe.stock_status import status
    from cra_mpe.sweep.running import run

__version__ = "0.1.0"
__all__ = ["InputError", "import_mslm", "run", "save_model", "status"]

_MODULES = {
    "import_mslm": "mslm",
    "run": "sweep.running",
    "save_model": "models",
    "status": "stock_status",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'cra_mpe' has no attribute '{name}'")
    return getattr(import_module(f"cra_mpe.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
