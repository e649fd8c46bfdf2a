"""The mode of the posterior density (MPD), and the curvature there."""

from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import jax
import numpy as np
from joblib import cpu_count
from scipy.optimize import minimize

from stock_assessment.fit.assessment import Assessment
from stock_assessment.fit.jax_backend import JAX
from stock_assessment.fit.names import plain
from stock_assessment.fit.programs import compiled

Gradient = Callable[[np.ndarray], tuple[float, np.ndarray]]

# Far from the mode these drift to where they no longer matter, and stay: a growth CV under the least SD, say.
_HELD_AT_FIRST = ("growth_cv", "growth_sd", "growth_dd", "sigma_r", "ln_sigma_tilde")
_ROUNDS = 12
_ITERATIONS = 400  # of L-BFGS-B in a round, before the curvature is measured again
_SETTLED = 1e-3  # the fall in the objective that a Newton step may still promise


@dataclass(frozen=True)
class Mode:
    """Arrays are (parameter,) or (parameter, parameter).

    at_bound: held at a bound by the gradient. Such a parameter has no `se`, and no part in
        `positive_definite`, `largest_gradient` or the others' standard errors.
    converged: a Newton step would lower the objective by under 0.001.
    flattest: the parameter that leads the direction of least curvature.
    """

    vector: np.ndarray
    objective: float
    hessian: np.ndarray
    se: np.ndarray
    at_bound: np.ndarray
    largest_gradient: float
    converged: bool
    positive_definite: bool
    flattest: int


def objective_gradient(assessment: Assessment) -> Gradient:
    """The compiled objective and its gradient."""
    objective = jax.value_and_grad(lambda vector: assessment.objective(vector, JAX))
    both = compiled(objective, assessment.estimated.start)

    def gradient(vector: np.ndarray) -> tuple[float, np.ndarray]:
        value, slope = both(vector)
        return float(value), np.asarray(slope)

    return gradient


def find_mode(assessment: Assessment, start: Mapping[str, float] | None = None) -> Mode:
    """Minimise from the starting values, or where `start` names a parameter, from another fit's estimate.

    Rounds of L-BFGS-B, each scaled by the curvature that the last one reached, end in Newton steps.
    """
    estimated = assessment.estimated
    lower = estimated.lower
    upper = estimated.upper
    given = [(start or {}).get(name, own) for name, own in zip(estimated.names, estimated.start, strict=True)]
    vector = np.clip(given, lower, upper)
    gradient = objective_gradient(assessment)
    value, slope = gradient(vector)
    if not np.isfinite([value, *slope]).all():
        raise ValueError("the objective is not finite at the starting values; check those in [parameters]")

    scale = _likely_range(vector, lower, upper) / 10
    held = np.array([plain(name).startswith(_HELD_AT_FIRST) for name in estimated.names])
    if held.any() and not start:
        held_lower = np.where(held, vector, lower)
        held_upper = np.where(held, vector, upper)
        vector = _descend(gradient, vector, scale, held_lower, held_upper)
        scale = _scale(_hessian(gradient, vector, lower, upper), upper - lower)
    for done in range(_ROUNDS):
        vector = _descend(gradient, vector, scale, lower, upper)
        # A first round whose Newton step overshoots is still far off, where each new Hessian gains little.
        mode = _polish(gradient, vector, lower, upper, shorten=done > 0)
        stalled = done > 0 and mode.objective > value - _SETTLED / 10
        if mode.converged or stalled:
            break
        vector = mode.vector
        value = mode.objective
        scale = _scale(mode.hessian, upper - lower)
    assessment.require_catches(mode.vector, "the best-fitting stock within the bounds")
    return mode


