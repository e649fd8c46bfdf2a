"""Each data set's likelihood, as in MSLM (Haist, Breen & Starr 2009). No term has ln(2 pi).

All take one set of parameters, under NumPy or JAX. `ln_sigma_tilde` scales every weight alike.
Weights and errors are held as arrays with a value a row, so that other values can share one compiled objective.
"""

from typing import NamedTuple, Protocol

import numpy as np
import pandas as pd

from operating_model.backend import Array
from operating_model.growth import growth_blend, increment_sd, mean_increment
from operating_model.history import History
from operating_model.parameters import deviation_name, growth_suffixes
from operating_model.population import Population
from operating_model.settings import CLASSES, SEXES, StockSettings
from stock_assessment.fit.settings import CatchRateData, CpueData, LengthData, PuerulusData, TagData

_OUTLIER_DENSITY = 0.01  # the floor under a tag's normal curve, which makes it robust
_TINY = 1e-30


class Fitted(NamedTuple):
    """All are (row,). `terms` sum to minus the log likelihood, and `residual` is standardised."""

    terms: Array
    predicted: Array
    sd: Array
    residual: Array


class Likelihood(Protocol):
    """`rows` has a row an observation, with its `observed` value and what identifies it."""

    rows: pd.DataFrame

    def fitted(self, population: Population, history: History) -> Fitted:
        """How a history fits these data."""


def _step_of(frame: pd.DataFrame, steps: pd.DataFrame) -> np.ndarray:
    keys = ["year", "season"]
    return pd.MultiIndex.from_frame(steps[keys]).get_indexer(pd.MultiIndex.from_frame(frame[keys]))


def _sd_scale(population: Population) -> Array:
    return population.xp.exp(population.parameters["ln_sigma_tilde"])


def _lognormal(population: Population, observed: Array, predicted: Array, sd: Array, *, unbiased: bool) -> Fitted:
    xp = population.xp
    sd = sd * _sd_scale(population)
    bias_correction = sd / 2 if unbiased else 0
    residual = xp.log(observed / (predicted + _TINY)) / sd + bias_correction
    return Fitted(xp.log(sd) + residual**2 / 2, predicted, sd, residual)


def _require_error(rows: pd.DataFrame, sd: np.ndarray, what: str) -> np.ndarray:
    if (sd <= 0).any():
        raise ValueError(f"the {what} of {rows['year'][sd <= 0].iloc[0]} has no error at all; give it an se above 0")
    return sd


class Cpue:
    """One series of standardised CPUE. `series` ends its parameters' names, and is empty for the one that rules see.

    Where q drifts, `ln_q` is that of `year_of_q`: the series' last year, or for the rules' series the last data year.
    """

    def __init__(
        self, cpue: pd.DataFrame, options: CpueData, steps: pd.DataFrame, year_of_q: int, series: str = ""
    ) -> None:
        self.series = series
        self.year_of_q = year_of_q
        self._years_back = (year_of_q - cpue["year"]).to_numpy()
        if (options.late_from is None) != (options.late_process_error is None):
            raise ValueError("fit.cpue needs both late_from and late_process_error, or neither")
        self.rows = cpue[["year", "season"]].assign(observed=cpue["cpue"])
        self.step = _step_of(cpue, steps)
        process = np.full(len(cpue), float(options.process_error))
        if options.late_from is not None:
            process[cpue["year"] >= options.late_from] = options.late_process_error
        sd = np.hypot(cpue["se"].to_numpy(), process) / options.weight
        self._sd = _require_error(cpue, sd, "CPUE")

    def fitted(self, population: Population, history: History) -> Fitted:
        predicted = population.cpue(history.index_biomass[self.step] + _TINY, self._years_back, self.series)
        return _lognormal(population, self.rows["observed"].to_numpy(), predicted, self._sd, unbiased=True)


class CatchRate:
    """The historical catch rate, which is proportional to biomass."""

    def __init__(self, rates: pd.DataFrame, options: CatchRateData, steps: pd.DataFrame) -> None:
        self.rows = rates[["year", "season"]].assign(observed=rates["catch_rate"])
        self.step = _step_of(rates, steps)
        self._sd = np.full(len(rates), options.sd / options.weight)

    def fitted(self, population: Population, history: History) -> Fitted:
        catchability = population.xp.exp(population.parameters["ln_q_catch_rate"])
        predicted = catchability * history.index_biomass[self.step]
        return _lognormal(population, self.rows["observed"].to_numpy(), predicted, self._sd, unbiased=True)


