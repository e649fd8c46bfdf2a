"""Rule files under MSLM's names, and the tables that `tacc` is given."""

import pandas as pd
import pytest

from cra_mpe import tacc
from cra_mpe.errors import InputError
from cra_mpe.study import read_study

SLOTS = {f"par{k}": value for k, value in enumerate([4, 0.1, 1.1, 1.5, 130, 0.25, 0.1, 0.05, 0.15, 0], 1)}
CONSTANT = {"type": "constant", "tacc": 100}


def test_a_rule_file_under_mslms_names(tmp_path):
    (tmp_path / "rule.toml").write_text("".join(f"{key} = {value}\n" for key, value in SLOTS.items()), "utf-8")
    decision = tacc(tmp_path / "rule.toml", cpue=1.8, current=131).iloc[0]
    assert (decision["rule_output"], decision["tacc"]) == pytest.approx((130 * 1.1**2, 131 * 1.15))
    assert tacc(dict.fromkeys(SLOTS, 0) | {"par1": 2, "par2": 90}, cpue=2, current=131)["tacc"][0] == 180
    assert tacc(SLOTS | {"par10": 1}, cpue=1.8, current=131, changed_last_year=True)["tacc"][0] == 131


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (SLOTS | {"par10": 2}, "par10 = 2 occurs in real grids with a meaning that we don't know"),
        (SLOTS | {"par10": [0, 1, 2]}, "meaning that we don't know"),
        (CONSTANT | {"latent_year": 2}, "meaning that we don't know"),
        (SLOTS | {"par1": 5}, r"par1 is 5; expected one of 1 \(constant\)"),
        (SLOTS | {"min_change": 0.1}, "min_change and par8 give the same parameter"),
        (CONSTANT | {"par3": 1.1}, "a constant rule does not use it"),
        ({"par2": 100}, "depends on the rule's type"),
    ],
)
def test_slots_that_cannot_be_used(keys, message):
    with pytest.raises(InputError, match=message):
        tacc(keys, cpue=1, current=100)
    with pytest.raises(InputError, match=message):
        read_study({"rules": [keys]})


def test_an_offset_year_is_one_number_but_a_fishing_year_may_be_split():
    with pytest.raises(InputError, match=r"two offset years.*Write 2014 for October 2013 to September 2014"):
        tacc(CONSTANT, cpue=pd.DataFrame({"year": ["2013-14"], "cpue": [1.5]}), current=100)
    actual = pd.DataFrame({"Fishing year": ["2015-16", "2016/17"], "TACC": [110, 1200]})
    decisions = tacc(CONSTANT, cpue={2014: 1.5, 2015: 1.4}, current=100, actual=actual)
    assert list(decisions["actual_tacc"]) == [110, 1200]
    assert [text for text in decisions.attrs["warnings"] if "12 times the current" in text]


def test_what_the_reader_skipped_is_kept_with_the_decisions(tmp_path, caplog):
    (tmp_path / "cpue.csv").write_text("year,cpue\n2014,1.5\n\nProvisional\n", "utf-8")
    (warning,) = tacc(CONSTANT, cpue=tmp_path / "cpue.csv", current=100).attrs["warnings"]
    assert "row 4: skipped as a note" in warning
    assert caplog.messages == [warning]
