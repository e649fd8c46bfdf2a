"""What a peel holds, what it refuses, and the one program that all peels share."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import cra_mpe
from cra_mpe.fits.peels import peels
from cra_mpe.stock.contents import stock_digest
from stock_assessment.fit.observations import known_by
from stock_assessment.fit.retrospective import end_points, mohns_rho, trajectory
from tests.fits.stocks import assessed, short_stock, with_parameters

pytest.importorskip("jax")

DRIFT = {"value": 0.01, "lower": -0.1, "upper": 0.1}
LATE = {
    "selectivity_changes": [2012],
    "reserves": [{"year": 2008, "share": 0.05}, {"year": 2013, "share": 0.1}],
    "handling_mortality_changes": [{"year": 2012, "value": 0.05}],
}


def two_series(stock, change, rules_see):
    """The CPUE before the year `change` as the series `old`, and the rest as `new`."""
    cpue = stock.series.cpue
    named = cpue.assign(series=np.where(cpue["year"] < change, "old", "new"))
    seen = named["series"] == rules_see
    projection = stock.settings.projection.model_copy(update={"cpue_series": rules_see})
    return replace(
        stock,
        settings=stock.settings.model_copy(update={"projection": projection}),
        series=replace(stock.series, cpue=cpue[seen].reset_index(drop=True)),
        observations=replace(stock.observations, other_cpue=named[~seen].reset_index(drop=True)),
    )


def test_no_peeled_datum_reaches_a_peel():
    stock = short_stock()

    def spoilt(table, column, late):
        return table.assign(**{column: table[column] * np.where(late(table), 1.1, 1)})

    def after(table):
        return table["year"] > 2011

    def recaptured_after(tags):
        return tags["release_year"] + 1 + tags["days"] / 365 > 2012  # if released on the year's last day

    series = {"catches": "sl", "size_limits": "male", "cpue": "cpue", "offset_cpue": "cpue"}
    seen = stock.observations
    other = replace(
        stock,
        series=replace(stock.series, **{k: spoilt(getattr(stock.series, k), c, after) for k, c in series.items()}),
        observations=replace(
            seen,
            lengths=spoilt(seen.lengths, "weight", after),
            puerulus=spoilt(seen.puerulus, "index", after),
            tags=spoilt(seen.tags, "recapture_size", recaptured_after),
        ),
    )
    assert recaptured_after(seen.tags).any() and seen.tags["release_year"].max() <= 2011
    digests = [[stock_digest(peel.stock) for peel in peels(each, 2, "here")] for each in (stock, other)]
    assert [ours == theirs for ours, theirs in zip(*digests, strict=True)] == [False, False, True]


def test_a_tag_is_known_once_it_must_have_been_recaptured():
    tags = pd.DataFrame({"release_year": [2009, 2009, 2010, 2010], "days": [365, 366, 0, 30]})
    assert known_by(tags, 2010).tolist() == [True, False, True, False]


def test_settings_move_back_or_go():
    _, one, two = peels(short_stock(fishery=LATE, biology={"growth_change": [2011, 2013]}), 2, "here")
    assert one.stock.settings.fishery.selectivity_changes == (2012,)
    assert one.stock.settings.biology.growth_change == (2011, 2012)
    settings = two.stock.settings
    assert (settings.recruitment.estimated, settings.recruitment.recent) == ((2004, 2009), (2004, 2009))
    assert [reserve.year for reserve in settings.fishery.reserves] == [2008]
    assert not [name for name in two.assessment.estimated.names if name.startswith(("sel", "g")) and name[-2:] == "_2"]
    for key in (*LATE, "growth_change"):
        assert key in " ".join(two.changes)


@pytest.mark.parametrize(("rules_see", "q"), [("old", "ln_q_new"), ("new", "ln_q")])
def test_a_series_in_the_peeled_years_goes_with_its_q(rules_see, q):
    stock = with_parameters(two_series(short_stock(), 2012, rules_see), **{q.replace("ln_q", "q_drift"): DRIFT})
    whole, one, two = peels(stock, 2, "here")
    assert q in whole.assessment.estimated.names
    assert "too few points (2, in 1 year)" in one.changes[0]
    assert "lies wholly in the peeled years, so it is left out with its q" in two.changes[0]
    for peel in (one, two):
        assert {"ln_q", "ln_q_new", "ln_q_old"} & set(peel.assessment.estimated.names) not in (set(), {q})
        assert q not in peel.assessment.estimated.names and not peel.assessment.uninformed


def test_a_peel_that_leaves_no_data_is_named():
    unused = {key: {"use": False} for key in ("lengths", "tags", "catch_rate", "puerulus")}
    for fit, said in ((unused, "leaves no data, as"), ({"catch_rate": {"use": False}}, "leaves no data on abundance")):
        stock = short_stock(fit=fit)
        late = replace(stock, series=replace(stock.series, cpue=stock.series.cpue.tail(4)))
        with pytest.raises(cra_mpe.InputError, match=rf"peel 2 \(to 2011\): {said}.*CPUE.*at most 1"):
            peels(late, 3, "here")
    with pytest.raises(cra_mpe.InputError, match=r"recruitment.estimated with under 3 years. --years can be at most 5"):
        peels(short_stock(), 100, "here")


@pytest.mark.parametrize("years", [0, -1, 2.5, "3", True])
def test_years_must_be_a_count(years, tmp_path):
    with pytest.raises(cra_mpe.InputError, match="number of years"):
        cra_mpe.retrospective("example", years=years, out=tmp_path / "out")


@pytest.mark.parametrize(
    ("part", "name", "q"),
    [("series", "cpue", "ln_q"), *(("observations", name, f"ln_q_{name}") for name in ("catch_rate", "puerulus"))],
)
def test_an_index_of_one_point_is_fitted_with_a_warning(part, name, q, caplog):
    stock = short_stock()
    tables = getattr(stock, part)
    assessment = assessed(replace(stock, **{part: replace(tables, **{name: getattr(tables, name).head(1)})}))
    assert len(assessment.data_sets[name].rows) == 1
    assert np.isfinite(assessment.objective(assessment.estimated.start))
    assert f"too few points (1, in 1 year) to settle {q} and" in caplog.text


@pytest.mark.parametrize(("change", "rules_see"), [(2012, "old"), (2012, "new"), (2008, "old"), (2008, "new")])
def test_masks_give_the_shortened_stock_s_objective(change, rules_see):
    from stock_assessment.fit.masked import masked

    stock = short_stock(fishery=LATE, recruitment={"relation": "beverton_holt"})
    other = "q_drift_new" if rules_see == "old" else "q_drift_old"
    stock = with_parameters(two_series(stock, change, rules_see), q_drift=DRIFT, **{other: DRIFT})
    whole, *_, peel = (each.assessment for each in peels(stock, 2, "here"))
    shared = masked(whole, peel)
    estimated = whole.estimated
    towards = np.random.default_rng(change).uniform(estimated.lower, estimated.upper)
    vector = estimated.start.copy()
    vector[shared.own] += 0.1 * (towards - vector)[shared.own]
    assert shared.objective(vector) == pytest.approx(peel.objective(vector[shared.own]), rel=1e-12)


def test_the_whole_fit_shares_the_program_though_a_tag_may_be_from_after_its_last_year():
    from stock_assessment.fit.masked import masked

    stock = short_stock()
    tags = stock.observations.tags.assign(release_year=2013)
    whole = assessed(replace(stock, observations=replace(stock.observations, tags=tags)))
    assert masked(whole, whole) is not None


def test_a_peel_that_masks_cannot_give_has_its_own_program():
    from stock_assessment.fit.masked import masked

    whole, peel = peels(short_stock(biology={"growth_change": [2008, 2013]}), 1, "here")
    assert masked(whole.assessment, peel.assessment) is None


def test_a_year_s_biomass_is_the_same_measure_in_every_peel():
    stock = short_stock(fishery={"selectivity_changes": [2013]})
    limits = stock.series.size_limits
    raised = limits.assign(male=limits["male"] + 4 * (limits["year"] == 2013))
    found = peels(replace(stock, series=replace(stock.series, size_limits=raised)), 1, "here")
    whole, peel = (trajectory(each.assessment, each.assessment.estimated.start, (2005, 2008)) for each in found)
    pd.testing.assert_frame_equal(whole.drop(columns="recruitment")[:-1], peel.drop(columns="recruitment"))
    assert peel.dropna()["year"].max() == 2010
    assessment = found[0].assessment
    bref = assessment.biomasses(assessment.estimated.start[None])["Bref"].item()
    assert whole["biomass"].iloc[-1] / whole["b_bref"].iloc[-1] == pytest.approx(bref)


def test_rho_is_the_mean_relative_difference_of_the_peels_that_converged():
    fits = {0: [100, 200, 400, 500], 1: [90, 210, 600], 2: [80, 220], 3: [900]}
    rows = [(peel, peel < 3, year, value) for peel, values in fits.items() for year, value in enumerate(values)]
    paths = pd.DataFrame(rows, columns=["peel", "converged", "year", "biomass"])
    paths = paths.assign(spawning_biomass=1 / paths["biomass"], recruitment=1.0, exploitation=1.0, b_bref=np.nan)
    rho = mohns_rho(end_points(paths))
    assert rho["rho"].tolist() == pytest.approx([0.3, -(1 / 3 + 1 / 11) / 2, 0, 0, np.nan], nan_ok=True)
    assert rho["peels"].tolist() == [2, 2, 2, 2, 0]
    assert rho["rule_of_thumb"].tolist() == ["above", "below", "within", "within", ""]
