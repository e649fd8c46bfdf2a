"""The API takes arguments as R sends them, and gives what it gives for Python's own."""

import inspect
import pickle

import pytest
from pandas.testing import assert_frame_equal

import cra_mpe

RULES = [{"type": "constant", "tacc": [100.0, 120.0]}]


def test_floats_scalars_and_empty_lists(small_model, tmp_path):
    from_r = {"rules": RULES, "years": 5.0, "cpue_thresholds": 1.5, "trials": {"base": []}}
    plain = {"rules": RULES, "years": 5, "cpue_thresholds": [1.5], "trials": {"base": {}}}
    table = cra_mpe.run(from_r, stock=small_model, draws=6.0, seed=2.0, jobs=2.0, out=tmp_path)
    assert_frame_equal(table, cra_mpe.run(plain, stock=small_model, draws=6, seed=2))
    assert_frame_equal(cra_mpe.trace(tmp_path, rule=2.0, draw=1.0), cra_mpe.trace(tmp_path, rule=2, draw=1))


def test_a_fraction_is_not_rounded(small_model):
    with pytest.raises(cra_mpe.InputError, match="draws"):
        cra_mpe.run({"rules": RULES}, stock=small_model, draws=6.5)


def test_a_function_can_be_sent_to_another_process():
    assert pickle.loads(pickle.dumps(cra_mpe.run)) is cra_mpe.run
    assert "draws" in inspect.signature(cra_mpe.run).parameters
