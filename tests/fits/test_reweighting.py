"""Weights found from simulated data whose true errors are known, and the guards on finding them."""

import logging
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

pytest.importorskip("numpyro")

from cra_mpe.errors import InputError
from cra_mpe.fits import fit, reweighting
from cra_mpe.fits.inputs import read_unfitted
from cra_mpe.fits.reweighting import reweighted, write_rounds
from cra_mpe.stock.export import write_stock
from cra_mpe.stock.settings import StockFile
from operating_model.settings import CLASSES
from scripts.compare_weights import compare, from_ones
from scripts.make_example import make_lengths
from stock_assessment.fit.settings import FitSettings
from stock_assessment.fit.weight_search import WeightSearch
from stock_assessment.fit.weights import Spread, Weights
from tests.fits.regional import with_data
from tests.fits.stocks import TRUTH, assessed, with_parameters
from tests.stocks import example

# The weights that the data are simulated with, and the standard error of each one's logarithm when it is found
TRUE = {
    "cpue": (0.5, 0.09),
    "cpue_old_forms": (2.0, 0.09),
    "lengths_male": (8.0, 0.07),
    "lengths_immature": (2.0, 0.07),
    "lengths_mature": (4.0, 0.07),
    "sex_ratios": (20.0, 0.05),
    "tags": (0.6, 0.04),
    "catch_rate": (3.0, 0.1),
    "puerulus": (0.4, 0.1),
}
SOURCES = 12  # length records in a season


def with_fit(stock, **tables):
    data = stock.settings.model_dump()
    data["fit"] |= tables
    return replace(stock, settings=StockFile.model_validate(data))


def _lengths(stock, assessment, rng):
    history = assessment.history(assessment.estimated.start)[1][0]
    sizes = stock.settings.sizes.midpoints
    cells = pd.MultiIndex.from_product([CLASSES, sizes], names=["sex", "size"]).to_frame(index=False)
    records = []
    for step in np.flatnonzero(assessment.steps[0]["year"] >= 1998):
        numbers = history.sampled[step]
        when = assessment.steps[0][["year", "season"]].iloc[step].to_dict()
        for source in range(SOURCES):
            ratio = rng.multinomial(10 * TRUE["sex_ratios"][0], numbers.sum(1) / numbers.sum())
            counts = [
                rng.multinomial(10 * TRUE[f"lengths_{name}"][0], row / row.sum())
                for name, row in zip(CLASSES, numbers, strict=True)
            ]
            frequency = np.concatenate([share * row / row.sum() for share, row in zip(ratio, counts, strict=True)])
            records.append(cells.assign(**when, source=f"boat {source}", weight=10.0, frequency=frequency))
    return pd.concat(records, ignore_index=True).query("frequency > 0").reset_index(drop=True)


@pytest.fixture(scope="module")
def simulated():
    """The example with every kind of data, weights of 1, and its true parameters as the starting values."""
    rng = np.random.default_rng(14)
    stock = example()
    data = stock.settings.model_dump()
    data["fit"] = {"cpue": {"process_error": 0.07}}
    data["projection"]["cpue_series"] = "New"
    data["parameters"] |= {name: {"value": value, "fixed": True} for name, value in (TRUTH | {"dev": 0}).items()}
    free = {"ln_r0": 12.8, "ln_q": -6.4, "ln_q_old_forms": -5, "ln_q_catch_rate": -4, "ln_q_puerulus": -12}
    for name, value in (free | {"galpha_male": 7.9, "vuln_2": 0.7}).items():
        data["parameters"][name] = {"value": value, "lower": value - abs(value) / 4, "upper": value + abs(value) / 4}
    cpue = stock.series.cpue
    stock = with_data(
        replace(stock, settings=StockFile.model_validate(data), posterior=None),
        other_cpue=cpue.assign(series="Old forms"),
        catch_rate=cpue[["year", "season"]].assign(catch_rate=1.0),
        puerulus=pd.DataFrame({"year": range(1962, 2012), "index": 1.0, "se": 0.2}),
    )
    assessment = assessed(stock)
    fits = assessment.fits(assessment.estimated.start)

    def index(name, unbiased=True):
        sd = fits[name]["sd"].to_numpy() / TRUE[name][0]
        return fits[name]["predicted"].to_numpy() * rng.lognormal(-unbiased * sd**2 / 2, sd)

    seen = stock.observations
    tags = fits["tags"]
    recaptured = rng.normal(tags["predicted"], tags["sd"] / TRUE["tags"][0])
    return with_data(
        replace(stock, series=replace(stock.series, cpue=cpue.assign(cpue=index("cpue")))),
        other_cpue=seen.other_cpue.assign(cpue=index("cpue_old_forms")),
        catch_rate=seen.catch_rate.assign(catch_rate=index("catch_rate")),
        puerulus=seen.puerulus.assign(index=index("puerulus", unbiased=False)),
        tags=seen.tags.assign(recapture_size=recaptured),
        lengths=_lengths(stock, assessment, rng),
    )


