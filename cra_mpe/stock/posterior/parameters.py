"""The columns that one population's posterior has, found among a file's own headings."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from cra_mpe.errors import InputError, suggestion
from cra_mpe.files.tables import Cells, Column, check_cells, name_key
from operating_model.parameters import Parameter, deviation_name, model_parameters
from operating_model.settings import StockSettings
from stock_assessment.fit.settings import FIT_PARAMETERS, MOST_DRIFT, series_parameters

ELEMENT = re.compile(r"(.+?)(?:\[(\d+)\]|\.(\d+)\.?)")  # dev[1], dev.1, and R's dev.1.
_LOGARITHM = re.compile(r"\s*(?:log|ln)\s*\(\s*(.+?)\s*\)\s*", re.IGNORECASE)


def unlogged(theirs: str) -> str:
    """`R0`, of `log(R0)` or `R0`."""
    found = _LOGARITHM.fullmatch(theirs)
    return found[1] if found else theirs


def _read_by_model(settings: StockSettings) -> list[Parameter]:
    """`model_parameters`, and a drift in q if `[parameters]` has one."""
    drifts = "q_drift" in getattr(settings, "parameters", {})
    return model_parameters(settings) + [Parameter("q_drift", -MOST_DRIFT, MOST_DRIFT)] * drifts


def fallbacks(settings: StockSettings) -> dict[str, float]:
    """The values of the parameters that a posterior may leave out."""
    given = getattr(settings, "parameters", {})
    values = {}
    for parameter in _read_by_model(settings):
        entry = given.get("dev" if parameter.name.startswith("dev_") else parameter.name)
        if entry is not None and entry.fixed:
            values[parameter.name] = entry.value
        elif parameter.default is not None and entry is None:
            values[parameter.name] = parameter.default
    return values


def posterior_columns(settings: StockSettings) -> dict[str, Column]:
    """All that a posterior must or may have."""
    optional = fallbacks(settings)
    columns = [
        Column(each.name, required=each.name not in optional, minimum=each.lower, maximum=each.upper)
        for each in _read_by_model(settings)
    ]
    columns += [Column(name, required=False, minimum=-10, maximum=10) for name in _late_deviations(settings)]
    columns += [Column(name, required=False) for name in FIT_PARAMETERS if name != "dev"]
    others = [name for name in series_parameters(getattr(settings, "parameters", {})) if name != "q_drift"]
    columns += [Column(name, required=False) for name in others]
    return {column.name: column for column in columns}


def _late_deviations(settings: StockSettings) -> list[str]:
    return [deviation_name(year) for year in range(settings.recruitment.estimated[1] + 1, settings.years.last + 1)]


def with_fallbacks(draws: pd.DataFrame, settings: StockSettings) -> pd.DataFrame:
    """The draws with fixed values in their gaps, in the order of `posterior_columns`."""
    values = fallbacks(settings) | dict(draws.items())
    return pd.DataFrame(
        {name: values[name] for name in posterior_columns(settings) if name in values}, index=draws.index, dtype=float
    )


def checked_draws(
    cells: Cells, settings: StockSettings, mapping: dict[str, str], columns: Mapping[str, Column]
) -> pd.DataFrame:
    """Those of `columns` that a file holds. `mapping` is `posterior.columns`."""
    betas = {name.replace("gdiff", "gbeta"): name for name in columns if name.startswith("gdiff")}
    logged = _logged(cells, mapping)
    cells = replace(cells, header=_our_names(cells, settings, mapping | logged, [*columns, *betas]))
    logarithms = [name for name in (*columns, *betas) if (name if name in mapping else stem_of(name)) in logged]
    present = set(map(name_key, cells.header))
    betas = {
        beta: ratio for beta, ratio in betas.items() if name_key(beta) in present and name_key(ratio) not in present
    }
    wanted = [column for name, column in columns.items() if name not in betas.values()]
    wanted += [Column(beta, minimum=0) for beta in betas]
    as_given = [Column(each.name, required=each.required) if each.name in logarithms else each for each in wanted]
    draws = check_cells(cells, as_given, others="ignore")
    if draws.index.empty:
        raise InputError(f"{cells.place}: there are no draws")
    for column in wanted:
        if column.name in logarithms and column.name in draws:
            draws[column.name] = _logarithm(draws[column.name], column, cells.place)
    for beta, ratio in betas.items():
        alpha = ratio.replace("gdiff", "galpha")
        if alpha not in draws and alpha not in fallbacks(settings):
            raise InputError(f"{cells.place}: {beta} needs {alpha} beside it; or give {ratio}, their ratio")
        values = draws.pop(beta) / (draws[alpha] if alpha in draws else fallbacks(settings)[alpha])
        if values.max() > (most := columns[ratio].maximum):
            raise InputError(
                f"{cells.place}, row {values.idxmax()}: {beta} is {values.max():g} times {alpha}; "
                f"expected at most {most:g}"
            )
        draws = pd.concat([draws, values.rename(ratio)], axis=1)
    late = _late_deviations(settings)
    held = [name for name in late if name in draws]
    if held != late[: len(held)]:
        gap = next(name for name in late if name not in held)
        raise InputError(f"{cells.place}: has {held[-1]} but not {gap}")
    return draws


def stem_of(name: str) -> str | None:
    """`dev`, of `dev_1990`."""
    stem, _, number = name.rpartition("_")
    return stem if number.isdigit() else None


def _logged(cells: Cells, mapping: Mapping[str, str]) -> dict[str, str]:
    """The column to take the logarithm of, for each mapping to `log(NAME)` that is not itself a heading."""
    found = {name: _LOGARITHM.fullmatch(theirs) for name, theirs in mapping.items() if theirs not in cells.header}
    named = set(map(name_key, cells.header))
    return {
        name: match[1]
        for name, match in found.items()
        if match and (name_key(match[1]) in named or name_key(match[0]) not in named)
    }


def _logarithm(values: pd.Series, column: Column, place: object) -> pd.Series:
    """Natural logarithms, held to the parameter's range."""
    if values.min() <= 0:
        raise InputError(
            f"{place}, row {values.idxmin()}: {values.min():g} has no logarithm, which posterior.columns takes "
            f"for {column.name}; if the column is a logarithm already, leave out log( )"
        )
    logs = values.transform("log")
    if len(outside := logs[~logs.between(column.minimum, column.maximum)]):
        raise InputError(
            f"{place}, row {outside.index[0]}: {column.name} is {outside.iloc[0]:g} once its logarithm is taken; "
            f"expected from {column.minimum:g} to {column.maximum:g}"
        )
    return logs


