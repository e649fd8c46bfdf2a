"""An analysis's tables and options, from the user or from its example.

Each analysis has a module here, named for it, with:

    COLUMNS   the columns of each table, under "file" or the name of its option
    RECORDS   optionally, the tables of records, from which a row with a blank is dropped
    example   from the options to an `Example`
    run       from the tables and options to `Findings`
    draw      the results on a figure of SIZE inches
"""

import glob
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import Any

import pandas as pd

from cra_mpe.analyses import doubts
from cra_mpe.analyses.catalogue import ANALYSES
from cra_mpe.analyses.headings import Headings
from cra_mpe.analyses.stacking import ALL_SHEETS, Source, frame_place, read_stacked
from cra_mpe.errors import InputError, suggestion
from cra_mpe.files.bundled import SCENARIOS
from cra_mpe.files.paths import user_path
from cra_mpe.files.tables import Column
from cra_mpe.files.tables.remarks import gathering_remarks, some

Tables = dict[str, pd.DataFrame]
Options = Mapping[str, Any]

EXAMPLES = SCENARIOS / "analyses"
_SYNTHETIC = "SYNTHETIC"
_AMOUNTS = {"catch", "landed", "total", "frequency"}  # columns that make a row a total, and not one animal
ABOVE_ZERO = 1e-12
YEAR = Column("year", "year", aliases=("fishing_year", "fyear"))
WHEN = (
    Column("date", "date", required=False),
    Column("year", "year", required=False, aliases=YEAR.aliases),
    Column("month", "month", required=False),
)
AREA = Column("area", "text", aliases=("statistical_area", "stat_area"))
SIZE = Column("size", aliases=("tail_width", "tw"), minimum=1, maximum=500, unit="mm")


@dataclass(frozen=True)
class Example:
    """`source` cites the figures, or says how they were made up. The user's own options win over `options`."""

    source: str
    tables: Mapping[str, pd.DataFrame | Path]
    options: Options = field(default_factory=dict)
    synthetic: bool = False


@dataclass(frozen=True)
class Inputs:
    """Checked tables and every option's value. `source` is empty for the user's own data."""

    tables: Tables
    options: Options
    sources: dict[str, list[Source]]
    place: str
    source: str
    is_example: bool
    synthetic: bool  # whether any of the data are made up
    files: list[Path]
    layout: dict[str, object]  # the user's headings and sheets, where any were given
    warnings: tuple[str, ...]


def gather(name: str, method: ModuleType, file: object, given: Options, columns: object, sheets: object) -> Inputs:
    """Read and check what `analyse` was given."""
    declared = {option.name: option for option in ANALYSES[name].options}
    for key in given.keys() - declared.keys():
        hint = suggestion(key, declared) if declared else "it has none"
        raise InputError(f"{name} has no option '{key}'; {hint}")
    given = {key: value for key, value in given.items() if value is not None}
    sources: Options = {key: value for key, value in {"file": file, **given}.items() if key in method.COLUMNS}
    sources = {key: value for key, value in sources.items() if value is not None}
    defaults = {key: option.default for key, option in declared.items() if option.kind != "table"}
    chosen = {key: declared[key].checked(value) for key, value in given.items() if key in defaults}

    is_example = not sources
    source = ""
    synthetic = False
    if is_example:
        example = method.example(defaults | chosen)
        sources = example.tables
        synthetic = example.synthetic
        source = f"{_SYNTHETIC}: {example.source}" if synthetic else example.source
        defaults |= example.options
    elif not sources.keys() & getattr(method, "SUFFICIENT", {"file"}):
        raise InputError(f"{declared[next(iter(sources))].flag} is given, but FILE is not")
    parts = {key: _sources(value, key) for key, value in sources.items()}
    files = [each for own in parts.values() for each in own if isinstance(each, Path)]
    made_up = [path.name for path in files if path.name.startswith("synthetic")]
    if made_up and not is_example:
        synthetic = True
        source = f"{_SYNTHETIC}: {made_up[0]} is made up, and no basis for advice."
    headings = Headings({} if columns is None else columns, (each for own in method.COLUMNS.values() for each in own))
    sheet_names = _sheet_names(sheets)
    layout: dict[str, object] = {
        key: value for key, value in (("columns", headings.theirs), ("sheets", sheet_names)) if value
    }
    if layout and is_example:
        raise InputError(f"--{next(iter(layout)).removesuffix('s')} is given, but FILE is not")
    with gathering_remarks() as warnings:
        tables = _tables(method, parts, headings, sheet_names)
    places = (each if isinstance(each, Path) else frame_place(key) for key, own in parts.items() for each in own)
    place = f"the {name} example" if is_example else some(dict.fromkeys(places), 4)
    return Inputs(
        tables, defaults | chosen, parts, place, source, is_example, synthetic, files, layout, tuple(warnings)
    )


def _sources(given: Any, key: str) -> list[Source]:
    """One table or a list of them, with wildcards expanded, as Windows and R leave that to us."""
    sources: list[Source] = []
    for each in given if isinstance(given, list | tuple) else [given]:
        if not isinstance(each, str | Path):
            sources.append(each)
            continue
        path = user_path(each)
        found = [path]
        if "*" in str(path) and not path.exists():
            matching = map(Path, sorted(glob.glob(glob.escape(str(path)).replace("[*]", "*"))))
            found = [match for match in matching if not match.name.startswith("~$")]  # Excel's locks
        if not found:
            raise InputError(f"{path}: no file matches")
        for path in found:
            if any(isinstance(other, Path) and other.resolve() == path.resolve() for other in sources):
                raise InputError(f"{path}: is given twice")
            sources.append(path)
    if not sources:
        raise InputError(f"{key} is an empty list")
    return sources


def _sheet_names(given: object) -> list[str]:
    listed = given if isinstance(given, list | tuple | range) else [] if given is None else [given]
    names = [f"{name:.0f}" if isinstance(name, float) else str(name) for name in listed]  # R sends 2010 as 2010.0
    return [ALL_SHEETS] if [name.lower() for name in names] == [ALL_SHEETS] else names


def _tables(method: ModuleType, parts: Mapping[str, list[Source]], headings: Headings, sheets: Sequence[str]) -> Tables:
    """Each table stacked, and looked over for the slips that records have."""
    needed = {}
    tables = {}
    for key, sources in parts.items():
        columns = method.COLUMNS[key]
        is_records = key in getattr(method, "RECORDS", ())
        needed[key] = [column.name for column in columns if is_records and not column.blanks]
        own_sheets = sheets if key == "file" or list(sheets) == [ALL_SHEETS] else ()
        table = read_stacked(sources, columns, key, headings, own_sheets, needed[key])
        tables[key] = doubts.without_missing_names(table)
    headings.check_found(headings.theirs)
    tables = doubts.in_one_spelling(tables)
    for key, table in tables.items():
        columns = method.COLUMNS[key]
        dropped = doubts.incomplete(table, needed[key])
        is_summed = not _AMOUNTS.isdisjoint(table.columns)
        doubts.doubt_repeats(table[~dropped], summed=is_summed)
        doubts.doubt_rare_names(table)
        doubts.doubt_units(table, columns)
        if "potlifts" in table:  # its grooming counts the blanks, after the correction that needs every catch
            doubts.doubt_catch_rates(table)
        else:
            whole = [each.name for each in columns if each.kind in ("integer", "year", "month")]
            table = table[~dropped].astype({name: int for name in whole if name in needed[key] and name in table})
        if "month" in table:
            table = table.drop(columns="date", errors="ignore")
        tables[key] = table.reset_index(drop=True)
    return tables
