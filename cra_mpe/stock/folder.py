"""A stock folder read and checked."""

import logging
from collections.abc import Mapping
from difflib import get_close_matches
from pathlib import Path

import pandas as pd

from cra_mpe.errors import FaultsError, InputError, noting
from cra_mpe.files.paths import user_path, written_path
from cra_mpe.files.tables import SUFFIXES, CellsError, name_key, read_table
from cra_mpe.files.tables.remarks import as_sentence, gathering_remarks, remark
from cra_mpe.stock.assessment_biomass import check_assessment_biomass
from cra_mpe.stock.columns import COLUMNS, REQUIRED_TABLES
from cra_mpe.stock.contents import Stock
from cra_mpe.stock.doubts import Doubtful
from cra_mpe.stock.posterior.draws import read_posterior
from cra_mpe.stock.region_rows import REGION
from cra_mpe.stock.rows import TableFaults
from cra_mpe.stock.settings import DOUBTFUL_DATA, StockFile
from cra_mpe.stock.settings_faults import UNREADABLE, read_settings
from cra_mpe.stock.table_checks import checked_tables, gathered, placed_tables
from cra_mpe.stock.year_list import list_awaited, list_for_hand, without_echoes, year_added_by_hand
from operating_model.series import FisherySeries
from stock_assessment.fit.observations import Observations

_log = logging.getLogger("cra_mpe")
SETTINGS_FILE = "stock.toml"
_MOST_LISTED = 60
# The keys that say which columns a posterior must have.
_POSTERIOR_NEEDS = (
    *("years.first", "years.last", "years.first_seasonal", "recruitment.estimated", "recruitment.relation"),
    *("biology.growth", "biology.growth_change", "biology.density_dependent_growth"),
    *("fishery.selectivity", "fishery.selectivity_changes", "fishery.vulnerability", "fishery.fished_before"),
    *("parameters", "posterior", "movement"),
)
_UNREAD = (".xls", ".ods", ".rds", ".rdata")


def read_stock(folder: str | Path, *, with_posterior: bool = True) -> Stock:
    """Read a stock folder, given as the folder or as its stock.toml. Its faults are listed in one error."""
    folder = user_path(folder)
    if folder.name == SETTINGS_FILE and not folder.is_dir():
        folder = folder.parent
    path = folder / SETTINGS_FILE
    if not folder.is_dir():
        raise InputError(f"{folder}: {'is a file; expected a stock folder' if folder.exists() else 'no such folder'}")
    if not path.is_file():
        raise InputError(f"{folder}: not a stock folder, since it has no {SETTINGS_FILE}")
    of_settings = TableFaults(path)
    settings, doubtful = read_settings(path, of_settings.messages)
    found: list[str] = []
    read = _read_tables(folder, found, bool(settings.regions))
    for _, faults in read.values():
        faults.years_known = not doubtful.touches("years.first", "years.last", "years.first_seasonal")
        faults.sizes_known = not doubtful.touches("sizes")
    tables = placed_tables(settings, read, doubtful)
    with gathering_remarks() as doubts:
        checked = checked_tables(settings, tables, of_settings, doubtful)
    for doubt in doubts:
        remark(doubt)

    frames = {name: frame for name, (frame, _) in tables.items()}
    by_hand = None if doubtful.touches("years") else year_added_by_hand(settings, frames)
    posterior = None
    needs_known = not any(doubtful.of(region).touches(*_POSTERIOR_NEEDS) for region in settings.by_region())
    if with_posterior and needs_known and "regions" not in doubtful:
        with noting(found):
            posterior, settings = _posterior(folder, settings)
    biomass = None
    if "assessment_biomass" in tables and posterior is not None:
        frame, faults = tables["assessment_biomass"]
        biomass = check_assessment_biomass(frame, settings, len(posterior), faults)

    of_tables = [message for _, faults in read.values() for message in faults.messages]
    messages = [message for message in of_settings.messages + of_tables + found if UNREADABLE not in message]
    to_do = []
    if by_hand:
        messages = without_echoes(messages, settings, by_hand)
        dated = [name for name in ("assessment_biomass", "posterior") if table_files(folder, name)]
        to_do = list_for_hand(settings, frames, by_hand, dated)
    elif not doubtful.touches("years", "awaiting"):
        settings, to_do = list_awaited(settings, frames, doubtful)
    if messages:
        raise FaultsError("\n".join([_listed(messages, folder), *to_do]), messages)
    if to_do:
        _log.warning("%s: %s", folder, "\n".join(to_do))
    if with_posterior and posterior is None and "assessment_biomass" in tables:
        source = tables["assessment_biomass"][1].place
        _log.warning("%s is not used, since there is no posterior to compare it with", source)
    notices = tuple(f"{DOUBTFUL_DATA} {_from_file_name(doubt, folder)}" for doubt in doubts)
    settings = settings.model_copy(update={"warnings": settings.warnings + notices})
    return Stock(settings, *gathered(checked), posterior, biomass)


