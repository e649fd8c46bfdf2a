"""Conditioning: replay the history of every draw, and keep what projections and status need."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from harvest_rules.timing import CPUE_MEMORY
from operating_model.cautions import partly_known_cautions, stock_cautions, unpaired_cautions
from operating_model.course import Arrays, AtMsy, course_of, status_paths, status_quantities, total_of
from operating_model.error_statistics import correlations, error_statistics, residuals_of
from operating_model.history import History, history_steps, replay_regions
from operating_model.model import OperatingModel, first_simulated
from operating_model.noise import resampled
from operating_model.parameters import deviation_name
from operating_model.population import Population, State, draw_blocks
from operating_model.projection_settings import missing_settings, offset_history, with_regressions
from operating_model.reference_points import fishing_pattern, maximum_yield, recent_deviations
from operating_model.regions.checks import check_shares
from operating_model.regions.parts import Parts, cpue_weights
from operating_model.regions.populations import Regions, own_values
from operating_model.regions.settings import WHOLE, regional
from operating_model.series import FisherySeries
from operating_model.settings import StockSettings

QUANTILES = {"q05": 0.05, "q25": 0.25, "median": 0.5, "q75": 0.75, "q95": 0.95}
_STATUS_SEED = 0  # status is a property of the stock, so no study's seed moves it


class _Inputs(NamedTuple):
    """One region's. `ahead` is its `steps`, and then those of the short projection."""

    settings: StockSettings
    series: FisherySeries
    steps: pd.DataFrame
    ahead: pd.DataFrame


class _Found(NamedTuple):
    """Of a region or a total, per draw: quantities, (draw, step) trajectories, and the state that runs start from."""

    quantities: Arrays
    paths: Arrays
    state: Arrays


