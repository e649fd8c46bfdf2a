"""Chunks on this machine's cores. The kernel frees the GIL, so threads serve, and nothing is copied or started."""

from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from threading import Event
from warnings import catch_warnings, filterwarnings

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs

from cra_mpe.sweep.chunks import MOST_BYTES, Chunk, Job, Worker, bytes_a_rule
from harvest_rules.grids import RuleSet


def local_results(
    job: Job, rules: RuleSet, chunks: list[Chunk], jobs: int, advance: Callable[[int], None]
) -> Iterator[tuple[Chunk, list[np.ndarray] | Exception]]:
    """Each chunk with its indicators, or with why it failed, as they finish.

    Chunks run side by side as far as memory allows, so that no core waits while another writes.
    Cores left over share the draws within a chunk.
    """
    if not chunks:
        return
    cores, worker, stopped = effective_n_jobs(jobs), Worker(job), Event()
    a_rule = {group: bytes_a_rule(job.run, *job.sizes(group)) for group in {chunk.group for chunk in chunks}}
    largest = max(len(chunk.places) * a_rule[chunk.group] for chunk in chunks)
    most = min(len(chunks), MOST_BYTES // largest)
    abreast = max(count for count in range(1, max(most, 1) + 1) if cores % count == 0)

    def advance_or_stop(runs: int) -> None:
        if stopped.is_set():
            raise CancelledError
        advance(runs)

    def one(chunk: Chunk) -> tuple[Chunk, list[np.ndarray] | Exception]:
        numbers = rules.numbers(chunk.places)
        # Any of the last chunks may be the one left running, and should then have every core.
        threads = cores if chunk in chunks[-abreast:] else cores // abreast
        try:
            user = rules.user_function(numbers[0])
            return chunk, worker.together(chunk.group, rules.rows(numbers), user, threads, advance_or_stop)
        except ValueError as error:
            return chunk, error

    results = Parallel(abreast, backend="threading", return_as="generator_unordered")(map(delayed(one), chunks))
    try:
        for result in results:  # noqa: UP028  (`yield from` would close it before the threads are told to stop)
            yield result
    finally:
        stopped.set()
        with catch_warnings():
            filterwarnings("ignore", module="joblib")  # it warns of the chunks that a stopped run leaves
            results.close()
