"""The made-up files in cases/, each with one of the faults that users' files have."""

import shutil
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from cra_mpe import analyse, run, tacc
from cra_mpe.errors import InputError
from cra_mpe.files.bundled import SCENARIOS
from cra_mpe.stock.export import write_stock
from cra_mpe.stock.folder import read_stock
from cra_mpe.study.rule_tables import read_rules
from tests.stocks import example

CASES = Path(__file__).parent / "cases"


@pytest.fixture(scope="module")
def clean():
    """The records that all the others were made from."""
    return pd.read_csv(CASES / "records_pasted_twice.csv").drop_duplicates()


def standardised(records):
    return analyse("cpue", records, vessel_effect=True)


@pytest.mark.parametrize(
    ("case", "twin", "note"),
    [
        ("vessel_case", lambda rows: rows, "'Kaiti' is read as 'KAITI'"),
        ("in_tonnes", lambda rows: rows.assign(catch=rows["catch"] / 1000), "is catch in tonnes?"),
        ("pasted_twice", lambda rows: rows, "rows 218 to 289 repeat rows 2 to 73"),
        ("blank_catch", lambda rows: rows.drop(7), "1 of 216 records was dropped for a blank catch"),
        ("two_digit_years", lambda rows: rows, None),
        ("thousands", lambda rows: rows.assign(catch=rows["catch"].round()), None),
    ],
)
def test_records(clean, case, twin, note):
    found = standardised(CASES / f"records_{case}.csv")
    pd.testing.assert_frame_equal(found["cpue"], standardised(twin(clean))["cpue"], rtol=1e-9)
    assert [note in text for text in found["notes"]["note"]] == ([True] if note else [])


def test_a_blank_record_is_counted_in_the_grooming():
    steps = standardised(CASES / "records_blank_catch.csv")["grooming"].set_index("step")["records"]
    assert (steps["read"], steps["with no blank cell"]) == (216, 215)


@pytest.mark.parametrize(
    ("case", "count", "tacc", "note"),
    [
        ("commented_out.csv", 1, 131, "rows 3, 4: skipped"),
        ("extra_column.csv", 4, 131, "'Proposed by' is not used"),
        ("thousands.csv", 2, 1251, ""),
        ("note_below.xlsx", 4, 131, "row 7: skipped as a note"),
    ],
)
def test_rules(caplog, case, count, tacc, note):
    rules = read_rules(CASES / f"rules_{case}", {}, "")
    assert (len(rules), rules["tacc"].iloc[0]) == (count, tacc)
    assert [note in text for text in caplog.messages] == [True] * bool(note)


def stock_with(case, folder):
    shutil.copytree(SCENARIOS / "stocks" / "example", folder / "stock")
    shutil.copy(CASES / f"cpue_{case}.csv", folder / "stock" / "cpue.csv")
    return read_stock(folder / "stock", with_posterior=False)


@pytest.mark.parametrize(
    ("case", "note"), [("slipped_point", "row 61: cpue is 20.55"), ("extra_columns", "'lower', 'upper' are not used")]
)
def test_a_stocks_cpue(tmp_path, caplog, case, note):
    assert len(stock_with(case, tmp_path).series.cpue) == 60
    assert note in caplog.text


def test_a_slipped_point_stays_with_the_results_until_it_is_mended(tmp_path):
    stock = stock_with("slipped_point", tmp_path)
    (notice,) = stock.settings.warnings
    assert notice.startswith("CHECK THE DATA: cpue.csv, row 61: cpue is 20.55")
    copy = tmp_path / "copy"
    write_stock(replace(stock, posterior=example().posterior[:2]), copy)
    assert notice in run({"rules": [{"type": "constant", "tacc": 100}]}, stock=copy, draws=2).attrs["notices"]
    (copy / "cpue.csv").write_text((copy / "cpue.csv").read_text().replace("20.55", "2.055"))
    assert read_stock(copy).settings.warnings == ()


def test_wide_cpue(tmp_path):
    with pytest.raises(InputError, match=r"a column for each season.*with the columns year, season, cpue, se"):
        stock_with("wide", tmp_path)


def test_split_years():
    with pytest.raises(InputError, match=r"row 2.*one number is needed.*Write 2014 for October 2013"):
        tacc({"type": "constant", "tacc": 100}, cpue=CASES / "tacc_split_years.csv", current=100)
