"""Records under their own headings, in several sheets or files, and with the slips that records have."""

import json
from importlib import import_module

import numpy as np
import pandas as pd
import pytest

from cra_mpe.analyses import analyse
from cra_mpe.analyses.catalogue import ANALYSES
from cra_mpe.analyses.inputs import gather
from cra_mpe.errors import InputError
from tests.analyses.test_command import invoke
from tests.files.test_cases import CASES

RECORDS = pd.read_csv(CASES / "records_pasted_twice.csv").drop_duplicates()
THEIRS = {"catch": "Weight (green)", "potlifts": "Pots lifted", "date": "Day"}
FLAGS = [part for pair in THEIRS.items() for part in ("--column", "=".join(pair))]
OF_RECORDS = ("cpue", "lengths", "tags", "maturity", "retention")


def read(name, file, columns=None, sheets=None, **options):
    return gather(name, import_module(f"cra_mpe.analyses.{name.replace('-', '_')}"), file, options, columns, sheets)


def workbook(path, sheets):
    with pd.ExcelWriter(path) as book:
        for name, frame in sheets.items():
            frame.to_excel(book, sheet_name=name, index=False)
    return path


@pytest.fixture(scope="module")
def samples():
    """Some rows of each example's main table."""
    inputs = {name: read(name, None) for name in ANALYSES}
    assert not any(each.warnings for each in inputs.values())
    return {name: each.tables["file"][:300] for name, each in inputs.items()}


@pytest.fixture
def by_year():
    return {f"Y{year}": rows.rename(columns=THEIRS) for year, rows in RECORDS.groupby(RECORDS["date"].str[:4])}


@pytest.mark.parametrize("name", ANALYSES)
def test_every_analysis_maps_and_stacks(samples, name):
    table = samples[name]
    theirs = {column: f"My {column[::-1]}" for column in table}
    parts = [table[:5].rename(columns=theirs), table[5:].iloc[:, ::-1]]
    inputs = read(name, parts, theirs)
    pd.testing.assert_frame_equal(inputs.tables["file"], table, check_dtype=False)
    assert not inputs.warnings


def test_sheets_and_files_on_the_command_line(tmp_path, by_year):
    RECORDS.to_csv(tmp_path / "whole.csv", index=False)
    expected = invoke("cpue", tmp_path / "whole.csv").stdout
    book = workbook(tmp_path / "book.xlsx", {"About": pd.DataFrame({"Made up": []})} | by_year)
    for name, rows in by_year.items():
        rows.to_csv(tmp_path / f"{name}.csv", index=False)
    files = [tmp_path / f"{name}.csv" for name in by_year]
    each_sheet = [part for name in by_year for part in ("--sheet", name)]
    for given in ([book, "--sheet", "all"], [book, *each_sheet], files, [tmp_path / "Y*.csv"]):
        assert invoke("cpue", *given, *FLAGS).stdout == expected
    analyse("cpue", files, columns=THEIRS, out=tmp_path / "out")
    provenance = json.loads((tmp_path / "out" / "cpue_provenance.json").read_text("utf-8"))
    assert len(set(provenance["inputs"]["file"])) == len(files)
    assert provenance["columns"]["potlifts"] == ["Pots lifted"]


def test_a_sheet_is_never_left_out_or_counted_twice_in_silence(tmp_path, by_year):
    by_year["Y2012"] = by_year["Y2012"].rename(columns={"Pots lifted": "Effort"})
    book = workbook(tmp_path / "book.xlsx", by_year | {"Copy": by_year["Y2010"]})
    with pytest.raises(InputError, match="could each be the table; give --sheet all"):
        read("cpue", book, THEIRS)
    left_out, twice = read("cpue", book, THEIRS, "all").warnings
    assert "the sheet Y2012 is not read, since it has no column potlifts" in left_out
    assert "sheet Copy repeat rows 2 to" in twice
    whole = read("cpue", book, THEIRS | {"potlifts": ["Pots lifted", "Effort"]}, list(by_year))
    assert len(whole.tables["file"]) == len(RECORDS)


def test_a_sheets_name_gives_its_year(tmp_path, samples):
    rows = samples["retention"].drop(columns="year")
    inputs = read("retention", workbook(tmp_path / "a.xlsx", {"2010-11": rows[:3], "2011-12": rows[3:5]}), None, "all")
    assert list(inputs.tables["file"]["year"]) == [2010] * 3 + [2011] * 2
    assert "2010 from '2010-11'" in inputs.warnings[0]


def test_the_chosen_heading_wins_over_our_own():
    found = read("cpue", RECORDS.assign(Landed=2 * RECORDS["catch"]), {"catch": "landed"}).tables["file"]
    assert list(found["catch"]) == list(2 * RECORDS["catch"])


