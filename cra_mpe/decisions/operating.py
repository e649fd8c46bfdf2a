"""`tacc`: apply a rule to real CPUE, with the code that the simulations use."""

from collections.abc import Mapping, Sequence
from math import isfinite
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cra_mpe.decisions.observed import Observed, read_observed
from cra_mpe.decisions.reasons import reasons
from cra_mpe.errors import InputError
from cra_mpe.files.provenance import FORMAT, check_format
from cra_mpe.files.toml import read_toml
from cra_mpe.study.rule_blocks import read_block
from harvest_rules.decision import Rule
from harvest_rules.forms import HIGHEST_TACC
from harvest_rules.grids import RuleSet
from operating_model.model import CPUE_MEMORY

_HIGHEST_CPUE = 100


def tacc(
    rule: str | Path | Mapping[str, Any],
    *,
    cpue: float | Sequence[float] | Observed,
    current: float,
    changed_last_year: bool = False,
    first_decision: bool = False,
    earlier_cpue: Sequence[float] = (),
) -> pd.DataFrame:
    """Next year's TACC and the reasons for it, a row a decision.

    rule: a TOML file or a mapping with one rule's keys; a mapping may hold your own `function`.
    cpue: offset-year CPUE in kg/potlift: one value, those of consecutive years, or a table of `year` and `cpue`.
    current: the TACC in force at the first decision, in tonnes. Each later one starts from the one before.
    changed_last_year: `current` was itself a change, which a latent year needs to know.
    first_decision: apply no limits to the first decision, as the simulations do by default.
    earlier_cpue: the years before `cpue`, oldest first, for a function that looks back.
    """
    keys, chosen = _read_rule(rule)
    years = None
    if isinstance(cpue, str | Path | pd.DataFrame | pd.Series | Mapping):
        table = read_observed(cpue, unbroken=True)
        years, cpue = table["year"].to_numpy(), table["cpue"].tolist()
    given = list(cpue) if isinstance(cpue, Sequence | np.ndarray) else [cpue]
    if not given:
        raise InputError("cpue is empty; expected at least one value")
    seen = [_number("cpue", value, _HIGHEST_CPUE, "kg/potlift") for value in (*earlier_cpue, *given)]
    current, changed = _number("current", current, HIGHEST_TACC, "tonnes"), changed_last_year
    rows: list[tuple[Any, ...]] = []
    for k in range(len(earlier_cpue), len(seen)):
        recent, free = seen[: k + 1][-CPUE_MEMORY:], first_decision and not rows
        try:
            decision = chosen.decide(recent, current, changed_last_year=changed, limits_apply=not free)
        except (ArithmeticError, IndexError, TypeError) as error:
            hint = "; if it looks back, give earlier_cpue" if isinstance(error, IndexError) else ""
            raise InputError(f"the rule {keys['type']} failed at CPUE {seen[k]:g} ({error}){hint}") from error
        if not 0 <= decision.output <= HIGHEST_TACC:
            raise InputError(
                f"the rule {keys['type']} returned {decision.output:g}; a TACC must be a number, 0 or more"
            )
        words = reasons(keys, seen[k], current, decision, changed=changed, free=free)
        rows.append((seen[k], current, decision.output, decision.limit, decision.tacc, words))
        current, changed = decision.tacc, decision.tacc != current
    decisions = pd.DataFrame(rows, columns=["cpue", "current", "rule_output", "limit", "tacc", "reasons"])
    if years is not None:
        decisions.insert(0, "offset_year", years)
        decisions.insert(1, "fishing_year", years + 1)
    return decisions


def _number(name: str, value: Any, highest: float, unit: str) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not (isfinite(value) and 0 <= float(value) <= highest):
        raise InputError(f"{name} is {value}; expected a number from 0 to {highest:,.0f} {unit}")
    return float(value)


def _read_rule(source: str | Path | Mapping[str, Any]) -> tuple[dict[str, Any], Rule]:
    keys, place = (dict(source), "the rule") if isinstance(source, Mapping) else (read_toml(source), str(source))
    check_format(keys.pop("format", FORMAT), Path(place))
    if "rules" in keys or "file" in keys:
        raise InputError(f"{place}: expected one rule's keys at the top, as in the files under a report's rules folder")
    rules = RuleSet((read_block(keys, Path(), place),))
    if rules.size > 1:
        raise InputError(f"{place}: its lists make {rules.size:,} rules; expected one value for each key")
    row = rules.rows(np.array([1]))
    return row.to_dict("records")[0], Rule(row, rules.user_function(1))
