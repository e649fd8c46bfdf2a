"""The pack's tables, which the workbook and the CSV files both hold."""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import product

import numpy as np
import pandas as pd

from cra_mpe.choice.standard_errors import ALL_OBJECTIVES, LEAST_RUNS
from cra_mpe.reports import brief, by_region, region_words
from cra_mpe.reports.pack import Pack
from cra_mpe.reports.summary import glossary, summary, trial_words
from cra_mpe.study.keys import MOST_LISTED
from cra_mpe.study.measures import Measure
from harvest_rules.labels import parameter_label, parameter_unit, rule_title
from harvest_rules.words import counted
from operating_model.indicator import QUANTILES
from operating_model.indicators import BY_REGION
from operating_model.regions.settings import regional

MOST_ROWS = 50_000  # Excel takes more, but is then slow to write and to open
_ROWS_WITH_PERCENTILES = 3000
_HEADINGS = {
    "why": "Why it is listed",
    "passes": "Meets every objective",
    "fails": "Objectives missed",
    "miss": "Size of the misses",
    "on_frontier": "On the frontier",
    "indicator": "Column name",
    "parameter": "Column name",
    "se": "Standard error",
    "se_with_posterior": "With a new posterior too",
    "other": "Less rule",
    "clear": "Beyond noise",
    "runs_higher": "Share of runs higher",
    "runs_lower": "Share of runs lower",
    "rules_meeting": "Rules that meet it",
}
_OF_A_LEVEL = "Per run, then the median or a percentile"
_TAKEN = {
    "average": "The share of all its years of all runs",
    "worst_year": "The highest of the yearly shares of runs",
    "ever": "The share of runs in which it happens at least once",
}
# What a limit is applied to in one run, where that is not plain
_OWN_VALUES = {
    "worst_year": "For a worst year's chance, a run counts as 100% if it happened in that rule's worst year, and as 0 "
    "if not.",
    "ever": "For a chance of at least once, a run counts as 100% if it happened in any of the years, and as 0 if not.",
}
_FORMATS = {"miss": "0.00", "probability": "0.000", "runs_higher": "0.000", "runs_lower": "0.000"}


@dataclass(frozen=True)
class PackTable:
    """name: of its CSV file. frozen: columns kept in view. row_formats: for numbers whose column has no format."""

    name: str
    sheet: str
    title: str
    note: str
    frame: pd.DataFrame
    frozen: int = 1
    headings: dict[str, str] = field(default_factory=dict)
    formats: dict[str, str] = field(default_factory=dict)
    row_formats: Sequence[str] = ()

    def heading(self, column: str) -> str:
        """A column's heading in the workbook."""
        return (self.headings.get(column) or _HEADINGS.get(column)) or column.replace("_", " ").capitalize()

    def number_format(self, column: str) -> str | None:
        """A column's format in the workbook, if it has one."""
        return self.formats.get(column) or _FORMATS.get(column) or ("0" if column in ("rule", "other") else None)


def _format(measure: Measure, more: int = 0) -> str:
    decimals = more + (4 if measure.share else measure.decimals + (measure.unit == "%"))
    return "#,##0" + ("." + "0" * decimals) * (decimals > 0)


def trial_stems(trials: Sequence[str]) -> dict[str, str]:
    """Names for the trials' sheets and files that any system takes, and that differ in more than case."""
    stems = [re.sub(r"[^A-Za-z0-9_-]+", "_", trial) for trial in trials]
    plain = stems == list(trials) and max(map(len, stems)) <= 25 and len({s.lower() for s in stems}) == len(stems)
    numbered = (f"{k}_{stem[:21].strip('_')}".rstrip("_") for k, stem in enumerate(stems, 1))
    return dict(zip(trials, stems if plain else numbered, strict=True))


def shortlist_frame(pack: Pack) -> pd.DataFrame:
    """A row a trial and shortlisted rule: why it is listed, its screening, parameters and indicators."""
    rows = _screened(pack, pack.run.indicators[pack.run.indicators["rule"].isin(pack.numbers)])
    rows.insert(2, "why", rows["rule"].map(pack.shortlist.why))
    return rows.drop(columns="shortlisted")


def _screened(pack: Pack, rows: pd.DataFrame) -> pd.DataFrame:
    screening = pack.screening[["passes", "fails", "miss", "on_frontier", "shortlisted"]]
    return rows[["trial", "rule"]].join(screening, on="rule").join(rows.iloc[:, 2:]).reset_index(drop=True)


