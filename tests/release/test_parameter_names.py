"""A rule function written for the release may have a parameter with a name that we have used since."""

import pandas as pd
import pytest

import cra_mpe
from cra_mpe.explore.session import Session
from harvest_rules.rules import LATER_KEYS
from operating_model.indicators import SINCE_FORMAT_2, summary_columns
from operating_model.run_settings import RunSettings

INDICATORS = [each.name for each in SINCE_FORMAT_2]
NAMES = [*INDICATORS, *LATER_KEYS, "year", "biomass"]
VALUE = -2.5  # no key of ours would take it


def study_with(names):
    """Its rule asks for `level` tonnes, if each of these parameters arrives as it was given."""
    scope = {}
    signature = ", ".join(f"{name}={VALUE}" for name in names)
    exec(f"def own(cpue, current, level, {signature}): return level + {'+'.join(names)} - {VALUE * len(names)}", scope)
    return {"rules": [{"function": scope["own"], "level": [0, 120, 400]}], "limit_first_decision": False}


@pytest.fixture(scope="module")
def clashing(small_model, tmp_path_factory):
    folder = tmp_path_factory.mktemp("clashing")
    study = study_with(NAMES) | {"objectives": [{"indicator": "p_closed_indicator", "at_most": 0.5}]}
    return folder, cra_mpe.run(study, stock=small_model, draws=10, out=folder)


def test_the_parameters_keep_their_columns_and_change_no_figure(clashing, small_model):
    _, table = clashing
    plain = cra_mpe.run({"rules": [{"type": "constant", "tacc": [0, 120, 400]}]}, stock=small_model, draws=10)
    assert (table[NAMES] == VALUE).all(axis=None)
    assert plain["p_closed"].tolist() == [1, 0, 0]
    for name in summary_columns(RunSettings()):
        found = table[f"{name}_indicator" if name in INDICATORS else name]
        pd.testing.assert_series_equal(found, plain[name], check_names=False)
    for name in INDICATORS:
        assert any(f"column {name} is" in each and f"{name}_indicator" in each for each in table.attrs["notices"])


def test_the_run_opens_again(clashing):
    folder, _ = clashing
    assert cra_mpe.trace(folder, rule=2)["tacc"].iloc[-1] == 120
    Session(folder)


@pytest.mark.slow
def test_the_pack_judges_the_indicator_and_not_the_parameter(clashing):
    folder, _ = clashing
    cra_mpe.report(folder)
    assert pd.read_parquet(folder / "report" / "screening.parquet")["passes"].tolist() == [False, True, True]


def test_an_indicator_of_the_release_is_still_refused(small_model):
    with pytest.raises(cra_mpe.InputError, match="'p_below_bref' is an indicator"):
        cra_mpe.run(study_with(["p_below_bref"]), stock=small_model)
