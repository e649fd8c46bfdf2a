"""`tacc`: apply a rule to real CPUE, with the code that the simulations use."""

import logging
from collections.abc import Mapping, Sequence
from functools import partial
from math import nan
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field, field_validator

from cra_mpe.errors import InputError, at
from cra_mpe.files.atomic import files_together
from cra_mpe.files.paths import user_path
from cra_mpe.files.provenance import FORMAT, check_format
from cra_mpe.files.tables.remarks import as_sentence, gathering_remarks
from cra_mpe.files.toml import read_toml, validate
from cra_mpe.operation.actual import actual_taccs
from cra_mpe.operation.by_region import Shares, expected_index
from cra_mpe.operation.history import History, Yearly, checked, line_up
from cra_mpe.operation.observed import NOUNS, UNITS
from cra_mpe.operation.reasons import first_decision_note, reasons, result, was_made, what_it_sees, why_not_made
from cra_mpe.operation.series import write_series
from cra_mpe.operation.slips import actual_slips, biomass_slips, cpue_slips, current_slips, jump_slips
from cra_mpe.study.rule_blocks import read_block
from cra_mpe.study.rule_slots import by_name
from harvest_rules.decision import Decision, Rule
from harvest_rules.description import INDEX_NAMES, has_limits
from harvest_rules.grids import RuleSet
from harvest_rules.parameter import HIGHEST_TACC, RuleRow
from harvest_rules.rules import as_it_acts, indices_read
from harvest_rules.timing import timing_of
from harvest_rules.words import counted
from operating_model.record import Record, Share
from operating_model.regions.checks import SHARE_SLACK
from operating_model.regions.settings import Name


class Simulated(Record):
    """A rule file's account of how the rule was tested. `cpue` and `biomass` are the lowest and highest that it met.

    regions: their shares of the TACC, by which the rule's CPUE was weighted.
    """

    limit_first_decision: bool | None = None
    cpue: tuple[float, float] | None = None
    biomass: tuple[float, float] | None = None
    regions: dict[Name, Share] = Field(default_factory=dict)

    @field_validator("regions")
    @classmethod
    def _sum_to_one(cls, shares: dict[str, float]) -> dict[str, float]:
        total = sum(shares.values())
        if shares and abs(total - 1) > SHARE_SLACK:
            raise ValueError(f"the shares sum to {total:g}; they must sum to 1")
        return {name: share / total for name, share in shares.items()}


class _Account(Record):
    simulated: Simulated = Simulated()


