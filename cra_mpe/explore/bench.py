"""Run a few rules on all of a study's draws, with the trials kept ready between one change and the next."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from cra_mpe.errors import InputError, at, suggestion
from cra_mpe.explore.controls import trial_controls
from cra_mpe.explore.requests import View
from cra_mpe.explore.subject import Subject
from cra_mpe.files.toml import validate
from operating_model.futures import make_futures
from operating_model.indicators import summary_columns
from operating_model.reference_sets import Projected, summarise_pooled
from operating_model.regions.settings import regional
from operating_model.simulation import Simulation
from operating_model.trials import STOCK_WIDE, Trial
from operating_model.weighted import run_weights, weighted_quantiles

BANDS = (0.05, 0.25, 0.5, 0.75, 0.95)
MEDIAN = BANDS.index(0.5)
FAN_SERIES = ("tacc", "b_bref", "cpue")


class Scores(NamedTuple):
    """Some rules' results, and the futures of the first of them in the trial in view.

    columns: by trial and then column, (rule,) values.
    bands: by series, (traced rule, quantile, year).
    below_bref: by region, with "" for the total, (traced rule, year) share of runs.
    """

    columns: dict[str, dict[str, np.ndarray]]
    bands: dict[str, np.ndarray]
    below_bref: dict[str, np.ndarray]


class Bench:
    """It holds one simulation for each trial, so memory stays level however much is tried."""

    def __init__(self, subject: Subject) -> None:
        self._subject = subject
        self._movable = [control["name"] for control in trial_controls()]
        self._ready: dict[str, tuple[Trial, Simulation]] = {}

    def trials(self, view: View) -> dict[str, Trial]:
        """The study's trials, with the one in view as its settings have been moved."""
        subject = self._subject
        if view.trial not in subject.labels:
            raise InputError(f"there is no trial '{view.trial}'; {suggestion(view.trial, subject.labels)}")
        if not view.settings:
            return subject.trials
        if view.trial in subject.sets:
            raise InputError(f"'{view.trial}' is a reference set, and has no settings of its own")
        for key in view.settings:
            if key not in self._movable:
                raise InputError(f"'{key}' is not a setting that the page can move; {suggestion(key, self._movable)}")
        keys = subject.trials[view.trial].model_dump() | view.settings
        moved = validate(Trial, keys, "the trial")
        if not set(moved.model_dump(exclude_defaults=True)) - set(STOCK_WIDE):
            moved = moved.model_copy(update={"regions": ()})  # a slider at neutral leaves nothing to confine
        return subject.trials | {view.trial: moved}

    def simulation(self, name: str, trial: Trial) -> Simulation:
        """One trial, ready to run."""
        if name not in self._ready or self._ready[name][0] != trial:
            with at(f"trial '{name}'"):
                futures = make_futures(self._subject.models[name], trial, self._subject.run)
            self._ready[name] = trial, Simulation(futures)
        return self._ready[name][1]

    def score(self, rules: pd.DataFrame, traced: int, view: View, also: Iterable[str]) -> Scores:
        """Run `rules` in the trial in view and `also` in some others, and follow the first `traced` of them."""
        subject, trials = self._subject, self.trials(view)
        wanted = {view.trial, *also}
        needed = {member for name in wanted for member in subject.members(name)}
        in_view = subject.members(view.trial)
        paths = {}

        def project(name: str) -> Projected:
            simulation = self.simulation(name, trials[name])
            out = simulation.outcomes(rules, jobs=-1, trace=traced if name in in_view else 0)
            if name in in_view:
                paths[name] = simulation.paths(out)
            return simulation, out

        runs = {name: subject.draws(name) for name in trials if name in needed}
        sets = {name: shares for name, shares in subject.sets.items() if name in wanted}
        results = summarise_pooled(rules, project, runs, sets)
        names = summary_columns(subject.run)
        columns = {trial: dict(zip(names, values.T, strict=True)) for trial, values in results.items()}

        weights = run_weights(list(in_view.values()), [runs[name] for name in in_view]) if len(in_view) > 1 else None
        regions = ("", *subject.run.shown_regions)
        fanned = dict.fromkeys((*FAN_SERIES, *(regional(region, "b_bref") for region in regions)))
        # (run, traced rule, year)
        pooled = {
            series: np.concatenate([paths[name][series] for name in in_view], 1).swapaxes(0, 1) for series in fanned
        }
        bands = {series: weighted_quantiles(values, BANDS, weights).swapaxes(0, 1) for series, values in pooled.items()}
        below = {region: np.average(pooled[regional(region, "b_bref")] < 1, 0, weights) for region in regions}
        return Scores(columns, bands, below)
