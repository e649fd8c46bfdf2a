"""Francis's mean-length residuals, against MSLM's and a worked case."""

import pandas as pd
import pytest

from cra_mpe.fits.mean_lengths import write_mean_lengths
from cra_mpe.stock.mslm.conversion import read_run
from operating_model.settings import CLASSES
from stock_assessment.fit.diagnostics import mean_lengths
from stock_assessment.fit.weights import spreads
from tests.fits.stocks import assessed, short_stock
from tests.fits.test_mslm import NAMES, reference

KEYS = ["year", "season", "source", "sex"]


@pytest.mark.parametrize(("name", "par"), [("CRA1", "rl_mod_v4.par"), ("CRA5", "rlmod_v10.par")])
def test_they_match_mslms_at_its_estimates(mslm, name, par):
    stock = read_run(mslm / name, mpe_ctl=mslm / name / "cra1rule4.ctl" if name == "CRA1" else None, tacc=100)
    assessment = assessed(stock)
    # MSLM takes slightly less than the catch that it is given, so ours is given what it took.
    taken = pd.read_csv(mslm / name / f"{name}Catches.out", sep=r"\s+")
    assessment.steps = [assessment.steps[0].assign(sl=taken["P_SLC"], nsl=taken["P_NSLC"])]
    printed = reference(mslm / name, par)
    estimates = pd.Series([printed[NAMES.get(each, each)] for each in assessment.estimated.names])
    fits = assessment.fits(estimates.to_numpy())
    theirs = pd.read_csv(mslm / name / f"{name}FrancisLFs.out", sep=r"\s+")
    theirs = theirs.assign(
        year=theirs["Year"],
        season=theirs["Season"],
        source=theirs["Type"].map({1: "logbook", 2: "observer"}),
        sex=theirs["Sex"].map(dict(enumerate(CLASSES, 1))),
    )
    both = mean_lengths(fits["lengths"]).merge(theirs, on=KEYS, how="outer", validate="1:1")
    columns = {"effective_n": "effN", "observed": "Obs", "predicted": "Pred", "variance": "Sigma", "sd": "Wt"}
    for ours, column in columns.items():
        assert both[ours].to_numpy() == pytest.approx(both[column].to_numpy(), rel=5e-4), ours
    assert both["residual"].to_numpy() == pytest.approx(both["Resid"].to_numpy(), abs=2e-3)

    # MSLM's suggested weights count an empty class as a residual of 0, and multiply the variance by (n - 1) / n.
    records = fits["lengths"].groupby(KEYS[:3]).ngroups
    found = spreads(fits)
    for sex, label, weight in zip(
        CLASSES, ("male", "imm", "female"), stock.settings.fit.lengths.class_weights, strict=True
    ):
        padded = pd.Series(found[f"lengths_{sex}"].residuals).reindex(range(records), fill_value=0)
        variance = padded.var(ddof=0) * (records - 1) / records
        assert weight / variance == pytest.approx(printed[f"Lf_reweight-{label}"], rel=1e-3)


@pytest.mark.parametrize("share", [1, 0.25])
def test_a_worked_case_within_a_class_and_as_part_of_a_record(share):
    cells = pd.DataFrame({"year": 2000, "season": 1, "source": "a", "sex": "male", "size": [50.0, 52.0, 54.0]})
    cells["observed"] = pd.Series([0, 0.5, 0.5]) * share
    cells["predicted"] = pd.Series([0.25, 0.5, 0.25]) * share**2
    cells["sd"] = (cells["predicted"] * (1 - cells["predicted"]) / (8 / share)) ** 0.5
    row = mean_lengths(cells).iloc[0].drop(KEYS).to_dict()
    expected = {"effective_n": 8, "observed": 53, "predicted": 52, "variance": 2, "sd": 0.5, "residual": 2}
    assert row == pytest.approx(expected)


def test_the_table_and_figure_are_written_only_where_there_are_lengths(tmp_path):
    stock = short_stock(fit={"lengths": {"class_weights": [15, 0, 13]}})
    assessment = assessed(stock)
    fits = assessment.fits(assessment.estimated.start)
    write_mean_lengths({"cpue": fits["cpue"]}, stock.settings, tmp_path)
    assert not list(tmp_path.iterdir())
    write_mean_lengths(fits, stock.settings, tmp_path)
    assert set(pd.read_csv(tmp_path / "residuals_mean_lengths.csv")["sex"]) == {"male", "mature"}
    assert (tmp_path / "mean_lengths.png").stat().st_size > 10_000
