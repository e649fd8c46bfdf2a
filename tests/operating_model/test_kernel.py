"""The kernel against the readable projection, and against itself in any grid."""

import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import ndtr

from benchmarks.plain_loop import plain_inputs, plain_loop, plain_rules
from cra_mpe.stock.source import ModelSource
from operating_model.conditioning import condition
from operating_model.indicators import indicators, summary_columns
from operating_model.kernel.normal import normal_below
from operating_model.kernel.selection import selection_network
from operating_model.run_settings import RunSettings
from operating_model.simulation import Simulation, curves
from tests.conftest import ROOT
from tests.operating_model.agreement import assert_kernel_agrees
from tests.stocks import STEP, example_inputs, rules_of, simulate, traced

COLLAPSE = STEP | {"plateau_left": 0.8, "plateau_height": 500}
RULES = {
    "step": STEP,
    "equal steps": STEP | {"step_height": 0.05, "allow_equal_change": True},
    "all limits": STEP | {"plateau_height": 220, "max_change": 0.15, "latent_year": True},
    "slope": {k: v for k, v in STEP.items() if "step" not in k} | {"type": "slope", "slope_cpue": 2.2},
    "proportional": {"type": "proportional", "multiplier": 110},
    "closed": {"type": "constant", "tacc": 0},
    "500 t plateau": COLLAPSE,
    "500 t constant": {"type": "constant", "tacc": 500},
}
GRID = STEP | {"plateau_height": [120, 150, 500], "plateau_left": [0.8, 1.1], "plateau_right": [1.4, 1.5, 1.7]}
GRID |= {"step_height": [0.05, 0.1], "latent_year": [False, True], "cpue_zero": [0.1, 0.5]}


@pytest.fixture(scope="module", params=["example", pytest.param("MSLM's CRA 1", marks=pytest.mark.slow)])
def full(request):
    stock = "example" if request.param == "example" else request.getfixturevalue("cra1_folder")
    return simulate(ModelSource.open(stock).model())


@pytest.mark.parametrize("rule", RULES)
def test_kernel_agrees_with_the_readable_version(full, rule):
    assert_kernel_agrees(full, RULES[rule])


def test_a_collapse_gives_finite_indicators_and_a_shortfall(full):
    rules = rules_of(COLLAPSE, COLLAPSE | {"plateau_height": 10_000, "cpue_zero": 0, "plateau_left": 0})
    results = full.summarise(rules, full.outcomes(rules))
    columns = summary_columns(full.futures.run)
    assert np.isfinite(results).all()
    assert (results >= 0).all()
    assert results[0, columns.index("p_below_bmin")] > 0.5
    assert results[1, columns.index("p_shortfall")] == 1


@pytest.mark.parametrize("steps", [1, 13, 14, 15, 16, 17, 300, 4000])
@pytest.mark.parametrize("part", [0, 0.5])
def test_few_and_many_steps_compound_alike(steps, part):
    rules = rules_of(STEP | {"step_width": 0.01, "step_height": 0.001})
    asked = curves(rules, np.array([STEP["plateau_right"] + 0.01 * (steps + part)]))
    assert asked.item() == pytest.approx(STEP["plateau_height"] * 1.001 ** (steps + 1), rel=1e-7)


def test_catch_is_exactly_the_quota_whenever_it_is_there():
    paths = traced(simulate())
    np.testing.assert_array_equal(paths["commercial"], paths["tacc"])


@pytest.mark.parametrize("draws", [1, 2, 40, 1001])
def test_summaries_are_the_quantiles_and_means_of_the_runs(draws):
    simulation, rules = simulate(run={"draws": draws}), rules_of(GRID, RULES["closed"])
    outcomes = simulation.outcomes(rules)
    runs, expected = simulation.per_run(rules, outcomes).groupby("rule"), []
    for indicator in indicators(RunSettings()):
        column = runs[indicator.name]
        expected += [column.mean()] if indicator.share else [column.quantile(q) for q in (0.5, 0.05, 0.95)]
    np.testing.assert_allclose(simulation.summarise(rules, outcomes), np.transpose(expected), rtol=1e-12)


@given(st.integers(1, 1100), st.data())
def test_the_network_selects_what_sorting_does(size, data):
    ranks = data.draw(st.lists(st.integers(0, size - 1), min_size=1, max_size=6))
    values = np.random.default_rng(size).integers(data.draw(st.integers(1, 2000)), size=size).tolist()
    expected = np.sort(values)[ranks]
    for low, high in selection_network(size, tuple(ranks)).tolist():
        values[low], values[high] = sorted((values[low], values[high]))
    np.testing.assert_array_equal(np.array(values)[ranks], expected)


@settings(max_examples=15)
@given(st.lists(st.integers(0, 143), min_size=1, max_size=144), st.booleans(), st.integers(1, 2))
def test_a_row_is_identical_in_any_company_with_or_without_sharing(chosen, share, jobs):
    simulation, rules = simulate(), rules_of(GRID)
    whole = simulation.summarise(rules, simulation.outcomes(rules))
    some = rules.iloc[chosen]
    alone = simulation.summarise(some, simulation.outcomes(some, jobs=jobs, share=share), jobs=jobs)
    np.testing.assert_array_equal(alone, whole[chosen])


