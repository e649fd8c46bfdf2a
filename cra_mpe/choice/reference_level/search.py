"""A family's grid: even for the curves, and then finer about the winner."""

from typing import NamedTuple

import numpy as np

from cra_mpe.choice.reference_level.catches import tested_shares
from cra_mpe.choice.reference_level.families import SPAWNING_RISK, Family
from cra_mpe.choice.reference_level.options import Options
from cra_mpe.choice.reference_level.projections import MEASURES, Projections
from operating_model.model import OperatingModel
from operating_model.unfished_now import recent_strength

_STEPS = 32  # of the even grid: two blocks of the kernel's lanes
_MOST_EXTENSIONS = 7  # each by as many steps again
_TICKS = 40  # to a step. Rules are whole numbers of ticks, so that none is run twice
_FINER_TICKS = (5, 1)  # between rules, in each pass about the winner
_EITHER_SIDE = 8  # rules in such a pass
_RATE_STEP = 0.04
_ROUNDING = 1e-9  # so that a risk of just 5% fails, however its sum was rounded


class Curve(NamedTuple):
    """values: (rule,) rising. runs: (rule, measure, run)."""

    family: Family
    values: np.ndarray
    runs: np.ndarray

    @property
    def means(self) -> np.ndarray:
        """(rule, measure) pooled over runs."""
        return np.asarray(self.runs.mean(-1))


def failures(family: Family, means: np.ndarray) -> dict[str, np.ndarray]:
    """(rule,) whether each constraint is broken, from (rule, measure) means."""
    return {
        "spawning": means[:, MEASURES.index("p_low_ssb")] >= SPAWNING_RISK - _ROUNDING,
        "shortfall": means[:, MEASURES.index("p_short")] >= family.short_risk - _ROUNDING,
    }


def passes(family: Family, means: np.ndarray) -> np.ndarray:
    """(rule,) whether no constraint is broken."""
    return np.asarray(~np.any(list(failures(family, means).values()), axis=0))


def winner(family: Family, means: np.ndarray) -> int | None:
    """The place of the passing rule with the highest mean total catch, if any passes."""
    passing = passes(family, means)
    if not passing.any():
        return None
    return int(np.where(passing, means[:, MEASURES.index("total_catch")], -np.inf).argmax())


def limited_by(curve: Curve, place: int) -> str:
    """Why the next higher rule did not win: a key of `failures`, "yield" or "grid"."""
    if place == curve.values.size - 1:
        return "grid"
    broken = failures(curve.family, curve.means)
    return next((name for name, fails in broken.items() if fails[place + 1]), "yield")


def _catch_step(model: OperatingModel) -> float:
    """Round tonnes that take the even grid well past MSY."""
    msy = np.zeros(len(model.parameters))
    for name in tested_shares(model):
        own = model.regions.get(name, model)
        at_r0 = own.settings.status.msy_recruitment == "r0"
        strength = recent_strength(own.population(np.arange(msy.size))) if at_r0 else 1
        msy += own.quantities["MSY"].to_numpy() * strength
    least = max(1.25 * np.median(msy), 1) / _STEPS
    decade = 10 ** np.floor(np.log10(least))
    return float(next(decade * digit for digit in (1, 2, 4, 6, 8, 10) if decade * digit >= least))


def search(family: Family, projections: Projections, model: OperatingModel, options: Options) -> Curve:
    """Run the family's rules. Unless the options end the grid, it grows while its last rule wins."""
    highest = options.max_rate if family.is_rate else options.max_catch
    own_step = _RATE_STEP if family.is_rate else _catch_step(model)
    step = own_step if highest is None else highest / _STEPS
    runs: dict[int, np.ndarray] = {}

    def values_at(ticks: list[int]) -> np.ndarray:
        return np.round(np.array(ticks) * step / _TICKS, 10)

    def best_after(ticks: range) -> int:
        """Run those not yet run, and give the winner so far, or 0."""
        if new := [tick for tick in ticks if tick not in runs]:
            runs.update(zip(new, projections.pooled(family, values_at(new)), strict=True))
        tried = sorted(runs)
        place = winner(family, np.array([runs[tick].mean(-1) for tick in tried]))
        return 0 if place is None else tried[place]

    for extension in range(1 + (_MOST_EXTENSIONS if highest is None else 0)):
        end = (extension + 1) * _STEPS * _TICKS
        best = best_after(range(_TICKS, end + 1, _TICKS))
        if best < end:
            break
    for gap in _FINER_TICKS:
        reach = _EITHER_SIDE * gap
        best = best_after(range(max(best - reach, gap), min(best + reach, end) + 1, gap))
    ticks = sorted(runs)
    return Curve(family, values_at(ticks), np.array([runs[tick] for tick in ticks]))
