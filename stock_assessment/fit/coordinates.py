"""The coordinates that the sampler moves in. They leave the posterior as it is, and straighten its shape.

A heavily fished stock under known catches is unstable: a few more recruits in the 1960s give a far
larger stock in the 1990s. Only a thin, curved sheet of the parameters fits the data. So a coordinate
here is not a year's deviation, but its departure from what the stock's size at the start of that year
calls for; and ln q's is its departure from what the mean biomass calls for. Each shift depends only on
coordinates that come before it, so the Jacobian is triangular, with ones on its diagonal.

Bounds are removed by the probit, under which a flat posterior becomes a standard normal one.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from operating_model.backend import NUMPY, Array, Backend
from operating_model.history import History, Step, replay
from operating_model.parameters import deviation_name
from operating_model.population import DRAWS_AT_A_TIME, Population, State
from stock_assessment.fit.assessment import Assessment
from stock_assessment.fit.likelihoods import CatchRate, Cpue

_BLUR = 0.01  # added to the SD of each log size, so that one which barely varies steers nothing
_STEP = 1e-6


class Point(NamedTuple):
    """free: (..., parameter) probits. vector: the parameters themselves."""

    free: Array
    vector: Array
    history: History


class Coordinates:
    """Built from the `vector` and `hessian` at the mode.

    centre, covariance: the normal approximation to the posterior, in these coordinates.
    """

    def __init__(self, assessment: Assessment, vector: np.ndarray, hessian: np.ndarray) -> None:
        self.assessment = assessment
        estimated = assessment.estimated
        self._lower = estimated.lower
        self._width = estimated.upper - estimated.lower
        self.centre, covariance = self._normal_approximation(vector, hessian)
        self._find_shifted_parameters()

        # The centre, then a small step in each parameter, give the slopes of the stock's size.
        count = len(estimated.names)
        nearby = self.centre + np.vstack([np.zeros(count), _STEP * np.eye(count)])
        population, history = assessment.history(self._bounded(nearby, NUMPY))
        self._weights = np.stack([population.weight, np.ones_like(population.weight)], -1)

        linear = np.eye(count)  # from the probits to these coordinates, near the centre
        linear[self._deviations] -= self._regress_deviations(history, covariance)
        self._levels = {}
        for k, data in self._indices.items():
            level = _level(data, population, history)
            slope = (level[1:] - level[0]) / _STEP
            level_variance = slope @ covariance @ slope + _BLUR**2
            gain = slope @ covariance[k] / level_variance
            self._levels[k] = np.array([level[0], gain])
            linear[k] -= gain * slope
        self.covariance = linear @ covariance @ linear.T

    def _find_shifted_parameters(self) -> None:
        """Note where the deviations and the catchabilities lie in a vector."""
        assessment = self.assessment
        names = assessment.estimated.names
        last_year = assessment.settings.years.last
        first, last = assessment.settings.recruitment.estimated
        # The last deviation is left alone, since later years repeat it.
        candidates = range(first, min(last, last_year + 1))
        years = [year for year in candidates if deviation_name(year) in names]
        self._years = np.array(years, int)
        self._year_start = np.searchsorted(assessment.steps["year"], years)
        self._deviations = np.array([names.index(deviation_name(year)) for year in years], int)
        self._deviation_of = np.zeros(last_year + 1, int)  # by calendar year
        self._deviation_of[self._years] = self._deviations

        self._indices: dict[int, Cpue | CatchRate] = {}
        for data in assessment.data_sets.values():
            name = f"ln_q{data.series}" if isinstance(data, Cpue) else "ln_q_catch_rate"
            if name in names and isinstance(data, Cpue | CatchRate):
                self._indices[names.index(name)] = data

    def _regress_deviations(self, history: History, covariance: np.ndarray) -> np.ndarray:
        """Regress each deviation on the stock's size at the start of its year, other things equal.

        Sets the usual sizes and the gains. Returns the (deviation, parameter) slopes of the shifts.
        """
        names = self.assessment.estimated.names
        others = [k for k, name in enumerate(names) if not name.startswith(("dev_", "ln_q"))]
        sizes = self._sizes(history.numbers, np)  # (step, point, size)
        by_year = (self.assessment.settings.years.last + 1, sizes.shape[-1])
        self._usual = np.zeros(by_year)
        self._gain = np.zeros(by_year)
        shift_slopes = np.zeros((len(self._years), len(names)))
        for row, year in enumerate(self._years):
            size = sizes[self._year_start[row]]
            slopes = (size[1:] - size[0]).T / _STEP
            predictors = np.vstack([slopes, np.eye(len(names))[others]])
            blur = np.diag([_BLUR**2] * len(slopes) + [0] * len(others))
            among_predictors = predictors @ covariance @ predictors.T + blur
            with_deviation = predictors @ covariance[self._deviations[row]]
            gain = np.linalg.solve(among_predictors, with_deviation)[: len(slopes)]
            self._usual[year] = size[0]
            self._gain[year] = gain
            shift_slopes[row] = gain @ slopes
        return shift_slopes

    def _normal_approximation(self, vector: np.ndarray, hessian: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """In probits, about the mode, or just inside a bound that the mode lies on."""
        curvatures, directions = np.linalg.eigh(hessian * np.outer(self._width, self._width))
        precision = directions * np.abs(curvatures) @ directions.T
        # A flat prior between the bounds has a precision of 12, in shares of their width.
        variance = np.diag(np.linalg.inv(precision + 12 * np.eye(vector.size)))
        margin = np.sqrt(variance) / 4
        share = (vector - self._lower) / self._width
        centre = ndtri(np.clip(share, margin, 1 - margin))
        slope = np.exp(-(centre**2) / 2) / np.sqrt(2 * np.pi)
        return centre, np.linalg.inv(precision * np.outer(slope, slope) + np.eye(vector.size))

    def _bounded(self, free: Array, backend: Backend) -> Array:
        return self._lower + self._width * backend.ndtr(free)

    def _sizes(self, numbers: Array, xp: Any) -> Array:
        """(..., 2) the logarithms of total biomass and total numbers."""
        return xp.log((numbers[..., None] * self._weights).sum((-3, -2)))

    def _shift(self, year: Array, numbers: Array, xp: Any) -> Array:
        usual = xp.asarray(self._usual)[year]
        gain = xp.asarray(self._gain)[year]
        return ((self._sizes(numbers, xp) - usual) * gain).sum(-1)

    def point(self, position: Array, backend: Backend = NUMPY) -> Point:
        """The parameters at a (..., parameter) position, found by replaying the history."""
        xp = backend.xp
        assessment = self.assessment

        def steered_scan(step: Callable[..., Any], state: Any, inputs: Any) -> tuple[Any, Any]:
            def steered(carried: tuple[tuple[State], Array], given: tuple[tuple[Step], Array]) -> tuple[Any, Any]:
                (state,), boost = carried
                (now,), shares = given
                k = xp.asarray(self._deviation_of)[now.year]
                free = position[..., k]
                shift = self._shift(now.year, state.numbers * now.outside_reserve, xp)
                change = xp.asarray(self._width)[k] * (backend.ndtr(free + shift) - backend.ndtr(free))
                boost = xp.where(now.new_year, xp.exp(change), boost)
                states, record = step((state,), ((now._replace(strength=now.strength * boost),), shares))
                return (states, boost), record

            (state, _), history = backend.scan(steered, (state, xp.ones(position.shape[:-1])), inputs)
            return state, history

        unshifted = assessment.estimated.named(self._bounded(position, backend))
        population = Population(assessment.settings, unshifted, backend._replace(scan=steered_scan))
        _, history = replay(population, assessment.steps)
        by_year = self._years.reshape(-1, *[1] * (position.ndim - 1))
        unit = np.eye(self.centre.size)
        shifts = self._shift(by_year, history.numbers[self._year_start], xp)
        free = position + shifts.T @ unit[self._deviations]
        for k, regression in self._levels.items():
            usual, gain = xp.asarray(regression)  # as numbers, they would be compiled into the program
            level = _level(self._indices[k], population, history)
            shift = gain * (level - usual)
            free = free + shift[..., None] * unit[k]
        return Point(free, self._bounded(free, backend), history)

    def potential(self, position: Array, backend: Backend = NUMPY) -> Array:
        """Minus the log density at one position."""
        point = self.point(position, backend)
        assessment = self.assessment
        population = Population(assessment.settings, assessment.estimated.named(point.vector), backend)
        objective = sum(assessment.parts(population, point.history).values())
        return objective + (point.free**2).sum() / 2  # the probit's Jacobian

    def vectors(self, positions: np.ndarray) -> np.ndarray:
        """The parameters at (draw, parameter) positions."""
        starts = range(0, len(positions), DRAWS_AT_A_TIME)
        blocks = (positions[start : start + DRAWS_AT_A_TIME] for start in starts)
        return np.concatenate([self.point(block).vector for block in blocks])


def _level(data: Cpue | CatchRate, population: Population, history: History) -> Array:
    """(...) the mean logarithm of what an index would be if q were 1."""
    power = population.parameters["cpue_power"] if isinstance(data, Cpue) else 1
    return power * population.xp.log(history.index_biomass[data.step] + 1e-30).mean(0)
