"""The coordinates that the sampler moves in. They leave the posterior as it is, and straighten its shape.

A heavily fished stock under known catches is unstable: a few more recruits in the 1960s give a far
larger stock in the 1990s. Only a thin, curved sheet of the parameters fits the data. So a coordinate
here is not a year's deviation, but its departure from what the stock's size at the start of that year
calls for; and ln q's is its departure from what the mean biomass calls for. Each shift depends only on
coordinates that come before it, so the Jacobian is triangular, with ones on its diagonal. With
regions, every region's size has a say in each deviation, since animals move and deviations may be shared.

Bounds are removed by the probit, under which a flat posterior becomes a standard normal one.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from operating_model.backend import NUMPY, Array, Backend
from operating_model.history import History, Step, replay_regions
from operating_model.parameters import deviation_name
from operating_model.population import State, draw_blocks
from operating_model.regions.populations import Regions
from stock_assessment.fit.assessment import Assessment
from stock_assessment.fit.likelihoods import CatchRate, Cpue
from stock_assessment.fit.names import plain, region_of

_BLUR = 0.01  # added to the SD of each log size, so that one which barely varies steers nothing
_STEP = 1e-6


class Point(NamedTuple):
    """free: (..., parameter) probits. vector: the parameters themselves."""

    free: Array
    vector: Array
    histories: list[History]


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
        regions, histories = assessment.history(self._bounded(nearby, NUMPY))
        self._weights = [np.stack([each.weight, np.ones_like(each.weight)], -1) for each in regions.populations]

        linear = np.eye(count)  # from the probits to these coordinates, near the centre
        linear[self._deviations] -= self._regress_deviations(histories, covariance)
        self._levels = {}
        for k in self._indices:
            level = self._level(k, regions, histories)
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
        years: dict[int, int] = {}  # by a deviation's place in a vector
        # Both are (region, calendar year): the place of its deviation, and 1 if that is shifted.
        self._deviation_of = np.zeros((len(assessment.regions), last_year + 1), int)
        self._steered = np.zeros(self._deviation_of.shape)
        for place, region in enumerate(assessment.regions):
            for year in candidates:
                if (name := assessment.estimated.name_in(region, deviation_name(year))) in names:
                    years[names.index(name)] = year
                    self._deviation_of[place, year] = names.index(name)
                    self._steered[place, year] = 1
        self._deviations = np.array(list(years), int)
        self._years = np.array(list(years.values()), int)
        self._year_start = np.searchsorted(assessment.steps[0]["year"], self._years)

        self._indices: dict[int, list[tuple[int, Cpue | CatchRate]]] = {}  # each ln q's, with their regions' places
        for key, data in assessment.data_sets.items():
            ln_q = f"ln_q{data.series}" if isinstance(data, Cpue) else "ln_q_catch_rate"
            name = assessment.estimated.name_in(region_of(key), ln_q)
            if name in names and isinstance(data, Cpue | CatchRate):
                self._indices.setdefault(names.index(name), []).append((assessment.place(key), data))

    def _regress_deviations(self, histories: Sequence[History], covariance: np.ndarray) -> np.ndarray:
        """Regress each deviation on the stock's size at the start of its year, other things equal.

        Sets the usual sizes and the gains. Returns the (deviation, parameter) slopes of the shifts.
        """
        names = self.assessment.estimated.names
        others = [k for k, name in enumerate(names) if not plain(name).startswith(("dev_", "ln_q"))]
        sizes = self._sizes([history.numbers for history in histories], np)  # (step, point, size)
        self._usual = np.zeros((self.assessment.settings.years.last + 1, sizes.shape[-1]))  # by calendar year
        self._gain = np.zeros((len(names), sizes.shape[-1]))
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
            self._gain[self._deviations[row]] = gain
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

    def _sizes(self, numbers: Sequence[Array], xp: Any) -> Array:
        """(..., size) the logarithms of each region's total biomass and total numbers."""
        totals = [(own[..., None] * weights).sum((-3, -2)) for own, weights in zip(numbers, self._weights, strict=True)]
        return xp.log(xp.concatenate(totals, -1))

    def _shift(self, k: Array, year: Array, sizes: Array, xp: Any) -> Array:
        """Of the deviation at `k` in a vector, which is that of `year`."""
        usual = xp.asarray(self._usual)[year]
        gain = xp.asarray(self._gain)[k]
        return ((sizes - usual) * gain).sum(-1)

    def _level(self, k: int, regions: Regions, histories: Sequence[History]) -> Array:
        """(...) the mean logarithm of what the indices that have the ln q at `k` would be if q were 1."""
        xp = regions.backend.xp
        logarithms = []
        for place, data in self._indices[k]:
            power = regions.populations[place].parameters["cpue_power"] if isinstance(data, Cpue) else 1
            logarithms.append(power * xp.log(histories[place].index_biomass[data.step] + 1e-30))
        return xp.concatenate(logarithms).mean(0)

    def point(self, position: Array, backend: Backend = NUMPY) -> Point:
        """The parameters at a (..., parameter) position, found by replaying the history."""
        xp = backend.xp
        assessment = self.assessment

        def boosted(place: int, now: Step, sizes: Array, before: Array) -> Array:
            """What the shift in a region's deviation multiplies its recruits by, in both seasons of the year."""
            k = xp.asarray(self._deviation_of)[place, now.year]
            free = position[..., k]
            shift = self._shift(k, now.year, sizes, xp) * xp.asarray(self._steered)[place, now.year]
            change = xp.asarray(self._width)[k] * (backend.ndtr(free + shift) - backend.ndtr(free))
            return xp.where(now.new_year, xp.exp(change), before)

        def steered_scan(step: Callable[..., Any], start: tuple[State, ...], inputs: Any) -> tuple[Any, Any]:
            def steered(carried: tuple[Any, Any], given: tuple[tuple[Step, ...], Array]) -> tuple[Any, Any]:
                states, boosts = carried
                steps, shares = given
                sizes = self._sizes(
                    [states[place].numbers * now.outside_reserve for place, now in enumerate(steps)], xp
                )
                boosts = tuple(boosted(place, now, sizes, boosts[place]) for place, now in enumerate(steps))
                steps = tuple(now._replace(strength=now.strength * boosts[place]) for place, now in enumerate(steps))
                states, records = step(states, (steps, shares))
                return (states, boosts), records

            ones = (xp.ones(position.shape[:-1]),) * len(start)
            (end, _), records = backend.scan(steered, (start, ones), inputs)
            return end, records

        unshifted = assessment.estimated.named(self._bounded(position, backend))
        regions = Regions(assessment.settings, unshifted, backend._replace(scan=steered_scan))
        _, histories = replay_regions(regions, assessment.steps)
        by_deviation = (-1, *[1] * (position.ndim - 1))
        unit = np.eye(self.centre.size)
        sizes = self._sizes([history.numbers[self._year_start] for history in histories], xp)
        shifts = self._shift(self._deviations.reshape(by_deviation), self._years.reshape(by_deviation), sizes, xp)
        free = position + shifts.T @ unit[self._deviations]
        for k, regression in self._levels.items():
            usual, gain = xp.asarray(regression)  # as numbers, they would be compiled into the program
            shift = gain * (self._level(k, regions, histories) - usual)
            free = free + shift[..., None] * unit[k]
        return Point(free, self._bounded(free, backend), histories)

    def potential(self, position: Array, backend: Backend = NUMPY) -> Array:
        """Minus the log density at one position."""
        point = self.point(position, backend)
        assessment = self.assessment
        regions = Regions(assessment.settings, assessment.estimated.named(point.vector), backend)
        objective = sum(assessment.parts(regions, point.histories).values())
        return objective + (point.free**2).sum() / 2  # the probit's Jacobian

    def vectors(self, positions: np.ndarray) -> np.ndarray:
        """The parameters at (draw, parameter) positions."""
        return np.concatenate([self.point(positions[block]).vector for block in draw_blocks(len(positions))])
