"""One stock's objective: its history, replayed by the operating model, against its data and priors."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from harvest_rules.words import counted, listed
from operating_model.backend import NUMPY, Array, Backend
from operating_model.history import History, history_steps, replay
from operating_model.population import DRAWS_AT_A_TIME, Population
from operating_model.reference_points import reference_biomass
from operating_model.series import FisherySeries
from operating_model.settings import SEASONS, StockSettings
from stock_assessment.fit import likelihoods
from stock_assessment.fit.estimated import Estimated
from stock_assessment.fit.observations import Observations
from stock_assessment.fit.settings import FitSettings, ParameterSetting, series_key

_SHORTFALL_SD = 0.02  # of ln(catch taken / catch given); the term is exactly 0 while every catch is there
_LEAST_TAKEN = 0.99
_LABELS = {
    "cpue": "the CPUE",
    "lengths": "the length sampling",
    "sex_ratios": "the sampling of sex ratios",
    "tags": "the tag data set",
    "catch_rate": "the catch rate",
    "puerulus": "the puerulus index",
}


def data_set_label(key: str) -> str:
    """One of an assessment's `data_sets`, as a sentence names it."""
    return _LABELS.get(key, f"the CPUE series {key.removeprefix('cpue_')}")


def shortfall(history: History, xp: Any) -> Array:
    """The objective's term for catches that were not there to be taken."""
    z = xp.log(history.taken + 1e-300) / _SHORTFALL_SD
    return (z**2).sum() / 2


class Assessment:
    """What is fitted. A `vector` is (parameter,) values in the order of `estimated.names`."""

    def __init__(
        self,
        settings: StockSettings,
        series: FisherySeries,
        observations: Observations,
        options: FitSettings,
        parameters: Mapping[str, ParameterSetting],
    ) -> None:
        self.settings = settings
        self.steps = history_steps(settings, series)
        self.data_sets = _data_sets(settings, self.steps, series.cpue, observations, options)
        if not self.data_sets:
            raise ValueError("[fit] leaves no data in use")
        self.estimated = Estimated(settings, parameters, tuple(self.data_sets))
        self.cautions: list[str] = []
        for key, data in self.data_sets.items():
            if too_few := self.too_few(key, data.rows):
                # A lone point does no harm, and format 1 stocks may have one. Drift and other series came later.
                if key not in _LABELS or len(self._without_prior(key)) > 1:
                    raise ValueError(f"{too_few}; add more, or set use = false for it")
                self.cautions.append(too_few)

    def catchability(self, key: str) -> list[str]:
        """Those of a data set's q and drift that are estimated."""
        ending = key.removeprefix("cpue") if key.startswith("cpue") else f"_{key}"
        if key in ("lengths", "sex_ratios", "tags"):
            return []
        return [name for name in self.estimated.names if name in (f"ln_q{ending}", f"q_drift{ending}")]

    def _without_prior(self, key: str) -> list[str]:
        """Those that only its data can settle."""
        return [name for name in self.catchability(key) if self.estimated.entries[name].prior == "uniform"]

    @property
    def uninformed(self) -> list[str]:
        """A sentence if no data and no prior bear on the q that projections use. The rest can still be fitted."""
        if "cpue" in self.data_sets or not (own := self._without_prior("cpue")):
            return []
        return [
            f"nothing informs {listed(own)}, as the CPUE that rules see is not in use "
            "(use that series, or give a fixed value or a prior under [parameters])"
        ]

    def too_few(self, key: str, rows: pd.DataFrame) -> str:
        """A sentence if an index's own q and drift would simply absorb these rows of it."""
        if not (own := self._without_prior(key)):
            return ""
        years = rows["year"].nunique()
        if len(rows) > len(own) and years >= len(own):
            return ""
        return (
            f"{data_set_label(key)} has too few points ({len(rows)}, in {counted(years, 'year')}) "
            f"to settle {listed(own)} and still say anything of the stock"
        )

    def history(self, vector: Array, backend: Backend = NUMPY) -> tuple[Population, History]:
        """The biology, and what happened in each step."""
        population = Population(self.settings, self.estimated.named(vector), backend)
        return population, replay(population, self.steps)[1]

    def parts(self, population: Population, history: History) -> dict[str, Array]:
        """The terms of the objective, which is minus the log posterior density."""
        xp = population.xp
        parts = {name: data.fitted(population, history).total for name, data in self.data_sets.items()}
        parts["priors"] = self.estimated.prior(population.parameters, xp)
        parts["catch_shortfall"] = shortfall(history, xp)
        return parts

    def objective(self, vector: Array, backend: Backend = NUMPY) -> Array:
        """The sum of `parts`."""
        return sum(self.parts(*self.history(vector, backend)).values())

    def fits(self, vector: Array) -> dict[str, pd.DataFrame]:
        """Each data set's rows, with `observed`, `predicted`, `sd` and the standardised `residual`."""
        population, history = self.history(vector)
        fitted = {name: data.fitted(population, history) for name, data in self.data_sets.items()}
        return {
            name: self.data_sets[name].rows.assign(predicted=fit.predicted, sd=fit.sd, residual=fit.residual)
            for name, fit in fitted.items()
        }

    def biomasses(self, vectors: np.ndarray) -> pd.DataFrame:
        """Bcurr, Bref and their ratio for (draw, parameter) values. Later years repeat the last deviation."""
        in_reference_years = self.steps["year"].between(*self.settings.years.reference)
        reference = (in_reference_years & (self.steps["season"] == 1)).to_numpy()
        blocks = []
        for start in range(0, len(vectors), DRAWS_AT_A_TIME):
            block = vectors[start : start + DRAWS_AT_A_TIME]
            population = Population(self.settings, self.estimated.named(block))
            end, history = replay(population, self.steps)
            current = reference_biomass(population, self.steps, end.numbers)
            past = reference_biomass(population, self.steps, history.numbers[reference]).mean(0)
            blocks.append(pd.DataFrame({"Bcurr": current, "Bref": past, "Bcurr/Bref": current / past}))
        return pd.concat(blocks, ignore_index=True)

    def largest_stock(self) -> np.ndarray:
        """The starting values, but with the most recruits, and the fewest natural deaths, that the bounds allow."""
        estimated = self.estimated
        most = [name.startswith(("ln_r0", "dev_", "vuln_", "steepness")) for name in estimated.names]
        least = [name in ("M", "sigma_r", "growth_dd") for name in estimated.names]
        return np.select([most, least], [estimated.upper, estimated.lower], estimated.start)

    def require_catches(self, vector: np.ndarray, which: str) -> None:
        """Refuse a history in which a catch is not there to be taken. `which` describes the stock."""
        taken = self.history(vector)[1].taken
        if short := np.flatnonzero(taken < _LEAST_TAKEN).tolist():
            step = self.steps.iloc[short[0]]
            season = ""
            if step["year"] >= self.settings.years.first_seasonal:
                season = f" {SEASONS[int(step['season']) - 1]}"
            raise ValueError(
                f"the catch of {step['year']:.0f}{season} ({step['sl']:g} t SL and {step['nsl']:g} t NSL) is more than "
                f"{which} could give, which is {taken[short[0]]:.0%} of it; check that catch, its size limits "
                "and parameters.ln_r0"
            )


