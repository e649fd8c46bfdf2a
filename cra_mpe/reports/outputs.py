"""`report`: write a finished run's decision pack."""

import json
import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from math import ceil, floor, isnan
from pathlib import Path
from textwrap import wrap
from typing import Any

import pandas as pd
import tomli_w

from cra_mpe.errors import InputError
from cra_mpe.files.atomic import InUseError, move_in, require_closed, staging_folder, write_text
from cra_mpe.files.chart import Chart
from cra_mpe.files.csv import write_csv
from cra_mpe.files.notices import with_notices
from cra_mpe.files.paths import user_path
from cra_mpe.files.provenance import FORMAT, write_parquet
from cra_mpe.reports import by_region
from cra_mpe.reports.document import write_document
from cra_mpe.reports.drawn import Studio
from cra_mpe.reports.future_figures import future_charts
from cra_mpe.reports.pack import Pack
from cra_mpe.reports.page import write_page
from cra_mpe.reports.rule_figures import score_charts, shape_charts
from cra_mpe.reports.summary import summary
from cra_mpe.reports.tables import PackTable, shortlist_frame, tables
from cra_mpe.reports.trade_off_figures import parameter_charts, trade_off_charts
from cra_mpe.reports.workbook import write_workbook
from cra_mpe.sweep.chunks import compile_notice
from cra_mpe.sweep.finished import FinishedRun
from cra_mpe.text_tables import one_line
from harvest_rules.parameter import RuleRow
from harvest_rules.rules import LATER_KEYS, LIMITS, PARAMETERS, built_in, indices_read, parameters_of
from operating_model.regions.words import describe_shares, member_shares

_CONTENTS = "contents.json"
_log = logging.getLogger("cra_mpe")


def report(
    run_dir: str | Path, *, rules: Sequence[int | str] = (), functions: Sequence[Callable[..., float]] = ()
) -> pd.DataFrame:
    """Write a page, a Word paper, a workbook, CSV tables and figures in `run_dir`/report, and return the shortlist.

    rules: shortlist these, by number or name, in place of the study's choice.
    functions: your own rule functions, if they were run on another machine.

    The frame has a row a trial and shortlisted rule. `attrs["summary"]` holds the findings in words.
    """
    pack = Pack(FinishedRun(run_dir, functions), rules)
    folder = user_path(run_dir) / "report"
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file; move it, so that the pack can have this name")
    # Everything is made aside, so that a failure leaves the earlier report as it was.
    with staging_folder(folder.parent, ".report-") as draft, Studio() as studio:
        _log.info("Running the shortlist again, in detail.")
        with compile_notice():
            pack.project(draft, with_fans=lambda: studio.draw(charts(pack), pack.notices))
        for gap in pack.gaps:
            _log.warning(gap)
        _log.info("Writing the tables, figures and page.")
        sheets = _write_tables(pack, draft)
        _write_rules(pack, draft / "rules")
        write_page(pack, draft / "report.html")
        figures = studio.finish(draft / "figures")
        write_document(pack, sheets, figures, draft / "report.docx")
        _publish(pack, draft, folder)
    shortlist = shortlist_frame(pack)
    tested, *findings = summary(pack)
    regions = [text for _, text in by_region.simulated(pack)]
    shortlist.attrs |= {"summary": [tested, *by_region.warnings(pack), *findings, *regions], "notices": pack.notices}
    return shortlist


def charts(pack: Pack) -> Iterator[Chart]:
    """All the figures of a pack that has its fans."""
    for kind in (future_charts, shape_charts, trade_off_charts, parameter_charts, score_charts):
        yield from kind(pack)


def _write_tables(pack: Pack, folder: Path) -> list[PackTable]:
    sheets = list(tables(pack))
    write_workbook(sheets, pack.notices, folder / "tables.xlsx")
    for table in sheets:
        write_csv(with_notices(table.frame, pack.notices), folder / "tables" / f"{table.name}.csv")
    for name in ("screening", "errors", "differences", "chances"):
        if not (frame := getattr(pack, name)).empty:
            write_parquet(frame, folder / f"{name}.parquet", pack.provenance())
    return sheets


def _write_rules(pack: Pack, folder: Path) -> None:
    """Each shortlisted built-in rule, as `cra-mpe tacc` reads it."""
    manifest = pack.run.manifest
    model = pack.run.model(pack.trial)
    shares = wrap(describe_shares(model.settings, model.area), 110)  # the CPUE that the rule must be given
    for rule in (rule for rule in map(pack.own_keys.rule, pack.numbers) if built_in(rule)):
        origin = f"Rule {rule['rule']} of the study {manifest['name']}, seed {manifest['seed']}, {manifest['software']}"
        lines = (origin, *pack.notices, *wrap(pack.description(rule["rule"]), 110), *shares)
        comments = [one_line(line) for line in lines]
        keys = {"format": FORMAT} | {key: rule[key] for key in ("name", "type") if rule.get(key)} | _as_typed(rule)
        keys["simulated"] = _simulated(pack, rule)
        write_text(folder / f"rule_{rule['rule']}.toml", "".join(f"# {c}\n" for c in comments) + tomli_w.dumps(keys))


def _as_typed(rule: RuleRow) -> dict[str, Any]:
    """Years are whole, and later limits that are off are left out."""
    return {
        name: int(value) if PARAMETERS[name].unit == "years" else value
        for name, value in parameters_of(rule).items()
        if not (name in LIMITS and name in LATER_KEYS and value == PARAMETERS[name].off)
    }


def _simulated(pack: Pack, rule: RuleRow) -> dict[str, Any]:
    """The keys of `cra_mpe.operation.tacc.Simulated`."""
    keys: dict[str, Any] = {"limit_first_decision": pack.run.settings.limit_first_decision}
    for index in indices_read(rule):
        ends = [value for each in pack.conduct(rule["rule"]).values() for value in getattr(each, index)]
        if met := [value for value in ends if not isnan(value)]:
            keys[index] = [floor(100 * min(met)) / 100, ceil(100 * max(met)) / 100]
    model = pack.run.model(pack.trial)
    if model.regions:
        keys["regions"] = member_shares(model)
    return keys


def _publish(pack: Pack, draft: Path, folder: Path) -> None:
    """Move the draft in, and remove those files of the earlier report that it lacks. Any others are the user's."""

    new = sorted(path.relative_to(draft).as_posix() for path in draft.rglob("*") if path.is_file())
    present = {path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()}
    old: list[str] = []
    with suppress(OSError, ValueError, KeyError, TypeError):
        old = sorted(present & set(json.loads((folder / _CONTENTS).read_text(encoding="utf-8"))["files"]))
    try:
        require_closed(folder / name for name in sorted({*old, *new}))
        write_text(draft / _CONTENTS, json.dumps(pack.provenance() | {"files": new}, indent=1) + "\n")
        move_in(draft, folder, stale=[folder / name for name in old])
    except InUseError as error:
        raise InputError(f"{error.filename}: {error.strerror}") from None
