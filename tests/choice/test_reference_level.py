"""The reference level against equilibria, the readable projection and repeats on other seeds."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

import cra_mpe
from cra_mpe.choice.reference_level.catches import futures_under, grid_catches
from cra_mpe.choice.reference_level.families import FAMILIES, FIXED_CATCH, FIXED_RATE
from cra_mpe.choice.reference_level.options import Options
from cra_mpe.choice.reference_level.projections import constant_rules
from cra_mpe.choice.reference_level.search import winner
from cra_mpe.cli import app
from cra_mpe.stock.saved_model import write_model
from harvest_rules.decision import Rule
from operating_model.conditioning import condition
from operating_model.fishery import legal_sizes
from operating_model.mortality import solve_catches, total_mortality
from operating_model.parameters import deviation_name
from operating_model.population import Population, State
from operating_model.projection import project
from operating_model.run_settings import RunSettings
from operating_model.simulation import Simulation
from operating_model.unfished_now import unfished_spawning_now
from tests.stocks import example, example_inputs, example_model, traced


def saved(model, folder):
    write_model(model, folder / "stock.model")
    return folder / "stock.model"


def recent_years():
    first, last = example().settings.recruitment.recent
    return range(first, last + 1)


@cache
def found_on(path):
    return cra_mpe.reference_level(path)


def equilibria(model, deviation, rates):
    """(rate,) total catch, biomass, SSB and least share taken, after 200 years from the unfished state."""
    population = model.population(np.zeros(rates.size, int))
    fishery = model.settings.fishery
    year = model.last_steps.iloc[-2:]
    split = year["sl"].to_numpy() / year["sl"].sum()
    nsl = year["nsl"].to_numpy()
    legal = [legal_sizes(model.settings, year[["male", "female"]].to_numpy()[s], s) for s in (0, 1)]
    recruits = np.exp(population.parameters["ln_r0"] + deviation - population.parameters["sigma_r"] ** 2 / 2)
    growth = population.transition(0.5)
    numbers = population.unfished
    for _ in range(200):
        biomass = (numbers * population.weight * population.vulnerable[-1, 0] * legal[0]).sum((1, 2))
        ssb = population.spawning_biomass(numbers)
        catch = 0
        taken = 1
        for s in (0, 1):
            exposure = population.exposure(numbers, population.vulnerable[-1, s], legal[s], 0.5)
            sl = rates * biomass * split[s]
            fishing = solve_catches(exposure, fishery, sl, nsl[s], population.backend)
            catch = catch + (sl + nsl[s]) * fishing.taken
            taken = np.minimum(taken, fishing.taken)
            survivors = numbers * np.exp(-total_mortality(exposure, fishing.f_sl, fishing.f_nsl))
            numbers = population.advance(survivors, growth, recruits, 0.5)
    return catch, biomass, ssb, taken


@pytest.mark.parametrize(("changed", "limit"), [({}, None), ({"mat50": 80.0}, "spawning")])
def test_with_no_noise_both_families_find_the_best_equilibrium(tmp_path, changed, limit):
    deviation = 0.2
    steady = {deviation_name(year): deviation for year in recent_years()}
    model = condition(*example_inputs(1, steady | changed))
    found = cra_mpe.reference_level(saved(model, tmp_path), years=1000).attrs

    rates = np.arange(0.1, 0.9, 0.002)
    catch, biomass, ssb, taken = equilibria(model, deviation, rates)
    ssb0now = model.quantities["SSB0"][0] * np.exp(deviation - model.parameters["sigma_r"][0] ** 2 / 2)
    best = np.where((ssb > 0.2 * ssb0now) & (taken == 1), catch, 0).argmax()
    assert 0 < best < rates.size - 1
    for family in FAMILIES:
        assert found["winners"][family.name]["total_catch"] == pytest.approx(catch[best], rel=1e-3)
    assert found["winners"]["fixed_rate"]["value"] == pytest.approx(rates[best], abs=0.002)
    assert found["winners"]["fixed_rate"]["biomass"] == pytest.approx(biomass[best], rel=0.01)
    if limit:
        assert [each["limited_by"] for each in found["winners"].values()] == [limit, limit]


def readable(model, family, value, years=30):
    futures = futures_under(model, grid_catches(model, Options()), RunSettings(years=years))
    futures = replace(futures, tacc_is_rate=family.is_rate)
    return futures, project(futures, Rule(constant_rules(np.array([value])), None))


@settings(max_examples=4)
@given(st.floats(0.02, 2.5))
def test_the_kernel_takes_a_rate_as_the_readable_version_does(rate):
    futures, paths = readable(example_model(), FIXED_RATE, rate, years=6)
    kernel = traced(Simulation(futures), {"type": "constant", "tacc": rate})
    for name in ("biomass", "ssb", "commercial", "customary"):
        np.testing.assert_allclose(kernel[name], paths[name], rtol=2e-4)
    last_year = example_model().last_steps.iloc[-2:]
    np.testing.assert_allclose(paths["commercial"][:, 0], last_year["sl"].sum())
    assert paths["exploitation"][:, 1].max() <= rate * (1 + 1e-9)
    if rate < 0.5:
        np.testing.assert_allclose(paths["exploitation"][:, 1:], rate)
        np.testing.assert_allclose(paths["customary"] + paths["illegal"], last_year["nsl"].sum())


def test_the_findings_follow_from_the_readable_projection(small_model):
    model = example_model()
    table = found_on(small_model)
    found = table.attrs
    deviations = model.parameters[[deviation_name(year) for year in recent_years()]]
    ssb0now = model.quantities["SSB0"] * np.exp(deviations.sub(model.parameters["sigma_r"] ** 2 / 2, axis=0)).mean(
        axis=1
    )
    biomasses = []
    for family in FAMILIES:
        curve = table[table["family"] == family.name]
        (best,) = curve[curve["winner"]].itertuples()
        assert best.total_catch == curve["total_catch"][curve["passes"]].max()
        for row in (curve.iloc[-1], curve.loc[best.Index]):
            paths = {name: path[:, 10:] for name, path in readable(model, family, row["value"])[1].items()}
            risk = (paths["ssb"] <= 0.2 * ssb0now.to_numpy()[:, None]).mean()
            short = (paths["commercial"] < 0.99 * row["value"]).mean()
            reached = np.median(paths["exploitation"]) > row["value"] - 1e-9 if family.is_rate else short < 0.05
            assert row["p_low_ssb"] == pytest.approx(risk, abs=0.002)
            assert row["passes"] == (risk < 0.05 and reached)
            assert row["total_catch"] == pytest.approx((paths["commercial"] + paths["customary"]).mean(), rel=1e-3)
        biomasses.append(paths["biomass"])
    assert found["level"] == pytest.approx(np.mean(biomasses), rel=1e-3)

    ahead = readable(model, FIXED_CATCH, found["status_catches"]["sl_catch"], years=5)[1]["biomass"]
    for status, year in zip(found["status"], (0, 4), strict=True):
        assert status["year"] == model.settings.years.last + 1 + year
        assert status["median_biomass"] == pytest.approx(np.median(ahead[:, year]), rel=1e-4)
        assert status["p_at_or_above"] == pytest.approx((ahead[:, year] >= found["level"]).mean())


def test_a_risk_of_just_the_limit_fails():
    means = np.zeros((3, 6))
    means[:, 0] = [1, 2, 3]
    means[1:, 4] = [0.0499, 0.05]
    assert winner(FIXED_CATCH, means) == 1
    means[1, 5] = 0.05
    assert winner(FIXED_CATCH, means) == 0
    assert winner(FIXED_RATE, means) == 1


@pytest.mark.slow
def test_the_errors_are_those_of_repeats_on_other_seeds(small_model):
    repeats = [cra_mpe.reference_level(small_model, seed=2 * k, years=21).attrs for k in range(12)]
    for name, figures in (("level", repeats), ("total_catch", [each["winners"]["fixed_rate"] for each in repeats])):
        frame = pd.DataFrame(figures)
        assert 0.6 < frame[f"{name}_se"].mean() / frame[name].std() < 1.7


@pytest.mark.parametrize("relation", ["none", "beverton_holt"])
@pytest.mark.parametrize("crowded", [False, True])
def test_ssb0now_is_where_an_unfished_stock_settles(relation, crowded):
    parameters = {"steepness": 0.6, "growth_dd": 0.3} | {deviation_name(year): 0.4 for year in recent_years()}
    tables = {"recruitment": {"relation": relation}, "biology": {"density_dependent_growth": crowded}}
    stock, _, posterior = example_inputs(2, parameters, **tables)
    population = Population(stock, {name: values.to_numpy() for name, values in posterior.items()})
    numbers, spawning = population.start()
    for _ in range(300):
        spawning = population.spawn(State(numbers, spawning))
        crowding = population.crowding(population.total_biomass(numbers) / population.unfished_biomass)
        survivors = numbers * np.exp(-population.parameters["M"])[:, None, None]
        recruits = population.recruits(population.strength(0.4), spawning)
        numbers = population.advance(survivors, population.transition(1.0, 0.0, crowding), recruits, 1.0)
    np.testing.assert_allclose(unfished_spawning_now(population), population.spawning_biomass(numbers), rtol=1e-4)


def test_it_needs_no_projection_settings_and_no_cpue(small_model, tmp_path):
    stock, series, posterior = example_inputs()
    stock = stock.model_copy(update={"projection": type(stock.projection)()})
    series = replace(series, cpue=series.cpue[:0], offset_cpue=series.offset_cpue[:0])
    series = replace(series, catches=series.catches.assign(recreational=np.nan))
    model = condition(stock, series, posterior)
    assert len(model.missing) >= 5
    assert cra_mpe.reference_level(saved(model, tmp_path)).attrs["level"] == found_on(small_model).attrs["level"]


def test_the_command_writes_its_notices_everywhere_and_its_level_serves_as_bref(small_model, tmp_path):
    done = CliRunner().invoke(app, ["reference-level", str(small_model), "--out", str(tmp_path)])
    assert done.exit_code == 0, done.output
    found = json.loads((tmp_path / "reference_level.json").read_text())
    assert found["level"] == found_on(small_model).attrs["level"]
    for text in (done.output, " ".join(found["notices"]), pd.read_csv(tmp_path / "reference_level.csv")["notice"][0]):
        assert "SYNTHETIC" in text and "not checked against an official value" in text
    assert (tmp_path / "reference_level.png").stat().st_size > 10_000
    bref = float(done.output.split("bref = ")[1].split()[0])
    assert bref == pytest.approx(found["level"], rel=1e-3)
    study = {"rules": [{"type": "constant", "tacc": 100}]}
    ratios = [cra_mpe.run(study | {"bref": b}, stock=small_model)["b_bref_mean"][0] for b in (bref, 1)]
    assert ratios[0] == pytest.approx(ratios[1] / bref, rel=1e-5)


def test_a_winner_at_the_end_of_its_grid_is_pointed_out(small_model):
    found = cra_mpe.reference_level(small_model, max_rate=0.05).attrs
    assert found["winners"]["fixed_rate"]["value"] == 0.05
    assert found["winners"]["fixed_rate"]["limited_by"] == "grid"
    assert "Give a higher --max-rate" in found["summary"]


def test_the_grid_grows_past_a_winner_at_its_end(small_model, tmp_path):
    model = example_model()
    model = replace(model, quantities=model.quantities.assign(MSY=model.quantities["MSY"] / 4))
    grown = cra_mpe.reference_level(saved(model, tmp_path)).attrs["winners"]["fixed_catch"]
    assert grown["value"] == pytest.approx(found_on(small_model).attrs["winners"]["fixed_catch"]["value"], abs=0.3)


def test_one_family_without_a_winner_leaves_the_level_to_the_other(small_model, monkeypatch):
    hopeless = FIXED_CATCH._replace(enough=1.01)
    for module in ("", ".projections"):
        monkeypatch.setattr(f"cra_mpe.choice.reference_level{module}.FAMILIES", (hopeless, FIXED_RATE))
    found = cra_mpe.reference_level(small_model).attrs
    assert found["winners"]["fixed_catch"] is None
    assert found["level"] == found["winners"]["fixed_rate"]["biomass"]
    assert "NO FIXED CATCH PASSES" in found["summary"] and "winner alone" in found["summary"]


def test_with_no_winner_there_is_no_level(small_model, tmp_path):
    arguments = ["reference-level", str(small_model), "--out", str(tmp_path), "--nsl-catch", "2000"]
    done = CliRunner().invoke(app, arguments)
    assert done.exit_code == 1
    assert "There is no reference level" in done.output and "bref =" not in done.output
    assert json.loads((tmp_path / "reference_level.json").read_text())["level"] is None


def test_the_options_act(small_model):
    base = found_on(small_model).attrs
    heavier = cra_mpe.reference_level(small_model, sl_catch=2 * base["status_catches"]["sl_catch"]).attrs
    assert heavier["level"] == base["level"]
    assert heavier["status"][0] == base["status"][0]
    assert heavier["status"][1]["median_biomass"] < base["status"][1]["median_biomass"]
    table = cra_mpe.reference_level(small_model, nsl_catch=7, ssb0="r0", draws=10)
    assert table["total_catch"][0] - table["sl_catch"][0] == pytest.approx(7)
    assert table.attrs["median_ssb0now"] == pytest.approx(example_model().quantities["SSB0"][::4].median())
    assert table.attrs["level_se"] is None
    assert cra_mpe.reference_level(small_model, aw_share=1).attrs["level"] != pytest.approx(base["level"], rel=0.005)


@pytest.mark.parametrize(
    "option", [{"years": 20}, {"nsl_catch": -1}, {"ssb0": "now"}, {"aw_share": 40}, {"max_rate": np.nan}, {"draws": 0}]
)
def test_a_bad_option_is_refused_before_the_stock_is_read(option):
    with pytest.raises(cra_mpe.InputError, match=next(iter(option))):
        cra_mpe.reference_level("absent", **option)
