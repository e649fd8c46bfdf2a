"""Posterior draws from tables, CmdStan and ArviZ, under the names that the model uses."""

import glob
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TypeVar

import pandas as pd

from cra_mpe.errors import InputError
from cra_mpe.files.tables import Cells, Column, frame_cells, load_cells
from cra_mpe.stock.posterior.labels import DrawFile, posterior_warnings
from cra_mpe.stock.posterior.parameters import checked_draws, posterior_columns, unlogged, with_fallbacks
from cra_mpe.stock.posterior.region_blocks import widened
from cra_mpe.stock.posterior.regions import completed, regional_draws, regional_names
from cra_mpe.stock.posterior.samplers import is_netcdf, netcdf_cells, without_warmup
from operating_model.settings import StockSettings

_Settings = TypeVar("_Settings", bound=StockSettings)


def read_posterior(
    paths: str | Path | Sequence[str | Path], settings: _Settings, columns: Mapping[str, str] | None = None
) -> tuple[pd.DataFrame, _Settings]:
    """A row a draw, and the settings with a warning added if the draws are no sound sample.

    The draws come from one file, or from several chains given as a list or a wildcard pattern.
    The columns are those of `model_parameters`, then any later deviations and fit-only parameters
    that the files hold. `columns` maps our names to the files' own, or to `log(NAME)`.
    Where `settings` has `parameters`, the fixed ones fill absent columns.
    With regions, `north.M` is a region's own and `M` the shared one.
    """
    files = _files([paths] if isinstance(paths, str | Path) else paths)
    mapping = dict(columns or {})
    names = regional_names(settings) if settings.regions else posterior_columns(settings)
    sought = [Column(name) for name in (*names, *mapping.values(), *map(unlogged, mapping.values()))]
    read: list[DrawFile] = []
    for path in files:
        cells = netcdf_cells(path) if is_netcdf(path) else without_warmup(load_cells(path, sought), path)
        cells = widened(cells, settings)
        chain = _draws(cells, settings, mapping)
        for earlier in read:
            if differing := sorted(set(chain.columns) ^ set(earlier.draws.columns)):
                raise InputError(f"{path}: only one of this file and {earlier.path.name} has {differing[0]}")
            if chain.equals(earlier.draws):
                raise InputError(f"{path}: holds the same draws as {earlier.path.name}; give each chain once")
        read.append(DrawFile(path, cells, chain))
    draws = _completed(pd.concat([file.draws for file in read], ignore_index=True), settings)
    warnings = settings.warnings + posterior_warnings(read, settings.warnings)
    return draws, settings.model_copy(update={"warnings": warnings})


def check_posterior(frame: pd.DataFrame, settings: StockSettings, place: object) -> pd.DataFrame:
    """Check and complete a frame of draws as `read_posterior` does a file."""
    cells = widened(frame_cells(frame, place), settings)
    return _completed(_draws(cells, settings, {}), settings).reset_index(drop=True)


def _draws(cells: Cells, settings: StockSettings, mapping: dict[str, str]) -> pd.DataFrame:
    if settings.regions:
        return regional_draws(cells, settings, mapping)
    return checked_draws(cells, settings, mapping, posterior_columns(settings))


def _completed(draws: pd.DataFrame, settings: StockSettings) -> pd.DataFrame:
    return completed(draws, settings) if settings.regions else with_fallbacks(draws, settings)


def files_matching(pattern: Path) -> list[Path]:
    """The files that a pattern names, in the order of their numbers; or a plain path, whether or not it exists."""
    if pattern.exists() or not re.search(r"[*?]", str(pattern)):
        return [pattern]
    # Only * and ? are wild, since a folder's name may hold brackets.
    found = glob.glob(str(pattern).replace("[", "[[]"))
    return list(map(Path, sorted(found, key=lambda name: re.sub(r"\d+", lambda n: n[0].zfill(20), name))))


def _files(patterns: Sequence[str | Path]) -> list[Path]:
    files = []
    for pattern in map(Path, patterns):
        found = files_matching(pattern)
        if not found:
            raise InputError(f"{pattern}: no file matches")
        files += found
    if not files:
        raise InputError("posterior: no file is given")
    return files
