"""The pack's findings and terms, in plain language."""

import numpy as np

from cra_mpe.choice.objectives import called
from cra_mpe.choice.standard_errors import LEAST_RUNS
from cra_mpe.reports.brief import all_named, doubtful_verdicts, named
from cra_mpe.reports.by_region import risk_spans
from cra_mpe.reports.pack import Pack
from cra_mpe.reports.region_words import no_changes
from cra_mpe.stock_status.bref import describe_bref, given_bref
from harvest_rules.description import CPUE_WHILE_CLOSED, always_holding, has_limits, keeps_open, limits_in_use
from harvest_rules.words import counted, listed
from operating_model.regions.words import describe_autocorrelations
from operating_model.trials import describe_trial

_TERMS = {
    "TACC": "Total allowable commercial catch: the tonnes that commercial fishers may land in a fishing year.",
    "CPUE": "Catch per unit effort: kilograms of legal lobster for each pot lifted. It is the rule's guide to how many "
    "lobsters there are.",
    "Offset year": "October to September. Its CPUE sets the TACC for the fishing year that starts the next April.",
    "Rule": "A formula, agreed in advance, that turns CPUE, or an estimate of biomass, into a TACC. It is also "
    "called a management procedure.",
    "Plateau": "The range of CPUE over which a rule asks for the same TACC.",
    "Future, or run": "One simulated way that the coming years could go. Every rule meets the same futures.",
    "Trial": "A set of assumptions about the stock and the fishery. Trials ask whether a rule still works if the "
    "assessment is wrong.",
    "Reference set": "The futures of several trials, pooled by weight.",
    "Baseline": "The rule that the others are compared with, usually the status quo.",
    "Biomass": "The weight of lobsters that can legally be caught at the start of the autumn-winter (AW) season.",
    "Bref": "The biomass that the stock should stay above.",
    "Bmin": "The lowest that the biomass is estimated ever to have been.",
    "Bmsy": "The biomass that would give the largest catch that can be kept up.",
    "Soft and hard limits": "20% and 10% of the weight of mature females that there would be with no fishing (SSB0).",
    "Worst year": "The year in which most futures are below a level. An average over all the years can hide it.",
    "Recruitment": "The young lobsters that join the stock each year.",
    "Median": "The middle result: half of the futures give more and half less. Catches, CPUE and biomass are medians.",
    "Percentile": "One future in 20 is below the 5th percentile, and one in 20 above the 95th.",
    "Range of outcomes": "From the 5th percentile to the 95th, so it holds 90% of futures.",
    "Frontier": "The rules that no other beats on every count. Along it, more of one thing costs some of another.",
    "Simulation noise": "How much a figure would move if the futures were drawn again: its standard error. It is "
    "used only to say that two rules, or a rule and a limit, are too close to call. It is far smaller than the range "
    "of outcomes, and does not cover errors in the model.",
}


def glossary(pack: Pack) -> dict[str, str]:
    """The terms, with the Bref that this run used."""
    unused = {"Reference set": not pack.run.sets, "Baseline": pack.baseline is None}
    terms = {term: meaning for term, meaning in _TERMS.items() if not unused.get(term)}
    terms["Bref"] += f" {_which_bref(pack)}"
    for term, meaning in _region_terms(pack).items():
        terms[term] = f"{terms.get(term, '')} {meaning}".strip()
    return terms


def _region_terms(pack: Pack) -> dict[str, str]:
    """New terms, and what regions add to the others."""
    models = [model for model in map(pack.run.model, pack.run.single_trials) if model.regions]
    if not models:
        return {}
    area = pack.tested_area()
    terms = {
        "Region": "A part of the stock, modelled as a population with its own catches and CPUE.",
        "Total": f"The regions{f' of {area}' * bool(area)} together. Any figure that names no region is the total's.",
        "TACC": f"Here it is that of {area}." if area else "The regions have fixed shares of it.",
        "CPUE": "Where regions share a TACC, it is their CPUE weighted by their shares.",
        "Bref": "That is the total's, and each region has its own.",
        "Bmin": "Each region has its own. The total's is the lowest of the total, not the sum of theirs.",
        "Bmsy": "With regions, their fishing is raised or lowered together to find it.",
        "Soft and hard limits": "Each region has its own, which allow for any movement that goes on in future.",
    }
    if area:
        terms["Quota area"] = "One or more regions with a TACC and a rule of their own."
    return terms


