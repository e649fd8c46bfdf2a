"""`run`: a study's indicators for every trial and rule."""

import logging
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from functools import cache
from importlib.util import find_spec
from numbers import Real
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from cra_mpe.errors import InputError, at
from cra_mpe.files.provenance import DamagedError, read_provenance
from cra_mpe.stock.saved_model import write_model
from cra_mpe.study import DEFAULT_STUDY, Study, read_study
from cra_mpe.study.notices import study_notices
from cra_mpe.sweep.assembly import assemble
from cra_mpe.sweep.chunks import Chunk, Job, chunk_size, compile_notice, joined
from cra_mpe.sweep.earlier import Earlier, same_version
from cra_mpe.sweep.folder import RunFolder, free_folder
from cra_mpe.sweep.functions import remember
from cra_mpe.sweep.local import local_results
from cra_mpe.sweep.manifest import describe
from harvest_rules.grids import Grid
from harvest_rules.words import listed
from operating_model.kernel.engine import SOURCE_DIGEST
from operating_model.kernel.user_rule import compile_rule

_log = logging.getLogger("cra_mpe")
_WORKER_WAIT = 1800.0  # seconds
# What run.json says of how a finished run's figures were made. Its format decides what some of them mean.
_AS_MADE = ("format", "software", "engine", "study", "functions", "portable_functions")
_BLOCKED_STEPS = (
    "Note: some rules have step_height at or below min_change. A TACC moves only by more than min_change, so "
    "their single steps are never taken, as in Webber & Starr (2015). allow_equal_change lets equal ones through."
)


def run(
    study: str | Path | Mapping[str, Any] = DEFAULT_STUDY,
    *,
    stock: str | Path | None = None,
    out: str | Path | None = None,
    jobs: int | None = None,
    seed: int | None = None,
    draws: int | None = None,
    scheduler: str | None = None,
    worker_wait: float | None = None,
    overwrite: bool = False,
) -> pd.DataFrame:
    """Run a study and return its indicators, a row a trial (or reference set) and rule.

    study: a study file, an MPE control file, a bundled name, or a mapping with a study file's keys.
    stock, seed, draws: take the place of the study's own.
    out: keep the results in this folder, and finish only what it lacks. Without it nothing is kept.
    jobs: threads; by default, one a core.
    scheduler: the address of a Dask scheduler to run on.
    worker_wait: give up when its cluster has had no usable worker for this many seconds; by default, 1800.
    overwrite: start again, whatever `out` holds.
    """
    checked = read_study(study, stock=stock, seed=seed, draws=draws)
    with ExitStack() as stack:
        place = stack.enter_context(TemporaryDirectory()) if out is None else out
        folder = sweep(checked, place, jobs=jobs, scheduler=scheduler, worker_wait=worker_wait, overwrite=overwrite)
        indicators = folder.read_indicators()
        indicators.attrs["notices"] = read_provenance(folder.indicators)["notices"] + folder.cautions
        return indicators


def plan(study: Study, size: int | None = None) -> list[Chunk]:
    """The study's chunks, of at most `size` rules."""
    chunks = []
    grid = all(isinstance(block, Grid) for block in study.rules.blocks)
    for group in joined(study.names, study.sets):
        draws = _draws(study, group)
        most = size or chunk_size(max(draws), study.run, sum(draws) * (len(group) > 1), grid=grid)
        chunks += [Chunk(group, places) for places in study.rules.chunks(most)]
    return chunks


def _draws(study: Study, group: tuple[int, ...]) -> list[int]:
    return [study.draws(name) for place, name in enumerate(study.trials) if place in group]


def threads(jobs: int | None) -> int:
    """`jobs` as joblib takes it."""
    if jobs is not None and not (jobs == -1 or 1 <= jobs <= 1024):
        raise InputError(f"--jobs is {jobs}; expected 1 to 1024, or -1 for one a core")
    return jobs or -1


def _patience(worker_wait: float | None, scheduler: str | None) -> float:
    if worker_wait is None:
        return _WORKER_WAIT
    if isinstance(worker_wait, bool) or not isinstance(worker_wait, Real) or not worker_wait >= 0:
        raise InputError(f"--worker-wait is {worker_wait!r}; expected seconds, 0 or more, or inf")
    if not scheduler:
        raise InputError("--worker-wait is for a Dask cluster; add --scheduler")
    return float(worker_wait)


def make_job(study: Study, jobs: int) -> Job:
    """Compile any rules of the user's own, and then condition the stocks."""
    for number, block in enumerate(study.rules.blocks, 1):
        if block.user:
            with at(f"rules block {number}"):
                compile_rule(block.user)
            remember(block.user)
            if block.user.doubts:
                _log.info(
                    "There is no telling whether %s, which the rule %s uses, is the same from one run to the next. "
                    "So this run cannot be resumed or reused.",
                    " or ".join(block.user.doubts),
                    block.user.name,
                )
    trials = tuple(zip(study.trials.values(), study.models(jobs).values(), strict=True))
    return Job(study.run, trials, tuple(study.names), study.sets)


