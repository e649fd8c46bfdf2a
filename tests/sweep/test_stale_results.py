"""Folders that another version made, files that are damaged, and files that cannot be read."""

import errno
import json
import shutil
from dataclasses import replace

import cloudpickle
import pandas as pd
import pyarrow.parquet as pq
import pytest

import cra_mpe
from cra_mpe import InputError
from cra_mpe.files.provenance import read_provenance, write_parquet
from cra_mpe.stock.saved_model import read_model, write_model
from cra_mpe.study import read_study
from cra_mpe.sweep.folder import RunFolder
from cra_mpe.sweep.run import sweep
from harvest_rules.user.first_digest import first_digest
from tests.release.stored import STORED
from tests.stocks import STEP
from tests.sweep.test_rule_identity import by_default

STUDY = {"rules": [STEP | {"plateau_height": [110, 130]}]}


@pytest.fixture
def out(small_model, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return sweep(read_study(STUDY, stock=small_model), None).path


def relabel(out, **changes):
    manifest = RunFolder(out).read_manifest() | changes
    RunFolder(out).write_manifest(manifest)
    return manifest


def as_another_engine(out, factor):
    path = out / "indicators.parquet"
    table = pd.read_parquet(path)
    table["commercial_mean"] *= factor
    write_parquet(table, path, relabel(out, engine="another"))


def differs(table):
    return any("other results" in notice for notice in table.attrs["notices"])


@pytest.mark.parametrize("factor", [1, 1.01])
def test_each_command_gives_notice_of_figures_that_it_cannot_repeat(out, small_model, factor):
    as_another_engine(out, factor)
    tuning = {"parameter": "plateau_height", "indicator": "p_below_bref", "at_most": 0.5, "step": 50}
    tables = [
        cra_mpe.trace(out, rule=2),
        cra_mpe.tune(out, rule=2, **tuning),
        cra_mpe.check(out, {2015: 1.5}, rule=2),
        cra_mpe.run(STUDY, stock=small_model, out=out),
    ]
    assert [differs(table) for table in tables] == [factor != 1] * 4
    assert (sweep(read_study(STUDY, stock=small_model), None).path == out) == (factor == 1)


def test_results_copied_from_another_run_are_not_served(out, small_model, tmp_path):
    cra_mpe.run(STUDY, stock=small_model, seed=9, out=tmp_path / "other")
    shutil.copy(tmp_path / "other" / "indicators.parquet", out)
    with pytest.raises(InputError, match="different runs"):
        cra_mpe.run(STUDY, stock=small_model, out=out)


def test_a_finished_run_keeps_its_format(out, small_model):
    relabel(out, format=1, engine="another")
    cra_mpe.run(STUDY, stock=small_model, out=out)
    assert json.loads((out / "run.json").read_text())["format"] == 1


def test_another_versions_chunks_are_run_again(out, small_model, caplog):
    folder, study = RunFolder(out), read_study(STUDY, stock=small_model)
    right = folder.read_indicators()
    folder.indicators.unlink()
    folder.write_part(0, range(2), study.rules.numbers(range(2)), right.iloc[:, -3:].to_numpy() * 0)
    relabel(out, engine="another")
    pd.testing.assert_frame_equal(cra_mpe.run(STUDY, stock=small_model, out=out), right)
    assert "chunks that it finished are run again" in caplog.text


@pytest.mark.parametrize("fault", ["damaged", "another stock", "no such file"])
def test_a_stored_model_that_is_not_the_one_run_is_refused_and_restored(out, small_model, fault):
    (path,) = out.glob("stock-*.model")
    right = cra_mpe.trace(out, rule=1)
    if fault == "damaged":
        path.write_bytes(path.read_bytes()[:3000])
    elif fault == "another stock":
        write_model(replace(read_model(path), digest="0" * 64), path)
    else:
        path.unlink()
    with pytest.raises(InputError, match=f"{fault}.*will restore it"):
        cra_mpe.trace(out, rule=1)
    cra_mpe.run(STUDY, stock=small_model, out=out)
    pd.testing.assert_frame_equal(cra_mpe.trace(out, rule=1), right)


def contents(out):
    return {path.name: path.read_bytes() for path in out.iterdir() if path.is_file() and path.name != ".lock"}


@pytest.mark.parametrize("number", [errno.EACCES, errno.EIO])
def test_results_that_cannot_be_read_are_left_alone(out, small_model, monkeypatch, number):
    def refuse(*arguments):
        raise OSError(number, "refused")

    before = contents(out)
    monkeypatch.setattr(pq, "read_schema", refuse)
    with pytest.raises(OSError, match="refused"):
        cra_mpe.run(STUDY, stock=small_model, out=out)
    assert contents(out) == before


def test_results_in_a_later_format_are_left_alone(out, small_model):
    path = out / "indicators.parquet"
    write_parquet(pd.read_parquet(path), path, read_provenance(path) | {"format": 99})
    before = contents(out)
    with pytest.raises(InputError, match="upgrade"):
        cra_mpe.run(STUDY, stock=small_model, out=out)
    assert contents(out) == before


def test_results_damaged_in_the_middle_are_made_again(out, small_model):
    path = out / "indicators.parquet"
    right = pd.read_parquet(path)
    path.write_bytes(b"PAR1" + b"\xff" * 500 + path.read_bytes()[504:])
    with pytest.raises(InputError, match="damaged"):
        cra_mpe.trace(out, rule=1)
    pd.testing.assert_frame_equal(cra_mpe.run(STUDY, stock=small_model, out=out), right)


def test_functions_that_format_1_could_not_tell_apart(small_model, tmp_path, monkeypatch):
    ran, other, out = by_default(80.0), by_default(100.0), tmp_path / "run"
    assert first_digest(ran) == first_digest(other)
    own = {"cpue_thresholds": [0.01]}  # always passed, by either format's definition
    table = cra_mpe.run(own | {"rules": [{"function": ran}]}, stock=small_model, out=out)
    study = RunFolder(out).read_manifest()["study"]
    study["rules"][0]["function"] = first_digest(ran)
    write_parquet(table, out / "indicators.parquet", relabel(out, format=1, study=study, portable_functions=[]))
    monkeypatch.setenv("CRA_MPE_CACHE", str(tmp_path / "cache"))

    assert cra_mpe.trace(out, rule=1, functions=[other, ran])["tacc"].iloc[-1] == 80
    assert differs(cra_mpe.trace(out, rule=1, functions=[other]))
    with pytest.raises(InputError, match="other figures than your rule's function"):
        cra_mpe.run(own | {"rules": [{"function": other}]}, stock=small_model, out=out)
    cra_mpe.run(own | {"rules": [{"function": ran}]}, stock=small_model, out=out)
    shutil.rmtree(tmp_path / "cache" / "functions")
    (tmp_path / "cache" / "functions").mkdir()
    (tmp_path / "cache" / "functions" / f"{first_digest(ran)}.pickle").write_bytes(cloudpickle.dumps(ran))
    assert cra_mpe.trace(out, rule=1)["tacc"].iloc[-1] == 80


def test_the_releases_unfinished_run_is_finished(tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(shutil.copytree(STORED, tmp_path / "released"))
    finished = cra_mpe.run("unfinished.toml", out="unfinished")
    assert "chunks that it finished are run again" in caplog.text
    pd.testing.assert_frame_equal(finished, cra_mpe.run("unfinished.toml"), check_exact=True)
    assert not differs(cra_mpe.trace("unfinished", rule=1))


def test_the_releases_finished_run_repeats_itself_but_is_not_what_a_new_run_gives(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(STORED, tmp_path / "released"))
    assert differs(cra_mpe.run("study.toml", out="finished"))  # in the chances of CPUE
    assert not differs(cra_mpe.trace("finished", rule=1))
