"""Replacing files that another program holds, as Windows lets it."""

import errno
import os
from pathlib import Path

import pytest

import cra_mpe
from cra_mpe import InputError
from cra_mpe.files import atomic
from cra_mpe.fits.folder import output_folder

STUDY = {"rules": [{"type": "constant", "tacc": [100, 120]}], "draws": 4}


@pytest.fixture
def hold(monkeypatch):
    """Holds a file open for so many tries. Neither it nor a folder above it can be renamed, replaced or written."""
    monkeypatch.setattr(atomic.time, "sleep", lambda seconds: None)

    def hold(file, tries=10**9):
        left = iter(range(tries))

        def guarded(real, touches):
            def call(*arguments, **options):
                if touches(*arguments) and next(left, None) is not None:
                    raise PermissionError(errno.EACCES, "The process cannot access the file")
                return real(*arguments, **options)

            return call

        for name in ("rename", "replace"):
            moves = guarded(getattr(os, name), lambda *paths: any(map(file.is_relative_to, paths)))
            monkeypatch.setattr(os, name, moves)
        writes = guarded(Path.open, lambda path, mode="r", *_: path == file and "+" in mode)
        monkeypatch.setattr(Path, "open", writes)

    return hold


@pytest.fixture
def out(tmp_path, small_model):
    cra_mpe.run(STUDY, stock=small_model, out=tmp_path)
    (tmp_path / "report" / "tables").mkdir(parents=True)
    for name in ("a.csv", "b.csv"):
        (tmp_path / "report" / "tables" / name).write_text(name)
    return tmp_path


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*") if path.name != ".lock"}


@pytest.mark.parametrize("name", ["report/tables/b.csv", "indicators.parquet", "stock-*.model", "run.json"])
def test_overwriting_names_the_open_file_and_removes_nothing(out, small_model, hold, name):
    before = contents(out)
    (file,) = out.glob(name)
    hold(file)
    with pytest.raises(PermissionError, match="close it") as caught:
        cra_mpe.run(STUDY | {"seed": 2}, stock=small_model, out=out, overwrite=True)
    assert caught.value.filename == str(file)
    assert contents(out) == before


def test_a_virus_scanner_is_outlasted(out, small_model, hold):
    hold(out / "report" / "tables" / "a.csv", tries=3)
    hold(out / "indicators.parquet", tries=3)
    cra_mpe.run(STUDY, stock=small_model, out=out, overwrite=True)
    assert (out / "report-outdated-1" / "tables" / "a.csv").exists()
    hold(out / "run.json", tries=3)
    atomic.write_text(out / "run.json", "new")
    assert (out / "run.json").read_text() == "new"


def test_a_commands_files_are_replaced_together(tmp_path, hold):
    cra_mpe.tacc({"type": "constant", "tacc": 100}, cpue=1.2, current=100, out=tmp_path)
    before = contents(tmp_path)
    hold(tmp_path / "tacc.png")
    with pytest.raises(PermissionError, match=r"close it.*tacc\.png"):
        cra_mpe.tacc({"type": "constant", "tacc": 150}, cpue=1.2, current=100, out=tmp_path)
    assert contents(tmp_path) == before


def test_a_folder_is_never_replaced_by_a_file(tmp_path):
    (tmp_path / "a.csv" / "mine").mkdir(parents=True)
    with pytest.raises(IsADirectoryError), atomic.files_together(tmp_path) as draft:
        (draft / "a.csv").touch()
    assert (tmp_path / "a.csv" / "mine").exists()


def test_a_fit_meets_an_open_file_before_its_work_or_is_kept(tmp_path, hold):
    out = tmp_path / "fit"
    stock = tmp_path / "stock"
    stock.mkdir()
    with output_folder(out, stock, overwrite=False) as staging:
        (staging / "a.csv").write_text("old")
    kept = pytest.raises(InputError, match=r"a\.csv: is open in another program.*finished fit is kept")
    with kept, output_folder(out, stock, overwrite=True) as staging:
        (staging / "a.csv").write_text("new")
        hold(out / "a.csv")
    assert [(folder / "a.csv").read_text() for folder in (out, staging)] == ["old", "new"]
    with pytest.raises(PermissionError, match="close it"), output_folder(out, stock, overwrite=True):
        pytest.fail("the fit began")
