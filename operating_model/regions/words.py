"""A stock's regions, quota areas and movement, in plain words. A stock without regions gets few."""

from collections.abc import Mapping

import numpy as np

from harvest_rules.description import describe_rule
from harvest_rules.rules import indices_read
from harvest_rules.words import listed, tonnes
from operating_model.model import OperatingModel
from operating_model.record import CLASSES
from operating_model.regions.movement import Link, links
from operating_model.run_settings import RunSettings
from operating_model.settings import StockSettings
from operating_model.trials import describe_autocorrelation

NEVER_CHECKED = "Regions and movement have never been checked against MSLM, the official assessment model."

_CLASS_NAMES = {"male": "males", "immature": "immature females", "mature": "mature females"}


def in_sentence(region: str) -> str:
    """A region's name, which must not be read as a number."""
    return f"region {region}" if region[:1].isdigit() else region


def listed_regions(regions: list[str] | tuple[str, ...]) -> str:
    """`north and south`, `regions 1 and 2`."""
    if len(regions) > 1 and all(name[:1].isdigit() for name in regions):
        return f"regions {listed(regions)}"
    return listed([in_sentence(name) for name in regions])


def members(model: OperatingModel) -> list[str]:
    """The regions that a model's totals are of."""
    return model.settings.areas.get(model.area) or list(model.settings.regions)


def member_shares(model: OperatingModel) -> dict[str, float]:
    """Those regions' shares of their TACC."""
    return {name: model.settings.share_of(name) for name in members(model)}


def describe_regions(settings: StockSettings) -> str:
    """The regions, and the quota areas that they make up."""
    if not settings.regions:
        return ""
    opening = f"The stock has {len(settings.regions)} regions"
    if len(settings.areas) == 1:
        return f"{opening}, {listed(list(settings.regions))}, which share one TACC."
    areas = [f"{area} ({listed_regions(regions)})" for area, regions in settings.areas.items()]
    return f"{opening}, in {len(areas)} quota areas with a TACC each: {listed(areas)}."


def describe_total(model: OperatingModel) -> str:
    """What the figures that name no region are for, in a study."""
    if not model.regions:
        return ""
    regions = members(model)
    if len(regions) == len(model.regions):
        return f"Figures that name no region are for the total: {listed_regions(regions)} together."
    return (
        f"The rules were tested in the quota area {model.area}. The TACC, the stock, the total and all figures "
        f"that name no region are those of that area alone ({listed_regions(regions)})."
    )


def describe_shares(settings: StockSettings, area: str) -> str:
    """How an area's TACC is split, and the CPUE that its rule sees."""
    regions = settings.areas.get(area) or list(settings.regions)
    whose = f" of {area}" * (len(settings.areas) > 1)
    if not regions:
        return ""
    if len(regions) == 1:
        return f"The TACC{whose} is all sought in {in_sentence(regions[0])}, and that is the CPUE that its rule sees."
    shares = [f"{_percent(settings.share_of(name))} in {in_sentence(name)}" for name in regions]
    return (
        f"The TACC{whose} is sought in fixed shares: {listed(shares)}. What one region cannot give is not sought in "
        "another. A rule sees one CPUE, the regions' own weighted by those shares, or an estimate of their total "
        "biomass. It cannot act on one region alone."
    )


def describe_movement(model: OperatingModel) -> list[str]:
    """A sentence or two for each movement: who moves, how many, and what was taken for the future."""
    if not model.regions:
        return []
    draws = {str(name): values.to_numpy(float) for name, values in model.parameters.items()}
    said = [f"{_past(link, draws, model.settings)} {_future(link, draws)}" for link in links(model.settings)]
    return said or ["No lobsters move between regions."]


