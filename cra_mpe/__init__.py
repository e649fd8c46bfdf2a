"""Management procedure evaluation for New Zealand rock lobster.

The names in `__all__` are the public API. Everything else, in this package and in the three beneath
it, may change. Each is imported when first used, so that the command starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from cra_mpe.errors import InputError
from cra_mpe.files.figure_cache import house_matplotlib
from cra_mpe.version import __version__ as __version__

if TYPE_CHECKING:
    from cra_mpe.analyses import analyse
    from cra_mpe.choice.reference_level import reference_level
    from cra_mpe.choice.tune import tune
    from cra_mpe.fits import fit, retrospective, sensitivities
    from cra_mpe.operation.check import check
    from cra_mpe.operation.tacc import tacc
    from cra_mpe.operation.trace import trace
    from cra_mpe.reports import report
    from cra_mpe.stock.mslm import import_mslm
    from cra_mpe.stock.new_year import add_year
    from cra_mpe.stock.source import save_model
    from cra_mpe.stock.starter import init
    from cra_mpe.stock_status.summary import status
    from cra_mpe.sweep.run import run

__all__ = [
    "InputError",
    "add_year",
    "analyse",
    "check",
    "fit",
    "import_mslm",
    "init",
    "reference_level",
    "report",
    "retrospective",
    "run",
    "save_model",
    "sensitivities",
    "status",
    "tacc",
    "trace",
    "tune",
]

_MODULES = {
    "add_year": "stock.new_year",
    "analyse": "analyses",
    "check": "operation.check",
    "fit": "fits",
    "import_mslm": "stock.mslm",
    "init": "stock.starter",
    "reference_level": "choice.reference_level",
    "report": "reports",
    "retrospective": "fits",
    "run": "sweep.run",
    "save_model": "stock.source",
    "sensitivities": "fits",
    "status": "stock_status.summary",
    "tacc": "operation.tacc",
    "trace": "operation.trace",
    "tune": "choice.tune",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'cra_mpe' has no attribute '{name}'")
    from cra_mpe.arguments import lenient

    house_matplotlib()
    function = lenient(getattr(import_module(f"cra_mpe.{_MODULES[name]}"), name))
    function.__module__ = __name__  # where pickle will find it
    return globals().setdefault(name, function)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