class Puerulus:
    """Settlement, which follows the recruitment deviation of a later year."""

    def __init__(self, index: pd.DataFrame, options: PuerulusData, settings: StockSettings) -> None:
        self.rows = index[["year"]].assign(observed=index["index"])
        self._years = np.minimum(index["year"] + options.lag, settings.recruitment.estimated[1])
        self._sd = _require_error(index, index["se"].to_numpy() / options.weight, "puerulus index")

    def fitted(self, population: Population, history: History) -> Fitted:
        xp = population.xp
        p = population.parameters
        deviations = xp.stack([p.get(deviation_name(year), 0.0) for year in self._years])
        predicted = xp.exp(p["ln_q_puerulus"] + p["ln_r0"]) * population.strength(deviations)
        return _lognormal(population, self.rows["observed"].to_numpy(), predicted, self._sd, unbiased=False)


def _totals_as_weights(totals: np.ndarray) -> np.ndarray:
    """Refuse frequencies that were scaled to shares or percentages, whose totals say nothing of a record."""
    for whole in (1, 100):
        if np.allclose(totals, whole, rtol=0.02):  # shares may have been rounded
            raise ValueError(
                f'fit.lengths.record_weights is "totals", but every record\'s frequencies sum to {whole}; '
                "put the weights that you want in the weight column of the lengths, and leave this key out"
            )
    return totals


class _Shares:
    """Multinomial shares of a length record. `_cells` picks `rows` from the flattened `_shares`."""

    rows: pd.DataFrame
    _cells: np.ndarray
    _size: np.ndarray

    def __init__(
        self, lengths: pd.DataFrame, options: LengthData, settings: StockSettings, steps: pd.DataFrame
    ) -> None:
        lengths = lengths[lengths["weight"] > 0]
        records = lengths.groupby(["year", "season", "source"])
        self._records = records["weight"].first().reset_index()
        if options.record_weights == "totals":
            self._records["weight"] = _totals_as_weights(records["frequency"].sum().to_numpy())
        self._step = _step_of(self._records, steps)
        self._counts = np.zeros((len(self._records), len(CLASSES), settings.sizes.bins))
        bins = np.abs(lengths["size"].to_numpy()[:, None] - settings.sizes.midpoints).argmin(1)
        classes = lengths["sex"].map(CLASSES.index).to_numpy(int)
        self._counts[records.ngroup(), classes, bins] = lengths["frequency"]

    def _shares(self, numbers: Array) -> Array:
        raise NotImplementedError

    def _choose(self, used: np.ndarray, class_weights: np.ndarray) -> None:
        self._cells = np.flatnonzero(used)
        record, sex = np.nonzero(used)[:2]
        self._size = self._records["weight"].to_numpy()[record] * class_weights[sex]
        self.rows = self._records.iloc[record].drop(columns="weight").reset_index(drop=True)
        self.rows["sex"] = np.array(CLASSES)[sex]
        self.rows["observed"] = self._shares(self._counts).ravel()[self._cells]

    def fitted(self, population: Population, history: History) -> Fitted:
        xp = population.xp
        observed = self.rows["observed"].to_numpy()
        predicted = self._shares(history.sampled[self._step]).ravel()[self._cells] + _TINY
        sample_size = self._size / _sd_scale(population)
        sd = xp.sqrt(xp.maximum(predicted * (1 - predicted), _TINY) / sample_size)
        terms = -(sample_size * observed * xp.log(predicted))
        residual = (observed - predicted) / sd
        return Fitted(terms, predicted, sd, residual)


