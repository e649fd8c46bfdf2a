"""Interrupted runs, full disks, and folders that hold something else."""

import errno
import shutil
import signal
import subprocess
import sys
import time

import pandas as pd
import pytest
from filelock import FileLock

import cra_mpe
from cra_mpe import InputError
from cra_mpe.study import read_study
from cra_mpe.sweep.finished import FinishedRun
from cra_mpe.sweep.folder import RunFolder
from cra_mpe.sweep.run import sweep
from tests.sweep.studies import CYCLE, GRID, LONG, TRIALS, write_study

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits")


@pytest.fixture(scope="module")
def long_run(small_model, tmp_path_factory):
    study = write_study(tmp_path_factory.mktemp("long"), LONG + TRIALS)
    return ["run", study, "--stock", small_model], cra_mpe.run(study, stock=small_model)


def start(arguments, first):
    """Start the command in a process that has run the code `first`."""
    command = [sys.executable, "-c", f"{first}; from cra_mpe.cli import main; main()", *map(str, arguments)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def parts(out):
    return sorted((out / ".unfinished").glob("[0-9]*.npy"))


def wait_for_parts(process, out, count):
    deadline = time.monotonic() + 200
    while len(parts(out)) < count:
        assert process.poll() is None and time.monotonic() < deadline
        time.sleep(0.005)


@posix
@pytest.mark.parametrize("name", ["SIGKILL", "SIGINT"])
@pytest.mark.slow
def test_the_same_command_finishes_a_stopped_run(long_run, cli, tmp_path, name):
    arguments = [*long_run[0], "--out", tmp_path]
    process = start(arguments, "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)")
    wait_for_parts(process, tmp_path, 2)
    process.send_signal(getattr(signal, name))
    _, said = process.communicate()
    assert process.returncode != 0
    assert "Traceback" not in said
    assert not (tmp_path / "indicators.parquet").exists()
    with pytest.raises(InputError, match="not finished"):
        FinishedRun(tmp_path)

    kept = parts(tmp_path)
    kept[0].write_bytes(kept[0].read_bytes()[:999])  # as a power cut might leave it
    done = cli(*arguments)
    assert f"Resuming: {len(kept) - 1} of 30 chunks" in done.stderr
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "indicators.parquet"), long_run[1], check_exact=True)
    assert not (tmp_path / ".unfinished").exists()


@pytest.mark.slow
@posix
def test_a_write_that_the_system_refuses_loses_nothing(long_run, cli, tmp_path):
    # Chunks fit under this limit, and the final table does not.
    process = start(
        [*long_run[0], "--out", tmp_path],
        "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (4_000_000,) * 2)",
    )
    _, said = process.communicate()
    assert said.splitlines()[-1].startswith(f"error: {tmp_path / 'indicators.parquet'}")
    assert not list(tmp_path.glob("*indicators*"))
    assert "Resuming: 30 of 30" in cli(*long_run[0], "--out", tmp_path).stderr
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "indicators.parquet"), long_run[1], check_exact=True)


def test_after_a_full_disk_only_the_missing_chunks_run(small_model, tmp_path, monkeypatch):
    study, written, write = read_study(write_study(tmp_path, GRID), stock=small_model), [], RunFolder.write_part

    def write_three(self, trial, places, *rest):
        written.append(places.start)
        if len(written) == 4:
            raise OSError(errno.ENOSPC, "No space left on device")
        write(self, trial, places, *rest)

    monkeypatch.setattr(RunFolder, "write_part", write_three)
    with pytest.raises(OSError, match="No space"):
        sweep(study, tmp_path / "out", size=8, jobs=1)
    sweep(study, tmp_path / "out", size=8, jobs=1)
    assert written == [0, 8, 16, 24, 24, 32, 40]


def test_a_run_stopped_between_a_chunks_trials_and_its_sets_resumes(small_model, tmp_path, monkeypatch):
    study = read_study(write_study(tmp_path, TRIALS + CYCLE), stock=small_model)
    written = []
    write = RunFolder.write_part

    def write_nine(self, trial, places, *rest):
        written.append(places.start)
        if len(written) == 10:
            raise OSError(errno.ENOSPC, "No space left on device")
        write(self, trial, places, *rest)

    whole = sweep(study, tmp_path / "whole").read_indicators()
    monkeypatch.setattr(RunFolder, "write_part", write_nine)
    with pytest.raises(OSError, match="No space"):
        sweep(study, tmp_path / "out", size=5, jobs=1)
    resumed = sweep(study, tmp_path / "out", size=5, jobs=1).read_indicators()
    assert written[10:] == [5] * 5 + [0, 5]  # three trials and two sets, and then the trial that is in none
    pd.testing.assert_frame_equal(resumed, whole, check_exact=True)


def test_a_second_run_on_a_busy_folder_is_refused(cli, small_model, tmp_path):
    with FileLock(tmp_path / ".lock"):
        done = cli("run", "--stock", small_model, "--out", tmp_path, "--overwrite")
    assert done.returncode == 1
    assert "another run is using this folder" in done.stderr
    assert not (tmp_path / "run.json").exists()


@pytest.fixture(scope="module")
def finished(small_model, tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    cra_mpe.run(write_study(folder, GRID + TRIALS), stock=small_model, out=folder / "out")
    return folder / "out"


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("seed = 5\n" + GRID + TRIALS, "seed is 1 there and 5 here"),
        ("draws = 10\n" + GRID + TRIALS, "trials.base.draws is 40 there and 10 here"),
        (GRID.replace("190", "191") + TRIALS, r"rules\[1\].plateau_height is \[110.0, 150.0, 190.0\] there"),
        (GRID + TRIALS.replace("0.0", "0.1"), "trials.lo_rect.recruitment_mean_dev"),
        (GRID, "trials.lo_rect is present there and absent here"),
        (GRID.replace("step_width = 0.25\n", "") + "step_width = 0.25\n" + TRIALS, "another order"),
        (GRID + GRID + TRIALS, "1 blocks of rules, not 2"),
    ],
)
def test_another_study_is_refused_by_name(finished, small_model, tmp_path, text, named):
    before = (finished / "indicators.parquet").read_bytes()
    with pytest.raises(InputError, match=named):
        cra_mpe.run(write_study(tmp_path, text), stock=small_model, out=finished)
    assert (finished / "indicators.parquet").read_bytes() == before


def test_overwriting_keeps_users_files_and_sets_the_old_report_aside(finished, small_model, tmp_path):
    out = shutil.copytree(finished, tmp_path / "out")
    (out / "report").mkdir()
    for name in ("notes.txt", "report/notes.txt"):
        (out / name).write_text("mine")
    assert len(cra_mpe.run(write_study(tmp_path, GRID), stock=small_model, out=out, overwrite=True)) == 48
    assert (out / "notes.txt").read_text() == (out / "report-outdated-1" / "notes.txt").read_text() == "mine"
    assert not (out / "report").exists()


def test_damaged_results_are_made_again(finished, small_model, tmp_path):
    out = shutil.copytree(finished, tmp_path / "out")
    (out / "indicators.parquet").write_bytes((out / "indicators.parquet").read_bytes()[:5000])
    again = cra_mpe.run(write_study(tmp_path, GRID + TRIALS), stock=small_model, out=out)
    pd.testing.assert_frame_equal(again, pd.read_parquet(finished / "indicators.parquet"))
