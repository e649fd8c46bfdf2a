"""What the pack and the live page both say of regions: how they were simulated, and where one is worse off."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from cra_mpe.stock_status.bref import describe_bref, given_bref
from cra_mpe.study.measures import Measure
from harvest_rules.words import listed
from operating_model.model import OperatingModel
from operating_model.regions import words
from operating_model.regions.parts import correlation_name
from operating_model.regions.settings import regional
from operating_model.run_settings import RunSettings
from operating_model.weighted import run_weights, weighted_quantiles

# What makes a region materially worse than the total
_LOWER_BIOMASS = 0.15  # biomass / Bref, as a share of the total's
_LOWER_ACROSS_BREF = 0.05  # the same, where the region is under Bref and the total is not
_MORE_YEARS = {"p_below_soft_limit": 0.05, "p_below_bref": 0.1, "p_below_bmin": 0.05}  # the first met is reported
_BELOW = {
    "p_below_soft_limit": "spawning biomass is below the soft limit",
    "p_below_bmin": "biomass is below Bmin",
    "p_below_bref": "biomass is below Bref",
}


class Gap(NamedTuple):
    """How far a region falls behind the total on one indicator. A `size` of 1 is just material."""

    size: float
    region: str
    words: str


def simulated(model: OperatingModel, run: RunSettings) -> list[tuple[str, str]]:
    """How a stock's regions were simulated, as headings with their text."""
    settings = model.settings
    if not model.regions:
        return []
    others = [area for area in settings.areas if area != model.area and len(settings.areas) > 1]
    other_rules = zip(others, words.describe_other_areas(model, run), strict=True)
    return [
        ("Regions", f"{words.describe_regions(settings)} {words.describe_total(model)}"),
        ("The TACC and CPUE", words.describe_shares(settings, model.area)),
        *((f"The rule in {area}", f"{rule} {words.describe_shares(settings, area)}") for area, rule in other_rules),
        ("Movement", " ".join(words.describe_movement(model))),
        ("Good and bad years", _correlation(model)),
        ("Reference points", _reference_points(model, run)),
    ]


def no_changes(model: OperatingModel) -> str:
    """What a trial with no settings assumes. The future's movement is no finding of the assessment."""
    moving = ", with the movement chosen for the future" * bool(model.settings.movement)
    return f"The stock and the fishery carry on as the assessment found them{moving}."


def _correlation(model: OperatingModel) -> str:
    whole = model.of_area(None).quantities

    def medians(*processes: str) -> str:
        pairs = combinations(model.regions, 2)
        found = [whole[correlation_name(process, *pair)].median() for pair in pairs for process in processes]
        return " to ".join(dict.fromkeys(f"{pick(found):z.2f}" for pick in (min, max)))

    return (
        "Unless a trial says otherwise, the regions' future recruitment and CPUE errors are correlated as they were "
        f"in each posterior draw, or not at all where too few years show it. Median correlations are "
        f"{medians('recruitment')} for recruitment and {medians('cpue_aw', 'cpue_ss')} for CPUE errors."
    )


def _reference_points(model: OperatingModel, run: RunSettings) -> str:
    said = f"Each region is judged against its own Bref, Bmin and soft limit. {regions_bref(model)}"
    if given_bref(model.settings, run.bref) and not _bref_is_summed(model, run):
        said += " The total's Bref was given, and is not the sum of these."
    return said


def _bref_is_summed(model: OperatingModel, run: RunSettings) -> bool:
    return run.bref is None and all(model.regions[name].settings.status.bref for name in words.members(model))


def regions_bref(model: OperatingModel) -> str:
    """What each region's Bref is."""
    meanings = words.by_meaning({name: describe_bref(own.settings) for name, own in model.regions.items()})
    if len(meanings) == 1:
        return f"In each region, Bref is {next(iter(meanings))}."
    return " ".join(f"In {words.listed_regions(names)}, Bref is {meaning}." for meaning, names in meanings.items())


