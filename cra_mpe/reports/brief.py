"""The opening of a pack and its main tables, as plain text for the page and the Word file alike."""

from collections.abc import Sequence
from itertools import product
from typing import Any, NamedTuple

import pandas as pd

from cra_mpe.choice.standard_errors import ALL_OBJECTIVES
from cra_mpe.reports.pack import Pack
from cra_mpe.reports.region_words import located, ratio_now, regions_now
from cra_mpe.study.measures import Measure, change_words
from harvest_rules.words import counted, fishing_year, listed, tonnes
from operating_model.regions.words import members

_GAINS = {
    "commercial_mean": "Commercial catch (t/year)",
    "recreational_mean": "Recreational catch (t/year)",
    "cpue_mean": "CPUE (kg/potlift)",
}
_NOISE = 2  # standard errors within which a rule and a limit are too close to call


class Cell(NamedTuple):
    """spread: the range of outcomes, such as `120.0 to 150.0`. change: from the baseline. Either may be empty.

    missed: it misses an objective. best: no rule is clearly better. close: noise could put it across a limit.
    """

    text: str
    spread: str = ""
    change: str = ""
    missed: bool = False
    best: bool = False
    close: bool = False


class Row(NamedTuple):
    """`meaning` defines the heading."""

    heading: str
    cells: list[Cell]
    meaning: str = ""


class Comparison(NamedTuple):
    """A table. `columns` head the cells, and `notes` go under it."""

    caption: str
    columns: list[str]
    rows: list[Row]
    notes: list[str]


def chance_words(share: float) -> str:
    """A whole percentage, which says never or always only if that is so."""
    if 0 < share < 0.01:
        return "<1%"
    return ">99%" if 0.99 < share < 1 - 1e-9 else f"{100 * share:.0f}%"


def risk_measure(pack: Pack) -> Measure:
    """The headline risk. A run of format 1 has no worst years."""
    return pack.known.get("p_below_bref_worst_year") or pack.known["p_below_bref"]


def named(pack: Pack, number: int) -> str:
    """A rule inside a sentence."""
    title = pack.title(number)
    return title.lower() if title == f"Rule {number}" else title


def all_named(pack: Pack, numbers: Sequence[int]) -> str:
    """Rules inside a sentence."""
    names = [named(pack, number) for number in numbers]
    if len(names) > 1 and names == [f"rule {number}" for number in numbers]:
        return f"rules {listed(numbers)}"
    return listed(names)


def titles(pack: Pack) -> list[str]:
    """Those of the shortlist, with the baseline marked."""
    return [pack.title(number) + " (baseline)" * (number == pack.baseline) for number in pack.numbers]


def stock_stands(pack: Pack) -> str:
    """Where the stock stands before any rule acts, with Bref, Bmin and CPUE explained."""
    run = pack.run
    models, shares = pack.stocks(pack.trial)
    to_bref, to_bmin = (ratio_now(models, shares, run.settings, "", over) for over in ("Bref", "Bmin"))
    by_region = regions_now(models, shares, run.settings)
    stock = pack.total_phrase()
    words = (
        f"At the start of {fishing_year(pack.last_year + 1)} {stock} was about {to_bref:.2f} times Bref, the level "
        f"that it should stay above, and {to_bmin:.2f} times Bmin, the lowest that it has been."
    )
    model = run.model(pack.trial)
    if by_region:
        ratios = [f"{ratio:.2f} in {located(model, region)}" for region, ratio in by_region.items()]
        words += f" Over each region's own Bref, biomass was {listed(ratios)}."
    if pack.latest_cpue is not None:
        weighted = ", weighting each region by its share of the TACC" * (len(members(model)) > 1)
        words += f" CPUE, the catch for each pot lifted, was {pack.latest_cpue:.2f} kg in {pack.cpue_year}{weighted}."
    return words


