"""Paths that start with ~, or that a library would read as something else."""

import os
import shutil
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

import cra_mpe
from cra_mpe import InputError
from cra_mpe.cli import app
from cra_mpe.files.paths import user_path, written_path
from cra_mpe.study import read_study

RULES = {"rules": [{"type": "constant", "tacc": [100, 120]}], "draws": 4}
posix = pytest.mark.skipif(os.name != "posix", reason="Windows has no such names")


@pytest.fixture
def home(tmp_path, monkeypatch):
    """A home folder, and a working folder in which nothing named ~ may appear."""
    for name in ("home", "work"):
        (tmp_path / name).mkdir()
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.setenv("USERPROFILE", str(tmp_path / "home"))
    monkeypatch.chdir(tmp_path / "work")
    yield tmp_path / "home"
    assert not (tmp_path / "work" / "~").exists()


def command(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).output


def test_only_a_leading_tilde_is_the_home(home, monkeypatch):
    assert user_path("~") == home
    assert written_path("~\\a\\b.csv", Path("base")) == home / "a" / "b.csv"
    for name in ("~$book.xlsx", "~draft", "a/~/b"):
        assert user_path(name, Path("base")) == Path("base", name)
    assert user_path(user_path("./~/a")) == Path.cwd() / "~" / "a"
    monkeypatch.setattr(os.path, "expanduser", str)
    with pytest.raises(InputError, match="there is no home folder"):
        user_path("~/a")


@posix
@pytest.mark.parametrize("name", ["run-2026-12-21T05:10:00", "file:a/rule=7/50%20 #1?[x]*", "caf\udce9"])
def test_results_are_written_and_read_under_any_name(home, small_model, name):
    expected = cra_mpe.run(RULES, stock=small_model)
    for _ in ("made", "found"):
        pd.testing.assert_frame_equal(cra_mpe.run(RULES, stock=small_model, out=name), expected)
    assert len(cra_mpe.trace(name, rule=1)) == 21


@posix
@pytest.mark.slow
def test_commands_take_a_name_with_colons(home, small_model):
    Path("s.toml").write_text('draws = 4\n[[rules]]\ntype = "constant"\ntacc = 100\n')
    assert "cra-mpe report run-05:10" in command("run", "s.toml", "--stock", small_model, "--out", "run-05:10")
    command("report", "run-05:10")
    command("status", small_model, "--out", "status-05:10")
    assert Path("run-05:10/report/per_run.parquet").exists()
    assert Path("status-05:10/status.parquet").exists()


def test_arguments_start_from_the_home(home, small_model):
    shutil.copy(small_model, home / "a.model")
    (home / "rule.toml").write_text('type = "constant"\ntacc = 100\n')
    (home / "cpue.csv").write_text("year,cpue\n2016,1.2\n2017,1.3\n")
    cra_mpe.save_model("~/a.model", "~/b.model")
    cra_mpe.run(RULES, stock="~/b.model", out="~/res")
    cra_mpe.trace("~/res", rule=1, out="~/trace.csv")
    command("check", "~/res", "~/cpue.csv", "--rule", 1)
    command("tacc", "~/rule.toml", "--cpue", "~/cpue.csv", "--current", 100, "--out", "~/tacc")
    for name in ("res/indicators.parquet", "res/check/check.csv", "trace.csv", "tacc"):
        assert (home / name).exists()


def test_paths_inside_files_start_from_the_home(home):
    cra_mpe.init("~/mine")
    (home / "mine/stock/posterior.csv").rename(home / "draws.csv")
    with (home / "mine/stock/stock.toml").open("a") as settings:
        settings.write('\n[posterior]\nfile = "~/draws.csv"\n')
    (home / "rules.csv").write_text("type,tacc\nconstant,90\nconstant,95\n")
    text = 'stock = "~/mine/stock"\n[[rules]]\nfile = "~/rules.csv"\n[trials.a]\n[trials.b]\nposterior = "~/dr*.csv"\n'
    (home / "mine/study.toml").write_text(text)
    study = read_study("~/mine/study.toml")
    assert study.rules.size == 2
    assert study.draws("a") == study.draws("b") == len(pd.read_csv(home / "draws.csv"))
    cra_mpe.add_year("~/mine/stock", "~/next")
    assert (home / "next/stock.toml").exists()
