"""Written CSV keeps text as text and numbers as numbers."""

import csv

import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from cra_mpe.files.csv import write_csv
from cra_mpe.files.tables import Column, read_table


def test_formulas_stay_text_and_negative_numbers_stay_numbers(tmp_path):
    frame = pd.DataFrame(
        {"name": pd.Categorical(["=1+1", "@a", "-b"]), "=x": [-1.5, np.nan, 0.1], "on": [True, False, True]}
    )
    write_csv(frame, tmp_path / "t.csv")
    rows = list(csv.reader((tmp_path / "t.csv").read_text(encoding="ascii").splitlines()))
    assert rows == [["name", "'=x", "on"], ["'=1+1", "-1.5", "TRUE"], ["'@a", "", "FALSE"], ["'-b", "0.1", "TRUE"]]
    table = read_table(tmp_path / "t.csv", [Column("name", "text"), Column("on", "flag")], others="numbers")
    assert list(table["name"]) == ["=1+1", "@a", "-b"]
    np.testing.assert_array_equal(table["=x"], frame["=x"])


def test_byte_order_mark_only_where_excel_needs_it(tmp_path):
    write_csv(pd.DataFrame({"name": ["Kōura"]}), tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_bytes() == "name\r\nKōura\r\n".encode("utf-8-sig")


@given(
    st.lists(
        st.tuples(
            st.text("=+-@'\",;# \naō1.", min_size=1).map(str.strip).filter(bool),
            st.floats(allow_nan=False, allow_infinity=False),
        ),
        min_size=1,
    )
)
def test_round_trip(tmp_path_factory, rows):
    path = tmp_path_factory.getbasetemp() / "round.csv"
    write_csv(pd.DataFrame(rows, columns=["name", "x"]), path)
    assert list(read_table(path, [Column("name", "text"), Column("x")]).itertuples(index=False, name=None)) == rows
