"""Figures of the shortlist's futures, which lead in from the stock's past."""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np

from cra_mpe.files.chart import COLOURS, Chart, Panel, Scale, Style, span
from cra_mpe.reports.pack import FAN_QUANTILES, FAN_SERIES, Fans, Pack
from cra_mpe.reports.region_words import heading
from cra_mpe.reports.rule_figures import CURRENT_TACC, pages, rule_line, rule_name
from cra_mpe.reports.tables import trial_stems

_TRIALS = 3  # the shortlist's own, and the harshest others; the page has them all
_FANNED = ("tacc", "cpue", "b_bref")
_FAN_ROWS = 7
_REGIONS_ACROSS = 3
_LABELS = FAN_SERIES | {"cpue": "CPUE (kg/potlift)", "risk": "Futures below Bref (%)"}
_PAST = Style("line", "#595959", 1.5)
_PAST_BAND = Style("area", "#595959", alpha=0.2)
_PAST_KEY = "Past (median, 90%)"
_OUTER = Style("area", COLOURS[0], alpha=0.18)
_INNER = Style("area", COLOURS[0], alpha=0.35)
_MEDIAN = Style("line", COLOURS[0], 1.8)
_SINGLE = Style("line", "#404040", 0.5)
_FAN_KEYS = (("Median", _MEDIAN), ("50% of futures", _INNER), ("90% of futures", _OUTER))
_PLATEAU = Style("line", COLOURS[4], 1.1, "--")
_LEVELS = {
    "Bref": Style("line", "#00664a", 1, "--"),
    "Bmsy": Style("line", "#8a6d00", 1, "-."),
    "Bmin": Style("line", "#a33100", 1.2, ":"),
}
_TERMS = (
    "Bref is the reference level of vulnerable biomass, and Bmin the lowest that it is estimated to have been. "
    "Any past is the assessment's, over the median Bref."
)
_REGION_TERMS = (
    "Each region has its own Bref, the reference level of vulnerable biomass, and its own Bmin, the lowest that it is "
    "estimated to have been. Any past is the assessment's, over the median Bref."
)
_CPUE = "CPUE is catch per potlift: in the past as the assessment fits it, and in future as it would be observed."


def future_charts(pack: Pack) -> Iterator[Chart]:
    """The overview; then, in a few trials, the rules together and a fan for each; then the same by region."""
    trials = [trial for trial in dict.fromkeys([pack.trial, *pack.harshest()]) if trial in pack.fans][:_TRIALS]
    if not trials:
        return
    yield _overview(pack)
    stems = trial_stems(pack.run.trials)
    scales = _scales([pack.fans[trial] for trial in trials], slice(0, len(FAN_QUANTILES)))
    for trial in trials:
        yield _comparison(pack, trial, f"comparison_{stems[trial]}")
        for stem, numbers in pages(f"fans_{stems[trial]}", list(pack.fans[trial].paths), _FAN_ROWS):
            yield _fans(pack, trial, stem, numbers, scales)
    if regions := pack.run.settings.shown_regions:
        for trial in trials:
            yield _regions(pack, trial, "regions" if trial == pack.trial else f"regions_{stems[trial]}")
        across = [group for _, group in pages("", regions, _REGIONS_ACROSS)]
        down = [group for _, group in pages("", list(pack.fans[pack.trial].paths), _FAN_ROWS)]
        for stem, ((some, numbers),) in pages("region_fans", list(product(across, down)), 1):
            yield _region_fans(pack, stem, some, numbers)


def _scales(trials: Sequence[Fans], lines: slice) -> dict[str, Scale]:
    """By series, a scale from 0 that takes in these `lines` of the paths, and the past, in all the trials."""
    scales = {}
    for name in next(iter(trials[0].paths.values())):
        values = [paths[name][lines] for fans in trials for paths in fans.paths.values()]
        values += [fans.past[name].to_numpy() for fans in trials if name in fans.past]
        highest = span([*values, 0, 1.1 * (name == "b_bref")], 0.12)[1]
        scales[name] = Scale(_LABELS[name], 0, highest)
    risks = [100 * risk for fans in trials for risk in fans.below_bref.values()]
    return scales | {"risk": Scale(_LABELS["risk"], 0, max(span([*risks, 0])[1], 5))}


def _years(fans: Fans, name: str) -> Scale:
    first = np.min([fans.years[0], *(fans.past[name].index if name in fans.past else ())])
    return Scale("", first, max(fans.years[-1], first + 1), years=True)


