"""Fits and retrospectives of data that were simulated from known values."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import cra_mpe
from cra_mpe.cli import app
from cra_mpe.fits.peels import peels
from cra_mpe.stock.export import write_stock
from tests.fits.simulated import KNOWN, simulated_stock
from tests.fits.stocks import assessed

pytest.importorskip("jax")
pytestmark = pytest.mark.long_fit


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_two_qs_a_drift_and_an_initial_exploitation_rate_are_recovered(seed):
    from stock_assessment.fit.masked import find_peel_mode

    assessment = assessed(simulated_stock(seed))
    mode = find_peel_mode(assessment, assessment)
    assert mode.converged and mode.positive_definite
    # Under these, no drift, an unfished start, or one q for both series would each be far outside.
    largest_se = {"ln_r0": 0.06, "ln_q": 0.12, "ln_q_fsu": 0.05, "q_drift": 0.009, "initial_exploitation": 0.03}
    for name, truth in KNOWN.items():
        k = assessment.estimated.names.index(name)
        assert mode.se[k] < largest_se[name], name
        assert abs(mode.vector[k] - truth) < 2.5 * mode.se[k], name


def test_a_peel_s_mode_in_the_shared_program_is_the_shortened_stock_s():
    from stock_assessment.fit.masked import find_peel_mode, masked
    from stock_assessment.fit.mode import find_mode

    whole, _, peel = (each.assessment for each in peels(simulated_stock(1), 2, "here"))
    assert masked(whole, peel) is not None
    shared = find_peel_mode(whole, peel)
    alone = find_mode(peel)
    assert shared.objective == pytest.approx(alone.objective, abs=1e-4)
    assert np.abs((shared.vector - alone.vector) / alone.se).max() < 0.01
    assert shared.se == pytest.approx(alone.se, rel=0.01)


def test_clean_data_show_no_pattern(tmp_path):
    write_stock(simulated_stock(1), tmp_path / "stock")
    rho = cra_mpe.retrospective(tmp_path / "stock", years=5, out=tmp_path / "out").rho.set_index("quantity")
    assert (rho["peels"] == 5).all() and (rho["rule_of_thumb"] == "within").all()
    assert rho["rho"].drop("recruitment").abs().max() < 0.05
    written = json.loads((tmp_path / "out" / "written.json").read_text(encoding="utf-8"))["sha256"]
    tables = {f"{name}.{kind}" for name in ("rho", "peels", "trajectories") for kind in ("csv", "parquet")}
    assert set(written) == tables | {"retrospective.png"}


def test_unreported_catch_is_found(tmp_path):
    write_stock(simulated_stock(1, unreported=100), tmp_path / "stock")
    rho, ends, _ = cra_mpe.retrospective(tmp_path / "stock", years=5, out=tmp_path / "out")
    assert ends["converged"].all()
    assert (ends.query("quantity == 'spawning_biomass'")["relative_difference"] > 0).all()
    rho = rho.set_index("quantity")
    assert rho.loc["biomass", "rule_of_thumb"] == "above"
    assert rho.loc["spawning_biomass", "rho"] > 0.15  # three times what clean data are allowed


def test_a_peel_that_fails_is_marked_and_left_out(tmp_path, monkeypatch):
    from stock_assessment.fit import masked

    whole = assessed(simulated_stock(1))
    found = masked.find_peel_mode(whole, whole)

    def failing(whole, peel):
        last = peel.settings.years.last
        if last == 2010:
            raise ValueError("a catch is not there")
        return replace(found, vector=found.vector[masked.Masked(whole, peel).own], converged=last != 2011)

    monkeypatch.setattr(masked, "find_peel_mode", failing)
    write_stock(simulated_stock(1), tmp_path / "stock")
    command = ["retrospective", str(tmp_path / "stock"), "--years", "3", "--out", str(tmp_path / "out")]
    printed = CliRunner().invoke(app, command, catch_exceptions=False).stdout
    assert "2011 NOT CONVERGED" in printed and "2010 NOT FITTED" in printed
    assert (pd.read_parquet(tmp_path / "out" / "rho.parquet")["peels"] == 1).all()
    assert "NOT CONVERGED: peel 2 (to 2011)" in (tmp_path / "out" / "rho.csv").read_text(encoding="utf-8-sig")
