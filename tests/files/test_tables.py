"""The table reader gives the same values however a file is saved, or says why it cannot."""

import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cra_mpe.errors import InputError
from cra_mpe.files.tables import Column, check_frame, read_table

COLUMNS = [
    Column("year", "year"),
    Column("season", "season"),
    Column("sl_catch", minimum=0, unit="tonnes"),
    Column("aw_share", "share", blanks=True),
    Column("latent_year", "flag", required=False),
]
HEADER = "year,season,sl_catch,aw_share\n"
PLAIN = HEADER + "1999,1,1234.5,0.07\n2000,2,8.25,\n"
EXPECTED = pd.DataFrame(
    {"year": [1999, 2000], "season": [1, 2], "sl_catch": [1234.5, 8.25], "aw_share": [0.07, np.nan]}
)


@pytest.fixture
def read(tmp_path):
    def read_content(content, columns=COLUMNS, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, columns, **options)

    return read_content


SAME = {
    "plain": PLAIN,
    "byte-order mark": PLAIN.encode("utf-8-sig"),
    "utf-16": PLAIN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": PLAIN.encode("utf-16-be"),
    "code page": ("Pêche côtière\n" + PLAIN).encode("cp1252"),
    "crlf": PLAIN.replace("\n", "\r\n"),
    "old mac": PLAIN.replace("\n", "\r"),
    "decimal commas": PLAIN.replace(",", ";").replace(".", ","),
    "semicolons with points": PLAIN.replace(",", ";"),
    "sep line": "sep=;\n" + PLAIN.replace(",", ";"),
    "grouped": PLAIN.replace("1234.5", '"1,234.5"'),
    "grouped, decimal comma": "year;season;sl_catch;aw_share\n1999;1;1.234,5;7 %\n2000;2;8,25;\n",
    "grouped by no-break space": PLAIN.replace("1234.5", "1\u00a0234.5"),
    "headings": " Year , SEASON,SL catch (t),AW-Share\n" + PLAIN.removeprefix(HEADER),
    "percent in heading": "year,season,sl_catch,aw_share (%)\n1999,1,1234.5,7\n2000,2,8.25,\n",
    "title": "Catch by year, season and sector,,,\n\n" + PLAIN + ",,,\n\n",
    "comments": '# a 6" pot\n' + PLAIN + "# 2001,1,5,0.5\n",
    "write.csv": '"","year","season","sl_catch","aw_share"\n"1",1999,1,1234.5,0.07\n"2",2000,2,8.25,NA\n',
    "write.table": '"year" "season" "sl_catch" "aw_share"\n"4" 1999 1 1234.5 0.07\n"9" 2000 2 8.25 NA\n',
    "spellings": HEADER + "1999-00,aw,1.2345e3,7%\n2000/2001,SS,+8.25,#N/A\n",
    "notes": 'year,season,sl_catch,aw_share,Notes\n1999,1,1234.5,0.07,"two\nlines"\n2000,2,8.25,,\n',
    "padded quotes": HEADER + '"1999" , "AW" , 1234.5 , 0.07\n2000,2,8.25,\n',
    "grouped by spaces": PLAIN.replace("1234.5", "1 234.5"),
    "a note below": PLAIN + "Source: MPI, May, 2020\n",
    "notes after a gap": PLAIN + "\nFrom the plenary, with thanks\nDraft,,,\n",
    "the header again": PLAIN.replace("2000,", HEADER + "2000,"),
    "trailing separators": PLAIN.replace("\n", ",\n"),
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_forms_of_one_table(read, content):
    pd.testing.assert_frame_equal(read(content).reset_index(drop=True), EXPECTED, check_exact=True)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        (HEADER + "1999,1,5,5\n", r"row 2, column aw_share: '5'.*write 0.05 or 5%"),
        (HEADER + "\n\n1999,1,-5,0\n", r"row 4, column sl_catch: '-5' must be at least 0"),
        (HEADER + "1999,1,,0\n", "an empty cell"),
        (HEADER + "1999,1,inf,0\n", "finite"),
        (HEADER + "1999,1,5%,0\n", "percentage"),
        (HEADER + "1999,1,12\u00b9,0\n", "not a number"),
        (HEADER + "1999,3,5,0\n", "AW or 1"),
        (HEADER + "1999,-1,5,0\n", "AW or 1"),
        (HEADER + "1999-01,1,5,0\n", "expected 1999-00"),
        (HEADER + "Feb-01,1,5,0\n", "a date, not a year"),
        (HEADER + "#REF!,1,5,0\n", "not a year"),
        (HEADER + '1999,1,"1,234",0\n', "ambiguous.*write 1234 if thousands, or 1,2340 if decimals"),
        (HEADER + "1999,1,5,0\nLater years,,,\n2000,1,5,0\n", r"row 3.*if the row is a note \('Later years'\)"),
        (PLAIN + "Total,,1242.75,\n", "'Total' is not a year"),
        ("year,sl_catch AW,sl_catch SS,aw_share\n1999,5,6,0\n", "a column for each season.*pivot_longer"),
        ("season,X1999.00,X2000.01,X2001.02\nAW,5,6,7\n", "a column for each year"),
        ("year;season;sl_catch;aw_share\n1999;1;1.234;0\n", "ambiguous"),
        ("year;season;sl_catch;aw_share\n1999;1;1.5;0,5\n", "decimal comma.*decimal point"),
        (HEADER + "1999,1,5,5,0.1\n", "row 2: 5 cells, but the header has 4"),
        (PLAIN + "2001,1,5", "row 4: 3 cells"),
        (PLAIN + '2001,1,"5,0\n2002,1,5,0\n', "row 4: a quotation mark"),
        ("1998,1,5,0\n" + PLAIN, "data above the header"),
        ("1998,1,5,0\n1999,1,5,0\n", "missing columns year"),
        (PLAIN.replace("sl_catch", "sl_cath"), "did you mean 'sl_catch'"),
        (PLAIN.replace("sl_catch", "sl_catch (kg)"), "'kg'; give it in tonnes"),
        (PLAIN.replace("aw_share", "Year"), "both give year"),
        (PLAIN.encode("utf-16")[:-1], "cut short"),
        (b"\xd0\xcf\x11\xe0", "save it as .xlsx"),
        (b"PK\x03\x04 and no more", "not an .xlsx"),
    ],
)
def test_refusals(read, content, message):
    with pytest.raises(InputError, match=message) as error:
        read(content)
    assert "table.csv" in str(error.value)
    assert "\n" not in str(error.value)


