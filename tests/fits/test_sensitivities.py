"""Sensitivity trials, and their table."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from cra_mpe.errors import InputError
from cra_mpe.fits import sensitivities
from cra_mpe.fits.inputs import read_unfitted
from cra_mpe.fits.trials import trial_stocks
from cra_mpe.stock.folder import read_stock
from tests.fits.stocks import assessed
from tests.stocks import example


def trials(tmp_path, text):
    (tmp_path / "trials.toml").write_text(text)
    return tmp_path / "trials.toml"


def test_a_trial_changes_only_its_keys(tmp_path):
    base = example()
    stock, _ = trial_stocks(base, trials(tmp_path, '[trials.a]\nparameters.M.prior = "uniform"'))["a"]
    expected = base.settings.model_dump() | {"name": "example (a)"}
    expected["parameters"]["M"]["prior"] = "uniform"
    assert stock.settings.model_dump() == expected


@pytest.mark.parametrize("known", [True, False])
def test_illegal_catch_is_scaled_with_or_without_its_column(known, tmp_path):
    catches = example().series.catches
    given = catches if known else catches.assign(illegal=np.nan, customary=np.nan)
    base = replace(example(), series=replace(example().series, catches=given))
    stock, _ = trial_stocks(base, trials(tmp_path, "[trials.a]\nillegal_catch_scale = 2"))["a"]
    np.testing.assert_allclose(stock.series.catches["nsl"], catches["customary"] + 2 * catches["illegal"])
    assert stock.series.catches["sl"].equals(catches["sl"]) and stock.settings.projection.illegal == 110


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[trials.a]\nparameters.m.fixed = true", "trials.a: .*parameters.m"),
        ("[trials.a]\nfit.cpue.wieght = 2", "trials.a: .*did you mean 'weight'"),
        ("[trials.a]\nillegal_catch_scale = -1", "illegal_catch_scale"),
        ("[trials.a]\nfit.catch_rate.use = true", "has no catch_rate table"),
        ("[trials.a]\nparameters.steepness = { value = 0.5, fixed = true }", "trials.a: .*steepness.* no effect"),
        ("[trials.Base]", "reserved"),
        ('[trials."../a"]', "letters"),
        ("[trials.a]\n[trials.A]", "only in case"),
        ("", "trials"),
    ],
)
def test_a_bad_trial_is_named(text, message, tmp_path):
    pytest.importorskip("numpyro")
    with pytest.raises(InputError, match=message):
        sensitivities("example", trials(tmp_path, text), out=tmp_path / "out")


def test_the_bundled_trials_suit_cra1(cra1_folder):
    stocks = {name: stock for name, (stock, _) in trial_stocks(read_unfitted(cra1_folder), "cra1-report").items()}
    sizes = {name: len(assessed(stock).estimated.names) for name, stock in stocks.items()}
    assert (sizes["add_catch_rate"], sizes["right_limb"], sizes["fixed_m"]) == (93, 96, 89)
    assert (sizes["density_dependence"], sizes["logistic_selectivity"], sizes["switched_vulnerability"]) == (93, 92, 88)
    assert len(assessed(stocks["first_recaptures"]).data_sets["tags"].rows) == 1444  # as in section 2.7
    assert stocks["half_illegal"].settings.status.nsl_catch == pytest.approx(10 + 72 / 2)


@pytest.mark.long_fit
def test_the_table_is_written_though_one_trial_fails(tmp_path, monkeypatch):
    pytest.importorskip("numpyro")
    from stock_assessment.fit import mode

    def failing(assessment, find_mode=mode.find_mode):
        if "broken" in assessment.settings.name:
            raise ValueError("no mode")
        return find_mode(assessment)

    monkeypatch.setattr(mode, "find_mode", failing)
    text, out = "[trials.broken]\n[trials.high_m]\nparameters.M = { fixed = true, value = 0.2 }", tmp_path / "out"
    with pytest.raises(InputError, match=r"trials\.broken: no mode"):
        sensitivities("example", trials(tmp_path, text), out=out)
    table = pd.read_parquet(out / "sensitivities.parquet").set_index("quantity")
    assert table.loc["converged"].to_dict() == {"base": 1, "broken": 0, "high_m": 1}
    assert table.loc["M", "high_m"] == 0.2 > table.loc["M", "base"]
    assert table.loc["total objective", "high_m"] > table.loc["total objective", "base"] + 1
    assert table.loc["Bmsy", "high_m"] < table.loc["Bmsy", "base"]
    assert read_stock(out / "high_m").settings.parameters["M"].fixed
    assert "broken: NOT FITTED" in (out / "sensitivities.csv").read_text()
