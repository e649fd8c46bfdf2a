"""Inputs that once gave a misleading answer in silence are used, refused or warned of."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cra_mpe
from cra_mpe.stock.saved_model import read_model, write_model
from operating_model.cautions import trial_cautions
from operating_model.conditioning import condition
from operating_model.fishery import legal_shares, legal_sizes
from operating_model.futures import make_futures
from operating_model.noise import lag_correlation
from operating_model.run_settings import RunSettings
from operating_model.trials import Trial
from tests.operating_model.agreement import assert_kernel_agrees
from tests.stocks import STEP, example_inputs, example_model, rules_of, simulate, traced


def strength(model=None, **trial):
    return make_futures(model or example_model(), Trial(**trial), RunSettings(draws=6000)).strength


def persistence(strengths):
    """The lag-1 correlation of log recruitment within runs, late enough to have forgotten its start."""
    means = np.tile(example_model().quantities["recruitment_mean_dev"], 150)[:, None]
    late = np.log(strengths[:, -2:]) - means
    return np.corrcoef(late.T)[0, 1]


@pytest.mark.parametrize("rho", [0.0, 0.7, -0.4])
def test_recruitment_rho_of_the_trial_or_else_the_stock(rho):
    assert persistence(strength(recruitment_rho=rho)) == pytest.approx(rho, abs=0.04)
    model = example_model()
    projection = model.settings.projection.model_copy(update={"recruitment_rho": rho})
    own = replace(model, settings=model.settings.model_copy(update={"projection": projection}))
    np.testing.assert_array_equal(strength(own), strength(recruitment_rho=rho))
    np.testing.assert_array_equal(strength(own, recruitment_rho="estimated"), strength())


@pytest.mark.parametrize("rho", [1, -1.5, "yes", True])
def test_an_impossible_rho_is_refused(rho):
    with pytest.raises(ValueError, match=r"-0\.99 to 0\.99"):
        Trial(recruitment_rho=rho)


@pytest.mark.parametrize("rho", [0, 0.8])
def test_keep_mean_recruitment(rho):
    plain = strength(recruitment_rho=rho)
    kept = strength(recruitment_rho=rho, recruitment_sd=0.8, keep_mean_recruitment=True)
    np.testing.assert_allclose(kept.mean(0), plain.mean(0), rtol=0.04)
    assert np.log(kept[:, -1]).std() == pytest.approx(0.8, abs=0.04)
    np.testing.assert_array_equal(strength(recruitment_rho=rho, keep_mean_recruitment=True), plain)


def test_another_sd_comes_with_the_size_of_its_side_effect():
    rise = strength(recruitment_rho=0, recruitment_sd=0.8).mean() / strength(recruitment_rho=0).mean() - 1
    (notice,) = trial_cautions(example_model(), "wild", Trial(recruitment_sd=0.8))
    assert "'wild'" in notice and "raises mean recruitment" in notice
    assert float(notice.split(" by ")[1].split("%")[0]) == pytest.approx(100 * rise, abs=1.5)
    assert trial_cautions(example_model(), "wild", Trial(recruitment_sd=0.8, keep_mean_recruitment=True)) == []
    assert "raises mean observed CPUE" in trial_cautions(example_model(), "noisy", Trial(cpue_error_scale=8))[0]


@pytest.mark.parametrize("years", [3, 4, 5])
def test_a_few_years_give_no_autocorrelation(years):
    assert (lag_correlation(np.arange(years), np.random.default_rng(1).normal(size=(years, 50))) == 0).all()


def test_three_years_of_recruitment_and_cpue_leave_the_future_random():
    settings, series, posterior = example_inputs(
        3, recruitment={"recent": (2009, 2011)}, projection={"offset_cpue": {"intercept": 0, "slope": 1}}
    )
    model = condition(settings, replace(series, cpue=series.cpue[series.cpue["year"] > 2010]), posterior)
    assert "too few years of AW and SS CPUE" in " ".join(model.settings.notices)
    assert "recruitment.recent has only 3 years" in trial_cautions(model, "base", Trial())[0]
    names = ["recruitment_rho", "cpue_rho_aw", "cpue_rho_ss"]
    as_format_1_stored_it = replace(model, quantities=model.quantities.assign(**dict.fromkeys(names, -1.0)))
    for each in (model, as_format_1_stored_it):
        one, other = (make_futures(each, Trial(), RunSettings(seed=seed)) for seed in (1, 2))
        assert np.abs(np.log(one.strength / other.strength)).mean() > 0.02
        assert np.abs(np.log(one.cpue_error / other.cpue_error)).mean() > 0.02


@pytest.mark.parametrize(
    ("first", "scale", "said"),
    [(2013, 1, None), (2013, 0.5, "2013 is"), (2013, 2, "2013 is"), (2010, 0.65, "-2013 is"), (1900, 0.7, "-2013 is")],
)
def test_cpue_that_the_posterior_does_not_fit(first, scale, said):
    settings, series, posterior = example_inputs(5)
    cpue = series.cpue.assign(cpue=series.cpue["cpue"] * np.where(series.cpue["year"] >= first, scale, 1))
    warnings = condition(settings, replace(series, cpue=cpue), posterior).settings.warnings
    assert len(warnings) == bool(said)
    assert all(said in each and "cra-mpe fit" in each and "cra-mpe check" in each for each in warnings)


def test_an_offset_cpue_after_the_data_sets_the_first_decision(tmp_path):
    settings, series, posterior = example_inputs(4)
    known = pd.concat([series.offset_cpue, pd.DataFrame({"year": [2014], "cpue": [0.5]})], ignore_index=True)
    write_model(condition(settings, replace(series, offset_cpue=known), posterior), tmp_path / "m.model")
    paths = assert_kernel_agrees(simulate(read_model(tmp_path / "m.model")), STEP)
    np.testing.assert_allclose(paths["cpue"][:, 0], 0.5)
    np.testing.assert_allclose(paths["tacc"][:, 1], 150 * (0.5 - 0.1) / (0.9 - 0.1))


def test_every_millimetre_of_a_size_limit_counts():
    catches = [traced(simulate(size_limit_change={"male": mm}))["recreational"][:, 0].mean() for mm in range(51, 58)]
    assert (np.diff(catches) < -0.1).all()
    assert catches[2] == pytest.approx((catches[1] + catches[3]) / 2, rel=0.01)


@given(st.floats(0, 100), st.floats(0, 100), st.floats(32, 88))
def test_a_limit_keeps_the_stock_s_own_bins_and_moves_them_by_the_difference(male, female, new):
    settings = example_model().settings
    own = [male, female]
    np.testing.assert_array_equal(legal_shares(settings, own, own, 0), legal_sizes(settings, own, 0))
    lost = legal_sizes(settings, [57, 57], 1) - legal_shares(settings, [new, new], [57, 57], 1)
    np.testing.assert_allclose(lost.sum(1) * settings.sizes.width, new - 57, atol=1e-6)


@pytest.mark.parametrize("change", [{"male": 5.6}, {"female": [60, 2.4]}, {"male": 21}])
def test_a_size_limit_in_cm_is_refused(change):
    with pytest.raises(ValueError, match="is that cm"):
        simulate(size_limit_change=change)


def test_cpue_thresholds_take_no_notice_of_observation_error():
    rules = rules_of({"type": "constant", "tacc": 120})
    quiet, noisy = (simulate(cpue_error_scale=scale) for scale in (0, 4))
    shares = [each.per_run(rules, each.outcomes(rules))["p_cpue_above_1.5"] for each in (quiet, noisy)]
    assert 0 < shares[0].mean() < 1
    np.testing.assert_array_equal(*shares)


def test_check_does_not_judge_a_year_that_the_run_was_given(tmp_path):
    write_model(replace(example_model(), next_offset_cpue=1.2), tmp_path / "m.model")
    cra_mpe.run({"rules": [STEP]}, stock=tmp_path / "m.model", out=tmp_path / "run")
    table = cra_mpe.check(tmp_path / "run", {2014: 1.25, 2015: 1.4}, rule=1)
    assert table["year"].tolist() == [2015]
    assert "2014 was not checked" in table.attrs["verdict"]