class Lengths(_Shares):
    """Shares by size, of each class or of the whole record, with a class's tails added into its end bins."""

    def __init__(
        self, lengths: pd.DataFrame, options: LengthData, settings: StockSettings, steps: pd.DataFrame
    ) -> None:
        super().__init__(lengths, options, settings, steps)
        bins = np.arange(settings.sizes.bins)
        end_bins = np.array(options.bins or [(1, bins.size)] * len(CLASSES)) - 1  # (class, end)
        pooled_into = np.clip(bins, end_bins[:, :1], end_bins[:, 1:])
        self._pooling = (pooled_into[..., None] == bins).astype(float)  # (class, from, to)
        self._whole = (1, 2) if options.across_classes else (2,)  # the axes over which shares sum to 1
        weights = np.array(options.class_weights, float)
        if options.across_classes:
            weights = np.full(len(CLASSES), float(options.weight))
        sampled = self._counts.sum(self._whole, keepdims=True) * weights[:, None] > 0
        used = sampled & self._pooling.any(1)
        self._choose(used, weights)
        self.rows.insert(4, "size", settings.sizes.midpoints[np.nonzero(used)[2]])

    def _shares(self, numbers: Array) -> Array:
        pooled = (numbers.swapaxes(0, 1) @ self._pooling).swapaxes(0, 1)
        return pooled / (pooled.sum(self._whole, keepdims=True) + _TINY)


class SexRatios(_Shares):
    """The three classes' shares of each length record. It has no rows where `Lengths` already fits those."""

    def __init__(
        self, lengths: pd.DataFrame, options: LengthData, settings: StockSettings, steps: pd.DataFrame
    ) -> None:
        super().__init__(lengths, options, settings, steps)
        used = np.full(self._counts.shape[:2], not options.across_classes)
        self._choose(used, np.full(len(CLASSES), options.weight))

    def _shares(self, numbers: Array) -> Array:
        by_class = numbers.sum(-1)
        return by_class / (by_class.sum(-1, keepdims=True) + _TINY)


class Tags:
    """Growth between release and recapture, at the growth epoch and density of the year of release."""

    def __init__(self, tags: pd.DataFrame, options: TagData, settings: StockSettings, steps: pd.DataFrame) -> None:
        if options.first_recaptures_only:
            tags = tags[tags["rerelease"] <= 0]
        tags = pd.concat([tags[tags["sex"] == sex] for sex in SEXES], ignore_index=True)
        self.rows = tags[["sex", "release_year", "days", "release_size"]].assign(observed=tags["recapture_size"])
        self._weight = np.full(len(tags), float(options.weight))
        self._blend = growth_blend(settings.biology, tags["release_year"].to_numpy())
        self._step = np.searchsorted(steps["year"], np.minimum(tags["release_year"], settings.years.last))

    def fitted(self, population: Population, history: History) -> Fitted:
        xp = population.xp
        size = self.rows["release_size"].to_numpy()
        crowding = xp.ones(size.size)
        if population.settings.biology.density_dependent_growth:
            relative = population.total_biomass(history.numbers) / population.unfished_biomass
            crowding = population.crowding(relative)[self._step]
        by_sex = [self._growth(population, sex, crowding) for sex in SEXES]
        increment, spread = (xp.concatenate(parts) for parts in zip(*by_sex, strict=True))
        variance = spread**2 + population.parameters["growth_sd_obs"] ** 2
        sd = xp.sqrt(variance) * _sd_scale(population) / self._weight
        residual = (self.rows["observed"].to_numpy() - size - increment) / sd
        robust_density = xp.exp(-(residual**2) / 2) + _OUTLIER_DENSITY
        return Fitted(xp.log(sd / robust_density), size + increment, sd, residual)

    def _growth(self, population: Population, sex: str, crowding: Array) -> tuple[Array, Array]:
        """The mean and SD of one sex's increments."""
        xp = population.xp
        p = population.parameters
        settings = population.settings
        males = int((self.rows["sex"] == SEXES[0]).sum())  # whose rows come first
        own = slice(0, males) if sex == SEXES[0] else slice(males, None)
        size = self.rows["release_size"].to_numpy()[own]
        years = (self.rows["days"].to_numpy()[own] + 1) / 365
        epochs = []
        for suffix in growth_suffixes(settings):
            mean = mean_increment(settings.biology, p, sex + suffix, size, years, xp) * crowding[own]
            cv = p[f"growth_cv_{sex}{suffix}"]
            sd = increment_sd(mean, years, cv, p["growth_sd_min"], xp)
            epochs.append((mean, sd))
        if len(epochs) == 1:
            return epochs[0]
        (early_mean, early_sd), (late_mean, late_sd) = epochs
        late_share = self._blend[own]
        mean = early_mean + late_share * (late_mean - early_mean)
        sd = early_sd + late_share * (late_sd - early_sd)
        return mean, sd
