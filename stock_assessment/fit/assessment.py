"""One stock's objective: its history, replayed by the operating model, against its data and priors."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from harvest_rules.words import counted, listed
from operating_model.backend import NUMPY, Array, Backend
from operating_model.history import History, history_steps, replay_regions
from operating_model.population import draw_blocks
from operating_model.reference_points import reference_biomass
from operating_model.regions.movement import links
from operating_model.regions.populations import Regions
from operating_model.regions.settings import regional
from operating_model.series import FisherySeries
from operating_model.settings import SEASONS, StockSettings
from stock_assessment.fit.data_sets import LABELS, data_set_label, data_sets
from stock_assessment.fit.estimated import Estimated, entry_place
from stock_assessment.fit.likelihoods import Fitted
from stock_assessment.fit.names import plain, region_of
from stock_assessment.fit.observations import Observations, known_by
from stock_assessment.fit.settings import FitSettings, ParameterSetting

_SHORTFALL_SD = 0.02  # of ln(catch taken / catch given); the term is exactly 0 while every catch is there
_LEAST_TAKEN = 0.99


def shortfall(histories: Sequence[History], xp: Any) -> Array:
    """The objective's term for catches that were not there to be taken."""
    taken = xp.concatenate([history.taken for history in histories])
    z = xp.log(taken + 1e-300) / _SHORTFALL_SD
    return (z**2).sum() / 2


