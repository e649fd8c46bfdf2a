"""Catch and effort records made ready for standardising (Starr, Haist & Breen 2013, section 3.1)."""

import numpy as np
import pandas as pd

from stock_assessment.analyses.findings import Findings


def correction_factors(records: pd.DataFrame, landings: pd.DataFrame) -> pd.DataFrame:
    """vessel, year, estimated, landed (kg) and `factor`, their ratio; NaN where nothing was landed."""
    keys = ["vessel", "year"]
    estimated = records.groupby(keys, observed=True)["catch"].sum().rename("estimated").reset_index()
    landed = landings.groupby(keys, observed=True)["landed"].sum().reset_index()
    factors = estimated.merge(landed, on=keys, how="left")
    return factors.assign(factor=factors["landed"] / factors["estimated"].where(factors["estimated"] > 0))


def fleet_by_experience(records: pd.DataFrame) -> pd.DataFrame:
    """The vessels, and their share of the catch, that each minimum number of years would keep."""
    fleet = records.groupby("vessel", observed=True).agg(years=("year", "nunique"), catch=("catch", "sum"))
    years = np.arange(1, fleet["years"].max() + 1)
    kept = fleet["years"].to_numpy() >= years[:, None]
    share = kept @ fleet["catch"].to_numpy() / fleet["catch"].sum()
    return pd.DataFrame({"core_years": years, "vessels": kept.sum(axis=1), "catch_share": share})


def groom_records(
    records: pd.DataFrame,
    landings: pd.DataFrame | None = None,
    *,
    correction_limits: tuple[float, float] = (0.8, 1.2),
    core_years: int = 1,
) -> Findings:
    """Correct catches to landings, sum to vessel, area and month, and keep the core fleet.

    records: year (fishing year), month, area, catch (kg), potlifts, and optionally vessel. One with
        a blank is dropped, though its catch still counts towards the correction.
    landings: vessel, year, landed (kg).
    Tables: records, grooming (what each step left), and where they apply corrections and fleet.
    """
    has_vessels = "vessel" in records
    if not has_vessels and (landings is not None or core_years > 1):
        raise ValueError("landings and a core fleet both need a 'vessel' column")
    tables = {}
    warnings = []
    steps = []

    def note(step: str, left: pd.DataFrame) -> pd.DataFrame:
        if left.empty:
            raise ValueError(f"no records are left at the step '{step}'")
        steps.append((step, len(left), left["catch"].sum()))
        return left

    note("read", records)
    everything = records
    if (blank := records.isna().any(axis="columns")).any():
        records = note("with no blank cell", records[~blank])
    records = records.astype({"year": int, "month": int})
    if landings is not None:
        factors = correction_factors(everything, landings).astype({"year": int})
        # Rounded so that a ratio exactly on a limit is kept.
        factors["kept"] = factors["factor"].round(12).between(*correction_limits)
        tables["corrections"] = factors
        if unlanded := int(factors["landed"].isna().sum()):
            warnings.append(f"{unlanded} of {len(factors)} vessel-years have no landings, and were dropped")
        lost = factors.loc[~factors["kept"], "estimated"].sum() / max(factors["estimated"].sum(), 1e-300)
        if not factors["kept"].any() and factors["factor"].notna().any():
            raise ValueError(
                f"no records are left, as landings are about {factors['factor'].median():.2g} times the estimated "
                "catches, outside the correction limits; are both tables in kg?"
            )
        if lost > 0.25:
            warnings.append(f"the vessel correction drops {lost:.0%} of the catch; are both tables in kg?")
        records = records.merge(factors.loc[factors["kept"], ["vessel", "year", "factor"]])
        records["catch"] = records["catch"] * records.pop("factor")
        note("vessel correction factor within limits", records)
    records = note("with potlifts", records[records["potlifts"] > 0])
    if has_vessels:
        cells = records.groupby(["year", "month", "area", "vessel"], observed=True, sort=False)
        records = note("summed by vessel, area and month", cells[["catch", "potlifts"]].sum().reset_index())
    if (empty := (records["catch"] == 0).mean()) > 0.05:
        warnings.append(f"{empty:.0%} of records caught nothing; a lognormal index ignores them")
    records = note("with catch", records[records["catch"] > 0])
    if has_vessels:
        tables["fleet"] = fleet_by_experience(records)
        experience = records.groupby("vessel", observed=True)["year"].transform("nunique")
        records = note(f"vessels with {core_years} or more years", records[experience >= core_years])
    grooming = pd.DataFrame(steps, columns=["step", "records", "catch"])
    return Findings({"records": records, "grooming": grooming, **tables}, tuple(warnings))