@contextmanager
def _in(region: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        if not region:
            raise
        raise ValueError(f"region {region}: {error}") from error


def condition(
    settings: StockSettings, series: FisherySeries, posterior: pd.DataFrame, *, jobs: int = -1
) -> OperatingModel:
    """Make the operating model of a stock, from a posterior with a row a draw."""
    posterior = posterior.reset_index(drop=True)
    inputs = {}
    for name, own in settings.by_region().items():
        with _in(name):
            inputs[name] = _inputs(own, series.of(name))
    blocks = [np.arange(len(posterior))[block] for block in draw_blocks(len(posterior))]
    done = Parallel(jobs, backend="threading")(
        delayed(_condition_block)(settings, inputs, posterior.iloc[rows], rows) for rows in blocks
    )
    by_region, by_area = (_joined(part) for part in zip(*done, strict=True))
    models = {}
    for name, found in by_region.items():
        with _in(name):
            parameters = pd.DataFrame(own_values({str(key): posterior[key] for key in posterior}, name))
            models[name] = _model(name, inputs[name], parameters, found)
    if not settings.regions:
        return models[""]

    warnings = [
        f"Region {name}: {text}" for name in models for text in models[name].settings.warnings[len(settings.warnings) :]
    ]
    warnings += unpaired_cautions(settings, series) + partly_known_cautions(settings, series)
    ahead = next(iter(inputs.values())).ahead
    return Parts(
        settings=settings.model_copy(update={"warnings": (*settings.warnings, *warnings)}),
        parameters=posterior,
        regions=models,
        quantities={area: pd.DataFrame(found.quantities) for area, found in by_area.items()},
        trajectories={area: _quantiles(ahead, found.paths) for area, found in by_area.items()},
    ).model()


def _inputs(settings: StockSettings, series: FisherySeries) -> _Inputs:
    settings = with_regressions(settings, series)
    steps = history_steps(settings, series)
    ahead = pd.concat([steps, _constant_catch(settings, series, steps)], ignore_index=True)
    return _Inputs(settings, series, steps, ahead)


def _joined(blocks: Sequence[dict[str, _Found]]) -> dict[str, _Found]:
    def whole(parts: Sequence[Arrays]) -> Arrays:
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    return {key: _Found(*map(whole, zip(*(block[key] for block in blocks), strict=True))) for key in blocks[0]}


def _model(region: str, inputs: _Inputs, parameters: pd.DataFrame, found: _Found) -> OperatingModel:
    settings, series, steps, ahead = inputs
    frame = pd.DataFrame(found.quantities)
    for name in ("Bref", "Bmsy", "SSB0"):
        bad = np.flatnonzero(~(np.isfinite(frame[name]) & (frame[name] > 0)))
        if bad.size:
            raise ValueError(
                f"draw {bad[0] + 1} gives {name} = {frame[name][bad[0]]:g}; check its parameters and the size limits"
            )
    last = settings.years.last
    last_ss = series.cpue["cpue"][(series.cpue["year"] == last) & (series.cpue["season"] == 2)]
    next_offset = series.offset_cpue["cpue"][series.offset_cpue["year"] == last + 1]
    trajectories = _quantiles(ahead, found.paths)
    warnings = settings.warnings + stock_cautions(settings, series, frame, trajectories)
    return OperatingModel(
        settings=settings.model_copy(update={"warnings": warnings}),
        parameters=parameters,
        quantities=frame,
        numbers=found.state["numbers"],
        spawning=found.state["spawning"],
        last_steps=steps[steps["year"] >= min(first_simulated(settings), last)].reset_index(drop=True),
        last_ss_cpue=float(last_ss.iloc[0]) if len(last_ss) else np.nan,
        offset_cpue=tuple(offset_history(settings, series)[1 - CPUE_MEMORY :]),
        next_offset_cpue=float(next_offset.iloc[0]) if len(next_offset) else None,
        trajectories=trajectories,
        missing=missing_settings(settings, series, region),
    )


def _constant_catch(settings: StockSettings, series: FisherySeries, steps: pd.DataFrame) -> pd.DataFrame:
    """The steps of the short projection, with the last year's limits and split between seasons."""
    year = steps.iloc[-2:].copy()
    for column, total in (("sl", settings.status.sl_catch), ("nsl", settings.status.nsl_catch)):
        if total is not None:
            year[column] = total * (year[column] / year[column].sum() if year[column].sum() else 0.5)
    if settings.fishery.retention:
        if not (known := offset_history(settings, series)):
            raise ValueError(
                f"retention needs the offset-year CPUE of {settings.years.last}; add it to offset_cpue.csv"
            )
        year["last_cpue"] = known[-1]
    return pd.concat([year.assign(year=year["year"] + k + 1) for k in range(settings.status.projection_years)])


def _condition_block(
    settings: StockSettings, inputs: dict[str, _Inputs], posterior: pd.DataFrame, rows: np.ndarray
) -> tuple[dict[str, _Found], dict[str, _Found]]:
    """What some draws give for each region, and for each total of regions."""
    parameters = {str(name): values.to_numpy() for name, values in posterior.items()}
    check_shares(settings, parameters)
    regions = Regions(settings, _late_deviations(Regions(settings, parameters), rows) | parameters)
    _, replayed = replay_regions(regions, [own.ahead for own in inputs.values()])
    histories = dict(zip(inputs, replayed, strict=True))
    last_catch = {name: float(own.steps["sl"][-2:].sum()) for name, own in inputs.items()}
    areas = dict.fromkeys([WHOLE, *settings.areas] if len(settings.areas) > 1 else [WHOLE])
    weights = {area: cpue_weights(settings, area, last_catch) if settings.regions else {"": 1} for area in areas}
    at_msy = {area: _at_msy(regions, inputs, histories, list(weights[area])) for area in areas}
    own_msy = {name: msy for area in areas for name, msy in at_msy[area].items()}  # its area's, which comes later

    by_region, courses, residuals = {}, {}, {}
    for name, population, unfished in zip(inputs, regions.populations, regions.unfished(), strict=True):
        own, series, _, ahead = inputs[name]
        courses[name] = course_of(population, ahead, histories[name], unfished)
        residuals[name] = residuals_of(population, series, ahead, histories[name])
        quantities = status_quantities(own, ahead, courses[name], own_msy[name])
        quantities |= error_statistics(population, series, histories[name], residuals[name])
        if regions.links:  # feedback in the dynamics is relative to these
            quantities |= {"SSB0_start": population.unfished_spawning, "Btot0_start": population.unfished_biomass}
        state = _first_simulated_state(population, ahead, histories[name])
        by_region[name] = _Found(quantities, status_paths(courses[name], own_msy[name]), state)

    by_area = {}
    for area, shares in weights.items() if settings.regions else ():
        course, msy = total_of([courses[name] for name in shares], list(at_msy[area].values()), list(shares.values()))
        quantities = status_quantities(settings, ahead, course, msy) | (
            correlations(residuals) if area == WHOLE else {}
        )
        by_area[area] = _Found(quantities, status_paths(course, msy), {})
    return by_region, by_area


def _late_deviations(regions: Regions, rows: np.ndarray) -> Arrays:
    """As in MSLM, a year with no deviation of its own takes a recent one, the same year in all regions."""
    settings = regions.settings
    years = range(settings.recruitment.estimated[1] + 1, settings.years.last + settings.status.projection_years + 1)
    late = {}
    for region, population in zip(regions.names, regions.populations, strict=True):
        picks = resampled(_STATUS_SEED, years, rows, recent_deviations(population))
        for name, pick in zip(map(deviation_name, years), picks, strict=True):
            if name not in population.parameters:
                late[regional(region, name)] = pick
    return late


def _at_msy(
    regions: Regions, inputs: dict[str, _Inputs], histories: dict[str, History], fished: list[str]
) -> dict[str, AtMsy]:
    """Some regions where their joint yield is greatest."""
    steps = [own.steps for own in inputs.values()]
    past = len(steps[0])
    patterns = []
    for name, history in histories.items():
        with _in(name):
            before = History(*(field[:past] for field in history))
            patterns.append(fishing_pattern(before, inputs[name].steps, regions.settings.years.first_seasonal))
    states = [State(history.numbers[past], history.spawning[past]) for history in histories.values()]
    multiple, stocks = maximum_yield(regions, steps, states, np.array(patterns), np.isin(list(inputs), fished))
    found = zip(inputs, patterns, stocks, strict=True)
    return {name: AtMsy(multiple, multiple * pattern.sum(0), stock) for name, pattern, stock in found if name in fished}


def _first_simulated_state(population: Population, ahead: pd.DataFrame, history: History) -> Arrays:
    year = first_simulated(population.settings)
    step = int(np.argmax(ahead["year"] == year))
    # The recorded numbers have already lost that year's reserves, which a replay from them takes again.
    lost = np.prod([1 - reserve.share for reserve in population.settings.fishery.reserves if reserve.year == year])
    return {"numbers": history.numbers[step] / lost, "spawning": history.spawning[step].copy()}


def _quantiles(steps: pd.DataFrame, paths: Arrays) -> pd.DataFrame:
    frames = []
    for name, values in paths.items():
        columns = dict(zip(QUANTILES, np.quantile(values, list(QUANTILES.values()), axis=0), strict=True))
        frames.append(pd.DataFrame({"series": name, "year": steps["year"], "season": steps["season"], **columns}))
    return pd.concat(frames, ignore_index=True)
