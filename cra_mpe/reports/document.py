"""report.docx: the pack as a paper, whose tables, figures and captions can be pasted into another."""

from collections.abc import Sequence
from math import ceil
from pathlib import Path

from cra_mpe.reports import brief, by_region
from cra_mpe.reports.brief import Cell, Comparison
from cra_mpe.reports.drawn import Drawn
from cra_mpe.reports.pack import Pack
from cra_mpe.reports.paper import Paper
from cra_mpe.reports.summary import glossary, stock_names, summary, trial_words
from cra_mpe.reports.tables import PackTable
from harvest_rules.words import counted

_RULES_ACROSS = 6  # more than this do not fit across a page
_MISSED = "*"
_CLOSE = "\u2020"
_RESULTS = ("fans", "risk", "compar", "region")  # how the stems of figures over time begin


def write_document(pack: Pack, tables: Sequence[PackTable], figures: Sequence[Drawn], path: Path) -> None:
    """The decision comes first, and the other trials' tables and figures last."""
    manifest = pack.run.manifest
    by_name = {table.name: table for table in tables}
    by_section: dict[str, list[Drawn]] = {}
    for drawn in figures:
        by_section.setdefault(_section_of(drawn), []).append(drawn)
    paper = Paper(manifest["name"], f"{pack.provenance()['software']}, seed {manifest['seed']}")

    def draw(section: str) -> None:
        for drawn in by_section.get(section, ()):
            paper.figure(drawn.png, drawn.caption)

    paper.text(f"Rules for setting the commercial catch limit in {stock_names(pack)}", "Subtitle")
    for notice in (*pack.notices, *pack.gaps):
        paper.text(notice, "Notice")
    paper.text("The decision", "Heading 1")
    paper.text(brief.stock_stands(pack))
    paper.text(brief.decision(pack))
    if warnings := by_region.warnings(pack):
        paper.text(" ".join(warnings), lead="By region:")
    draw("opening")
    _comparison(paper, pack, brief.gains_and_risks(pack), "Rule")
    paper.text("Findings", "Heading 1")
    for finding in summary(pack):
        paper.text(finding, "List Bullet")
    _regions(paper, pack)
    draw("regions")
    _rules(paper, pack, by_name["rules"])
    draw("rules")
    _trials(paper, pack)
    _objectives(paper, pack)
    paper.text("Results", "Heading 1")
    for trial in dict.fromkeys((pack.trial, *pack.run.trials)):
        _comparison(paper, pack, brief.side_by_side(pack, trial), "Indicator")
        if pack.run.settings.shown_regions and trial != pack.trial:
            _comparison(paper, pack, by_region.compact(pack, trial), "Rule")
    for section, heading in (("years", "Year by year"), ("trade-offs", "Trade-offs")):
        if section in by_section:
            paper.text(heading, "Heading 1")
            draw(section)
    _terms(paper, pack)
    _provenance(paper, pack)
    paper.save(path)


def _section_of(drawn: Drawn) -> str:
    if drawn.stem.startswith("overview"):
        return "opening"
    if drawn.stem.startswith("rule_shapes"):
        return "rules"
    if drawn.stem == "regions":
        return "regions"
    return "years" if drawn.stem.startswith(_RESULTS) else "trade-offs"


def _marked(cell: Cell) -> Cell:
    """Marks as well as colour, which a printer may lose."""
    missed = cell.missed and not cell.text.startswith("Misses")
    return cell._replace(text=cell.text + _MISSED * missed + _CLOSE * cell.close)


def _comparison(paper: Paper, pack: Pack, table: Comparison, corner: str) -> None:
    """One that is too wide is split into even parts, each of which has the baseline."""
    places = list(range(len(table.columns)))
    parts = [places]
    if corner != "Rule" and len(places) > _RULES_ACROSS + 1:
        parts = _split(places, repeated=int(pack.baseline is not None))
    for k, part in enumerate(parts, 1):
        cells = [_marked(row.cells[place]) for row in table.rows for place in part]
        keys = {
            f"{_MISSED} Misses an objective.": any(_MISSED in cell.text for cell in cells),
            f"{_CLOSE} Too close to an objective's limit to call, given simulation noise.": any(
                cell.close for cell in cells
            ),
            "Shading marks the best rule, and any too close to it to call.": any(cell.best for cell in cells),
        }
        paper.table(
            f"{stock_names(pack)}. {table.caption}" + f" (part {k} of {len(parts)})" * (len(parts) > 1),
            [corner, *(table.columns[place] for place in part)],
            [[row.heading, *(_marked(row.cells[place]) for place in part)] for row in table.rows],
            [1.3 if corner == "Rule" else 1.6, *[1] * len(part)],
            [*table.notes, *(key for key, used in keys.items() if used), *pack.notices],
        )


