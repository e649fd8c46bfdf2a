"""What is explored: a study, or a finished run, seen in one way."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from cra_mpe.study import read_study
from cra_mpe.study.keys import Aims
from cra_mpe.study.notices import study_notices
from cra_mpe.study.rule_names import Names, names_in_rows, names_in_study
from cra_mpe.sweep.finished import FinishedRun
from cra_mpe.sweep.folder import RunFolder, folder_name
from operating_model.model import OperatingModel
from operating_model.run_settings import RunSettings
from operating_model.trials import Trial


@dataclass(frozen=True)
class Subject:
    """folder: for pins, saved studies and packs. row: a rule by number. own: whether it is a user's function."""

    name: str
    folder: Path
    run: RunSettings
    aims: Aims
    trials: dict[str, Trial]
    models: dict[str, OperatingModel]
    sets: dict[str, dict[str, float]]
    labels: dict[str, str]
    rule_count: int
    rule_names: Names
    row: Callable[[int], pd.DataFrame]
    own: Callable[[int], bool]
    notices: list[str]

    def members(self, trial: str) -> dict[str, float]:
        """A set's trials with their shares of the weight, or a trial with all of it."""
        return self.sets.get(trial, {trial: 1.0})

    def draws(self, trial: str) -> int:
        """The runs of each rule in a trial."""
        return self.run.draws or len(self.models[trial].parameters)


def open_subject(source: str | Path) -> Subject:
    """Read a run's folder, or else a study."""
    return _of_run(FinishedRun(source)) if RunFolder(source).manifest.is_file() else _of_study(source)


def _of_study(source: str | Path) -> Subject:
    study = read_study(source)
    models = study.models()
    return Subject(
        name=study.name,
        folder=Path("runs") / f"{folder_name(study.name)}-explore",
        run=study.run,
        aims=study.aims,
        trials=study.trials,
        models=models,
        sets=study.sets,
        labels={name: study.labels.get(name, name) for name in study.names},
        rule_count=study.rules.size,
        rule_names=names_in_study(study.rules),
        row=lambda number: study.rules.rows(np.array([number])),
        own=lambda number: study.rules.user_function(number) is not None,
        notices=study_notices(study, list(models.values())),
    )


def _of_run(run: FinishedRun) -> Subject:
    def own(number: int) -> bool:
        return any(number in numbers for numbers, _ in run.own_rules())

    if not own(1):
        run.verify([1], run.single_trials)
    draws = {run.draws(trial) for trial in run.single_trials}  # they differ only if each ran its whole posterior
    # Today's indicators, even for a run of an older format
    settings = RunSettings.model_validate(dict(run.settings) | {"draws": draws.pop() if len(draws) == 1 else None})
    return Subject(
        name=run.manifest["name"],
        folder=run.folder.path / "explore",
        run=settings.beside(run.settings.rule_columns if run.manifest["format"] > 1 else ()),
        aims=run.aims,
        trials={trial: run.trial(trial) for trial in run.single_trials},
        models={trial: run.model(trial) for trial in run.single_trials},
        sets=run.sets,
        labels={trial: run.label(trial) for trial in run.trials},
        rule_count=len(run.rules),
        rule_names=names_in_rows(run.rules),
        row=lambda number: run.rows([number]),
        own=own,
        notices=run.notices,
    )
