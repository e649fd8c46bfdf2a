"""A run's lock on a file system that has none of its own."""

import errno
import re
import socket
import subprocess
import sys

import pytest

from cra_mpe import InputError
from cra_mpe.files.lock import locked

fcntl = pytest.importorskip("fcntl")
KILLED = """
import os, pathlib, sys
from cra_mpe.files import lock
lock._has_locks = lambda folder: False
with lock.locked(pathlib.Path(sys.argv[1])):
    os._exit(0)
"""


@pytest.fixture(params=[errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def no_flock(request, monkeypatch):
    def refuse(*arguments):
        raise OSError(request.param, "no locks here")

    monkeypatch.setattr(fcntl, "flock", refuse)


def test_a_live_run_keeps_another_out(tmp_path, no_flock):
    (tmp_path / ".lock").touch()  # as a run on another drive leaves it
    with locked(tmp_path), pytest.raises(InputError, match="another run is using"), locked(tmp_path):
        pass
    assert [path.name for path in tmp_path.iterdir()] == [".lock"]


def test_a_killed_runs_lock_is_taken_over(tmp_path, no_flock):
    subprocess.run([sys.executable, "-c", KILLED, tmp_path], check=True)
    assert (tmp_path / ".in-use").exists()
    with locked(tmp_path):
        pass
    assert not list(tmp_path.iterdir())


def test_another_machines_lock_is_named(tmp_path):
    marker = tmp_path / ".in-use"
    marker.write_text(f"99999\nnot-{socket.gethostname()}\n")
    with pytest.raises(InputError, match=re.escape(f"delete {marker} and")), locked(tmp_path):
        pass
    marker.unlink()
    with locked(tmp_path):
        pass
