"""The whole product against Tables 12-14 of Webber & Starr (2015)."""

import numpy as np
import pandas as pd
import pytest

from cra_mpe.study import read_study
from scripts.agreement import compare, read_published


def test_all_810_cells_of_tables_12_to_14(mslm, cra1_folder, cli, tmp_path):
    done = cli("run", "cra1-report", "--stock", cra1_folder, "--out", tmp_path)
    assert done.returncode == 0, done.stderr
    cells = compare(pd.read_parquet(tmp_path / "indicators.parquet"), read_published())
    assert len(cells) == 810
    assert cells[~(cells["miss"].abs() <= cells["tolerance"])].to_dict("records") == []


def test_our_copy_of_the_tables_and_rules_equals_the_reference(mslm):
    path = mslm.parent / "published" / "cra1_tables_12_to_14.csv"
    if not path.exists():
        pytest.skip("the reference transcription of Tables 12-14 is absent")
    reference, ours = pd.read_csv(path), read_published()
    pd.testing.assert_frame_equal(ours, reference[ours.columns], check_dtype=False)
    rules = read_study("cra1-report").rules.rows(np.arange(1, 19))
    parameters = reference.columns.difference(ours.columns)
    np.testing.assert_array_equal(rules[parameters], reference[parameters][:18])
