"""A study, read and checked."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from cra_mpe.errors import InputError, at
from cra_mpe.files.bundled import locate
from cra_mpe.files.paths import written_path
from cra_mpe.files.provenance import FORMAT, check_format
from cra_mpe.files.toml import read_toml, validate
from cra_mpe.stock.source import ModelSource
from cra_mpe.study.aims import check_aims, check_blocks
from cra_mpe.study.keys import MOST_TRIALS, Aims, StudyKeys, TrialKeys
from cra_mpe.study.reference_sets import check_pooling, check_weights, shares_of
from cra_mpe.study.regions import resolve_regions
from cra_mpe.study.rule_blocks import read_blocks
from cra_mpe.study.rule_names import names_in_study
from harvest_rules.grids import RuleSet
from operating_model.model import OperatingModel
from operating_model.run_settings import RunSettings
from operating_model.trial_checks import check_trial
from operating_model.trials import Trial

DEFAULT_STUDY = "cra1-report"
DEFAULT_STOCK = "cra1"


@dataclass(frozen=True)
class Study:
    """Everything is checked, and nothing long has started. `sources` holds each trial's stock."""

    name: str
    run: RunSettings
    rules: RuleSet
    trials: dict[str, Trial]
    sources: dict[str, ModelSource]
    aims: Aims
    first_decision_chosen: bool = True  # whether the study itself sets limit_first_decision
    weights: dict[str, dict[str, float]] = field(default_factory=dict)  # of each reference set, by trial
    labels: dict[str, str] = field(default_factory=dict)  # of the trials and sets that have one

    @property
    def sets(self) -> dict[str, dict[str, float]]:
        """Each reference set's shares of the weight, by trial."""
        return {name: shares_of(weights, self.trials) for name, weights in self.weights.items()}

    @property
    def names(self) -> list[str]:
        """The trials and then the reference sets, as in the results' `trial` column."""
        return [*self.trials, *self.weights]

    def models(self, jobs: int = -1) -> dict[str, OperatingModel]:
        """Each trial's stock, conditioned, and described by the totals of the tested quota area."""
        by_source = {
            each: each.model(jobs).of_area(self.run.quota_area) for each in dict.fromkeys(self.sources.values())
        }
        return {name: by_source[source] for name, source in self.sources.items()}

    def draws(self, trial: str) -> int:
        """The number of runs of each rule in a trial."""
        return self.run.draws or self.sources[trial].draws

    @property
    def runs(self) -> int:
        """The number of runs in all."""
        return self.rules.size * sum(map(self.draws, self.trials))


def read_study(
    study: str | Path | Mapping[str, Any] = DEFAULT_STUDY,
    *,
    stock: str | Path | None = None,
    seed: int | None = None,
    draws: int | None = None,
) -> Study:
    """Read a study file, an MPE control file, a bundled name, or a mapping with a study file's keys.

    The arguments take the place of the study's own values.
    """
    path = None if isinstance(study, Mapping) else locate(study, "studies")
    place = path or "the study"
    base = path.parent if path else Path()
    if isinstance(study, Mapping):
        data = dict(study)
    elif path and path.suffix.lower() == ".ctl":
        from cra_mpe.study.mpe_study import study_keys

        if stock is None:
            raise InputError(f"{path}: an MPE control file names no stock; pass --stock")
        data = study_keys(path)
    else:
        data = read_toml(str(path))
    check_format(data.get("format", FORMAT), Path(place))
    for blocks in ("rules", "objectives"):
        if isinstance(data.get(blocks), Mapping):  # [rules] for [[rules]]
            data[blocks] = [data[blocks]]
    keys = validate(StudyKeys, data, place)
    overrides = {key: value for key, value in (("seed", seed), ("draws", draws)) if value is not None}
    run = validate(RunSettings, keys.model_dump(include=set(RunSettings.model_fields)) | overrides, "the arguments")
    if len({f"{threshold:g}" for threshold in run.cpue_thresholds}) < len(run.cpue_thresholds):
        raise InputError(f"{place}: cpue_thresholds lists a value twice")
    if len(keys.trials) > MOST_TRIALS:
        raise InputError(f"{place}: {len(keys.trials)} trials are past the limit of {MOST_TRIALS}")
    rules = read_blocks(keys.rules, base, place)
    run = run.beside(rules.columns)
    aims = Aims(objectives=keys.objectives, shortlist=keys.shortlist)
    weights = {name: given.weights for name, given in keys.reference_sets.items()}
    with at(place):
        check_weights(weights, list(keys.trials or ["base"]))
        check_blocks(aims.shortlist.blocks, rules)

    main = locate(stock, "stocks") if stock is not None else _stock(keys.stock or DEFAULT_STOCK, base)
    opened: dict[tuple[Path, tuple[str, ...]], ModelSource] = {}
    trials = {}
    sources = {}
    places = {}
    for name, given in (keys.trials or {"base": TrialKeys()}).items():
        if not name.strip():
            raise InputError(f"{place}: a trial has an empty name")
        key = (_stock(given.stock, base) if given.stock else main, given.posterior)
        if key not in opened:
            opened[key] = ModelSource.open(key[0], [written_path(file, base) for file in given.posterior])
        trials[name] = Trial(**{key: getattr(given, key) for key in Trial.model_fields})
        sources[name] = opened[key]
        places[name] = key[0]
    stocks = [source.needs[0] for source in sources.values()]
    run = resolve_regions(run, stocks, "shown_regions" in keys.model_fields_set, place)
    with at(place):
        check_aims(aims, run, [*trials, *weights], rules.columns, rules.size, names_in_study(rules))
    for name, source in sources.items():
        settings, missing = source.needs
        with at(places[name] if missing else f"{place}, trial '{name}'"):
            check_trial(settings, missing, trials[name], run)

    chosen = "limit_first_decision" in keys.model_fields_set
    labels = {name: given.label for name, given in keys.trials.items() if given.label}
    labels |= {name: given.label for name, given in keys.reference_sets.items() if given.label}
    title = keys.name or (path.stem if path else "study")
    result = Study(title, run, rules, trials, sources, aims, chosen, weights, labels)
    with at(place):
        last_years = {trial: source.needs[0].years.last for trial, source in sources.items()}
        check_pooling(result.sets, last_years, {trial: result.draws(trial) for trial in trials})
    if path and path.suffix.lower() == ".ctl":
        from cra_mpe.study.mpe_study import warn_of_differences

        warn_of_differences(path, settings, result.draws(name))
    return result


def _stock(given: str, base: Path) -> Path:
    return locate(given.replace("\\", "/"), "stocks", base)
