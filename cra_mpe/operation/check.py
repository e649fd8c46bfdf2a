"""`check`: is the CPUE since a rule was adopted like that which its evaluation projected?"""

import logging
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from cra_mpe.errors import InputError, at
from cra_mpe.files.atomic import files_together
from cra_mpe.files.csv import write_csv
from cra_mpe.files.notices import with_notices
from cra_mpe.files.paths import user_path
from cra_mpe.operation.by_region import Shares, expected_index
from cra_mpe.operation.observed import Observed, place_of, read_observed
from cra_mpe.operation.slips import cpue_slips
from cra_mpe.sweep.called import find_rule, rule_called, trial_called
from cra_mpe.sweep.chunks import compile_notice
from cra_mpe.sweep.finished import FinishedRun
from harvest_rules.words import listed, percent
from operating_model.regions.words import member_shares
from operating_model.weighted import run_weights, weighted_quantiles

LEAST_FUTURES = 4000  # the band lies far out in the tails, so it needs more runs than a sweep


def check(
    run_dir: str | Path,
    observed: Observed,
    *,
    rule: int | str,
    trial: str | None = None,
    false_alarm: float = 0.05,
    out: str | Path | None = None,
    functions: Sequence[Callable[..., float]] = (),
) -> pd.DataFrame:
    """Compare observed offset-year CPUE with a rule's projections, a row a year.

    rule: its number or name.
    observed: a table or frame of `year` and `cpue`, or values by year. Years before the projection are only drawn.
        A year with no CPUE, here or in the trial, is skipped. Of a run with regions, this is the tested area's CPUE;
        a table with a `region` column is weighted by their shares of the TACC.
    trial: a trial or a reference set; by default the first trial.
    false_alarm: the chance that any of these years is `exceptional` when the model is right.
    out: write check.csv and check.png in this folder.
    functions: your own rule functions, if they were run on another machine.

    `attrs["verdict"]` holds the finding in words.
    """
    if not 0.005 <= false_alarm <= 0.5:
        raise InputError(f"--false-alarm is {false_alarm:g}; expected 0.005 to 0.5 (5% is 0.05)")
    run = FinishedRun(run_dir, functions)
    rule = find_rule(run, rule)
    trial = run.trials[0] if trial is None else trial
    weightings = _weightings(run, trial)
    shares = weightings[0] if len(weightings) == 1 else {}
    seen = read_observed(observed, "cpue", shares)
    for slip in cpue_slips(seen["cpue"].tolist(), seen["year"].tolist()):
        logging.getLogger("cra_mpe").warning("%s: %s", place_of(observed), slip)
    first = run.model(trial).settings.years.last + 1
    years = np.arange(first, first + run.settings.years)
    given = run.model(trial).next_offset_cpue  # which every future shares, so it can test nothing
    simulated = years if given is None else years[1:]
    new = seen[seen["year"].isin(simulated)]
    if new.empty:
        raise InputError(
            f"the CPUE covers {seen['year'].min()} to {seen['year'].max()}, "
            f"but the run projects {simulated[0]} to {years[-1]}"
        )
    missing = set.intersection(*(set(run.trial(each).cpue_missing) for each in run.members(trial)))
    new, skipped = _with_an_index(new, missing)
    if new.empty:
        raise InputError(f"no year is left to check.{skipped}")
    with compile_notice():
        run.verify([rule], [trial])
    projected, weights = _pooled_cpue(run, rule, trial)
    table = compare(projected[:, new["year"] - first], new, false_alarm, weights)
    verdict = _verdict(table, false_alarm) + skipped
    if given is not None and first in seen["year"].to_numpy():
        verdict += f" {first} was not checked: the run was given its CPUE, as {given:g}."
    if seen["year"].max() > years[-1]:
        verdict += f" The projections end in {years[-1]}; later years were not checked."
        logging.getLogger("cra_mpe").warning("The projections end in %d, so the rule is due for review.", years[-1])
    if shares:
        verdict += f" {expected_index(shares)}"
    elif len(weightings) > 1:
        verdict += " These trials do not weight regions alike, so their CPUE is not all of one kind."
    if len(shares) > 1:
        verdict += " No region was checked by itself."
    table.attrs |= {"verdict": verdict, "notices": run.notices, "trial": trial}
    table.attrs["title"] = f"{rule_called(run, rule)}, {trial_called(run, trial)}"
    if area := run.model(trial).area:
        table.attrs["title"] += f", quota area {area}"
    if out is not None:
        from cra_mpe.operation.check_figure import draw_check

        with files_together(user_path(out)) as draft:
            write_csv(with_notices(table.assign(rule=rule, trial=trial), run.notices), draft / "check.csv")
            draw_check(run, trial, years, projected, weights, seen, table, draft / "check.png")
    return table


