"""Reweight CRA 1 from weights of 1, beside Table 2 of Webber & Starr (2015).

    python -m scripts.compare_weights STOCK_DIR

STOCK_DIR is MSLM's CRA 1 run, imported by `cra-mpe import-mslm`.
"""

import logging
import sys
from dataclasses import replace
from pathlib import Path

import pandas as pd

from cra_mpe.fits.inputs import assess, read_unfitted
from cra_mpe.fits.reweighting import Reweighting, reweighted
from cra_mpe.stock.contents import Stock
from stock_assessment.fit.assessment import Assessment
from stock_assessment.fit.mode import Mode, find_mode
from stock_assessment.fit.weights import Weights, power_of, spreads, targets_of

TABLE_2 = {
    "cpue": 2.8,
    "lengths_male": 2.5,
    "lengths_immature": 1.0,
    "lengths_mature": 2.0,
    "sex_ratios": 14.0,
    "tags": 0.7,
}


def from_ones(stock: Stock) -> Reweighting:
    """The weights that are found with no knowledge of the published ones."""
    ones = Weights(stock.settings.fit, None, []).changed(dict.fromkeys(TABLE_2, 1.0))
    return reweighted(replace(stock, settings=stock.settings.model_copy(update={"fit": ones})), "CRA 1")


def _status(assessment: Assessment, mode: Mode) -> pd.Series:
    biomasses = assessment.biomasses(mode.vector[None]).iloc[0]
    return pd.concat([pd.Series(mode.vector, assessment.estimated.names)[["M", "ln_r0"]], biomasses])


def compare(stock: Stock, found: Reweighting) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The weights, with what the residuals of MSLM's own fit call for; and the status under each set."""
    assessment = assess(stock, "CRA 1")
    mode = find_mode(assessment)
    given = Weights(stock.settings.fit, None, []).given()
    ours = found.rounds.groupby("data")["weight"].last()
    rows = {
        name: {
            "table_2": TABLE_2[name],
            "mslm": given[name],
            "sdnr": spread.sdnr,
            "mar": spread.mar,
            "called_for": given[name] / spread.excess(targets_of(name)[0]) ** power_of(name),
            "ours": ours[name],
        }
        for name, spread in spreads(assessment.fits(mode.vector)).items()
    }
    status = {"mslm": _status(assessment, mode), "ours": _status(found.assessment, found.mode)}
    return pd.DataFrame.from_dict(rows, orient="index"), pd.DataFrame(status)


if __name__ == "__main__":
    logging.basicConfig(format="%(message)s")
    logging.getLogger("cra_mpe").setLevel(logging.INFO)
    imported = read_unfitted(Path(sys.argv[1]))
    for table in compare(imported, from_ones(imported)):
        print(table.round(4).to_string(), end="\n\n")
