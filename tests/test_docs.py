"""The commands and Python in the README and docs run, their links hold, and their tables follow the code."""

import re
import shlex
import subprocess
import sys

import pytest
from typer.testing import CliRunner

from cra_mpe.cli import app
from cra_mpe.stock.folder import read_stock
from cra_mpe.study.keys import StudyKeys, TrialKeys
from harvest_rules.rules import PARAMETERS
from operating_model.indicators import indicators
from operating_model.run_settings import RunSettings
from scripts.make_limits import MARK, ranges
from tests.conftest import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md")), *sorted((ROOT / "results").rglob("*.md"))]
YEARLY = ROOT / "docs" / "yearly.md"
BLOCK = re.compile(r"^(?:<!-- file: (\S+) -->\n)?```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def text_of(page):
    return (ROOT / page).read_text(encoding="utf-8")


def steps(page, fits=True):
    """(file name, its content) or (None, Python's arguments), in order; without `fits`, not of blocks with a fit."""
    for name, language, body in BLOCK.findall(text_of(page)):
        if not fits and "cra-mpe fit " in body:
            continue
        if name:
            yield name, body
        elif language == "python":
            yield None, ["-c", body]
        elif language == "sh":
            lines = [line for line in body.replace("\\\n", "").splitlines() if line.startswith("cra-mpe ")]
            yield from ((None, ["-m", "cra_mpe", *shlex.split(line, comments=True)[1:]]) for line in lines)


def label(page):
    return page.relative_to(ROOT).as_posix()


def case(page):
    refits = any(content[2:3] in (["retrospective"], ["sensitivities"]) for name, content in steps(page) if not name)
    return pytest.param(page, id=label(page), marks=pytest.mark.long_fit if refits else pytest.mark.slow)


@pytest.mark.parametrize("page", [case(page) for page in PAGES if any(steps(page)) and page != YEARLY])
def test_the_page_s_commands_run(page, tmp_path):
    for name, content in steps(page):
        if name:
            (tmp_path / name).write_text(content, encoding="utf-8")
        else:
            done = subprocess.run([sys.executable, *content], cwd=tmp_path, capture_output=True, text=True)
            assert done.returncode == 0, (content, done.stderr)


def walk_through(tmp_path, monkeypatch, fits):
    """Follow the yearly page in this process, and return what each command printed."""
    monkeypatch.chdir(tmp_path)
    printed = []
    for name, content in steps(YEARLY, fits):
        if name:
            (tmp_path / name).write_text(content, encoding="utf-8")
        elif content[0] == "-c":
            exec(content[1], {})
        else:
            done = CliRunner().invoke(app, content[2:], catch_exceptions=False)
            assert done.exit_code == 0, done.output
            printed.append(done.output)
    return printed


@pytest.mark.long_fit
def test_both_fits_of_the_yearly_walk_through_converge(tmp_path, monkeypatch):
    printed = "\n".join(walk_through(tmp_path, monkeypatch, fits=True))
    print(printed)  # pytest shows it on a failure
    assert re.findall(r"The fit converged\. The stock is in (\S+),", printed) == ["fit-2011", "fit-2012"]
    assert "NOT CONVERGED" not in printed


@pytest.mark.slow
def test_the_yearly_walk_through_makes_two_stocks_that_are_ready_to_fit(tmp_path, monkeypatch):
    printed = walk_through(tmp_path, monkeypatch, fits=False)[-1]
    shown = next(body for _, _, body in BLOCK.findall(text_of(YEARLY)) if "Still to be supplied" in body)
    assert shown in printed
    old = read_stock("stock-2011")
    new = read_stock("stock-2012")
    assert len(new.series.cpue) == len(old.series.cpue) + 2
    assert (new.settings.years.last, new.settings.projection.tacc, new.settings.awaiting) == (2012, (962,), ())


@pytest.mark.parametrize("page", PAGES, ids=label)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)(?:#([^)]*))?\)", BLOCK.sub("", text_of(page))):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(path), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_the_ranges_are_those_enforced():
    assert text_of("docs/limits.md").partition(MARK)[2] == ranges(), "run python -m scripts.make_limits"


def test_every_indicator_and_key_is_described():
    for i in indicators(RunSettings()):
        assert f"| `{i.name}` | {i.label} | {i.unit} | {i.better} | {i.definition} |" in text_of("docs/results.md")
    for key in (*StudyKeys.model_fields, *PARAMETERS):
        assert re.search(rf"`\[*{key}\b", text_of("docs/studies.md")), key
    for key in TrialKeys.model_fields:
        assert f"| `{key}" in text_of("docs/trials.md"), key
