"""`cra-mpe tacc` and `cra-mpe check`."""

import json
from math import nan
from pathlib import Path
from typing import Any

import typer

from cra_mpe.errors import InputError
from cra_mpe.files.paths import user_path

_EXAMPLES = {"cpue": "1.45", "biomass": "650", "actual": "131"}


def register(app: typer.Typer) -> None:
    """Add the commands."""
    app.command("tacc")(_tacc)
    app.command("check")(_check)


def _numbers(given: list[str]) -> list[float]:
    return [nan if value.strip().upper() in ("NA", "N/A") else float(value) for value in given]


def _yearly(index: str, given: list[str]) -> list[float] | Path | None:
    try:
        return _numbers(given) or None
    except ValueError:
        if len(given) == 1 and user_path(given[0]).is_file():
            return user_path(given[0])
        # A list with commas is not offered, since 1,5 may mean one and a half.
        raise InputError(
            f"--{index} {' '.join(given)}: expected a number such as {_EXAMPLES[index]} or NA (repeat --{index} for "
            f"more years), or one existing file with columns year and {'tacc' if index == 'actual' else index}"
        ) from None


def _earlier(index: str, given: list[str]) -> list[float]:
    try:
        return _numbers(given)
    except ValueError:
        raise InputError(
            f"--earlier-{index} {' '.join(given)}: expected a number such as {_EXAMPLES[index]} or NA, repeated for "
            f"more years; for a table, use --{index} with --year"
        ) from None


def _tacc(
    rule: Path = typer.Argument(..., metavar="RULE.toml", help="One rule's keys."),
    cpue: list[str] = typer.Option(
        [],
        metavar="X",
        help="Offset-year CPUE, or NA. For a series of years, repeat it or name a table of year and cpue.",
    ),
    current: float = typer.Option(..., metavar="TONNES", help="The TACC now in force."),
    changed_last_year: bool = typer.Option(
        False, "--changed-last-year", help="That TACC was itself a change, which matters to a latent year."
    ),
    first_decision: bool = typer.Option(
        False,
        "--first-decision",
        help="Apply no limits on change to the first decision, as the simulations do by default.",
    ),
    earlier_cpue: list[str] = typer.Option(
        [], metavar="X", help="The years before --cpue, for a lag or an average. Repeat it, oldest first."
    ),
    biomass: list[str] = typer.Option(
        [], metavar="TONNES", help="The biomass estimate, for a harvest_rate rule, in the same forms as --cpue."
    ),
    earlier_biomass: list[str] = typer.Option([], metavar="TONNES", help="The years before --biomass, oldest first."),
    since_decision: int | None = typer.Option(
        None, metavar="YEARS", help="Years since the last decision, for a rule with an interval. By default one is due."
    ),
    year: int | None = typer.Option(
        None, metavar="YYYY", help="The first fishing year to set. A table's rows before then are earlier years."
    ),
    as_json: bool = typer.Option(False, "--json", help="Print an object with tacc and the reasons."),
    with_reasons: bool = typer.Option(False, "--reasons", help="After a series' table, give each year's reasons."),
    actual: list[str] = typer.Option(
        [], metavar="TONNES", help="The TACCs really set, to compare: one a decision, or a table of year and tacc."
    ),
    out: Path | None = typer.Option(None, metavar="DIR", help="Write the decisions here, as a table and a plot."),
) -> None:
    """Work out next year's TACC, with all the rule's limits, and give the reasons."""
    from cra_mpe.operation.series import printed
    from cra_mpe.operation.tacc import tacc

    table = tacc(
        rule,
        cpue=_yearly("cpue", cpue),
        current=current,
        changed_last_year=changed_last_year,
        first_decision=first_decision,
        earlier_cpue=_earlier("cpue", earlier_cpue),
        biomass=_yearly("biomass", biomass),
        earlier_biomass=_earlier("biomass", earlier_biomass),
        since_decision=since_decision,
        year=year,
        actual=_yearly("actual", actual),
        out=out,
    )
    decisions = table.astype(object).where(table.notna(), None).to_dict("records")  # JSON has no NaN
    if as_json:
        for each in decisions:  # 143.00000000000003 is 143
            each |= {key: round(each[key], 9) for key in ("current", "rule_output", "tacc")}
        print(json.dumps(decisions[-1] | {"warnings": table.attrs["warnings"], "decisions": decisions}, indent=1))
        return
    series = len(decisions) > 1
    if series or "actual_tacc" in table:
        print(printed(table))
    if with_reasons or not series:
        _print_reasons(decisions)
    else:
        print("For each year's reasons, add --reasons.")
    if out:
        print(f"The table and plot are {out / 'tacc.csv'} and {out / 'tacc.png'}")


def _print_reasons(decisions: list[dict[str, Any]]) -> None:
    from harvest_rules.words import fishing_year, tonnes

    for number, each in enumerate(decisions, 1):
        when = f"Year {number}'s TACC" if len(decisions) > 1 else "Next year's TACC"
        if year := each.get("fishing_year"):
            when = f"TACC for {fishing_year(year)}"
            if each["cpue"] is not None and "seen" not in each and each["limit"] != "interval":
                when += f", from offset year {year - 1}"
        print(f"{when}: {tonnes(each['tacc'])}", *each["reasons"], sep="\n  ")


def _check(
    run_dir: Path = typer.Argument(..., metavar="RUN_DIR", help="The run in which the rule was evaluated."),
    observed: Path = typer.Argument(..., metavar="CPUE.csv", help="A table of year and offset-year cpue."),
    rule: str = typer.Option(..., metavar="RULE", help="The adopted rule's number or name."),
    trial: str | None = typer.Option(None, metavar="NAME", help="By default, the first."),
    false_alarm: float = typer.Option(0.05, metavar="X", help="The chance of a flag when the model is right."),
    out: Path | None = typer.Option(None, metavar="DIR", help="For the table and plot; by default, RUN_DIR/check."),
) -> None:
    """Compare new CPUE with a run's projections, and flag exceptional circumstances."""
    from cra_mpe.operation.check import check
    from cra_mpe.text_tables import text_table

    out = out or run_dir / "check"
    table = check(run_dir, observed, rule=rule, trial=trial, false_alarm=false_alarm, out=out)
    headers = ["Offset\nyear", "Observed\nCPUE", "Projected\nmedian", "Futures\nbelow it"]
    rows = [
        [
            *(str(year.year), f"{year.cpue:.3f}", f"{year.median:.3f}", f"{year.share_below:.1%}"),
            *(f"{year.lower:.3f}", f"{year.upper:.3f}", "EXCEPTIONAL" * year.exceptional),
        ]
        for year in table.itertuples()
    ]
    print(table.attrs["title"], *table.attrs["notices"], "", sep="\n")
    print(text_table([*headers, "Exceptional\nbelow", "Exceptional\nabove", "Flag"], rows))
    print(f"\n{table.attrs['verdict']}\nThe plot is {out / 'check.png'}")
