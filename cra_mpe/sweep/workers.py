"""Which of a Dask cluster's workers can run a job, and what they are asked to do.

Each is examined before it is sent any work. A Dask plugin would reach late workers by itself, but one that cannot
import it dies as it joins, and the client never hears why.
"""

import logging
import pickle
import sys
import time
import uuid
from collections.abc import Callable
from typing import Any

import numpy as np
from distributed import Client

from cra_mpe.errors import InputError
from cra_mpe.sweep.chunks import Job, Worker
from cra_mpe.version import __version__
from operating_model.kernel import engine

POLL = 0.5  # seconds between looks at the cluster
KEPT = "Finished work is kept, and the same command, without --overwrite, resumes it"
_OTHER_VERSION = "has another version of cra-mpe; install the same one on every node"
_log = logging.getLogger("cra_mpe")
_jobs: dict[str, Worker] = {}  # on a worker


class NoJobError(Exception):
    """The worker was started again, at its old address, since it was given the job."""


def _identity() -> tuple[str, str]:
    """The versions of cra-mpe and of Python."""
    return f"{__version__} {engine.SOURCE_DIGEST}", f"{sys.version_info.major}.{sys.version_info.minor}"


def _take_job(name: str, job: Job) -> None:
    _jobs[name] = Worker(job)


def _drop_job(name: str) -> None:
    _jobs.pop(name, None)


def run_chunk(name: str, work: bytes) -> list[np.ndarray]:
    """`work` is a pickle of a group, its rules and any function. As bytes, it is not opened by the scheduler."""
    if name not in _jobs:
        raise NoJobError
    return _jobs[name].together(*pickle.loads(work))


def _import_fault(error: BaseException) -> str:
    if isinstance(error, AttributeError) or f"'{__name__}'" in str(error):  # cra-mpe is there, without this code
        return _OTHER_VERSION
    return f"cannot import cra-mpe ({error}); install it on every node"


class Workers:
    """The workers of one run.

    patience: how many seconds to go without a usable worker.
    own_rules: whether the study has a user's function, whose bytecode only this version of Python can run.
    usable: the threads of each worker that has the job, by address.
    """

    def __init__(self, client: Client, job: Job, patience: float, own_rules: bool) -> None:
        self.client = client
        self.name = f"cra-mpe-{uuid.uuid4().hex}"
        self.usable: dict[str, int] = {}
        self._job = job
        self._patience = patience
        self._own_rules = own_rules
        self._faults: dict[str, str] = {}
        self._last_fault = ""
        self._looked = False

    def look(self) -> None:
        """Forget the workers that have gone, and examine those that have come."""
        if self.client.status != "running":
            raise ConnectionError
        present = self.client.nthreads()
        self.usable = {address: threads for address, threads in self.usable.items() if address in present}
        self._faults = {address: fault for address, fault in self._faults.items() if address in present}
        new = [address for address in present if address not in self.usable and address not in self._faults]
        suited = []
        for address, answer in self._ask(new, _identity).items():
            if fault := self._fault(answer):
                self._leave_out(address, fault)
            else:
                suited.append(address)
        for address, error in self._ask(suited, _take_job, self.name, self._job).items():
            if error is None:
                self.usable[address] = present[address]
            else:
                self._leave_out(address, f"cannot load the stock ({error}); install the same packages on every node")

    def examine_again(self) -> None:
        """Have the next look treat every usable worker as new."""
        self.usable = {}

    def _ask(self, addresses: list[str], function: Callable[..., Any], *arguments: Any) -> dict[str, Any]:
        """Each worker's answer or exception. One that cannot be reached is left for the next look."""
        if not addresses:
            return {}
        answers = self.client.run(function, *arguments, workers=addresses, on_error="return")
        return {address: answer for address, answer in answers.items() if not isinstance(answer, OSError)}

    def _fault(self, answer: tuple[str, str] | Exception) -> str | None:
        if isinstance(answer, Exception):
            return _import_fault(answer)
        version, python = answer
        our_version, our_python = _identity()
        if version != our_version:
            return _OTHER_VERSION
        if self._own_rules and python != our_python:
            return f"has Python {python}, and your rule's function needs the Python that sends it, {our_python}"
        return None

    def _leave_out(self, address: str, fault: str) -> None:
        self._last_fault = f"worker {address} {fault}"
        if fault not in self._faults.values():  # a hundred alike need one line
            _log.warning("The %s. No work goes to it, or to others like it.", self._last_fault)
        self._faults[address] = fault

    def wait(self) -> None:
        """Return when there is a usable worker. A cluster that starts with unusable ones alone is refused at once."""
        first = not self._looked
        if first:
            self._check_scheduler()
        self._looked = True
        self.look()
        if self.usable:
            return
        if first and self._faults:
            raise InputError(f"no worker of the cluster can run this study: {self._last_fault}")
        _log.warning(
            "The cluster has %s; waiting up to %g s for one (--worker-wait).",
            "no workers yet" if first else "no usable worker left",
            self._patience,
        )
        deadline = time.monotonic() + self._patience
        # An adaptive cluster starts workers only while a task waits, and this one never stops waiting.
        demand = self.client.submit(int, resources={self.name: 1}, pure=False)
        while not self.usable:
            if time.monotonic() >= deadline:
                cause = f": {self._last_fault}" if self._last_fault else ""
                raise InputError(f"the cluster had no usable worker for {self._patience:g} s{cause}. {KEPT}")
            time.sleep(POLL)
            self.look()
        demand.release()
        _log.info("A worker has joined.")

    def _check_scheduler(self) -> None:
        """It opens each task, so it imports us too."""
        try:
            self.client.run_on_scheduler(_identity)
        except (ImportError, AttributeError) as error:
            raise InputError(f"the scheduler {_import_fault(error)}") from None

    def release(self) -> None:
        """Free the memory that the job takes on the workers."""
        present = self.client.nthreads()
        self._ask([address for address in self.usable if address in present], _drop_job, self.name)
