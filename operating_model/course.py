"""A replayed history boiled down to what status needs, in a form that adds up over regions."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from operating_model.history import History
from operating_model.population import Population
from operating_model.reference_points import Equilibrium, reference_biomass
from operating_model.settings import StockSettings

Arrays = dict[str, np.ndarray]


class Course(NamedTuple):
    """The history and the short projection. The first six are (step, draw), and the rest (draw,).

    biomass: vulnerable, under the last year's limits for that season.
    yearly_f: the SL fishing mortality of the step's year.
    total_biomass, total_numbers: at the start of the last data year.
    """

    biomass: np.ndarray
    ssb: np.ndarray
    recruits: np.ndarray
    landed: np.ndarray
    cpue: np.ndarray
    yearly_f: np.ndarray
    bref: np.ndarray
    total_biomass: np.ndarray
    total_numbers: np.ndarray
    unfished_spawning: np.ndarray
    unfished_biomass: np.ndarray
    unfished_numbers: np.ndarray
    least_taken: np.ndarray


class AtMsy(NamedTuple):
    """(draw,) `multiple` of the last year's SL fishing mortality, which gives a yearly `f`."""

    multiple: np.ndarray
    f: np.ndarray
    stock: Equilibrium


def years_back(settings: StockSettings, steps: pd.DataFrame) -> np.ndarray:
    """(step, 1) before the last data year. A drift in q stops there."""
    return np.maximum(settings.years.last - steps["year"].to_numpy(), 0)[:, None]


def _past(settings: StockSettings, ahead: pd.DataFrame) -> int:
    return int((ahead["year"] <= settings.years.last).sum())


def course_of(population: Population, ahead: pd.DataFrame, history: History, unfished: np.ndarray) -> Course:
    """One region's, from the steps `ahead` of both, and its (draw, class, bin) `unfished` numbers."""
    settings = population.settings
    past = _past(settings, ahead)
    aw, ss = (reference_biomass(population, ahead.iloc[:past], history.numbers, season) for season in (0, 1))
    in_reference = (ahead["season"] == 1) & ahead["year"].between(*settings.years.reference)
    reference = aw[in_reference.to_numpy()].mean(0)
    return Course(
        biomass=np.where((ahead["season"] == 2).to_numpy()[:, None], ss, aw),
        ssb=population.spawning_biomass(history.numbers),
        recruits=history.recruits,
        landed=ahead["sl"].to_numpy()[:, None] * history.taken,
        cpue=population.cpue(history.index_biomass, years_back(settings, ahead)),
        yearly_f=pd.DataFrame(history.f_sl).groupby(ahead["year"]).transform("sum").to_numpy(),
        bref=reference if settings.status.bref is None else np.full_like(reference, settings.status.bref),
        total_biomass=population.total_biomass(history.numbers[past - 2]),
        total_numbers=history.numbers[past - 2].sum((-2, -1)),
        unfished_spawning=population.spawning_biomass(unfished),
        unfished_biomass=population.total_biomass(unfished),
        unfished_numbers=unfished.sum((-2, -1)),
        least_taken=history.taken[:past].min(0),
    )


def total_of(courses: Sequence[Course], at_msy: Sequence[AtMsy], shares: Sequence[float]) -> tuple[Course, AtMsy]:
    """Some regions as one. CPUE is weighted by their `shares`, and F by their Bmsy."""

    def weighted(values: Sequence[np.ndarray], weights: Sequence[np.ndarray] | Sequence[float]) -> np.ndarray:
        return np.asarray(sum(value * weight for value, weight in zip(values, weights, strict=True)))

    stock = Equilibrium(*np.sum([each.stock for each in at_msy], axis=0))
    stock = stock._replace(cpue=weighted([each.stock.cpue for each in at_msy], shares))
    sizes = [each.stock.biomass / stock.biomass for each in at_msy]
    total = Course(*(np.sum(values, axis=0) for values in zip(*courses, strict=True)))._replace(
        cpue=weighted([each.cpue for each in courses], shares),
        yearly_f=weighted([each.yearly_f for each in courses], sizes),
        least_taken=np.min([each.least_taken for each in courses], axis=0),
    )
    return total, AtMsy(at_msy[0].multiple, weighted([each.f for each in at_msy], sizes), stock)


def status_quantities(settings: StockSettings, ahead: pd.DataFrame, course: Course, msy: AtMsy) -> Arrays:
    """(draw,) reference points and status."""
    past = _past(settings, ahead)
    biomass, last, end = course.biomass, past - 2, len(ahead) - 2
    aw = (ahead["season"] == 1).to_numpy()[:past]
    return {
        "Bmin": biomass[:past][aw].min(0),
        "Bcurr": biomass[past],
        "Bref": course.bref if settings.status.bref is None else np.full_like(course.bref, settings.status.bref),
        "Bproj": biomass[end],
        "Bmsy": msy.stock.biomass,
        "MSY": msy.stock.catch,
        "Fmult": msy.multiple,
        "Fmsy": msy.f,
        "SSBcurr": course.ssb[last],
        "SSBproj": course.ssb[end],
        "SSBmsy": msy.stock.spawning_biomass,
        "SSB0": course.unfished_spawning,
        "CPUEcurrent": course.cpue[last],
        "CPUEproj": course.cpue[end],
        "CPUEmsy": msy.stock.cpue,
        "USLcurrent": course.landed[last] / biomass[last],
        "USLproj": course.landed[end] / biomass[end],
        "Btotcurrent": course.total_biomass,
        "Btot0": course.unfished_biomass,
        "Ntotcurrent": course.total_numbers,
        "Ntot0": course.unfished_numbers,
        "least_taken": course.least_taken,
    }


def status_paths(course: Course, msy: AtMsy) -> Arrays:
    """(draw, step) series for plots."""
    paths = {name: getattr(course, name) for name in ("biomass", "ssb", "recruits", "cpue")}
    paths["ssb_ssb0"] = course.ssb / course.unfished_spawning
    paths["f_fmsy"] = course.yearly_f / msy.f
    return {name: path.T for name, path in paths.items()}