def _likely_range(vector: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """The width between the bounds, or ten times the value where those are very wide."""
    return np.minimum(upper - lower, 10 * np.maximum(np.abs(vector), 1))


def _scale(hessian: np.ndarray, width: np.ndarray) -> np.ndarray:
    return (np.abs(np.diag(hessian)) + (10 / width) ** 2) ** -0.5


def _descend(
    gradient: Gradient, start: np.ndarray, scale: np.ndarray, lower: np.ndarray, upper: np.ndarray
) -> np.ndarray:
    ceiling = gradient(start)[0] + 1e6

    def scaled(step: np.ndarray) -> tuple[float, np.ndarray]:
        value, slope = gradient(start + step * scale)
        if not np.isfinite([value, *slope]).all():
            return ceiling, 0 * step
        return value, slope * scale

    bounds = list(zip((lower - start) / scale, (upper - start) / scale, strict=True))
    options = {"maxiter": _ITERATIONS, "maxcor": 50, "maxls": 50, "ftol": 1e-13, "gtol": 1e-6}
    found = minimize(scaled, 0 * start, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    return np.clip(start + found.x * scale, lower, upper)


def _polish(gradient: Gradient, vector: np.ndarray, lower: np.ndarray, upper: np.ndarray, shorten: bool) -> Mode:
    """Newton steps while they help, then the curvature where they end. `shorten` cuts back one that overshoots."""
    for steps_left in reversed(range(4)):
        value, slope = gradient(vector)
        hessian = _hessian(gradient, vector, lower, upper)
        near = 1e-9 * (upper - lower)
        held_below = (vector <= lower + near) & (slope > 0)
        held_above = (vector >= upper - near) & (slope < 0)
        held = held_below | held_above
        free = np.flatnonzero(~held)
        # Scaled to a unit diagonal, so that the eigenvalues do not depend on the parameters' units.
        unit = (np.abs(np.diag(hessian)[free]) + 1e-6 / (upper - lower)[free] ** 2) ** -0.5
        curvatures, directions = np.linalg.eigh(hessian[np.ix_(free, free)] * np.outer(unit, unit))
        directions = directions * unit[:, None]
        covariance = directions / np.maximum(np.abs(curvatures), 1e-9) @ directions.T
        step = np.zeros_like(vector)
        step[free] = -covariance @ slope[free]
        promised = -slope @ step / 2
        if promised < _SETTLED / 1000 or not steps_left:
            break
        lengths = 6 if shorten or promised < _SETTLED else 1
        trials = (np.clip(vector + step / 3**shortening, lower, upper) for shortening in range(lengths))
        better = next((trial for trial in trials if gradient(trial)[0] < value), None)
        if better is None:
            break
        vector = better

    definite = bool((curvatures > 1e-9).all())
    se = np.full(vector.size, np.nan)
    if definite:
        se[free] = np.sqrt(np.diag(covariance))
    return Mode(
        vector=vector,
        objective=value,
        hessian=hessian,
        se=se,
        at_bound=held,
        largest_gradient=float(np.abs(slope[free]).max(initial=0)),
        converged=bool(promised < _SETTLED),
        positive_definite=definite,
        flattest=int(free[np.abs(directions[:, 0] / unit).argmax()]) if free.size else 0,
    )


def _hessian(gradient: Gradient, vector: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """Central differences of the gradient; one-sided at a bound, and beside a kink.

    A mode can lie just where one tag's SD meets the least SD. The gradient jumps there, which is not curvature.
    """
    here = gradient(vector)[1]
    steps = np.diag(1e-7 * _likely_range(vector, lower, upper))

    def difference(k: int) -> np.ndarray:
        step = steps[k]
        above = np.minimum(vector + step, upper)
        below = np.maximum(vector - step, lower)
        after = gradient(above)[1]
        before = gradient(below)[1]
        span = above[k] - below[k]
        row = (after - before) / span
        two_sided = span > 1.99 * step[k]
        if two_sided:
            gentle, steep = sorted((after - here, here - before), key=lambda change: abs(change[k]))
            if abs(steep[k]) > 1.01 * abs(gentle[k]):
                row = gentle / step[k]
        return row

    with ThreadPoolExecutor(cpu_count()) as threads:
        rows = list(threads.map(difference, range(vector.size)))
    hessian = np.nan_to_num(np.array(rows), posinf=0, neginf=0)
    return (hessian + hessian.T) / 2
