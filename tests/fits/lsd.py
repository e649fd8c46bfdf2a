"""`lsd.dat`, a two-region test input of LSD from the repository quantifish/rlsd, as a stock.

No source or output of LSD was available, so each reading is from names and values. Where our model differs:

- Region 1's males get two selectivity epochs, as its females have.
- A length record is one set of shares over the three classes. That gives each class its weight in the file, and the
  sex ratio their sum, where the file has a weight of its own for sex ratios.
- The file does not name its priors' families. M's is taken as lognormal, those that look like beta priors (gdiff and
  vulnerability) and those of R0 and q as uniform, and the rest as normal.
- The file has no starting values. Each is its prior's mean, or a round guess.
- The offset-year CPUE is filler there, so here it is the mean of its two seasons.
"""

import re

import numpy as np
import pandas as pd

from cra_mpe.stock.contents import Stock
from cra_mpe.stock.settings import StockFile
from operating_model.series import FisherySeries, time_steps
from operating_model.settings import CLASSES, SEXES
from stock_assessment.fit.observations import Observations

REGIONS = ("one", "two")
SERIES = ("early", "middle one", "middle two", "late")  # by their q's number in the file. Rules see the last.


def read_dump(path):
    """R's dump text, as arrays by name."""

    def numbers(text):
        text = re.sub(r"(\d+):(\d+)", lambda span: str(list(range(int(span[1]), int(span[2]) + 1))), text)
        return np.array(re.findall(r"-?[\d.]+(?:e[-+]?\d+)?", text), float)

    _, *parts = re.split(r"(?m)^(\w+)\s*<-", path.read_text(encoding="utf-8"))
    arrays = {}
    for name, text in zip(parts[::2], parts[1::2], strict=True):
        values, _, shape = text.partition(".Dim")
        arrays[name] = numbers(values).reshape(numbers(shape).astype(int), order="F") if shape else numbers(values)
    return arrays


def lsd_stock(path):
    lsd = read_dump(path)
    settings = StockFile.model_validate(_settings(lsd))
    steps = time_steps(settings.years)
    every_cpue = _cpue(lsd)
    late = every_cpue["series"] == SERIES[-1]
    cpue = every_cpue[late].drop(columns="series").reset_index(drop=True)
    offset_year = cpue["year"] + cpue["season"] - 1
    offset = cpue.groupby(["region", offset_year.rename("year")])["cpue"].agg(["mean", "size"]).query("size == 2")
    catches, limits = (
        pd.concat([table(lsd, steps, place) for place in range(len(REGIONS))], ignore_index=True)
        for table in (_catches, _size_limits)
    )
    series = FisherySeries(catches, limits, cpue, offset["mean"].rename("cpue").reset_index())
    other = every_cpue[~late].reset_index(drop=True)
    observations = Observations(_lengths(lsd), _tags(lsd), pd.DataFrame(), pd.DataFrame(), other)
    return Stock(settings, series, observations, None)


def _named(names, numbers):
    return np.array(names)[numbers.astype(int) - 1]


def _years(lsd, *names):
    return [int(lsd[name].item()) for name in names]


def _estimated(lsd, stem, value=None, prior=None, family="normal"):
    lower, upper = lsd[f"bnd_{stem}"].tolist()
    if prior is None:
        return {"value": value, "lower": lower, "upper": upper}
    mean, sd = np.ravel(prior).tolist()
    return {"value": mean, "lower": lower, "upper": upper, "prior": family, "mean": mean, "sd": sd}


def _logarithm(lsd, stem, value):
    lower, upper = np.log(lsd[f"bnd_{stem}"]).tolist()
    return {"value": value, "lower": lower, "upper": upper}


def _fixed(value):
    return {"value": value.item(), "fixed": True}