def _which_bref(pack: Pack) -> str:
    trials_by_meaning: dict[str, list[str]] = {}
    for trial in pack.run.single_trials:
        meaning = describe_bref(pack.run.model(trial).settings, pack.run.settings.bref)
        trials_by_meaning.setdefault(meaning, []).append(called(pack.run, trial))
    if len(trials_by_meaning) == 1:
        return f"Here Bref is {meaning}."
    return " ".join(f"In {listed(trials)}, Bref is {meaning}." for meaning, trials in trials_by_meaning.items())


def stock_names(pack: Pack) -> str:
    """The run's stocks, with the tested quota area if there are several."""
    names = listed(list(dict.fromkeys(map(pack.run.stock, pack.run.single_trials))))
    return f"{names} (quota area {area})" if (area := pack.tested_area()) else names


def trial_words(pack: Pack, trial: str) -> str:
    """What a trial assumes or a reference set pools, after any label."""
    label = pack.run.label(trial)
    words = assumptions(pack, trial)
    return words if label == trial else f"{label.rstrip('.')}. {words}"


def assumptions(pack: Pack, trial: str) -> str:
    """The same, for where the label stands beside it."""
    return _pooled(pack, trial) if trial in pack.run.sets else _assumed(pack, trial)


def _pooled(pack: Pack, name: str) -> str:
    parts = [f"{pack.run.label(trial)} ({100 * share:.3g}%)" for trial, share in pack.run.sets[name].items()]
    return f"A reference set, which pools the futures of these trials by weight: {listed(parts)}."


def _assumed(pack: Pack, trial: str) -> str:
    run, first = pack.run, pack.run.trials[0]
    said = describe_trial(run.trial(trial), run.model(trial).settings)
    if run.model(trial).digest != run.model(first).digest:
        said.insert(0, f"Uses another assessment ({run.stock(trial)}) than {run.label(first)}.")
    return " ".join(said) or no_changes(run.model(trial))


def summary(pack: Pack) -> list[str]:
    """A few short paragraphs."""
    parts: tuple[str, ...] = (_tested(pack), _objectives(pack), _trade_off(pack), _harshest(pack), risk_spans(pack))
    parts += (_noise(pack), _close_calls(pack), _first_decision(pack), _closures(pack), _stocks(pack))
    return [part for part in parts if part]


def _tested(pack: Pack) -> str:
    run, one = pack.run, len(pack.run.rules) == 1
    least, most = (pick(map(run.draws, run.single_trials)) for pick in (min, max))
    futures = f"{f'{least:,} to ' * (least < most)}{counted(most, 'possible future')}"
    first, last = pack.last_year + 1 + len(pack.set_taccs(pack.trial)), pack.last_year + run.settings.years
    count = len(run.single_trials)
    trials = f", under each of {count} sets of assumptions, called trials" * (count > 1)
    return (
        f"{counted(len(run.rules), 'rule')} for setting the commercial catch limit (TACC) in {stock_names(pack)} "
        f"{'was tested. It' if one else 'were tested. Each'} was run from {first} to {last} through {futures}{trials}."
    )


def _objectives(pack: Pack) -> str:
    if not pack.limits:
        return "No objectives were set, so no rule has been ruled out."
    passing, total = int(pack.screening["passes"].sum()), len(pack.screening)
    if total == 1:
        words = (
            "It meets every objective."
            if passing
            else f"It does not meet every objective. {pack.screening['fails'][1]}."
        )
    elif passing == total:
        words = "All of them meet every objective."
    else:
        hardest = int(pack.met.sum(1).argmin())
        limit, count = pack.limits[hardest], int(pack.met[hardest].sum())
        demand = f"{limit.demand} {limit.scope}".strip()
        words = f"{passing:,} of the {total:,} rules meet{'s' * (passing == 1)}" if passing else "No rule meets"
        words += f" every objective. The hardest limit is on {limit.measure.phrase} ({demand})"
        words += f", which rules out {total - count:,}."
    if examples := sum(limit.example for limit in pack.limits):
        words += f" {'The' if examples == len(pack.limits) else 'Some'} objectives are examples, not agreed policy."
    return words


