"""The array library under the readable dynamics: NumPy here, and JAX in the fit."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

Array = Any  # a NumPy or a JAX array


class Backend(NamedTuple):
    """What the dynamics need of an array library.

    scan: as `jax.lax.scan`, over nested tuples of arrays.
    settle: `settle(improve, start)` repeats a Newton step on a tuple of arrays until it converges.
    constant: its argument, with no derivative.
    """

    xp: Any
    ndtr: Callable[[Array], Array]
    scan: Callable[..., Any]
    settle: Callable[..., Any]
    constant: Callable[[Any], Any]


def _scan(step: Callable[..., Any], state: Any, inputs: Any) -> tuple[Any, Any]:
    outputs = []
    for values in _unstacked(inputs):
        state, output = step(state, values)
        outputs.append(output)
    return state, _stacked(outputs)


def _like(model: tuple[Any, ...], parts: Iterable[Any]) -> Any:
    return getattr(model, "_make", tuple)(parts)


def _unstacked(nest: Any) -> Any:
    """A tuple of the same form for each place along the arrays' first axis."""
    if not isinstance(nest, tuple):
        return nest
    return [_like(nest, parts) for parts in zip(*map(_unstacked, nest), strict=True)]


def _stacked(nests: Sequence[Any]) -> Any:
    if not isinstance(nests[0], tuple):
        return np.stack(nests)
    return _like(nests[0], map(_stacked, zip(*nests, strict=True)))


def _settle(improve: Callable[..., Any], values: tuple[Array, ...]) -> tuple[Array, ...]:
    # Convergence is quadratic, so a step of 1e-6 leaves an error near 1e-12. Settled draws are
    # held, so that a draw's result never depends on the others beside it.
    moving: Array = np.True_
    for _ in range(50):
        pairs = list(zip(improve(values), values, strict=True))
        values = tuple(np.where(moving, new, old) for new, old in pairs)
        moving = moving & (sum(np.abs(new - old) for new, old in pairs) > 1e-6)
        if not moving.any():
            break
    return values


def _ndtr(z: Array) -> Array:
    from scipy.special import ndtr  # which a run has no other need of

    return ndtr(z)


NUMPY = Backend(np, _ndtr, _scan, _settle, lambda value: value)
