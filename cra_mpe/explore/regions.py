"""The live page's results by region."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from cra_mpe.explore import display
from cra_mpe.explore.display import Scored, plain
from cra_mpe.explore.subject import Subject
from cra_mpe.reports import region_words
from cra_mpe.study.measures import Measure, change_words
from operating_model.futures import Runs
from operating_model.regions.settings import regional

_COLUMNS = {
    "p_below_bref": "Years below Bref (%)",
    "p_below_bmin": "Years below Bmin (%)",
    "b_bref_mean": "Average biomass / Bref",
    "commercial_mean": "Commercial catch (t)",
    "cpue_mean": "CPUE (kg/potlift)",
}


class RegionView:
    """What the regions of one trial or set show whatever the rule. `futures` are a set's weightiest trial's."""

    def __init__(self, subject: Subject, trial: str, futures: Runs) -> None:
        self._trial = trial
        self._model = futures.model
        self._run = run = subject.run
        members = subject.members(trial)
        models = [subject.models[name] for name in members]
        shares = list(members.values())
        total = region_words.ratio_now(models, shares, run, "")
        by_region = region_words.regions_now(models, shares, run)
        self._now = {"": total} | by_region
        self._worse_now = region_words.worse_now(self._model, total, by_region)
        self._backdrops = {region: display.backdrops(futures, region)[0] for region in run.shown_regions}
        if len({model.digest for model in models}) == 1:
            self._simulated = region_words.simulated(self._model, run)
        else:
            mixed = (
                "Regions",
                "This set pools several stocks. Choose one of its trials to see how that was simulated.",
            )
            self._simulated = [mixed] * any(model.regions for model in models)

    def shown(self, known: Mapping[str, Measure], rule: Scored, baseline: Scored) -> dict[str, Any] | None:
        """The warning, table and charts for one rule; None for a stock without regions."""
        if not self._simulated:
            return None
        model = self._model
        rows = [self._row(known, region, rule, baseline) for region in region_words.places(model, self._run)]
        charts = [
            {
                "heading": region_words.heading(model, region),
                "fan": fan | {"bands": plain(rule.bands(fan["name"]))},
                "riskName": regional(region, "risk"),
                "risk": plain(rule.risk(region)),
            }
            for region, fan in self._backdrops.items()
        ]
        gaps = region_words.gaps(model, known, self._run.shown_regions, partial(rule.value, trial=self._trial))
        worse = [f"Under this rule, in {region_words.located(model, gap.region)}, {gap.words}." for gap in sorted(gaps)]
        return {
            "warning": " ".join([*reversed(worse), self._worse_now]).strip(),
            "columns": ["Biomass / Bref now", *_COLUMNS.values()],
            "rows": rows,
            "charts": charts,
            "simulated": self._simulated,
        }

    def _row(self, known: Mapping[str, Measure], region: str, rule: Scored, baseline: Scored) -> dict[str, Any]:
        cells = [{"value": self._now[region], "text": f"{self._now[region]:.2f}", "change": ""}]
        for name in _COLUMNS:
            measure = known[regional(region, name)]
            value = rule.value(measure.name, self._trial)
            change = change_words(measure, value, baseline.value(measure.name, self._trial)).removesuffix(" kg/potlift")
            cells.append({"value": plain(value), "text": measure.digits(value), "change": change})
        return {"heading": region_words.heading(self._model, region), "cells": cells}
