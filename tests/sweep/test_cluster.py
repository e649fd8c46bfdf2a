"""A real Dask scheduler and two worker processes, on loopback."""

import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pandas as pd
import pytest

import cra_mpe
from cra_mpe import InputError
from tests.sweep.studies import AREAS, CYCLE, GRID, LONG, TRIALS, two_area_stock, write_study

distributed = pytest.importorskip("distributed", reason="needs the cluster extra")
OWN = {"rules": [{"function": lambda cpue, current, slope: 0.5 * (current + slope * cpue[-1]), "slope": [70, 90]}]}
FEW = {"rules": [{"type": "constant", "tacc": [100, 120]}]}
# Run in a worker as it starts
NO_PACKAGE = "import sys; sys.modules['cra_mpe'] = None"
OTHER_VERSION = "from operating_model.kernel import engine; engine.SOURCE_DIGEST = 'other'"
OTHER_PYTHON = "from cra_mpe.sweep import workers as w; v = w._identity()[0]; w._identity = lambda: (v, '3.99')"
HTTP = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
QUIET = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": HTTP}


@pytest.fixture
def scheduler():
    with distributed.LocalCluster(n_workers=0, processes=False, protocol="tcp", **QUIET) as empty:
        yield empty


@pytest.fixture
def start_worker(scheduler, tmp_path):
    """Starts a worker process in a folder of its own, and returns it once it has joined."""
    options = ["--host", "127.0.0.1", "--nthreads", "1", "--no-nanny", "--no-dashboard"]
    options += ["--dashboard-address", "127.0.0.1:0"]
    with ExitStack() as stack:

        def start(first="pass"):
            name = f"worker{len(list(tmp_path.glob('worker*')))}"
            (tmp_path / name).mkdir()
            code = f"{first}; from distributed.cli.dask_worker import main; main()"
            command = [sys.executable, "-c", code, scheduler.scheduler_address, "--name", name, *options]
            worker = stack.enter_context(subprocess.Popen(command, cwd=tmp_path / name, stderr=subprocess.DEVNULL))
            stack.callback(worker.kill)
            until(lambda: name in scheduler.scheduler.aliases)
            return worker

        yield start


@pytest.fixture
def cluster(scheduler, start_worker):
    """The scheduler's address, and two workers."""
    return scheduler.scheduler_address, [start_worker(), start_worker()]


def until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


@pytest.mark.slow
def test_identical_to_a_local_run(cluster, small_model, cli, tmp_path):
    study = write_study(tmp_path, GRID + TRIALS + CYCLE)
    done = cli("run", study, "--stock", small_model, "--out", tmp_path / "out", "--scheduler", cluster[0])
    assert done.returncode == 0, done.stderr
    local = cra_mpe.run(study, stock=small_model)
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "out" / "indicators.parquet"), local, check_exact=True)

    remote = cra_mpe.run(OWN, stock=small_model, scheduler=cluster[0])
    pd.testing.assert_frame_equal(remote, cra_mpe.run(OWN, stock=small_model), check_exact=True)


@pytest.mark.slow
def test_quota_areas_are_identical_to_a_local_run(cluster, tmp_path):
    study = write_study(tmp_path, AREAS + GRID + TRIALS)
    options = {"stock": two_area_stock(tmp_path), "draws": 20}
    remote = cra_mpe.run(study, scheduler=cluster[0], **options)
    pd.testing.assert_frame_equal(remote, cra_mpe.run(study, **options), check_exact=True)
    assert remote["south.commercial_mean"].nunique() > 10


@pytest.mark.slow
def test_a_worker_killed_midway(cluster, small_model, tmp_path):
    (address, workers), study = cluster, write_study(tmp_path, LONG + TRIALS)
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(cra_mpe.run, study, stock=small_model, out=tmp_path / "out", scheduler=address)
        while not (done := list((tmp_path / "out" / ".unfinished").glob("[0-9]*.npy"))):
            assert not running.done()
            time.sleep(0.005)
        workers[0].kill()
        assert len(done) < 20
        remote = running.result(timeout=300)
    pd.testing.assert_frame_equal(remote, cra_mpe.run(study, stock=small_model), check_exact=True)


