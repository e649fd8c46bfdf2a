"""What every page, sheet and figure of a pack must say, beyond the notices that its run stored."""

import re
from collections.abc import Sequence

from cra_mpe.choice.standard_errors import LEAST_RUNS
from cra_mpe.sweep.finished import FinishedRun
from harvest_rules.words import counted
from operating_model.model import OperatingModel
from operating_model.regions.words import NEVER_CHECKED, describe_total

# Read from the stock's own account of its source, which runs of any age have stored.
_UNOFFICIAL = re.compile(r"\bunofficial\b|\bnot (the|an) official\b", re.IGNORECASE)


def pack_notices(run: FinishedRun) -> list[str]:
    """`stock_notices` of a run."""
    models = [run.model(trial) for trial in run.single_trials]
    return stock_notices(models, min(map(run.draws, run.single_trials)))


def stock_notices(models: Sequence[OperatingModel], fewest: int) -> list[str]:
    """Of stocks that call themselves unofficial or have regions, and of the `fewest` futures of a trial."""
    said = []
    for model in models:
        settings = model.settings
        if _UNOFFICIAL.search(settings.source):
            said.append(
                f"UNOFFICIAL: the stock '{settings.name}' is not the official assessment, "
                f"and its data end in {settings.years.last}."
            )
        if model.regions:
            said.append(NEVER_CHECKED)
        if len(settings.areas) > 1:
            said.append(describe_total(model))
    if fewest < LEAST_RUNS:
        said.append(
            f"TOO FEW FUTURES: with {counted(fewest, 'future')} a rule, errors cannot be estimated, and risks, "
            f"verdicts and rankings may be luck. Errors need {LEAST_RUNS} draws, and advice far more."
        )
    return said
