"""MPDs of stocks with regions: against each region's alone, a known movement, and real data."""

import json
import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cra_mpe
from cra_mpe.stock.export import write_stock
from scripts.make_example_regions import FREE, MOVING, true_values
from stock_assessment.fit.names import grouped
from tests.conftest import ROOT
from tests.fits.lsd import lsd_stock, read_dump
from tests.fits.regional import changed, example_regions, moving, side_by_side, somewhere
from tests.fits.stocks import assessed

pytest.importorskip("jax")
pytestmark = pytest.mark.slow


def quick_to_compile(region):
    """One region of the example by itself, with known growth and selectivity, and no annual steps."""
    stock = example_regions().in_region(region)
    known = {name: {"value": true_values()[name], "fixed": True} for name in FREE if name.startswith(("g", "sel"))}
    catches = stock.series.catches.query("year >= 1994").reset_index(drop=True)
    stock = replace(stock, series=replace(stock.series, catches=catches))
    return changed(stock, years={"first": 1994}, recruitment={"estimated": [1994, 2011]}, parameters=known)


@pytest.mark.long_fit
def test_regions_that_share_nothing_have_the_mpd_of_each_alone():
    from stock_assessment.fit.mode import find_mode

    stocks = {name: quick_to_compile(name) for name in ("north", "south")}
    both = assessed(side_by_side(**stocks))
    together = find_mode(both)
    assert together.converged and together.positive_definite
    estimates = grouped(dict(zip(both.estimated.names, zip(together.vector, together.se, strict=True), strict=True)))
    alone = {name: find_mode(assessed(stock)) for name, stock in stocks.items()}
    assert together.objective == pytest.approx(sum(mode.objective for mode in alone.values()), abs=1e-4)
    for name, mode in alone.items():
        vector, se = np.array(list(estimates[name].values())).T
        assert np.abs((vector - mode.vector) / mode.se).max() < 0.01
        assert se == pytest.approx(mode.se, rel=0.01)


@pytest.mark.long_fit
def test_a_known_movement_is_recovered_and_each_region_s_fit_is_written(tmp_path):
    estimates, objective, converged = cra_mpe.fit("example-regions", out=tmp_path, mpd_only=True)
    assert converged
    share = estimates.set_index("parameter").loc["move_1"]
    assert share["mpd"] == pytest.approx(MOVING, rel=0.5)
    assert share["se"] < MOVING / 3  # so that none, and double, are each 3 SEs from the truth

    assert set(estimates["region"]) == set(objective["region"]) == {"", "north", "south"}
    residuals = pd.read_csv(tmp_path / "diagnostics" / "residuals_cpue.csv", encoding="utf-8-sig")
    assert residuals["region"].value_counts().to_dict() == {"north": 40, "south": 40}
    figures = {path.name for path in (tmp_path / "diagnostics").glob("*.png")}
    assert {"cpue.north.png", "lengths.south.png", "mean_lengths.south.png", "tags.png"} <= figures
    posterior = pd.read_parquet(tmp_path / "posterior.parquet").iloc[0]
    assert posterior["south.dev_2013"] == posterior["south.dev_2011"] != posterior["north.dev_2011"]


@pytest.mark.parametrize("sizes", [[45, 60], [50, 70]])
def test_the_gradient_in_a_share_is_that_of_differences(sizes):
    """The two share one compiled program, which must not remember the sizes that move."""
    from stock_assessment.fit.mode import objective_gradient

    assessment = assessed(moving(example_regions(), {"share": "estimated", "sizes": sizes}))
    vector = somewhere(assessment.estimated).to_numpy()
    value, slope = objective_gradient(assessment)(vector)
    step = 1e-6 * (np.array(assessment.estimated.names) == "move_1")
    difference = (assessment.objective(vector + step) - assessment.objective(vector - step)) / 2
    assert value == pytest.approx(assessment.objective(vector), rel=1e-9)
    assert slope @ step == pytest.approx(difference, rel=1e-5)


@pytest.fixture
def lsd_file():
    """Beside the folder of MSLM's runs, and like them no part of this project."""
    reference = Path(os.environ.get("CRA_MPE_REFERENCE_DATA", ROOT.parent / "shared" / "mslm"))
    path = reference.parent / "lsd" / "lsd.dat"
    if not path.is_file():
        pytest.skip("lsd.dat is absent; put it in a folder lsd, beside the one that CRA_MPE_REFERENCE_DATA names")
    return path


@pytest.mark.long_fit
def test_lsd_s_two_regions_reach_an_mpd_and_go_on_to_a_pack(lsd_file, tmp_path):
    write_stock(lsd_stock(lsd_file), tmp_path / "stock")
    estimates, objective, converged = cra_mpe.fit(tmp_path / "stock", out=tmp_path / "fit", mpd_only=True)
    assert converged
    assert json.loads((tmp_path / "fit" / "mpd.json").read_text(encoding="utf-8"))["hessian_positive_definite"]
    names = estimates["parameter"]
    assert names.str.contains("ln_q").sum() == 4
    assert names[names.str.contains(r"(?:^|\.)(?:M|galpha_male|mat50)$")].tolist() == ["M", "mat50", "galpha_male"]
    assert objective["n"][objective["part"].str.contains("cpue")].sum() == len(read_dump(lsd_file)["data_cpue_i"])

    rules = [{"type": "constant", "tacc": [200, 250]}]
    cra_mpe.run({"rules": rules, "draws": 20}, stock=tmp_path / "fit", out=tmp_path / "run")
    shortlist = cra_mpe.report(tmp_path / "run")
    assert len(shortlist) and (tmp_path / "run" / "report" / "report.html").is_file()
