"""Every model option works in the fit: JAX agrees with NumPy, and its gradient with differences."""

from dataclasses import replace

import numpy as np
import pytest

from tests.fits.stocks import assessed, short_stock, with_parameters

jax = pytest.importorskip("jax")
from stock_assessment.fit.jax_backend import JAX  # noqa: E402

CURVE = {"alpha_intercept": 1.0, "alpha_slope": -0.05, "beta_intercept": 80, "beta_slope": -3, "gamma_intercept": 8}


OPTIONS = {
    "growth_epochs": {"biology": {"growth_change": [2004, 2008]}},
    "reserves": {"fishery": {"reserves": [{"year": 2007, "share": 0.2}]}},
    "seasonal_size_limits": {},
    "logistic_selectivity": {"fishery": {"selectivity": "logistic", "selectivity_changes": [2008]}},
    "inverse_logistic_growth": {"biology": {"growth": "inverse_logistic"}},
    "beverton_holt": {"recruitment": {"relation": "beverton_holt"}},
    "density_dependence": {"biology": {"density_dependent_growth": True}},
    "retention": {"fishery": {"retention": {"first_year": 2008, "male": CURVE, "female": CURVE}}},
}


def assessed_with(*options):
    tables = {}
    for option in options:
        tables |= {name: tables.get(name, {}) | keys for name, keys in OPTIONS[option].items()}
    stock = short_stock(**tables)
    if "seasonal_size_limits" in options:
        limits = stock.series.size_limits
        in_aw = (limits["season"] == 1) & (limits["year"] >= 2008)
        limits = limits.assign(male=limits["male"].mask(in_aw, 52), female=limits["female"].mask(in_aw, 100))
        stock = replace(stock, series=replace(stock.series, size_limits=limits))
    return assessed(stock)


def compare(assessment, vector):
    def objective(vector):
        regions, histories = assessment.history(vector, JAX)
        return sum(assessment.parts(regions, histories).values()), histories[0]

    lowered = jax.jit(jax.value_and_grad(objective, has_aux=True)).lower(vector)
    (value, history), gradient = lowered.compile({"xla_backend_optimization_level": 0})(vector)
    for name, expected in assessment.history(vector)[1][0]._asdict().items():
        np.testing.assert_allclose(getattr(history, name), expected, rtol=1e-7, atol=1e-6, err_msg=name)
    assert value == pytest.approx(assessment.objective(vector), rel=1e-8)
    assert np.isfinite(gradient).all()
    assert (gradient != 0).all()
    for direction in np.random.default_rng(1).normal(size=(3, vector.size)) * 1e-6 * np.maximum(abs(vector), 0.1):
        difference = (assessment.objective(vector + direction) - assessment.objective(vector - direction)) / 2
        assert gradient @ direction == pytest.approx(difference, rel=1e-4)


# Four at a time, since compiling is nearly all of the cost.
@pytest.mark.slow
@pytest.mark.parametrize("options", [list(OPTIONS)[:4], list(OPTIONS)[4:]], ids="+".join)
def test_jax_replays_as_numpy_does_with_a_true_gradient(options):
    assessment = assessed_with(*options)
    objective = assessment.objective(assessment.estimated.start)
    for option in options:
        without = assessed_with(*(other for other in options if other != option))
        assert abs(objective - without.objective(without.estimated.start)) > 0.1, option
    compare(assessment, assessment.estimated.start)


@pytest.mark.slow
def test_the_gradient_holds_where_the_catch_is_not_there():
    assessment = assessed(with_parameters(short_stock(), ln_r0={"value": 11.2}))
    assert assessment.parts(*assessment.history(assessment.estimated.start))["catch_shortfall"] > 100
    compare(assessment, assessment.estimated.start)
