"""The analyses and their options. Nothing heavy may be imported here."""

from cra_mpe.analyses.option import Analysis, Option

_WHEN = "date, or year (the fishing year: February 2012 is in 2011) and month"
_M = Option("natural_mortality", "number", 0.1, "M, per year.", 0.001, 2)

_CPUE = (
    Option("landings", "table", None, "Table of vessel, year and landed (kg), to correct estimated catches."),
    Option("correction_limits", "span", (0.8, 1.2), "Keep vessel-years whose landed/estimated is in this range."),
    Option("vessel_effect", "flag", False, "Add vessel to the model."),
    Option("core_years", "integer", 1, "Keep only vessels that fished in this many years.", 1),
)
_CATCH = (
    Option("cpue", "table", None, "A stock's cpue.csv, in place of the column cpue_ss."),
    Option("recreational", "choice", "cpue", "Follow SS CPUE, or the surveys' mean.", choices=("cpue", "constant")),
    Option("section_111", "number", 0.0, "Tonnes added to every year's recreational catch."),
    Option("reported_share", "number", 0.0, "Share of illegal catch that is also in the commercial catch.", 0, 1),
    Option("recreational_aw_share", "number", 0.1, "Share of recreational catch taken in AW.", 0, 1),
    Option("customary_aw_share", "number", 0.1, "Share of customary catch taken in AW.", 0, 1),
)
_LENGTHS = (
    Option("catch", "table", None, "Commercial catch by year, month and area; the records for `cpue` will do."),
    Option("weight_limits", "span", (1.0, 10.0), "Truncate each record's weight to this range."),
    Option("first_edge", "number", 30.0, "Lower edge of the first bin, mm.", 1, 300),
    Option("width", "number", 2.0, "Width of a bin, mm.", 0.1, 50),
    Option("bins", "integer", 31, "Number of bins.", 4, 200),
)
_TAGS = (
    Option("morphometrics", "table", None, "Table of sex, tail_width and carapace_length; else FILE's own pairs."),
    Option("shape", "number", None, "Fix the growth curve's gshape; otherwise it is estimated.", 0.1, 15),
    Option("sd_min", "number", 1.0, "Least SD of a year's increment, mm.", 0.01, 50),
    Option("measurement_sd", "number", 0.5, "SD of the error in a measured increment, mm.", 0, 50),
)
_RETENTION = (
    Option("offset_cpue", "table", None, "A stock's offset_cpue.csv, for curves that follow CPUE."),
    Option("cpue_lag", "integer", 1, "Pair year y with offset year y minus this.", 0, 1),
    Option("power", "number", None, "Fix the males' beta_power; otherwise it is estimated.", 0.01, 10),
    Option("size_limits", "pair", (0.0, 0.0), "Leave out males and females below these sizes, mm.", 0, 500),
    Option("male_weight", "pair", (3.39e-6, 2.9665), "a and b of weight = a size^b; CRA 8's.", 1e-12, 10),
    Option("female_weight", "pair", (1.04e-5, 2.6323), "The same for females, in the same unit.", 1e-12, 10),
)
_MORTALITY = (
    Option("increment", "number", None, "Annual growth, mm: for Hancock, Van Sickle and the catch curve.", 0.01),
    Option("von_bertalanffy", "pair", None, "L-infinity (mm) and K, for the catch curve.", 0.001),
    Option("first_size", "number", None, "Lower edge of the first class to use, mm; else the modal class's."),
    Option("last_size", "number", None, "Upper edge of the catch curve's last class, mm.", 1),
    Option("groups", "integer", 3, "Size groups for Hancock and Van Sickle.", 2, 100),
    Option("components", "table", None, "For Bhattacharya: first_size, last_size, and optionally mean and sd."),
    _M,
    Option("tag_returns", "table", None, "Table of month (1, 2, ... since release), recaptures and effort."),
    Option("released", "integer", None, "Tags released; needed with --tag-returns.", 1),
    Option("early_recaptures", "integer", 0, "Tags recaptured before month 1."),
    Option("first_year_recaptures", "integer", None, "For Ricker; else the early ones and months 1-12.", 1),
    Option("season_months", "integer", 12, "Also give rates for mortality in only this many months.", 1, 12),
)
_PER_RECRUIT = (
    Option("model", "choice", "moult", "Follow moult groups, or ages.", choices=("moult", "age")),
    Option("f", "number", 1.0, "Current fishing mortality, per year.", 0, 20),
    _M,
    Option("egg_period", "number", 0.5, "Years for which a berried female is protected.", 0, 1),
    Option(
        "maturity_fishing",
        "choice",
        "all",
        "Moult model: the sizes taken as fished when correcting observed maturity.",
        choices=("all", "legal"),
    ),
    Option("steepness", "number", 1.0, "Age model: Beverton-Holt steepness.", 0.21, 1),
    Option("handling_mortality", "number", 0.1, "Age model: share of animals put back that die.", 0, 1),
    Option("equilibrium", "flag", False, "Age model: true equilibrium, not the 50th year of fishing."),
)
_PRODUCTION = (
    Option("shape", "number", 0.48, "p, which sets Bmsy/K: 0.26 at 0.48, 0.37 near 0; -1 is Schaefer's 0.5.", -3, 0.95),
    Option("initial_depletion", "number", None, "First year's biomass as a share of K; otherwise 1.", 0.01, 1),
    Option("estimate_depletion", "flag", False, "Estimate that share."),
    Option("first_cpue_year", "integer", None, "Ignore CPUE before this year.", 1800, 2400),
    Option("mid_year", "flag", False, "Relate CPUE to mid-year biomass, not that at the start."),
    Option("rate_weight", "number", 10.0, "Weight of the exploitation rates, against 1 for CPUE."),
    Option("residual_years", "years", (), "First year of each block with a production residual.", 1800, 2400),
    Option("residual_weight", "number", 1.0, "Weight of the production residuals.", 0.001),
    Option("starts", "integer", 16, "Starting points for the search.", 1, 1000),
)