def sweep(
    study: Study,
    out: str | Path | None,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    worker_wait: float | None = None,
    overwrite: bool = False,
    size: int | None = None,
) -> RunFolder:
    """Bring a folder's results to completion. Without `out`, the folder is under `runs`."""
    jobs = threads(jobs)
    patience = _patience(worker_wait, scheduler)
    if scheduler and not find_spec("distributed"):
        raise InputError('--scheduler needs Dask: in the cra-mpe checkout, pip install ".[cluster]"')
    manifest = describe(study) | {"engine": SOURCE_DIGEST}
    prepared = cache(lambda: make_job(study, jobs))
    earlier = Earlier(study, manifest, prepared, jobs)
    folder = free_folder(Path("runs"), study.name, earlier.suits) if out is None else RunFolder(out)
    with ExitStack() as stack:
        if scheduler:
            from cra_mpe.sweep.cluster import cluster_results, connect, enlisted

            client = stack.enter_context(connect(scheduler))
        stack.enter_context(folder.claimed())
        if not overwrite and (conflict := earlier.conflict(folder)):
            raise InputError(f"{folder.path}: {conflict}; choose another --out, or pass --overwrite")
        job = prepared()
        manifest["notices"] = study_notices(study, [model for _, model in job.trials])
        for notice in manifest["notices"]:
            _log.warning(notice)
        if study.rules.has_blocked_steps():
            _log.warning(_BLOCKED_STEPS)
        finished = not overwrite and folder.is_finished()
        if scheduler and not finished:  # first, so that a cluster that cannot help costs no earlier results
            workers = stack.enter_context(enlisted(client, job, study.rules, patience))
        if overwrite:
            folder.clear()
        if finished:  # the numbers are as they were made, but the labels may be new
            folder.cautions = earlier.cautions(folder)
            old = folder.read_manifest()
            manifest = manifest | {key: old[key] for key in _AS_MADE if key in old}
        elif not overwrite:
            _drop_other_versions_work(folder, manifest)
        _store_models(folder, job, replace=not finished)
        folder.write_manifest(manifest)
        if finished:
            _log.info(
                "%s already holds this study, from %s; --overwrite runs it again.", folder.path, manifest["software"]
            )
            for caution in folder.cautions:
                _log.warning(caution)
        else:
            chunks = plan(study, size)
            missing = [chunk for chunk in chunks if not _is_done(folder, chunk)]
            if len(missing) < len(chunks):
                _log.info("Resuming: %d of %d chunks are already done.", len(chunks) - len(missing), len(chunks))
            with _progress(study, missing) as advance:
                if scheduler:
                    _keep(cluster_results(workers, study.rules, missing), study, folder, advance)
                else:
                    _keep(local_results(job, study.rules, missing, jobs, advance), study, folder, lambda runs: None)
            assemble(study, chunks, folder, manifest)
        folder.drop_parts()
    return folder


def _drop_other_versions_work(folder: RunFolder, manifest: dict[str, Any]) -> None:
    """See that no table mixes two versions, and that no report outlives its figures."""
    if folder.indicators.exists():
        _log.warning("%s is damaged, so the study is run again.", folder.indicators)
    if folder.manifest.exists() and not same_version(folder.read_manifest(), manifest):
        if folder.parts.exists():
            _log.warning("Another version of cra-mpe began this run, so the chunks that it finished are run again.")
        folder.drop_unfinished_work()


def _store_models(folder: RunFolder, job: Job, replace: bool) -> None:
    """Store each operating model. Without `replace`, one that is sound stays as the results were made from it."""
    for digest, model in {model.digest: model for _, model in job.trials}.items():
        if not replace:
            try:
                folder.read_model(digest)
                continue
            except DamagedError:
                _log.warning("%s was missing, damaged or of another stock, and is restored.", folder.model(digest))
        write_model(model, folder.model(digest))


def _is_done(folder: RunFolder, chunk: Chunk) -> bool:
    return all(folder.read_part(place, chunk.places) is not None for place in chunk.group)


def _runs(study: Study, chunk: Chunk) -> int:
    return len(chunk.places) * sum(_draws(study, chunk.group))


@contextmanager
def _progress(study: Study, missing: list[Chunk]) -> Iterator[Callable[[int], None]]:
    if not sys.stderr.isatty() and "ipykernel" not in sys.modules:  # no bar could move
        with compile_notice():
            yield lambda runs: None
        return

    from rich.console import Console
    from rich.progress import Progress

    left = sum(_runs(study, chunk) for chunk in missing)
    with compile_notice(), Progress(console=Console(stderr=True), refresh_per_second=4, redirect_stdout=False) as bar:
        task = bar.add_task(f"{study.runs:,} runs", total=study.runs, completed=study.runs - left)
        yield lambda runs: bar.advance(task, runs)


def _keep(results: Any, study: Study, folder: RunFolder, advance: Callable[[int], None]) -> None:
    """Store each chunk as it comes. One that fails stops no other, and is named at the end."""
    failed = {}
    with closing(results):
        for chunk, result in results:
            if isinstance(result, Exception):
                failed[chunk] = result
            else:
                numbers = study.rules.numbers(chunk.places)
                for place, indicators in zip(chunk.group, result, strict=True):
                    folder.write_part(place, chunk.places, numbers, indicators)
                advance(_runs(study, chunk))
    if failed:
        gaps = []
        for group in sorted({chunk.group for chunk in failed}):
            left = np.concatenate([study.rules.numbers(chunk.places) for chunk in failed if chunk.group == group])
            names = listed([f"'{study.names[place]}'" for place in group])
            gaps.append(f"{left.size:,} in {names} from {left.min()} to {left.max()}")
        first = min(failed, key=lambda chunk: (chunk.group, chunk.places.start))
        raise InputError(f"{failed[first]}. Other work is kept; the rules left are {', '.join(gaps)}")
