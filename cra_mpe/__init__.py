"""Management procedure evaluation for New Zealand rock lobster.

The names in `__all__` are the public API. Everything else, in this package and in the three beneath
it, may change. Each is imported when first used, so that the command starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from cra_mpe.errors import InputError

if TYPE_CHECKING:
    from cra_mpe.analyses import analyse
    from cra_mpe.decisions.checking import check
    from cra_mpe.decisions.operating import tacc
    from cra_mpe.decisions.tracing import trace
    from cra_mpe.decisions.tuning import tune
    from cra_mpe.fitting import fit, sensitivities
    from cra_mpe.models import save_model
    from cra_mpe.mslm import import_mslm
    from cra_mpe.reports import report
    from cra_mpe.starter import init
    from cra_mpe.stock_status import status
    from cra_mpe.sweep.running import run

__version__ = "0.1.0"
__all__ = [
    "InputError",
    "analyse",
    "check",
    "fit",
    "import_mslm",
    "init",
    "report",
    "run",
    "save_model",
    "sensitivities",
    "status",
    "tacc",
    "trace",
    "tune",
]

_MODULES = {
    "analyse": "analyses",
    "check": "decisions.checking",
    "fit": "fitting",
    "import_mslm": "mslm",
    "init": "starter",
    "report": "reports",
    "run": "sweep.running",
    "save_model": "models",
    "sensitivities": "fitting",
    "status": "stock_status",
    "tacc": "decisions.operating",
    "trace": "decisions.tracing",
    "tune": "decisions.tuning",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'cra_mpe' has no attribute '{name}'")
    return getattr(import_module(f"cra_mpe.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
