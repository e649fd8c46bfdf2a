"""A history that starts fished, handling mortality by year, growth's reference sizes and a drift in q."""

from dataclasses import replace

import numpy as np
import pytest

from operating_model.conditioning import condition
from operating_model.growth import mean_increment
from operating_model.history import first_states, history_steps, replay
from operating_model.population import Population
from operating_model.regions.populations import Regions
from tests.operating_model.agreement import assert_kernel_agrees
from tests.stocks import STEP, example_inputs, simulate


def history_of(parameters=None, **tables):
    settings, series, posterior = example_inputs(3, parameters, **tables)
    population = Population(settings, {name: values.to_numpy() for name, values in posterior.items()})
    return population, history_steps(settings, series)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"recruitment": {"relation": "beverton_holt"}},
        {"biology": {"density_dependent_growth": True}},
    ],
)
def test_a_fished_start_stays_as_it_is_under_its_own_catch(options):
    given = {"initial_exploitation": 0.2, "steepness": 0.7, "growth_dd": 0.3}
    population, steps = history_of(given, fishery={"fished_before": True}, **options)
    population = population.subset(np.array([0]))
    start, year = first_states(Regions.of(population), [steps])[0], steps[:1].assign(nsl=0.0)
    assert population.total_biomass(start.numbers) < 0.8 * population.unfished_biomass
    catch = 100.0
    for _ in range(20):  # find the catch that this exploitation rate takes
        end, history = replay(population, year.assign(sl=catch), start, np.ones((1, 1)))
        catch *= -np.log(0.8) / history.f_sl.item()
    np.testing.assert_allclose(end.numbers, start.numbers, rtol=1e-4, atol=1)


def test_no_initial_exploitation_is_the_unfished_start():
    population, steps = history_of({"initial_exploitation": 0.0}, fishery={"fished_before": True})
    np.testing.assert_allclose(
        first_states(Regions.of(population), [steps])[0].numbers, population.unfished, rtol=1e-12
    )


def test_handling_mortality_changes_in_its_year_and_the_future_has_the_last():
    changes = {"handling_mortality_changes": [{"year": 1990, "value": 0.5}]}
    (plain, steps), (changed, _) = history_of(), history_of(fishery=changes)
    differs = (replay(plain, steps)[1].numbers != replay(changed, steps)[1].numbers).any((1, 2, 3))
    assert steps.iloc[differs.argmax() - 1][["year", "season"]].tolist() == [1990, 1]
    from_the_start = {"handling_mortality_changes": [{"year": int(steps["year"][0]), "value": 0.3}]}
    one, other = (condition(*example_inputs(3, fishery=each)) for each in (from_the_start, {"handling_mortality": 0.3}))
    np.testing.assert_array_equal(one.quantities, other.quantities)
    assert_kernel_agrees(simulate(one), STEP)


def test_growth_is_galpha_and_gbeta_at_the_stock_s_own_sizes():
    population, _ = history_of(biology={"growth_sizes": [30, 75]})
    p = {name: values[0] for name, values in population.parameters.items()}
    grown = mean_increment(population.settings.biology, p, "male", np.array([30.0, 75.0]), 1.0)
    np.testing.assert_allclose(grown, [p["galpha_male"], p["galpha_male"] * p["gdiff_male"]])


def test_a_drift_in_q_explains_a_drifting_series_and_stops_with_the_data():
    settings, series, posterior = example_inputs(3)
    drifting = series.cpue.assign(cpue=series.cpue["cpue"] * np.exp(0.02 * (series.cpue["year"] - 2013)))
    with_drift = condition(settings, replace(series, cpue=drifting), posterior.assign(q_drift=0.02))
    np.testing.assert_allclose(with_drift.quantities, condition(settings, series, posterior).quantities, rtol=1e-9)