def _from_file_name(text: str, folder: Path) -> str:
    """A remark as a sentence for readers who do not have the folder."""
    return as_sentence(text.removeprefix(str(folder / "x")[:-1]))


def _listed(messages: list[str], place: object) -> str:
    """One fault as it is, or several as a list."""
    messages = list(dict.fromkeys(messages))
    if len(messages) == 1:
        return messages[0]
    lines = [f"{place} has {len(messages)} faults:", *(f"  - {message}" for message in messages[:_MOST_LISTED])]
    if len(messages) > _MOST_LISTED:
        lines.append(f"  and {len(messages) - _MOST_LISTED} more")
    return "\n".join(lines)


def _read_tables(folder: Path, found: list[str], has_regions: bool) -> dict[str, tuple[pd.DataFrame, TableFaults]]:
    """What can be read of each table. The faults of those that cannot be read at all are added to `found`."""
    tables = {}
    for name in COLUMNS:
        with noting(found):
            if file := _table_file(folder, name):
                tables[name] = _read(file, name, has_regions)
            elif name in REQUIRED_TABLES:
                raise InputError(f"{folder}: no {name}.csv (or .xlsx, .tsv, .txt or .parquet)")
    return tables


def _read(file: Path, name: str, has_regions: bool) -> tuple[pd.DataFrame, TableFaults]:
    columns = COLUMNS[name] if name == "tags" and not has_regions else (*COLUMNS[name], REGION)
    try:
        # A tagging database has many more columns than the fit needs.
        return read_table(file, columns, others="ignore" if name == "tags" else "refuse"), TableFaults(file)
    except CellsError as error:
        bad = error.bad
        # A row with a bad amount still has its place in the history.
        labels = [column.name for column in columns if column.kind != "number" or column.name == "size"]
        unplaced = bad.filter(labels).any(axis="columns")
        faulty = set(bad.index[bad.any(axis="columns")])
        faults = TableFaults(file, error.faults, faulty, set(bad.index[unplaced]))
        amounts = {key: error.frame[key].mask(bad[key]) for key in bad if key not in labels}
        return error.frame.assign(**amounts)[~unplaced], faults


def posterior_files(folder: Path, settings: StockFile) -> list[Path]:
    """The files, or patterns, that hold a stock's draws."""
    given = settings.posterior.file or _table_file(folder, "posterior")
    if isinstance(given, Path):
        return [given]
    return [written_path(name, folder) for name in ([given] if isinstance(given, str) else given or ())]


def _posterior(folder: Path, settings: StockFile) -> tuple[pd.DataFrame | None, StockFile]:
    files = posterior_files(folder, settings)
    if settings.posterior.columns and not files:
        raise InputError(
            f"{folder / SETTINGS_FILE}: posterior.columns is given, but there is no posterior; set posterior.file"
        )
    return read_posterior(files, settings, settings.posterior.columns) if files else (None, settings)


def check_tables(
    settings: StockFile, tables: Mapping[str, tuple[pd.DataFrame, object]], place: object
) -> tuple[FisherySeries, Observations]:
    """Check tables against the settings, which came from `place`.

    Each table is a frame with the `COLUMNS` of its name and any `region`, and where it came from.
    """
    of_settings = TableFaults(place)
    noted = {name: (frame, TableFaults(source)) for name, (frame, source) in tables.items()}
    checked = checked_tables(settings, placed_tables(settings, noted, Doubtful()), of_settings, Doubtful())
    if messages := [message for _, faults in noted.values() for message in faults.messages] + of_settings.messages:
        raise FaultsError(_listed(messages, place), messages)
    return gathered(checked)


def table_files(folder: Path, name: str) -> list[Path]:
    """The files that could be a stock's table of this name."""
    suffixes = (*SUFFIXES, ".nc") if name == "posterior" else SUFFIXES
    return [
        file for file in _visible(folder) if file.suffix.lower() in suffixes and name_key(file.stem) == name_key(name)
    ]


def _visible(folder: Path) -> list[Path]:
    """Files, apart from hidden ones and Excel's locks."""
    return sorted(file for file in folder.iterdir() if not file.is_dir() and not file.name.startswith((".", "~")))


def _table_file(folder: Path, name: str) -> Path | None:
    files = table_files(folder, name)
    if len(files) > 1:
        raise InputError(
            f"{folder}: {' and '.join(file.name for file in files)} could each be the {name} table; keep one"
        )
    if files:
        return files[0]
    others = {name_key(other) for other in COLUMNS} - {name_key(name)}
    for file in _visible(folder):
        stem = name_key(file.name.partition(".")[0])
        suffix = file.suffix.lower()
        if stem == name_key(name) and suffix in _UNREAD:
            raise InputError(f"{file}: this format is not read; save it as {name}.csv or {name}.xlsx")
        if suffix in SUFFIXES and stem not in others and get_close_matches(stem, [name_key(name)], cutoff=0.8):
            _log.warning("%s is not read; if it is the %s table, call it %s", file, name, name + suffix)
    return None