ANALYSES = {
    "cpue": Analysis(
        "Standardise CPUE into a stock's cpue.csv and offset_cpue.csv.",
        f"Records: {_WHEN}; area, catch (kg), potlifts, and optionally vessel.",
        ("grooming", "deviance", "indices"),
        _CPUE,
    ),
    "catch": Analysis(
        "Reconstruct non-commercial catch into a stock's catches.csv.",
        "A row a year: year, commercial and commercial_aw (t); and where known cpue_ss, survey_number, "
        "survey_weight (kg each), customary, illegal, national_discrepancy and national_commercial (t).",
        ("basis", "annual"),
        _CATCH,
    ),
    "lengths": Analysis(
        "Bin and weight length samples into a stock's lengths.csv.",
        f"Measurements: {_WHEN}; area, source (observer or logbook), sample (names a day's sampling), "
        "sex (male, immature, mature, berried or spent), size (mm), and optionally count.",
        ("records",),
        _LENGTHS,
    ),
    "tags": Analysis(
        "Groom recaptures into a stock's tags.csv, and fit growth.",
        "A row a capture: tag, event (release or recapture), date, sex, tail_width or carapace_length "
        "(mm) or both, and optionally area.",
        ("grooming", "conversion", "site_fidelity", "growth"),
        _TAGS,
    ),
    "maturity": Analysis(
        "Fit the maturity ogive and the size at 50% maturity.",
        "Females: size (mm), mature and total (or no total, and a row an animal), and optionally area.",
        ("ogives",),
    ),
    "retention": Analysis(
        "Fit retention curves for stock.toml, and weigh discards.",
        "Logbook animals: year, sex, size (mm), retained and total (or no total, and a row an animal).",
        ("annual", "discards", "curves"),
        _RETENTION,
    ),
    "mortality": Analysis(
        "Estimate Z and F from a size frequency or tag returns.",
        "A size frequency: size (class midpoints, mm) and frequency. Not needed with --tag-returns.",
        ("estimates",),
        _MORTALITY,
    ),
    "per-recruit": Analysis(
        "Give yield and eggs per recruit, Fmax and F25%.",
        "Life history: parameter, sex, size and value. Run the example with --out to get one to edit.",
        ("reference_points",),
        _PER_RECRUIT,
    ),
    "production": Analysis(
        "Fit a Pella-Tomlinson or Schaefer surplus production model.",
        "A row a year: year, catch (t), cpue, and optionally exploitation_rate.",
        ("estimates",),
        _PRODUCTION,
    ),
}