@pytest.mark.parametrize(
    ("file", "columns", "message"),
    [
        (RECORDS.rename(columns={"potlifts": "Effort"}), {}, 'give --column "potlifts=HEADING"'),
        (RECORDS.rename(columns={"potlifts": "Effort"}), {"Effort": "potlifts"}, "ours comes first"),
        (RECORDS, {"vessel": "Boat"}, "there is no heading 'Boat' for vessel; there are 'date'"),
        (RECORDS, {"catch": "area", "potlifts": "area"}, "cannot be both"),
        (RECORDS.rename(columns={"catch": "Green (t)"}), {"catch": "Green"}, "give it in kg"),
        (RECORDS.assign(Effort="many"), {"potlifts": "Effort"}, "column Effort: 'many' is not a number"),
        ([RECORDS, RECORDS.drop(columns="vessel")], {}, "frame 2 given as file: there is no column vessel"),
        (RECORDS.assign(catch=None), {}, "every record has a blank catch"),
        (None, {"catch": "Weight"}, "--column is given, but FILE is not"),
    ],
)
def test_refusals(file, columns, message):
    with pytest.raises(InputError, match=message):
        read("cpue", file, columns)


@pytest.mark.parametrize("name", OF_RECORDS)
def test_a_record_with_any_blank_is_dropped_and_counted(samples, name):
    table = samples[name]
    for column in ["tag", "event", "date"] if name == "tags" else table:
        inputs = read(name, table.assign(**{column: table[column].mask(table.index == 3)}))
        assert [f"was dropped for a blank {column} (" in text for text in inputs.warnings] == [True]
        kept = inputs.tables["file"].dropna() if name == "cpue" else inputs.tables["file"]
        pd.testing.assert_frame_equal(
            kept.reset_index(drop=True), table.drop(3).reset_index(drop=True), check_dtype=False
        )


@pytest.mark.parametrize("name", OF_RECORDS)
def test_a_block_pasted_twice(samples, name):
    table = samples[name]
    (warning,) = read(name, pd.concat([table, table[20:70]], ignore_index=True)).warnings
    assert f"rows {len(table)} to {len(table) + 49} repeat rows 20 to 69" in warning


@pytest.mark.parametrize(
    ("name", "column", "rows", "factor", "said"),
    [
        ("cpue", "catch", slice(None), 1000, "is catch in grams?"),
        ("lengths", "size", slice(None), 0.1, "is that cm?"),
        ("tags", "tail_width", slice(0, 9), 0.1, "is that cm?"),
        ("maturity", "size", slice(None), 0.1, "is that cm?"),
        ("retention", "size", slice(3, 3), 0.1, "row 3: size is under 15"),
        ("mortality", "size", slice(None), 0.1, "is that cm?"),
        ("production", "catch", slice(None), 1000, "is that kg?"),
        ("production", "cpue", slice(30, 30), 10, "row 30: cpue is"),
        ("catch", "commercial", slice(30, 30), 0.1, "row 30: commercial is"),
    ],
)
def test_another_unit_or_a_slipped_point(samples, name, column, rows, factor, said):
    table = samples[name].astype({column: float})
    table.loc[rows, column] *= factor
    assert [text for text in read(name, table).warnings if said in text]


def test_a_year_in_tonnes_a_slipped_record_and_a_repeated_one():
    in_2011 = RECORDS["date"].between("2011-04", "2012-04")
    (warning,) = read("cpue", RECORDS.assign(catch=RECORDS["catch"] / np.where(in_2011, 1000, 1))).warnings
    assert "in 2011; is catch in tonnes?" in warning
    (warning,) = read("cpue", RECORDS.assign(catch=RECORDS["catch"] * np.where(RECORDS.index == 5, 10, 1))).warnings
    assert "row 5: catch per potlift" in warning
    (warning,) = read("cpue", pd.concat([RECORDS, RECORDS[9:10]], ignore_index=True)).warnings
    assert "row 216: the same as an earlier row" in warning


def test_a_misspelt_vessel_is_warned_of_but_another_number_is_not():
    records = RECORDS.copy()
    records.loc[0, ["vessel", "area"]] = ["Kiati", 9011]
    (warning,) = read("cpue", records).warnings
    assert "'Kiati' has few records, and is kept apart from 'Kaiti'" in warning


def test_names_are_matched_across_tables_and_a_blank_does_not_bias_the_correction():
    records = read("cpue", RECORDS).tables["file"]
    landings = records.groupby(["vessel", "year"], as_index=False).agg(landed=("catch", "sum"))
    landings["vessel"] = landings["vessel"].str.upper().str.replace(" ", "")
    records["potlifts"] = records["potlifts"].mask(records.index == 0)
    assert list(analyse("cpue", records, landings=landings)["corrections"]["factor"]) == pytest.approx(
        [1] * len(landings)
    )