def _weightings(run: FinishedRun, trial: str) -> list[Shares]:
    """The tested regions' shares of the TACC: one set, unless a reference set's stocks differ in them."""
    found: list[Shares] = []
    for model in map(run.model, run.members(trial)):
        shares = member_shares(model)
        if shares not in found:
            found.append(shares)
    return found


def _with_an_index(observed: pd.DataFrame, missing_in_trial: set[int]) -> tuple[pd.DataFrame, str]:
    """The years with both an observed and a projected CPUE, and sentences on the others."""
    years = observed["year"]
    known = observed.dropna(subset="cpue")
    unprojected = known["year"].isin(missing_in_trial)
    skipped = {
        "there is no observed CPUE": sorted(set(range(years.min(), years.max() + 1)) - set(known["year"])),
        "the trial has no CPUE": known["year"][unprojected].tolist(),
    }
    said = [
        f" {listed(which)} {'was' if len(which) == 1 else 'were'} not checked: {why}."
        for why, which in skipped.items()
        if which
    ]
    return known[~unprojected], "".join(said)


def projected_cpue(run: FinishedRun, rule: int, trial: str, seed: int | None = None) -> np.ndarray:
    """(future, year) observed CPUE: the run's own futures and more, with every posterior draw used equally."""
    rules = run.rows([rule])
    user = run.function(rule)
    posterior = len(run.model(trial).parameters)
    simulation = run.simulation(trial, seed, -(-max(LEAST_FUTURES, run.draws(trial)) // posterior) * posterior)
    with compile_notice(), at(f"trial '{trial}'"):
        paths = simulation.trajectories(rules, simulation.outcomes(rules, user, jobs=-1, trace=True))
    return paths["cpue"].to_numpy(float).reshape(-1, run.settings.years)


def _pooled_cpue(run: FinishedRun, rule: int, trial: str) -> tuple[np.ndarray, np.ndarray | None]:
    """`projected_cpue` of a trial or of all of a set's, and for a set each future's weight."""
    shares = run.members(trial)
    parts = [projected_cpue(run, rule, each) for each in shares]
    weights = run_weights(list(shares.values()), list(map(len, parts))) if len(parts) > 1 else None
    return np.vstack(parts), weights


def band(projected: np.ndarray, false_alarm: float, weights: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
    """(year,) bounds that a share `false_alarm` of (future, year) values leave in at least one year.

    Each year's own interval is stretched about its median, by one factor for all years.
    """
    low, middle, high = weighted_quantiles(projected, [false_alarm / 2, 0.5, 1 - false_alarm / 2], weights)
    # The floor keeps a year with no spread, as in a collapsed stock, from flagging its own rounding.
    below = np.maximum(middle - low, 1e-6)
    above = np.maximum(high - middle, 1e-6)
    reach = np.fmax.reduce(np.maximum((middle - projected) / below, (projected - middle) / above), axis=1)
    stretch = max(weighted_quantiles(np.nan_to_num(reach), [1 - false_alarm], weights)[0], 1)
    return np.maximum(middle - stretch * below, 0), middle + stretch * above


def compare(
    projected: np.ndarray, observed: pd.DataFrame, false_alarm: float, weights: np.ndarray | None = None
) -> pd.DataFrame:
    """Each observation beside its year's column of (future, year) `projected`."""
    cpue = observed["cpue"].to_numpy()
    (lower, upper) = band(projected, false_alarm, weights)
    q05, median, q95 = weighted_quantiles(projected, [0.05, 0.5, 0.95], weights)
    has_cpue = np.average(~np.isnan(projected), 0, weights)  # some of a set's trials may lack a year
    share_below = np.average(projected < cpue, 0, weights) / np.where(has_cpue, has_cpue, np.nan)
    columns = {"year": observed["year"].to_numpy(), "cpue": cpue, "q05": q05, "median": median, "q95": q95}
    columns |= {"share_below": share_below, "lower": lower, "upper": upper}
    return pd.DataFrame(columns | {"exceptional": (cpue < lower) | (cpue > upper)})


def _verdict(table: pd.DataFrame, false_alarm: float) -> str:
    sides = {"below": table["cpue"] < table["lower"], "above": table["cpue"] > table["upper"]}
    found = [f"{side} it in {listed(table['year'][rows].tolist())}" for side, rows in sides.items() if rows.any()]
    if found:
        return (
            f"EXCEPTIONAL CIRCUMSTANCES: CPUE has left the projected range, and is {' and '.join(found)}. If the model "
            f"were right, a check of these years would say so {percent(false_alarm)} of the time. Review the rule."
        )
    verdict = "No exceptional circumstances: CPUE is within the projected range in every year checked."
    if unusual := table["year"][~table["cpue"].between(table["q05"], table["q95"])].tolist():
        verdict += f" It is outside the middle 90% of projections in {listed(unusual)}, which is worth watching."
    return verdict
