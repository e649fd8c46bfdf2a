"""The weights of the data sets, and those that a fit's residuals call for.

A weight has its data set's name, or for one class's lengths `lengths_` and the class. Lengths that
are normalised across the classes have the one weight `lengths`, and no `sex_ratios`. A region's
weights start with its name, as its data sets do.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from operating_model.regions.settings import regional
from operating_model.settings import CLASSES
from stock_assessment.fit.diagnostics import mean_lengths, median_size
from stock_assessment.fit.names import grouped, plain
from stock_assessment.fit.settings import CpueData, CpueSeriesData, FitSettings, series_key

NORMAL_MAR = 0.67  # the median size of a standard normal deviate
KEEP = "keep"  # the target of a weight that stays as it is given
_OF_CLASSES = tuple(f"lengths_{name}" for name in CLASSES)
_RECORD = ["year", "season", "source"]


@dataclass(frozen=True)
class Spread:
    """The standardised residuals that one weight answers for, from `n` points or length records."""

    residuals: np.ndarray
    n: int

    @property
    def sdnr(self) -> float:
        """Their SD, with MSLM's divisor."""
        return float(self.residuals.std()) if self.n else np.nan

    @property
    def mar(self) -> float:
        """Their median size."""
        return median_size(self.residuals) if self.n else np.nan

    def excess(self, target: str) -> float:
        """How many times larger the errors are than the weight assumes."""
        if target == "francis":
            return float(self.residuals.std(ddof=1))
        return self.mar / NORMAL_MAR if target == "mar" else self.sdnr


def spreads(fits: Mapping[str, pd.DataFrame]) -> dict[str, Spread]:
    """The residuals of each weight in use, from `Assessment.fits`. Those of lengths are of their means."""
    return {
        regional(region, name): spread
        for region, own in grouped(fits).items()
        for name, spread in _spreads_in_region(own).items()
    }


def _spreads_in_region(fits: Mapping[str, pd.DataFrame]) -> dict[str, Spread]:
    found = {}
    for name, rows in fits.items():
        if name == "lengths" and "sex_ratios" not in fits:
            means = mean_lengths(rows)
            found[name] = Spread(means["residual"].to_numpy(float), means.groupby(_RECORD).ngroups)
        elif name == "lengths":
            means = mean_lengths(rows)
            for sex, weight in zip(CLASSES, _OF_CLASSES, strict=True):
                if (rows["sex"] == sex).any():
                    residuals = means.loc[means["sex"] == sex, "residual"].to_numpy(float)
                    found[weight] = Spread(residuals, residuals.size)
        else:
            count = rows.groupby(_RECORD).ngroups if name == "sex_ratios" else len(rows)
            found[name] = Spread(rows["residual"].to_numpy(), count)
    return found


def targets_of(name: str) -> tuple[str, ...]:
    """What a weight can aim at, with the default first."""
    if plain(name).startswith("lengths"):
        return ("francis", KEEP)
    if plain(name) == "tags":  # their likelihood discounts outliers, as the MAR does and the sdnr does not
        return ("mar", "sdnr", KEEP)
    return ("sdnr", "mar", KEEP)


def power_of(name: str) -> int:
    """Errors go as `weight ** (-1 / power)`: the weight of shares multiplies a sample size, and others divide an SD."""
    return 2 if plain(name).startswith(("lengths", "sex_ratios")) else 1


@dataclass(frozen=True)
class Weights:
    """Where the weights are in `[fit]`. `ruling` names the CPUE series that rules see, and `others` the rest."""

    options: FitSettings
    ruling: str | None
    others: Sequence[str]

    def _series(self) -> dict[str, str]:
        return {f"cpue_{series_key(name)}": name for name in self.others}

    def given(self) -> dict[str, float]:
        """Every weight, in use or not."""
        options = self.options
        weights = {"cpue": options.cpue.of(self.ruling).weight}
        weights |= {key: options.cpue.of(name).weight for key, name in self._series().items()}
        weights |= {name: getattr(options, name).weight for name in ("tags", "catch_rate", "puerulus")}
        weights |= dict(zip(_OF_CLASSES, options.lengths.class_weights, strict=True))
        return weights | dict.fromkeys(("sex_ratios", "lengths"), options.lengths.weight)

    def changed(self, changes: Mapping[str, float]) -> FitSettings:
        """The settings with some weights changed."""
        options = self.options
        weights = self.given() | dict(changes)
        tables = {
            name: getattr(options, name).model_copy(update={"weight": weights[name]})
            for name in ("tags", "catch_rate", "puerulus")
        }
        of_records = changes.get("lengths", weights["sex_ratios"])  # one key of the settings holds either
        lengths = {"weight": of_records, "class_weights": tuple(weights[name] for name in _OF_CLASSES)}
        tables["lengths"] = options.lengths.model_copy(update=lengths)
        tables["cpue"] = self._cpue(weights)
        return options.model_copy(update=tables)

    def _cpue(self, weights: Mapping[str, float]) -> CpueData:
        """Each series gets a weight of its own, so that none inherits another's."""
        cpue = self.options.cpue
        own = {name: weights[key] for key, name in self._series().items()}
        if self.ruling and (own or cpue.series):
            own[self.ruling] = weights["cpue"]
        else:
            cpue = cpue.model_copy(update={"weight": weights["cpue"]})
        series = dict(cpue.series)
        for name, weight in own.items():
            spelt = cpue.spelling(name)
            series[spelt] = series.get(spelt, CpueSeriesData()).model_copy(update={"weight": weight})
        return cpue.model_copy(update={"series": series}) if series else cpue