def tables(pack: Pack) -> Iterator[PackTable]:
    """In the order of the workbook's sheets. Columns keep trials' names and rules' numbers, which notes explain."""
    named = [number for number in pack.numbers if pack.title(number) != f"Rule {number}"]
    names = "".join(f" Rule {number} is {pack.rule(number)['name']}." for number in named)
    for table in _tables(pack):
        note = table.note
        if "trial" in table.frame and not table.name.startswith("trial_"):
            note += _labelled(pack)
        if "rule" in table.frame and "name" not in table.frame:
            note += names
        yield replace(table, note=note.strip())


def _tables(pack: Pack) -> Iterator[PackTable]:
    run, few = pack.run, len(pack.run.rules) <= MOST_LISTED
    opening = [brief.stock_stands(pack), brief.decision(pack), *by_region.warnings(pack)]
    regions = [text for _, text in by_region.simulated(pack)]
    lines = pd.DataFrame({"finding": [*opening, *summary(pack), *regions, *pack.gaps]})
    yield PackTable("summary", "Summary", f"{run.manifest['name']}: in brief", "", lines, frozen=0)
    chosen = pack.screening.loc[pack.numbers, ["rule", "passes", "fails"]]
    chosen.insert(1, "name", [pack.rule(number).get("name", "") for number in pack.numbers])
    chosen.insert(2, "why", list(pack.shortlist.why.values()))
    chosen.insert(3, "description", [pack.description(number) for number in pack.numbers])
    chosen = chosen.drop(columns=["name"] * ("name" not in run.rules) + ["passes", "fails"] * (not pack.limits))
    yield PackTable("shortlist", "Shortlist", "The shortlist", pack.shortlist.method + _baseline(pack), chosen)
    yield _side_by_side(pack)
    if pack.limits:
        yield _objectives(pack)

    numbers = list(run.rules.index) if few else pack.numbers
    whole = len(run.indicators) <= MOST_ROWS
    rest = "on the sheet All rules" if whole else "summarised under Ranges, and given in full in indicators.parquet"
    scope = "" if few else f"The {len(numbers)} shortlisted rules only. All {len(run.rules):,} are {rest}. "
    yield _parameters(pack, numbers, scope)
    for trial, stem in trial_stems(run.trials).items():
        yield _trial(pack, trial, stem, numbers, scope)
    if run.settings.shown_regions:
        yield _by_region(pack, numbers, scope)
    yield _ranges(pack)
    yield _all_rules(pack, whole)
    yield from _noise(pack)
    yield from _reference(pack)


def _baseline(pack: Pack) -> str:
    return "" if pack.baseline is None else f" The baseline is {pack.title(pack.baseline)}."


def _labelled(pack: Pack) -> str:
    """What the names in a `trial` column stand for."""
    run = pack.run
    return "".join(f" {name} is {pack.phrase(name)}." for name in run.trials if run.label(name) != name)


def _side_by_side(pack: Pack) -> PackTable:
    """The page's table as numbers, with a row for each figure that shares a cell there."""
    labels = []
    rows = []
    formats = []
    for trial in dict.fromkeys((pack.trial, *pack.run.trials)):
        for label, unit, layout, figures in _compared(pack, trial):
            if pack.baseline is not None:
                main = next(iter(figures.values()))
                figures["Change from the baseline"] = main - main[pack.numbers.index(pack.baseline)]
            for figure, values in figures.items():
                labels.append((trial, label, figure, unit))
                rows.append(values)
                formats.append(f"+{layout};-{layout};{layout}" if figure.startswith("Change") else layout)
    left = pd.DataFrame(labels, columns=["trial", "label", "figure", "unit"])
    frame, headings = _across(pack, left, pd.DataFrame(np.transpose(rows), index=pack.numbers))
    note = "90% of futures lie between the 5th and 95th percentiles. Shares are stored from 0 to 1."
    return PackTable(
        *("side_by_side", "Side by side", "The shortlisted rules side by side"),
        note + _baseline(pack),
        frame,
        frozen=3,
        headings=headings | {"label": "Indicator"},
        row_formats=formats,
    )


