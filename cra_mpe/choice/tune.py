"""`tune`: the value of one parameter at which an indicator meets a target.

Responses come in steps and may turn back, so no root is sought: every value of a fine grid is run.
"""

from collections.abc import Callable, Collection, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from cra_mpe.choice.objectives import called, limits_of
from cra_mpe.choice.standard_errors import Sample, other_seeds
from cra_mpe.choice.tune_values import values_to_try
from cra_mpe.choice.tune_verdict import verdict_on
from cra_mpe.errors import InputError, at
from cra_mpe.files.atomic import files_together
from cra_mpe.files.csv import write_csv
from cra_mpe.files.notices import with_notices
from cra_mpe.files.paths import user_path
from cra_mpe.files.toml import validate
from cra_mpe.study.aims import check_objective
from cra_mpe.study.keys import Objective
from cra_mpe.study.measures import measures
from cra_mpe.sweep.called import find_rule, rule_called, trial_called
from cra_mpe.sweep.chunks import compile_notice
from cra_mpe.sweep.finished import FinishedRun
from cra_mpe.sweep.own_keys import OwnKeys
from harvest_rules.rules import parameters_of
from harvest_rules.words import counted, listed
from operating_model.regions.settings import regional
from operating_model.regions.words import describe_shares, describe_total, in_sentence


def tune(
    run_dir: str | Path,
    *,
    rule: int | str,
    parameter: str,
    indicator: str,
    at_most: float | None = None,
    at_least: float | None = None,
    trial: str | Sequence[str] = (),
    between: tuple[float, float] | None = None,
    step: float | None = None,
    lowest: bool = False,
    out: str | Path | None = None,
    functions: Sequence[Callable[..., float]] = (),
) -> pd.DataFrame:
    """Vary one parameter of a finished run's rule, and find the highest value at which a target is met.

    rule: its number or name.
    at_most, at_least: the target for `indicator`; give one.
    trial: where it must be met: a trial or a reference set, or several; by default, in every trial.
    between, step: the values to try; by default, up to 400 from half to twice the rule's own.
    lowest: find the lowest such value instead.
    out: write tune.csv and tune.png in this folder.
    functions: your own rule functions, if they were run on another machine.

    Returns a row a trial and value; `meets` is true of a value that meets the target in all the trials, and
    `chosen` of the answer. `attrs["value"]` is the answer or None, and `attrs["verdict"]` the finding in words.
    With regions, `indicator` may be one region's, and the table has the same one for the total and the others.
    """
    run = FinishedRun(run_dir, functions)
    rule = find_rule(run, rule)
    known = measures(run.settings)
    if (at_most is None) == (at_least is None):
        raise InputError("give the target as one of --at-most and --at-least")
    given = {"indicator": indicator, "at_most": at_most, "at_least": at_least, "trial": trial}
    target = validate(Objective, given, "the target")
    with at("the target"):
        check_objective(target, known, run.trials)
    (limit,) = limits_of([target], known, run.trials, run.sets, partial(called, run))
    row = run.rows([rule])
    own_parameters = parameters_of(row.to_dict("records")[0])
    own = OwnKeys(run).shadowed(rule)
    values, dropped = values_to_try(own_parameters, parameter, between, step, own)
    rules = row.loc[row.index.repeat(values.size)].assign(**{parameter: values})
    with compile_notice():
        run.verify([rule], limit.trials)
    alike = _same_by_region(indicator, known, run.settings.shown_regions)
    columns = [list(known).index(name) for name in (indicator, *alike.values())]
    with at(f"tuning {parameter}"):
        summaries = np.array([run.summaries(rules, name)[:, columns] for name in limit.trials])
    results, *others = np.moveaxis(summaries, -1, 0)
    if np.isnan(results).all():
        raise InputError(f"rule {rule} has no plateau, so it has no {indicator}")

    worst, worst_trial = limit.worst(results)
    meets = limit.meets(worst)
    ranked = np.argsort(values if lowest else -values)
    if meets.any():
        rank = meets[ranked].argmax()  # the first that meets the target
    else:
        shortfall = np.abs(worst - limit.bound)
        rank = shortfall[ranked].argmin()
    place = int(ranked[rank])
    binding_trial = limit.trials[worst_trial[place]]
    with at(f"tuning {parameter}"):
        se = _standard_error(run, rules.iloc[[place]], binding_trial, indicator)
    verdict = verdict_on(limit, parameter, values, worst, called(run, binding_trial), place, lowest, se, own)
    if dropped:
        verdict.append(f"{counted(dropped, 'value')} would make an impossible rule, and went untried.")
    there = [
        f"{known[name].show(other[worst_trial[place], place])} in {in_sentence(region) or 'total'}"
        for (region, name), other in zip(alike.items(), others, strict=True)
    ]
    if there:
        verdict.append(f"At that value, in {called(run, binding_trial)}, the same indicator is {listed(there)}.")
    model = run.model(binding_trial)
    if model.regions:
        verdict += [describe_total(model), describe_shares(model.settings, model.area)]

    table = pd.MultiIndex.from_product([limit.trials, values], names=["trial", "value"]).to_frame(index=False)
    table[indicator] = results.ravel()
    for name, other in zip(alike.values(), others, strict=True):
        table[name] = other.ravel()
    table["meets"] = np.tile(meets, len(results))
    table["chosen"] = table["meets"] & (table["value"] == values[place])
    table.insert(0, "rule", rule)
    table.insert(2, "parameter", parameter)
    answer = float(values[place]) if meets.any() else None
    table.attrs |= {"value": answer, "verdict": "\n".join(verdict), "notices": run.notices}
    table.attrs["title"] = f"{rule_called(run, rule)}, tuned" + f" in quota area {model.area}" * bool(model.area)
    if out is not None:
        from cra_mpe.choice.tune_figure import draw_tuning

        with files_together(user_path(out)) as draft:
            write_csv(with_notices(table, run.notices), draft / "tune.csv")
            labels = [trial_called(run, name) for name in limit.trials]
            draw_tuning(table, limit, labels, run.notices, draft / "tune.png", own)
    return table


def _same_by_region(indicator: str, known: Collection[str], regions: Sequence[str]) -> dict[str, str]:
    """The columns of that indicator for the other regions, and under "" for the total."""
    names = {region: regional(region, indicator.rpartition(".")[2]) for region in ("", *regions)}
    if indicator not in names.values():  # the dot was part of a threshold
        return {}
    return {region: name for region, name in names.items() if name in known and name != indicator}


def _standard_error(run: FinishedRun, rule: pd.DataFrame, trial: str, column: str) -> float:
    seed = run.settings.seed
    sample = Sample.of(run, trial, [run.per_run_of(rule, trial, each) for each in (seed, *other_seeds(seed))])
    return float(sample.errors().set_index("indicator")["se"][column])