def _split(places: list[int], repeated: int = 0) -> list[list[int]]:
    """Even parts that fit across a page, each starting with the first `repeated` places."""
    rest = places[repeated:]
    size = ceil(len(rest) / ceil(len(rest) / (_RULES_ACROSS - repeated)))
    return [places[:repeated] + rest[start : start + size] for start in range(0, len(rest), size)]


def _regions(paper: Paper, pack: Pack) -> None:
    if not (simulated := by_region.simulated(pack)):
        return
    paper.text("The regions", "Heading 1")
    for heading, text in simulated:
        paper.text(text, lead=f"{heading}.")
    if pack.run.settings.shown_regions:
        _comparison(paper, pack, by_region.compact(pack, pack.trial), "Rule")


def _rules(paper: Paper, pack: Pack, parameters: PackTable) -> None:
    paper.text("The rules", "Heading 1")
    paper.text(pack.shortlist.method)
    titles = brief.titles(pack)
    for number, title in zip(pack.numbers, titles, strict=True):
        paper.text(title, "Heading 2")
        paper.text(pack.description(number))
        if len(pack.numbers) < len(pack.run.rules):
            paper.text(f"{pack.shortlist.why[number].rstrip('.')}.", lead="Why it is listed:")
        if fails := pack.screening["fails"][number]:
            paper.text(f"{fails}.", lead="Objectives missed:")
    frame = parameters.frame[parameters.frame["parameter"] != "name"]
    names = frame["label"] + frame["unit"].map(lambda unit: f" ({unit})" * bool(unit))
    parts = _split(list(range(len(titles))))
    for k, part in enumerate(parts, 1):
        values = frame[[f"rule_{pack.numbers[place]}" for place in part]]
        used = (values.notna() & values.ne(0)).any(axis="columns")
        rows: list[list[Cell | str]] = [["Number in the study", *(Cell(str(pack.numbers[place])) for place in part)]]
        rows += [[name, *map(_parameter, row)] for name, row in zip(names[used], values[used].to_numpy(), strict=True)]
        paper.table(
            parameters.title + f" (part {k} of {len(parts)})" * (len(parts) > 1),
            ["Parameter", *(titles[place] for place in part)],
            rows,
            [2, *[1] * len(part)],
            ["A parameter that is 0 in all these rules is left out. A limit of 0 is off.", pack.limit_notes()],
        )


def _parameter(value: object) -> Cell:
    if isinstance(value, bool):
        return Cell("Yes" if value else "No")
    if isinstance(value, float):
        return Cell(f"{value:.10g}" if value == value else "")
    return Cell(str(value) if isinstance(value, str | int) else "")


def _trials(paper: Paper, pack: Pack) -> None:
    run = pack.run
    paper.text("The trials", "Heading 1")
    rows: list[list[Cell | str]] = []
    for trial in run.trials:
        words = trial_words(pack, trial)
        if run.label(trial) != trial:
            words = words.removeprefix(f"{run.label(trial).rstrip('.')}. ")
        rows.append([run.label(trial), words, Cell(f"{run.draws(trial):,}")])
    first = "Trial or reference set" if run.sets else "Trial"
    paper.table(
        "The assumptions under which each rule was tested", [first, "What it assumes", "Futures"], rows, [3, 8, 1.4]
    )


def _objectives(paper: Paper, pack: Pack) -> None:
    if not pack.limits:
        return
    paper.text("The objectives", "Heading 1")
    rows: list[list[Cell | str]] = [
        [limit.name or str(k), limit.words + " (an example, not agreed policy)" * limit.example, Cell(f"{met:,}")]
        for k, (limit, met) in enumerate(zip(pack.limits, pack.met.sum(1), strict=True), 1)
    ]
    tested = counted(len(pack.screening), "rule")
    note = f"Rules that meet them all: {pack.screening['passes'].sum():,}."
    headings = ["Objective", "Limit", "Rules that meet it"]
    paper.table(f"The objectives, applied to the {tested} tested", headings, rows, [2, 8.5, 1.5], [note])


def _terms(paper: Paper, pack: Pack) -> None:
    paper.text("Terms", "Heading 1")
    paper.table("Terms used in this paper", ["Term", "Meaning"], list(glossary(pack).items()), [1, 4])
    meanings = [(row.heading, row.meaning) for row in brief.side_by_side(pack, pack.trial).rows if row.meaning]
    note = "Indicators cover the years that the rule governs, unless their definitions give others."
    paper.table("The indicators", ["Indicator", "Definition"], meanings, [2, 3], [note])


def _provenance(paper: Paper, pack: Pack) -> None:
    facts = pack.provenance()
    rows = [
        ("Study", facts["name"]),
        ("Simulated by", facts["run_software"]),
        ("Reported by", facts["software"]),
        ("Seed", str(facts["seed"])),
        *(("Stock", f"{name}; hash of inputs {digest}") for digest, name in facts["stocks"].items()),
    ]
    paper.text("Provenance", "Heading 1")
    note = "The whole study is in run.json, and the results in full are in tables.xlsx."
    paper.table("Where these figures came from", ["Item", "Value"], rows, [1, 4], [note])