def _shared_parameters(lsd):
    entries = {
        "M": _estimated(lsd, "M", prior=lsd["pri_M"], family="lognormal"),
        "ln_q": _logarithm(lsd, "q_cpue", -6),
        "sigma_r": _fixed(lsd["fpar_rec_sd"]),
        "mat50": _estimated(lsd, "mat_50", prior=lsd["pri_mat_50"]),
        "mat95_add": _estimated(lsd, "mat_95", prior=lsd["pri_mat_95"]),
        "growth_sd_min": _fixed(lsd["fpar_gmin"]),
        "growth_sd_obs": _estimated(lsd, "grow_sd", prior=lsd["pri_grow_sd_i"]),
    }
    for k, sex in enumerate(SEXES):
        entries[f"galpha_{sex}"] = _estimated(lsd, "grow_alpha", prior=lsd["pri_grow_alpha_i"][k])
        entries[f"gdiff_{sex}"] = _estimated(lsd, "grow_diff", 0.25)
        entries[f"gshape_{sex}"] = _fixed(lsd["par_grow_shape_i"][k])
        entries[f"growth_cv_{sex}"] = _estimated(lsd, "grow_cv", prior=lsd["pri_grow_cv_i"][k])
    return entries


def _region(lsd, place):
    (first,) = _years(lsd, "first_yr")
    changes = (first + 1 + np.flatnonzero(np.diff(lsd["which_sel_rsyt"][place, :, :, 0]).any(0))).tolist()
    vulnerability = lsd["which_vuln_rst"][place].astype(int)
    entries = {"ln_r0": _logarithm(lsd, "R0", 14), "dev": _estimated(lsd, "rec_dev", 0)}
    entries |= {f"vuln_{k}": _estimated(lsd, "vuln", 0.5) for k in np.unique(vulnerability) if k}
    for curve in (f"{sex}_{epoch}" for epoch in range(1, len(changes) + 2) for sex in SEXES):
        entries[f"sel_left_{curve}"] = _estimated(lsd, "sel_1", prior=lsd["pri_sel_1"])
        entries[f"sel_max_{curve}"] = _estimated(lsd, "sel_2", prior=lsd["pri_sel_2"])
        entries[f"sel_right_{curve}"] = _fixed(lsd["par_sel_3_i"])
    reserve = {"year": _years(lsd, "reserve_yr")[0], "share": lsd["fpar_reserve"].item()}
    cpue = _cpue(lsd)
    own = cpue["region"] == REGIONS[place]
    series = {name: {"weight": lsd["cpue_like_wt"][SERIES.index(name)].item()} for name in cpue["series"][own].unique()}
    exact = own & (lsd["cov_cpue_process_error_i"] == 0)
    series[SERIES[-1]] |= {"late_from": int(cpue["year"][exact].min()), "late_process_error": 0}
    commercial = lsd["proj_catch_commercial_r"]
    return {
        "share": (commercial[place] / commercial.sum()).item(),
        "biology": {
            "weight_a": lsd["fpar_weight_alpha_rs"][place].tolist(),
            "weight_b": lsd["fpar_weight_beta_rs"][place].tolist(),
        },
        "fishery": {
            "selectivity_changes": changes,
            "vulnerability": dict(zip(CLASSES, vulnerability.tolist(), strict=True)),
            "reserves": [reserve] * int(lsd["n_reserve_r"][place]),
        },
        "projection": {sector: lsd[f"proj_catch_{sector}_r"][place].item() for sector in ("customary", "illegal")},
        "fit": {
            "cpue": {"series": series},
            "lengths": {
                "weight": lsd["lf_like_wt_r"][place].item(),
                "bins": lsd["data_lf_bin_limits_rsi"][place].astype(int).tolist(),
            },
        },
        "parameters": entries,
    }


