"""An analysis's tables and options, from the user or from its example.

Each analysis has a module here, named for it, with:

    COLUMNS   the columns of each table, under "file" or the name of its option
    example   from the options to an `Example`
    run       from the tables and options to `Findings`
    draw      the results on a figure of SIZE inches
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import Any

import pandas as pd

from cra_mpe.analyses.catalogue import ANALYSES
from cra_mpe.errors import InputError, suggestion
from cra_mpe.files.bundled import SCENARIOS
from cra_mpe.files.paths import user_path
from cra_mpe.files.tables import Column, check_frame, read_table
from stock_assessment.analyses.fishing_year import fishing_year_of

Tables = dict[str, pd.DataFrame]
Options = Mapping[str, Any]

EXAMPLES = SCENARIOS / "analyses"
_SYNTHETIC = "SYNTHETIC"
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
    paths: dict[str, Path]
    place: str
    source: str
    is_example: bool
    synthetic: bool  # whether any of the data are made up


def gather(name: str, method: ModuleType, file: object, given: Options) -> Inputs:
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
    paths = {key: user_path(value) for key, value in sources.items() if isinstance(value, str | Path)}
    made_up = [path.name for path in paths.values() if path.name.startswith("synthetic")]
    if made_up and not is_example:
        synthetic = True
        source = f"{_SYNTHETIC}: {made_up[0]} is made up, and no basis for advice."
    places = {key: str(paths.get(key, f"the frame given as {key}")) for key in sources}
    tables = {}
    for key, table in sources.items():
        tables[key] = _table(paths.get(key, table), method.COLUMNS[key], places[key])
    place = f"the {name} example" if is_example else ", ".join(places.values())
    return Inputs(tables, defaults | chosen, paths, place, source, is_example, synthetic)


def _table(source: Any, columns: tuple[Column, ...], place: str) -> pd.DataFrame:
    # Database extracts have many more columns than an analysis needs.
    if isinstance(source, Path):
        table = read_table(source, columns, others="ignore")
    else:
        table = check_frame(source, columns, place, others="ignore")
    if table.empty:
        raise InputError(f"{place}: the table has no rows")
    if columns[: len(WHEN)] == WHEN:
        if "date" in table:
            table = table.assign(year=fishing_year_of(table["date"]), month=table["date"].dt.month)
            table = table.drop(columns="date").astype({"year": int, "month": int})
        elif "year" not in table or "month" not in table:
            raise InputError(f"{place}: expected a column date, or both year (the fishing year) and month")
    return table.reset_index(drop=True)
