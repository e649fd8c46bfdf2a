"""Checks on what a study's rules are judged by, made before any long work."""

import logging
from collections.abc import Mapping, Sequence
from itertools import islice, product

from cra_mpe.errors import suggestion
from cra_mpe.study.indicator_names import check_names
from cra_mpe.study.keys import MOST_LISTED, Aims, Objective, ShortlistKeys
from cra_mpe.study.measures import Measure, measures
from cra_mpe.study.rule_names import Names, rule_number
from harvest_rules.grids import Grid, RuleSet
from harvest_rules.rules import LIMITS
from operating_model.indicators import SINCE_FORMAT_2, renamed
from operating_model.run_settings import RunSettings
from operating_model.yearly import SERIES

_MOST_BREF = 30_000  # tonnes: several times the vulnerable biomass of any New Zealand stock
_LIKELY_PERCENT = 5  # a ratio or a fraction this large was probably meant in another unit


def check_aims(
    aims: Aims, run: RunSettings, trials: Sequence[str], parameters: Sequence[str], rules: int, names: Names
) -> None:
    """Refuse aims that name what the study does not have. `rules` is their number."""
    check_names(run, parameters)
    judged = [*(objective.indicator for objective in aims.objectives), *aims.shortlist.frontier, aims.shortlist.best]
    for name, other in renamed(run).items():
        if name in judged:
            raise ValueError(f"{name} is a parameter of a rule's function here; the indicator is called {other}")
    if run.bref is not None and run.bref > _MOST_BREF:
        raise ValueError(f"bref is {run.bref:,g} t; is that kg? Bref is in tonnes")
    if run.bref is not None and run.bref < 1:
        raise ValueError(f"bref is {run.bref:g}; is that a ratio? Bref is in tonnes, 1 or more")
    _warn_of_thresholds(run)
    known = measures(run)
    for number, objective in enumerate(aims.objectives, 1):
        try:
            check_objective(objective, known, trials)
        except ValueError as error:
            raise ValueError(f"objective {number}: {error}") from None
    try:
        _check_shortlist(aims.shortlist, known, trials, parameters)
        _check_listed(aims.shortlist, names, rules)
    except ValueError as error:
        raise ValueError(f"shortlist: {error}") from None


def _warn_of_thresholds(run: RunSettings) -> None:
    """A threshold that no year can cross gives a chance of 0 or 1, which looks like a finding."""
    for each in (own.declared() for own in run.indicators):
        if not isinstance(threshold := each.threshold, float):
            continue
        unit = SERIES[each.series].unit
        least = -1 if each.series == "tacc_change" else 0
        if unit in ("ratio", "fraction") and abs(threshold) >= _LIKELY_PERCENT:
            doubt = f"is a {unit}, not a percentage or tonnes (10% is 0.1)"
        elif threshold < least or each.below == least:
            doubt = f"is never below {least}"
        else:
            continue
        logging.getLogger("cra_mpe").warning(
            "The indicator %s compares %s with %g, but that series %s.", each.name, each.series, threshold, doubt
        )


def check_objective(objective: Objective, known: Mapping[str, Measure], trials: Sequence[str]) -> None:
    """Refuse an objective that cannot be judged."""
    measure = _measure(objective.indicator, known)
    least = objective.at_least
    most = objective.at_most
    if least is None and most is None:
        raise ValueError(f"{measure.name} needs at_most or at_least")
    if least is not None and most is not None and least > most:
        raise ValueError(f"at_least ({least:g}) is above at_most ({most:g})")
    for key, bound in (("at_least", least), ("at_most", most)):
        if bound is not None and measure.signed and bound < -1:
            raise ValueError(f"{key} is {bound:g}, but {measure.name} is never under -1 (a cut of 10% is -0.1)")
        if bound is not None and not measure.signed and bound < 0:
            raise ValueError(f"{key} is {bound:g}; expected 0 or more")
        if bound is not None and measure.share and bound > 1:
            raise ValueError(f"{key} is {bound:g}, but {measure.name} is a share from 0 to 1 (5% is 0.05)")
    for trial in objective.trial:
        _among("trial", trial, trials)


def _among(kind: str, name: str, known: Sequence[str]) -> None:
    if name not in known:
        raise ValueError(f"there is no {kind} '{name}'; {suggestion(name, known)}")


def _measure(name: str, known: Mapping[str, Measure]) -> Measure:
    if name.startswith("p_cpue_above_") and name not in known:
        raise ValueError(f"there is no indicator '{name}'; add its CPUE to the study's cpue_thresholds")
    if name not in known and any(name == each.name for each in SINCE_FORMAT_2):
        raise ValueError(f"the version that made this run had no {name}; repeat the run with --overwrite")
    _among("indicator", name, list(known))
    return known[name]


def _check_shortlist(
    keys: ShortlistKeys, known: Mapping[str, Measure], trials: Sequence[str], parameters: Sequence[str]
) -> None:
    if len(ways := [key for key in ("size", "blocks", "rules") if key in keys.model_fields_set]) > 1:
        raise ValueError(f"{ways[0]} and {ways[1]} are different ways to choose; keep one")
    if "best" in keys.model_fields_set and not keys.blocks:
        raise ValueError("best picks a rule from each block, so it needs blocks")
    for name in (*keys.frontier, keys.best):
        if _measure(name, known).better == "neither":
            raise ValueError(f"{name} is neither better high nor better low, so it cannot rank rules")
    if keys.trial is not None:
        _among("trial", keys.trial, trials)
    for name in keys.blocks:
        _among("rule parameter", name, parameters)
    for key in ("frontier", "blocks", "rules"):
        if len(set(listed := getattr(keys, key))) < len(listed):
            raise ValueError(f"{key} lists a value twice")


def _check_listed(keys: ShortlistKeys, names: Names, count: int) -> None:
    numbers = [rule_number(given, names, count) for given in keys.rules]
    if twice := [number for number in numbers if numbers.count(number) > 1]:
        raise ValueError(f"rules lists rule {twice[0]} twice")
    if keys.baseline is not None:
        try:
            rule_number(keys.baseline, names, count)
        except ValueError as error:
            raise ValueError(f"baseline: {error}") from None


def check_blocks(names: Sequence[str], rules: RuleSet) -> None:
    """Refuse more blocks than a shortlist can hold, without expanding any grid."""
    found: set[tuple[object, ...]] = set()
    absent = {name: 0.0 if name in LIMITS else None for name in names}
    for block in rules.blocks if names else ():
        if isinstance(block, Grid):
            axes = {"type": (block.kind,), "name": (block.name,), **block.axes}
            found |= set(islice(product(*(axes.get(name, (absent[name],)) for name in names)), MOST_LISTED + 1))
        else:
            rows = block.frame.reindex(columns=list(names)).drop_duplicates().astype(object)
            for row in rows.where(rows.notna(), None).itertuples(index=False):
                found.add(tuple(absent[name] if cell is None else cell for name, cell in zip(names, row, strict=True)))
    if len(found) > MOST_LISTED:
        raise ValueError(f"shortlist: {', '.join(names)} make more than {MOST_LISTED} blocks; name fewer parameters")