def _settings(lsd):
    first, last, first_seasonal = _years(lsd, "first_yr", "last_yr", "season_change_yr")
    reference = _years(lsd, "first_ref_yr", "last_ref_yr")
    handling = lsd["fpar_handling_mortality_y"].tolist()
    changes = [{"year": first + k, "value": handling[k]} for k in (np.flatnonzero(np.diff(handling)) + 1).tolist()]
    edges = lsd["size_break_l"].tolist()
    regions = {name: _region(lsd, place) for place, name in enumerate(REGIONS)}
    return {
        "name": "lsd",
        "years": {"first": first, "last": last, "first_seasonal": first_seasonal, "reference": reference},
        "sizes": {"first_edge": edges[0], "width": edges[1] - edges[0], "bins": len(edges) - 1},
        "biology": regions[REGIONS[0]]["biology"] | {"growth_sizes": _years(lsd, "fpar_grow_a", "fpar_grow_b")},
        "recruitment": {
            "estimated": _years(lsd, "first_rdev_yr", "last_rdev_yr"),
            "recent": _years(lsd, "first_rdev_sample_yr", "last_rdev_sample_yr"),
            "size_mean": lsd["fpar_rec_size_mu"].item(),
            "size_sd": lsd["fpar_rec_size_sd"].item(),
        },
        "fishery": {
            "mature_females_legal": (lsd["cov_take_mature_females_t"] > 0).tolist(),
            "handling_mortality": handling[0],
            "handling_mortality_changes": changes,
        },
        "projection": {"tacc": lsd["proj_catch_commercial_r"].sum().item(), "cpue_series": SERIES[-1]},
        "fit": {
            "cpue": {"process_error": lsd["cov_cpue_process_error_i"].max().item()},
            "lengths": {"normalise": "across_classes"},
            "tags": {"weight": lsd["tag_like_wt"].item()},
        },
        "parameters": _shared_parameters(lsd),
        "regions": regions,
    }


def _cells(steps):
    """Each step's places on the axes of year and season."""
    return (steps["year"] - steps["year"].min()).to_numpy(), steps["season"].to_numpy() - 1


def _catches(lsd, steps, place):
    commercial, recreational, nsl = (
        lsd[f"data_catch_{sector}_ryt"][place][_cells(steps)] for sector in ("commercial", "recreational", "nsl")
    )
    sectors = {"commercial": commercial, "recreational": recreational, "customary": np.nan, "illegal": np.nan}
    return steps.assign(sl=commercial + recreational, nsl=nsl, **sectors, region=REGIONS[place])


def _size_limits(lsd, steps, place):
    male, _, female = lsd["cov_mls_ytrs"][_cells(steps)][:, place].T
    return steps.assign(male=male, female=female, region=REGIONS[place])


def _cpue(lsd):
    series = _named(SERIES, lsd["data_cpue_q_i"])
    sd = lsd["cov_cpue_sd_i"]
    columns = {key: lsd[f"data_cpue_{key}_i"].astype(int) for key in ("year", "season")}
    columns["cpue"] = lsd["data_cpue_i"]
    columns["se"] = np.where(series == SERIES[-1], sd / lsd["data_cpue_i"], sd)  # the last one's rise with the index
    return pd.DataFrame({"series": series, **columns, "region": _named(REGIONS, lsd["data_cpue_area_i"])})


def _lengths(lsd):
    records = pd.DataFrame({key: lsd[f"data_lf_{key}_i"].astype(int) for key in ("year", "season")})
    records["source"] = _named(("logbook", "observer"), lsd["data_lf_source_i"])
    records["weight"] = lsd["data_lf_weight_is"].sum(1)
    records["region"] = _named(REGIONS, lsd["data_lf_area_i"])
    cells = pd.MultiIndex.from_product([CLASSES, lsd["size_midpoint_l"]], names=["sex", "size"]).to_frame(index=False)
    lengths = records.merge(cells, how="cross").assign(frequency=lsd["data_lf_in"].ravel())
    return lengths[lengths["frequency"] > 0].reset_index(drop=True)


def _tags(lsd):
    columns = {
        "sex": _named(SEXES, lsd["cov_grow_sex_g"]),
        "release_year": lsd["cov_grow_release_yr_g"].astype(int),
        "days": (lsd["cov_grow_liberty_g"] * 365.25).round().astype(int),
        "release_size": lsd["data_grow_size_capture_g"],
        "recapture_size": lsd["data_grow_size_recapture_g"],
        "rerelease": lsd["cov_grow_release_no_g"].astype(int),
    }
    return pd.DataFrame(columns).assign(region="")
