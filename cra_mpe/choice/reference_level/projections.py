"""A stock projected under SL and NSL catches alone, with no sectors and no management procedure."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from cra_mpe.choice.reference_level.families import FAMILIES, SPAWNING_LIMIT, Family
from cra_mpe.choice.reference_level.options import POOLED_YEARS, Options
from harvest_rules.grids import RuleSet, RuleTable
from operating_model.futures import Futures, make_futures
from operating_model.kernel.engine import TRACE_COLUMNS
from operating_model.kernel.lanes import WIDTH
from operating_model.model import OperatingModel
from operating_model.run_settings import RunSettings
from operating_model.settings import Line
from operating_model.simulation import Simulation
from operating_model.trials import Trial
from operating_model.unfished_now import unfished_spawning_now

# Each is a run's mean over the pooled years, so that its mean over runs is the pooled value.
MEASURES = ("total_catch", "sl_catch", "biomass", "ssb_ssb0now", "p_low_ssb", "p_short")
YEARS_AHEAD = (1, 5)  # after the data, at which the stock is compared with the level
_MOST_TRACED = 2_000_000  # rules times runs times years, at about 100 bytes each
_MOST_RUN_YEARS = 2_000_000


class Catches(NamedTuple):
    """Tonnes a year, and the shares of them that are taken in AW."""

    sl: float
    nsl: float
    sl_aw_share: float
    nsl_aw_share: float


def _aw_share(steps: pd.DataFrame, column: str) -> float:
    """That of the last year, or a half if it had no such catch, as in the short projection of `status`."""
    aw, ss = steps[column].to_numpy(float)[-2:]
    return float(aw / (aw + ss)) if aw + ss else 0.5


def _first_given(*values: float | None) -> float:
    return float(next(value for value in values if value is not None))


def grid_catches(model: OperatingModel, options: Options) -> Catches:
    """Those of the grids. A rule replaces the SL catch from the second year on."""
    last_year = model.last_steps.iloc[-2:]
    return Catches(
        sl=float(last_year["sl"].sum()),
        nsl=_first_given(options.nsl_catch, last_year["nsl"].sum()),
        sl_aw_share=_first_given(options.aw_share, _aw_share(last_year, "sl")),
        nsl_aw_share=_aw_share(last_year, "nsl"),
    )


def current_catches(model: OperatingModel, options: Options) -> Catches:
    """Those under which the stock is compared with the level; by default, the same as in `status`."""
    status = model.settings.status
    catches = grid_catches(model, options)
    return catches._replace(
        sl=_first_given(options.sl_catch, status.sl_catch, catches.sl),
        nsl=_first_given(options.nsl_catch, status.nsl_catch, catches.nsl),
    )


def futures_under(model: OperatingModel, catches: Catches, run: RunSettings) -> Futures:
    """Futures in which the TACC is the whole SL catch, and the customary catch is the whole NSL catch."""
    settings = model.settings
    if settings.fishery.retention and settings.projection.offset_cpue is None:
        raise ValueError(
            "retention follows offset-year CPUE, so it needs offset_cpue = { intercept = A, slope = B } under "
            "[projection] in stock.toml, or 3 years in offset_cpue.csv to estimate that from"
        )
    plain = {
        "tacc": (catches.sl,),
        "customary": catches.nsl,
        "customary_aw_share": catches.nsl_aw_share,
        "illegal": 0.0,
        "aw_share": Line(intercept=catches.sl_aw_share, slope=0),
        "offset_cpue": settings.projection.offset_cpue or Line(intercept=0, slope=1),  # only retention reads it
    }
    settings = settings.model_copy(update={"projection": settings.projection.model_copy(update=plain)})
    futures = make_futures(replace(model, settings=settings, missing=()), Trial(), run)
    assert isinstance(futures, Futures)
    return replace(
        futures,
        recreational_rate=np.zeros_like(futures.recreational_rate),
        cpue_error=np.nan_to_num(futures.cpue_error, nan=1),  # a season with no CPUE has no error to go by
    )


def constant_rules(values: np.ndarray) -> pd.DataFrame:
    """A rule for each value."""
    table = RuleTable(pd.DataFrame({"type": "constant", "tacc": values}))
    return RuleSet((table,)).rows(np.arange(1, len(values) + 1))


def spawning_yardstick(model: OperatingModel, options: Options) -> np.ndarray:
    """(draw,) SSB0now in tonnes."""
    if options.ssb0 == "r0":
        return model.quantities["SSB0"].to_numpy()
    return unfished_spawning_now(model.population(np.arange(len(model.parameters))))


class Projections:
    """The futures of one seed. `ssb0now` is (draw,)."""

    def __init__(self, model: OperatingModel, options: Options, ssb0now: np.ndarray, seed: int) -> None:
        runs = options.draws or len(model.parameters)
        if runs * options.years > _MOST_RUN_YEARS:
            most = _MOST_RUN_YEARS // options.years
            raise ValueError(f"{runs} runs of {options.years} years need too much memory; give --draws {most} or fewer")
        # A study's limit on years guards tallies that go unread here, and a fixed catch can take longer to settle.
        run = RunSettings(seed=seed, draws=options.draws).model_copy(update={"years": options.years})
        futures = futures_under(model, grid_catches(model, options), run)
        self.rows = futures.rows
        self._ssb0now = np.maximum(ssb0now[self.rows, None], 1e-9)
        self._simulations = {each: Simulation(replace(futures, tacc_is_rate=each.is_rate)) for each in FAMILIES}
        self._current = current_catches(model, options)
        self._model = model
        self._run = run

    def pooled(self, family: Family, values: np.ndarray) -> np.ndarray:
        """(rule, measure, run) `MEASURES` of the family's rules with these values."""
        size = int(np.clip(_MOST_TRACED // (self.rows.size * self._run.years), 1, WIDTH))
        batches = [values[start : start + size] for start in range(0, values.size, size)]
        return np.concatenate([self._pooled_batch(family, batch) for batch in batches])

    def _pooled_batch(self, family: Family, values: np.ndarray) -> np.ndarray:
        paths = _paths(self._simulations[family], values)
        sl, nsl, biomass, ssb = (
            np.ascontiguousarray(paths[name][..., -POOLED_YEARS:])
            for name in ("commercial", "customary", "biomass", "ssb")
        )
        sought = values[:, None, None] * (biomass if family.is_rate else 1)
        spawning = ssb / self._ssb0now
        yearly = {
            "total_catch": sl + nsl,
            "sl_catch": sl,
            "biomass": biomass,
            "ssb_ssb0now": spawning,
            "p_low_ssb": spawning <= SPAWNING_LIMIT,
            "p_short": sl < family.enough * sought,
        }
        return np.stack([yearly[name].mean(-1, dtype=float) for name in MEASURES], axis=1)

    def biomass_ahead(self) -> np.ndarray:
        """(year, run) tonnes at the start of each of `YEARS_AHEAD`, under the current catches."""
        run = self._run.model_copy(update={"years": max(YEARS_AHEAD)})
        simulation = Simulation(futures_under(self._model, self._current, run))
        (biomass,) = _paths(simulation, np.array([self._current.sl]))["biomass"]
        return biomass.T[np.array(YEARS_AHEAD) - 1].astype(float)


def _paths(simulation: Simulation, values: np.ndarray) -> dict[str, np.ndarray]:
    """(rule, run, year) views of the trace. `Simulation.paths` would also work out series that go unused."""
    trace = simulation.outcomes(constant_rules(values), jobs=-1, trace=True).trace
    return dict(zip(TRACE_COLUMNS, trace.transpose(3, 1, 0, 2), strict=True))
