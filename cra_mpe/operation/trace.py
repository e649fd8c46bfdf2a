"""`trace`: one rule on one draw, year by year."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cra_mpe.errors import InputError
from cra_mpe.files.csv import write_csv
from cra_mpe.files.notices import with_notices
from cra_mpe.operation.trace_regions import region_notes, with_region_rows
from cra_mpe.sweep.called import find_rule, rule_called, trial_called
from cra_mpe.sweep.chunks import compile_notice
from cra_mpe.sweep.finished import FinishedRun
from cra_mpe.sweep.own_keys import OwnKeys
from harvest_rules.description import index_name
from harvest_rules.rules import indices_read
from harvest_rules.timing import describe_timing, timing_of
from operating_model.futures import choose_draws

_COLUMNS = (
    *("trial", "rule", "draw", "year", "tacc", "commercial", "recreational", "customary", "illegal"),
    *("biomass", "b_bref", "b_bmsy", "ssb", "ssb_ssb0", "recruits"),
    *("true_cpue", "cpue", "rule_output", "limit", "next_tacc"),
    *("aw_cpue", "tacc_change", "exploitation", "biomass_estimate"),
)


def trace(
    run_dir: str | Path,
    *,
    rule: int | str,
    draw: int | None = None,
    trial: str | None = None,
    out: str | Path | None = None,
    functions: Sequence[Callable[..., float]] = (),
) -> pd.DataFrame:
    """One of a finished run's simulations, a row a year.

    rule: its number or name.
    draw, trial: by default the first of each.
    out: also write the table to this CSV file.
    functions: your own rule functions, if they were run on another machine.

    `rule_output`, `limit` and `next_tacc` are the decision made in that year. `attrs["reads"]` names the indices
    that it goes by, `attrs["seen"]` has them after any lag and averaging, and `attrs["timing"]` says how.

    A stock of several regions has a `region` column. The tested area's rows come first, as "(total)" or such as
    "CRA 7 (total)", and then each region's. With several areas there are also `quota_area` and its `area_tacc`.
    """
    run = FinishedRun(run_dir, functions)
    rule = find_rule(run, rule)
    trial = run.trials[0] if trial is None else trial
    if out is not None and Path(out).suffix.lower() != ".csv":
        raise InputError(f"--out {out}: expected a file name that ends in .csv")
    draws = choose_draws(len(run.model(trial).parameters), run.draws(trial)) + 1
    draw = int(draws[0]) if draw is None else draw
    if draw not in draws:
        nearest = draws[np.abs(draws - float(draw)).argmin()]
        raise InputError(
            f"{run_dir}: draw {draw} is not among the {draws.size:,} that were run; the nearest is {nearest}"
        )
    with compile_notice():
        run.verify([rule], [trial])
        paths = run.details([rule], trial)[1]
    paths = paths[paths["draw"] == draw].assign(trial=trial).reset_index(drop=True)
    model = run.model(trial)
    years = paths[list(_COLUMNS)].copy()
    if model.regions:
        years = with_region_rows(years, paths, model)
        years.attrs["regions"] = region_notes(model)
    for name in years.select_dtypes("float32"):  # the shortest decimals that single precision stands for
        years[name] = years[name].to_numpy().astype(str).astype(float)
    years.attrs["title"] = f"{rule_called(run, rule)}, {trial_called(run, trial)}, draw {draw}"
    years.attrs["notices"] = run.notices
    years.attrs |= _what_it_saw(run, rule, trial, years[: len(paths)])
    if out is not None:
        write_csv(with_notices(years, run.notices), out)
    return years


def _what_it_saw(run: FinishedRun, number: int, trial: str, years: pd.DataFrame) -> dict[str, Any]:
    keys = OwnKeys(run).rule(number)
    rule = run.rule(number)
    _, lag, averaged = timing_of(keys)
    real = run.model(trial).offset_cpue
    series = {"cpue": [*real, *years["cpue"]], "biomass": years["biomass_estimate"].tolist()}
    timing = describe_timing(keys, index_name(keys))
    seen = {}
    for index in indices_read(keys) if lag or averaged > 1 else ():
        earlier = len(series[index]) - len(years)
        seen[index] = [rule.sees(series[index][: earlier + t + 1]) for t in range(len(years))]
    if "cpue" in seen and real:
        shown = ", ".join(f"{value:.4g}" for value in real[-(lag + averaged - 1) :])
        timing.append(f"Real CPUE up to {years['year'][0] - 1} comes before these years: {shown}.")
    return {"reads": indices_read(keys), "seen": seen, "timing": timing}
