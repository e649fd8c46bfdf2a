"""A stock projected under SL and NSL catches alone, with no sectors and no management procedure."""

from dataclasses import replace

import numpy as np
import pandas as pd

from cra_mpe.choice.reference_level.catches import current_catches, futures_under, grid_catches, tested_shares, total
from cra_mpe.choice.reference_level.families import FAMILIES, FIXED_CATCH, SPAWNING_LIMIT, Family
from cra_mpe.choice.reference_level.options import POOLED_YEARS, Options
from harvest_rules.grids import RuleSet, RuleTable
from operating_model.kernel.lanes import WIDTH
from operating_model.model import OperatingModel
from operating_model.regions.settings import regional
from operating_model.run_settings import RunSettings
from operating_model.simulation import Simulation
from operating_model.unfished_now import unfished_by_region

# Each is a run's mean over the pooled years, so that its mean over runs is the pooled value.
MEASURES = ("total_catch", "sl_catch", "biomass", "ssb_ssb0now", "p_low_ssb", "p_short")
YEARS_AHEAD = (1, 5)  # after the data, at which the stock is compared with the level
_MOST_TRACED = 2_000_000  # rules times runs times years, at about 100 bytes each
_MOST_RUN_YEARS = 2_000_000


def measure_names(model: OperatingModel) -> list[str]:
    """`MEASURES`, and then each region's, such as `north.biomass`."""
    return [regional(region, name) for region in ("", *model.regions) for name in MEASURES]


def constant_rules(values: np.ndarray) -> pd.DataFrame:
    """A rule for each value."""
    table = RuleTable(pd.DataFrame({"type": "constant", "tacc": values}))
    return RuleSet((table,)).rows(np.arange(1, len(values) + 1))


def spawning_yardsticks(model: OperatingModel, options: Options) -> dict[str, np.ndarray]:
    """(draw,) SSB0now in tonnes, of each region, and under "" of the total whose level is sought."""
    regions = model.by_region
    if options.ssb0 == "r0":
        each = np.array([own.quantities["SSB0"] for own in regions.values()])
    else:
        each = unfished_by_region(model.populations(np.arange(len(model.parameters))))
    found = dict(zip(regions, each, strict=True))
    return found | {"": np.sum([found[name] for name in tested_shares(model)], axis=0)}


class Projections:
    """The futures of one seed. `ssb0now` is from `spawning_yardsticks`."""

    def __init__(self, model: OperatingModel, options: Options, ssb0now: dict[str, np.ndarray], seed: int) -> None:
        runs = options.draws or len(model.parameters)
        most = _MOST_RUN_YEARS // (options.years * (1 + len(model.regions)))
        if runs > most:
            raise ValueError(f"{runs} runs of {options.years} years need too much memory; give --draws {most} or fewer")
        # A study's limit on years guards tallies that go unread here, and a fixed catch can take longer to settle.
        run = RunSettings(seed=seed, draws=options.draws).model_copy(update={"years": options.years})
        self._catches = grid_catches(model, options)
        futures = futures_under(model, self._catches, run)
        self.rows = futures.rows
        self._ssb0now = {name: np.maximum(own[self.rows, None], 1e-9) for name, own in ssb0now.items()}
        self._simulations = {each: Simulation(replace(futures, tacc_is_rate=each.is_rate)) for each in FAMILIES}
        self._current = current_catches(model, options)
        self._model = model
        self._run = run

    def pooled(self, family: Family, values: np.ndarray) -> np.ndarray:
        """(rule, measure, run) `measure_names` of the family's rules with these values."""
        traced = self.rows.size * self._run.years * (1 + len(self._model.regions))
        size = int(np.clip(_MOST_TRACED // traced, 1, WIDTH))
        batches = [values[start : start + size] for start in range(0, values.size, size)]
        return np.concatenate([self._pooled_batch(family, batch) for batch in batches])

    def _pooled_batch(self, family: Family, values: np.ndarray) -> np.ndarray:
        paths = _paths(self._simulations[family], values)
        sought = values[:, None, None] * (paths["biomass"][..., -POOLED_YEARS:] if family.is_rate else 1)
        means = self._means(paths, "", family.enough * sought)
        shares = tested_shares(self._model)
        for name in self._model.regions:
            if name in shares:
                means += self._means(paths, name, family.enough * shares[name] * sought)
            else:
                means += self._means(paths, name, FIXED_CATCH.enough * self._catches[name].sl)
        return np.stack(means, axis=1)

    def _means(self, paths: dict[str, np.ndarray], region: str, enough: np.ndarray | float) -> list[np.ndarray]:
        """(rule, run) `MEASURES` of a region or the total. A year is short if its SL catch is under `enough` tonnes."""
        sl, nsl, biomass, ssb = (
            np.ascontiguousarray(paths[regional(region, name)][..., -POOLED_YEARS:])
            for name in ("commercial", "customary", "biomass", "ssb")
        )
        spawning = ssb / self._ssb0now[region]
        yearly = {
            "total_catch": sl + nsl,
            "sl_catch": sl,
            "biomass": biomass,
            "ssb_ssb0now": spawning,
            "p_low_ssb": spawning <= SPAWNING_LIMIT,
            "p_short": sl < enough,
        }
        return [yearly[name].mean(-1, dtype=float) for name in MEASURES]

    def biomass_ahead(self) -> np.ndarray:
        """(year, run) tonnes at the start of each of `YEARS_AHEAD`, under the current catches."""
        run = self._run.model_copy(update={"years": max(YEARS_AHEAD)})
        simulation = Simulation(futures_under(self._model, self._current, run))
        (biomass,) = _paths(simulation, np.array([total(self._model, self._current, "sl")]))["biomass"]
        return biomass.T[np.array(YEARS_AHEAD) - 1].astype(float)


def _paths(simulation: Simulation, values: np.ndarray) -> dict[str, np.ndarray]:
    """(rule, run, year) views of the trace. `Simulation.paths` would also work out series that go unused."""
    trace = simulation.outcomes(constant_rules(values), jobs=-1, trace=True).trace
    return dict(zip(simulation.trace_columns, trace.transpose(3, 1, 0, 2), strict=True))
