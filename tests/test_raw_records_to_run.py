"""From simulated raw records, through the four preparations and the fit, to tested rules."""

import shutil

import numpy as np
import pandas as pd
import pytest

import cra_mpe
from cra_mpe.files.bundled import SCENARIOS
from operating_model.conditioning import condition
from operating_model.history import history_steps, replay
from operating_model.population import Population
from operating_model.settings import CLASSES, SEASONS
from stock_assessment.analyses.simulated_records import (
    simulate_catch_effort,
    simulate_length_samples,
    simulate_tag_events,
)
from tests.stocks import example

pytest.importorskip("numpyro", reason="needs the fit extra")


def yearly_catches():
    """The example's catches, as a ministry's table would have them."""
    catches = example().series.catches
    table = catches.groupby("year")[["commercial", "customary", "illegal", "recreational"]].sum()
    table["commercial_aw"] = catches.query("season == 1 and year >= 1984").set_index("year")["commercial"]
    surveyed = table.index.isin([1996, 2011])
    table["survey_number"] = (table.pop("recreational") * 1000 / 0.8).round().where(surveyed)
    return table.assign(survey_weight=np.where(surveyed, 0.8, np.nan)).reset_index()


@pytest.mark.long_fit
def test_raw_records_give_back_the_stock_that_made_them(tmp_path):
    stock, settings = tmp_path / "stock", example().settings
    stock.mkdir()
    for name in ("stock.toml", "size_limits.csv"):
        shutil.copy(SCENARIOS / "stocks" / "example" / name, stock)
    cra_mpe.analyse("catch", yearly_catches(), recreational="constant", out=stock)

    catches = pd.read_csv(stock / "catches.csv")
    series = example().series
    series = type(series)(**vars(series) | {"catches": series.catches.assign(sl=catches["sl"], nsl=catches["nsl"])})
    draw = example().posterior[:1].assign(ln_r0=12.75, dev_2012=0.0, dev_2013=0.0)
    truth, steps = Population(settings, draw.iloc[0].to_dict()), history_steps(settings, series)
    _, history = replay(truth, steps)
    when = steps[["year"]].assign(season=np.array(SEASONS)[steps["season"] - 1])

    true_cpue = when.assign(cpue=truth.cpue(history.index_biomass)).query("year >= 1984")
    records, landings = simulate_catch_effort(true_cpue, seed=1)
    cra_mpe.analyse("cpue", records, landings=landings, out=stock)
    cells = pd.MultiIndex.from_product([CLASSES, truth.size], names=["sex", "size"]).to_frame(index=False)
    compositions = pd.concat(
        cells.assign(**when.loc[step], source="observer", frequency=history.sampled[step].ravel())
        for step in when.query("year >= 1996").index
    )
    cra_mpe.analyse("lengths", simulate_length_samples(compositions, seed=2), catch=records, out=stock)
    events = simulate_tag_events(draw.iloc[0].to_dict(), (1996, 2009), seed=3, measurement_sd=0.6, faults=0.03)
    cra_mpe.analyse("tags", events, out=stock)

    fitted = cra_mpe.fit(stock, out=tmp_path / "fitted", mpd_only=True).estimates.set_index("parameter")
    true = draw.iloc[0].to_dict() | condition(settings, series, draw).quantities.iloc[0].to_dict()
    for name in ("M", "ln_r0", "galpha_male", "galpha_female", "Bcurr", "Bref"):
        assert fitted.loc[name, "mpd"] == pytest.approx(true[name], rel=0.15), name
    for name in ("M", "ln_r0", "galpha_male", "galpha_female"):
        assert abs(fitted.loc[name, "mpd"] - true[name]) < 4 * fitted.loc[name, "se"], name

    rules = {"rules": [{"type": "constant", "tacc": [80, 160]}], "draws": 50}
    low, high = cra_mpe.run(rules, stock=tmp_path / "fitted").itertuples()
    assert (low.commercial_mean, high.commercial_mean) == (80, 160)
    assert low.b_bref_final > 1.2 * high.b_bref_final > 0
