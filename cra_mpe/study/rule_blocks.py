"""The `[[rules]]` blocks of a study."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal, InvalidOperation
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cra_mpe.errors import InputError, at, suggestion
from cra_mpe.files.paths import written_path
from harvest_rules.forms import TYPES
from harvest_rules.grids import Grid, RuleSet, RuleTable
from harvest_rules.parameter import RELEASED_TYPES
from harvest_rules.rules import LIMITS, PARAMETERS, check_names, check_values, shadowed
from harvest_rules.user.function import SUPPLIED, UserFunction
from operating_model.indicators import summary_columns
from operating_model.run_settings import RunSettings

MOST_RULES = 5_000_000


def read_blocks(blocks: Sequence[Mapping[str, Any]], base: Path, place: object) -> RuleSet:
    """Check every block, without expanding any grid. Files are relative to `base`."""
    read = [read_block(block, base, f"{place}, rules block {k}") for k, block in enumerate(blocks, 1)]
    types: set[str] = set()
    for block in read:
        if not block.user:
            types |= {block.kind} if isinstance(block, Grid) else set(block.frame["type"])
    rules = RuleSet(tuple(_named_apart(block, types) if isinstance(block, Grid) else block for block in read))
    if rules.size > MOST_RULES:
        raise InputError(f"{place}: {rules.size:,} rules are past the limit of {MOST_RULES:,}; use coarser steps")
    return rules


def _named_apart(grid: Grid, types: Collection[str]) -> Grid:
    """A function with the name of one of these types gets another."""
    if not (grid.user and grid.kind in types):
        return grid
    name = f"own_{grid.kind}"
    return replace(grid, kind=name, user=replace(grid.user, name=name))


def read_block(block: Mapping[str, Any], base: Path, place: str) -> Grid | RuleTable:
    """One grid or table."""
    given = dict(block)
    kind, name, file, function = (given.pop(key, None) for key in ("type", "name", "file", "function"))
    kind = kind.strip().lower() if isinstance(kind, str) else kind
    with at(place):
        if isinstance(function, str):
            raise ValueError("a rule of your own is passed from Python, as a function; see docs/own-rules.md")
        user = UserFunction.of(function) if function is not None else None
        known = (*user.parameters, *LIMITS) if user else tuple(PARAMETERS)
        for key in given:
            if key not in known:
                raise ValueError(f"unknown key '{key}'; {suggestion(key, (*known, 'type', 'name', 'file'))}")
        if name is not None and not isinstance(name, str):
            raise ValueError(f"name is {name!r}; expected text in quotes")
        axes = {key: _axis(key, value, shadowed(user)) for key, value in given.items()}
        if user:
            if kind is not None or file is not None:
                raise ValueError("a block with a function takes no type or file")
            return _user_grid(user, axes, name)
        if (kind is not None or file is None) and not (isinstance(kind, str) and kind in TYPES):
            problem = "there is no type or file" if kind is None else f"type is {kind!r}"
            raise ValueError(f"{problem}; {suggestion(str(kind or ''), TYPES)}")
        check_values(axes)
        if file is None:
            check_names(str(kind), axes)
            return Grid(str(kind), axes, name)
        return _table(file, {"type": kind, "name": name}, axes, base, place)


def _user_grid(user: UserFunction, axes: dict[str, tuple[float, ...]], name: str | None) -> Grid:
    axes = axes | {key: _axis(key, value, shadowed(user)) for key, value in user.defaults if key not in axes}
    if lacking := [key for key in user.parameters if key not in axes and key not in SUPPLIED]:
        raise ValueError(f"{user.name} needs {', '.join(lacking)}")
    if taken := [key for key in user.parameters if key in summary_columns(RunSettings().beside(user.parameters))]:
        raise ValueError(f"{user.name}: '{taken[0]}' is an indicator; call the parameter something else")
    check_values({key: values for key, values in axes.items() if key not in shadowed(user)})
    # One named as a later type keeps its name, as its earlier results have it, unless the study has that type too.
    return _named_apart(Grid(user.name, axes, name, user), RELEASED_TYPES)


def _table(
    file: object, labels: dict[str, Any], axes: dict[str, tuple[float, ...]], base: Path, place: str
) -> RuleTable:
    from cra_mpe.study.rule_tables import read_rules

    if not isinstance(file, str | Path | pd.DataFrame):
        raise ValueError(f"file is {file!r}; expected a path in quotes")
    if several := [key for key, values in axes.items() if len(values) > 1]:
        raise ValueError(f"{several[0]} must be a single value beside a file, since it holds for every row")
    shared = {key: value for key, value in labels.items() if value} | {key: values[0] for key, values in axes.items()}
    source = file if isinstance(file, pd.DataFrame) else written_path(str(file), base)
    return RuleTable(read_rules(source, shared, place))


def _axis(key: str, value: Any, own: Collection[str]) -> tuple[float, ...]:
    """A number, a list, or `{ from, to, step }`. `own` are names that a user's function keeps for itself."""
    unit = PARAMETERS[key].unit if key in PARAMETERS and key not in own else None
    if isinstance(value, Mapping):
        return _steps(key, value, unit)
    several = isinstance(value, list | tuple | range | np.ndarray | pd.Series)
    if several and len(value) > MOST_RULES:
        raise ValueError(f"{key} has {len(value):,} values, past the limit of {MOST_RULES:,} rules")
    values = tuple(float(_decimal(key, each, unit)) for each in (value if several else [value]))
    if not values:
        raise ValueError(f"{key} is an empty list")
    if len(set(values)) < len(values):
        raise ValueError(f"{key} lists {pd.Series(values).mode()[0]:g} more than once")
    return values


def _decimal(key: str, value: Any, unit: str | None) -> Decimal:
    """A number as it was typed, so that steps of 0.1 land on 1.7 and not beside it."""
    number = None
    if isinstance(value, bool | np.bool_):
        number = Decimal(int(value)) if unit in ("flag", None) else None
    elif isinstance(value, Real):
        number = Decimal(str(value))
    elif isinstance(value, str) and unit == "share" and value.strip().endswith("%"):
        with suppress(InvalidOperation):
            number = Decimal(value.strip()[:-1]) / 100
    if number is None or not number.is_finite():
        raise ValueError(f"{key} is {value!r}; expected a number, a list of numbers or {{ from, to, step }}")
    return number


def _steps(key: str, given: Mapping[str, Any], unit: str | None) -> tuple[float, ...]:
    parts = ("from", "to", "step")
    for part in given:
        if part not in parts:
            raise ValueError(f"unknown key '{key}.{part}'; {suggestion(part, parts)}")
    if lacking := [part for part in parts if part not in given]:
        raise ValueError(f"{key} needs '{lacking[0]}'")
    start, stop, step = (_decimal(key, given[part], unit) for part in parts)
    if step <= 0 or stop < start:
        raise ValueError(f"{key} goes from {start} to {stop} by {step}; expected a positive step, and from up to to")
    count = (stop - start) / step
    if count >= MOST_RULES:
        raise ValueError(f"{key} has {count + 1:,.0f} values, past the limit of {MOST_RULES:,} rules")
    if count != int(count):
        raise ValueError(f"{key}: steps of {step} from {start} miss {stop}; the nearest is {start + int(count) * step}")
    # Whole numbers over a power of ten give the float nearest to each decimal.
    scale = 10 ** max(0, *(-int(number.as_tuple().exponent) for number in (start, step)))
    first = int(start * scale)
    stride = int(step * scale)
    return tuple((first + k * stride) / scale for k in range(int(count) + 1))
