"""The indicators, in the order of Table 8 of Webber & Starr (2015). An entry here is all that one needs."""

from dataclasses import replace

from operating_model.indicator import QUANTILES, Governed, Indicator, chance, level
from operating_model.regions.settings import regional
from operating_model.run_settings import Format1RunSettings, RunSettings
from operating_model.status import HARD_LIMIT, SOFT_LIMIT

# Each has its column's name, a label, a definition and a series of `operating_model.yearly`.
_OF_TABLE_8 = (
    level("b_bref_mean", "Average biomass / Bref", "Mean start-of-AW vulnerable biomass, over Bref", "b_bref", "mean"),
    level("b_bref_final", "Final biomass / Bref", "The last year's biomass, over Bref", "b_bref", "last"),
    level("commercial_min", "Lowest commercial catch", "The lowest yearly commercial catch", "commercial", "min"),
    level("commercial_mean", "Average commercial catch", "Mean yearly commercial catch", "commercial", "mean"),
    level(
        "commercial_mean_5y",
        "Commercial catch, first 5 years",
        "Mean of the rule's first five years",
        "commercial",
        "mean",
        years=Governed(stop=5),
    ),
    level(
        "recreational_min", "Lowest recreational catch", "The lowest yearly recreational catch", "recreational", "min"
    ),
    level("recreational_mean", "Average recreational catch", "Mean yearly recreational catch", "recreational", "mean"),
    level("cpue_min", "Lowest CPUE", "The lowest observed offset-year CPUE", "cpue", "min"),
    level("cpue_mean", "Average CPUE", "Mean observed offset-year CPUE", "cpue", "mean"),
    level(
        "aav_percent",
        "Average yearly change in TACC",
        "Mean change between consecutive TACCs, over the pair's mean",
        "tacc_swing",
        "mean",
        years=Governed(start=1),
        better="lower",
    ),
    level("b_bmsy_mean", "Average biomass / Bmsy", "Mean biomass, over Bmsy", "b_bmsy", "mean"),
    level(
        "true_cpue_mean", "Average true CPUE", "Mean offset-year CPUE without observation error", "true_cpue", "mean"
    ),
    level(
        "true_cpue_min", "Lowest true CPUE", "The lowest offset-year CPUE without observation error", "true_cpue", "min"
    ),
    level(
        "total_biomass_final",
        "Final total biomass",
        "Weight of all lobsters at the start of the last year",
        "total_biomass",
        "last",
    ),
    level(
        "total_biomass_final_ratio",
        "Final total biomass / unfished",
        "Final total biomass, over Btot0",
        "btot_btot0",
        "last",
    ),
    level(
        "total_numbers_final",
        "Final total numbers",
        "All lobsters at the start of the last year",
        "total_numbers",
        "last",
    ),
    level(
        "total_numbers_final_ratio",
        "Final total numbers / unfished",
        "Final total numbers, over Ntot0",
        "ntot_ntot0",
        "last",
    ),
    chance("p_below_bref", "Years below Bref", "Biomass is under Bref", "b_bref", below=1),
    chance("p_below_bmin", "Years below Bmin", "Biomass is under its historical minimum", "b_bmin", below=1),
    chance("p_below_bmsy", "Years below Bmsy", "Biomass is under Bmsy", "b_bmsy", below=1),
    chance(
        "p_tacc_change", "Years with a TACC change", "The TACC differs from the year before's", "tacc_swing", above=0
    ),
    chance(
        "p_below_soft_limit",
        "Years below the soft limit",
        "Spawning biomass is under 20% of SSB0",
        "ssb_ssb0",
        below=SOFT_LIMIT,
    ),
    chance(
        "p_below_hard_limit",
        "Years below the hard limit",
        "Spawning biomass is under 10% of SSB0",
        "ssb_ssb0",
        below=HARD_LIMIT,
    ),
    chance("p_below_half_bref", "Years below half of Bref", "Biomass is under 50% of Bref", "b_bref", below=0.5),
    chance(
        "p_below_quarter_bref", "Years below a quarter of Bref", "Biomass is under 25% of Bref", "b_bref", below=0.25
    ),
    chance(
        "p_left_of_plateau",
        "Years left of the plateau",
        "Observed CPUE is under the plateau's left edge",
        "cpue",
        below="plateau_left",
    ),
    chance(
        "p_right_of_plateau",
        "Years right of the plateau",
        "Observed CPUE is over the plateau's right edge",
        "cpue",
        above="plateau_right",
        better="neither",
    ),
)
_OUR_OWN = (
    chance("p_shortfall", "Years the TACC is not caught", "Under 99% of the TACC is caught", "caught", below=0.99),
)
SINCE_FORMAT_2 = (
    chance(
        "p_below_bref_worst_year",
        "Worst year's chance of being below Bref",
        "The highest yearly share of runs with biomass under Bref",
        "b_bref",
        "worst_year",
        below=1,
    ),
    chance(
        "p_below_bmin_worst_year",
        "Worst year's chance of being below Bmin",
        "The highest yearly share of runs with biomass under its historical minimum",
        "b_bmin",
        "worst_year",
        below=1,
    ),
    chance(
        "p_below_soft_limit_worst_year",
        "Worst year's chance of being below the soft limit",
        "The highest yearly share of runs with spawning biomass under 20% of SSB0",
        "ssb_ssb0",
        "worst_year",
        below=SOFT_LIMIT,
    ),
    chance("p_tacc_cut", "Years with a TACC cut", "The TACC is lower than the year before's", "tacc_change", below=0),
    # 1e-6 t is a gram
    chance("p_closed", "Years closed", "The TACC is 0", "tacc", below=1e-6),
)
BUILT_IN = (*_OF_TABLE_8, *_OUR_OWN, *SINCE_FORMAT_2)
# Those that each region has too, since a healthy total can hide a depleted region
BY_REGION = (
    *("b_bref_mean", "b_bref_final", "commercial_mean", "cpue_mean"),
    *("p_below_bref", "p_below_bmin", "p_below_soft_limit", "p_shortfall"),
)