def heading(model: OperatingModel, region: str) -> str:
    """A region, or with none the total, at the head of a column or a chart."""
    several = len(model.settings.areas) > 1
    if not region:
        return f"{model.area} total" if several else "Total"
    name = f"Region {region}" if words.in_sentence(region) != region else region
    area = model.settings.area_of(region)
    return f"{name} ({area}{', not tested' * (area != model.area)})" if several else name


def places(model: OperatingModel, run: RunSettings) -> list[str]:
    """The regions shown, after "" for the total unless that would only repeat one of them."""
    if not run.shown_regions:
        return []
    members = words.members(model)
    repeats = len(members) == 1 and members[0] in run.shown_regions and not given_bref(model.settings, run.bref)
    return [""] * (not repeats) + list(run.shown_regions)


def ratio_now(
    models: Sequence[OperatingModel], shares: Sequence[float], run: RunSettings, region: str, over: str = "Bref"
) -> float:
    """The median of biomass `over` Bref or Bmin before any rule acts, pooled over some trials' stocks."""
    draws = [(model.regions[region] if region else model).quantities for model in models]
    given = run.bref if over == "Bref" and not region else None
    ratios = np.concatenate([each["Bcurr"] / (given or each[over]) for each in draws])
    return float(weighted_quantiles(ratios, [0.5], run_weights(list(shares), list(map(len, draws))))[0])


def regions_now(models: Sequence[OperatingModel], shares: Sequence[float], run: RunSettings) -> dict[str, float]:
    """`ratio_now` of each region that all the stocks have."""
    common = [name for name in models[0].regions if all(name in model.regions for model in models)]
    return {name: ratio_now(models, shares, run, name) for name in common}


def _biomass_gap(own: float, total: float) -> float:
    least = _LOWER_ACROSS_BREF if own < 1 <= total else _LOWER_BIOMASS
    return (1 - own / total) / least if total > 0 else 0


def worse_now(model: OperatingModel, total: float, by_region: Mapping[str, float]) -> str:
    """A sentence on the regions whose biomass / Bref is materially under the total's; empty if there are none."""
    low = [
        f"{located(model, name)} ({own:.2f} times its own Bref)"
        for name, own in sorted(by_region.items(), key=lambda item: item[1])
        if _biomass_gap(own, total) >= 1
    ]
    if not low:
        return ""
    are = "is" if len(low) == 1 else "are"
    return f"Already, {listed(low)} {are} worse off than {total_name(model)} ({total:.2f})."


def total_name(model: OperatingModel) -> str:
    """The total inside a sentence."""
    return f"{model.area} as a whole" if len(model.settings.areas) > 1 else "the total"


def located(model: OperatingModel, region: str) -> str:
    """A region inside a sentence, with its area if that is not the tested one."""
    outside = region not in words.members(model)
    return words.in_sentence(region) + (f" of {model.settings.area_of(region)}" if outside else "")


def gaps(
    model: OperatingModel, known: Mapping[str, Measure], regions: Iterable[str], value: Callable[[str], float]
) -> list[Gap]:
    """A gap for each region that is materially worse than the total. `value` gives one rule's results."""
    found = []
    against = f"for {total_name(model)}"
    for region in regions:
        risks = []
        for name, least in _MORE_YEARS.items():
            own = value(regional(region, name))
            show = known[name].show
            text = f"{_BELOW[name]} in {show(own)} of years, against {show(value(name))} {against}"
            risks.append(Gap((own - value(name)) / least, region, text))
        own = value(regional(region, "b_bref_mean"))
        total = value("b_bref_mean")
        text = f"biomass averages {own:.2f} times Bref, against {total:.2f} {against}"
        safer = value(regional(region, "p_below_bref")) < value("p_below_bref")  # then less biomass is no alarm
        every = [*risks, Gap(0 if safer else _biomass_gap(own, total), region, text)]
        found += [gap for gap in every if gap.size >= 1 - 1e-6][:1]
    return found