def _compared(pack: Pack, trial: str) -> Iterator[tuple[str, str, str, dict[str, np.ndarray]]]:
    """Each indicator's label, unit, number format and (rule,) figures, the main one first."""
    outlooks = [pack.outlook(number, trial) for number in pack.numbers]

    def ahead(name: str) -> np.ndarray:
        return np.array([getattr(each, name, np.nan) for each in outlooks])

    def stored(name: str) -> np.ndarray:
        return pack.run.values(name, [trial])[0, np.array(pack.numbers) - 1]

    if first := next(filter(None, outlooks), None):
        taccs = {"Median": ahead("median"), "5th percentile": ahead("low"), "95th percentile": ahead("high")}
        yield f"Next TACC, {brief.fishing_year(first.year)}", "t", "#,##0.0", taccs
        yield (
            f"Chance of a cut in the next {counted(first.cut_years, 'year')}",
            "share",
            "0.0%",
            {"Share": ahead("cut")},
        )
    for measure in pack.headline:
        name = measure.name
        figures = {"Share" if measure.share else "Median" if name == measure.indicator else "Value": stored(name)}
        if f"{name}_q05" in pack.known and not measure.share:
            figures |= {"5th percentile": stored(f"{name}_q05"), "95th percentile": stored(f"{name}_q95")}
        label = brief.heading(measure).removesuffix(f" ({measure.shown_unit})")
        yield label, measure.unit, "0.0%" if measure.share else _format(measure), figures
    if pack.limits:
        missed = (~pack.met[:, np.array(pack.numbers) - 1]).sum(0)
        yield "Objectives missed, over all trials", "", "0", {"Count": missed}
    if not pack.chances.empty:
        joint = pack.chances[(pack.chances["trial"] == trial) & (pack.chances["objective"] == ALL_OBJECTIVES)]
        if len(joint):
            shares = joint.set_index("rule")["probability"].reindex(pack.numbers).to_numpy()
            yield "A stricter test: single futures that stay inside every limit", "share", "0.0%", {"Share": shares}


def _objectives(pack: Pack) -> PackTable:
    rows = [
        (each.name or "", each.words, each.measure.name, "at_most" if each.at_most else "at_least", each.bound)
        for each in pack.limits
    ]
    frame = pd.DataFrame(rows, columns=["name", "objective", "indicator", "side", "limit"])
    frame["rules_meeting"], frame["example"] = pack.met.sum(1), [each.example for each in pack.limits]
    note = f"{pack.screening['passes'].sum():,} of {len(pack.screening):,} rules meet them all."
    return PackTable("objectives", "Objectives", "Objectives", note, frame, headings={"example": "Only an example"})


def _across(pack: Pack, left: pd.DataFrame, values: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, str]]:
    """`values`, which has a row a rule, turned to a column a rule beside `left`; and those columns' headings."""
    headings = {
        f"rule_{number}": rule_title(pack.rule(number)) + " (baseline)" * (number == pack.baseline)
        for number in values.index
    }
    return left.join(pd.DataFrame(values.to_numpy().T, columns=list(headings))), headings


def _parameters(pack: Pack, numbers: list[int], scope: str) -> PackTable:
    rules = pack.run.rows(numbers).drop(columns="rule").dropna(axis="columns", how="all")
    own = pack.own_keys.names
    left = pd.DataFrame(
        [(parameter_label(n, own), parameter_unit(n, own), n) for n in rules], columns=["label", "unit", "parameter"]
    )
    frame, headings = _across(pack, left, rules.astype(object))
    note = f"{scope}A limit of 0 is off. Shares are from 0 to 1. {pack.limit_notes()}"
    return PackTable("rules", "Rules", "The rules' parameters", note, frame, headings=headings | {"label": "Parameter"})


def _labels(measures: Sequence[Measure]) -> pd.DataFrame:
    return pd.DataFrame([(m.label, m.unit, m.name) for m in measures], columns=["label", "unit", "indicator"])


def _of_the_total(pack: Pack) -> list[Measure]:
    """All but those that every region has, unless the study judges rules by them."""
    return [measure for measure in pack.known.values() if not measure.by_region or measure in pack.headline]


