"""What a reader of a study's results must be told. They are stored with the run, and go into all made from it."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from cra_mpe.stock_status.bref import bref_cautions
from cra_mpe.study.contents import Study
from cra_mpe.study.regions import region_notices
from harvest_rules.grids import Grid, RuleSet
from harvest_rules.rules import column, reads_biomass, without_own
from harvest_rules.words import listed
from operating_model.cautions import trial_cautions
from operating_model.indicators import renamed
from operating_model.model import OperatingModel

_FIRST_DECISION = (
    "No limit on change held at a rule's first decision, as the study leaves limit_first_decision unset. "
    "Set it to true to apply the limits from the start, or to false to confirm this."
)


def study_notices(study: Study, models: Sequence[OperatingModel]) -> list[str]:
    """`models` are those of the trials, in order."""
    notices = [notice for model in models for notice in model.settings.notices]
    for (name, trial), model in zip(study.trials.items(), models, strict=True):
        notices += trial_cautions(model, name, trial)
        notices += bref_cautions(model, study.run.bref)
    notices += region_notices(study.run, [model.parts.settings if model.parts else model.settings for model in models])
    if study.rules.has_limits() and not study.first_decision_chosen:
        notices.append(_FIRST_DECISION)
    for name, other in renamed(study.run).items():
        notices.append(f"The column {name} is a parameter of a rule's function. The indicator of that name is {other}.")
    readers = _readers(study.rules)
    notices += _of_assessment_error(study, bool(readers["biomass"]))
    for trial, model in zip(study.trials.values(), models, strict=True):
        start = model.settings.years.last + 1
        latest = start + len(trial.tacc or model.settings.projection.tacc or ()) - 1  # at the first decision
        known_from = start - len(model.offset_cpue)
        notices += _of_looking_back(readers["cpue"], "the first CPUE that the run has", known_from, latest)
        notices += _of_looking_back(readers["biomass"], "the first biomass estimate", start, latest)
    return list(dict.fromkeys(notices))


def _readers(rules: RuleSet) -> dict[str, set[tuple[float, float]]]:
    """The `cpue_lag` and `cpue_years` of the rules that read each index; of a grid, only the highest."""
    readers: dict[str, set[tuple[float, float]]] = {"cpue": set(), "biomass": set()}
    for block in rules.blocks:
        if isinstance(block, Grid):
            frame = pd.DataFrame([{"type": block.kind} | {name: max(axis) for name, axis in block.axes.items()}])
        else:
            frame = block.frame
        on_biomass = reads_biomass(frame, block.user)
        reads = {"cpue": np.ones(len(frame), bool) if block.user else ~on_biomass, "biomass": on_biomass}
        acting = without_own(frame, block.user)
        timing = np.column_stack([np.fmax(column(acting, "cpue_lag"), 0), np.fmax(column(acting, "cpue_years"), 1)])
        for name, rows in reads.items():
            readers[name] |= {(lag, years) for lag, years in np.unique(timing[rows], axis=0).tolist()}
    return readers


def _of_assessment_error(study: Study, estimate_is_read: bool) -> Iterator[str]:
    trials = study.trials.items()
    if not estimate_is_read:
        if idle := [name for name, t in trials if t.assessment_sd or t.assessment_rho or t.assessment_bias]:
            yield f"No rule reads a biomass estimate, so the assessment error in {_named(idle)} changes no TACC."
        return
    if perfect := [name for name, trial in trials if not (trial.assessment_sd or trial.assessment_bias)]:
        yield (
            f"Rules that read a biomass estimate know the true biomass in {_named(perfect)}, as no real assessment "
            "does. Set assessment_sd to give the estimate an error."
        )


def _named(trials: Sequence[str]) -> str:
    names = [f"'{name}'" for name in trials]
    shown = names if len(names) <= 4 else [*names[:3], f"{len(names) - 3} more"]
    return f"trial{'s' * (len(names) > 1)} {listed(shown)}"


def _of_looking_back(readers: set[tuple[float, float]], start: str, first: int, latest: int) -> Iterator[str]:
    """Of rules that want an index from before its `first` year, at a decision made on the year `latest`."""
    if any(latest - lag < first for lag, _ in readers):
        yield f"Some rules' cpue_lag reaches back before {start} ({first}), so at first they hold the TACC."
    if any(years > 1 and latest - lag - (years - 1) < first for lag, years in readers):
        yield f"Some rules' cpue_years reaches back before {start} ({first}), so at first they average fewer years."
