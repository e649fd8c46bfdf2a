"""The unit of work, which is the same here and on a cluster: some rules, on every draw.

It is under one trial, or under all the trials that reference sets join, so that none is projected twice.
"""

import logging
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numba.core import event

from harvest_rules.user.function import UserFunction
from operating_model.futures import make_futures
from operating_model.indicators import indicators
from operating_model.kernel.scores import YEARS_A_WORD, Scored
from operating_model.model import OperatingModel
from operating_model.reference_sets import Projected, summarise_pooled
from operating_model.run_settings import RunSettings
from operating_model.simulation import Simulation
from operating_model.trials import Trial

MOST_BYTES = 800_000_000  # for the chunks under way, since quantiles need all of a rule's draws at once
# Larger chunks outgrow the CPU's cache. A grid's rules share their projections, and so take less room.
_MOST_RULES = 1000
_MOST_OF_A_GRID = 2000
_KEPT_RUNS = 16_000  # of pooled trials, whose tables a worker keeps; any others' are made again for each chunk


def bytes_a_rule(run: RunSettings, draws: int, pooled: int = 0) -> int:
    """The most memory for one rule: its scores on `draws` runs, and its levels on `pooled` runs of reference sets."""
    scored = Scored.of(indicators(run))
    words = -(-run.years // YEARS_A_WORD)
    scores = len(scored.levels) + len(scored.counted) + words * len(scored.by_year)
    return 4 * (draws * (scores + 1) + pooled * len(scored.levels))


def chunk_size(draws: int, run: RunSettings | None = None, pooled: int = 0, *, grid: bool = False) -> int:
    """The most rules in a chunk, by default with only the built-in indicators."""
    most = _MOST_OF_A_GRID if grid else _MOST_RULES
    return max(min(MOST_BYTES // bytes_a_rule(run or RunSettings(), draws, pooled), most), 1)


def joined(names: Sequence[str], sets: Mapping[str, Mapping[str, float]]) -> list[tuple[int, ...]]:
    """Places among the trials and sets `names`, in the groups that must be run together."""
    groups = [{place} for place in range(len(names))]
    for name, shares in sets.items():
        linked = {names.index(each) for each in (name, *shares)}
        merged = linked.union(*(group for group in groups if group & linked))
        groups = [*(group for group in groups if not group & linked), merged]
    return sorted(tuple(sorted(group)) for group in groups)


class Chunk(NamedTuple):
    """Places among the study's trials and then its sets, and places in the rules' sharing order."""

    group: tuple[int, ...]
    places: range


@dataclass(frozen=True)
class Job:
    """All that a worker needs apart from the rules. Trials on one stock hold the same model.

    names: of the trials, and then of the reference sets.
    sets: each one's shares of the weight, by trial.
    """

    run: RunSettings
    trials: tuple[tuple[Trial, OperatingModel], ...]
    names: tuple[str, ...]
    sets: Mapping[str, Mapping[str, float]] = field(default_factory=dict)

    def draws(self, group: Sequence[int]) -> dict[str, int]:
        """The number of runs of each rule in each of a group's trials."""
        trials = (place for place in group if place < len(self.trials))
        return {self.names[place]: self.run.draws or len(self.trials[place][1].parameters) for place in trials}

    def group_of(self, place: int) -> tuple[int, ...]:
        """A trial alone, or a set after its trials."""
        return (*map(self.names.index, self.sets.get(self.names[place], ())), place)

    def sizes(self, group: Sequence[int]) -> tuple[int, int]:
        """The `draws` and `pooled` runs that decide a group's memory."""
        draws = self.draws(group).values()
        return max(draws), sum(draws) * (len(group) > 1)

    def chunk_size(self, group: Sequence[int]) -> int:
        """The most rules in one of a group's chunks."""
        draws, pooled = self.sizes(group)
        return chunk_size(draws, self.run, pooled)


class Worker:
    """Runs chunks, and keeps the tables of the latest trials."""

    def __init__(self, job: Job) -> None:
        self._job, self._lock = job, threading.Lock()
        self._simulations: dict[int, Simulation] = {}

    def simulation(self, trial: int, group: Sequence[int] = ()) -> Simulation:
        """The trial, ready to run. The rest of its `group` will be wanted again."""
        with self._lock:
            kept = self._simulations
            if trial not in kept:
                draws = self._job.draws(group or [trial]).values()
                while len(kept) >= max(min(len(draws), _KEPT_RUNS // max(draws)), 2):
                    # A group's trials come round in turn, so its latest is the last to be wanted.
                    del kept[next((each for each in kept if each not in group), next(reversed(kept)))]
                settings, model = self._job.trials[trial]
                kept[trial] = Simulation(make_futures(model, settings, self._job.run))
            return kept[trial]

    def indicators(self, place: int, rules: pd.DataFrame, user: UserFunction | None, jobs: int = 1) -> np.ndarray:
        """(rule, column) indicators of a trial or a set."""
        return self.together(self._job.group_of(place), rules, user, jobs)[-1]

    def together(
        self,
        group: Sequence[int],
        rules: pd.DataFrame,
        user: UserFunction | None,
        jobs: int = 1,
        advance: Callable[[int], None] | None = None,
    ) -> list[np.ndarray]:
        """(rule, column) indicators of each of a group's trials and sets."""
        job = self._job

        def project(trial: str) -> Projected:
            try:
                simulation = self.simulation(job.names.index(trial), group)
                return simulation, simulation.outcomes(rules, user, jobs=jobs, advance=advance)
            except ValueError as error:
                raise ValueError(f"trial '{trial}': {error}") from error

        names = [job.names[place] for place in group]
        if len(names) == 1:
            simulation, out = project(names[0])
            return [simulation.summarise(rules, out, jobs=jobs)]
        sets = {name: job.sets[name] for name in names if name in job.sets}
        tables = summarise_pooled(rules, project, job.draws(group), sets, jobs)
        return [tables[name] for name in names]


class _CompileNotice(event.Listener):
    said = False

    def on_start(self, started: Any) -> None:
        if not self.said and started.data["dispatcher"].__name__ == "project_runs":
            self.said = True
            logging.getLogger("cra_mpe").info(
                "Compiling the kernel for this machine. This happens once, in under a minute."
            )

    def on_end(self, ended: Any) -> None:
        pass


@contextmanager
def compile_notice() -> Iterator[None]:
    """Explain the wait if the kernel is not in the cache."""
    with event.install_listener("numba:compile", _CompileNotice()):
        yield
