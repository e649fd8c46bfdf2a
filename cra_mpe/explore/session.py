"""What the page can ask for. Each method takes a checked request and returns JSON."""

import hashlib
import logging
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cra_mpe.choice.objectives import limits_of
from cra_mpe.errors import InputError, at, suggestion
from cra_mpe.explore import display
from cra_mpe.explore.bench import Bench
from cra_mpe.explore.controls import Scales, rule_controls, starting_values, trial_controls
from cra_mpe.explore.display import Scored, plain
from cra_mpe.explore.pins import Pins
from cra_mpe.explore.regions import RegionView
from cra_mpe.explore.requests import Evaluation, Pin, RuleRequest, Start, Unpin, View
from cra_mpe.explore.rules import along_slider, checked, request_of, shape, table_of
from cra_mpe.explore.saving import save_study
from cra_mpe.explore.subject import open_subject
from cra_mpe.reports.caveats import stock_notices
from cra_mpe.reports.region_words import no_changes
from cra_mpe.study.measures import measures
from cra_mpe.study.rule_names import rule_number
from cra_mpe.sweep.chunks import compile_notice
from harvest_rules.description import describe_rule
from harvest_rules.forms import TYPES
from harvest_rules.words import counted, listed, percent, tonnes
from operating_model.futures import Runs
from operating_model.indicators import renamed
from operating_model.regions.settings import regional
from operating_model.trials import describe_trial

_COMPARED = (
    *("commercial_mean", "commercial_min", "recreational_mean", "cpue_mean", "b_bref_mean"),
    *("aav_percent", "p_tacc_cut", "p_below_bref", "p_below_bref_worst_year", "p_below_bmin_worst_year"),
)
_WORST_YEAR = "p_below_bref_worst_year"
_MOST_OFFERED = 300  # rules in the page's list; any other can be typed


class _Others(NamedTuple):
    key: object
    baseline: Scored
    columns: list[dict[str, Any]]  # of the baseline and the pins
    backdrops: list[dict[str, Any]]
    regions: RegionView


