"""`--dry-run`: what a study would take, from a timed sample of it."""

from dataclasses import replace
from time import perf_counter
from typing import NamedTuple

import numpy as np
from joblib import effective_n_jobs

from cra_mpe.study import Study
from cra_mpe.sweep.chunks import Worker, compile_notice
from cra_mpe.sweep.run import make_job, plan, threads
from operating_model.indicators import summary_columns

_SAMPLED_DRAWS = 200
_SAMPLED_CHUNKS = 5


class Estimate(NamedTuple):
    """Seconds on `threads` threads of this machine, start-up aside, and bytes of disk at the end and at the most."""

    threads: int
    seconds: float
    disk: int
    peak_disk: int


def estimate(study: Study, jobs: int | None = None) -> Estimate:
    """Time a few chunks on a few draws, since the speed depends on how much the rules share."""
    job, chunks = make_job(study, threads(jobs)), plan(study)
    draws = min(_SAMPLED_DRAWS, *map(study.draws, study.trials))
    worker, seconds, runs = Worker(replace(job, run=job.run.model_copy(update={"draws": draws}))), 0.0, 0
    for place in np.unique(np.linspace(0, len(chunks) - 1, _SAMPLED_CHUNKS).round().astype(int)):
        group, numbers = chunks[place].group, study.rules.numbers(chunks[place].places)
        rules, user = study.rules.rows(numbers), study.rules.user_function(numbers[0])
        with compile_notice():
            worker.together(group, rules[:1], user)
        started = perf_counter()
        worker.together(group, rules, user)
        seconds, runs = seconds + perf_counter() - started, runs + numbers.size * draws * len(job.draws(group))
    count = min(effective_n_jobs(threads(jobs)), effective_n_jobs(-1))
    table = 8 * study.rules.size * len(study.names) * (len(summary_columns(study.run)) + 1)
    models = {model.digest: model for _, model in job.trials}.values()
    stored = [each for model in models for each in (model, *model.regions.values())]
    saved = sum(8 * (each.parameters.size + each.quantities.size + each.numbers.size) for each in stored)
    return Estimate(count, seconds / runs * study.runs / count, table + saved, 2 * table + saved)
