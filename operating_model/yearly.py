"""The yearly series of a run, which indicators and `trace` are made from."""

from dataclasses import dataclass
from typing import Literal

Better = Literal["higher", "lower", "neither"]
CHANGE_PRECISION = 1e6  # `tacc_change` has six decimals, so that a cut of just 10% is not below -0.1 by rounding


@dataclass(frozen=True)
class Series:
    """`path` is a quantity that both projections give each year; the series is that, over the draw's `per` if any.

    traced: it is a column of `trace`, and open to a study's own indicators.
    decided: it is part of the decision for the next year, so the last year has none.
    observed: a year of a trial's `cpue_missing` has none.
    """

    label: str
    unit: str
    path: str
    per: str | None = None
    better: Better = "higher"
    traced: bool = True
    decided: bool = False
    observed: bool = False


_CPUE = "kg/potlift"
SERIES = {
    "tacc": Series("TACC", "t", "tacc"),
    "biomass": Series("biomass", "t", "biomass"),
    "ssb": Series("spawning biomass", "t", "ssb"),
    "commercial": Series("commercial catch", "t", "commercial"),
    "recreational": Series("recreational catch", "t", "recreational"),
    "customary": Series("customary catch", "t", "customary"),
    "illegal": Series("illegal catch", "t", "illegal", better="lower"),
    "recruits": Series("recruits to each sex", "lobsters", "recruits"),
    "cpue": Series("observed CPUE", _CPUE, "cpue", observed=True),
    "true_cpue": Series("true CPUE", _CPUE, "true_cpue"),
    "b_bref": Series("biomass / Bref", "ratio", "biomass", per="Bref"),
    "b_bmsy": Series("biomass / Bmsy", "ratio", "biomass", per="Bmsy"),
    "ssb_ssb0": Series("spawning biomass / SSB0", "ratio", "ssb", per="SSB0"),
    "aw_cpue": Series("true AW CPUE", _CPUE, "aw_cpue"),
    # Over the year before, with a reopening as 1. The run's first year has none.
    "tacc_change": Series("change in TACC", "fraction", "tacc_change"),
    # The year's commercial and recreational catch, over `biomass`
    "exploitation": Series("exploitation rate", "fraction", "exploitation", better="lower"),
    "biomass_estimate": Series("estimated biomass", "t", "biomass_estimate", observed=True),
    "rule_output": Series("TACC asked for", "t", "rule_output", decided=True),
    "next_tacc": Series("next year's TACC", "t", "next_tacc", decided=True),
    "b_bmin": Series("biomass / Bmin", "ratio", "biomass", per="Bmin", traced=False),
    "total_biomass": Series("total biomass", "t", "total_biomass", traced=False),
    "btot_btot0": Series("total biomass / Btot0", "ratio", "total_biomass", per="Btot0", traced=False),
    "total_numbers": Series("total numbers", "lobsters", "total_numbers", traced=False),
    "ntot_ntot0": Series("total numbers / Ntot0", "ratio", "total_numbers", per="Ntot0", traced=False),
    # The size of the change from the year before, over the mean of the two TACCs
    "tacc_swing": Series("size of the change in TACC", "%", "tacc_swing", traced=False),
    # 1 where the TACC is 0
    "caught": Series("commercial catch / TACC", "ratio", "caught", traced=False),
}
TRACED = {name: series for name, series in SERIES.items() if series.traced}
# A quota area's paths are the sums of its regions', or their means by share of the TACC. The rest follow from these.
ADDED = (
    "biomass",
    "ssb",
    "commercial",
    "recreational",
    "customary",
    "illegal",
    "recruits",
    "total_biomass",
    "total_numbers",
)
AVERAGED = ("cpue", "true_cpue", "aw_cpue")
