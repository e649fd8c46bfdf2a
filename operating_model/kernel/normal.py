"""The normal distribution function, compiled. Importing SciPy's would add a fifteenth to a small run."""

import math
import sys

import numpy as np

from operating_model.kernel.cache import cached_entry_point

_TAIL = 9.0  # SDs, beyond which 1e-19 is left


@cached_entry_point(sys.modules[__name__])
def _fill(z: np.ndarray, below: np.ndarray) -> None:
    for k in range(len(z)):
        if abs(z[k]) > _TAIL:
            below[k] = z[k] > 0
        else:
            below[k] = math.erfc(-z[k] * math.sqrt(0.5)) / 2


def normal_below(z: np.ndarray) -> np.ndarray:
    """The share of a standard normal distribution that is below each of `z`."""
    below = np.empty(z.shape)
    _fill(np.ascontiguousarray(z, float).ravel(), below.ravel())
    return below
