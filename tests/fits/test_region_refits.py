"""Peels, sensitivity trials and weights of a stock with regions. Nothing here searches for an MPD."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from cra_mpe.errors import InputError
from cra_mpe.fits.inputs import read_unfitted
from cra_mpe.fits.peels import peels
from cra_mpe.fits.trials import trial_stocks
from cra_mpe.stock.export import write_stock
from cra_mpe.stock.folder import read_stock
from operating_model.conditioning import condition
from operating_model.regions.settings import regional
from scripts.make_example_regions import true_values
from stock_assessment.fit.retrospective import by_region, trajectory
from tests.fits.regional import changed, example_regions, halved, moving, somewhere, with_data
from tests.fits.stocks import assessed, short_stock, with_parameters

pytestmark = pytest.mark.slow

DRIFT = {"value": 0.01, "lower": -0.1, "upper": 0.1}


def eventful_stock():
    """Much that happens in its last two years, in one region or in both."""
    stock = with_parameters(halved(short_stock(fishery={"selectivity_changes": [2013]})), q_drift=DRIFT)
    new = pd.DataFrame({"region": ["north"] * 3 + ["south"] * 5, "year": [2012, 2013, 2013, *range(2009, 2014)]})
    new = new.assign(series="new", season=[1, 1, 2, 1, 1, 1, 1, 1], cpue=1.0, se=0.1)
    own = {name: stock.settings.parameters[name].model_dump() for name in ("dev", "ln_q", "sel_max_male_2")}
    south = {"parameters": own, "fishery": {"reserves": [{"year": 2013, "share": 0.2}]}}
    return moving(
        with_data(stock, other_cpue=new),
        {"share": "estimated", "years": [2012, 2013]},
        {"share": "estimated_by_year", "years": [2010, 2013], "from": "south", "to": "north"},
        {"share": [0.1, 0.2, 0.3], "years": [2011, 2013]},
        regions={"south": south},
        projection={"cpue_series": "old"},
        parameters={"move_1": {"value": 0.1, "lower": 0, "upper": 0.3}, "q_drift_new": DRIFT},
    )


@pytest.fixture(scope="module")
def peeled():
    return peels(eventful_stock(), 2, "here")


def test_a_peel_cuts_movement_and_each_region_s_later_changes(peeled):
    peel = peeled[2]
    names = peel.assessment.estimated.names
    assert [name for name in names if name.startswith("move")] == ["move_2_2010", "move_2_2011"]
    assert [each.share for each in peel.stock.settings.movement] == [0, "estimated_by_year", (0.1,)]
    assert "ln_q_new" in names and "south.sel_max_male_2" not in names
    assert peel.changes == [
        "the CPUE series new of north lies wholly in the peeled years, so it is left out",
        "fishery.selectivity_changes (2013) is still to come, so it is left out",
        "fishery.reserves (2013) is still to come, so it is left out in south",
        "movement[1] (2012-2013) is still to come, so it is left out",
    ]


@pytest.mark.parametrize("years", [1, 2])
def test_masks_give_the_shortened_stock_s_objective(peeled, years):
    pytest.importorskip("jax")
    from stock_assessment.fit.masked import Masked

    whole = peeled[0].assessment
    peel = peeled[years].assessment
    shared = Masked(whole, peel)
    vector = whole.estimated.start.copy()
    vector[shared.own] = somewhere(peel.estimated)
    assert shared.objective(vector) == pytest.approx(peel.objective(vector[shared.own]), rel=1e-12)


def test_the_total_of_two_halves_has_the_trajectory_of_the_whole():
    whole = assessed(short_stock())
    values = somewhere(whole.estimated)
    expected = trajectory(whole, values.to_numpy(), (2005, 2008))
    values["ln_r0"] -= np.log(2)
    found = by_region(trajectory(assessed(halved(short_stock())), values.to_numpy(), (2005, 2008)))
    assert list(found) == ["", "north", "south"]
    pd.testing.assert_frame_equal(found[""], expected)
    np.testing.assert_allclose(found["south"][["biomass", "b_bref"]], expected[["biomass", "b_bref"]] / [2, 1])


def tried(text, folder, stock=None):
    (folder / "trials.toml").write_text(f"[trials.a]\n{text}")
    return trial_stocks(stock or example_regions(), folder / "trials.toml")["a"][0]


@pytest.mark.parametrize(
    ("text", "gained", "lost"),
    [
        ("regions.north.parameters.M = { value = 0.1, lower = 0.01, upper = 0.3 }", {"north.M"}, set()),
        ("regions.north.parameters.ln_q.fixed = true", set(), {"north.ln_q"}),
        ("movement.1.share = 0.1", set(), {"move_1"}),
        ("movement = []", set(), {"move_1"}),
        ('movement.1 = { share = "estimated_by_year", years = [2013, 2013] }', {"move_1_2013"}, {"move_1"}),
        ("parameters.move_1.fixed = true", set(), {"move_1"}),
    ],
)
def test_a_trial_changes_a_region_or_a_movement(text, gained, lost, tmp_path):
    before = set(assessed(example_regions()).estimated.names)
    after = set(assessed(tried(text, tmp_path)).estimated.names)
    assert (after - before, before - after) == (gained, lost)


def test_a_trial_s_new_movement_does_not_take_the_entry_of_the_old(tmp_path):
    stock = tried('movement = [{ from = "south", to = "north", share = "estimated" }]', tmp_path)
    assert "move_1" not in stock.settings.parameters


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("regions.nroth.fit.cpue.weight = 2", "no region 'nroth'; did you mean 'north'"),
        ("regions.north.fit.cpue.wieght = 2", "regions.north.fit.cpue.wieght"),
        ("regions.north.share = 0.5", "share"),
        ("movement.2.share = 0.1", "movement.2: .* has 1 movement"),
        ('movement.1.to = "east"', "no region 'east'"),
        ("parameters.ln_q = { value = -6, fixed = true }", "parameters.ln_q has no effect, since every region"),
        ("regions.north.parameters.steepness = { value = 0.5, fixed = true }", "north.parameters.steepness has no"),
        ("regions.north.fit.tags.use = true", "the region has no tags"),
    ],
)
def test_a_bad_trial_is_named(text, message, tmp_path):
    with pytest.raises(InputError, match=message):
        tried(text, tmp_path)


def test_each_region_s_illegal_catch_is_scaled(tmp_path):
    catches = example_regions().series.catches
    blank = replace(example_regions().series, catches=catches.assign(illegal=np.nan, customary=np.nan))
    base = changed(replace(example_regions(), series=blank), regions={"south": {"status": {"nsl_catch": 40}}})
    stock = tried("illegal_catch_scale = 2", tmp_path, base)
    np.testing.assert_allclose(stock.series.catches["nsl"], catches["customary"] + 2 * catches["illegal"])
    south = stock.settings.by_region()["south"]
    assert (south.status.nsl_catch, south.projection.illegal) == pytest.approx((40 + 0.6 * 55, 2 * 0.6 * 55))


def test_each_region_s_weights_are_found_and_written_under_it(monkeypatch, tmp_path):
    pytest.importorskip("jax")
    from cra_mpe.fits import reweighting

    def truth(assessment, start):
        return SimpleNamespace(vector=pd.Series(true_values())[assessment.estimated.names].to_numpy(), converged=True)

    monkeypatch.setattr(reweighting, "find_mode", truth)
    stock = example_regions()
    cpue = stock.series.cpue
    cpue = cpue.assign(se=cpue["se"].mask(cpue["region"] == "south", 0.3))  # the errors' SD is 0.1 in both
    stock = changed(replace(stock, series=replace(stock.series, cpue=cpue)), fit={"cpue": {"process_error": 0}})
    found = reweighting.reweighted(stock, "here", targets={"sex_ratios": "keep", "North.sex_ratios": "sdnr"})
    last = found.rounds.groupby("data").last()
    assert last.loc[["north.cpue", "south.cpue"], "weight"].tolist() == pytest.approx([0.7, 3], rel=0.2)
    assert last.loc[["north.sex_ratios", "south.sex_ratios"], "note"].tolist() == ["settled", "kept, as asked"]
    reweighting.write_rounds(found.rounds, found.stock.settings, tmp_path)
    assert (tmp_path / "reweighting.south.png").is_file()

    write_stock(found.stock, tmp_path / "stock")
    again = read_unfitted(tmp_path / "stock")
    assert again.settings.regions["south"].fit["cpue"] == {"weight": last.loc["south.cpue", "weight"]}
    assert again.settings.fit.tags.weight == last.loc["tags", "weight"] != 1
    vector = found.mode.vector
    assert assessed(again).objective(vector) == pytest.approx(found.assessment.objective(vector), rel=1e-12)


def test_a_fit_with_shared_and_own_deviations_and_yearly_shares_reads_back(tmp_path):
    pytest.importorskip("numpyro")
    from cra_mpe.fits.outcome import Outcome

    stock = eventful_stock()
    assessment = assessed(stock)
    mode = SimpleNamespace(vector=somewhere(assessment.estimated).to_numpy(), converged=True, positive_definite=True)
    fitted = Outcome(stock, assessment, mode).fitted
    write_stock(fitted, tmp_path / "fit")
    read = read_stock(tmp_path / "fit")
    estimates = read.posterior.iloc[0]
    projected = pd.Series(mode.vector, assessment.estimated.names).filter(regex=r"dev_|move_|south\.")
    np.testing.assert_array_equal(estimates[projected.index], projected)
    assert estimates["dev_2013"] == estimates["dev_2011"] != estimates["south.dev_2013"]

    model = condition(read.settings, read.series, read.posterior, jobs=1)
    biomasses = assessment.biomasses(mode.vector[None])
    for name, own in ({"": model} | model.regions).items():
        for quantity in ("Bcurr", "Bref"):
            assert own.quantities[quantity].item() == pytest.approx(biomasses[regional(name, quantity)].item())
