"""What `fit` refuses before any long work, and that it loses nothing."""

import shutil
import subprocess
import sys

import pytest

from cra_mpe.errors import InputError
from cra_mpe.files.bundled import SCENARIOS
from cra_mpe.fits import fit
from cra_mpe.fits.folder import output_folder
from cra_mpe.fits.inputs import read_unfitted


@pytest.fixture
def stock(tmp_path):
    return shutil.copytree(SCENARIOS / "stocks" / "example", tmp_path / "stock")


@pytest.fixture
def no_fitting(monkeypatch):
    pytest.importorskip("numpyro")
    monkeypatch.setattr("stock_assessment.fit.mode.find_mode", lambda _: pytest.fail("it began to fit"))


def contents(folder):
    return {path.relative_to(folder): path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def write(out, stock, overwrite=False, **files):
    with output_folder(out, stock, overwrite) as staging:
        for name, text in files.items():
            (staging / name).write_text(text)


@pytest.mark.parametrize("command", [["fit", "example"], ["sensitivities", "example", "cra1-report"]])
def test_without_the_extra_it_says_how_to_install_it(command, tmp_path):
    code = "import sys; sys.modules.update(jax=None, numpyro=None, arviz=None); from cra_mpe.cli import main; main()"
    done = subprocess.run([sys.executable, "-c", code, *command, "--out", tmp_path], capture_output=True, text=True)
    assert done.returncode == 1 and 'pip install ".[fit]"' in done.stderr and len(done.stderr.splitlines()) == 1


@pytest.mark.parametrize(
    ("out", "message"),
    [
        ("stock", "holds the stock"),
        ("stock/../stock", "holds the stock"),
        (".", "holds the stock"),
        ("mine", "is not empty"),
        ("mine/notes.txt", "is a file"),
        ("mine/notes.txt/fit", "cannot be written"),
    ],
)
def test_a_bad_out_is_refused_first(out, message, stock, tmp_path, no_fitting):
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine" / "notes.txt").write_text("mine")
    before = contents(tmp_path)
    with pytest.raises(InputError, match=message):
        fit(stock, out=tmp_path / out, overwrite=True)
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("table", "old", "new", "message"),
    [
        ("cpue.csv", ",0.07", ",-0.07", r"cpue\.csv.*se.*-0\.07"),
        ("lengths.csv", "1998,", "1898,", r"lengths\.csv.*1898.*1960"),
        ("size_limits.csv", "54.0", "100,100\n1961,54.0", "catch of 1960 .* more than any stock within the bounds"),
    ],
)
def test_data_that_cannot_be_fitted_are_named(table, old, new, message, stock, tmp_path, no_fitting):
    (stock / table).write_text((stock / table).read_text().replace(old, new, 1))
    with pytest.raises(InputError, match=message):
        fit(stock, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_one_chain_and_a_saved_model_are_refused(small_model, tmp_path, no_fitting):
    with pytest.raises(InputError, match="chains = 1: expected a whole number from 2"):
        fit("example", out=tmp_path, chains=1)
    with pytest.raises(InputError, match="needs a stock folder with its data"):
        fit(small_model, out=tmp_path)


def test_a_posterior_that_no_longer_suits_the_options_is_no_obstacle(stock):
    settings = stock / "stock.toml"
    settings.write_text(settings.read_text().replace('"double_normal"', '"logistic"'))
    assert read_unfitted(stock).settings.fishery.selectivity == "logistic"


def test_overwrite_replaces_only_an_untouched_fit(stock, tmp_path):
    out = tmp_path / "out"
    write(out, stock, a="1", stale="1")
    with pytest.raises(InputError, match="pass --overwrite"):
        write(out, stock, a="2")
    write(out, stock, True, a="2")
    assert sorted(path.name for path in out.iterdir()) == ["a", "written.json"] and (out / "a").read_text() == "2"
    for name in ("notes", "a"):
        (out / name).write_text("mine")
        with pytest.raises(InputError, match=f"{name} was added or changed"):
            write(out, stock, True, a="3")


def test_an_interrupted_fit_leaves_things_as_they_were(stock, tmp_path):
    write(tmp_path / "old", stock, a="1")
    before = contents(tmp_path)
    for name in ("old", "new"):
        with pytest.raises(KeyboardInterrupt), output_folder(tmp_path / name, stock, True) as staging:
            (staging / "a").write_text("2")
            raise KeyboardInterrupt
    assert contents(tmp_path) == before


def test_a_finished_fit_is_kept_if_its_folder_filled_meanwhile(stock, tmp_path):
    with pytest.raises(InputError, match="is kept in"), output_folder(tmp_path / "out", stock, False) as staging:
        (staging / "a").write_text("fit")
        (tmp_path / "out" / "a").write_text("mine")
    assert (staging / "a").read_text() == "fit" and (tmp_path / "out" / "a").read_text() == "mine"