def test_sharing_projects_each_distinct_history_once():
    simulation, rules = simulate(), rules_of(GRID)
    outcomes = simulation.outcomes(rules, trace=True)
    taccs = outcomes.trace[..., 0]
    distinct = [sum(len(np.unique(run[:, : year + 1], axis=0)) for year in range(21)) for run in taccs]
    np.testing.assert_array_equal(outcomes.steps, 2 * np.array(distinct))
    assert (simulation.outcomes(rules, share=False).steps == 2 * (1 + 20 * len(rules))).all()


def test_a_draw_keeps_its_future_whatever_the_number_of_draws_or_years():
    whole = traced(simulate())["biomass"]
    np.testing.assert_array_equal(traced(simulate(run={"draws": 10}))["biomass"], whole[::4])
    np.testing.assert_array_equal(traced(simulate(run={"years": 8}))["biomass"], whole[:, :8])
    twice = traced(simulate(run={"draws": 80}))["biomass"]
    np.testing.assert_array_equal(twice[:40], whole)
    assert (twice[40:, -1] != whole[:, -1]).all()


@pytest.mark.parametrize(("season", "lag"), [(0, 1), (1, 2)])
def test_a_pulse_in_cpue_moves_the_tacc_in_exactly_the_right_year(season, lag):
    futures, rule = simulate().futures, {"type": "proportional", "multiplier": 80}
    error = futures.cpue_error.copy()
    error[:, 5, season] *= 2
    moved = (
        traced(Simulation(replace(futures, cpue_error=error)), rule)["tacc"]
        != traced(Simulation(futures), rule)["tacc"]
    )
    assert (moved.argmax(1) == 5 + lag).all()


def test_the_first_decision_uses_the_real_cpue_and_tacc_and_no_limits():
    rule, simulation = {"type": "proportional", "multiplier": 20, "max_change": 0.1}, simulate()
    futures, paths = simulation.futures, traced(simulation, rule)
    assert (paths["tacc"][:, 0] == 120).all()
    np.testing.assert_allclose(paths["tacc"][:, 1], 20 * paths["cpue"][:, 0], rtol=1e-6)
    model = replace(futures.model, last_ss_cpue=futures.model.last_ss_cpue + 1)
    raised = traced(simulate(model), rule)["cpue"][:, 0] - paths["cpue"][:, 0]
    np.testing.assert_allclose(raised, futures.offset_cpue.slope / 2, rtol=1e-5)
    np.testing.assert_allclose(traced(simulate(run={"limit_first_decision": True}), rule)["tacc"][:, 1], 108)


@pytest.mark.parametrize(("bins", "width"), [(13, 5), (40, 1.5), (62, 1)])
def test_other_bins_years_and_thresholds(bins, width):
    fishery = {"mature_females_legal": [True, False], "handling_mortality": 0.3, "minimum_survival": 0.2}
    model = condition(*example_inputs(10, {"ln_r0": 13.0}, sizes={"bins": bins, "width": width}, fishery=fishery))
    assert_kernel_agrees(simulate(model, {"years": 30, "cpue_thresholds": [0.5]}), COLLAPSE)


@pytest.mark.slow
def test_a_cpu_with_no_wide_vectors_or_fused_arithmetic(tmp_path):
    code = (
        "from operating_model.kernel import lanes\n"
        "lanes.MANY_REGISTERS = not lanes.MANY_REGISTERS\n"  # the loops that this machine's other tests leave out
        "from tests.operating_model.test_kernel import *\n"
        "for rule in (STEP, COLLAPSE): assert_kernel_agrees(simulate(), rule)\n"
        "test_a_row_is_identical_in_any_company_with_or_without_sharing.hypothesis.inner_test([7, 70, 3], False, 2)"
    )
    environment = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": str(tmp_path)}
    done = subprocess.run([sys.executable, "-c", code], cwd=ROOT, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.slow
def test_the_benchmarks_plain_loop_does_the_same_work():
    futures, rules = simulate().futures, rules_of(STEP)
    out = np.empty((40, 1, 21, 2))
    plain_loop(plain_inputs(futures), plain_rules(rules), np.arange(40), out)
    paths = traced(simulate())
    same = np.isclose(out[:, 0, :, 1], paths["tacc"], rtol=0.01).all(1)
    assert same.mean() > 0.9  # three fixed-point iterations leave F slightly low, which tips a few steps
    np.testing.assert_allclose(out[same, 0, :, 0], paths["biomass"][same], rtol=0.01)


def test_the_compiled_normal_is_scipys():
    z = np.linspace(-12, 12, 4800).reshape(2, -1)[:, ::2]
    np.testing.assert_allclose(normal_below(z), ndtr(z), rtol=1e-13, atol=2e-19)
