"""`cra-mpe report` and `cra-mpe trace`."""

from pathlib import Path

import typer

_RUN = typer.Argument(..., metavar="RUN_DIR", help="The folder of a finished run.")
# Headings and decimals
_TRACED = {
    "tacc": ("TACC", 1),
    "commercial": ("Commercial\ncatch", 1),
    "recreational": ("Recreational\ncatch", 1),
    "customary": ("Customary\ncatch", 1),
    "illegal": ("Illegal\ncatch", 1),
    "b_bref": ("Biomass\n/ Bref", 2),
    "true_cpue": ("True\nCPUE", 3),
    "cpue": ("Observed\nCPUE", 3),
    "cpue_seen": ("CPUE\nseen", 3),
    "biomass": ("True\nbiomass", 1),
    "biomass_estimate": ("Estimated\nbiomass", 1),
    "biomass_seen": ("Biomass\nseen", 1),
    "rule_output": ("Rule's\noutput", 1),
    "limit": ("Limit\nthat bound", 0),
    "next_tacc": ("Next\nTACC", 1),
}


def register(app: typer.Typer) -> None:
    """Add the commands."""
    app.command("report")(_report)
    app.command("trace")(_trace)


def _report(
    run_dir: Path = _RUN,
    rules: list[str] = typer.Option(
        [],
        "--rule",
        metavar="RULE",
        help="A rule's number or name, to list in place of the study's choice. Repeat it.",
    ),
) -> None:
    """Make a run's decision pack: a page, a Word paper, a workbook, CSV tables and figures, in RUN_DIR/report."""
    from cra_mpe.reports.outputs import report
    from harvest_rules.labels import rule_title

    shortlist = report(run_dir, rules=rules)
    print(*shortlist.attrs["notices"], *shortlist.attrs["summary"], "", sep="\n")
    for rule in shortlist.drop_duplicates("rule").to_dict("records"):
        print(f"{rule_title(rule)}. {rule['why']}" + (f"\n  Fails. {rule['fails']}" if rule["fails"] else ""))
    print(f"\nOpen {run_dir / 'report' / 'report.html'}; the Word paper, workbook, tables and figures are beside it.")


def _trace(
    run_dir: Path = _RUN,
    rule: str = typer.Option(..., metavar="RULE", help="The rule's number or name."),
    draw: int | None = typer.Option(None, metavar="N", help="The posterior draw; by default, the first."),
    trial: str | None = typer.Option(None, metavar="NAME", help="By default, the first."),
    out: Path | None = typer.Option(None, metavar="FILE.csv", help="Also write every column here."),
) -> None:
    """Follow one rule on one draw, year by year."""
    from textwrap import fill

    import pandas as pd

    from cra_mpe.operation.by_region import total_rows
    from cra_mpe.operation.series import held_notes
    from cra_mpe.operation.trace import trace
    from cra_mpe.operation.trace_regions import printed_regions
    from cra_mpe.text_tables import text_table

    def cell(value: float | str, decimals: int) -> str:
        if pd.isna(value) or value == "none":
            return ""
        return value if isinstance(value, str) else f"{value:.{decimals}f}"

    table = trace(run_dir, rule=rule, draw=draw, trial=trial, out=out)
    years = total_rows(table)
    reads = table.attrs["reads"]
    seen = table.attrs["seen"]
    shown = years.assign(**{f"{index}_seen": values for index, values in seen.items()})
    held = held_notes(years["limit"])
    shown["rule_output"] = years["rule_output"].mask(years["limit"].isin(list(held)))
    if "biomass" not in reads:
        shown = shown.drop(columns=["biomass", "biomass_estimate"])
    columns = {name: layout for name, layout in _TRACED.items() if name in shown}
    rows = [
        [str(year["year"]), *(cell(year[name], decimals) for name, (_, decimals) in columns.items())]
        for year in shown.to_dict("records")
    ]
    title = f"{table.attrs['title']}; tonnes and kg/potlift"
    print(title, *table.attrs["notices"], "", sep="\n")
    print(text_table(["Year", *(heading for heading, _ in columns.values())], rows))
    index = "estimated biomass" if "biomass" in reads else "observed CPUE"
    opening = f"Each year's {index} sets the next TACC."
    if table.attrs["timing"]:
        opening = "The rule's output in one year is for the next TACC."
    print(f"\n{opening} The output is blank where the rule made no decision.")
    for line in (*table.attrs["timing"], *held.values()):
        print(line)
    if "region" in table:
        print("", printed_regions(table), "", *(fill(line, 110) for line in table.attrs["regions"]), sep="\n")