def test_index_is_the_row_a_user_sees(read):
    assert list(read("Title\n\n" + HEADER + "1999,1,5,0\n\n2000,1,5,0\n").index) == [4, 6]


def test_other_columns(read, caplog):
    content = "year,season,sl_catch,aw_share,B/Bref\n1999,1,5,0,1.5\n"
    assert "B/Bref" not in read(content, others="ignore")
    assert list(read(content, others="numbers")["B/Bref"]) == [1.5]
    assert not caplog.text
    assert "B/Bref" not in read(content)
    assert "the column 'B/Bref' is not used" in caplog.text
    for near in ("latent", "latent year wanted", "aw_shares"):
        with pytest.raises(InputError, match="did you mean"):
            read(content.replace("B/Bref", near))
    with pytest.raises(InputError, match="did you mean 'latent_year'"):
        read(content.replace("B/Bref", "latent_yr"), others="ignore")


def test_dates_months_flags_and_choices(read):
    columns = [
        Column("day", "date"),
        Column("month", "month"),
        Column("on", "flag"),
        Column("type", "choice", choices=("step", "none")),
    ]
    table = read(
        "day,month,on,type\n01/02/2024,Sept,TRUE,Step\n13/02/2024,04,0,None\n3 Apr 2024,april,y,step\n", columns
    )
    assert list(table["day"].dt.strftime("%Y-%m-%d")) == ["2024-02-01", "2024-02-13", "2024-04-03"]
    assert table.iloc[:, 1:].to_numpy().tolist() == [[9, True, "step"], [4, False, "none"], [4, True, "step"]]
    with pytest.raises(InputError, match="day or the month"):
        read("day\n01/02/2024\n", columns[:1])
    with pytest.raises(InputError, match="calendar"):
        read("day\n2023-02-29\n", columns[:1])


def test_a_name_may_start_like_a_comment(read):
    assert list(read("name,x\n#1,5\n# a note\n#2,6\n", [Column("name", "text"), Column("x")])["name"]) == ["#1", "#2"]


def _workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


ROWS = [
    ["Catches"],
    [],
    [None, "Year", "Season", "SL catch", "AW share"],
    [None, "1999-00", "AW", 1234.5, 0.07],
    [None, 2000, 2, "8.25"],
]


def test_workbook(tmp_path):
    table = read_table(_workbook(tmp_path / "t.xlsx", Notes=[["Made up"]], Data=ROWS), COLUMNS)
    pd.testing.assert_frame_equal(table, EXPECTED.set_axis([4, 5]), check_exact=True)


@pytest.mark.parametrize(
    ("sheets", "message"),
    [
        ({"Old": ROWS, "New": ROWS}, "Old, New could each be the table"),
        ({"Data": [*ROWS, [None, 2001, 1, 5, "=1/2"]]}, "row 6: a formula has no saved result"),
        ({"Data": [*ROWS, [None, datetime.date(2001, 2, 1), 1, 5]]}, "row 6.*a date, not a year"),
    ],
)
def test_workbook_refusals(tmp_path, sheets, message):
    with pytest.raises(InputError, match=message):
        read_table(_workbook(tmp_path / "t.xlsx", **sheets), COLUMNS)


def test_parquet_and_frames(tmp_path):
    EXPECTED.set_index("year").to_parquet(tmp_path / "t.parquet")
    pd.testing.assert_frame_equal(read_table(tmp_path / "t.parquet", COLUMNS), EXPECTED.set_axis([1, 2]))
    pd.testing.assert_frame_equal(check_frame(EXPECTED.assign(season=["AW", "SS"]), COLUMNS, "catches"), EXPECTED)
    with pytest.raises(InputError, match="catches, row 1, column sl_catch"):
        check_frame(EXPECTED.assign(sl_catch=[1, np.nan]), COLUMNS, "catches")


@given(
    st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1), st.sampled_from([",.", "\t.", ";,", "\t,"])
)
def test_floats_are_read_exactly(tmp_path_factory, values, marks):
    path = tmp_path_factory.getbasetemp() / "floats.csv"
    text = "x|y\n" + "".join(f"{value!r}|0.5\n" for value in values)
    path.write_text(text.replace(".", marks[1]).replace("|", marks[0]), encoding="utf-8")
    assert list(read_table(path, [Column("x"), Column("y")])["x"]) == values


@given(st.sampled_from(list(SAME.values())), st.integers(0, 120), st.integers(0, 9), st.binary(max_size=4))
def test_damage_never_crashes(tmp_path_factory, content, start, length, noise):
    data = content.encode() if isinstance(content, str) else content
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    path.write_bytes(data[:start] + noise + data[start + length :])
    try:
        table = read_table(path, COLUMNS)
    except InputError as error:
        assert str(error).startswith(str(path))
    else:
        assert (table["sl_catch"] >= 0).all()