def _trade_off(pack: Pack) -> str:
    def gives(number: int) -> str:
        commercial, recreational, cpue = (
            pack.known[name].show(pack.value(name, number))
            for name in ("commercial_mean", "recreational_mean", "cpue_mean")
        )
        return f"{commercial} a year of commercial catch and {recreational} of recreational, at a CPUE of {cpue}"

    most, richest = (
        max(pack.numbers, key=lambda number: pack.value(name, number)) for name in ("commercial_mean", "cpue_mean")
    )
    where = f" in {pack.phrase(pack.trial)}" * (len(pack.run.trials) > 1)
    if len(pack.numbers) == 1:
        return f"{pack.title(most)} typically gives {gives(most)}{where}."
    opening = (
        f"Of the {len(pack.numbers)} rules shortlisted, {named(pack, most)} gives the most commercial catch{where}"
    )
    if most == richest:
        return f"{opening}, and also the best catch rates: typically {gives(most)}."
    return (
        f"{opening}: typically {gives(most)}. {pack.title(richest)} gives the best catch rates, with {gives(richest)}."
    )


def _harshest(pack: Pack) -> str:
    def span(name: str, trial: str) -> str:
        risks = [pack.value(name, number, trial) for number in pack.numbers]
        return " to ".join(dict.fromkeys(pack.known[name].show(pick(risks)) for pick in (min, max)))

    def in_worst_year(trial: str) -> str:
        if "p_below_bref_worst_year" not in pack.known:
            return ""
        return f", and in {span('p_below_bref_worst_year', trial)} of futures in the worst year"

    run = pack.run
    subject = "this rule" if len(pack.numbers) == 1 else "the shortlisted rules"
    words = f"Under {subject} {pack.total_phrase()} is below its reference level (Bref) in "
    words += f"{span('p_below_bref', pack.trial)} of years{in_worst_year(pack.trial)}."
    if (worst := pack.harshest()[0]) != pack.trial:
        words += f" In the harshest trial, {called(run, worst)}, it is below in {span('p_below_bref', worst)} of years"
        words += f"{in_worst_year(worst)}."
    if any(given_bref(run.model(trial).settings, run.settings.bref) for trial in run.single_trials):
        words += f" {_which_bref(pack)}"
    return words


def _first_decision(pack: Pack) -> str:
    run = pack.run
    used = limits_in_use(pack.own_keys.rules())
    if not has_limits(used):
        return ""
    if run.settings.limit_first_decision:
        words = "The limits on changes to the TACC held from each rule's first decision."
        if run.rules["latent_year"].any():
            changed = [trial for trial in run.single_trials if len(set(pack.set_taccs(trial)[-2:])) > 1]
            but = f", except in {listed([called(run, trial) for trial in changed])}" * bool(changed)
            taken = "a change" if changed == run.single_trials else f"no change{but}"
            words += f" For the latent year, the TACC then in force was taken as {taken}."
        return words
    words = "No limit on changes to the TACC held at a rule's first decision, so a rule held to its limits from the "
    words += "start may not give these results."
    if always := always_holding(used):
        words += f" A rule's {listed(always).replace(' and ', ' or ')} did hold then."
    moves = [
        (each.first_move, number, trial)
        for number in pack.numbers
        for trial, each in pack.conduct(number).items()
        if has_limits(pack.own_keys.rule(number)) and each.first_move > 1e-6
    ]
    if moves:
        move, number, trial = max(moves, key=lambda each: each[0])
        words += f" Among the shortlisted rules with limits, {'that decision' if always else 'it'} moved the TACC"
        words += f" by up to {100 * move:.3g}%"
        words += f" ({named(pack, number)}{f', in {called(run, trial)}' * (len(run.trials) > 1)})."
    return words


