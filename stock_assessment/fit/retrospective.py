"""What a retrospective compares, and Mohn's (1999) rho."""

from functools import reduce
from operator import add

import numpy as np
import pandas as pd

from operating_model.fishery import legal_sizes
from operating_model.history import History
from operating_model.population import Population
from operating_model.series import rows_of
from stock_assessment.fit.assessment import Assessment
from stock_assessment.fit.names import one_table

QUANTITIES = {
    "biomass": "Vulnerable biomass (t)",
    "spawning_biomass": "Spawning biomass (t)",
    "recruitment": "Recruits to each sex",
    "exploitation": "Exploitation rate",
    "b_bref": "B/Bref",
}
# The rule of thumb of Hurtado-Ferro et al. (2015) for the spawning biomass of longer-lived species
USUAL_RHO = (-0.15, 0.20)


def trajectory(assessment: Assessment, vector: np.ndarray, reference: tuple[int, int]) -> pd.DataFrame:
    """`year` and each of `QUANTITIES`, at the start of the year.

    Each year's biomass, and the Bref that it is set against, are counted under that year's own size limits and
    selectivity, so that a year means the same in every peel. Bref is `status.bref`, or else the mean over
    `reference`, and is NaN if that is empty. Recruitment is NaN after the last estimated deviation.

    A stock with regions has a `region` column too, which is empty for their total.
    """
    regions, histories = assessment.history(vector)
    amounts = {
        name: _amounts(regions.populations[place], assessment.steps[place], histories[place], reference)
        for place, name in enumerate(assessment.regions)
    }
    total = reduce(add, amounts.values())
    if (bref := assessment.settings.status.bref) is not None:
        total = total.assign(bref=bref)
    regional = amounts if assessment.settings.regions else {}
    return one_table({name: _quantities(own) for name, own in ({"": total} | regional).items()})


def _quantities(amounts: pd.DataFrame) -> pd.DataFrame:
    ratios = {"exploitation": amounts["catch"] / amounts["biomass"], "b_bref": amounts["biomass"] / amounts["bref"]}
    return amounts.assign(**ratios)[list(QUANTITIES)].reset_index()


def _amounts(
    population: Population, every_step: pd.DataFrame, history: History, reference: tuple[int, int]
) -> pd.DataFrame:
    """By year, one region's part of what adds up over regions."""
    settings = population.settings
    starts = (every_step["season"] == 1).to_numpy()
    steps = every_step[starts]
    year = steps["year"].to_numpy()
    numbers = history.numbers[starts]

    epoch = np.searchsorted(settings.fishery.selectivity_changes, year, side="right")
    legal = np.stack([legal_sizes(settings, limits, 0) for limits in steps[["male", "female"]].to_numpy()])
    counted = population.weight * population.vulnerable[epoch, 0] * legal  # (year, class, bin) tonnes an animal
    biomass = (numbers * counted).sum((-2, -1))
    in_reference = (year >= reference[0]) & (year <= reference[1])
    bref = settings.status.bref or np.nan
    if settings.status.bref is None and in_reference.any():
        bref = (numbers[in_reference].mean(0) * counted).sum((-2, -1))
    estimated = year <= settings.recruitment.estimated[1]
    return pd.DataFrame(
        {
            "biomass": biomass,
            "spawning_biomass": population.spawning_biomass(numbers),
            "recruitment": np.where(estimated, history.recruits[starts], np.nan),
            "catch": every_step.groupby("year")["sl"].sum().to_numpy(),
            "bref": bref,
        },
        pd.Index(year, name="year"),
    )


def by_region(table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The rows of the total, under an empty name, and of each region."""
    return {name: rows_of(table, name) for name in dict.fromkeys(["", *table.get("region", ())])}


def compared(trajectories: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """`mohns_rho` and `end_points`, with a `region` column if `trajectories` has one."""
    ends = {name: end_points(own) for name, own in by_region(trajectories).items()}
    rho = {name: mohns_rho(own) for name, own in ends.items()}
    return one_table(rho), one_table(ends)


def end_points(trajectories: pd.DataFrame) -> pd.DataFrame:
    """Each peel's last estimate of each quantity, beside the whole fit's for that year.

    `trajectories` has `peel` (0 for the whole fit) and `converged` besides the columns of `trajectory`.
    """
    whole = trajectories[trajectories["peel"] == 0].set_index("year")
    rows = []
    for quantity in QUANTITIES:
        known = trajectories[(trajectories["peel"] > 0) & trajectories[quantity].notna()]
        for end in known.groupby("peel").tail(1).to_dict("records"):
            which = (quantity, end["peel"], end["converged"], end["year"])
            rows.append((*which, end[quantity], whole.loc[end["year"], quantity]))
    ends = pd.DataFrame(rows, columns=["quantity", "peel", "converged", "year", "peeled", "whole"])
    ends = ends.astype({"converged": bool, "peeled": float, "whole": float})
    return ends.assign(relative_difference=ends["peeled"] / ends["whole"] - 1)


def mohns_rho(ends: pd.DataFrame) -> pd.DataFrame:
    """For each quantity, the mean relative difference of the `end_points` that converged, and their number."""
    differences = ends[ends["converged"]].groupby("quantity")["relative_difference"]
    rho = differences.mean().reindex(list(QUANTITIES))
    table = pd.DataFrame({"rho": rho, "peels": differences.count().reindex(rho.index, fill_value=0)})
    side = pd.Series("within", rho.index).mask(rho < USUAL_RHO[0], "below").mask(rho > USUAL_RHO[1], "above")
    table["rule_of_thumb"] = side.mask(rho.isna(), "")
    return table.reset_index(names="quantity")
