"""The pack of a stock with regions."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import cra_mpe
from cra_mpe.reports import by_region, region_words
from cra_mpe.reports.future_figures import future_charts
from cra_mpe.reports.pack import Pack
from cra_mpe.study.measures import measures
from cra_mpe.sweep.finished import FinishedRun
from operating_model.regions import words
from operating_model.run_settings import RunSettings
from tests.regions import with_keys
from tests.reports.regional import MOVING, NAMED, NUMBERED, STUDY, TWO_AREAS, regional_model, saved

pytestmark = pytest.mark.slow


def reported(folder, study, areas=1):
    table = cra_mpe.run(study, stock=saved(folder, areas), out=folder / "run")
    said = " ".join(cra_mpe.report(folder / "run").attrs["summary"])
    return table.set_index(["trial", "rule"]), said, folder / "run" / "report"


def test_a_depleted_region_is_named_and_tabled(tmp_path, no_figures):
    table, said, folder = reported(tmp_path, STUDY | {"shortlist": {"trial": "poor"}})
    assert "In the poor trial, region 2 fares worse than the total" in said
    assert f"40% in {NAMED} and 60% in region 2" in said
    assert "In region 2, recruitment has an autocorrelation of 0.3" in said
    assert words.NEVER_CHECKED in (folder / "report.html").read_text(encoding="utf-8")
    seen = pd.DataFrame({"year": 2014, "region": [NAMED, NUMBERED], "cpue": [0.25, 0.5]})
    from_regions, from_one = (
        cra_mpe.tacc(folder / "rules" / "rule_2.toml", current=60, **given) for given in ({"cpue": seen}, {"cpue": 0.4})
    )
    assert from_regions["tacc"].iloc[-1] == pytest.approx(from_one["tacc"].iloc[-1])

    rows = pd.read_csv(folder / "tables" / "by_region.csv")
    assert set(rows["region"]) == {"Total", NAMED, "Region 2"}
    stored = [table.loc[(trial, 2), name] for trial, name in zip(rows["trial"], rows["indicator"], strict=True)]
    np.testing.assert_allclose(rows["rule_2"], stored, rtol=1e-5)
    of_total = pd.read_csv(folder / "tables" / "trial_base.csv")["indicator"]
    assert [name for name in of_total if name.startswith((NAMED, "2."))] == ["2.p_below_bref"]  # the objective's
    errors = pd.read_parquet(folder / "errors.parquet").set_index(["trial", "rule", "indicator"])
    assert errors.loc[("all", 2, f"{NAMED}.b_bref_mean"), "se"] > 0


def test_each_regions_fans_agree_with_its_indicators(tmp_path):
    cra_mpe.run(STUDY | TWO_AREAS | {"bref": 300}, stock=saved(tmp_path, 2), out=tmp_path / "run")
    pack = Pack(FinishedRun(tmp_path / "run"))
    pack.project(tmp_path)
    for trial in ("poor", "all"):
        fans = pack.fans[trial].regions[NUMBERED]
        assert fans.below_bref[2][1:].mean() == pytest.approx(pack.value("2.p_below_bref", 2, trial), abs=1e-6)
        assert fans.paths[2]["b_bref"][2, -1] == pytest.approx(pack.value("2.b_bref_final", 2, trial), rel=1e-5)
    own = regional_model(2).regions[NUMBERED]
    biomass = own.trajectories.set_index(["series", "year", "season"]).loc[("biomass", 2010, 1), "median"]
    own_bref = own.quantities["Bref"].median()  # not the study's
    assert fans.past["b_bref"].loc[2010, "median"] == pytest.approx(biomass / own_bref)

    assert by_region.compact(pack, "base").columns == [
        "CRA 7 total",
        f"{NAMED} (CRA 7)",
        "Region 2 (CRA 8, not tested)",
    ]
    said = dict(by_region.simulated(pack))
    assert "region 2 of CRA 8" in by_region.warnings(pack)[-1] and "in the poor trial" in by_region.warnings(pack)[-1]
    assert "starts at 65 t" in said["The rule in CRA 8"] and "70 t" in said["The rule in CRA 8"]
    assert any("quota area CRA 7" in notice for notice in pack.notices)
    titles = {chart.stem: chart.title for chart in future_charts(pack)}
    assert "quota area CRA 7" in titles["overview"] and "quota area" not in titles["regions"]


def test_trials_may_mix_a_regional_stock_and_a_plain_one(tmp_path, small_model, no_figures):
    trials = {"plain": {"stock": str(small_model)}, "split": {}}
    study = {
        "rules": STUDY["rules"],
        "trials": trials,
        "reference_sets": {"all": {"weights": dict.fromkeys(trials, 1)}},
    }
    _, said, folder = reported(tmp_path, study)
    assert "In the plain trial: The stock is one population" in said and "In the split trial: The stock has 2" in said
    assert not (folder / "tables" / "by_region.csv").exists()
    known = pd.read_parquet(folder / "trajectories.parquet").groupby("trial")["2.biomass"].count()
    assert known["plain"] == 0 < known["split"]


@pytest.mark.parametrize(
    ("own", "total", "flagged"),
    [
        ({"p_below_bref": 0.3}, {"p_below_bref": 0.2}, "below Bref in 30.0% of years, against 20.0%"),
        ({"p_below_bref": 0.29}, {"p_below_bref": 0.2}, None),
        ({"p_below_bref": 0.0}, {"p_below_bref": 0.5}, None),
        ({"p_below_soft_limit": 0.06, "p_below_bref": 0.9}, {}, "soft limit in 6.0% of years"),
        ({"b_bref_mean": 0.4}, {"b_bref_mean": 0.6}, "averages 0.40 times Bref, against 0.60"),
        ({"b_bref_mean": 1.5}, {"b_bref_mean": 2.0, "p_below_bref": 0.1}, None),
        ({"b_bref_mean": 1.9}, {"b_bref_mean": 2.0}, None),
    ],
)
def test_only_a_material_gap_is_reported(own, total, flagged):
    known = measures(RunSettings(shown_regions=[NUMBERED]))
    values = total | {f"2.{name}": value for name, value in own.items()}
    found = region_words.gaps(regional_model(1), known, [NUMBERED], lambda name: values.get(name, 0.0))
    assert [flagged in gap.words for gap in found] == [True] * bool(flagged)


@pytest.mark.parametrize(
    ("keys", "draws", "expected"),
    [
        ({}, {}, ["2% of males of 44 to 60 mm", "fixed, not estimated", "the share is 3%; that was chosen"]),
        ({"years": [1990, 1995], "future_share": None}, {}, ["From 1990 to 1995", "does not resume"]),
        ({"years": [2012, 2013], "share": [0.1, 0.2], "future_share": None}, {}, ["10% to 20% of", "those years, 15%"]),
        (
            {"share": "estimated", "sizes": [60, 500], "classes": ["immature", "mature"], "future_share": None},
            {"move_1": np.linspace(0, 0.2, 20)},
            ["10% of females of 60 mm and over", "90% of draws from 1% to 19%", "stays the same"],
        ),
    ],
)
def test_movement_in_words(keys, draws, expected):
    model = regional_model(1)
    settings = with_keys(model.parts.settings, movement=[MOVING | keys])
    (said,) = words.describe_movement(replace(model, settings=settings, parameters=model.parameters.assign(**draws)))
    assert [part for part in expected if part not in said] == []