class Session:
    """One study or run, from the start of the command to its end."""

    def __init__(self, source: str | Path) -> None:
        self._subject = subject = open_subject(source)
        self._bench = Bench(subject)
        self._pins = Pins(subject.folder)
        self._known = measures(subject.run)
        self._known |= {name: self._known[other] for name, other in renamed(subject.run).items()}
        self._criteria = limits_of(subject.aims.objectives, self._known, list(subject.labels), subject.sets)
        self._judged = [trial for each in self._criteria for trial in each.trials]
        own = [each.name for each in subject.run.indicators]
        usual = [self._known[name].name for name in _COMPARED]
        usual += [regional(region, "p_below_bref") for region in subject.run.shown_regions]
        shown = dict.fromkeys((*usual, *(each.measure.name for each in self._criteria), *own))
        self._compared = [self._known[name] for name in shown]
        self._first_view = View(trial=subject.aims.shortlist.trial or next(iter(subject.trials)))
        self._latest_others: _Others | None = None
        self.pack_files: dict[tuple[str, str], Path] = {}

        futures = self._futures(self._first_view)
        biomass = float(np.median(futures.quantity("Bcurr")))
        cpue = futures.model.latest_cpue or float(np.median(futures.quantity("CPUEcurrent")))
        self._scales = Scales(futures.set_taccs[-1] or biomass / 5, biomass, cpue)
        self._baseline = self._find_baseline(futures.set_taccs[-1])
        with compile_notice():  # so that the first drag is as quick as the rest
            first = self.start(Start())
            self.evaluate(Evaluation(page="", rule=first["rule"], trial=self._first_view.trial))

    def _futures(self, view: View) -> Runs:
        """Those of the trial in view, or of a set's weightiest."""
        shares = self._subject.members(view.trial)
        name = max(shares, key=shares.__getitem__)
        return self._bench.simulation(name, self._bench.trials(view)[name]).futures

    def _find_baseline(self, current: float) -> Pin:
        """The study's own, or else the status quo: the current TACC, held."""
        subject, given = self._subject, self._subject.aims.shortlist.baseline
        if given is not None and not subject.own(number := rule_number(given, subject.rule_names, subject.rule_count)):
            row = subject.row(number)
            name = " ".join(row["name"].iloc[0].split())[:150] if "name" in row else ""
            return Pin(name=name or f"Rule {number}", rule=request_of(row))
        return Pin(name=f"Hold at {tonnes(current)}", rule=RuleRequest(type="constant", values={"tacc": current}))

    def announce(self) -> None:
        """Say in the terminal what the user needs to know."""
        log = logging.getLogger("cra_mpe")
        log.info("Pins, saved studies and packs go in %s. Press Ctrl-C to stop.", self._subject.folder)

    def overview(self) -> dict[str, Any]:
        """What does not change while the page is open."""
        subject, controls = self._subject, trial_controls()
        trials = []
        for name, label in subject.labels.items():
            trial = subject.trials.get(name)
            settings = {each["name"]: getattr(trial, each["name"]) for each in controls} if trial else None
            if settings and not subject.models[name].settings.movement:
                del settings["movement_scale"]
            trials.append({"name": name, "label": label, "settings": settings})
        names = {numbers[0]: name for name, numbers in subject.rule_names.items() if len(numbers) == 1}
        offered = sorted({*range(1, min(subject.rule_count, _MOST_OFFERED) + 1), *list(names)[:_MOST_OFFERED]})
        draws = sorted({subject.draws(name) for name in subject.trials})
        models = list(subject.models.values())
        stock = listed(list(dict.fromkeys(model.settings.name for model in models)))
        several_areas = any(len(model.settings.areas) > 1 for model in models)
        return {
            "key": hashlib.sha256(repr((subject.name, subject.trials, subject.sets)).encode()).hexdigest(),
            "name": subject.name,
            "stock": stock + f" (quota area {subject.run.quota_area})" * several_areas,
            "futures": f"each change runs {' or '.join(f'{each:,}' for each in draws)} futures in each trial",
            "notices": list(dict.fromkeys([*subject.notices, *stock_notices(models, draws[0])])),
            "rules": [(number, names.get(number, "")) for number in offered],
            "types": list(TYPES),
            "trials": trials,
            "trial": list(subject.labels).index(self._first_view.trial),
            "trialControls": controls,
            "measures": [{"name": m.name, "heading": m.heading, "definition": m.definition} for m in self._compared],
        }

    def start(self, request: Start) -> dict[str, Any]:
        """A rule to work on, with its sliders."""
        subject = self._subject
        if request.type is not None:
            if request.type not in TYPES:
                raise InputError(f"there is no type '{request.type}'; {suggestion(request.type, TYPES)}")
            return self._starting(RuleRequest(type=request.type, values=starting_values(request.type, self._scales)))
        if request.rule is None and subject.own(1):
            return self._starting(self._baseline.rule)
        with at(subject.name):
            number = rule_number(request.rule or 1, subject.rule_names, subject.rule_count)
        if subject.own(number):
            raise InputError(f"rule {number} is a function of the study's own, and the page takes only built-in types")
        return self._starting(request_of(subject.row(number)))

    def _starting(self, rule: RuleRequest) -> dict[str, Any]:
        whole = request_of(checked(rule))
        kind = TYPES[whole.type]
        controls = rule_controls(whole.type, whole.values, self._scales)
        return {"rule": whole.model_dump(), "controls": controls, "slider": kind.level or kind.names[0]}

    def _others(self, view: View) -> _Others:
        """What stays the same while a rule is dragged. It is made again when the pins or the trial change."""
        pins = [self._baseline, *self._pins.read()]
        key = (pins, view.trial, view.settings)
        if self._latest_others is None or self._latest_others.key != key:
            scores = self._bench.score(table_of([pin.rule for pin in pins]), len(pins), view, self._judged)
            scored = [Scored(scores, place) for place in range(len(pins))]
            starts = [self._starting(pin.rule) for pin in pins]
            columns = [
                self._column(pin.name, RuleRequest(**start["rule"]), rule, scored[0], view) | {"start": start}
                for pin, start, rule in zip(pins, starts, scored, strict=True)
            ]
            futures = self._futures(view)
            regions = RegionView(self._subject, view.trial, futures)
            self._latest_others = _Others(key, scored[0], columns, display.backdrops(futures), regions)
        return self._latest_others

    def _column(self, name: str, given: RuleRequest, rule: Scored, baseline: Scored, view: View) -> dict[str, Any]:
        futures = self._futures(view)
        words = describe_rule(
            given.block(), limit_first_decision=futures.run.limit_first_decision, current=futures.set_taccs[-1]
        )
        aims = display.objectives(self._criteria, rule, self._subject.labels)
        return display.column(self._compared, rule, baseline, view.trial, aims) | {"name": name, "words": words}

    def evaluate(self, request: Evaluation) -> dict[str, Any]:
        """Run the rule, and in the idle lanes its neighbours along the slider in hand."""
        row = checked(request.rule)
        whole = request_of(row)
        controls = {each["name"]: each for each in rule_controls(whole.type, whole.values, self._scales)}
        if request.slider is not None and request.slider not in controls:
            raise InputError(f"the rule has no slider '{request.slider}'; {suggestion(request.slider, controls)}")
        control = controls.get(request.slider or "")
        rules = along_slider(row, whole, control) if control else row
        rule = Scored(self._bench.score(rules, 1, request, self._judged), 0)

        trial = request.trial
        others = self._others(request)
        futures = self._futures(request)
        aims = display.objectives(self._criteria, rule, self._subject.labels)
        first = len(futures.set_taccs)
        names = [each["name"] for each in others.columns]
        taken = {name.casefold() for name in names}
        along = rules[control["name"]].tolist() if control else []
        worst_year = self._known[_WORST_YEAR].name
        return {
            "own": self._column("This rule", whole, rule, others.baseline, request),
            "others": others.columns,
            "results": display.all_results(rule),
            "shape": shape(row, whole, self._scales, futures.set_taccs[-1], futures.model.latest_cpue),
            "tiles": display.tiles(self._known, rule, others.baseline, trial, first, int(futures.years[first]), aims),
            "years": futures.years.tolist(),
            "fans": [fan | {"bands": plain(rule.bands(fan["name"]))} for fan in others.backdrops],
            "risk": plain(rule.risk()),
            "riskLimits": [(limit, "Objective") for limit in display.limits_on(self._criteria, worst_year, trial)],
            "regions": others.regions.shown(self._known, rule, others.baseline),
            "response": control and display.response(self._known, self._criteria, rule.scores, trial, control, along),
            "objectives": aims,
            "trialWords": self._trial_words(request),
            "caption": f"In {self._subject.labels[trial]}. Small figures are changes from the baseline, {names[0]}.",
            "suggestedName": next(f"Option {k}" for k in count(1) if f"option {k}" not in taken),
        }

    def _trial_words(self, view: View) -> str:
        subject = self._subject
        if shares := subject.sets.get(view.trial):
            parts = [f"{subject.labels[name]} ({percent(round(share, 3))})" for name, share in shares.items()]
            return f"Pools {listed(parts)}."
        said = describe_trial(self._bench.trials(view)[view.trial], subject.models[view.trial].settings)
        moved = f"With {counted(len(view.settings), 'setting')} moved. " * bool(view.settings)
        return moved + (" ".join(said) or no_changes(subject.models[view.trial]))

    def pin(self, request: Pin) -> dict[str, Any]:
        """Keep a rule for comparison."""
        if request.name.casefold() == self._baseline.name.casefold():
            raise InputError(f"the baseline is already called '{request.name}'; choose another name")
        self._pins.add(Pin(name=request.name, rule=request_of(checked(request.rule))))
        return {}

    def unpin(self, request: Unpin) -> dict[str, Any]:
        """Let one go."""
        self._pins.remove(request.name)
        return {}

    def _save(self, view: View) -> Path:
        if not (pins := self._pins.read()):
            raise InputError("no rule is pinned yet")
        moved = {view.trial: self._bench.trials(view)[view.trial]} if view.settings else {}
        return save_study(self._subject, [self._baseline, *pins], moved)

    def save(self, view: View) -> dict[str, Any]:
        """Write the baseline and the pins as a study."""
        return {"study": str(self._save(view).resolve())}

    def make_pack(self, view: View) -> dict[str, Any]:
        """Save that study, run it and report on it."""
        from cra_mpe.reports import report
        from cra_mpe.sweep.run import run

        study = self._save(view)
        run(study, out=study.parent / "run")
        report(study.parent / "run")
        name, folder = study.parent.name, study.parent / "run" / "report"
        self.pack_files |= {(name, path.relative_to(folder).as_posix()): path for path in folder.rglob("*")}
        return {"folder": str(folder.resolve()), "link": f"/packs/{name}/report.html"}
