"""What a decision pack says, worked out once for the page, the tables and the figures."""

from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from cra_mpe.choice.objectives import called, limits_of, screen, trial_phrase
from cra_mpe.choice.shortlist import choose
from cra_mpe.choice.standard_errors import LEAST_RUNS, Sample, other_seeds
from cra_mpe.errors import InputError, at
from cra_mpe.files.provenance import parquet_writer, stamp, stamped_schema
from cra_mpe.reports.caveats import pack_notices
from cra_mpe.reports.past import past
from cra_mpe.study.keys import MOST_LISTED
from cra_mpe.study.measures import Measure, measures
from cra_mpe.study.rule_names import names_in_rows, rule_number
from cra_mpe.sweep.finished import FinishedRun
from cra_mpe.sweep.own_keys import OwnKeys
from harvest_rules.description import describe_rule, limit_notes
from harvest_rules.rules import indices_read
from harvest_rules.timing import BETWEEN_DECISIONS, NO_INDEX
from harvest_rules.user.function import UserFunction
from operating_model.model import OperatingModel
from operating_model.regions.settings import regional
from operating_model.weighted import run_weights, weighted_quantiles
from operating_model.yearly import CHANGE_PRECISION, TRACED

_HEADLINE = (
    *("commercial_mean", "commercial_min", "recreational_mean", "cpue_mean", "b_bref_mean"),
    *("aav_percent", "p_tacc_change", "p_below_bref", "p_below_bref_worst_year", "p_below_bmin"),
)
FAN_SERIES = {
    "tacc": "TACC (t)",
    "cpue": "Observed CPUE (kg/potlift)",
    "b_bref": "Biomass / Bref",
    "recreational": "Recreational catch (t)",
}
FAN_QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
_SINGLE_RUNS = 3
_CUT_YEARS = 5
_Series = dict[int, dict[str, np.ndarray]]  # (run, year) values by rule and name


class Conduct(NamedTuple):
    """What one rule did in one trial.

    first_move: the largest change at the first decision, as a share; NaN from a closed fishery.
    closed, held_open: shares of futures in which it closed the fishery, or asked to and was stopped.
    cpue, biomass: the lowest and highest CPUE and biomass estimate that it met; NaN if it met none.
    """

    first_move: float
    closed: float
    held_open: float
    cpue: tuple[float, float]
    biomass: tuple[float, float]


class Outlook(NamedTuple):
    """The first years of one rule in one trial.

    year: the first whose TACC it sets. low, median, high: the 5, 50 and 95% points of that TACC, in tonnes.
    cut: the share of futures in which the TACC falls at least once in the `cut_years` that start with `year`.
    """

    year: int
    low: float
    median: float
    high: float
    cut: float
    cut_years: int


class Fans(NamedTuple):
    """paths: by rule and series, (`FAN_QUANTILES` then single runs, year). lines: Bmin and Bmsy, over Bref.

    below_bref: by rule, the (year,) share of futures below Bref.
    past: by series, `FAN_QUANTILES` in columns and a row a year; empty for a set that pools several assessments.
    regions: the same for each region shown, with the series `b_bref` alone.
    """

    years: np.ndarray
    paths: dict[int, dict[str, np.ndarray]]
    lines: dict[str, float]
    conduct: dict[int, Conduct]
    below_bref: dict[int, np.ndarray]
    past: dict[str, pd.DataFrame]
    outlook: dict[int, Outlook]
    regions: dict[str, "Fans"]

    def of(self, region: str) -> "Fans":
        """A region's, or with no name the total's."""
        return self.regions[region] if region else self


