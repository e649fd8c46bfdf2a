"""The reference level of regions: against the whole, the stock alone, and long unfished projections."""

import numpy as np
import pytest

import cra_mpe
from cra_mpe.choice.reference_level.catches import futures_under, grid_catches
from cra_mpe.choice.reference_level.options import Options
from cra_mpe.errors import InputError
from operating_model.conditioning import condition
from operating_model.population import open_share
from operating_model.reference_points import recent_deviations
from operating_model.regions.populations import Regions
from operating_model.run_settings import RunSettings
from operating_model.simulation import Simulation
from operating_model.unfished_now import unfished_by_region
from tests.operating_model.test_regions import BACK, separate_stocks, two_areas
from tests.regions import SOUTHWARD, cut_inputs, with_keys
from tests.stock.test_region_status import saved
from tests.stocks import example_inputs, traced

pytestmark = pytest.mark.slow

FEW = {"draws": 5, "years": 22}


def level_of(model, folder, **options):
    return cra_mpe.reference_level(saved(model, folder), **FEW | options).attrs


def numbers(found):
    return {key: value for key, value in found.items() if isinstance(value, float)}


def assert_same_findings(ours, theirs, rel):
    assert ours["level"] == pytest.approx(theirs["level"], rel=rel)
    assert ours["median_ssb0now"] == pytest.approx(theirs["median_ssb0now"], rel=rel)
    assert numbers(ours["chosen"]) == pytest.approx(numbers(theirs["chosen"]))
    for family, best in theirs["winners"].items():
        assert numbers({key: ours["winners"][family][key] for key in best}) == pytest.approx(numbers(best), rel=rel)
    for one, other in zip(ours["status"], theirs["status"], strict=True):
        assert numbers(one) == pytest.approx(numbers(other), rel=rel)


def test_two_identical_halves_give_the_level_of_the_whole(tmp_path):
    halves = condition(*cut_inputs(movement=[SOUTHWARD, SOUTHWARD | {"from": "south", "to": "north"}], draws=5))
    options = {"nsl_catch": 50, "sl_catch": 200, "aw_share": 0.3}
    ours = level_of(halves, tmp_path, **options)
    assert_same_findings(ours, level_of(condition(*example_inputs(5)), tmp_path, **options), 2e-4)
    for best in ours["winners"].values():
        north = best["regions"]["north"]
        assert north["biomass"] == pytest.approx(best["biomass"] / 2, rel=1e-4)
        assert north["ssb_ssb0now"] == pytest.approx(best["ssb_ssb0now"], rel=1e-4)
    assert not any("BREAKS" in notice for notice in ours["notices"])


def test_an_unconnected_area_gives_the_level_of_the_stock_alone(tmp_path):
    ours = level_of(two_areas(), tmp_path, quota_area="s")
    assert_same_findings(ours, level_of(condition(*separate_stocks()["south"]), tmp_path), 1e-6)
    last_sl = two_areas().regions["north"].last_steps["sl"][-2:].sum()
    assert ours["winners"]["fixed_rate"]["regions"]["north"]["sl_catch"] == pytest.approx(last_sl, rel=1e-5)
    assert "Reference level of S in" in ours["summary"] and "N (north) is held" in ours["summary"]


@pytest.mark.parametrize(("area", "said"), [(None, "quota areas N and S"), ("W", "no quota area 'W'.*N and S")])
def test_one_of_several_areas_must_be_named(tmp_path, area, said):
    with pytest.raises(InputError, match=said):
        level_of(two_areas(), tmp_path, quota_area=area)


def test_a_quota_area_is_refused_for_a_stock_with_none(small_model):
    with pytest.raises(InputError, match="has no quota areas"):
        cra_mpe.reference_level(small_model, quota_area="N")


def test_the_sl_catch_follows_the_tacc_shares_and_can_deplete_a_region(tmp_path):
    settings, series, posterior = cut_inputs(draws=5)
    model = condition(
        with_keys(settings, regions={"north": {"share": 0.8}, "south": {"share": 0.2}}), series, posterior
    )
    futures = futures_under(model, grid_catches(model, Options()), RunSettings(years=4))
    paths = traced(Simulation(futures), {"type": "constant", "tacc": 50})
    np.testing.assert_allclose(paths["north.commercial"][:, 1:], 40, rtol=1e-5)
    np.testing.assert_allclose(paths["north.customary"], model.last_steps["nsl"][-2:].sum() / 2, rtol=1e-5)

    drained = condition(*cut_inputs(draws=5, parameters={"mat50": 80.0}, movement=[SOUTHWARD | {"share": 0.03}]))
    found = level_of(drained, tmp_path)
    best = found["winners"]["fixed_rate"]
    assert best["p_low_ssb"] < 0.05 <= best["regions"]["north"]["p_low_ssb"]
    assert any("BREAKS THE LIMIT that the total passes: in north" in notice for notice in found["notices"])


@pytest.mark.parametrize("crowded", [False, True])
@pytest.mark.parametrize("relation", ["none", "beverton_holt"])
def test_ssb0now_is_where_unfished_regions_settle(relation, crowded):
    moves = [SOUTHWARD | {"future_share": 0.2}, BACK]
    tables = {"recruitment": {"relation": relation}, "biology": {"density_dependent_growth": crowded}}
    parameters = {"steepness": 0.6, "growth_dd": 0.3}
    settings, _, posterior = cut_inputs({"north": 0.3, "south": 0.7}, moves, 2, False, None, parameters, **tables)
    regions = Regions(settings, {name: values.to_numpy() for name, values in posterior.items()})
    each = regions.populations
    numbers = [population.unfished for population in each]
    for _ in range(400):
        grown = []
        for one, own in zip(each, numbers, strict=True):
            strength = one.strength(recent_deviations(one)).mean(0) * open_share(one.settings, settings.years.last)
            recruits = one.recruits(strength, (one.spawning_biomass(own) / one.unfished_spawning)[:, None])
            growth = one.transition(1.0, 0.0, one.crowding(one.total_biomass(own) / one.unfished_biomass))
            grown.append(one.advance(own * one.natural_survival, growth, recruits, 1.0))
        numbers = regions.move(grown, regions.future_shares, 1.0)
    settled = [one.spawning_biomass(own) for one, own in zip(each, numbers, strict=True)]
    np.testing.assert_allclose(unfished_by_region(regions), settled, rtol=1e-4)
