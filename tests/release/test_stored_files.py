"""What users stored with the release opens whole."""

import runpy
import sys
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest

import cra_mpe
from tests.release.stored import STORED, SURFACE, answer, assert_holds, command

OWN_RULE = SimpleNamespace(**runpy.run_path(str(STORED / "own_rule.py"), run_name="own_rule"))
QUESTIONS = runpy.run_path(str(STORED / "answers.py"))["questions"](OWN_RULE)
SAME_PYTHON = pytest.mark.skipif(
    list(sys.version_info[:2]) != SURFACE["python"], reason="the release knew a user's rule by its bytecode"
)

pytestmark = pytest.mark.usefixtures("released")


def _stored(run):
    return pd.read_parquet(STORED / run / "indicators.parquet")


def _without_cpue_shares(indicators):
    """New runs take `p_cpue_above_X` from another CPUE than the release did."""
    return indicators.drop(columns=indicators.filter(like="p_cpue_above").columns)


@pytest.mark.parametrize("name", [name for name in QUESTIONS if name.startswith("status")])
def test_status_is_as_released(name):
    released = answer(name)
    found = QUESTIONS[name]()
    assert_holds(found[found["quantity"].isin(released["quantity"])], released)


def _marked(name):
    marks = [SAME_PYTHON] if name.startswith("own") else []
    if name == "report":
        marks.append(pytest.mark.slow)
    return pytest.param(name, marks=marks)


@pytest.mark.parametrize("name", [_marked(name) for name in QUESTIONS if "status" not in name])
def test_answers_are_as_released(name):
    assert_holds(QUESTIONS[name](), answer(name))


@pytest.mark.parametrize(
    ("study", "run"), [("study.toml", "finished"), pytest.param(OWN_RULE.STUDY, "own_run", marks=SAME_PYTHON)]
)
def test_a_finished_run_is_known_as_its_study_and_keeps_its_numbers(study, run):
    stored = _stored(run)
    for _ in range(2):  # the first may rewrite the folder's labels
        pd.testing.assert_frame_equal(cra_mpe.run(study, out=run)[stored.columns], stored, check_exact=True)
    assert (Path(run) / "indicators.parquet").read_bytes() == (STORED / run / "indicators.parquet").read_bytes()


def test_a_finished_run_is_not_taken_for_another_study():
    with pytest.raises(cra_mpe.InputError, match="seed"):
        cra_mpe.run("study.toml", out="finished", seed=8)


@pytest.mark.parametrize(("study", "run"), [("study.toml", "finished"), (OWN_RULE.STUDY, "own_run")])
def test_a_stored_study_gives_the_same_numbers_afresh(study, run):
    assert_holds(cra_mpe.run(study), _without_cpue_shares(_stored(run)))


def test_an_unfinished_run_does_not_pass_for_results():
    assert len(list(Path("unfinished/.unfinished").glob("*.npy"))) >= 2
    with pytest.raises(cra_mpe.InputError, match="this run is not finished"):
        cra_mpe.trace("unfinished", rule=1)


def test_an_unfinished_run_is_finished_without_mixing_two_versions():
    found = cra_mpe.run("unfinished.toml", out="unfinished")
    assert_holds(found, _without_cpue_shares(answer("unfinished")))
    pd.testing.assert_frame_equal(found, cra_mpe.run("unfinished.toml"), check_exact=True)


def test_commands_open_the_stored_files(capsys):
    assert command("run", "study.toml", "--out", "finished") == 0
    assert command("trace", "finished", "--rule", "2", "--draw", "3", "--trial", "lean", "--out", "trace.csv") == 0
    assert list(pd.read_csv("trace.csv")["tacc"]) == pytest.approx(list(answer("trace")["tacc"]), rel=1e-4)
    capsys.readouterr()
    assert command("tacc", "rule.toml", "--cpue", "1.8", "--current", "131") == 0
    assert "150.65 t" in capsys.readouterr().out
