"""Fixtures for all tests."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

ROOT = Path(__file__).parent.parent

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A test is slow if it is a long fit, or needs a browser or MSLM's whole posterior."""
    for item in items:
        if item.get_closest_marker("long_fit") or {"browser", "cra1_folder"} & set(item.fixturenames):
            item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="session", autouse=True)
def _private_cache(tmp_path_factory):
    """Keep conditioned stocks out of the user's own cache."""
    os.environ["CRA_MPE_CACHE"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture
def tmp_path(tmp_path_factory):
    """Not named after the test, as pytest's is: errors quote paths, and would hold the very words that it looks for."""
    return tmp_path_factory.mktemp("t")


@pytest.fixture(scope="session")
def mslm():
    """The folder of MSLM's CRA 1 and CRA 5 runs, which is not part of this project."""
    folder = Path(os.environ.get("CRA_MPE_REFERENCE_DATA", ROOT.parent / "shared" / "mslm"))
    if not (folder / "CRA1").is_dir():
        pytest.skip("MSLM's reference runs are absent; set CRA_MPE_REFERENCE_DATA to their folder")
    return folder


@pytest.fixture(scope="session")
def cli():
    """Run `cra-mpe` in a new process and return the finished process."""

    def run(*arguments, cwd=None):
        command = [sys.executable, "-m", "cra_mpe", *map(str, arguments)]
        return subprocess.run(command, capture_output=True, text=True, cwd=cwd, check=False)

    return run


@pytest.fixture(scope="session")
def cra1_folder(mslm, cli, tmp_path_factory):
    """MSLM's CRA 1 run as a stock folder, imported as the README says."""
    folder, run = tmp_path_factory.mktemp("imported") / "S", mslm / "CRA1"
    done = cli("import-mslm", run, "--mpe-ctl", run / "cra1rule4.ctl", "--tacc", 131, "--out", folder)
    assert done.returncode == 0, done.stderr
    return folder


@pytest.fixture(scope="session")
def small_model(tmp_path_factory):
    """The path of a saved model of the example stock, with 40 draws."""
    from cra_mpe.stock.saved_model import write_model
    from tests.stocks import example_model

    path = tmp_path_factory.mktemp("model") / "small.model"
    write_model(example_model(), path)
    return path


@pytest.fixture(scope="session")
def grid_run(small_model, tmp_path_factory):
    """Make or relabel one run: 20 step rules and a constant one, in two trials."""
    import cra_mpe
    from tests.grid import GRID, TRIALS

    folder = tmp_path_factory.mktemp("grid")

    def run(**keys):
        study = {"rules": [GRID, {"type": "constant", "tacc": 120}], "trials": TRIALS, **keys}
        cra_mpe.run(study, stock=small_model, out=folder)
        return folder

    return run


@pytest.fixture(scope="module")
def browser():
    """Headless Chromium."""
    playwright = pytest.importorskip("playwright.sync_api", reason="the browser tests need Playwright")
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("the browser tests need chromium on the PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=chromium)
