"""Rules listed one a row, under our names or MSLM's par1 to par10."""

from pathlib import Path

import numpy as np
import pandas as pd

from cra_mpe.errors import InputError
from cra_mpe.files.tables import Column, check_frame, read_table
from cra_mpe.files.tables.column import Kind
from cra_mpe.study.rule_slots import MSLM_TYPES, UNKNOWN_PAR10
from harvest_rules.forms import TYPES
from harvest_rules.rules import PARAMETERS, check_table, types_with

_KINDS: dict[str, Kind] = {"share": "share", "flag": "flag"}
_TYPE_SPELLINGS = {name: name for name in TYPES} | {str(code): name for code, name in MSLM_TYPES.items()}
_SLOTS = {f"par{each.mslm}": _KINDS.get(each.unit, "number") for each in PARAMETERS.values() if each.mslm}
_REFUSALS = {name: {"2": f"cannot be run: par10 = 2 {UNKNOWN_PAR10}"} for name in ("par10", "latent_year")}
_COLUMNS = (
    Column("rule", "text", required=False, blanks=True),
    Column("name", "text", required=False, blanks=True),
    Column("type", "choice", required=False, aliases=("par1",), choices=_TYPE_SPELLINGS),
    *(
        Column(
            each.name,
            _KINDS.get(each.unit, "number"),
            required=False,
            blanks=True,
            maximum=each.upper if each.unit == "share" else None,
            unit="" if each.unit in _KINDS else each.unit,
            refusals=_REFUSALS.get(each.name, {}),
        )
        for each in PARAMETERS.values()
    ),
    *(
        Column(name, kind, required=False, blanks=True, refusals=_REFUSALS.get(name, {}))
        for name, kind in _SLOTS.items()
    ),
)


def read_rules(source: Path | pd.DataFrame, shared: dict[str, object], place: str) -> pd.DataFrame:
    """A checked frame of built-in rules. `shared` gives a value to all rows, for columns that the table lacks."""
    if isinstance(source, pd.DataFrame):
        table = check_frame(source, _COLUMNS, place)
    elif source.suffix.lower() == ".ctl":
        from cra_mpe.stock.mslm.mpe_control import read_mpe_control

        table = check_frame(read_mpe_control(source).rules, _COLUMNS, source)
        place = str(source)
    else:
        table = read_table(source, _COLUMNS)
        place = str(source)
    if table.empty:
        raise InputError(f"{place}: there are no rules in this table")
    if both := [name for name in shared if name in table]:
        raise InputError(f"{place}: {both[0]} is given both here and in the study; keep one")
    table = table.assign(**shared)
    if "rule" in table:  # the study numbers its rules itself, so any other labels are names
        labels = table.pop("rule")
        if "name" not in table and list(labels) != [str(k + 1) for k in range(len(labels))]:
            table["name"] = labels
    if "type" not in table:
        table["type"] = _only_type(table, place)
    rules = _by_name(table, place)
    try:
        check_table(rules)
    except ValueError as error:
        raise InputError(f"{place}, {error}") from None
    return rules


def _only_type(table: pd.DataFrame, place: str) -> str:
    fitting = [name for name, kind in TYPES.items() if set(kind.names) <= set(table.columns)]
    if len(fitting) != 1:
        raise InputError(f"{place}: the columns do not show the rules' type; add a type column ({', '.join(TYPES)})")
    return fitting[0]


def _by_name(table: pd.DataFrame, place: str) -> pd.DataFrame:
    """Slots become names, and a 0 under a parameter of another type becomes a blank."""
    rules = table[[name for name in ("type", "name") if name in table]].copy()
    for name, parameter in PARAMETERS.items():
        used = table["type"].isin(types_with(name))
        slot = f"par{parameter.mslm}"
        if name in table and slot in table and used.any():
            raise InputError(f"{place}: columns {name} and {slot} give the same parameter; keep one")
        if name in table:
            values = table[name].astype(float)
            rules[name] = values.where(used | (values != 0))
        elif slot in table:
            rules[name] = table[slot].astype(float).where(used, np.nan)
    return rules.dropna(axis="columns", how="all")
