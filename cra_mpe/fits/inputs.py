"""What a fit starts from: the `fit` extra, and a stock without its old posterior."""

import logging
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from cra_mpe.errors import InputError, at
from cra_mpe.files.bundled import locate
from cra_mpe.fits.region_keys import parameter_entries
from cra_mpe.stock.assessment_biomass import NOT_REPRODUCED
from cra_mpe.stock.contents import Stock
from cra_mpe.stock.folder import SETTINGS_FILE, read_stock
from cra_mpe.stock.posterior.labels import MPD_ONLY, NOT_CONVERGED, NOT_SETTLED
from cra_mpe.stock.settings import PosteriorFile
from stock_assessment.fit.assessment import Assessment
from stock_assessment.fit.diagnostics import chain_table


def require_extra() -> None:
    """Say how to install what fitting needs."""
    if missing := [name for name in ("jax", "numpyro", "arviz") if find_spec(name) is None]:
        raise InputError(
            f'fitting needs the "fit" extra ({", ".join(missing)} not found); '
            'in your checkout of cra-mpe, run: pip install ".[fit]"'
        )


def require_diagnostics() -> None:
    """Try the chains' diagnostics on a few numbers, so that they cannot fail only after the sampling."""
    try:
        chain_table({"trial": np.sin(np.arange(40.0)).reshape(2, -1)})
    except Exception as error:
        raise InputError(
            f"ArviZ, which judges the chains, does not work here ({type(error).__name__}: {error}); "
            'install the "fit" extra again, or pass --mpd-only'
        ) from error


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
    stock = read_stock(folder, with_posterior=False)
    of_old_fit = (NOT_CONVERGED, MPD_ONLY, NOT_SETTLED, NOT_REPRODUCED)
    warnings = tuple(text for text in stock.settings.warnings if not text.startswith(of_old_fit))
    changes = {"warnings": warnings, "posterior": PosteriorFile()}
    return replace(stock, settings=stock.settings.model_copy(update=changes))


def assessment_of(stock: Stock) -> Assessment:
    """A stock's objective."""
    settings = stock.settings
    options = {"": settings.fit} | {name: own.fit for name, own in settings.by_region().items()}
    return Assessment(settings, stock.series, stock.observations, options, parameter_entries(settings))


def assess(stock: Stock, place: object) -> Assessment:
    """The same, with every check that needs no fitting."""
    with at(place):
        assessment = assessment_of(stock)
        assessment.require_possible_catches()
    for sentence in (*assessment.cautions, *assessment.uninformed):
        logging.getLogger("cra_mpe").warning("%s: %s.", place, sentence)
    return assessment