def _background(panel: Panel, pack: Pack, trial: str, name: str, levels: Sequence[str], region: str = "") -> None:
    """The past, and the lines that a series is judged against."""
    fans = pack.fans[trial].of(region)
    if name in fans.past and len(fans.past[name]):
        years = fans.past[name].index.to_numpy()
        lines = fans.past[name].to_numpy().T
        panel.band(years, lines[0], lines[4], _PAST_BAND)
        panel.plot(years, lines[2], _PAST)
        first = next(iter(fans.paths.values()))[name][2, 0]  # no rule has acted yet
        panel.plot([years[-1], fans.years[0]], [lines[2, -1], first], _PAST._replace(size=1))
    if name == "tacc":
        panel.level(pack.set_taccs(trial)[-1], CURRENT_TACC)
    if name == "b_bref":
        for level in levels:
            panel.level(fans.lines.get(level, 1), _LEVELS[level])


def _background_keys(fans: Fans, levels: Sequence[str]) -> list[tuple[str, Style]]:
    past = [(_PAST_KEY, _PAST)] * bool(fans.past)
    tacc = [("Current TACC", CURRENT_TACC)] * any("tacc" in paths for paths in fans.paths.values())
    return [*past, *((level, _LEVELS[level]) for level in levels), *tacc]


def _together(
    chart: Chart,
    pack: Pack,
    trial: str,
    names: Sequence[str],
    scales: dict[str, Scale],
    height: float,
    region: str = "",
) -> list[Panel]:
    """A row of panels, each with a line a rule."""
    fans = pack.fans[trial].of(region)
    panels = chart.row([(_years(fans, name), scales[name]) for name in names], height)
    for panel, name in zip(panels, names, strict=True):
        _background(panel, pack, trial, name, ("Bref", "Bmin"), region)
        for number in sorted(fans.paths, key=lambda number: number != pack.baseline):
            line = 100 * fans.below_bref[number] if name == "risk" else fans.paths[number][name][2]
            panel.plot(fans.years, line, rule_line(pack, number))
    return panels


def _with_rule_keys(chart: Chart, pack: Pack, trial: str, low: str, region: str = "") -> None:
    fans = pack.fans[trial].of(region)
    chart.legend((rule_name(pack, number), rule_line(pack, number)) for number in fans.paths)
    chart.legend([(low, Style("line", "#595959", 0.6)), *_background_keys(fans, ("Bref", "Bmin"))])


def _low_lines(panel: Panel, pack: Pack, fans: Fans, name: str) -> None:
    for number, paths in fans.paths.items():
        panel.plot(fans.years, paths[name][0], rule_line(pack, number)._replace(size=0.6))


def _overview(pack: Pack) -> Chart:
    trial = pack.trial
    fans = pack.fans[trial]
    chart = Chart("overview", f"{pack.stock_label(trial)}: where the stock stands, and where each rule leads")
    chart.caption = (
        f"{chart.title}, in {pack.phrase(trial)}. Above, biomass as a multiple of Bref: thick lines are medians, and "
        "1 future in 20 is below the thin line of the same colour. Below, the median TACC and the share of futures "
        f"below Bref in each year. {_TERMS}"
    )
    scales = _scales([fans], slice(0, 3))
    _with_rule_keys(chart, pack, trial, "1 future in 20 is lower")
    (biomass,) = _together(chart, pack, trial, ["b_bref"], scales, 150)
    _low_lines(biomass, pack, fans, "b_bref")
    _together(chart, pack, trial, ["tacc", "risk"], scales | {"tacc": _medians_of_tacc(pack, fans)}, 110)
    return chart


def _medians_of_tacc(pack: Pack, fans: Fans) -> Scale:
    medians = [paths["tacc"][2] for paths in fans.paths.values()]
    low, high = span([*medians, pack.current_tacc], 0.15, least=0.3 * pack.current_tacc)
    return Scale("Median TACC (t)", max(low, 0), high)


def _comparison(pack: Pack, trial: str, stem: str) -> Chart:
    scales = _scales([pack.fans[trial]], slice(0, 3))
    chart = Chart(stem, f"{pack.stock_label(trial)}: the rules compared in {pack.phrase(trial)}")
    chart.caption = (
        f"{chart.title}. Thick lines are medians, and in each year 1 future in 20 is below the thin line of the same "
        f"colour. The last panel is the share of futures below Bref in each year. {_TERMS} {_CPUE}"
    )
    _with_rule_keys(chart, pack, trial, "1 future in 20 is lower")
    for names in (("tacc", "recreational"), ("cpue", "b_bref")):
        for panel, name in zip(_together(chart, pack, trial, names, scales, 140), names, strict=True):
            _low_lines(panel, pack, pack.fans[trial], name)
    _together(chart, pack, trial, ["risk"], scales, 120)
    return chart


