"""The live page's answers for a stock with regions."""

import pytest
import tomli_w

import cra_mpe
from cra_mpe.explore.requests import Evaluation, Pin, RuleRequest, View
from cra_mpe.explore.session import Session
from cra_mpe.study import read_study
from tests.reports.regional import NAMED, STUDY, TWO_AREAS, saved

pytestmark = pytest.mark.slow

RULE = RuleRequest(type="constant", values={"tacc": 80})


def session_of(keys, stock, folder, monkeypatch):
    monkeypatch.chdir(folder)
    path = folder / "study.toml"
    path.write_text(tomli_w.dumps(keys | {"stock": str(stock)}), encoding="utf-8")
    return Session(path)


def test_regions_on_the_page_are_those_of_the_saved_study(tmp_path, monkeypatch):
    session = session_of(STUDY | TWO_AREAS, saved(tmp_path, 2), tmp_path, monkeypatch)
    view = {"trial": "poor", "settings": {"movement_scale": 2}}
    answer = session.evaluate(Evaluation(page="", rule=RULE, **view))
    session.pin(Pin(name="Eighty", rule=RULE))
    path = session.save(View(**view))["study"]
    assert read_study(path).run.model_dump() == read_study(tmp_path / "study.toml").run.model_dump()
    row = cra_mpe.run(path).set_index(["trial", "rule"]).loc[("poor_moved", 2)]

    regions = answer["regions"]
    assert [each["heading"] for each in regions["rows"]] == [f"{NAMED} (CRA 7)", "Region 2 (CRA 8, not tested)"]
    assert regions["rows"][1]["cells"][1]["value"] == row["2.p_below_bref"]
    assert max(regions["charts"][1]["risk"][1:]) == pytest.approx(100 * row["worst"])
    assert regions["charts"][0]["fan"]["bands"][2][-1] == pytest.approx(row[f"{NAMED}.b_bref_final"], rel=1e-5)
    neutral = {"recruitment_scale": 1, "movement_scale": 1}
    as_base = session.evaluate(Evaluation(page="", rule=RULE, trial="poor", settings=neutral))["results"]
    assert as_base["poor"] == as_base["base"]


def test_hidden_regions_stay_hidden_and_only_movement_can_be_scaled(tmp_path, monkeypatch, small_model):
    keys = {"rules": STUDY["rules"], "shown_regions": [], "limit_first_decision": True}
    session = session_of(keys, saved(tmp_path, 1), tmp_path, monkeypatch)
    regions = session.evaluate(Evaluation(page="", rule=RULE, trial="base"))["regions"]
    assert regions["simulated"] and not regions["charts"]
    session.pin(Pin(name="Eighty", rule=RULE))
    assert read_study(session.save(View(trial="base"))["study"]).run.shown_regions == ()
    assert "movement_scale" in session.overview()["trials"][0]["settings"]

    plain = session_of(keys, small_model, tmp_path, monkeypatch)
    assert "movement_scale" not in plain.overview()["trials"][0]["settings"]
    assert plain.evaluate(Evaluation(page="", rule=RULE, trial="base"))["regions"] is None
