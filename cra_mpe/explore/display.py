"""One evaluation as the page shows it. Figures are rounded and worded here, as they are in the pack."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from cra_mpe.choice.objectives import Criterion
from cra_mpe.explore.bench import MEDIAN, Scores
from cra_mpe.reports.past import past
from cra_mpe.study.measures import Measure, change_words
from harvest_rules.labels import parameter_label, parameter_unit
from harvest_rules.words import counted
from operating_model.futures import Runs
from operating_model.regions.settings import regional

FANS = {"tacc": "TACC (t)", "b_bref": "Biomass / Bref", "cpue": "CPUE (kg/potlift)"}
_ON_TILES = {
    "commercial_mean": "Average commercial catch",
    "recreational_mean": "Average recreational catch",
    "cpue_mean": "Average CPUE (kg/potlift)",
    "p_below_bref_worst_year": "Chance below Bref in the worst year",
}
# With headings short enough for a small chart
_RESPONDING = {
    "commercial_mean": "Average commercial catch (t)",
    "cpue_mean": "Average CPUE (kg/potlift)",
    "p_below_bref_worst_year": "Below Bref, worst year (%)",
    "aav_percent": "Yearly change in TACC (%)",
}


def plain(values: Any) -> Any:
    """Numbers for JSON, which has no NaN."""
    array = np.asarray(values, float)
    return np.where(np.isfinite(array), array, None).tolist()  # type: ignore[call-overload]


class Scored(NamedTuple):
    """One rule among some `Scores`."""

    scores: Scores
    place: int

    def value(self, name: str, trial: str) -> float:
        """One of its results."""
        return float(self.scores.columns[trial][name][self.place])

    def bands(self, series: str) -> np.ndarray:
        """(quantile, year)."""
        return self.scores.bands[series][self.place]

    def risk(self, region: str = "") -> np.ndarray:
        """(year,) percentage of runs below Bref."""
        return 100 * self.scores.below_bref[region][self.place]


def all_results(rule: Scored) -> dict[str, dict[str, float | None]]:
    """Every column of every trial that was run."""
    columns = rule.scores.columns
    return {trial: {name: plain(values[rule.place]) for name, values in columns[trial].items()} for trial in columns}


def limits_on(criteria: Sequence[Criterion], name: str, trial: str) -> list[float]:
    """The objectives' bounds on one measure in one trial, in the units shown."""
    return [each.bound * each.measure.scale for each in criteria if each.measure.name == name and trial in each.trials]


def backdrops(futures: Runs, region: str = "") -> list[dict[str, Any]]:
    """Each fan's heading, reference lines and past. A region has only that of biomass."""
    bref = futures.quantity("Bref", region)
    before = past(futures.model.regions[region] if region else futures.model, float(np.median(bref)))
    levels = {"b_bref": [(1, "Bref"), (float(np.median(futures.quantity("Bmin", region) / bref)), "Bmin")]}
    fans = []
    for name, heading in FANS.items():
        if region and name != "b_bref":
            continue
        fan: dict[str, Any] = {"name": regional(region, name), "up": heading, "levels": levels.get(name, [])}
        if len(before.get(name, ())):
            fan["past"] = {"years": before[name].index.tolist(), "bands": plain(before[name].T)}
        fans.append(fan)
    return fans


def objectives(criteria: Sequence[Criterion], rule: Scored, labels: dict[str, str]) -> list[dict[str, Any]]:
    """Each limit, with the rule's worst result on it."""
    rows = []
    for each in criteria:
        worst, place = each.worst(np.array([[rule.value(each.measure.name, trial)] for trial in each.trials]))
        where = f" ({labels[each.trials[place[0]]]})" * (len(each.trials) > 1)
        name = (each.name or "") + " (example)" * each.example
        rows.append(
            {"name": name, "words": each.words, "met": bool(each.meets(worst)[0]), "text": each.show(worst[0]) + where}
        )
    return rows


def column(
    measures: Sequence[Measure], rule: Scored, baseline: Scored, trial: str, aims: list[dict[str, Any]]
) -> dict[str, Any]:
    """A rule's column in the comparison, and its lines in the charts."""
    cells = []
    for measure in measures:
        value = rule.value(measure.name, trial)
        change = "" if rule is baseline else change_words(measure, value, baseline.value(measure.name, trial))
        cells.append({"value": plain(value), "text": measure.digits(value), "change": change})
    paths = {name: plain(rule.bands(name)[MEDIAN]) for name in rule.scores.bands}
    paths |= {regional(region, "risk"): plain(rule.risk(region)) for region in rule.scores.below_bref}
    missed = sum(not each["met"] for each in aims)
    return {"cells": cells, "paths": paths, "passes": not missed, "missed": missed}


def tiles(
    known: dict[str, Measure],
    rule: Scored,
    baseline: Scored,
    trial: str,
    first: int,
    year: int,
    aims: list[dict[str, Any]],
) -> list[dict[str, Any]]:
    """The headlines. `first` is the place of `year`, the first that the rule governs."""
    low, *_, high = band = rule.bands("tacc")[:, first]
    spread = (
        "in nearly every future" if f"{low:.1f}" == f"{high:.1f}" else f"{low:,.1f} to {high:,.1f} in 90% of futures"
    )
    label = f"Next TACC, {year}\u2011{(year + 1) % 100:02d}"
    found = [{"name": "next_tacc", "label": label, "text": f"{band[MEDIAN]:,.1f} t", "note": spread}]
    for name, label in _ON_TILES.items():
        measure = known[name]
        value = rule.value(measure.name, trial)
        change = change_words(measure, value, baseline.value(measure.name, trial))
        text, change = (each.removesuffix(" kg/potlift") for each in (measure.show(value), change))
        found.append({"name": name, "label": label, "text": text, "note": f"{change} from baseline"})
    if aims:
        missed = [each["name"].removesuffix(" (example)") or each["words"] for each in aims if not each["met"]]
        note = f"Misses {missed[0]}" if len(missed) == 1 else f"Misses {counted(len(missed), 'limit')}"
        text = f"{len(aims) - len(missed)} of {len(aims)}"
        verdict = {"verdict": "missed" if missed else "met", "note": note if missed else "All are met"}
        found.append({"name": "objectives", "label": "Objectives met", "text": text} | verdict)
    return found


def response(
    known: dict[str, Measure],
    criteria: Sequence[Criterion],
    scores: Scores,
    trial: str,
    control: dict[str, Any],
    values: list[float],
) -> dict[str, Any]:
    """Results along a slider. `values` are those of the rules in `scores`: the rule in hand, and then the others."""
    scale = 100 if control["unit"] == "share" else 1
    order = np.argsort(values)
    label, unit = parameter_label(control["name"]), "%" if scale == 100 else parameter_unit(control["name"])
    measures = []
    for name, heading in _RESPONDING.items():
        measure = known[name]
        results = scores.columns[trial][measure.name] * measure.scale
        limits = limits_on(criteria, measure.name, trial)
        measures.append(
            {"heading": heading, "values": plain(results[order]), "own": plain(results[0]), "limits": limits}
        )
    return {
        "title": f"Along the slider in hand: {label}",
        "across": f"{label} ({unit})" if len(label) < 22 else unit,
        "left": min(control["min"], *values) * scale,
        "right": max(control["max"], *values) * scale,
        "values": plain(np.array(values)[order] * scale),
        "own": values[0] * scale,
        "measures": measures,
    }