@pytest.fixture
def at_the_truth(monkeypatch):
    """Every round's MPD is the truth, which spares the search."""

    def truth(assessment, start):
        return SimpleNamespace(vector=assessment.estimated.start, converged=True)

    monkeypatch.setattr(reweighting, "find_mode", truth)


@pytest.fixture(scope="module")
def small(simulated):
    lengths = simulated.observations.lengths
    return with_data(simulated, lengths=lengths[(lengths["source"] == "boat 0") & (lengths["year"] > 2005)])


def last_round(found):
    return found.rounds[found.rounds["round"] == found.rounds["round"].max()].set_index("data")


def unsettled(stock):
    return [text for text in stock.settings.warnings if text.startswith("WEIGHTS NOT SETTLED")]


def check_true_weights(found):
    last = last_round(found)
    assert set(last.index) == set(TRUE) and set(last["note"]) == {"settled"} and not unsettled(found.stock)
    for name, (weight, se) in TRUE.items():
        assert np.log(last["weight"][name] / weight) == pytest.approx(0, abs=3 * se), name


def test_known_errors_get_their_weights(simulated, at_the_truth):
    check_true_weights(reweighted(simulated, "stock"))


@pytest.mark.long_fit
def test_known_errors_get_their_weights_while_parameters_are_estimated(simulated):
    found = reweighted(simulated, "stock")
    check_true_weights(found)
    assert assessed(found.stock).objective(found.mode.vector) == pytest.approx(found.mode.objective, abs=1e-6)


def test_the_weights_written_are_those_last_fitted_and_each_round_is_shown(small, at_the_truth, tmp_path, caplog):
    with caplog.at_level(logging.INFO, "cra_mpe"):
        found = reweighted(small, "stock")
    assert caplog.text.count("Calls for") == found.rounds["round"].max() > 1
    write_stock(found.stock, tmp_path / "stock")
    again = reweighted(read_unfitted(tmp_path / "stock"), "stock")
    assert again.rounds["weight"].tolist() == last_round(found)["weight"].tolist()
    vector = found.mode.vector
    assert again.assessment.objective(vector) == pytest.approx(found.assessment.objective(vector), abs=1e-6)
    write_rounds(found.rounds, found.stock.settings, tmp_path)
    assert pd.read_csv(tmp_path / "reweighting.csv")["weight"].tolist() == found.rounds["weight"].tolist()


def test_targets_can_be_chosen(small, at_the_truth):
    last = last_round(reweighted(small, "stock", targets={"cpue": "mar", "tags": "sdnr", "lengths_male": "keep"}))
    assert last["mar"]["cpue"] == pytest.approx(0.67, rel=0.011)
    assert last["sdnr"]["tags"] == pytest.approx(1, rel=0.011)
    assert last["weight"]["lengths_male"] == 1
    with pytest.raises(InputError, match=r"stock: the fit has no weight 'tag'; did you mean 'tags'"):
        reweighted(small, "stock", targets={"tag": "mar"})
    with pytest.raises(InputError, match="tags cannot aim at 'francis'"):
        reweighted(small, "stock", targets={"tags": "francis"})


def test_too_few_points_keep_their_weight_and_a_class_left_out_stays_out(small, at_the_truth, caplog):
    stock = with_data(small, puerulus=small.observations.puerulus[:9])
    found = reweighted(with_fit(stock, puerulus={"weight": 0.7}, lengths={"class_weights": [1, 0, 1]}), "stock")
    assert found.stock.settings.fit.puerulus.weight == 0.7
    assert found.stock.settings.fit.lengths.class_weights[1] == 0
    assert last_round(found)["note"]["puerulus"] == "kept: too few points"
    assert "puerulus is kept as given" in caplog.text


def test_what_cannot_be_reweighted_is_refused(small, at_the_truth):
    with pytest.raises(InputError, match="ln_sigma_tilde is estimated"):
        reweighted(with_parameters(small, ln_sigma_tilde={"value": 0, "lower": -1, "upper": 1}), "stock")
    with pytest.raises(InputError, match="no weight can be found"):
        reweighted(small, "stock", targets=dict.fromkeys(TRUE, "keep"))