def _by_region(pack: Pack, numbers: list[int], scope: str) -> PackTable:
    """A row a trial, indicator and region, under the total's."""
    run = pack.run
    names = [name + suffix for suffix in QUANTILES for name in BY_REGION if name + suffix in pack.known]
    labels = []
    rows = []
    formats = []
    for trial in dict.fromkeys((pack.trial, *run.trials)):
        model = run.model(trial)
        for name, region in product(names, region_words.places(model, run.settings)):
            measure = pack.known[name]
            column = regional(region, name)
            labels.append((trial, measure.label, region_words.heading(model, region), measure.unit, column))
            rows.append(run.values(column, [trial])[0, np.array(numbers) - 1])
            formats.append(_format(measure))
    left = pd.DataFrame(labels, columns=["trial", "label", "region", "unit", "indicator"])
    frame, headings = _across(pack, left, pd.DataFrame(np.transpose(rows), index=numbers))
    note = (
        f"{scope}Medians and shares, then percentiles. A region is judged against its own reference points and its "
        "share of the TACC. The regions' medians need not add up to the total's."
    )
    return PackTable(
        *("by_region", "By region", "Indicators by region", note, frame),
        frozen=3,
        headings=headings | {"label": "Indicator"},
        row_formats=formats,
    )


def _trial(pack: Pack, trial: str, stem: str, numbers: list[int], scope: str) -> PackTable:
    order = sorted(_of_the_total(pack), key=lambda measure: measure.name != measure.indicator)
    rows = pack.run.indicators[pack.run.indicators["trial"] == trial].set_index("rule")
    frame, headings = _across(pack, _labels(order), rows.loc[numbers, [measure.name for measure in order]])
    frame["trial"] = trial
    note = f"{scope}Medians of {pack.run.draws(trial):,} runs and shares (see Definitions), then percentiles. "
    return PackTable(
        *(
            f"trial_{stem}",
            f"Trial {stem}",
            f"Indicators in {pack.phrase(trial)}",
            note + trial_words(pack, trial),
            frame,
        ),
        headings=headings | {"label": "Indicator"},
        row_formats=list(map(_format, order)),
    )


def _ranges(pack: Pack) -> PackTable:
    main = [measure for measure in pack.known.values() if measure.name == measure.indicator]
    passes, frames = pack.screening["passes"].to_numpy(), []
    for trial, rows in pack.run.indicators.groupby("trial", sort=False):
        values = rows[[measure.name for measure in main]]
        found = {"lowest": values.min(), "median": values.median(), "highest": values.max()}
        if pack.limits:
            found |= {"lowest_passing": values[passes].min(), "highest_passing": values[passes].max()}
        frame = _labels(main).assign(**{key: each.to_numpy() for key, each in found.items()})
        frame.insert(0, "trial", trial)
        frames.append(frame)
    return PackTable(
        *("ranges", "Ranges", f"Each indicator's range over all {len(pack.run.rules):,} rules"),
        "Passing rules are those that meet every objective." * bool(pack.limits),
        pd.concat(frames, ignore_index=True),
        frozen=2,
        headings={"label": "Indicator"},
        row_formats=list(map(_format, main)) * len(frames),
    )


def _all_rules(pack: Pack, whole: bool) -> PackTable:
    run = pack.run
    headings = {m.name: f"{m.label} ({m.unit})" for m in pack.known.values()}
    for name in list(run.rules)[1:]:
        unit = parameter_unit(name, pack.own_keys.names)
        headings[name] = parameter_label(name, pack.own_keys.names) + f" ({unit})" * bool(unit)
    formats = {measure.name: _format(measure) for measure in pack.known.values()}
    if whole:
        frame = _screened(pack, run.indicators)
        frame = frame if pack.limits else frame.drop(columns=["passes", "fails", "miss"])
        note = "A row a trial and rule. Objectives and the frontier are judged once a rule, not trial by trial."
        if len(frame) > _ROWS_WITH_PERCENTILES:
            extra = [m.name for m in pack.known.values() if m.name != m.indicator and m not in pack.headline]
            frame, note = frame.drop(columns=extra), f"{note} Other percentiles are in indicators.parquet."
        return PackTable("all_rules", "All rules", "Every rule in every trial", note, frame, 2, headings, formats)
    # As Table 10 of Webber & Starr (2015) does, but split by each parameter in turn.
    names, frames = [measure.name for measure in pack.headline], []
    rows = run.indicators[["trial", *names]].assign(passes=np.tile(pack.screening["passes"], len(run.trials)))
    for name in (name for name in list(run.rules)[1:] if run.rules[name].nunique() > 1):
        values = run.indicators[name]
        if values.nunique() > 20:
            if values.dtype.kind != "f":
                continue
            groups = values.groupby(pd.qcut(values, 10, duplicates="drop"), observed=True)
            low, high = groups.transform("min"), groups.transform("max")
        else:
            low = high = values
        grouped = rows.groupby([rows["trial"], low.rename("from"), high.rename("to")], sort=False)
        counts = grouped["passes"].agg(rules="size", rules_passing="sum")
        frames.append(counts.join(grouped[names].median()).reset_index().astype({"from": object, "to": object}))
        frames[-1].insert(1, "parameter", name)
    note = (
        f"SUMMARY: {len(run.indicators):,} rows are too many for a sheet. These are medians over the rules with each "
        "value of each parameter. indicators.parquet and screening.parquet hold every rule."
    )
    frame = pd.concat(frames, ignore_index=True) if frames else pd.DataFrame({"trial": run.trials})
    return PackTable("by_parameter", "By parameter", "All rules, by parameter", note, frame, 2, headings, formats)