def _our_names(cells: Cells, settings: StockSettings, mapping: dict[str, str], ours: list[str]) -> list[str]:
    """The header with mapped columns and the elements of vectors renamed."""
    header = list(cells.header)
    vectors: dict[str, dict[int, int]] = {}
    for position, heading in enumerate(header):
        if found := ELEMENT.fullmatch(heading):
            vectors.setdefault(name_key(found[1]), {})[position] = int(found[2] or found[3])
    stems = {stem for name in ours if (stem := stem_of(name))}
    renamed: dict[int, str] = {}
    for stem in sorted(stems - set(ours)):
        theirs = name_key(mapping.get(stem, stem))
        elements = vectors.get(theirs) or {
            position: int(found[1])
            for position, heading in enumerate(header)
            if (found := re.fullmatch(rf"{re.escape(theirs)}(\d+)", name_key(heading)))
        }
        if stem in mapping and not elements:
            raise InputError(
                f"{cells.place}: no columns like {mapping[stem]}[1], which posterior.columns gives for {stem}"
            )
        if elements:
            shift = _shift(stem, sorted(elements.values()), settings, cells.place)
            renamed |= {position: f"{stem}_{index + shift}" for position, index in elements.items()}
    for name, theirs in mapping.items():
        if name in stems - set(ours):
            continue
        if name not in ours:
            raise InputError(
                f"posterior.columns: '{name}' is not a parameter of this stock; {suggestion(name, [*ours, *stems])}"
            )
        positions = [at for at, heading in enumerate(header) if heading == theirs]
        positions = positions or [at for at, heading in enumerate(header) if name_key(heading) == name_key(theirs)]
        if len(positions) != 1:
            raise InputError(
                f"{cells.place}: {len(positions) or 'no'} columns are called '{theirs}', "
                f"which posterior.columns gives for {name}"
            )
        if renamed.get(positions[0]) in mapping:
            raise InputError(f"posterior.columns: '{theirs}' is given for both {renamed[positions[0]]} and {name}")
        renamed = {at: new for at, new in renamed.items() if new != name} | {positions[0]: name}
    # A mapped column takes the place of one that happens to have our name.
    taken = {name_key(name) for name in renamed.values()}
    return [renamed.get(at, "" if name_key(heading) in taken else heading) for at, heading in enumerate(header)]


def _shift(stem: str, indices: list[int], settings: StockSettings, place: str) -> int:
    """What to add to a vector's indices to get our numbers: years for `dev`, and otherwise from 1."""
    if stem != "dev":
        return int(indices[0] == 0)
    if indices[0] >= 1800:
        return 0
    first, last = settings.recruitment.estimated
    lengths = {last - first + 1}
    if first == settings.years.first:  # otherwise a longer vector might as well start earlier as end later
        lengths.add(max(last, settings.years.last) - first + 1)
    if indices[0] > 1 or len(indices) not in lengths or (np.diff(indices) != 1).any():
        raise InputError(
            f"{place}: {len(indices)} deviations numbered {indices[0]} to {indices[-1]} do not fit "
            f"recruitment.estimated, the {last - first + 1} years {first}-{last}; name them by year, as dev_{first}"
        )
    return first - indices[0]
