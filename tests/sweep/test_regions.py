"""Studies of regional stocks, from the file to the results."""

import pandas as pd
import pytest

import cra_mpe
from cra_mpe import InputError
from cra_mpe.study import read_study
from cra_mpe.sweep.finished import FinishedRun
from cra_mpe.sweep.summary import summarise
from tests.sweep.studies import AREAS, GRID, TRIALS, two_area_stock, write_study

FIXED = {"rules": [{"type": "constant", "tacc": [100, 140]}]}
SOUTH = {"S": {"type": "constant", "tacc": 100}}


def test_a_run_of_one_area_is_stored_resumed_and_simulated_again(tmp_path):
    own = '[[indicators]]\nname = "south_low"\nseries = "b_bref"\nregion = "south"\nbelow = 1\n'
    study = write_study(tmp_path, AREAS + GRID + TRIALS + own)
    options = {"stock": two_area_stock(tmp_path), "out": tmp_path / "out"}
    results = cra_mpe.run(study, **options)
    for name in ("b_bref_mean", "commercial_mean_q05", "p_below_bref"):
        pd.testing.assert_series_equal(results[f"north.{name}"], results[name], check_names=False)
    pd.testing.assert_series_equal(results["south_low"], results["south.p_below_bref"], check_names=False)
    assert not results["south_low"].equals(results["p_below_bref"])
    run = FinishedRun(tmp_path / "out")
    assert run.model("base").area == "N"
    assert run.verify([1, 20], run.single_trials) == []
    assert "The other columns are for N." in summarise(read_study(study, stock=options["stock"]), run.folder)

    study.write_text(study.read_text().replace("multiplier = 80", "multiplier = 70"))
    with pytest.raises(InputError, match=r"other_areas\.S\.multiplier is 80\.0 there and 70\.0 here"):
        cra_mpe.run(study, **options)


@pytest.mark.slow
def test_a_regional_trial_can_stand_beside_one_without_regions(small_model):
    trials = {"whole": {}, "cut": {"stock": "example-regions"}}
    study = FIXED | {"trials": trials, "reference_sets": {"both": {"weights": {"whole": 1, "cut": 1}}}}
    results = cra_mpe.run(study, stock=small_model, draws=8)
    assert not results.filter(like="north").columns.size
    assert any("no indicators for north and south" in notice for notice in results.attrs["notices"])


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"other_areas": {"S": {"type": "constant", "tacc": [90, 100]}}}, r"other_areas\.S: that is 2 rules"),
        ({"other_areas": {"S": {"type": "constant"}}}, r"other_areas\.S: a constant rule needs tacc"),
        ({"other_areas": {"S": {"file": "rules.csv"}}}, "file is for the tested rules"),
        ({"other_areas": SOUTH, "quota_area": "n"}, "no quota area 'n'; did you mean 'N'"),
        ({"other_areas": SOUTH, "shown_regions": ["east"]}, "shown_regions: there is no region 'east'"),
        ({"other_areas": SOUTH, "objectives": [{"indicator": "east.p_below_bref", "at_most": 0.1}]}, "no indicator"),
        ({"other_areas": SOUTH, "stock": "example"}, "other_areas would do nothing"),
        ({"stock": "example-regions"}, "no quota area 'N', as the stock has no quota areas"),
    ],
)
def test_faults_are_named_before_any_work(tmp_path, keys, words):
    with pytest.raises(InputError, match=words):
        read_study(FIXED | {"quota_area": "N", "stock": two_area_stock(tmp_path)} | keys)
