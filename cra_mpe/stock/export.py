"""A stock written as a plain folder."""

import filecmp
import logging
from itertools import count
from pathlib import Path

import pandas as pd

from cra_mpe.errors import InputError
from cra_mpe.files.atomic import rename, rename_all, staging_folder, write_text
from cra_mpe.files.csv import write_csv
from cra_mpe.files.paths import user_path
from cra_mpe.files.provenance import stamp, write_parquet
from cra_mpe.stock.columns import COLUMNS
from cra_mpe.stock.contents import Stock, stock_digest, stock_tables
from cra_mpe.stock.cpue_series import joined_series
from cra_mpe.stock.folder import SETTINGS_FILE, read_stock, table_files
from cra_mpe.stock.region_rows import stacked
from cra_mpe.stock.toml_text import stock_toml
from operating_model.series import rows_of
from operating_model.settings import SEASONS, SEXES


def write_stock(stock: Stock, folder: str | Path, *, overwrite: bool = False) -> None:
    """Write stock.toml, CSV tables and posterior.parquet, so that the stock appears whole or not at all.

    A folder that already holds this stock is left as it is. One that holds another is refused
    without `overwrite`. Files that are no part of a stock are never touched.
    """
    folder = user_path(folder)
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file; expected a folder for the stock")
    existed = folder.is_dir()
    with staging_folder(folder if existed else folder.parent, ".stock-") as staging:
        try:
            _write_files(stock, staging)
            digest = _digest_of(staging)  # so that what is written is known to read back
            if not existed:
                rename(staging, folder)
            elif overwrite or not _holds(folder, digest):
                _move_into(folder, staging, overwrite)
        except InputError as error:
            raise InputError(str(error).replace(str(staging), str(folder))) from None
        except OSError as error:
            if error.filename:
                error.filename = str(error.filename).replace(str(staging), str(folder))
            raise


def tables_as_written(stock: Stock) -> dict[str, pd.DataFrame]:
    """A stock's tables by their files' names, so with every CPUE series in one."""
    tables = stock_tables(stock)
    tables["cpue"] = joined_series(tables["cpue"], tables.pop("other_cpue"), stock.settings)
    return tables


def _write_files(stock: Stock, folder: Path) -> None:
    settings = stock.settings
    provenance = {**settings.provenance, "software": stamp()["software"], "last_year": settings.years.last}
    write_text(folder / SETTINGS_FILE, stock_toml(settings, provenance))
    for name, frame in tables_as_written(stock).items():
        if frame.empty:
            continue
        frame = _limit_changes(frame) if name == "size_limits" else frame.dropna(axis="columns", how="all")
        if name == "tags" and "region" in frame and frame["region"].eq("").all():
            frame = frame.drop(columns="region")
        if "season" in frame:
            seasons = frame["season"].map(dict(enumerate(SEASONS, 1)))
            annual = (frame["year"] < settings.years.first_seasonal) & (frame["season"] == 1)
            frame = frame.assign(season=seasons if name == "size_limits" else seasons.mask(annual))
        write_csv(frame, folder / f"{name}.csv")
    if stock.posterior is not None:
        details = stamp(stock=settings.name, notices=settings.notices, inputs=stock_digest(stock))
        write_parquet(stock.posterior, folder / "posterior.parquet", details)


def _limit_changes(limits: pd.DataFrame) -> pd.DataFrame:
    """Only the rows where a limit changes, and no seasons if they never differ."""
    if "region" in limits:
        parts = {region: _limit_changes(rows_of(limits, region)) for region in limits["region"].unique()}
        first, *others = (part.reset_index(drop=True) for part in parts.values())
        return first if all(map(first.equals, others)) else stacked(parts)
    sexes = list(SEXES)
    if (limits.groupby("year")[sexes].nunique() == 1).all(axis=None):
        limits = limits.drop_duplicates("year").drop(columns="season")
        return limits[limits[sexes].diff().ne(0).any(axis="columns")]
    return limits[limits.groupby("season")[sexes].diff().ne(0).any(axis="columns")]


def _digest_of(folder: Path) -> str:
    """The digest of a folder's stock, without repeating the warnings of its first reading."""
    log = logging.getLogger("cra_mpe")
    mute = logging.Filter("nothing")
    log.addFilter(mute)
    try:
        return stock_digest(read_stock(folder))
    finally:
        log.removeFilter(mute)


def _holds(folder: Path, digest: str) -> bool:
    try:
        return _digest_of(folder) == digest
    except InputError:
        return False


def _move_into(folder: Path, staging: Path, overwrite: bool) -> None:
    """Swap the files, stock.toml leaving first and arriving last so that a mixture is never a stock."""
    new = sorted((file.name for file in staging.iterdir()), key=lambda name: name == SETTINGS_FILE)
    old = [file for file in [folder / SETTINGS_FILE] if file.exists()]
    old += [file for name in (*COLUMNS, "posterior") for file in table_files(folder, name)]
    differing = [
        file for file in old if file.name not in new or not filecmp.cmp(file, staging / file.name, shallow=False)
    ]
    if differing and not overwrite:
        what = "a different stock" if (folder / SETTINGS_FILE).exists() else differing[0].name
        raise InputError(f"{folder}: already holds {what}; choose another folder, or pass --overwrite")

    # The old files wait outside `staging`, so that they outlive a failure to put them back.
    retired = staging.with_suffix(".old")
    moves = [(file, retired / file.name if file.name in new else _backup_name(file)) for file in old]
    moves += [(staging / name, folder / name) for name in new]
    rename_all(moves, retired)


def _backup_name(file: Path) -> Path:
    """Where a table goes that the new stock does not replace, such as a user's own workbook."""
    names = (file.with_name(f"{file.name}.bak{number or ''}") for number in count())
    return next(name for name in names if not name.exists())
