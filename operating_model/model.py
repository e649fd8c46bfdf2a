"""The operating model: a stock conditioned and ready to project."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from operating_model.population import Population, ProjectedPopulation
from operating_model.regions.populations import Regions
from operating_model.regions.settings import WHOLE
from operating_model.settings import StockSettings

if TYPE_CHECKING:
    from operating_model.regions.parts import Parts


@dataclass(frozen=True)
class OperatingModel:
    """Estimates, and the few figures that a projection starts from. It holds none of the input series.

    settings: with both regressions filled in, where the series allow.
    parameters: a row a draw.
    quantities: a row a draw; reference points, status, error statistics and recreational rates.
    numbers, spawning: the `State` of each draw at the start of `first_simulated`.
    last_steps: `history_steps` from that year on, and always those of the last data year.
    last_ss_cpue: observed in the last data year; NaN if there is none.
    offset_cpue: the latest observed values, up to the last data year and oldest first.
    next_offset_cpue: that of the year after the data, if it is already known.
    trajectories: quantiles over draws by `series`, `year` and `season`, for plots.
    missing: what a run needs that the stock lacks.
    digest: a hash of the inputs.
    parts, area: a stock of several regions is described by the totals of this area, or of the `WHOLE`.
        Only its regions have `numbers`, `spawning` and error statistics.
    """

    settings: StockSettings
    parameters: pd.DataFrame
    quantities: pd.DataFrame
    numbers: np.ndarray
    spawning: np.ndarray
    last_steps: pd.DataFrame
    last_ss_cpue: float
    offset_cpue: tuple[float, ...]
    trajectories: pd.DataFrame
    missing: tuple[str, ...] = ()
    digest: str = ""
    next_offset_cpue: float | None = None
    parts: "Parts | None" = None
    area: str = WHOLE

    @property
    def latest_cpue(self) -> float | None:
        """The last real offset-year CPUE, which may be of the year after the data."""
        if self.next_offset_cpue is not None:
            return self.next_offset_cpue
        return self.offset_cpue[-1] if self.offset_cpue else None

    @property
    def regions(self) -> dict[str, "OperatingModel"]:
        """Each region's own model, whichever area it is in. A stock of one region has none."""
        return self.parts.regions if self.parts else {}

    @property
    def by_region(self) -> dict[str, "OperatingModel"]:
        """The same, but a stock without regions is its own one, with an empty name."""
        return self.regions or {"": self}

    def of_area(self, area: str | None) -> "OperatingModel":
        """The same stock, described by one quota area's totals; with None, by the whole's."""
        area = area if area and len(self.settings.areas) > 1 else WHOLE
        return self.parts.model(area, self.digest) if self.parts and area != self.area else self

    def populations(self, rows: np.ndarray) -> Regions:
        """The biology and movement of some rows of the posterior."""
        columns = np.ascontiguousarray(self.parameters.to_numpy(float)[rows].T)
        parameters = dict(zip(self.parameters.columns, columns, strict=True))
        return Regions(self.settings, parameters, kind=ProjectedPopulation)

    def population(self, rows: np.ndarray) -> Population:
        """The biology of a stock of one region."""
        (population,) = self.populations(rows).populations
        return population


def first_simulated(settings: StockSettings) -> int:
    """The first year that a run simulates: data years with no estimated recruitment are among them."""
    return min(settings.recruitment.estimated[1], settings.years.last) + 1