class Assessment:
    """What is fitted. A `vector` is (parameter,) values in the order of `estimated.names`.

    options: each region's `[fit]`, and the stock's under an empty name.
    parameters: as `Estimated` takes them.
    regions, steps: each region's name and `history_steps`. A stock without regions is one, with an empty name.
    """

    def __init__(
        self,
        settings: StockSettings,
        series: FisherySeries,
        observations: Observations,
        options: Mapping[str, FitSettings],
        parameters: Mapping[str, ParameterSetting],
    ) -> None:
        self.settings = settings
        self.regions = list(settings.regions) or [""]
        self.steps = [history_steps(own, series.of(name)) for name, own in settings.by_region().items()]
        self.data_sets = data_sets(settings, self.steps, series, observations, options)
        if not self.data_sets:
            raise ValueError("[fit] leaves no data in use")
        self.estimated = Estimated(settings, parameters, tuple(self.data_sets))
        self.cautions = [
            f"regions.{name}.fit.tags is not used, as no tag has that region; those with none follow [fit.tags]"
            for name, region in settings.regions.items()
            if "tags" in region.fit and "tags" in self.data_sets and name not in set(observations.tags["region"])
        ]
        for key in self.data_sets:
            if too_few := self.too_few(key):
                # A lone point does no harm, and format 1 stocks may have one. Drift and other series came later.
                if plain(key) not in LABELS or len(self._without_prior(key)) > 1:
                    raise ValueError(f"{too_few}; add more, or set use = false for it")
                self.cautions.append(too_few)

    def place(self, key: str) -> int:
        """Which of `regions` a data set is fitted in. Tags with no region would grow alike in any."""
        return self.regions.index(region_of(key)) if region_of(key) else 0

    def catchability(self, key: str) -> list[str]:
        """Those of a data set's q and drift that are estimated."""
        kind = plain(key)
        if kind in ("lengths", "sex_ratios", "tags"):
            return []
        ending = kind.removeprefix("cpue") if kind.startswith("cpue") else f"_{kind}"
        names = [self.estimated.name_in(region_of(key), stem + ending) for stem in ("ln_q", "q_drift")]
        return [name for name in names if name in self.estimated.names]

    def _without_prior(self, key: str) -> list[str]:
        """Those that only data can settle."""
        return [name for name in self.catchability(key) if self.estimated.entries[name].prior == "uniform"]

    @property
    def uninformed(self) -> list[str]:
        """A sentence if no data and no prior bear on a q that projections use. The rest can still be fitted."""
        informed = {name for key in self.data_sets for name in self.catchability(key)}
        used = (name for region in self.regions for name in self._without_prior(regional(region, "cpue")))
        if not (own := [name for name in dict.fromkeys(used) if name not in informed]):
            return []
        return [
            f"nothing informs {listed(own)}, as the CPUE that rules see is not in use "
            "(use that series, or give a fixed value or a prior under [parameters])"
        ]

    def too_few(self, key: str, last: int = 9999) -> str:
        """A sentence if an index's q and drift would simply absorb its rows up to the year `last`.

        Another region's rows count too, where it has the same q or drift.
        """
        if not (own := self._without_prior(key)):
            return ""
        sharing = [each for each in self.data_sets if set(own) & set(self._without_prior(each))]
        tables = {each: self.data_sets[each].rows for each in sharing}
        tables = {each: rows[known_by(rows, last)] for each, rows in tables.items()}
        unknowns = list(
            dict.fromkeys(name for each in sharing if len(tables[each]) for name in self._without_prior(each))
        )
        rows = pd.concat(tables.values())
        years = rows["year"].nunique()
        if len(rows) > len(unknowns) and years >= len(own):
            return ""
        return (
            f"{data_set_label(key)} has too few points ({len(rows)}, in {counted(years, 'year')}) "
            f"to settle {listed(unknowns)} and still say anything of the stock"
        )

    def history(self, vector: Array, backend: Backend = NUMPY) -> tuple[Regions, list[History]]:
        """The biology, and what happened in each region in each step."""
        regions = Regions(self.settings, self.estimated.named(vector), backend)
        return regions, replay_regions(regions, self.steps)[1]

    def fitted(self, regions: Regions, histories: Sequence[History]) -> dict[str, Fitted]:
        """How a `history` fits each data set."""
        return {
            key: data.fitted(regions.populations[self.place(key)], histories[self.place(key)])
            for key, data in self.data_sets.items()
        }

    def parts(self, regions: Regions, histories: Sequence[History]) -> dict[str, Array]:
        """The terms of the objective, which is minus the log posterior density."""
        xp = regions.backend.xp
        parts = {key: fit.terms.sum() for key, fit in self.fitted(regions, histories).items()}
        parts["priors"] = self.estimated.prior(regions.parameters, xp)
        parts["catch_shortfall"] = shortfall(histories, xp)
        return parts

    def objective(self, vector: Array, backend: Backend = NUMPY) -> Array:
        """The sum of `parts`."""
        return sum(self.parts(*self.history(vector, backend)).values())

    def fits(self, vector: Array) -> dict[str, pd.DataFrame]:
        """Each data set's rows, with `observed`, `predicted`, `sd` and the standardised `residual`."""
        return {
            key: self.data_sets[key].rows.assign(predicted=fit.predicted, sd=fit.sd, residual=fit.residual)
            for key, fit in self.fitted(*self.history(vector)).items()
        }

    def biomasses(self, vectors: np.ndarray) -> pd.DataFrame:
        """Bcurr, Bref and their ratio for (draw, parameter) values, in total and then as `north.Bcurr` and so on.

        Later years repeat the last deviation.
        """
        blocks = [self._biomasses(vectors[block]) for block in draw_blocks(len(vectors))]
        return pd.concat(blocks, ignore_index=True)

    def _biomasses(self, vectors: np.ndarray) -> pd.DataFrame:
        in_reference_years = self.steps[0]["year"].between(*self.settings.years.reference)
        reference = (in_reference_years & (self.steps[0]["season"] == 1)).to_numpy()
        regions = Regions(self.settings, self.estimated.named(vectors))
        ends, histories = replay_regions(regions, self.steps)
        found = {}
        for place, region in enumerate(self.regions):
            population = regions.populations[place]
            current = reference_biomass(population, self.steps[place], ends[place].numbers)
            past = reference_biomass(population, self.steps[place], histories[place].numbers[reference]).mean(0)
            found[region] = np.array([current, past])
        columns: dict[str, np.ndarray] = {}
        for region, (current, past) in ({"": np.sum(list(found.values()), 0)} | found).items():
            own = {"Bcurr": current, "Bref": past, "Bcurr/Bref": current / past}
            columns |= {regional(region, name): values for name, values in own.items()}
        return pd.DataFrame(columns)

    def largest_stock(self, place: int = 0) -> np.ndarray:
        """The starting values, but with the most recruits, and the fewest natural deaths, that the bounds allow.

        As many animals as may move into the region at `place`, and as few out of it.
        """
        estimated = self.estimated
        arriving = [name for link in links(self.settings) if link.target == place for name in link.parameters]
        leaving = [name for link in links(self.settings) if link.source == place for name in link.parameters]
        names = list(map(plain, estimated.names))
        most = [name.startswith(("ln_r0", "dev_", "vuln_", "steepness")) or name in arriving for name in names]
        least = [name in ("M", "sigma_r", "growth_dd", *leaving) for name in names]
        return np.select([most, least], [estimated.upper, estimated.lower], estimated.start)

    def require_possible_catches(self) -> None:
        """Refuse a catch that no values of the parameters would leave there to be taken."""
        for place in range(len(self.regions)):
            histories = self.history(self.largest_stock(place))[1]
            self._require_taken(place, histories[place].taken, "any stock within the bounds")

    def require_catches(self, vector: np.ndarray, which: str) -> None:
        """Refuse a history in which a catch is not there to be taken. `which` describes the stock."""
        for place, history in enumerate(self.history(vector)[1]):
            self._require_taken(place, history.taken, which)

    def _require_taken(self, place: int, taken: np.ndarray, which: str) -> None:
        if short := np.flatnonzero(taken < _LEAST_TAKEN).tolist():
            region = self.regions[place]
            step = self.steps[place].iloc[short[0]]
            when = f"{step['year']:.0f}"
            if step["year"] >= self.settings.years.first_seasonal:
                when += f" {SEASONS[int(step['season']) - 1]}"
            where = f" in {region}" if region else ""
            raise ValueError(
                f"the catch of {when}{where} ({step['sl']:g} t SL and {step['nsl']:g} t NSL) is more than "
                f"{which} could give, which is {taken[short[0]]:.0%} of it; check that catch, its size limits "
                f"and {entry_place(self.estimated.name_in(region, 'ln_r0'))}"
            )
