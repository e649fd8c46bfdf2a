"""The kernel's cache, tried on a function that compiles quickly."""

import errno
import os
import subprocess
import sys
from pathlib import Path

import numba
import pytest

from operating_model.kernel import cache, engine, scores


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "_folders", lambda: [tmp_path / "kernel"])
    return tmp_path / "kernel"


def answer(source, value):
    """What a new process would get from a kernel of this source, which returns `value` if it is compiled."""
    function = numba.njit(lambda: value)
    function._cache = cache.KernelCache("toy", source)
    return function()


def test_it_is_reused_for_the_same_source_alone(folder):
    assert [answer("old", 1), answer("old", 2), answer("new", 3), answer("old", 4)] == [1, 1, 3, 1]


def test_a_failed_write_costs_only_time(folder, monkeypatch):
    def over_quota(path, content):
        path.touch()
        raise OSError(errno.ENOSPC, "Disk quota exceeded")

    answer("old", 1)
    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", over_quota)
        assert answer("new", 2) == 2
    assert len(list(folder.iterdir())) == 1
    assert answer("new", 3) == 3


def test_the_next_folder_serves_when_one_cannot_be_written(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setattr(cache, "_folders", lambda: [tmp_path / "file" / "kernel", tmp_path / "home"])
    assert [answer("same", 1), answer("same", 2)] == [1, 1]


def test_a_damaged_file_is_compiled_again(folder):
    answer("same", 1)
    (path,) = folder.iterdir()
    path.write_bytes(path.read_bytes()[:-9])
    assert [answer("same", 2), answer("same", 3)] == [2, 2]


def test_the_files_longest_unused_are_pruned(folder):
    folder.mkdir()
    for age in range(40):
        (folder / f"{age}.kernel").touch()
        os.utime(folder / f"{age}.kernel", (1000 - age, 1000 - age))
    (folder / "mine.nbi").touch()
    answer("new", 1)
    names = {path.name for path in folder.iterdir()}
    assert len(names) == 25
    assert {"0.kernel", "mine.nbi"} <= names


def test_the_key_follows_what_is_compiled_and_nothing_else(monkeypatch):
    before = cache.kernel_digest(engine)
    read = Path.read_bytes
    compiled = ("forms.py", "growth.py", "layout.py", "lanes.py")
    for name in (*compiled, "conditioning.py", "function.py", "grids.py"):
        with monkeypatch.context() as patch:
            patch.setattr(Path, "read_bytes", lambda path, name=name: read(path) + b"#" * (path.name == name))
            assert (cache.kernel_digest(engine) != before) == (name in compiled)
    monkeypatch.setattr(scores, "WIDTH", scores.WIDTH * 2)  # a constant that it imports
    assert cache.kernel_digest(engine) != before


def test_another_process_has_the_same_key():
    code = "from operating_model.kernel import cache, engine; print(cache.kernel_digest(engine))"
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert printed.strip() == cache.kernel_digest(engine)
