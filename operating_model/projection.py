"""The readable projection: one rule over all runs, in float64. Tests hold the kernel to it."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from harvest_rules.decision import Rule
from operating_model.fishery import retained
from operating_model.futures import AnyFutures, Area, Futures, Runs
from operating_model.mortality import solve_catches, total_mortality
from operating_model.population import Population, State
from operating_model.reference_points import reference_biomass
from operating_model.regions.settings import regional
from operating_model.yearly import ADDED, AVERAGED, CHANGE_PRECISION

Values = dict[str, np.ndarray]


def project(futures: AnyFutures, rule: Rule) -> Values:
    """(run, year) trajectories of the tested area, and of each region as `north.biomass`.

    Biomasses are at the start of AW, and `cpue` is by offset year.
    A year goes: AW, movement, the offset-year CPUE, the decision for next year, SS, movement.
    """
    stock = futures.model.populations(futures.rows)
    regions = {
        name: _Region(own, population)
        for (name, own), population in zip(futures.regions.items(), stock.populations, strict=True)
    }
    areas = [_Area(futures, area, rule if area.rule is None else Rule(area.rule), regions) for area in futures.areas]
    for t in range(futures.years.size):
        for area in areas:
            area.open_year(t)
        for season in (0, 1):
            grown = [region.fish(t, season) for region in regions.values()]
            for region, numbers in zip(regions.values(), stock.move(grown, futures.moving), strict=True):
                region.numbers = numbers
        for region in regions.values():
            region.close_year(t)
        for area in areas:
            area.decide(t)
    paths = _with_derived(areas[0].years)
    for name in futures.model.regions:
        paths |= {regional(name, path): values for path, values in _with_derived(regions[name].years).items()}
    return paths


class _Region:
    """One population. `now` has this year's (run,) values, and `years` every year's."""

    def __init__(self, futures: Futures, population: Population) -> None:
        self.numbers, self._spawning = futures.start
        self.years: list[Values] = []
        self._futures = futures
        self._population = population
        earlier = futures.model.offset_cpue
        self._latest_cpue: np.ndarray | float = earlier[-1] if earlier else np.nan  # met by fishers, measured or not
        self._last_ss = self._last_true_ss = futures.last_ss_cpue

    def open_year(self, t: int, tacc: np.ndarray) -> None:
        futures, population, numbers = self._futures, self._population, self.numbers
        self._spawning = population.spawn(State(numbers, self._spawning))
        self._retention = retained(population.settings, futures.years[t], self._latest_cpue)
        self._true_cpue: list[np.ndarray] = []
        self.sought = tacc * futures.commercial_scale[:, t]
        self.now: Values = defaultdict(lambda: np.zeros(tacc.size))
        self.now |= {
            "tacc": tacc,
            "biomass": reference_biomass(population, futures.model.last_steps, numbers),
            "ssb": population.spawning_biomass(numbers),
            "total_biomass": population.total_biomass(numbers),
            "total_numbers": numbers.sum((-2, -1)),
            "recruits": population.recruits(futures.strength[:, t], self._spawning),
        }

    def fish(self, t: int, season: int) -> np.ndarray:
        """The numbers at the end of a season, before any move."""
        futures, population, numbers = self._futures, self._population, self.numbers
        legal = futures.legal[t, season]
        vulnerable = population.vulnerable[-1, season]
        exposure = population.exposure(numbers, vulnerable, legal * self._retention, 0.5, futures.m_scale[t])
        biomass = (exposure.biomass * legal).sum((-2, -1))
        if season == 0:
            line = futures.aw_share
            self._aw_share = np.clip(line.intercept + line.slope * population.cpue(biomass), 0, 1)
        share = 1 - self._aw_share if season else self._aw_share
        demand = {
            "commercial": self.sought * share,
            "recreational": futures.recreational_rate[:, season] * biomass + futures.recreational_fixed[season],
            "customary": futures.customary[season],
            "illegal": futures.illegal * share,
        }
        sl, nsl = demand["commercial"] + demand["recreational"], demand["customary"] + demand["illegal"]
        fishing = solve_catches(exposure, population.settings.fishery, sl, nsl, population.backend)
        for sector, tonnes in demand.items():
            self.now[sector] += tonnes * fishing.taken
        z = total_mortality(exposure, fishing.f_sl, fishing.f_nsl)
        mid_season = (exposure.biomass * exposure.kept * np.exp(-z / 2)).sum((-2, -1))
        self._true_cpue.append(futures.catchability[:, t, season] * mid_season**futures.cpue_power)
        growth = population.seasonal_transition(numbers, futures.growth_scale[t])
        return np.asarray(population.advance(numbers * np.exp(-z), growth, self.now["recruits"], 0.5))

    def close_year(self, t: int) -> None:
        futures, now, line = self._futures, self.now, self._futures.offset_cpue
        aw, ss = self._true_cpue
        seasons = {"cpue": self._last_ss + aw * futures.cpue_error[:, t, 0], "true_cpue": self._last_true_ss + aw}
        now |= {name: np.maximum(line.intercept + line.slope * both / 2, 0) for name, both in seasons.items()}
        if t == 0 and futures.model.next_offset_cpue is not None:
            now["cpue"] = np.full(aw.size, futures.model.next_offset_cpue)
        now["aw_cpue"] = aw
        self._last_ss = ss * futures.cpue_error[:, t, 1]
        self._last_true_ss = ss
        self._latest_cpue = now["cpue"]
        now["biomass_estimate"] = now["biomass"] * futures.assessment_error[:, t]
        if futures.calendar.cpue_missing[t]:
            now["cpue"] = now["biomass_estimate"] = np.full(aw.size, np.nan)
        self.years.append(now)


class _Area:
    """Some regions under one rule."""

    def __init__(self, futures: Runs, area: Area, rule: Rule, regions: Mapping[str, _Region]) -> None:
        runs = futures.rows.size
        self.years: list[Values] = []
        self._futures = futures
        self._area = area
        self._rule = rule
        self._shares = {regions[name]: share for name, share in area.shares.items()}
        self._tacc = np.full(runs, area.set_taccs[0])
        self._changed = np.full(runs, area.changed_before)
        self._seen = [np.full(runs, value) for value in area.model.offset_cpue]
        self._estimates = [np.full(runs, np.nan) for _ in self._seen]

    def open_year(self, t: int) -> None:
        for region, share in self._shares.items():
            region.open_year(t, share * self._tacc)
        if self._futures.tacc_is_rate and self._area.rule is None and t >= len(self._area.set_taccs):
            biomass = sum(region.now["biomass"] for region in self._shares)
            for region in self._shares:
                region.sought = region.sought * biomass

    def _totals(self, t: int) -> Values:
        shares = self._shares
        now = {name: np.sum([region.now[name] for region in shares], axis=0) for name in (*ADDED, "biomass_estimate")}
        now |= {name: np.sum([shares[region] * region.now[name] for region in shares], axis=0) for name in AVERAGED}
        known = self._area.model.next_offset_cpue
        if t == 0 and known is not None and not self._futures.calendar.cpue_missing[t]:
            now["cpue"] = np.full(self._tacc.size, known)
        return now | {"tacc": self._tacc}

    def decide(self, t: int) -> None:
        """Note the year's totals, and set next year's TACC."""
        futures, set_taccs, tacc = self._futures, self._area.set_taccs, self._tacc
        now = self._totals(t)
        self.years.append(now)
        self._seen.append(now["cpue"])
        self._estimates.append(now["biomass_estimate"])
        since_first = t + 1 - len(set_taccs)
        if since_first < 0 or t + 1 == futures.years.size:
            now["rule_output"] = np.full(tacc.size, np.nan)
            self._tacc = np.full(tacc.size, set_taccs[t + 1]) if since_first < 0 else tacc
            return
        decisions = [
            self._rule.decide(
                cpue,
                current,
                changed_last_year=moved,
                limits_apply=futures.run.limit_first_decision or since_first > 0,
                since_first=since_first,
                year=futures.years[t] + 1,
                biomass=biomass,
            )
            for cpue, biomass, current, moved in zip(
                np.transpose(self._seen),
                np.transpose(self._estimates),
                tacc.tolist(),
                self._changed.tolist(),
                strict=True,
            )
        ]
        now["rule_output"] = np.array([decision.output for decision in decisions])
        self._tacc = np.array([decision.tacc for decision in decisions])
        self._changed = self._tacc != tacc


def _with_derived(years: list[Values]) -> Values:
    """(run, year) paths, with those that follow from the others."""
    paths = {name: np.stack([now[name] for now in years], axis=1) for name in years[0]}
    tacc = paths["tacc"]
    before = np.column_stack([tacc[:, 0], tacc[:, :-1]])
    pair_mean = (tacc + before) / 2
    change = np.divide(tacc - before, before, out=np.sign(tacc), where=before > 0)
    return paths | {
        "next_tacc": np.column_stack([tacc[:, 1:], np.full(len(tacc), np.nan)]),
        "tacc_change": np.rint(change * CHANGE_PRECISION) / CHANGE_PRECISION,
        "exploitation": (paths["commercial"] + paths["recreational"]) / np.maximum(paths["biomass"], 1e-9),
        "tacc_swing": 100 * np.abs(tacc - before) / np.where(pair_mean > 0, pair_mean, 1),
        "caught": np.divide(paths["commercial"], tacc, out=np.ones_like(tacc), where=tacc > 0),
    }
