"""The data sets that a fit uses: each region's own, and the tags that belong to none."""

from collections.abc import Mapping, Sequence

import pandas as pd

from operating_model.regions.settings import regional
from operating_model.series import FisherySeries, rows_of
from operating_model.settings import StockSettings
from stock_assessment.fit import likelihoods
from stock_assessment.fit.names import plain, region_of
from stock_assessment.fit.observations import Observations
from stock_assessment.fit.settings import FitSettings, series_key

LABELS = {
    "cpue": "the CPUE",
    "lengths": "the length sampling",
    "sex_ratios": "the sampling of sex ratios",
    "tags": "the tag data set",
    "catch_rate": "the catch rate",
    "puerulus": "the puerulus index",
}
# All that the likelihood of a tag reads
_OF_GROWTH = ("galpha", "gdiff", "gshape", "gmax", "g50", "g95_add", "growth_", "ln_sigma_tilde")
_GROWTH_KEYS = ("growth", "growth_sizes", "growth_change")


def data_set_label(key: str) -> str:
    """One of an assessment's `data_sets`, as a sentence names it."""
    label = LABELS.get(plain(key), f"the CPUE series {plain(key).removeprefix('cpue_')}")
    return f"{label} of {region_of(key)}" if region_of(key) else label


def data_sets(
    settings: StockSettings,
    steps: Sequence[pd.DataFrame],
    series: FisherySeries,
    observations: Observations,
    options: Mapping[str, FitSettings],
) -> dict[str, likelihoods.Likelihood]:
    """Those in use, under such keys as `cpue` or `north.cpue`. `steps` and `options` are as in `Assessment`."""
    regions = settings.by_region()
    sets: dict[str, likelihoods.Likelihood] = {}
    for (region, own), own_steps in zip(regions.items(), steps, strict=True):
        years_of_q = _years_of_q(settings, region, observations.other_cpue)
        found = _of_region(own, own_steps, series.of(region).cpue, observations.of(region), options[region], years_of_q)
        sets |= {regional(region, key): each for key, each in found.items()}
    if settings.regions and options[""].tags.use and len(tags := rows_of(observations.tags, "")):
        _require_shared_growth(settings)
        sets["tags"] = likelihoods.Tags(tags, options[""].tags, next(iter(regions.values())), steps[0])
    return {key: found for key, found in sets.items() if len(found.rows)}


def _years_of_q(settings: StockSettings, region: str, other_cpue: pd.DataFrame) -> dict[str, int]:
    """The last year of each of a region's other CPUE series, in any of the regions that have the same q for it."""
    years = {}
    for name in rows_of(other_cpue, region).get("series", pd.Series()).unique():
        rows = other_cpue[other_cpue["series"].map(series_key) == series_key(name)]
        if region:
            ln_q = f"ln_q_{series_key(name)}"
            sharing = [each for each, keys in settings.regions.items() if ln_q not in keys.parameters]
            rows = rows[rows["region"].isin(sharing if region in sharing else [region])]
        years[name] = int(rows["year"].max())
    return years


def _of_region(
    settings: StockSettings,
    steps: pd.DataFrame,
    cpue: pd.DataFrame,
    data: Observations,
    options: FitSettings,
    years_of_q: Mapping[str, int],
) -> dict[str, likelihoods.Likelihood]:
    sets: dict[str, likelihoods.Likelihood] = {}
    if (own := options.cpue.of(settings.projection.cpue_series)).use:
        sets["cpue"] = likelihoods.Cpue(cpue, own, steps, settings.years.last)
    for name, year_of_q in years_of_q.items():
        if (own := options.cpue.of(name)).use:
            ending = f"_{series_key(name)}"
            rows = data.other_cpue[data.other_cpue["series"] == name].reset_index(drop=True)
            sets[f"cpue{ending}"] = likelihoods.Cpue(rows, own, steps, year_of_q, ending)
    if options.lengths.use and len(data.lengths) and data.lengths["weight"].any():
        sets["lengths"] = likelihoods.Lengths(data.lengths, options.lengths, settings, steps)
        sets["sex_ratios"] = likelihoods.SexRatios(data.lengths, options.lengths, settings, steps)
    if options.tags.use and len(data.tags):
        sets["tags"] = likelihoods.Tags(data.tags, options.tags, settings, steps)
    if options.catch_rate.use and len(data.catch_rate):
        sets["catch_rate"] = likelihoods.CatchRate(data.catch_rate, options.catch_rate, steps)
    if options.puerulus.use and len(data.puerulus):
        sets["puerulus"] = likelihoods.Puerulus(data.puerulus, options.puerulus, settings)
    return sets


def _require_shared_growth(settings: StockSettings) -> None:
    """A tag with no region is fitted once, so it must be expected to grow the same wherever it was."""
    regions = settings.by_region()
    first = next(iter(regions))
    causes = []
    for name, own in regions.items():
        entries = settings.regions[name].parameters
        causes += [f"{name} has its own {key}" for key in entries if key.startswith(_OF_GROWTH)]
        differing = [key for key in _GROWTH_KEYS if getattr(own.biology, key) != getattr(regions[first].biology, key)]
        causes += [f"{first} and {name} differ in biology.{key}" for key in differing]
        if own.biology.density_dependent_growth:
            causes.append(f"growth in {name} depends on its own density")
    if causes:
        raise ValueError(
            f"tags with no region need the same growth in every region, but {causes[0]}; "
            "give each tag its region, or let the regions share their growth"
        )
