"""A pack's results by region, since a healthy total can hide one depleted region."""

from functools import partial

from cra_mpe.reports import region_words
from cra_mpe.reports.brief import Cell, Comparison, Row, all_named, cell, close_calls, named, titles, where
from cra_mpe.reports.pack import Pack
from cra_mpe.reports.region_words import Gap
from harvest_rules.words import listed
from operating_model.indicators import BY_REGION
from operating_model.regions.settings import regional
from operating_model.regions.words import in_sentence


def warnings(pack: Pack) -> list[str]:
    """Where a region is materially worse than the total: now, and under the listed rules."""
    run = pack.run
    models, shares = pack.stocks(pack.trial)
    total = region_words.ratio_now(models, shares, run.settings, "")
    now = region_words.regions_now(models, shares, run.settings)
    said = [region_words.worse_now(run.model(pack.trial), total, now)]
    first = _gaps(pack, [pack.trial])
    named_at = {gap.region: gap.size for gap, _, _ in sorted(first)}
    others = _gaps(pack, [trial for trial in run.single_trials if trial != pack.trial])
    # A region is named again only where it falls much further behind.
    elsewhere = [case for case in others if case[0].size > 2 * named_at.get(case[0].region, 0)]
    opening = f"In {pack.phrase(pack.trial)}" if len(run.trials) > 1 else "In the years ahead"
    said.append(_worse(pack, first, opening))
    said.append(_worse(pack, elsewhere, "In at least one trial"))
    return [each for each in said if each]


def _gaps(pack: Pack, trials: list[str]) -> list[tuple[Gap, int, str]]:
    """Each with its rule and trial."""
    regions = pack.run.settings.shown_regions
    return [
        (gap, number, trial)
        for trial in trials
        for number in pack.numbers
        for gap in region_words.gaps(
            pack.run.model(trial), pack.known, regions, partial(pack.value, number=number, trial=trial)
        )
    ]


def _worse(pack: Pack, found: list[tuple[Gap, int, str]], opening: str) -> str:
    if not found:
        return ""
    widest, rule, trial = max(found)
    model = pack.run.model(trial)
    by_rules: dict[str, list[str]] = {}
    for region in dict.fromkeys(gap.region for gap, _, _ in sorted(found, reverse=True)):
        numbers = [number for number in pack.numbers if any((gap.region, n) == (region, number) for gap, n, _ in found)]
        under = "every listed rule" if len(numbers) == len(pack.numbers) > 1 else all_named(pack, numbers)
        by_rules.setdefault(under, []).append(region_words.located(model, region))
    (under, regions), *others = by_rules.items()
    said = f"{opening}, {listed(regions)} fare{'s' * (len(regions) == 1)} worse than {region_words.total_name(model)}"
    said += f" under {under}"
    for under, regions in others:
        said += f"; so do{'es' * (len(regions) == 1)} {listed(regions)} under {under}"
    case = f"{named(pack, rule)} in {in_sentence(widest.region)}"
    case += f", in {pack.phrase(trial)}" * (trial != pack.trial)
    return f"{said}. Under {case}, {widest.words}."


def risk_spans(pack: Pack) -> str:
    """Each region's years below its Bref, over the shortlist."""
    spans = []
    for region in pack.run.settings.shown_regions:
        measure = pack.known[regional(region, "p_below_bref")]
        risks = [pack.value(measure.name, number) for number in pack.numbers]
        span = " to ".join(dict.fromkeys(measure.show(pick(risks)) for pick in (min, max)))
        spans.append(f"{span} of years in {region_words.located(pack.run.model(pack.trial), region)}")
    if not spans:
        return ""
    return f"By region{where(pack, pack.trial)}, biomass is below the region's own Bref in {listed(spans)}."


def simulated(pack: Pack) -> list[tuple[str, str]]:
    """Headings and text. Where the trials' stocks differ, the text says which trials it is true of."""
    run = pack.run
    trials_by_item: dict[tuple[str, str], list[str]] = {}
    by_digest = {run.model(trial).digest: run.model(trial) for trial in run.single_trials}
    items = {digest: region_words.simulated(model, run.settings) for digest, model in by_digest.items()}
    if not any(items.values()):
        return []
    for trial in run.single_trials:
        for item in items[run.model(trial).digest] or [("Regions", "The stock is one population, with no regions.")]:
            trials_by_item.setdefault(item, []).append(trial)
    texts: dict[str, list[str]] = {}
    for (heading, text), trials in trials_by_item.items():
        scope = f"In {listed([pack.phrase(trial) for trial in trials])}: " * (trials != run.single_trials)
        texts.setdefault(heading, []).append(scope + text)
    return [(heading, " ".join(each)) for heading, each in texts.items()]


def compact(pack: Pack, trial: str) -> Comparison:
    """A row a rule, and a column for the total and each region."""
    model = pack.run.model(trial)
    places = region_words.places(model, pack.run.settings)
    close = close_calls(pack, trial)

    def one(number: int, region: str) -> Cell:
        risk, biomass, catch = (regional(region, name) for name in ("p_below_bref", "b_bref_mean", "commercial_mean"))

        def shown(name: str) -> str:
            return pack.known[name].show(pack.value(name, number, trial))

        text, missed = pack.cell(pack.known[risk], number, trial)
        parts = (f"{shown(biomass)} \u00d7 Bref", shown(catch))
        spread = "; ".join(part.replace(" ", "\u00a0") for part in parts)  # a narrow cell breaks between them
        return Cell(f"{text}%", spread, missed=missed, close=(number, risk) in close)

    rows = [
        Row(title, [one(number, region) for region in places])
        for number, title in zip(pack.numbers, titles(pack), strict=True)
    ]
    note = (
        "Under each share of years are the middle future's average biomass, and its average commercial catch a year. "
        "Each region has its own Bref."
    )
    columns = [region_words.heading(model, region) for region in places]
    return Comparison(f"Years below Bref, by region{where(pack, trial)}", columns, rows, [note])


def in_full(pack: Pack, trial: str) -> Comparison:
    """A row for each indicator of each region, and a column a rule."""
    close = close_calls(pack, trial)
    rows = []
    for name in BY_REGION:
        for region in pack.run.settings.shown_regions:
            measure = pack.known[regional(region, name)]
            cells = [
                cell(pack, measure, number, trial)._replace(close=(number, measure.name) in close)
                for number in pack.numbers
            ]
            rows.append(Row(measure.heading, cells, measure.definition))
    notes = ["Catches, CPUE and biomass are those of the middle future. A range holds 90% of futures."]
    notes += ["Signed figures are changes from the baseline."] * (pack.baseline is not None)
    return Comparison(f"Each region's indicators{where(pack, trial)}", titles(pack), rows, notes)
