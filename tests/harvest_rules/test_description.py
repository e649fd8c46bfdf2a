"""Each claim in a description is held to the decisions that the rule makes."""

import re

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cra_mpe.study.rule_blocks import read_blocks
from harvest_rules.decision import Rule
from harvest_rules.description import CPUE_WHILE_CLOSED, describe_rule
from tests.stocks import STEP, rules_of

SLOPE = {key: value for key, value in STEP.items() if "step" not in key} | {"type": "slope", "slope_cpue": 2.5}
CONSTANT = {"type": "constant", "tacc": 130}


def described(keys, limited=True, current=131):
    return describe_rule(rules_of(keys).to_dict("records")[0], limit_first_decision=limited, current=current)


@pytest.mark.parametrize(
    ("keys", "limited", "present", "absent"),
    [
        (STEP | {"max_change": 0.1}, False, "No limit holds at the first decision", "from the first"),
        (
            STEP | {"max_change": 0.1},
            False,
            "After the first decision, the maximum change keeps it from",
            "The maximum change keeps",
        ),
        (STEP | {"max_change": 0.1}, True, "keeps it from ever closing", "reopens"),
        (STEP | {"max_change": 1}, True, CPUE_WHILE_CLOSED, "keeps it from"),
        (STEP, False, "No limit holds at the first decision", "never taken"),
        (STEP, True, "but not when a closed fishery reopens", "No limit holds"),
        (STEP | {"min_change": 0, "latent_year": True}, False, "No limit holds at the first", "not made"),
        (STEP | {"min_change": 0}, False, "Sets the TACC at 150 t", "first decision"),
        (STEP | {"max_change": 0.02}, True, "asks for a change of over 5%, and then by 2%", "are not made"),
        (STEP | {"max_change": 0.05}, True, "and then by 5%", "are not made"),
        (STEP | {"step_height": 0.05}, True, "a single step is never taken", "Sets the TACC at"),
        (STEP | {"step_height": 0.05, "allow_equal_change": True}, True, "single step down is never", "a rise needs"),
        (STEP | {"step_height": 0}, True, "asks for no more", "for each step"),
        (STEP | {"cpue_zero": 0.9}, True, "below, for nothing", "no cut until"),
        (CONSTANT | {"min_change": 0.05}, True, "131 t is too near 130 t", "closed"),
        (CONSTANT | {"min_change": 0.05}, False, "first decision", "too near"),
    ],
)
def test_the_exceptions_are_stated_only_where_they_hold(keys, limited, present, absent):
    words = described(keys, limited)
    assert present in words and absent not in words


@given(st.integers(1, 25), st.integers(1, 30), st.booleans())
def test_the_steps_needed_are_those_that_move_the_tacc(height, least, equal):
    keys = STEP | {"step_height": height / 100, "min_change": least / 100, "allow_equal_change": equal}
    rule = Rule(rules_of(keys))
    cpue = [1.375 + 0.25 * step for step in range(40)]
    levels = [rule.output([value], 0) for value in cpue]
    up = next(k for k in range(1, 40) if rule.decide([cpue[k]], levels[0]).tacc != levels[0])
    down = next(k for k in range(1, 40) if rule.decide([cpue[0]], levels[k]).tacc != levels[k])
    words = described(keys)
    stated = [re.search(pattern, words) for pattern in (r"a rise needs (\d+)", r"a fall (?:needs )?(\d+)")]
    assert [int(each[1]) if each else 1 for each in stated] == [up, down]
    assert read_blocks([keys], None, "test").has_blocked_steps() == (up > 1)
    assert read_blocks([{"file": pd.DataFrame([keys])}], None, "test").has_blocked_steps() == (up > 1)


def test_the_tacc_leaves_the_plateau_where_the_words_say():
    rule = Rule(rules_of(SLOPE))
    low, high = map(float, re.findall(r"past (\d+\.\d+)", described(SLOPE)))
    moved = [rule.decide([cpue], 150).tacc != 150 for cpue in (low - 0.001, low + 0.001, high - 0.001, high + 0.001)]
    assert moved == [True, False, False, True]
