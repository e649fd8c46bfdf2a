"""Stock status, as in Table 5 of Webber & Starr (2015), and the error statistics that projections use."""

import numpy as np
import pandas as pd

SOFT_LIMIT, HARD_LIMIT = 0.2, 0.1  # of SSB0, under New Zealand's Harvest Strategy Standard

_SUMMARISED = """Bmin Bcurr Bref Bproj Bmsy MSY Fmult SSBcurr SSBproj SSBmsy CPUEcurrent CPUEproj CPUEmsy
    Bcurr/Bmin Bcurr/Bref Bcurr/Bmsy Bproj/Bcurr Bproj/Bref Bproj/Bmsy SSBcurr/SSB0 SSBproj/SSB0 SSBcurr/SSBmsy
    SSBproj/SSBmsy SSBproj/SSBcurr USLcurrent USLproj USLproj/USLcurrent Btotcurrent Btotcurrent/Btot0
    Ntotcurrent Ntotcurrent/Ntot0"""
_COMPARED = """Bcurr>Bmin Bcurr>Bref Bcurr>Bmsy Bproj>Bmin Bproj>Bref Bproj>Bmsy Bproj>Bcurr SSBcurr>SSBmsy
    SSBproj>SSBmsy USLproj>USLcurrent"""
ERROR_STATISTICS = {
    "recruitment_mean_dev": "Recruitment deviation, mean",
    "recruitment_sd": "Recruitment deviation, SD",
    "recruitment_rho": "Recruitment autocorrelation",
    "cpue_sd_aw": "CPUE error SD, AW",
    "cpue_rho_aw": "CPUE error autocorrelation, AW",
    "cpue_sd_ss": "CPUE error SD, SS",
    "cpue_rho_ss": "CPUE error autocorrelation, SS",
    "recreational_rate_aw": "Recreational catch rate, AW",
    "recreational_rate_ss": "Recreational catch rate, SS",
}


def status_table(quantities: pd.DataFrame) -> pd.DataFrame:
    """`quantity`, `q05`, `median` and `q95`. A probability stands under `median`, with no quantiles."""

    def summary(name: str) -> tuple[str | float, ...]:
        top, _, bottom = name.partition("/")
        values = quantities[top] / quantities[bottom] if bottom else quantities[top]
        return (name, *values.quantile([0.05, 0.5, 0.95]))

    events = {}
    for name in _COMPARED.split():
        larger, smaller = name.split(">")
        events[name.replace("USLcurrent", "USLcurr")] = quantities[larger] > quantities[smaller]
    for limit in (SOFT_LIMIT, HARD_LIMIT):
        for name in ("SSBcurr", "SSBproj"):
            events[f"{name}<{limit}SSB0"] = quantities[name] < limit * quantities["SSB0"]
    rows = [summary(name) for name in _SUMMARISED.split()]
    rows += [(f"P({name})", np.nan, happened.mean(), np.nan) for name, happened in events.items()]
    rows += [summary(name) for name in ERROR_STATISTICS if name in quantities and quantities[name].notna().all()]
    return pd.DataFrame(rows, columns=["quantity", "q05", "median", "q95"])