def tacc(
    rule: str | Path | Mapping[str, Any],
    *,
    cpue: Yearly | None = None,
    current: float,
    changed_last_year: bool = False,
    first_decision: bool = False,
    earlier_cpue: Sequence[float] = (),
    biomass: Yearly | None = None,
    earlier_biomass: Sequence[float] = (),
    since_decision: int | None = None,
    year: int | None = None,
    actual: Yearly | None = None,
    out: str | Path | None = None,
) -> pd.DataFrame:
    """Next year's TACC and the reasons for it, a row a year.

    rule: a TOML file or a mapping with one rule's keys; a mapping may hold your own `function`.
    cpue: offset-year CPUE in kg/potlift: one value, those of consecutive years, or a table of `year` and `cpue`.
        A year with none (NaN, or blank or absent in a table) holds the TACC. A table with a `region` column is
        combined by the shares in the rule's `simulated.regions`.
    current: the TACC in force at the first decision, in tonnes. Each later one starts from the one before.
    changed_last_year: `current` was itself a change, which a latent year needs to know.
    first_decision: apply no limits on change to the first decision, as the simulations do by default.
    earlier_cpue: the years before `cpue`, oldest first, for a lag, an average or a function that looks back.
    biomass, earlier_biomass: estimates in tonnes, in the same forms, for a rule that reads them.
    since_decision: for a rule with an `interval`, the years from its last decision to the first row.
        By default that row is a decision year.
    year: the fishing year whose TACC the first row sets. A table's rows before then are earlier years.
    actual: the TACCs really set, for the column `actual_tacc`: one a decision, or a table of fishing `year` and
        `tacc`. By default, those in any `tacc` or `next_tacc` column of the index's table. They change no decision.
    out: write tacc.csv and tacc.png in this folder.

    Figures that look like slips are used, but logged as warnings and listed in `attrs["warnings"]`.
    """
    keys, chosen, simulated = _read_rule(rule)
    with gathering_remarks() as of_tables:
        given = {"cpue": (cpue, earlier_cpue), "biomass": (biomass, earlier_biomass)}
        history = _history(keys, given, year, simulated.regions)
    for index in history.values if simulated.regions else ():
        logging.getLogger("cra_mpe").info(expected_index(simulated.regions, index))
    if "year" in chosen.asks_for and not history.dated:
        raise InputError(f"the rule {keys['type']} asks for the year; give year, or a table with years")
    current = checked("current", current, HIGHEST_TACC, "tonnes")
    read = [source for index, source in (("cpue", cpue), ("biomass", biomass)) if index in history.values]
    interval, lag, averaged = timing_of(keys)
    start = _place_in_cycle(since_decision, first_decision)
    warnings = [*history.warnings, *_slips(history, simulated), *current_slips(current)]
    warnings += _short_of_years(keys, history, start)
    if since_decision is not None and interval == 1:
        warnings.append("This rule decides every year, so --since-decision changes nothing.")
    if first_decision and simulated.limit_first_decision and has_limits(keys):
        warnings.append(
            "This rule was simulated with its limits on the first decision too; leave out --first-decision."
        )
    with gathering_remarks() as of_actual:
        really_set = actual_taccs(actual, read, history, current, warnings)
    warnings += actual_slips(really_set or (), current)
    warnings += map(as_sentence, dict.fromkeys(of_tables + of_actual))

    changed = changed_last_year
    rows = []
    for k, place in enumerate(range(history.first, len(history.years))):
        free = first_decision and k == 0
        decide = partial(_decide, keys, chosen, history, place, current, changed, start + k)
        decision = decide(limited=not free)
        if was_made(decision):
            words = what_it_sees(keys, history, place) + reasons(keys, current, decision, changed=changed, free=free)
            warnings += jump_slips(INDEX_NAMES[chosen.reads], decision.seen, current, decision.output)
            if not (k or free or start) and has_limits(keys):
                words.append(first_decision_note(keys, decision, decide(limited=False), simulated.limit_first_decision))
        else:
            words = why_not_made(keys, history, place, (start + k) % interval)
        if interval > 1 and since_decision is None and not (k or free):
            words.insert(
                0, f"The rule decides every {interval} years. This is taken as one of them (--since-decision)."
            )
        row: dict[str, Any] = {}
        if history.dated:
            row |= {"offset_year": history.years[place], "fishing_year": history.years[place] + 1}
        row["cpue"] = history.values["cpue"][place] if "cpue" in history.values else nan
        row |= {"current": current, "rule_output": decision.output, "limit": decision.limit, "tacc": decision.tacc}
        row["reasons"] = [*filter(None, words), result(current, decision)]
        if "biomass" in history.values:
            row["biomass"] = history.values["biomass"][place]
        if lag or averaged > 1:
            row["seen"] = decision.seen
        rows.append(row)
        changed = decision.tacc != current
        current = decision.tacc
    for warning in warnings:
        logging.getLogger("cra_mpe").warning(warning)
    decisions = pd.DataFrame(rows)
    if really_set is not None:
        decisions["actual_tacc"] = really_set
    decisions.attrs["warnings"] = warnings
    if out is not None:
        with files_together(user_path(out)) as draft:
            write_series(decisions, str(keys.get("name") or f"TACCs under the {keys['type']} rule"), draft)
    return decisions