def own_value_notes(pack: Pack) -> list[str]:
    """How the objectives on a worst year, or on ever, are judged in a single run."""
    takes = {limit.measure.take for limit in pack.limits}
    return [words for take, words in _OWN_VALUES.items() if take in takes]


def _noise(pack: Pack) -> Iterator[PackTable]:
    if not pack.chances.empty:
        note = "The share of runs in which the run's own value is within the limit, for the objectives of that trial."
        note = " ".join([note, *own_value_notes(pack)])
        title = "Chances of meeting the objectives"
        yield PackTable("chances", "Chances", title, note, pack.chances, 2, formats={"se": "0.000"})
    blanks = f" An error is blank if it would rest on fewer than {LEAST_RUNS} draws."
    errors = "Standard error: how much the figure moves with another seed." + blanks
    differences = "Both rules meet the same futures. Beyond noise means over twice the larger standard error." + blanks
    for name, title, note, frame in (
        ("errors", "Monte Carlo errors", errors, pack.errors),
        ("differences", "Paired differences between rules", differences, pack.differences),
    ):
        if frame.empty:
            continue
        if len(frame) > MOST_ROWS:
            note += f" ONE TRIAL ONLY: all {len(frame):,} rows are in {name}.parquet."
            frame = frame[frame["trial"] == pack.trial]
        measures = [pack.known[indicator] for indicator in frame["indicator"]]
        keys = list(frame).index("indicator")
        frame = pd.concat(
            [
                frame.iloc[:, :keys].reset_index(drop=True),
                _labels(measures),
                frame.iloc[:, keys + 1 :].reset_index(drop=True),
            ],
            axis=1,
        )
        formats = [_format(measure, 1) for measure in measures]
        yield PackTable(
            name, name.capitalize(), title, note, frame, keys + 1, {"label": "Indicator"}, row_formats=formats
        )


def _reference(pack: Pack) -> Iterator[PackTable]:
    run = pack.run
    rows = [
        (m.label, m.definition, m.unit, str(m.better), _TAKEN.get(m.take, _OF_A_LEVEL), m.name)
        for m in _of_the_total(pack)
        if m.name == m.indicator
    ]
    rows += [(term, meaning, "", "", "", "") for term, meaning in glossary(pack).items()]
    frame = pd.DataFrame(rows, columns=["term", "definition", "unit", "better", "taken_as", "indicator"])
    note = "Indicators cover the years that the rule governs, unless their definitions give others."
    if regions := run.settings.shown_regions:
        note += f" A column such as {regional(regions[0], 'p_below_bref')} is that indicator in one region."
    yield PackTable("definitions", "Definitions", "Indicators and terms", note, frame)

    provenance, study = pack.provenance(), run.manifest["study"]
    facts = [(key, provenance[key]) for key in ("name", "software", "run_software", "format", "engine")]
    facts += [(key, value) for key, value in study.items() if key not in ("rules", "trials")]
    facts += [(f"rules block {k}", block) for k, block in enumerate(study["rules"], 1)]
    facts += [(f"trial {name}", trial) for name, trial in study["trials"].items()]
    facts += [(f"stock {name}, hash of inputs", digest) for digest, name in provenance["stocks"].items()]
    facts += [(f"function {name}", source) for name, source in provenance["functions"].items()]
    facts += [("shortlist", pack.keys.model_dump()), *(("notice", notice) for notice in pack.notices)]
    texts = [(key, value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)) for key, value in facts]
    texts = [
        (key, text if len(text) < 30_000 else f"{text[:1000]} ... (the rest is in run.json)") for key, text in texts
    ]
    yield PackTable(
        "provenance", "Provenance", "Where these figures came from", "", pd.DataFrame(texts, columns=["item", "value"])
    )
