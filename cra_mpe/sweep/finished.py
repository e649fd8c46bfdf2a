"""A finished run, opened again: its indicators, and any of its rules projected afresh in detail."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from math import prod
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cra_mpe.errors import InputError, at, suggestion
from cra_mpe.files.provenance import read_provenance
from cra_mpe.files.toml import validate
from cra_mpe.study.aims import check_aims
from cra_mpe.study.keys import Aims
from cra_mpe.study.reference_sets import shares_of
from cra_mpe.study.rule_names import names_in_rows
from cra_mpe.sweep.chunks import Job, Worker
from cra_mpe.sweep.earlier import name_trials, same_figures
from cra_mpe.sweep.folder import RunFolder
from cra_mpe.sweep.functions import recall
from harvest_rules.decision import Rule
from harvest_rules.user.function import UserFunction
from harvest_rules.words import listed
from operating_model.futures import make_futures
from operating_model.indicators import summary_columns
from operating_model.model import OperatingModel
from operating_model.reference_sets import Projected, pooled_per_run
from operating_model.run_settings import Format1RunSettings, RunSettings
from operating_model.simulation import Simulation
from operating_model.trials import Trial

_MOST_TRACED_BYTES = 50_000_000


class FinishedRun:
    """`functions` are the user's own rule functions, needed only if they were run on another machine.

    trials: every name in the results' `trial` column: the `single_trials`, and then the reference sets.
    sets: each reference set's shares of the weight, by trial.
    """

    def __init__(self, folder: str | Path, functions: Sequence[Callable[..., float]] = ()) -> None:
        self.folder = RunFolder(folder)
        self.manifest: dict[str, Any] = self.folder.read_manifest()
        if not self.folder.indicators.exists():
            raise InputError(f"{folder}: this run is not finished; the command that began it will resume it")
        if read_provenance(self.folder.indicators).get("study") != self.manifest["study"]:
            raise InputError(f"{folder}: indicators.parquet and run.json come from different runs")
        self._study = self.manifest["study"]
        self.single_trials: list[str] = list(self._study["trials"])
        weights = self._study.get("reference_sets", {})
        self.sets: dict[str, dict[str, float]] = {
            name: shares_of(weights[name], self.single_trials) for name in weights
        }
        self.trials = [*self.single_trials, *self.sets]
        self.notices: list[str] = list(self.manifest["notices"])
        shared = {key: value for key, value in self._study.items() if key in RunSettings.model_fields}
        wording = self.manifest.get("indicator_labels", {})
        shared["indicators"] = [own | wording.get(own["name"], {}) for own in shared.get("indicators", ())]
        kind = Format1RunSettings if self.manifest["format"] == 1 else RunSettings
        own_columns = [key for block in self._study["rules"] if "function" in block for key in block]
        self.settings = validate(kind, shared, self.folder.manifest).beside(own_columns)
        with at("functions"):
            self._given = [UserFunction.of(function) for function in functions]
        self._functions: dict[range, UserFunction] = {}
        self._models: dict[str, OperatingModel] = {}
        self._traced: dict[tuple[str, tuple[int, ...]], Projected] = {}  # from `verify`, for `details`

    @cached_property
    def indicators(self) -> pd.DataFrame:
        """A row a trial and rule."""
        return self.folder.read_indicators()

    @cached_property
    def rules(self) -> pd.DataFrame:
        """A row a rule, indexed by number: `rule`, `type`, `name` if any has one, and the parameters."""
        rows = self.indicators[self.indicators["trial"] == self.trials[0]]
        return rows.drop(columns=["trial", *summary_columns(self.settings)]).set_axis(rows["rule"].to_numpy())

    @cached_property
    def aims(self) -> Aims:
        """The study's objectives and shortlist settings, as of the latest `run`."""
        given = {key: self.manifest[key] for key in Aims.model_fields if key in self.manifest}
        aims = validate(Aims, given, self.folder.manifest)
        with at(self.folder.manifest):
            check_aims(
                aims, self.settings, self.trials, list(self.rules)[1:], len(self.rules), names_in_rows(self.rules)
            )
        return aims

    def indicator_column(self, name: str) -> np.ndarray:
        """(trial and rule,) values. They are kept, since a pack looks up thousands, one at a time."""
        if name not in self._columns:
            self._columns[name] = self.indicators[name].to_numpy(float, na_value=np.nan)
        return self._columns[name]

    @cached_property
    def _columns(self) -> dict[str, np.ndarray]:
        return {}

    def values(self, column: str, trials: Sequence[str]) -> np.ndarray:
        """(trial, rule) values of one indicator column."""
        whole = self.indicator_column(column).reshape(len(self.trials), -1)
        return whole[[self.trials.index(trial) for trial in trials]]

    def label(self, trial: str) -> str:
        """What readers call a trial or a set: its label, or else its name."""
        return str(self.manifest.get("labels", {}).get(trial, trial))

    def phrase(self, trial: str) -> str:
        """`the base trial` or `the reference set all`."""
        return f"the reference set {trial}" if trial in self.sets else f"the {trial} trial"

    def members(self, trial: str) -> dict[str, float]:
        """A set's trials with their shares of the weight, or a trial with all of it."""
        return self.sets.get(trial, {trial: 1.0})

    def stock(self, trial: str) -> str:
        """The name of a trial's stock, or those of a set's."""
        names = (self.manifest["stocks"][self._entry(each)["stock"]] for each in self.members(trial))
        return listed(list(dict.fromkeys(names)))

    def _entry(self, trial: str) -> dict[str, Any]:
        if trial in self.sets:
            raise InputError(
                f"{self.folder.path}: '{trial}' is a reference set, and a run belongs to one trial; "
                f"name one of {', '.join(self.sets[trial])}"
            )
        if trial not in self.trials:
            raise InputError(f"{self.folder.path}: there is no trial '{trial}'; {suggestion(trial, self.trials)}")
        entry: dict[str, Any] = self._study["trials"][trial]
        return entry

    def trial(self, name: str) -> Trial:
        """A trial's settings."""
        settings = {key: value for key, value in self._entry(name).items() if key in Trial.model_fields}
        return validate(Trial, settings, self.folder.manifest)

    def draws(self, trial: str) -> int:
        """The number of runs of each rule in a trial, or in all of a set's."""
        return sum(int(self._entry(each)["draws"]) for each in self.members(trial))

    def model(self, trial: str) -> OperatingModel:
        """The operating model that a trial ran on. A set gives that of its weightiest trial."""
        shares = self.members(trial)
        digest = self._entry(max(shares, key=shares.__getitem__))["stock"]
        if digest not in self._models:
            self._models[digest] = self.folder.read_model(digest).of_area(self.settings.quota_area)
        return self._models[digest]

    def simulation(self, trial: str, seed: int | None = None, draws: int | None = None) -> Simulation:
        """A trial with the run's own futures, or with those of another seed or number of runs."""
        changes = {"draws": draws or self.draws(trial), "seed": self.settings.seed if seed is None else seed}
        return Simulation(make_futures(self.model(trial), self.trial(trial), self.settings.model_copy(update=changes)))

    def rows(self, numbers: Sequence[int]) -> pd.DataFrame:
        """The rules with these numbers."""
        if unknown := [number for number in numbers if number not in self.rules.index]:
            raise InputError(f"{self.folder.path}: there is no rule {unknown[0]}; they run from 1 to {len(self.rules)}")
        return self.rules.loc[list(numbers)]

    def own_rules(self) -> Iterator[tuple[range, str]]:
        """The rule numbers of each block that is a function of the user's own, and that function's hash."""
        first = 1
        for block in self._study["rules"]:
            size = prod(len(v) for v in block.values() if isinstance(v, list)) if "type" in block else block["rows"]
            if "function" in block:
                yield range(first, first + size), block["function"]
            first += size

    def function(self, number: int) -> UserFunction | None:
        """A rule's function, if it is the user's own. An InputError says so if that is not at hand."""
        for numbers, digest in self.own_rules():
            if number in numbers:
                if numbers not in self._functions:
                    self._functions[numbers] = self._find_function(number, numbers, digest)
                return self._functions[numbers]
        return None

    def _find_function(self, number: int, numbers: range, digest: str) -> UserFunction:
        """The function with this hash. Where hashes cannot settle it, the one that gives the stored figures."""
        name = self.rules["type"][number]
        first_format = self.manifest["format"] == 1
        if exact := [user for user in self._given if user.digest == digest]:
            return exact[0]
        likely = [user for user in self._given if first_format and user.first_digest == digest]
        if recalled := recall(digest, first_format):
            if not first_format:
                return recalled
            likely.append(recalled)
        portable = digest in self.manifest.get("portable_functions", ())
        possible = [user for user in self._given if user.name == name and not (portable and user.portable)]
        ends = self.rows(sorted({numbers[0], number, numbers[-1]}))
        # Format 1's figures for some trials have been corrected since, so there one trial is proof enough.
        enough = any if first_format else all
        for user in (*likely, *possible):
            with suppress(ValueError, KeyError):  # it fails, or has other parameters
                if enough(self._reproduces(ends, user, trial) for trial in self.single_trials):
                    return user
        if likely:  # the engine may be what has changed, and `verify` will give notice
            return likely[0]
        raise InputError(
            f"rule {number} is the function {name}, which is not on this machine as it was "
            "run; pass it from Python in `functions`. Its source is in run.json"
        )

    def _reproduces(self, rules: pd.DataFrame, user: UserFunction | None, trial: str, keep: bool = False) -> bool:
        simulation = self.simulation(trial)
        keep = keep and sum(out.trace.nbytes for _, out in self._traced.values()) < _MOST_TRACED_BYTES
        outcomes = simulation.outcomes(rules, user, jobs=-1, trace=keep)
        if keep:
            self._traced[trial, tuple(rules["rule"])] = simulation, outcomes
        found = simulation.summarise(rules, outcomes)
        rows = self.trials.index(trial) * len(self.rules) + rules["rule"].to_numpy() - 1
        stored = self.indicators.iloc[rows][summary_columns(self.settings)]
        return same_figures(found, stored.to_numpy(float, na_value=np.nan))

    def verify(self, numbers: Sequence[int], trials: Sequence[str], *, keep: bool = False) -> list[str]:
        """Run these rules again. If that does not give the stored figures, add a notice to `notices` and return it.

        keep: hold the runs for `details`, which then need not simulate them.
        """
        groups = list(self._by_function(numbers))
        changed = []
        for trial in dict.fromkeys(each for name in trials for each in self.members(name)):
            self.model(trial)  # its faults are not the trial's
            with at(f"trial '{trial}'"):
                if not all(self._reproduces(rules, user, trial, keep) for rules, user in groups):
                    changed.append(trial)
        if not changed:
            return []
        cause = "cra-mpe or the rule's function" if any(user for _, user in groups) else "cra-mpe"
        which = f"rule {numbers[0]}" if len(numbers) == 1 else "the shortlist"
        notice = (
            f"Running {which} again gave other results in {name_trials(changed)}, as when "
            f"{cause} has changed since the run. What is simulated here does not match the run's tables. "
            "Repeat the run with --overwrite."
        )
        self.notices.append(notice)
        return [notice]

    def rule(self, number: int) -> Rule:
        """One rule, to make decisions with."""
        return Rule(self.rows([number]), self.function(number))

    def details(self, numbers: Sequence[int], trial: str) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Per-run indicators and yearly trajectories of a few rules: the very runs that the sweep summarised."""
        per_run = []
        paths = []
        for rules, user in self._by_function(numbers):
            if kept := self._traced.pop((trial, tuple(rules["rule"])), None):
                simulation, outcomes = kept
            else:
                simulation = self.simulation(trial)
                with at(f"trial '{trial}'"):
                    outcomes = simulation.outcomes(rules, user, jobs=-1, trace=True)
            per_run.append(simulation.per_run(rules, outcomes))
            paths.append(simulation.trajectories(rules, outcomes))
        return pd.concat(per_run, ignore_index=True), pd.concat(paths, ignore_index=True)

    def summaries(self, rules: pd.DataFrame, trial: str) -> np.ndarray:
        """(rule, column) indicators of variants of one rule, on the futures of a trial or a set."""
        members = self.members(trial)
        sets = {trial: members} if trial in self.sets else {}
        trials = tuple((self.trial(each), self.model(each)) for each in members)
        draws = {self.draws(each) for each in members}  # they differ only if each trial ran its whole posterior
        settings = self.settings.model_copy(update={"draws": draws.pop() if len(draws) == 1 else None})
        job = Job(settings, trials, (*members, *sets), sets)
        worker = Worker(job)
        group = range(len(job.names))
        size = job.chunk_size(group)
        user = self.function(rules["rule"].iloc[0])
        chunks = (rules.iloc[start : start + size] for start in range(0, len(rules), size))
        return np.vstack([worker.together(group, chunk, user, -1)[-1] for chunk in chunks])

    def per_run(self, numbers: Sequence[int], trial: str, seed: int | None = None) -> pd.DataFrame:
        """Per-run indicators alone, which may be on the futures of another seed."""
        frames = [self.per_run_of(rules, trial, seed) for rules, _ in self._by_function(numbers)]
        return pd.concat(frames, ignore_index=True)

    def per_run_of(self, rules: pd.DataFrame, trial: str, seed: int | None = None) -> pd.DataFrame:
        """`per_run` of rows that have one function or none. A set's are those of `pooled_per_run`."""
        user = self.function(rules["rule"].iloc[0])

        def project(name: str) -> Projected:
            simulation = self.simulation(name, seed)
            with at(f"trial '{name}'"):
                return simulation, simulation.outcomes(rules, user, jobs=-1)

        if shares := self.sets.get(trial):
            return pooled_per_run(rules, map(project, shares), list(shares.values()))
        simulation, out = project(trial)
        return simulation.per_run(rules, out)

    def _by_function(self, numbers: Sequence[int]) -> Iterator[tuple[pd.DataFrame, UserFunction | None]]:
        rules = self.rows(numbers)
        users = [self.function(number) for number in numbers]
        for user in dict.fromkeys(users):
            yield rules[[each == user for each in users]], user