class Pack:
    """`rules`, by number or name, take the place of the study's shortlist.

    `project` fills in what needs the rules run again.
    """

    def __init__(self, run: FinishedRun, rules: Sequence[int | str] = ()) -> None:
        keys = run.aims.shortlist
        rules = [rules] if isinstance(rules, str) else rules
        self._names = names_in_rows(run.rules)
        self._rows: dict[int, dict[str, Any]] = {}
        if len(rules) > MOST_LISTED:
            raise InputError(f"{len(rules)} rules are past the limit of {MOST_LISTED} in a shortlist")
        if len(rules):
            with at(run.folder.path):
                numbers = tuple(rule_number(given, self._names, len(run.rules)) for given in rules)
            keys = keys.model_copy(update={"rules": numbers})
        self.run, self.keys, self.trial = run, keys, keys.trial or run.trials[0]
        self.known = measures(run.settings)
        self.limits = limits_of(run.aims.objectives, self.known, run.trials, run.sets, partial(called, run))
        self.screening, self.met = screen(run, self.limits)
        self.shortlist = choose(run, keys, self.known, self.screening, self.trial)
        self.numbers = list(self.shortlist.why)
        self.baseline = self.shortlist.baseline
        self.screening["on_frontier"] = self.shortlist.frontier
        self.screening["shortlisted"] = self.screening["rule"].isin(self.numbers)
        judged = (*keys.frontier, *(limit.measure.name for limit in self.limits))
        shown = dict.fromkeys((*_HEADLINE, *judged, *(own.name for own in run.settings.indicators)))
        self.headline = [self.known[name] for name in shown if name in self.known]  # format 1 has no worst years
        self.notices, self.gaps = list(dict.fromkeys([*run.notices, *pack_notices(run)])), list[str]()

        model = run.model(self.trial)
        self.last_year = model.settings.years.last
        self.latest_cpue = model.latest_cpue
        self.cpue_year = self.last_year if model.next_offset_cpue is None else self.last_year + 1
        self.current_tacc = self.set_taccs(self.trial)[-1]
        self.own: list[tuple[range, UserFunction | None]] = [(span, self._own(span)) for span, _ in run.own_rules()]
        self.own_keys = OwnKeys(run)
        self.fans: dict[str, Fans] = {}
        self.errors = self.differences = self.chances = pd.DataFrame()

    def _own(self, numbers: range) -> UserFunction | None:
        try:
            return self.run.function(numbers[0])
        except InputError:
            gap = (
                f"The function {self.run.rules['type'][numbers[0]]} is not on this machine, so its rules have "
                "indicators but no shapes, fan charts or errors. To add them, pass it to cra_mpe.report in `functions`."
            )
            self.gaps += [gap] * (gap not in self.gaps)
            return None

    def at_hand(self, number: int) -> bool:
        """Whether a rule can be run again here."""
        return not any(number in numbers and user is None for numbers, user in self.own)

    def rule(self, number: int) -> dict[str, Any]:
        """A rule's row."""
        if number not in self._rows:
            self._rows[number] = self.run.rows([number]).to_dict("records")[0]
        return dict(self._rows[number])

    def title(self, number: int) -> str:
        """A rule's name, or `Rule 3`. A name that several rules share is followed by the number."""
        name = self.run.rules["name"][number] if self._names else ""
        if name not in self._names:
            return f"Rule {number}"
        return str(name) if len(self._names[name]) == 1 else f"{name} (rule {number})"

    def phrase(self, trial: str) -> str:
        """A trial or a set inside a sentence, by its label if it has one."""
        return trial_phrase(self.run, trial)

    def outlook(self, number: int, trial: str | None = None) -> Outlook | None:
        """A shortlisted rule's next TACC and chance of a cut; None if it could not be run again."""
        fans = self.fans.get(trial or self.trial)
        return fans.outlook.get(number) if fans else None

    def description(self, number: int) -> str:
        """A rule in words, as this run simulated it."""
        limited = self.run.settings.limit_first_decision
        rule = self.own_keys.rule(number)
        earlier = len(self.set_taccs(self.trial)) - 1  # simulated before the first decision
        if "biomass" not in indices_read(rule):
            earlier += len(self.run.model(self.trial).offset_cpue)
        return describe_rule(rule, limit_first_decision=limited, current=self.current_tacc, real_years=earlier)

    def limit_notes(self) -> str:
        """What goes beside any list of the rules' parameters."""
        return limit_notes(self.own_keys.rules(), limit_first_decision=self.run.settings.limit_first_decision)

    def conduct(self, number: int) -> dict[str, Conduct]:
        """What a shortlisted rule did, by trial; empty if it could not be run again."""
        return {trial: fans.conduct[number] for trial, fans in self.fans.items() if number in fans.conduct}

    def rankable(self, trial: str) -> bool:
        """Whether a trial has futures enough to tell a difference from noise."""
        return min(map(self.run.draws, self.run.members(trial))) >= LEAST_RUNS

    def stocks(self, trial: str) -> tuple[list[OperatingModel], list[float]]:
        """The models of a trial or of a set's trials, and their shares of the weight."""
        shares = self.run.members(trial)
        return list(map(self.run.model, shares)), list(shares.values())

    def tested_area(self) -> str:
        """The quota area whose rules were tested, if any trial's stock has several."""
        several = any(len(self.run.model(trial).settings.areas) > 1 for trial in self.run.single_trials)
        return str(self.run.settings.quota_area) if several else ""

    def total_phrase(self) -> str:
        """What the figures that name no region are of, inside a sentence."""
        if area := self.tested_area():
            return f"the stock in {area}"
        return "the stock" + " as a whole" * all(model.regions for model in self.stocks(self.trial)[0])

    def stock_label(self, trial: str, *, total: bool = True) -> str:
        """`CRA 1 (data to 2013)`, with what a `total` is of if the stock has regions."""
        scope = ""
        if total and (area := self.tested_area()):
            scope = f"quota area {area}; "
        elif total and all(model.regions for model in self.stocks(trial)[0]):
            scope = "all regions; "
        return f"{self.run.stock(trial)} ({scope}data to {self.run.model(trial).settings.years.last})"

    def value(self, name: str, number: int, trial: str | None = None) -> float:
        """One result, by default in the shortlist's trial."""
        row = self.run.trials.index(trial or self.trial) * len(self.run.rules) + number - 1
        return float(self.run.indicator_column(name)[row])

    def cell(self, measure: Measure, number: int, trial: str) -> tuple[str, bool]:
        """One result as a table shows it, and whether it misses an objective."""
        value = self.value(measure.name, number, trial)
        judged = (limit for limit in self.limits if limit.measure == measure and trial in limit.trials)
        missed = [limit.more_digits(value) for limit in judged if not limit.meets(np.array(value))]
        return measure.digits(value, max(missed, default=0)), bool(missed)

    def set_taccs(self, trial: str) -> tuple[float, ...]:
        """The TACCs in force before the rule takes over; in a set, before it does in any trial."""
        if trial in self.run.sets:
            return min(map(self.set_taccs, self.run.sets[trial]), key=len)
        return self.run.trial(trial).tacc or self.run.model(trial).settings.projection.tacc or ()

    def harshest(self) -> list[str]:
        """The trials, from that in which the shortlist spends most years below Bref."""
        risk = self.run.values("p_below_bref", self.run.single_trials)[:, np.array(self.numbers) - 1].mean(1)
        return [self.run.single_trials[k] for k in np.argsort(-risk, kind="stable")]

    def provenance(self) -> dict[str, Any]:
        """What every stored file of the pack carries."""
        kept = {key: value for key, value in self.run.manifest.items() if key not in ("format", "software", "notices")}
        return stamp(**kept, run_software=self.run.manifest["software"], listed=self.numbers, notices=self.notices)

    def project(self, folder: Path, with_fans: Callable[[], None] = lambda: None) -> None:
        """Run the shortlist again, a trial at a time, and write its per-run indicators and trajectories.

        with_fans: is called once the fans and notices are final, before the slower work on the errors.

        A reference set has no runs of its own: its fans and errors come from those of its trials.
        """
        numbers = [number for number in self.numbers if self.at_hand(number)]
        per_run = {}
        if numbers:
            self.notices += self.run.verify(numbers, self.run.trials, keep=True)
            per_run = self._trace(numbers, folder)
        with_fans()
        self._measure_noise(numbers, per_run)

    def _trace(self, numbers: list[int], folder: Path) -> dict[str, pd.DataFrame]:
        """Make the fans, and return each trial's and set's per-run indicators."""
        run = self.run
        per_run = {}
        series: dict[str, _Series] = {}
        writers: dict[str, pq.ParquetWriter] = {}
        writing: dict[str, Future[None]] = {}
        with ExitStack() as stack, ThreadPoolExecutor(1) as aside:
            for trial in run.trials:
                if trial in run.sets:
                    per_run[trial] = run.per_run(numbers, trial)
                    conduct: dict[int, Conduct] = {}
                else:
                    per_run[trial], paths = run.details(numbers, trial)
                    for name, frame in (("per_run", per_run[trial]), ("trajectories", self._with_all_regions(paths))):
                        table = pa.Table.from_pandas(frame, preserve_index=False)
                        table = table.add_column(0, "trial", pa.repeat(trial, len(frame)))
                        if name in writers:
                            writing[name].result()
                        else:
                            schema = stamped_schema(table.schema, self.provenance())
                            repeated = [field.name for field in schema if not pa.types.is_floating(field.type)]
                            path = folder / f"{name}.parquet"
                            writer = parquet_writer(path, schema, compression="zstd", use_dictionary=repeated)
                            writers[name] = stack.enter_context(writer)
                        writing[name] = aside.submit(writers[name].write_table, table)
                    series[trial], conduct = self._by_rule(trial, paths)
                self.fans[trial] = self._fans(trial, series, conduct)
                if not any(trial in shares for shares in run.sets.values()):
                    series.pop(trial, None)
            for last in writing.values():
                last.result()
        return per_run

    def _with_all_regions(self, paths: pd.DataFrame) -> pd.DataFrame:
        """One file holds every trial's paths, so a region that only some of their stocks have is blank in the rest."""
        by_trial = [tuple(self.run.model(trial).regions) for trial in self.run.single_trials]
        if len(set(by_trial)) == 1:
            return paths
        regions = dict.fromkeys(region for regions in by_trial for region in regions)
        names = [regional(region, name) for region in regions for name, each in TRACED.items() if not each.decided]
        return paths.drop(columns=names, errors="ignore").join(paths.reindex(columns=names).astype(np.float32))

    def _measure_noise(self, numbers: list[int], per_run: dict[str, pd.DataFrame]) -> None:
        run = self.run
        errors = {}
        differences = {}
        chances = {}
        for trial, own_seed in per_run.items():
            try:
                repeats = [run.per_run(numbers, trial, seed) for seed in other_seeds(run.settings.seed)]
            except InputError as error:  # a user's function may fail only in the new futures
                gap = f"There are no errors or chances for {error}. That was on another seed."
                self.gaps += [gap] * (gap not in self.gaps)
                continue
            sample = Sample.of(run, trial, [own_seed, *repeats])
            stored = np.array([run.values(name, [trial])[0, sample.rules - 1] for name in self.known]).T
            errors[trial] = sample.errors().assign(value=stored.ravel())
            differences[trial] = sample.differences([measure.name for measure in self.headline])
            if limits := [limit for limit in self.limits if trial in limit.trials]:
                chances[trial] = sample.chances(limits)
        self.errors, self.differences, self.chances = map(_by_trial, (errors, differences, chances))

    def _by_rule(self, trial: str, paths: pd.DataFrame) -> tuple[_Series, dict[int, Conduct]]:
        runs = self.run.draws(trial)
        series = {}
        conduct = {}
        names = [*FAN_SERIES, *(regional(region, "b_bref") for region in self.run.settings.shown_regions)]
        for number, rows in paths.groupby("rule"):
            series[int(number)] = {name: rows[name].to_numpy(copy=True).reshape(runs, -1) for name in names}
            conduct[int(number)] = _conduct(rows, runs, len(self.set_taccs(trial)))
        return series, conduct

    def _fans(self, trial: str, series: dict[str, _Series], conduct: dict[int, Conduct], region: str = "") -> Fans:
        """`series` holds those of the trial, or of each of a set's trials."""
        run = self.run
        shares = run.members(trial)
        weights = run_weights(list(shares.values()), list(map(run.draws, shares))) if len(shares) > 1 else None
        singles = _single_runs(list(shares.values()), list(map(run.draws, shares)))
        fans: _Series = {number: {} for number in series[next(iter(shares))]}
        years = run.model(trial).settings.years.last + 1 + np.arange(run.settings.years)
        below_bref = {}
        outlook = {}
        for number, name in product(fans, ["b_bref"] if region else FAN_SERIES):
            runs = np.vstack([series[each][number][regional(region, name)] for each in shares], dtype=float)
            fans[number][name] = np.vstack([weighted_quantiles(runs, FAN_QUANTILES, weights), runs[singles]])
            if name == "b_bref":
                below_bref[number] = np.average(runs < 1, axis=0, weights=weights)
            elif name == "tacc":
                outlook[number] = _outlook(runs, weights, years, len(self.set_taccs(trial)))
        stocks = [run.model(each).regions[region] if region else run.model(each) for each in shares]
        given_bref = None if region else run.settings.bref
        points = [stock.quantities for stock in stocks]
        by_draw = run_weights(list(shares.values()), list(map(len, points)))
        lines = {}
        for name in ("Bmsy", "Bmin"):
            ratios = np.concatenate([each[name] / (given_bref or each["Bref"]) for each in points])
            lines[name] = float(weighted_quantiles(ratios, [0.5], by_draw)[0])
        model = stocks[0]
        one_stock = all(stock is model for stock in stocks)
        before = past(model, given_bref or float(model.quantities["Bref"].median())) if one_stock else {}
        if region:
            before.pop("cpue", None)
        regions = {name: self._fans(trial, series, {}, name) for name in (() if region else run.settings.shown_regions)}
        return Fans(years, fans, lines, conduct, below_bref, before, outlook, regions)


