"""The conditioned regions of a stock, and the operating models that describe their totals."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from operating_model.model import OperatingModel
from operating_model.regions.settings import CATCHES, WHOLE
from operating_model.settings import Line, StockSettings


def cpue_weights(settings: StockSettings, area: str, last_catch: dict[str, float]) -> dict[str, float]:
    """The regions of a total, with their weights in its CPUE: shares of the TACC, or across areas of `last_catch`."""
    if area != WHOLE or len(settings.areas) == 1:
        return {name: settings.share_of(name) for name in settings.areas.get(area, settings.regions)}
    total = sum(last_catch.values())
    return {name: catch / total if total else 1 / len(last_catch) for name, catch in last_catch.items()}


def correlation_name(process: str, first: str, second: str) -> str:
    """The column of `Parts.quantities[WHOLE]` that correlates two regions' recruitment, cpue_aw or cpue_ss."""
    return ".".join((f"{process}_correlation", *sorted((first, second))))


@dataclass(frozen=True)
class Parts:
    """`settings` and `parameters` are the whole stock's.

    quantities, trajectories: those of `OperatingModel`, for the `WHOLE` and for each of several quota areas.
    """

    settings: StockSettings
    parameters: pd.DataFrame
    regions: dict[str, OperatingModel]
    quantities: dict[str, pd.DataFrame]
    trajectories: dict[str, pd.DataFrame]

    def weights(self, area: str) -> dict[str, float]:
        """`cpue_weights` of a total."""
        last_catch = {name: float(own.last_steps["sl"][-2:].sum()) for name, own in self.regions.items()}
        return cpue_weights(self.settings, area, last_catch)

    def model(self, area: str = WHOLE, digest: str = "") -> OperatingModel:
        """The stock, described by a total."""
        weights = self.weights(area)
        members = [self.regions[name] for name in weights]
        shares = np.array(list(weights.values()))
        years = min(len(own.offset_cpue) for own in members)
        offset_cpue = shares @ np.array([own.offset_cpue[len(own.offset_cpue) - years :] for own in members])
        next_cpue = [own.next_offset_cpue for own in members]
        steps = pd.concat(own.last_steps for own in members)
        draws = len(self.parameters)
        return OperatingModel(
            settings=self._settings(area, members, shares),
            parameters=self.parameters,
            quantities=self.quantities[area],
            numbers=np.empty((draws, 0)),
            spawning=np.empty((draws, 0)),
            last_steps=steps.groupby(["year", "season"], as_index=False)[["sl", "nsl"]].sum(),
            last_ss_cpue=float(shares @ [own.last_ss_cpue for own in members]),
            offset_cpue=tuple(offset_cpue.tolist()),
            trajectories=self.trajectories[area],
            missing=sum((own.missing for own in self.regions.values()), ()),
            digest=digest,
            next_offset_cpue=None if None in next_cpue else float(shares @ np.array(next_cpue)),
            parts=self,
            area=area,
        )

    def _settings(self, area: str, members: list[OperatingModel], shares: np.ndarray) -> StockSettings:
        """The stock's, with the total's TACC, Bref and catches where readers look for a stock's."""
        settings = self.settings
        own = [each.settings for each in members]
        totals: dict[str, dict[str, object]] = {"projection": {}, "status": {}}
        for table, key in (path.split(".") for path in (*CATCHES, "status.bref")):
            values = [getattr(getattr(each, table), key) for each in own]
            if None not in values:
                totals[table][key] = sum(values)
        several = len(settings.areas) > 1
        totals["projection"]["tacc"] = settings.tacc_of(area if several else next(iter(settings.areas)))
        lines = [each.projection.offset_cpue for each in own]
        if all(lines):  # for drawing the past; exact where the regions have one slope
            intercept, slope = shares @ np.array([(line.intercept, line.slope) for line in lines if line])
            totals["projection"]["offset_cpue"] = Line(intercept=intercept, slope=slope)
        tables = {table: getattr(settings, table).model_copy(update=keys) for table, keys in totals.items()}
        return settings.model_copy(update=tables)
