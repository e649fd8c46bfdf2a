"""Projections of several regions: against stocks by themselves, the whole that they were cut from, and the readable."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

from cra_mpe.stock.saved_model import read_model, write_model
from operating_model.conditioning import condition
from operating_model.futures import make_futures
from operating_model.indicators import summary_columns
from operating_model.noise import autocorrelated, mixes
from operating_model.run_settings import RunSettings
from operating_model.simulation import Simulation
from operating_model.trials import Trial
from tests.operating_model.agreement import assert_kernel_agrees
from tests.regions import SOUTHWARD, cut_inputs, separate_stocks, two_areas
from tests.stocks import STEP, example_inputs, rules_of, simulate, traced

GRID = STEP | {"plateau_height": [90, 130, 170, 230], "plateau_left": [0.7, 0.9, 1.1], "min_change": [0, 0.05, 0.1]}
BOTH = ("north", "south")
BACK = {"from": "south", "to": "north", "classes": ["mature"], "share": 0.05}


def summary(simulation, block=GRID, **options):
    rules = rules_of(block)
    found = simulation.summarise(rules, simulation.outcomes(rules, **options))
    return pd.DataFrame(found, columns=summary_columns(simulation.futures.run))


@cache
def one_area():
    """Unlike regions, with movement both ways."""
    return condition(*cut_inputs({"north": 0.45, "south": 0.55}, [SOUTHWARD | {"share": 0.04}, BACK], alike=False))


def assert_same_stock(ours, theirs, rtol):
    shared = [name for name in theirs.quantities if name in ours.quantities]
    assert {"Bref", "Bmin", "Bmsy", "MSY", "Fmsy", "SSB0", "CPUEmsy", "USLproj"} <= set(shared)
    np.testing.assert_allclose(ours.quantities[shared], theirs.quantities[shared], rtol=rtol)
    pd.testing.assert_frame_equal(ours.trajectories, theirs.trajectories, rtol=rtol)
    np.testing.assert_allclose(ours.offset_cpue, theirs.offset_cpue, rtol=rtol)


@pytest.mark.parametrize(("region", "area", "other"), [("north", "N", "S"), ("south", "S", "N")])
def test_regions_with_no_movement_and_their_own_taccs_are_the_stocks_alone(region, area, other):
    alone = condition(*separate_stocks()[region])
    assert_same_stock(two_areas().of_area(area), alone, 1e-10)
    assert_same_stock(two_areas().regions[region], alone, 1e-10)
    trial = {"recruitment_scale": 0.8, "catch_error_sd": 0.1, "cpue_missing": [2020]}
    together = simulate(two_areas(), {"quota_area": area, "other_areas": {other: STEP}}, **trial)
    pd.testing.assert_frame_equal(summary(together), summary(simulate(alone, **trial)), check_exact=True)


@pytest.mark.parametrize("mixing", [False, True], ids=["apart", "mixing"])
def test_two_identical_halves_are_the_whole(mixing):
    movement = [SOUTHWARD, SOUTHWARD | {"from": "south", "to": "north"}] * mixing
    halves, whole = condition(*cut_inputs(movement=movement)), condition(*example_inputs(20))
    assert_same_stock(halves, whole, 1e-6)
    ours, theirs = traced(simulate(halves)), traced(simulate(whole))
    for name in ("tacc", "biomass", "ssb_ssb0", "b_bref", "b_bmsy", "cpue", "commercial", "recreational", "illegal"):
        np.testing.assert_allclose(ours[name], theirs[name], rtol=2e-4, err_msg=name)
    np.testing.assert_allclose(ours["north.biomass"], theirs["biomass"] / 2, rtol=2e-4)
    np.testing.assert_allclose(ours["south.b_bref"], theirs["b_bref"], rtol=2e-4)


OWN = [
    {"name": "a", "series": "b_bmsy", "region": "south", "take": "min"},
    {"name": "b", "series": "exploitation", "region": "north", "above": 0.3, "take": "worst_year"},
    {"name": "c", "series": "tacc", "region": "north", "take": "last"},
]
TRIALS = [
    {},
    {
        "regions": ["north"],
        "recruitment_failure": {"year": 2015, "length": 4},
        "m_change": {"scale": 1.5, "year": 2020},
    },
    {"movement_scale": 3, "region_correlation": 0.5, "size_limit_change": {"male": 55}, "catch_error_sd": 0.1},
]


@pytest.mark.parametrize("trial", TRIALS)
def test_the_kernel_agrees_with_the_readable_version_under_one_tacc(trial):
    assert_kernel_agrees(simulate(one_area(), {"shown_regions": BOTH, "indicators": OWN}, **trial), STEP)


@pytest.mark.parametrize(
    ("rule", "trial"),
    [
        (STEP | {"max_change": 0.1, "round_to": 5}, {}),
        (STEP | {"cpue_lag": 1, "cpue_years": 3, "interval": 2}, {"cpue_missing": [2019], "tacc": [120, 90, 100]}),
        ({"type": "harvest_rate", "rate": 0.2, "b_limit": 100, "b_trigger": 400}, {"assessment_sd": 0.2}),
    ],
)
def test_the_kernel_agrees_with_the_readable_version_under_two_rules(rule, trial):
    run = {"quota_area": "N", "other_areas": {"S": rule}, "shown_regions": BOTH, "indicators": OWN}
    simulation = simulate(two_areas(moving=True), run, **trial)
    paths = assert_kernel_agrees(simulation, STEP)
    assert np.ptp(paths["south.tacc"][:, -1]) > 1


def test_the_kernel_agrees_where_a_tacc_is_a_rate():
    futures = replace(make_futures(one_area(), Trial(), RunSettings()), tacc_is_rate=True)
    paths = assert_kernel_agrees(Simulation(futures), {"type": "constant", "tacc": 0.1})
    np.testing.assert_allclose(paths["north.commercial"][:, 1:], 0.45 * 0.1 * paths["biomass"][:, 1:], rtol=1e-5)


@pytest.mark.slow
def test_the_kernel_agrees_for_three_regions_with_options_of_their_own():
    curve = {"alpha_intercept": 0.9, "beta_intercept": 75, "beta_slope": -3, "gamma_intercept": 10}
    regions = {
        "north": {"recruitment": {"relation": "beverton_holt", "lag": 3}},
        "middle": {
            "fishery": {"retention": {"first_year": 2010, "male": curve}, "reserves": [{"year": 2012, "share": 0.1}]}
        },
        "south": {"biology": {"density_dependent_growth": True}},
    }
    movement = [SOUTHWARD | {"to": "middle", "share": 0.02}, BACK | {"years": [1990, 2013]}]
    shares = {"north": 0.3, "middle": 0.3, "south": 0.4}
    options = {"alike": False, "draws": 8, "regions": regions, "parameters": {"steepness": 0.8, "growth_dd": 0.1}}
    assert_kernel_agrees(
        simulate(condition(*cut_inputs(shares, movement, **options)), {"shown_regions": list(shares)}), STEP
    )


@pytest.mark.parametrize("lagged", [False, True])
def test_rows_are_identical_alone_in_a_grid_unshared_and_on_threads(lagged):
    run = {"quota_area": "N", "other_areas": {"S": STEP | {"cpue_years": 1 + 2 * lagged}}, "shown_regions": BOTH}
    simulation = simulate(two_areas(moving=True), run)
    grid = summary(simulation)
    for options in ({"share": False}, {"jobs": 2}):
        pd.testing.assert_frame_equal(summary(simulation, **options), grid, check_exact=True)
    rules = rules_of(GRID)
    for place in (0, 17, 35):
        one = rules[place : place + 1]
        np.testing.assert_array_equal(simulation.summarise(one, simulation.outcomes(one))[0], grid.iloc[place])


@pytest.mark.parametrize("moving", [False, True])
def test_a_rule_changes_the_other_areas_catch_only_through_movement(moving):
    run = {"quota_area": "N", "other_areas": {"S": STEP | {"step_width": 0.1}}, "shown_regions": BOTH}
    model = two_areas(moving=True) if moving else two_areas()  # as the cache knows them
    light, heavy = summary(simulate(model, run), {"type": "constant", "tacc": [0, 150]})["south.commercial_mean"]
    assert light > heavy * 1.02 if moving else light == heavy


def test_a_trial_confined_to_one_region_leaves_the_other_as_it_was():
    model = condition(*cut_inputs(alike=False))
    fixed = {"type": "constant", "tacc": 100}
    base, failed = (
        traced(simulate(model, **keys), fixed) for keys in ({}, {"regions": "south", "recruitment_scale": 0.5})
    )
    np.testing.assert_array_equal(failed["north.biomass"], base["north.biomass"])
    np.testing.assert_allclose(failed["south.recruits"], base["south.recruits"] / 2, rtol=1e-6)


def test_mixed_series_keep_their_own_sd_and_autocorrelation_and_have_the_correlation_asked_for():
    wanted = np.array([[1, 0.6, -0.3], [0.6, 1, 0.1], [-0.3, 0.1, 1]])
    rho = np.array([0.7, 0.3, 0.0])
    draws, ones = np.arange(20_000), np.ones(20_000)
    each = zip(rho, mixes(wanted[..., None] * ones, rho[:, None] * ones), strict=True)
    series = np.array(
        [autocorrelated(1, "x", range(2000, 2025), draws, 0 * ones, ones, r * ones, mix) for r, mix in each]
    )
    np.testing.assert_allclose(np.cov(series[:, -1]), wanted, atol=0.03)
    np.testing.assert_allclose((series[:, -1] * series[:, -2]).mean(1), rho, atol=0.03)


def test_futures_keep_the_correlation_of_the_history():
    model = two_areas()
    run = RunSettings(draws=8000, quota_area="S", other_areas={"N": STEP})
    north, south = make_futures(model, Trial(), run).regions.values()
    first = north.rows == 0
    deviations = [model.regions[name].parameters.loc[0, "dev_2002":"dev_2011"] for name in BOTH]
    simulated = [np.log(own.strength[first, 8:]).ravel() for own in (north, south)]
    assert np.corrcoef(simulated)[0, 1] == pytest.approx(np.corrcoef(deviations)[0, 1], abs=0.04)
    errors = [np.log(own.cpue_error[first, 8:, 0]).ravel() for own in (north, south)]
    estimated = model.quantities["cpue_aw_correlation.north.south"][0]
    assert 0.2 < estimated < 0.9
    assert np.corrcoef(errors)[0, 1] == pytest.approx(estimated, abs=0.04)


def test_a_saved_model_of_one_area_holds_the_whole_stock(tmp_path):
    model = two_areas(moving=True)
    write_model(model.of_area("S"), tmp_path / "two.model")
    saved = read_model(tmp_path / "two.model")
    pd.testing.assert_frame_equal(saved.quantities, model.quantities)
    run = {"quota_area": "N", "other_areas": {"S": STEP}, "shown_regions": BOTH}
    pd.testing.assert_frame_equal(summary(simulate(saved, run)), summary(simulate(model, run)), check_exact=True)


@pytest.mark.parametrize(
    ("run", "trial", "words"),
    [
        ({}, {}, "has the quota areas N and S; name the one"),
        ({"quota_area": "N"}, {}, r"the quota area S needs a rule.*tacc = 110"),
        ({"quota_area": "W"}, {}, "there is no quota area 'W'"),
        ({"quota_area": "N", "other_areas": {"N": STEP, "S": STEP}}, {}, "which is the tested area"),
        ({}, {"regions": "east", "recruitment_scale": 0.5}, "regions: there is no region 'east'"),
        ({}, {"regions": "north", "assessment_sd": 0.1}, "and there is none"),
        ({"indicators": [OWN[0] | {"region": "South"}]}, {}, "the indicator a: .* did you mean 'south'"),
        (
            {"quota_area": "N", "other_areas": {"S": STEP}},
            {"movement_scale": 11},
            "leave north at a movement_scale of 11",
        ),
    ],
)
def test_faults_in_a_study_of_regions_are_named(run, trial, words):
    with pytest.raises(ValueError, match=words):
        simulate(two_areas(moving=True), run, **trial)