def decision(pack: Pack) -> str:
    """What is to be decided, and what it turns on, with the TACC explained."""
    year = fishing_year(pack.last_year + 1 + len(pack.set_taccs(pack.trial)))
    one = len(pack.numbers) == 1
    question = f"whether {pack.title(pack.numbers[0])}" if one else "which rule"
    area = f" of {pack.tested_area()}" if pack.tested_area() else ""
    words = f"The choice is {question} should set the TACC{area}, the yearly limit on commercial catch, from {year}. "
    words += f"It is now {tonnes(pack.current_tacc)}."
    passing = [number for number in pack.numbers if pack.screening["passes"][number]]
    if not pack.limits:
        return f"{words} {_trade_off(pack, pack.numbers)}"
    if not passing:
        verdict = "It does not meet" if one else "No rule here meets"
    elif len(passing) == len(pack.numbers):
        verdict = "It meets" if one else "Each rule here meets"
    elif len(passing) == 1:
        verdict = f"Of the rules here, only {pack.title(passing[0])} meets"
    else:
        verdict = f"Of the {len(pack.numbers)} rules here, {len(passing)} meet"
    examples = "example " * all(limit.example for limit in pack.limits)
    words += f" {verdict} every {examples}objective."
    if 1 < len(passing) < len(pack.numbers):
        return f"{words} {_trade_off(pack, passing)}"
    return f"{words} {_trade_off(pack, pack.numbers)}"


def _trade_off(pack: Pack, numbers: list[int]) -> str:
    catch = pack.known["commercial_mean"]
    risk = risk_measure(pack)

    def shown(measure: Measure, number: int) -> str:
        return measure.show(pack.value(measure.name, number))

    def gives(number: int) -> str:
        if risk.take == "worst_year":
            below = f"a {shown(risk, number)} chance of being below Bref in the worst year"
        else:
            below = f"{shown(risk, number)} of years below Bref"
        return f"{shown(catch, number)} a year, with {below}"

    most = max(numbers, key=lambda number: (round(pack.value(catch.name, number), 2), -pack.value(risk.name, number)))
    safest = min(numbers, key=lambda number: (pack.value(risk.name, number), number != most))
    scope = [f"in {pack.phrase(pack.trial)}"] * (len(pack.run.trials) > 1)
    scope += ["among those"] * (len(numbers) < len(pack.numbers))
    opening = f"{' and '.join(reversed(scope))}, " if scope else ""
    leader = named(pack, most) if scope else pack.title(most)
    opening = opening[:1].upper() + opening[1:] + leader
    if len(numbers) == 1:
        return f"{opening} typically gives {gives(most)}."
    if most == safest:
        return f"{opening} gives the most commercial catch, at no more risk: typically {gives(most)}."
    clear = _lookup(pack.differences, pack.trial, ["rule", "other", "indicator"], "clear")
    doubt = "" if clear.get((*sorted((most, safest)), risk.name), True) else ", but the two risks are too close to call"
    return (
        f"{opening} gives the most commercial catch: typically {gives(most)}. "
        f"{pack.title(safest)} risks least ({shown(risk, safest)}, for {shown(catch, safest)}){doubt}."
    )


def gains_and_risks(pack: Pack) -> Comparison:
    """The small table: a row a rule, in the shortlist's trial, and in the harshest if that is another."""
    risk = risk_measure(pack)
    risky = "Chance below Bref, worst year" if risk.take == "worst_year" else "Years below Bref"
    shown = [(heading, pack.known[name], pack.trial) for name, heading in _GAINS.items()]
    shown.append((f"{risky} (%)", risk, pack.trial))
    notes = []
    if (harshest := pack.harshest()[0]) != pack.trial:
        shown.append(("The same, harshest trial (%)", risk, harshest))
        notes.append(f"The harshest is {pack.phrase(harshest)}.")
    if pack.baseline is not None:
        notes.append(f"Signed figures are changes from {pack.title(pack.baseline)}.")
    rows = []
    for number, title in zip(pack.numbers, titles(pack), strict=True):
        cells = [cell(pack, measure, number, trial)._replace(spread="") for _, measure, trial in shown]
        rows.append(Row(title, cells + [_verdict(pack, number)] * bool(pack.limits)))
    columns = [heading for heading, _, _ in shown] + ["Objectives"] * bool(pack.limits)
    return Comparison(f"Who gains, and what is risked{where(pack, pack.trial)}", columns, rows, notes)