def describe_other_areas(model: OperatingModel, run: RunSettings) -> list[str]:
    """The rule that each area not being tested follows."""
    settings = model.settings
    said = []
    for area in settings.areas if len(settings.areas) > 1 else ():
        if area == model.area:
            continue
        rule = run.other_areas[area]
        taccs = settings.tacc_of(area) or (0.0,)
        earlier = len(taccs) - 1  # simulated before the first decision
        if "biomass" not in indices_read(rule):
            earlier += len(model.of_area(area).offset_cpue)
        words = describe_rule(
            rule, limit_first_decision=run.limit_first_decision, current=taccs[-1], real_years=earlier
        )
        said.append(
            f"The quota area {area} starts at {listed([tonnes(each) for each in taccs])}. Then, whichever rule is "
            f"tested, it follows one rule of its own, which {words[0].lower()}{words[1:]}"
        )
    return said


def by_meaning(meanings: Mapping[str, str]) -> dict[str, list[str]]:
    """The regions that each text is true of."""
    regions: dict[str, list[str]] = {}
    for region, meaning in meanings.items():
        regions.setdefault(meaning, []).append(region)
    return regions


def describe_autocorrelations(model: OperatingModel) -> str:
    """Of recruitment: one sentence, or one for each set of regions that differ in it."""
    stocks = {name: own.settings for name, own in model.by_region.items()}
    said = by_meaning(
        {name: describe_autocorrelation(own.projection.recruitment_rho, own) for name, own in stocks.items()}
    )
    if len(said) == 1:
        return next(iter(said))
    return " ".join(f"In {listed_regions(names)}, {text[0].lower()}{text[1:]}" for text, names in said.items())


def _percent(share: float) -> str:
    return f"{100 * share:.3g}%"


def _who(link: Link, settings: StockSettings) -> str:
    classes = [name for name in CLASSES if name in link.movement.classes]
    if len(classes) == len(CLASSES):
        who = "lobsters"
    else:
        who = "females" if classes == ["immature", "mature"] else listed([_CLASS_NAMES[name] for name in classes])
    # The bins that move, which need not end where the stock's file says
    bins = np.flatnonzero(link.cells.any(0))
    sizes = settings.sizes
    if bins.size in (0, sizes.bins):
        return who
    smallest = sizes.midpoints[bins[0]] - sizes.width / 2
    largest = sizes.midpoints[bins[-1]] + sizes.width / 2
    if bins[-1] == sizes.bins - 1:
        return f"{who} of {smallest:g} mm and over"
    return f"{who} under {largest:g} mm" if bins[0] == 0 else f"{who} of {smallest:g} to {largest:g} mm"


def _past(link: Link, draws: dict[str, np.ndarray], settings: StockSettings) -> str:
    by_year = [np.atleast_1d(link.share(year, draws)) for year in link.years]
    medians = [np.median(shares) for shares in by_year]
    amount = " to ".join(dict.fromkeys(_percent(pick(medians)) for pick in (min, max)))
    uncertain = any(np.ptp(shares) > 0 for shares in by_year)
    if not link.parameters:
        basis = "fixed for each year, not estimated" if link.varies else "fixed, not estimated"
    elif not uncertain:
        basis = "a parameter with one value in all draws"
    elif link.varies:
        basis = "the medians of an estimate for each year"
    else:
        low, high = map(_percent, np.quantile(by_year[0], [0.05, 0.95]))
        basis = f"estimated: the median, with 90% of draws from {low} to {high}"
    first, last = link.years[0], link.years[-1]
    when = f"From {first} to {last}" if first < last else f"In {first}"
    route = f"from {in_sentence(link.movement.source)} to {in_sentence(link.movement.to)}"
    return f"{when}, {amount} of {_who(link, settings)} moved {route} each season ({basis})."


def _future(link: Link, draws: dict[str, np.ndarray]) -> str:
    share = _percent(np.median(link.future_share(draws)))
    if link.movement.future_share is not None:
        taken = f"the share is {share}"
    elif not link.continues:
        taken = "this movement does not resume"
    elif link.varies:
        taken = f"the share stays at the mean of those years, {'about ' * bool(link.parameters)}{share}"
    else:
        taken = "the share stays the same"
    return f"After the data, {taken}; that was chosen, not estimated."