def _data_sets(
    settings: StockSettings, steps: pd.DataFrame, cpue: pd.DataFrame, data: Observations, options: FitSettings
) -> dict[str, likelihoods.Likelihood]:
    sets: dict[str, likelihoods.Likelihood] = {}
    if (own := options.cpue.of(settings.projection.cpue_series)).use:
        sets["cpue"] = likelihoods.Cpue(cpue, own, steps)
    for name, rows in data.other_cpue.groupby("series", sort=False) if len(data.other_cpue) else ():
        if (own := options.cpue.of(name)).use:
            ending = f"_{series_key(name)}"
            sets[f"cpue{ending}"] = likelihoods.Cpue(rows.reset_index(drop=True), own, steps, ending)
    if options.lengths.use and len(data.lengths) and data.lengths["weight"].any():
        sets["lengths"] = likelihoods.Lengths(data.lengths, options.lengths, settings, steps)
        sets["sex_ratios"] = likelihoods.SexRatios(data.lengths, options.lengths, settings, steps)
    if options.tags.use and len(data.tags):
        sets["tags"] = likelihoods.Tags(data.tags, options.tags, settings, steps)
    if options.catch_rate.use and len(data.catch_rate):
        sets["catch_rate"] = likelihoods.CatchRate(data.catch_rate, options.catch_rate, steps)
    if options.puerulus.use and len(data.puerulus):
        sets["puerulus"] = likelihoods.Puerulus(data.puerulus, options.puerulus, settings)
    return {name: found for name, found in sets.items() if len(found.rows)}
