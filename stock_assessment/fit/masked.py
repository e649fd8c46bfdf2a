"""A peel's objective in the shapes of the whole stock's, so that all peels run one compiled program.

Compiling takes far longer than finding an MPD. What differs between peels is held in arrays, which
a program takes as arguments.
"""

from dataclasses import replace

import numpy as np

from operating_model.backend import NUMPY, Array, Backend
from operating_model.history import History, replay_regions
from operating_model.parameters import deviation_name
from operating_model.regions.populations import Regions
from operating_model.regions.settings import regional
from stock_assessment.fit.assessment import Assessment, shortfall
from stock_assessment.fit.likelihoods import Cpue
from stock_assessment.fit.mode import Mode, find_mode
from stock_assessment.fit.names import is_deviation, plain, region_of
from stock_assessment.fit.observations import known_by


class Masked(Assessment):
    """`peel`'s objective, as a function of `whole`'s parameters.

    The history runs on through the peeled years with no catch, and their data have no weight. A parameter
    that the peel lacks bears on nothing, and is held at its starting value by a term of its own.
    """

    def __init__(self, whole: Assessment, peel: Assessment) -> None:
        last = peel.settings.years.last
        self.settings = whole.settings
        self.estimated = whole.estimated
        self.regions = whole.regions
        self.steps = [steps.copy() for steps in whole.steps]
        for steps in self.steps:
            steps.loc[steps["year"] > last, ["sl", "nsl"]] = 0.0
        self.data_sets = whole.data_sets
        self._kept = {}
        for key, data in self.data_sets.items():
            # The whole stock may have tags and puerulus from after its last year.
            known = known_by(data.rows, last) | (peel is whole)
            self._kept[key] = 1.0 * (known & (key in peel.data_sets))

        names = whole.estimated.names
        self.own = np.array([names.index(name) for name in peel.estimated.names])
        self._used = 1.0 * np.isin(names, peel.estimated.names)
        # The peel's last deviation is repeated in the years after it.
        final = deviation_name(peel.settings.recruitment.estimated[1])
        sources = [min(name, regional(region_of(name), final)) if is_deviation(name) else name for name in names]
        self._source = np.array([names.index(name) for name in sources])
        # A drifting ln q is that of a last year, which the peel has moved.
        self._drifting = [key for key in self.data_sets if self._of_series(key, "q_drift") in whole.estimated.entries]
        self._years_on = np.array([_year_of_q(whole, key) - _year_of_q(peel, key) for key in self._drifting], float)
        self._constant = np.array([peel.estimated.constant - whole.estimated.constant])

    def _of_series(self, key: str, stem: str) -> str | None:
        """The name of a CPUE series' `ln_q` or `q_drift`."""
        data = self.data_sets[key]
        return self.estimated.name_in(region_of(key), stem + data.series) if isinstance(data, Cpue) else None

    def history(self, vector: Array, backend: Backend = NUMPY) -> tuple[Regions, list[History]]:
        values = self.estimated.named(vector[self._source])
        years_on = backend.xp.asarray(self._years_on)
        moved = {}
        for k, key in enumerate(self._drifting):
            ln_q, drift = (str(self._of_series(key, stem)) for stem in ("ln_q", "q_drift"))
            moved[regional(region_of(key), plain(ln_q))] = values[ln_q] + values[drift] * years_on[k]
        regions = Regions(self.settings, values | moved, backend)
        return regions, replay_regions(regions, self.steps)[1]

    def objective(self, vector: Array, backend: Backend = NUMPY) -> Array:
        xp = backend.xp
        regions, histories = self.history(vector, backend)
        total = self.estimated.prior(self.estimated.named(vector), xp, self._used) + shortfall(histories, xp)
        for key, fit in self.fitted(regions, histories).items():
            total = total + (fit.terms * self._kept[key]).sum()
        idle = (vector - self.estimated.start) * (1 - self._used)
        return total + (idle**2).sum() / 2 + xp.asarray(self._constant)[0]


def _year_of_q(assessment: Assessment, key: str) -> int:
    data = assessment.data_sets.get(key)
    return data.year_of_q if isinstance(data, Cpue) else assessment.settings.years.last


def masked(whole: Assessment, peel: Assessment) -> Masked | None:
    """None if masks cannot give the peel's objective exactly, as when it cuts a change in growth short."""
    candidate = Masked(whole, peel)
    estimated = whole.estimated
    # Each parameter is moved by its own amount, since starting values may be 0 or equal and hide a difference.
    towards = np.random.default_rng(0).uniform(estimated.lower, estimated.upper)
    vector = estimated.start.astype(float)
    vector[candidate.own] += 0.02 * (towards - vector)[candidate.own]
    same = np.isclose(candidate.objective(vector), peel.objective(vector[candidate.own]), rtol=1e-11, atol=0)
    return candidate if same else None


def find_peel_mode(whole: Assessment, peel: Assessment) -> Mode:
    """The peel's own MPD, from the stock's starting values, since the whole fit's estimates know the peeled years."""
    shared = masked(whole, peel)
    if shared is None:
        return find_mode(peel)
    mode = find_mode(shared)
    own = shared.own
    return replace(
        mode,
        vector=mode.vector[own],
        hessian=mode.hessian[np.ix_(own, own)],
        se=mode.se[own],
        at_bound=mode.at_bound[own],
        flattest=int(np.argmax(own == mode.flattest)),
    )