def test_a_runaway_is_put_back_and_its_warning_lasts_for_one_fit(small, at_the_truth, tmp_path):
    assessment = assessed(small)
    exact = assessment.fits(assessment.estimated.start)["puerulus"]["predicted"]
    found = reweighted(with_data(small, puerulus=small.observations.puerulus.assign(index=exact)), "stock")
    assert found.stock.settings.fit.puerulus.weight == 1
    assert "puerulus ran away" in unsettled(found.stock)[0]
    write_stock(found.stock, tmp_path / "stock")
    assert "WEIGHTS NOT SETTLED" in (tmp_path / "stock" / "stock.toml").read_text(encoding="utf-8")
    assert not unsettled(read_unfitted(tmp_path / "stock"))


def test_it_says_when_the_rounds_run_out(small, at_the_truth, monkeypatch):
    monkeypatch.setattr(reweighting, "MOST_ROUNDS", 1)
    found = reweighted(small, "stock")
    assert "after 1 round the residuals still call for a change to cpue (-" in unsettled(found.stock)[0]
    assert found.stock.settings.fit.tags.weight == 1


def test_a_caution_is_given_once(small, tmp_path, monkeypatch, caplog):
    def stop(*_):
        raise InputError("stopped before the search")

    monkeypatch.setattr(reweighting, "find_mode", stop)
    write_stock(with_fit(small, cpue={"use": False}), tmp_path / "stock")
    caplog.clear()
    with pytest.raises(InputError, match="stopped before the search"):
        fit(tmp_path / "stock", out=tmp_path / "out", mpd_only=True, reweight=True)
    assert caplog.text.count("nothing informs") == 1


def test_a_series_keeps_its_spelling_and_its_other_settings():
    series = {"OLD forms": {"process_error": 0.1}, "new": {"weight": 5}}
    weights = Weights(FitSettings.model_validate({"cpue": {"series": series}}), "New", ["Old forms"])
    cpue = weights.changed({"cpue": 2.0, "cpue_old_forms": 3.0}).cpue
    assert list(cpue.series) == list(series)
    assert (cpue.of("New").weight, cpue.of("Old forms").weight, cpue.of("Old forms").process_error) == (2, 3, 0.1)


@given(st.floats(0.2, 5), st.floats(0.4, 3))
def test_the_search_settles_whether_residuals_respond_weakly_or_overshoot(answer, response):
    search = WeightSearch({"cpue": 1.0}, {"cpue": "sdnr"}, {"cpue": 20})
    for _ in range(reweighting.MOST_ROUNDS):
        sdnr = (search.weights["cpue"] / answer) ** response
        called_for = search.called_for({"cpue": Spread(np.tile([sdnr, -sdnr], 10), 20)})
        if not search.unsettled(called_for):
            break
        search.advance(called_for)
    assert search.weights["cpue"] == pytest.approx(answer, rel=0.03)


def test_lengths_across_the_classes_have_one_weight(simulated, at_the_truth):
    # Random samples, with the numbers measured as their weights: a weight of 1 is right, whatever it starts at.
    assessment = assessed(simulated)
    regions, (history,) = assessment.history(assessment.estimated.start)
    sampled = make_lengths(regions.populations[0], assessment.steps[0], history, np.random.default_rng(8))
    stock = with_data(simulated, lengths=sampled)
    options = {"normalise": "across_classes", "record_weights": "totals", "weight": 0.1}
    found = reweighted(with_fit(stock, lengths=options), "stock")
    assert [name for name in last_round(found).index if name.startswith(("lengths", "sex"))] == ["lengths"]
    lengths = StockFile.model_validate(found.stock.settings.model_dump()).fit.lengths
    assert np.log(lengths.weight) == pytest.approx(0, abs=3 * (2 / 96) ** 0.5)


@pytest.mark.slow
def test_cra1_from_weights_of_1(cra1_folder):
    stock = read_unfitted(cra1_folder)
    found = from_ones(stock)
    weights, status = compare(stock, found)
    assert not unsettled(found.stock)
    # Far from MSLM's weights, the rounds arrive where the residuals of its own fit point.
    assert weights["ours"].to_numpy() == pytest.approx(weights["called_for"].to_numpy(), rel=0.06)
    assert weights["ours"]["cpue"] == pytest.approx(weights["table_2"]["cpue"], abs=0.05)
    assert status["ours"]["Bcurr/Bref"] == pytest.approx(status["mslm"]["Bcurr/Bref"], rel=0.02)
