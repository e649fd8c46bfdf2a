"""What a fit starts from: the `fit` extra, and a stock without its old posterior."""

from importlib.util import find_spec
from pathlib import Path

from cra_mpe.bundled import locate
from cra_mpe.errors import InputError, at
from cra_mpe.files.provenance import FORMAT, check_format
from cra_mpe.files.tables import read_table
from cra_mpe.files.toml import read_toml, validate
from cra_mpe.stock import Stock, StockFile
from cra_mpe.stock.columns import COLUMNS, REQUIRED_TABLES
from cra_mpe.stock.reading import SETTINGS_FILE, _table_file, check_tables
from cra_mpe.stock.settings import PosteriorFile
from stock_assessment.length_based.assessment import Assessment

NOT_CONVERGED, MPD_ONLY = "NOT CONVERGED:", "MPD ONLY:"  # how the warnings of a fit begin


def require_extra() -> None:
    """Say how to install what fitting needs."""
    if missing := [name for name in ("jax", "numpyro", "arviz") if find_spec(name) is None]:
        raise InputError(
            f'fitting needs the "fit" extra ({", ".join(missing)} not found); '
            'in your checkout of cra-mpe, run: pip install ".[fit]"'
        )


def stock_folder(stock: str | Path) -> Path:
    """The folder of a STOCK that is to be fitted."""
    path = locate(stock, "stocks")
    if path.is_file() and path.name != SETTINGS_FILE:
        raise InputError(f"{stock}: a fit needs a stock folder with its data, which a saved model does not hold")
    return path.parent if path.is_file() else path


def read_unfitted(folder: Path) -> Stock:
    """A stock's settings and data.

    Its posterior is not read, since it may be from before a change of options, and the warnings of
    the fit that made it are dropped.
    """
    path = folder / SETTINGS_FILE
    data = read_toml(path)
    check_format(data.get("format", FORMAT), path)
    settings, tables = validate(StockFile, data, path), {}
    for name, columns in COLUMNS.items():
        if file := _table_file(folder, name):
            tables[name] = (read_table(file, columns, others="ignore" if name == "tags" else "refuse"), file)
        elif name in REQUIRED_TABLES:
            raise InputError(f"{folder}: no {name}.csv (or .xlsx, .tsv, .txt or .parquet)")
    warnings = tuple(text for text in settings.warnings if not text.startswith((NOT_CONVERGED, MPD_ONLY)))
    settings = settings.model_copy(update={"warnings": warnings, "posterior": PosteriorFile()})
    return Stock(settings, *check_tables(settings, tables, path), None)


def assess(stock: Stock, place: object) -> Assessment:
    """A stock's objective, with every check that needs no fitting."""
    settings = stock.settings
    with at(place):
        assessment = Assessment(settings, stock.series, stock.observations, settings.fit, settings.parameters)
        assessment.require_catches(assessment.largest_stock(), "any stock within the bounds")
    return assessment