def test_no_worker_ever_comes_and_nothing_is_overwritten(scheduler, small_model, tmp_path, caplog):
    cra_mpe.run(FEW, stock=small_model, out=tmp_path)
    address = scheduler.scheduler_address
    with pytest.raises(InputError, match=r"no usable worker for 0\.1 s"):
        cra_mpe.run(FEW, stock=small_model, out=tmp_path, scheduler=address, worker_wait=0.1, overwrite=True)
    assert "no workers yet; waiting up to 0.1 s" in caplog.text
    assert (tmp_path / "indicators.parquet").exists()


@pytest.mark.parametrize(("wait", "words"), [(-1, "0 or more"), (float("nan"), "0 or more"), (5, "add --scheduler")])
def test_a_wait_that_cannot_be_used(small_model, wait, words):
    with pytest.raises(InputError, match=words):
        cra_mpe.run(FEW, stock=small_model, worker_wait=wait)


def test_an_adaptive_cluster_is_asked_for_workers(scheduler, small_model):
    scheduler.adapt(minimum=0, maximum=1, interval="100ms", wait_count=50)
    remote = cra_mpe.run(FEW, stock=small_model, scheduler=scheduler.scheduler_address, worker_wait=60)
    pd.testing.assert_frame_equal(remote, cra_mpe.run(FEW, stock=small_model), check_exact=True)


def test_the_scheduler_is_lost(scheduler, small_model, caplog):
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(
            cra_mpe.run, FEW, stock=small_model, scheduler=scheduler.scheduler_address, worker_wait=60
        )
        until(lambda: "no workers yet" in caplog.text)
        scheduler.close()
        with pytest.raises(InputError, match="the scheduler was lost"):
            running.result()


@pytest.mark.slow
def test_the_last_worker_is_lost(scheduler, start_worker, small_model, tmp_path, caplog):
    worker = start_worker()
    study = write_study(tmp_path, LONG)
    options = {"stock": small_model, "out": tmp_path / "out"}
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(cra_mpe.run, study, scheduler=scheduler.scheduler_address, worker_wait=0.5, **options)
        until(lambda: list((tmp_path / "out" / ".unfinished").glob("[0-9]*.npy")))
        worker.kill()
        with pytest.raises(InputError, match=r"no usable worker for 0\.5 s\. Finished work is kept"):
            running.result()
    assert "no usable worker left" in caplog.text
    with caplog.at_level("INFO", "cra_mpe"):
        resumed = cra_mpe.run(study, **options)
    assert "Resuming" in caplog.text
    pd.testing.assert_frame_equal(resumed, cra_mpe.run(study, stock=small_model), check_exact=True)


@pytest.mark.slow
def test_late_workers_that_cannot_help_are_named_and_passed_over(scheduler, start_worker, small_model, caplog):
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(
            cra_mpe.run, FEW, stock=small_model, scheduler=scheduler.scheduler_address, worker_wait=120
        )
        until(lambda: "no workers yet" in caplog.text)
        start_worker(NO_PACKAGE)
        until(lambda: "cannot import cra-mpe" in caplog.text)
        start_worker(OTHER_VERSION)
        until(lambda: "has another version of cra-mpe" in caplog.text)
        start_worker(OTHER_PYTHON)  # which built-in rules do not mind
        remote = running.result()
    pd.testing.assert_frame_equal(remote, cra_mpe.run(FEW, stock=small_model), check_exact=True)


@pytest.mark.slow
def test_an_own_rule_needs_the_same_python(scheduler, start_worker, small_model):
    start_worker(OTHER_PYTHON)
    with pytest.raises(InputError, match=r"has Python 3\.99, and your rule's function needs"):
        cra_mpe.run(OWN, stock=small_model, scheduler=scheduler.scheduler_address)
