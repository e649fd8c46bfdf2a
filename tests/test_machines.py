"""A home that cannot be written, and output on a Windows code page."""

import os
import subprocess
import sys

import pytest

import cra_mpe
from operating_model import cache_folder as caches

posix = pytest.mark.skipif(os.name != "posix", reason="the home is hidden as on Unix")
# As for a user with no entry in the password file
NO_HOME = "import pwd; pwd.getpwuid = lambda uid: {}[uid]\n"
NEEDS_A_HOME = """
import cra_mpe
cra_mpe.run
from cra_mpe.fits.inputs import require_diagnostics
require_diagnostics()
import matplotlib
print(matplotlib.get_cachedir())
"""


@pytest.fixture
def homeless(tmp_path, monkeypatch):
    """Returns the cache that is left. Not even root can make a folder under a file."""
    for name in ("CRA_MPE_CACHE", "XDG_CACHE_HOME", "XDG_CONFIG_HOME", "MPLCONFIGDIR"):
        monkeypatch.delenv(name, raising=False)
    (tmp_path / "file").touch()
    monkeypatch.setenv("HOME", str(tmp_path / "file" / "home"))
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.setattr(caches, "gettempdir", lambda: tmp_path)
    return tmp_path / f"cra-mpe-cache-{os.getuid()}"


@posix
def test_the_cache_moves_to_a_private_temporary_folder(homeless):
    assert caches.cache_folder() == homeless
    homeless.chmod(0o777)
    with pytest.raises(OSError):
        caches.cache_folder().mkdir(parents=True, exist_ok=True)


@posix
def test_a_chosen_cache_may_start_from_the_home(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("CRA_MPE_CACHE", "~/kept")
    assert caches.cache_folder() == tmp_path / "kept"


@posix
@pytest.mark.slow
@pytest.mark.parametrize("first", ["", NO_HOME], ids=["unwritable", "none"])
def test_arviz_and_matplotlib_need_no_home(homeless, monkeypatch, tmp_path, first):
    pytest.importorskip("jax")
    if first:
        monkeypatch.delenv("HOME")
    done = subprocess.run([sys.executable, "-c", first + NEEDS_A_HOME], capture_output=True, text=True, cwd=tmp_path)
    assert (done.stderr, done.stdout.strip()) == ("", str(homeless / "matplotlib"))
    assert not (tmp_path / "~").exists()


def test_a_broken_arviz_is_found_before_any_fitting(tmp_path, monkeypatch):
    pytest.importorskip("jax")
    from stock_assessment.fit import diagnostics, mode

    monkeypatch.setattr(diagnostics, "_arviz", lambda: __import__("arviz_that_is_broken"))
    monkeypatch.setattr(mode, "find_mode", lambda *arguments: pytest.fail("the fit began"))
    with pytest.raises(cra_mpe.InputError, match=r"ArviZ.*does not work here"):
        cra_mpe.fit("example", out=tmp_path / "fit")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("page", ["cp1252", "cp437"])
def test_redirected_output_keeps_macrons(tmp_path, page):
    command = [sys.executable, "-m", "cra_mpe", "init", "kōura"]
    options = {"capture_output": True, "cwd": tmp_path, "env": os.environ | {"PYTHONIOENCODING": page}}
    assert 'cra-mpe run "kōura' in subprocess.run(command, **options).stdout.decode("utf-8")
    assert "error: kōura" in subprocess.run(command, **options).stderr.decode("utf-8")
