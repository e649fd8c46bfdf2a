"""Surplus production, against Breen & Kendrick (1994) and simulations."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cra_mpe.analyses import analyse
from cra_mpe.analyses.inputs import EXAMPLES
from cra_mpe.errors import InputError
from stock_assessment.analyses.production_model import ProductionModel, optimum, surplus_production

NSC = pd.read_csv(EXAMPLES / "nsc.csv")
BLOCKS = (*range(1959, 1986, 3), *range(1986, 1994, 2))


@pytest.fixture(scope="module")
def nsc():
    return analyse("production")


def values(tables):
    return tables["estimates"].set_index("quantity")["estimate"]


def notes(tables):
    return " ".join(tables["notes"]["note"])


def simulated(r=0.2, k=33_000, residuals=None):
    """NSC's catches with exact CPUE from 1963 and exact exploitation rates from 1990."""
    biomass = [k]
    for year, catch in zip(NSC["year"], NSC["catch"], strict=True):
        growth = r * biomass[-1] * ((k / biomass[-1]) ** 0.48 - 1)
        biomass.append(biomass[-1] + growth * np.exp((residuals or {}).get(year, 0)) - catch)
    start = pd.Series(biomass[:-1])
    return NSC.assign(
        cpue=(4e-5 * start).where(NSC["year"] >= 1963),
        exploitation_rate=(NSC["catch"] / start).where(NSC["year"] >= 1990),
    )


@pytest.mark.parametrize(
    ("r", "k", "current", "printed"),
    [
        (0.0329, 101.15, 21.71, (25.90, 0.787, 0.781, 0.030)),
        (0.2151, 39.16, 2.70, (10.03, 1.991, 1.516, 0.198)),
        (0.2251, 37.25, 2.66, (9.54, 1.982, 1.527, 0.208)),  # r is misprinted as 0.2111
    ],
)
def test_derived_quantities_match_the_printed_table(r, k, current, printed):
    best = optimum(r, k, 0.48)
    assert best["Bmsy"] == pytest.approx(printed[0], abs=0.01)
    found = (best["MSY"], surplus_production(current, r, k, 0.48), best["optimum_rate"])
    assert found == pytest.approx(printed[1:], abs=0.001)
    assert best["Bmsy"] / k == pytest.approx(0.25606, abs=1e-5)


@given(st.floats(0.01, 2), st.floats(0.05, 0.9) | st.floats(-3, -0.05))
def test_msy_is_the_peak_of_the_production_curve(r, shape):
    peak = surplus_production(np.linspace(1e-6, 1, 20_001), r, 1, shape).max()
    assert optimum(r, 1, shape)["MSY"] == pytest.approx(peak, rel=1e-6)


def test_the_bundled_series_has_the_checksums_of_table_2c():
    assert 1000 * NSC["catch"].sum() == pytest.approx(67_426_744, abs=0.5)
    assert NSC.query("year >= 1963")["cpue"].sum() == pytest.approx(24.788)


def test_nsc_fit(nsc):
    found = values(nsc)
    assert found["SS"] == pytest.approx(0.799751, abs=1e-5)
    assert found["MSY"] == pytest.approx(1445.5, rel=0.005)
    assert found[["r", "K", "q", "Bcurrent"]].tolist() == pytest.approx([0.13951, 43_836, 3.0985e-5, 14_328], rel=0.01)
    assert not nsc["starts"]["collapsed"].any()


def test_nsc_sum_of_squares_at_fixed_values():
    series = NSC.assign(cpue=NSC["cpue"].where(NSC["year"] >= 1963), exploitation_rate=np.nan)
    model = ProductionModel(series, shape=0.48, mid_year=False, rate_weight=0, residual_years=(), residual_weight=1)
    assert (model.residuals(np.log([0.14, 44_000])) ** 2).sum() == pytest.approx(0.800190, abs=1e-5)
    assert model.run(np.log([0.14, 20_000])).missing_catch > 0


def test_nsc_is_reported_as_a_flat_ridge(nsc):
    intervals = nsc["estimates"].set_index("quantity")
    assert nsc["profiles"]["ss_limit"].iloc[0] == pytest.approx(0.905, abs=0.0005)
    assert np.isnan(intervals.loc["r", "lower"])
    assert intervals.loc["r", "upper"] == pytest.approx(0.34, abs=0.005)
    assert intervals.loc["MSY", "upper"] == pytest.approx(1990, rel=0.005)
    assert "flat ridge (ln r and ln K correlate at -0.997)" in notes(nsc)
    assert "autocorrelation of 0.78" in notes(nsc)