def where(pack: Pack, trial: str) -> str:
    """The end of a caption, if there are several trials."""
    return f", in {pack.phrase(trial)}" * (len(pack.run.trials) > 1)


def _verdict(pack: Pack, number: int) -> Cell:
    missed = int((~pack.met[:, number - 1]).sum())
    return Cell(f"Misses {missed}", missed=True) if missed else Cell("All met")


def cell(pack: Pack, measure: Measure, number: int, trial: str) -> Cell:
    """One result, with its range and its change from the baseline."""
    text, missed = pack.cell(measure, number, trial)
    spread = change = ""
    if f"{measure.name}_q05" in pack.known and not measure.share:
        low, high = (measure.digits(pack.value(measure.name + end, number, trial)) for end in ("_q05", "_q95"))
        spread = f"{low} to {high}" * (low != high)
    if pack.baseline not in (None, number):
        values = (pack.value(measure.name, each, trial) for each in (number, pack.numbers[0]))
        change = change_words(measure, *values).removesuffix(" kg/potlift")
    return Cell(text, spread, change, missed)


def first_years(pack: Pack, trial: str) -> list[Row]:
    """Each shortlisted rule's next TACC and its chance of an early cut; nothing if none could be run again."""
    outlooks = [pack.outlook(number, trial) for number in pack.numbers]
    if not (first := next(filter(None, outlooks), None)):
        return []
    weight = pack.known["commercial_mean"]
    base = outlooks[0] if pack.baseline is not None else None
    taccs = []
    cuts = []
    for each in outlooks:
        if each is None:
            taccs.append(Cell("n/a"))
            cuts.append(Cell("n/a"))
            continue
        low, high = map(weight.digits, (each.low, each.high))
        tacc = Cell(weight.digits(each.median), f"{low} to {high}" * (low != high))
        risk = pack.known["p_tacc_change"]
        cut = Cell(risk.digits(each.cut))
        if base is not None and each is not base:
            tacc = tacc._replace(change=change_words(weight, each.median, base.median))
            cut = cut._replace(change=change_words(risk, each.cut, base.cut))
        taccs.append(tacc)
        cuts.append(cut)
    span = counted(first.cut_years, "year")
    return [
        Row(f"Next TACC, {fishing_year(first.year)} (t)", taccs, "The first TACC that the rule sets"),
        Row(
            f"Chance of a cut in the next {span} (%)",
            cuts,
            f"The share of futures in which the TACC falls at least once in the {span} from {fishing_year(first.year)}",
        ),
    ]


def heading(measure: Measure) -> str:
    """A row's heading. A median of 0 beside a share of years above 0 must not read as a contradiction."""
    return {
        "aav_percent": "Average yearly change in TACC, in the middle future (%)",
        "p_tacc_change": "Years with a TACC change, over all futures (%)",
    }.get(measure.name, measure.heading)


def _lookup(frame: pd.DataFrame, trial: str, keys: list[str], column: str) -> dict[Any, Any]:
    if frame.empty:
        return {}
    rows = (frame["trial"] == trial).to_numpy()
    labels = [frame[key].to_numpy()[rows].tolist() for key in keys]
    places = zip(*labels, strict=True) if len(keys) > 1 else labels[0]
    return dict(zip(places, frame[column].to_numpy()[rows].tolist(), strict=True))


