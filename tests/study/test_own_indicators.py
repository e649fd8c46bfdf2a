"""What a study's own indicators and Bref are refused for, before any long work."""

import pytest

from cra_mpe import InputError
from cra_mpe.study.contents import read_study

LEVEL = {"name": "mine", "series": "tacc_change"}


def scaled(cpue, current, Height=100, lag_q05=0):
    return Height * cpue[-1] + lag_q05


def closing(cpue, current, p_closed=0.5):
    return current * (cpue[-1] > p_closed)


def above(cpue, current, p_cpue_above_2=1):
    return current * p_cpue_above_2


def read(model, **keys):
    return read_study({"rules": [{"function": scaled}]} | keys, stock=model)


def aim(**bounds):
    return {"indicators": [LEVEL], "objectives": [{"indicator": "mine_q05"} | bounds]}


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ([{"series": "b_ref"}], "no such series; did you mean 'b_bref'"),
        ([{"series": "limit"}], "no such series"),
        ([{"years": [2013, 2020]}], "has years 2013 to 2020, but the run covers 2014 to 2034"),
        ([{"years": [2030, 2035]}], "but the run covers 2014 to 2034"),
        ([{"years": [2030, 2020]}], "the first year is after the last"),
        ([{"years": [2014, 2014]}], "the run has no tacc_change in the years of the indicator mine"),
        ([{"take": "ever"}], "with no below or above it is a level"),
        ([{"below": 0, "take": "min"}], "with below or above it is a chance"),
        ([{"below": 0, "above": 1}], "has both below and above"),
        ([{"below": float("nan")}], "finite"),
        ([{"label": " "}], "it is blank"),
        ([{"name": "=1+1"}], "a letter first"),
        ([{"name": "P_Closed"}], "'P_Closed' is taken by the built-in indicator 'p_closed'"),
        ([{"name": "cpue_mean_Q95"}], "taken by the built-in indicator 'cpue_mean'"),
        ([{"name": "p_cpue_above_1.5"}], "taken by the built-in indicator"),
        ([{}, {"name": "MINE"}], r"indicator 2: the name 'MINE' is taken by indicator 1 \('mine'\)"),
        ([{}, {"name": "mine_q05", "below": 0}], "taken by indicator 1"),
        ([{"name": "mine_q05", "below": 0}, {}], "percentile's name 'mine_q05' is taken by indicator 1"),
        ([{"name": "height"}], "taken by the rule parameter 'Height'"),
        ([{"name": "lag"}], "taken by the rule parameter 'lag_q05'"),
        ([{"name": "min_change"}], "taken by the rule parameter"),
        ([{"name": "Passes"}], "taken by the tables' own column 'passes'"),
        ([{"name": f"x{k}"} for k in range(51)], "at most 50"),
    ],
)
def test_bad_declarations(small_model, changes, said):
    with pytest.raises(InputError, match=said) as refusal:
        read(small_model, indicators=[LEVEL | each for each in changes])
    assert "\n" not in str(refusal.value)


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        (aim(at_least=-10), "never under -1"),
        (aim(at_least=-0.1) | {"indicators": [LEVEL | {"series": "tacc"}]}, "expected 0 or more"),
        ({"bref": 90_000}, "is that kg"),
        ({"rules": [{"function": closing}], "shortlist": {"best": "p_closed"}}, "is called p_closed_indicator"),
        ({"rules": [{"function": above}], "cpue_thresholds": [2]}, "'p_cpue_above_2' is also an indicator"),
    ],
)
def test_other_keys_that_do_not_suit_the_indicators(small_model, keys, said):
    with pytest.raises(InputError, match=said):
        read(small_model, **keys)


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"below": -10}, "not a percentage"),
        ({"series": "ssb_ssb0", "below": 20}, "not a percentage"),
        ({"series": "tacc", "below": 0}, "never below 0"),
        ({"below": -0.1}, None),
        ({"series": "tacc", "above": 0}, None),
    ],
)
def test_a_threshold_in_the_wrong_unit_is_warned_of(small_model, caplog, keys, said):
    read(small_model, indicators=[LEVEL | keys])
    assert said in caplog.text if said else "mine" not in caplog.text