def _outlook(tacc: np.ndarray, weights: np.ndarray | None, years: np.ndarray, already_set: int) -> Outlook:
    """From (run, year) tonnes."""
    low, median, high = weighted_quantiles(tacc[:, already_set], (0.05, 0.5, 0.95), weights).tolist()
    span = tacc[:, already_set - 1 : already_set + _CUT_YEARS]
    falls = span[:, 1:] < span[:, :-1] * (1 - 0.5 / CHANGE_PRECISION)
    cut = float(np.average(falls.any(1), weights=weights))
    return Outlook(int(years[already_set]), low, median, high, cut, falls.shape[1])


def _single_runs(shares: list[float], runs: list[int]) -> np.ndarray:
    """Places among some trials' stacked runs, spread by weight, and over the draws, which the trials share."""
    steps = np.arange(_SINGLE_RUNS)
    trials = np.searchsorted(np.cumsum(shares), (steps + 0.5) / _SINGLE_RUNS)
    starts = np.cumsum([0, *runs])[trials]
    return np.unique(starts + steps * np.array(runs)[trials] // _SINGLE_RUNS)


def _conduct(rows: pd.DataFrame, runs: int, already_set: int) -> Conduct:
    tacc, asked = (rows[name].to_numpy(float).reshape(runs, -1) for name in ("tacc", "rule_output"))
    decided = ~rows["limit"].isin([BETWEEN_DECISIONS, NO_INDEX]).to_numpy().reshape(runs, -1)
    before = tacc[0, already_set - 1]
    governed = tacc[:, already_set:]
    asked_to_close = (decided & (asked == 0))[:, already_set - 1 : -1]
    return Conduct(
        first_move=float(np.abs(governed[:, 0] / before - 1).max()) if before else np.nan,
        closed=float((governed == 0).any(1).mean()),
        held_open=float((asked_to_close & (governed > 0)).any(1).mean()),
        cpue=(float(rows["cpue"].min()), float(rows["cpue"].max())),
        biomass=(float(rows["biomass_estimate"].min()), float(rows["biomass_estimate"].max())),
    )


def _by_trial(frames: dict[str, pd.DataFrame]) -> pd.DataFrame:
    if not frames:
        return pd.DataFrame()
    return pd.concat(frames, names=["trial", None]).reset_index("trial").reset_index(drop=True)
