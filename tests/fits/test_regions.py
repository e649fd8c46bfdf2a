"""The objective of a stock with regions, against those of stocks without."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from cra_mpe.errors import InputError
from cra_mpe.fits.inputs import stock_folder
from cra_mpe.fits.starts import earlier_estimates
from cra_mpe.stock.folder import read_stock
from stock_assessment.fit.coordinates import Coordinates
from stock_assessment.fit.diagnostics import chain_faults
from stock_assessment.fit.names import grouped
from tests.fits.regional import changed, example_regions, halved, moving, side_by_side, somewhere, with_data
from tests.fits.stocks import assessed, short_stock, with_parameters

FIXED = {"value": 0.3, "fixed": True}
DRIFT = {"value": 0.01, "lower": -0.1, "upper": 0.1}


def parts(assessment, values):
    found = assessment.parts(*assessment.history(values[assessment.estimated.names].to_numpy()))
    return {key: float(value) for key, value in found.items()}


def test_regions_that_share_nothing_have_the_sum_of_their_objectives():
    fishery = {"selectivity_changes": [2008], "reserves": [{"year": 2007, "share": 0.2}]}
    other = short_stock(fishery=fishery, recruitment={"relation": "beverton_holt"}, fit={"tags": {"weight": 2}})
    stocks = {"north": short_stock(), "south": with_parameters(other, q_drift=DRIFT)}
    both = assessed(side_by_side(**stocks))
    values = somewhere(both.estimated)
    together = parts(both, values)
    biomasses = both.biomasses(values.to_numpy()[None]).iloc[0]
    total = 0
    for name, own in grouped(values).items():
        alone = assessed(stocks[name])
        assert list(own) == alone.estimated.names
        apart = parts(alone, pd.Series(own))
        total += sum(apart.values())
        for key in alone.data_sets:
            assert together[f"{name}.{key}"] == pytest.approx(apart[key], rel=1e-12)
        for key, expected in alone.biomasses(np.array([list(own.values())])).iloc[0].items():
            assert biomasses[f"{name}.{key}"] == pytest.approx(expected, rel=1e-12)
    assert both.objective(values.to_numpy()) == pytest.approx(total, rel=1e-12)
    assert biomasses["Bcurr/Bref"] == pytest.approx(
        biomasses[["north.Bcurr", "south.Bcurr"]].sum() / biomasses[["north.Bref", "south.Bref"]].sum()
    )


@pytest.mark.parametrize("exchange", [0, 0.2])
def test_two_identical_halves_have_the_objective_of_the_whole(exchange):
    """So tags with no region, and the priors of shared parameters and deviations, count once."""
    stock = with_parameters(short_stock(), M={"prior": "lognormal", "mean": 0.12, "sd": 0.4}, q_drift=DRIFT)
    whole = assessed(stock)
    both_ways = [{"share": exchange}, {"share": exchange, "from": "south", "to": "north"}]
    halves = assessed(moving(halved(stock), *both_ways))
    assert halves.estimated.names == whole.estimated.names
    values = somewhere(whole.estimated)
    of_half = values.copy()
    of_half["ln_r0"] -= np.log(2)
    of_half["ln_q"] += values["cpue_power"] * np.log(2)
    of_half[["ln_q_catch_rate", "ln_q_puerulus"]] += np.log(2)
    found = pd.Series(parts(halves, of_half))
    summed = found.groupby(lambda key: key.rpartition(".")[2]).sum()
    assert summed.to_dict() == pytest.approx(parts(whole, values), rel=1e-9, abs=1e-9)


def test_each_region_s_deviations_have_its_own_sigma_r():
    assessment = assessed(changed(example_regions(), regions={"south": {"parameters": {"sigma_r": FIXED}}}))
    values = somewhere(assessment.estimated)
    at_zero = values.mask(values.index.str.contains("dev_"), 0)
    north, south = (values.filter(like=f"{name}.dev_") for name in ("north", "south"))
    expected = ((north / 0.4) ** 2).sum() / 2 + ((south / 0.3) ** 2).sum() / 2
    assert parts(assessment, values)["priors"] - parts(assessment, at_zero)["priors"] == pytest.approx(expected)


def test_a_shared_q_that_drifts_is_the_same_in_a_year_though_one_region_s_series_ends_sooner():
    stock = halved(short_stock())
    old = pd.DataFrame({"region": ["north"] * 4 + ["south"] * 2, "year": [2005, 2006, 2007, 2008, 2005, 2006]})
    stock = with_data(stock, other_cpue=old.assign(series="old", season=1, cpue=1.0, se=0.1))
    assessment = assessed(with_parameters(stock, q_drift_old=DRIFT))
    fits = assessment.fits(assessment.estimated.start)
    np.testing.assert_allclose(fits["south.cpue_old"]["predicted"], fits["north.cpue_old"]["predicted"][:2])


def test_a_share_has_mslm_s_bounds_unless_it_has_an_entry():
    by_year = {"share": "estimated_by_year", "years": [2000, 2001], "from": "south", "to": "north"}
    entry = {"value": 0.1, "lower": 0, "upper": 0.9, "prior": "normal", "mean": 0, "sd": 0.1}
    stock = moving(example_regions(), {"share": "estimated"}, by_year, parameters={"move_2": entry})
    estimated = assessed(stock).estimated
    assert estimated.names[-3:] == ["move_1", "move_2_2000", "move_2_2001"]
    assert estimated.upper[-3:].tolist() == [0.4, 0.9, 0.9]
    values = estimated.named(estimated.start)
    assert estimated.prior(values | {"move_2_2001": 0.3}) - estimated.prior(values) == pytest.approx((9 - 1) / 2)


def in_south(**tables):
    return lambda: changed(example_regions(), regions={"south": tables})


def without_own_ln_r0():
    data = example_regions().settings.model_dump()
    del data["regions"]["south"]["parameters"]["ln_r0"]
    return replace(example_regions(), settings=type(example_regions().settings).model_validate(data))


@pytest.mark.parametrize(
    ("stock", "message"),
    [
        (in_south(parameters={"gdiff_male": FIXED}), "tags with no region .* south has its own gdiff_male"),
        (in_south(biology={"growth_sizes": [30, 80]}), "tags with no region .* differ in biology.growth_sizes"),
        (in_south(biology={"density_dependent_growth": True}), "tags with no region .* depends on its own density"),
        (in_south(parameters={"M": {"value": 1, "lower": 0, "upper": 1}}), r"regions\.south\.parameters\.M\.lower"),
        (
            lambda: changed(
                example_regions(), regions={"north": {"parameters": {"ln_r0": {"value": 8, "fixed": True}}}}
            ),
            r"the catch of 19.. in north .* regions\.north\.parameters\.ln_r0",
        ),
        (without_own_ln_r0, r"lacks ln_r0 \(for south\)"),
        (
            lambda: changed(halved(short_stock()), regions={"south": {"parameters": {"sigma_r": FIXED}}}),
            "share their recruitment deviations, .* both sigma_r and south.sigma_r",
        ),
        (
            lambda: moving(example_regions(), {"share": "estimated"}, {"share": 0.7}),
            "leave north in 1984 add up to 1.1; .* upper bound .* parameters.move_1",
        ),
        (lambda: changed(example_regions(), parameters={"move_1": {"lower": -0.1}}), "move_1.lower = -0.1"),
    ],
)
def test_what_cannot_be_fitted_is_named(stock, message):
    with pytest.raises(InputError, match=message):
        assessed(stock())


def test_a_q_needs_the_cpue_of_one_region_that_has_it():
    unused = {"south": {"fit": {"cpue": {"use": False}}}}
    assert not assessed(changed(halved(short_stock()), regions=unused)).uninformed
    assert "nothing informs south.ln_q" in assessed(changed(example_regions(), regions=unused)).uninformed[0]


def test_a_region_s_settings_for_tags_that_it_lacks_are_warned_of(caplog):
    assessed(in_south(fit={"tags": {"weight": 2}})())
    assert "regions.south.fit.tags is not used" in caplog.text


def test_a_start_is_taken_from_a_fit_that_shared_other_parameters():
    medians = read_stock(stock_folder("example-regions")).posterior.median()
    by_year = {"share": "estimated_by_year", "years": [2000, 2001]}
    own_m = {"south": {"parameters": {"M": {"value": 0.2, "lower": 0.01, "upper": 0.3}}}}
    start = earlier_estimates("example-regions", assessed(moving(example_regions(), by_year, regions=own_m)).estimated)
    assert start["south.M"] == medians["M"] and start["move_1_2001"] == medians["move_1"]
    assert start["north.ln_q"] == medians["north.ln_q"]
    start = earlier_estimates("example-regions", assessed(halved(short_stock())).estimated)
    assert start["ln_q"] == pytest.approx(medians[["north.ln_q", "south.ln_q"]].mean())


def test_the_sampler_s_potential_is_the_objective_less_the_log_jacobian():
    """With one region's own deviations and ln q, another's shared ones, and a q that both have."""
    stock = halved(short_stock())
    own = {name: stock.settings.parameters[name].model_dump() for name in ("dev", "ln_q")}
    south = {"parameters": own, "fishery": {"reserves": [{"year": 2007, "share": 0.2}]}}
    assessment = assessed(moving(stock, {"share": "estimated"}, regions={"south": south}))
    estimated = assessment.estimated
    size = len(estimated.names)
    width = estimated.upper - estimated.lower
    rng = np.random.default_rng(3)
    root = rng.normal(size=(size, size)) / width[:, None] * 10  # any curvature must do
    coordinates = Coordinates(assessment, estimated.start, root @ root.T)
    for position in coordinates.centre + rng.normal(0, 0.05, (2, size)):
        point = coordinates.point(position)
        shifted = set(np.array(estimated.names)[np.abs(point.free - position) > 1e-9])
        assert {"dev_2006", "south.dev_2006", "ln_q", "south.ln_q", "ln_q_catch_rate"} <= shifted
        steps = 1e-5 * np.eye(size)
        jacobian = (coordinates.vectors(position + steps) - coordinates.vectors(position - steps)) / 2e-5
        density = assessment.objective(point.vector) - np.linalg.slogdet(jacobian)[1]
        constant = np.log(width / np.sqrt(2 * np.pi)).sum()
        assert coordinates.potential(position) - density == pytest.approx(constant, abs=1e-4)


def test_a_region_s_status_must_mix_as_well_as_the_total_s():
    table = pd.DataFrame({"r_hat": 1.02, "ess_bulk": 1000}, ["north.Bcurr/Bref", "north.vuln_1"])
    assert chain_faults(table, np.zeros(9)) == ["R-hat is above 1.01 for north.Bcurr/Bref (1.020)"]
