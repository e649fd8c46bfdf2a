"""The years of a trial's runs, and which of them each series and indicator has."""

from typing import NamedTuple

import numpy as np

from operating_model.indicator import Indicator, Span
from operating_model.regions.settings import WHOLE
from operating_model.run_settings import RunSettings
from operating_model.settings import StockSettings
from operating_model.trials import Trial
from operating_model.yearly import SERIES


def taccs_set(settings: StockSettings, trial: Trial, run: RunSettings) -> tuple[float, ...]:
    """Those of the first years, in the area whose rules are tested."""
    return trial.tacc or settings.tacc_of(tested_area(settings, run)) or ()


def tested_area(settings: StockSettings, run: RunSettings) -> str:
    """The one that the study names, unless the stock has no choice of them."""
    areas = list(settings.areas) or [WHOLE]
    return areas[0] if len(areas) == 1 else run.quota_area or WHOLE


class Calendar(NamedTuple):
    """years: from the first after the data. already_set: how many have their TACC set. cpue_missing: (year,)."""

    years: np.ndarray
    already_set: int
    cpue_missing: np.ndarray

    @classmethod
    def of(cls, settings: StockSettings, trial: Trial, run: RunSettings) -> "Calendar":
        """That of a trial on a stock."""
        years = settings.years.last + 1 + np.arange(run.years)
        return cls(years, len(taccs_set(settings, trial, run)), np.isin(years, trial.cpue_missing))

    def known(self, series: str) -> np.ndarray:
        """(year,) whether a series has a value."""
        known = ~self.cpue_missing if SERIES[series].observed else np.ones(self.years.size, bool)
        if SERIES[series].decided:
            known[-1] = False
        if series == "rule_output":
            known[: self.already_set - 1] = False
        if series == "tacc_change":
            known[0] = False
        return known

    def counted(self, indicator: Indicator) -> np.ndarray:
        """(year,) whether an indicator covers it."""
        if isinstance(indicator.years, Span):
            chosen = (self.years >= indicator.years.first) & (self.years <= indicator.years.last)
        else:
            chosen = np.isin(self.years, self.years[self.already_set :][slice(*indicator.years)])
        return np.asarray(chosen & self.known(indicator.series))