@pytest.mark.slow
def test_nsc_with_mid_year_biomass():
    found = values(analyse("production", mid_year=True))
    assert found[["r", "K", "MSY"]].tolist() == pytest.approx([0.094, 54_894, 1218], rel=0.005)


def test_exact_data_give_back_the_truth_without_warnings():
    found = analyse("production", simulated())
    assert values(found)[["r", "K", "q"]].tolist() == pytest.approx([0.2, 33_000, 4e-5], rel=1e-4)
    assert found["notes"].empty


def schaefer_from_30_percent(noise=0.0):
    """r = 0.3 and K = 6000 t, so MSY is 450 t. The stock rebuilds, and is then fished down."""
    catch = np.repeat([380.0, 200, 650, 300], 10)
    biomass = [0.3 * 6000]
    for taken in catch[:-1]:
        biomass.append(biomass[-1] + 0.3 * biomass[-1] * (1 - biomass[-1] / 6000) - taken)
    error = np.random.default_rng(2).lognormal(0, noise, len(catch))
    return pd.DataFrame({"year": 1980 + np.arange(40), "catch": catch, "cpue": 5e-4 * np.array(biomass) * error})


@pytest.mark.parametrize("depletion", [{"initial_depletion": 0.3}, {"estimate_depletion": True}])
def test_a_schaefer_stock_that_starts_depleted_is_recovered(depletion):
    found = values(analyse("production", schaefer_from_30_percent(), shape=-1, starts=4, **depletion))
    truth = {"r": 0.3, "K": 6000, "Bmsy": 3000, "MSY": 450, "optimum_rate": 0.15, "Binitial/K": 0.3}
    assert found[list(truth)].to_dict() == pytest.approx(truth, rel=1e-4)


def test_a_start_at_k_that_the_data_reject_is_warned_of():
    assert "% of K fits clearly better" in notes(analyse("production", schaefer_from_30_percent(0.1), starts=4))


@pytest.mark.slow
def test_exploitation_rates_narrow_an_interval_that_holds_the_truth():
    series = simulated()
    series["cpue"] *= np.random.default_rng(1).lognormal(0, 0.1, len(series))
    truth, widths = optimum(0.2, 33_000, 0.48)["MSY"], []
    for weight in (0, 10):
        msy = analyse("production", series, rate_weight=weight)["estimates"].set_index("quantity").loc["MSY"]
        assert msy["lower"] < truth < msy["upper"]
        widths.append(msy["upper"] - msy["lower"])
    assert widths[1] < widths[0]


@pytest.mark.long_fit
def test_production_residuals_find_the_good_years():
    series = simulated(residuals=dict.fromkeys((1977, 1978, 1979), 0.5))
    found = analyse("production", series, residual_years=BLOCKS, residual_weight=0.001, starts=3)
    multiplier = found["history"].set_index("year")["production_multiplier"]
    assert multiplier.loc[1977:1979].tolist() == pytest.approx([np.exp(0.5)] * 3, rel=0.1)
    assert multiplier.drop([1977, 1978, 1979, 1994]).tolist() == pytest.approx([1] * 46, abs=0.1)
    assert multiplier.loc[1959:].nunique() == 13


def test_cpue_that_rises_under_fishing_is_on_a_bound():
    assert "on a bound" in notes(analyse("production", NSC.assign(cpue=np.linspace(1, 2, len(NSC))), starts=3))


@pytest.mark.parametrize(
    ("series", "options", "message"),
    [
        (NSC.tail(5), {}, "5 years of CPUE are too few"),
        (NSC.query("year != 1970"), {}, "break at 1971"),
        (NSC.assign(catch=0), {}, "no catch"),
        (NSC, {"residual_years": "1980,1970"}, "must increase"),
        (NSC, {"shape": 0}, "at least 0.01 from 0"),
        (NSC, {"initial_depletion": 30}, "from 0.01 to 1"),
        (NSC, {"initial_depletion": 0.3, "estimate_depletion": True}, "choose one"),
    ],
)
def test_unusable_series_are_refused(series, options, message):
    with pytest.raises(InputError, match=message):
        analyse("production", series, **options)