def in_region(name: str, region: str) -> Indicator:
    """A built-in indicator as one region's."""
    (whole,) = (each for each in BUILT_IN if each.name == name)
    definition = whole.definition.replace("the TACC", "its share of the TACC")
    return replace(
        whole,
        name=regional(region, name),
        label=f"{whole.label}, {region}",
        definition=f"{definition}, in {region}",
        region=region,
    )


def _cpue_above(threshold: float, series: str) -> Indicator:
    compared = "AW CPUE without observation error" if series == "aw_cpue" else "Observed CPUE"
    return chance(
        f"p_cpue_above_{threshold:g}",
        f"Years with CPUE above {threshold:g}",
        f"{compared} is over {threshold:g}",
        series,
        above=threshold,
        better="higher",
    )


def renamed(run: RunSettings) -> dict[str, str]:
    """Other names for our later indicators, where a user's function, which may be older, has a parameter so called."""
    names = {}
    for each in _later(run):
        name = each.name
        while name in run.rule_columns:
            name += "_indicator"
        if name != each.name:
            names[each.name] = name
    return names


def _later(run: RunSettings) -> tuple[Indicator, ...]:
    return () if isinstance(run, Format1RunSettings) else SINCE_FORMAT_2


def indicators(run: RunSettings) -> tuple[Indicator, ...]:
    """All the indicators of a study, in the order of its columns."""
    thresholds = [_cpue_above(threshold, run.threshold_series) for threshold in run.cpue_thresholds]
    names = renamed(run)
    later = [replace(each, name=names[each.name]) if each.name in names else each for each in _later(run)]
    by_region = [in_region(name, region) for region in run.shown_regions for name in BY_REGION]
    return (*_OF_TABLE_8, *thresholds, *_OUR_OWN, *later, *by_region, *(own.declared() for own in run.indicators))


def summary_columns(run: RunSettings) -> list[str]:
    """The indicator columns of a results table."""
    return [each.name + suffix for each in indicators(run) for suffix in ([""] if each.share else QUANTILES)]