def _history(
    keys: RuleRow, given: Mapping[str, tuple[Yearly | None, Sequence[float]]], year: int | None, shares: Shares
) -> History:
    """The indices that the rule reads, with a warning of any other."""
    read = {}
    unused = []
    for index, (values, earlier) in given.items():
        if index not in indices_read(keys):
            if values is not None or np.size(earlier):
                unused.append(f"A {keys['type']} rule reads no {NOUNS[index]}, so that given is not used.")
        elif values is None:
            raise InputError(f"the rule {keys['type']} needs the {NOUNS[index]}; give --{index}, in {UNITS[index]}")
        else:
            read[index] = (values, earlier)
    history = line_up(read, year, shares)
    history.warnings.extend(unused)
    return history


def _place_in_cycle(since_decision: int | None, first_decision: bool) -> int:
    if since_decision is None:
        return 0
    if isinstance(since_decision, bool) or not isinstance(since_decision, Integral) or since_decision < 0:
        raise InputError(f"--since-decision is {since_decision}; expected whole years, 0 or more")
    if since_decision and first_decision:
        raise InputError("a first decision has none before it; leave out --since-decision or --first-decision")
    return int(since_decision)


def _slips(history: History, simulated: Simulated) -> list[str]:
    years = history.years if history.dated else ()
    return [
        *cpue_slips(history.values.get("cpue", ()), years, simulated.cpue or ()),
        *biomass_slips(history.values.get("biomass", ()), years, simulated.biomass or ()),
    ]


def _short_of_years(keys: RuleRow, history: History, start: int) -> list[str]:
    """Warn where a lag or an average reaches back past the years given, and refuse if that leaves no decision."""
    interval, lag, averaged = timing_of(keys)
    due = range(history.first + -start % interval, len(history.years), interval)
    said = []
    for index, given_from in history.starts.items():
        lacking = given_from - (due[0] - lag - averaged + 1) if due else 0
        if lacking <= 0:
            continue
        needs = f"needs {counted(lacking, 'more earlier year')} of {INDEX_NAMES[index]}"
        advice = f"Give --earlier-{index} (NA for a year with none), or start later in a table with --year"
        if due[-1] - lag < given_from:
            raise InputError(f"the rule {needs}. {advice}")
        outcome = "holds the TACC" if due[0] - lag < given_from else "averages fewer years"
        said.append(f"The rule {needs}, so at first it {outcome}. {advice}.")
    return said


def _decide(
    keys: RuleRow, rule: Rule, history: History, place: int, current: float, changed: bool, since: int, *, limited: bool
) -> Decision:
    try:
        decision = rule.decide(
            history.up_to("cpue", place),
            current,
            changed_last_year=changed,
            limits_apply=limited,
            since_first=since,
            year=history.years[place] + 1,
            biomass=history.up_to("biomass", place),
        )
    except (ArithmeticError, IndexError, TypeError, ValueError) as error:
        hint = "; if it looks back, give earlier_cpue" if isinstance(error, IndexError) else ""
        where = f"{INDEX_NAMES[rule.reads]} {rule.sees(history.up_to(rule.reads, place)):g}"
        raise InputError(f"the rule {keys['type']} failed at {where} ({error}){hint}") from error
    if not 0 <= decision.output <= HIGHEST_TACC:
        raise InputError(f"the rule {keys['type']} returned {decision.output:g}; a TACC must be a number, 0 or more")
    return decision


def _read_rule(source: str | Path | Mapping[str, Any]) -> tuple[RuleRow, Rule, Simulated]:
    keys, place = (dict(source), "the rule") if isinstance(source, Mapping) else (read_toml(source), str(source))
    check_format(keys.pop("format", FORMAT), Path(place))
    if "rules" in keys or "file" in keys:
        raise InputError(f"{place}: expected one rule's keys at the top, as in the files under a report's rules folder")
    account = validate(_Account, {"simulated": keys.pop("simulated", {})}, place)
    with at(place):
        keys = by_name(keys)
    rules = RuleSet((read_block(keys, Path(), place),))
    if rules.size > 1:
        raise InputError(f"{place}: its lists make {rules.size:,} rules; expected one value for each key")
    row = rules.rows(np.array([1]))
    user = rules.user_function(1)
    acting = as_it_acts(row.to_dict("records")[0], user.parameters if user else None)
    return acting, Rule(row, user), account.simulated
