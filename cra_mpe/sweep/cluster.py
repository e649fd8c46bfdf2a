"""The same chunks on Dask distributed. Workers need cra-mpe installed, but no shared files."""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from threading import Event
from typing import Any, NamedTuple

import cloudpickle
import numpy as np
from distributed import Client, Future

from cra_mpe.errors import InputError
from cra_mpe.sweep.chunks import Chunk, Job
from cra_mpe.sweep.workers import KEPT, POLL, NoJobError, Workers, run_chunk
from harvest_rules.grids import RuleSet

_FETCH_SECONDS = 20


class _Sent(NamedTuple):
    chunk: Chunk
    workers: frozenset[str]  # those that may run it


@contextmanager
def connect(address: str) -> Iterator[Client]:
    """A client of the scheduler at `address`."""
    try:
        client = Client(address, timeout=15, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler {address}: no Dask scheduler answers there ({error})") from None
    with client:
        yield client


@contextmanager
def enlisted(client: Client, job: Job, rules: RuleSet, patience: float) -> Iterator[Workers]:
    """The cluster's workers, once one of them has the job. `patience` is as in `Workers`."""
    workers = Workers(client, job, patience, own_rules=any(block.user for block in rules.blocks))
    try:
        with _scheduler_needed():
            workers.wait()
        yield workers
    finally:
        with suppress(Exception):  # the scheduler may have gone
            if client.status == "running":
                workers.release()


@contextmanager
def _scheduler_needed() -> Iterator[None]:
    try:
        yield
    except (CancelledError, OSError):
        raise InputError(f"the scheduler was lost. {KEPT}") from None


def cluster_results(
    workers: Workers, rules: RuleSet, chunks: list[Chunk]
) -> Iterator[tuple[Chunk, list[np.ndarray] | Exception]]:
    """Each chunk with its indicators, or with why it failed, as they finish. A dead worker's chunks are run again."""
    waiting = deque(chunks)
    running: dict[Future, _Sent] = {}
    news = Event()

    def send(chunk: Chunk) -> None:
        numbers = rules.numbers(chunk.places)
        work = cloudpickle.dumps((chunk.group, rules.rows(numbers), rules.user_function(numbers[0])))
        future = workers.client.submit(run_chunk, workers.name, work, workers=list(workers.usable), pure=False)
        future.add_done_callback(lambda _: news.set())
        running[future] = _Sent(chunk, frozenset(workers.usable))

    def take_back(future: Future) -> None:
        waiting.appendleft(running.pop(future).chunk)
        future.cancel()

    try:
        with _scheduler_needed():
            while waiting or running:
                workers.look()
                for future, sent in list(running.items()):
                    if sent.workers.isdisjoint(workers.usable):
                        take_back(future)
                if not workers.usable:
                    workers.wait()
                # Only a few chunks wait at a time, so that a large grid is never expanded all at once.
                while waiting and len(running) < 2 * sum(workers.usable.values()) + 2:
                    send(waiting.popleft())
                news.wait(POLL)
                news.clear()
                for future in [future for future in running if future.done()]:
                    result = _result(future)
                    if isinstance(result, NoJobError):
                        workers.examine_again()
                        take_back(future)
                    elif result is not None:
                        yield running.pop(future).chunk, result
    finally:
        with suppress(Exception):  # the scheduler may have gone
            if workers.client.status == "running":
                workers.client.cancel(list(running))


def _result(future: Future) -> Any:
    """A finished chunk's indicators or exception. None if they were lost with their worker before they came."""
    if future.status != "error":
        with suppress(TimeoutError):
            return future.result(timeout=_FETCH_SECONDS) if future.done() else None
        return None
    error = future.exception()
    if isinstance(error, ValueError | NoJobError):
        return error
    return RuntimeError(f"a worker failed: {type(error).__name__}: {str(error).split('. ')[0]}")