def _fans(pack: Pack, trial: str, stem: str, numbers: Sequence[int], scales: dict[str, Scale]) -> Chart:
    fans = pack.fans[trial]
    chart = Chart(stem, f"{pack.stock_label(trial)}: each rule's futures in {pack.phrase(trial)}", 11, size=11)
    chart.caption = (
        f"{chart.title}. The bands hold 50% and 90% of futures in each year, about the median, and thin lines are "
        f"single futures. {_TERMS} Bmsy is the biomass that gives the maximum sustainable yield. {_CPUE}"
    )
    plateaus = {number: _plateau(pack, number) for number in numbers}
    keys = [*_FAN_KEYS, ("Single futures", _SINGLE), *_background_keys(fans, list(_LEVELS))]
    chart.legend(keys + [("Plateau's edges", _PLATEAU)] * any(plateaus.values()))
    for number in numbers:
        chart.paragraph(rule_name(pack, number), 12, bold=True)
        panels = chart.row([(_years(fans, name), scales[name]) for name in _FANNED], 130 if len(numbers) > 3 else 180)
        for panel, name in zip(panels, _FANNED, strict=True):
            lines = fans.paths[number][name]
            panel.band(fans.years, lines[0], lines[4], _OUTER)
            panel.band(fans.years, lines[1], lines[3], _INNER)
            _background(panel, pack, trial, name, list(_LEVELS))
            for edge in plateaus[number] if name == "cpue" else ():
                panel.level(edge, _PLATEAU)
            for single in lines[len(FAN_QUANTILES) :]:
                panel.plot(fans.years, single, _SINGLE)
            panel.plot(fans.years, lines[2], _MEDIAN)
        chart.height -= 6
    chart.height += 6
    return chart


def _regions(pack: Pack, trial: str, stem: str) -> Chart:
    by_region = pack.fans[trial].regions
    chart = Chart(stem, f"{pack.stock_label(trial, total=False)}: the rules in each region, in {pack.phrase(trial)}")
    chart.caption = (
        f"{chart.title}. On the left, thick lines are median biomass, and in each year 1 future in 20 is below the "
        f"thin line of the same colour. On the right, the share of futures below Bref in each year. {_REGION_TERMS}"
    )
    scales = _scales(list(by_region.values()), slice(0, 3))
    _with_rule_keys(chart, pack, trial, "1 future in 20 is lower", next(iter(by_region)))
    for region, fans in by_region.items():
        chart.paragraph(heading(pack.run.model(trial), region), 10, bold=True)
        biomass, _ = _together(
            chart, pack, trial, ["b_bref", "risk"], scales, 130 if len(by_region) < 4 else 75, region
        )
        _low_lines(biomass, pack, fans, "b_bref")
        chart.height -= 6
    chart.height += 6
    return chart


def _region_fans(pack: Pack, stem: str, regions: Sequence[str], numbers: Sequence[int]) -> Chart:
    trial = pack.trial
    by_region = pack.fans[trial].regions
    title = f"{pack.stock_label(trial, total=False)}: each rule's futures by region, in {pack.phrase(trial)}"
    chart = Chart(stem, title, 11, size=11)
    chart.caption = f"{title}. The bands hold 50% and 90% of futures in each year, about the median. {_REGION_TERMS}"
    chart.legend([*_FAN_KEYS, *_background_keys(by_region[regions[0]], ("Bref", "Bmin"))])
    scale = _scales(list(by_region.values()), slice(0, len(FAN_QUANTILES)))["b_bref"]
    axes = [(_years(by_region[region], "b_bref"), scale) for region in regions]
    headings = [heading(pack.run.model(trial), region) for region in regions]
    for number in numbers:
        chart.paragraph(rule_name(pack, number), 12, bold=True)
        for panel, region in zip(chart.row(axes, 115 if len(numbers) > 3 else 170, headings), regions, strict=True):
            fans = by_region[region]
            lines = fans.paths[number]["b_bref"]
            panel.band(fans.years, lines[0], lines[4], _OUTER)
            panel.band(fans.years, lines[1], lines[3], _INNER)
            _background(panel, pack, trial, "b_bref", ("Bref", "Bmin"), region)
            panel.plot(fans.years, lines[2], _MEDIAN)
        chart.height -= 6
    chart.height += 6
    return chart


def _plateau(pack: Pack, number: int) -> list[float]:
    rule = pack.rule(number)
    edges = (rule.get(edge, np.nan) for edge in ("plateau_left", "plateau_right"))
    return [edge for edge in edges if np.isfinite(edge)]
