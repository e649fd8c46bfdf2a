"""`trace`, `check`, `tacc` and `tune` on runs with regions."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import cra_mpe
from cra_mpe.cli import app
from cra_mpe.errors import InputError
from operating_model.conditioning import condition
from tests.operating_model.test_regions import one_area, two_areas
from tests.regions import SOUTHWARD, cut_inputs
from tests.stock.test_region_status import saved
from tests.stocks import STEP

pytestmark = pytest.mark.slow

SHARES = {"north": 0.45, "south": 0.55}
RULE = STEP | {"simulated": {"regions": SHARES}}
SEEN = pd.DataFrame({"year": [2015, 2016] * 2, "region": ["North"] * 2 + ["south"] * 2, "cpue": [1, 0.8, 2, 1.6]})
WEIGHTED = [1.55, 1.24]


def run_of(model, folder, **keys):
    cra_mpe.run({"years": 6, "rules": [STEP]} | keys, stock=saved(model, folder), out=folder / "run")
    return folder / "run"


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    return run_of(one_area(), tmp_path_factory.mktemp("shared"))


def test_a_traces_regions_make_up_its_total_and_tacc_repeats_its_decisions(shared, tmp_path):
    rows = cra_mpe.trace(shared, rule=1, out=tmp_path / "trace.csv")
    total, north, south = (rows[rows["region"] == name].set_index("year") for name in ("(total)", *SHARES))
    for name in ("tacc", "commercial", "biomass", "ssb"):
        np.testing.assert_allclose(north[name] + south[name], total[name], rtol=1e-5)
    np.testing.assert_allclose(0.45 * north["cpue"] + 0.55 * south["cpue"], total["cpue"], rtol=1e-5)
    assert north["next_tacc"].isna().all()
    again = cra_mpe.tacc(STEP, cpue=tmp_path / "trace.csv", current=120, first_decision=True)[:-1]
    np.testing.assert_allclose(again["tacc"], total["next_tacc"][:-1], rtol=1e-5)
    np.testing.assert_allclose(again["actual_tacc"], total["next_tacc"][:-1], rtol=1e-5)


@pytest.mark.parametrize("known", [{"north": 1.0, "south": 2.0}, {"north": 1.0}])
def test_what_is_said_of_cpue_already_known_is_what_was_run(known, tmp_path):
    settings, series, posterior = cut_inputs(SHARES, [SOUTHWARD])
    later = pd.DataFrame({"year": 2014, "cpue": list(known.values()), "region": list(known)})
    series = replace(series, offset_cpue=pd.concat([series.offset_cpue, later], ignore_index=True))
    rows = cra_mpe.trace(run_of(condition(settings, series, posterior), tmp_path), rule=1)
    first = rows[rows["year"] == 2014].set_index("region")["cpue"]
    assert first[list(known)].to_dict() == known
    assert first["(total)"] == pytest.approx(0.45 * first["north"] + 0.55 * first["south"])
    said = " ".join([*rows.attrs["regions"], *rows.attrs["notices"]])
    assert ("2014 is the real one, in north and south" in said) == ("south" in known)
    assert ("given for north, but is simulated for south" in said) == ("south" not in known)


def test_a_trace_has_the_other_areas_tacc(tmp_path):
    run = run_of(two_areas(moving=True), tmp_path, quota_area="N", other_areas={"S": {"type": "constant", "tacc": 77}})
    rows = cra_mpe.trace(run, rule=1)
    assert rows["region"].unique().tolist() == ["N (total)", "north", "south"]
    assert rows["area_tacc"][rows["quota_area"] == "S"].tolist() == [100, 110, 77, 77, 77, 77]
    printed = CliRunner().invoke(app, ["trace", str(run), "--rule", "1"]).output
    assert "tested in the quota area N" in printed and " 77.0 " in printed


def test_check_weights_regions_by_their_shares(shared, monkeypatch):
    monkeypatch.setattr("cra_mpe.operation.check.LEAST_FUTURES", 100)
    table = cra_mpe.check(shared, SEEN, rule=1)
    assert table["cpue"].tolist() == pytest.approx(WEIGHTED)
    assert "45% north and 55% south" in table.attrs["verdict"]


def test_tacc_weights_cpue_and_sums_biomass():
    assert cra_mpe.tacc(RULE, cpue=SEEN, current=120)["cpue"].tolist() == pytest.approx(WEIGHTED)
    rule = {"type": "harvest_rate", "rate": 0.2, "b_limit": 100, "b_trigger": 400, "simulated": {"regions": SHARES}}
    estimates = SEEN.assign(biomass=[300, 200, 400, 450])
    assert cra_mpe.tacc(rule, biomass=estimates, current=120)["biomass"].tolist() == [700, 650]


def test_a_year_that_lacks_a_region_has_no_cpue_and_other_regions_are_named():
    other = SEEN[:1].assign(region="east")
    table = cra_mpe.tacc(RULE, cpue=pd.concat([SEEN[:3], other], ignore_index=True), current=120)
    assert table["cpue"].tolist() == pytest.approx([WEIGHTED[0], np.nan], nan_ok=True)
    said = " ".join(table.attrs["warnings"])
    assert "south has no value for 2016" in said and "rows for east are not used" in said


@pytest.mark.parametrize(
    ("rule", "cpue", "said"),
    [
        (STEP, SEEN, "rows for North, south, but the rule reads one value a year"),
        (RULE, SEEN[:2], "none for south"),
        (RULE, SEEN.assign(year=2015), "2015 is there twice for north"),
        (RULE, SEEN.assign(region=["north", None, "south", "south"]), "region is blank"),
        (STEP | {"simulated": {"regions": {"north": 0.4, "south": 0.4}}}, SEEN, "sum to 0.8"),
    ],
)
def test_regions_that_cannot_be_combined_are_refused(rule, cpue, said):
    with pytest.raises(InputError, match=said):
        cra_mpe.tacc(rule, cpue=cpue, current=120)


def test_tune_takes_a_regions_indicator_and_shows_the_others(shared):
    stored = pd.read_parquet(shared / "indicators.parquet").iloc[0]
    height = STEP["plateau_height"]
    options = {"parameter": "plateau_height", "between": (height, height + 60), "step": 30}
    target = float(stored["north.b_bref_mean"]) - 1e-5
    table = cra_mpe.tune(shared, rule=1, indicator="north.b_bref_mean", at_least=target, **options)
    assert table.attrs["value"] == height
    columns = ["north.b_bref_mean", "b_bref_mean", "south.b_bref_mean"]
    assert table[columns].iloc[0].tolist() == pytest.approx(stored[columns].tolist())
    assert "in total and" in table.attrs["verdict"]