def close_calls(pack: Pack, trial: str) -> set[tuple[int, str]]:
    """The rules and measures that simulation noise could put on either side of an objective's limit."""
    errors = _lookup(pack.errors, trial, ["rule", "indicator"], "se")
    close = set()
    for limit, number in product(pack.limits, pack.numbers):
        name = limit.measure.name
        error = errors.get((number, name), 0)
        gap = abs(pack.value(name, number, trial) - limit.bound)
        rounding = 1e-5 * abs(limit.bound)
        if trial in limit.trials and error > rounding and gap < _NOISE * error:
            close.add((number, name))
    return close


def doubtful_verdicts(pack: Pack) -> list[tuple[int, str]]:
    """The close calls of all trials, less those on a measure that the rule clearly misses in some trial."""
    close = {trial: close_calls(pack, trial) for trial in pack.run.trials}

    def clearly_missed(number: int, name: str) -> bool:
        others = (trial for trial in close if (number, name) not in close[trial])
        return any(pack.cell(pack.known[name], number, trial)[1] for trial in others)

    return [call for call in sorted(set().union(*close.values())) if not clearly_missed(*call)]


def side_by_side(pack: Pack, trial: str) -> Comparison:
    """A row an indicator and a column a rule, with the range of outcomes and the change from the baseline."""
    clear = _lookup(pack.differences, trial, ["rule", "other", "indicator"], "clear") if pack.rankable(trial) else {}
    close = close_calls(pack, trial)
    rows = first_years(pack, trial)
    for measure in pack.headline:
        best = _best(pack, measure, trial, clear)
        cells = [
            cell(pack, measure, number, trial)._replace(best=number in best, close=(number, measure.name) in close)
            for number in pack.numbers
        ]
        rows.append(Row(heading(measure), cells, measure.definition))
    notes = ["Catches, CPUE and biomass are those of the middle future. A range holds 90% of futures."]
    if pack.baseline is not None:
        notes.append(f"Signed figures are changes from the baseline, {pack.title(pack.baseline)}.")
    notes += _unchanging(pack, trial)
    if pack.limits:
        rows.append(
            Row(
                f"Objectives{', over all trials' * (len(pack.run.trials) > 1)}",
                [_verdict(pack, n) for n in pack.numbers],
            )
        )
    if chances := _lookup(pack.chances, trial, ["rule", "objective"], "probability"):
        shares = [chances.get((number, ALL_OBJECTIVES)) for number in pack.numbers]
        cells = [Cell("n/a" if share is None else chance_words(share).removesuffix("%")) for share in shares]
        kind = "set" if trial in pack.run.sets else "trial"
        limits = f"all this {kind}'s limits" if len(pack.run.trials) > 1 else "all the limits"
        rows.append(Row(f"Single futures that keep within {limits} (%)", cells))
        notes.append(
            "A rule passes or fails on all its futures taken together. The last row is another test, of one future "
            "at a time, and is not a pass mark: if typical catch only just meets its limit, half the futures miss it."
        )
    return Comparison(f"The rules side by side{where(pack, trial)}", titles(pack), rows, notes)


def _best(pack: Pack, measure: Measure, trial: str, clear: dict[Any, Any]) -> set[int]:
    """The best rule, and all that noise cannot tell from it."""
    values = pd.Series({number: pack.value(measure.name, number, trial) for number in pack.numbers}).dropna()
    if not clear or measure.better == "neither" or values.empty:
        return set()
    best = (measure.sign * values).idxmin()
    return {best} | {number for number in values.index if not clear.get((*sorted((number, best)), measure.name), True)}


def _unchanging(pack: Pack, trial: str) -> list[str]:
    """Why an average change of 0 can go with some years of change."""
    steady = [
        number
        for number in pack.numbers
        if pack.value("aav_percent", number, trial) == 0 and pack.value("p_tacc_change", number, trial) > 0
    ]
    if not steady:
        return []
    return [
        f"Under {all_named(pack, steady)}, the TACC stays put after the first decision in at least half of "
        "the futures, so the middle future's average change is 0. The years with a change are that first one, "
        "or are in the other futures."
    ]
