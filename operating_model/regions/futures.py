"""The futures of a stock of several regions: each region's own, with correlated random numbers."""

from dataclasses import replace

import numpy as np
import pandas as pd

from operating_model.calendar import Calendar, taccs_set, tested_area
from operating_model.futures import Area, RegionalFutures, before_replay, choose_draws, end_of_data, recruitment_rho
from operating_model.model import OperatingModel
from operating_model.noise import mixes
from operating_model.regions.movement import check_leaving
from operating_model.regions.parts import correlation_name
from operating_model.run_settings import RunSettings
from operating_model.trials import Trial

CORRELATED = ("recruitment", "cpue_aw", "cpue_ss")


def regional_futures(model: OperatingModel, trial: Trial, run: RunSettings) -> RegionalFutures:
    """`make_futures`, for a model with regions."""
    whole = model.of_area(None)
    areas = _areas(whole, trial, run)
    draws = choose_draws(len(model.parameters), run.draws)
    rows = draws % len(model.parameters)
    # The tested area comes first, so that with no movement it meets just what it would as a stock by itself.
    in_turn = [region for area in areas for region in area.shares]
    by_process = {process: _mixes(whole, in_turn, trial, rows, process) for process in CORRELATED}

    made = {}
    for place, area in enumerate(areas):
        for region, share in area.shares.items():
            own = trial.in_region(region).model_copy(update={"tacc": tuple(share * tacc for tacc in area.set_taccs)})
            own_mixes = {process: by_process[process][region] for process in CORRELATED}
            own_run = run.model_copy(update={"bref": None})
            made[region] = before_replay(model.regions[region], own, own_run, own_mixes, f" {place}" if place else "")
    futures, strengths = zip(*(made[region] for region in model.regions), strict=True)
    starts = end_of_data(whole, futures, strengths)
    moving = whole.populations(rows).future_shares * trial.movement_scale
    check_leaving(whole.settings, moving, f"at a movement_scale of {trial.movement_scale:g}")
    return RegionalFutures(
        model=areas[0].model,
        run=run,
        calendar=Calendar.of(whole.settings, trial, run),
        draws=draws,
        rows=rows,
        set_taccs=areas[0].set_taccs,
        regions={
            name: replace(own, start=start) for name, own, start in zip(model.regions, futures, starts, strict=True)
        },
        areas=areas,
        moving=moving,
    )


def _areas(whole: OperatingModel, trial: Trial, run: RunSettings) -> tuple[Area, ...]:
    settings = whole.settings
    tested = tested_area(settings, run)

    def shares(area: str) -> dict[str, float]:
        return {region: settings.share_of(region) for region in settings.areas[area]}

    others = [
        Area(shares(area), whole.of_area(area), settings.tacc_of(area) or (), pd.DataFrame([run.other_areas[area]]))
        for area in settings.areas
        if area != tested
    ]
    return Area(shares(tested), whole.of_area(tested), taccs_set(settings, trial, run)), *others


def _mixes(
    whole: OperatingModel, regions: list[str], trial: Trial, rows: np.ndarray, process: str
) -> dict[str, np.ndarray]:
    """Each region's (stream, run) weights of one process's shocks."""

    def between(first: str, second: str) -> np.ndarray:
        if first == second or trial.region_correlation is not None:
            return np.full(rows.size, 1.0 if first == second else trial.region_correlation)
        return whole.quantities[correlation_name(process, first, second)].to_numpy()[rows]

    def rho(region: str) -> np.ndarray:
        own = whole.regions[region]
        if process != "recruitment":
            return own.quantities[process.replace("cpue", "cpue_rho")].to_numpy()[rows]
        return recruitment_rho(
            own.settings, own.quantities["recruitment_rho"].to_numpy()[rows], trial.in_region(region)
        )

    wanted = np.array([[between(first, second) for second in regions] for first in regions])
    return dict(zip(regions, mixes(wanted, np.array([rho(region) for region in regions])), strict=True))