def _closures(pack: Pack) -> str:
    def happened(what: str) -> str:
        shares = {
            (number, trial): getattr(each, what)
            for number in pack.numbers
            for trial, each in pack.conduct(number).items()
            if getattr(each, what)
        }
        if not shares:
            return ""
        numbers = list(dict.fromkeys(number for number, _ in shares))
        worst = max(shares, key=lambda key: shares[key])
        where = f" in {called(pack.run, worst[1])}" * (len(pack.run.trials) > 1)
        share = f"{'up to ' * (len(shares) > 1)}{100 * shares[worst]:.3g}% of futures{where}"
        return f"{all_named(pack, numbers)} ({share})"

    said = []
    if closed := happened("closed"):
        said.append(f"The fishery closed under {closed}.")
    lowest = pack.run.values("commercial_min_q05", pack.run.single_trials).min(0)
    if others := int(((lowest == 0) & ~pack.screening["shortlisted"].to_numpy()).sum()):
        said.append(
            f"The fishery closed in over 5% of a trial's futures under {counted(others, 'rule')} not shortlisted."
        )
    if said:
        said.append(f"{CPUE_WHILE_CLOSED} A real reopening would need another index.")
    if held := happened("held_open"):
        kept = [number for number in pack.numbers if any(each.held_open for each in pack.conduct(number).values())]
        causes = dict.fromkeys(keeps_open(pack.own_keys.rule(number)) or "limits" for number in kept)
        said.append(f"The {' or '.join(causes)} kept the fishery open when closure was asked for by {held}.")
    return " ".join(said)


def _stocks(pack: Pack) -> str:
    said = []
    for trial in pack.run.single_trials:
        model = pack.run.model(trial)
        settings = model.settings
        words = f"The data for {settings.name} end in {settings.years.last}."
        if (draws := len(model.parameters)) < LEAST_RUNS:
            words += (
                f" With only {counted(draws, 'posterior draw')}, the futures understate the doubt in its estimates."
            )
        recruitment = describe_autocorrelations(model)
        if any(pack.run.trial(name).recruitment_rho is not None for name in pack.run.single_trials):
            recruitment = f"Unless a trial says otherwise, {recruitment[0].lower()}{recruitment[1:]}"
        words += f" {recruitment}"
        if settings.source:
            words += f" The stock's source: {settings.source.strip().rstrip('.')}."
        said.append(words)
    return " ".join(dict.fromkeys(said))


def _noise(pack: Pack) -> str:
    if pack.differences.empty:
        return ""
    if not pack.rankable(pack.trial):
        return "There are too few futures to say whether the differences between rules are more than simulation noise."
    rows = pack.differences[(pack.differences["trial"] == pack.trial)]
    apart = rows[rows["indicator"].isin(pack.keys.frontier)].groupby(["rule", "other"])["clear"].any()
    if apart.empty:
        return ""
    aims = listed([pack.known[name].phrase for name in pack.keys.frontier])
    if np.all(apart):
        return f"Any two shortlisted rules differ by more than simulation noise in at least one of {aims}."
    pairs = [all_named(pack, pair) for pair in apart.index[~apart]]
    more = f", and {counted(len(pairs) - 4, 'more pair')}" * (len(pairs) > 4)
    return f"On {aims}, these rules are too close to rank, given simulation noise: {'; '.join(pairs[:4])}{more}."


def _close_calls(pack: Pack) -> str:
    numbers_by_measure: dict[str, list[int]] = {}
    for number, name in doubtful_verdicts(pack):
        numbers_by_measure.setdefault(name, []).append(number)
    calls = [f"{all_named(pack, numbers)} on {pack.known[name].phrase}" for name, numbers in numbers_by_measure.items()]
    if not calls:
        return ""
    return f"These are too close to an objective's limit to call, given simulation noise: {'; '.join(calls)}."
