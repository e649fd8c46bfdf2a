"""Tables as people keep them: with comments, notes, short dates, thousands and blocks pasted twice."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cra_mpe.errors import InputError
from cra_mpe.files.tables import Column, read_table
from cra_mpe.files.tables.slips import repeated_blocks, respellings
from cra_mpe.stock.folder import read_stock
from cra_mpe.study.rule_tables import read_rules
from tests.stock.made_up import draws, write_folder

NAMED = [Column("name", "text"), Column("x")]


@pytest.fixture
def read(tmp_path):
    def read_text(text, columns):
        (tmp_path / "table.csv").write_text(text, "utf-8")
        return read_table(tmp_path / "table.csv", columns)

    return read_text


@pytest.mark.parametrize(
    ("rows", "names", "said"),
    [
        ("Now,1\n#Old,2\n# Dropped,3\n", ["Now"], "rows 3, 4: skipped"),
        ("#901,1\n902,2\n", ["902"], "row 2: skipped"),
        ("Now,1\n#2 plan,2\n", ["Now", "#2 plan"], "row 3: read as data"),
        ("Now,1\nSource: a meeting\n", ["Now"], "row 3: skipped as a note"),
    ],
)
@pytest.mark.parametrize("start", [None, 0, 2], ids=["csv", "xlsx", "xlsx from column C"])
def test_comments_and_notes(tmp_path, read, caplog, rows, names, said, start):
    if start is None:
        table = read("name,x\n" + rows, NAMED)
    else:
        frame = pd.DataFrame([row.partition(",")[::2] for row in rows.splitlines()], columns=["name", "x"])
        frame.to_excel(tmp_path / "table.xlsx", index=False, startcol=start)
        table = read_table(tmp_path / "table.xlsx", NAMED)
    assert list(table["name"]) == names
    assert said in caplog.text


@pytest.mark.parametrize(
    ("text", "warned"),
    [('a,737\nb,"1,107"', False), ("a;737\nb;1.107", True), ("a;737\nb;1,107", True), ("a;737\nb;1 107", False)],
)
def test_thousands_are_told_by_their_column(read, caplog, text, warned):
    assert list(read(f"name{text[1]}x\n{text}\n", NAMED)["x"]) == [737, 1107]
    assert ("is read as 1107" in caplog.text) == warned


def test_three_decimals_among_small_numbers_are_not_thousands(read):
    with pytest.raises(InputError, match="ambiguous"):
        read('name,x\na,2\nb,"1,107"\n', NAMED)


@pytest.mark.parametrize(
    "layout",
    ["%d-%b-%y", "%d %B %y", "%b %d %y", "%d/%m/%y", "%m/%d/%y", "%d.%m.%y", "%d%b%y", "%Y%m%d", "%d/%m/%y %H:%M"],
)
def test_short_dates(read, layout):
    dates = pd.to_datetime(["2010-04-19", "2010-12-01", "1979-02-25", "2000-01-02"])
    assert list(read("\n".join(["day", *dates.strftime(layout)]), [Column("day", "date")])["day"]) == list(dates)


def test_short_dates_that_may_start_with_the_year_are_refused(read):
    with pytest.raises(InputError, match="the year or the day"):
        read("day\n13-04-19\n13-04-20\n14-05-02\n", [Column("day", "date")])


@given(st.integers(0, 1000), st.integers(0, 150), st.integers(40, 100), st.sampled_from([40, 10**9]))
def test_a_pasted_block_is_found_and_chance_repeats_are_not(seed, first, length, distinct):
    rows = pd.DataFrame({"x": np.random.default_rng(seed).integers(distinct, size=300)})
    assert not repeated_blocks(rows)
    assert not repeated_blocks(rows.sort_values("x"))
    (block,) = repeated_blocks(pd.concat([rows, rows[first : first + length]]))
    assert block.last == 299 + length
    assert abs(block.first - 300) <= 4  # a row beside the block may match by chance
    assert abs(block.original_first - first) <= 4


def test_spellings_that_differ_in_more_than_style_stay_apart():
    names = pd.Series(["Sea Star", "Sea Star", "SEASTAR", "sea-star", "Kaitī", "kaiti", "901", "901.0", "9-12", "91-2"])
    assert respellings(names) == {"SEASTAR": "Sea Star", "sea-star": "Sea Star", "kaiti": "Kaitī", "901.0": "901"}


def test_a_posterior_pasted_twice_is_warned_of(tmp_path, caplog):
    folder = write_folder(tmp_path)
    pd.concat([draws(), draws()]).to_csv(folder / "posterior.csv", index=False)
    read_stock(folder)
    assert "rows 6 to 9 repeat rows 2 to 5" in caplog.text


def test_a_cmdstan_file_with_thousands_of_derived_quantities(tmp_path):
    folder = write_folder(tmp_path)
    derived = pd.DataFrame(np.full((4, 13_000), 1234.56789), columns=[f"biomass.{k}.1" for k in range(13_000)])
    header, body = pd.concat([draws(), derived], axis="columns").to_csv(index=False).split("\n", 1)
    assert len(header) > 2**17  # the csv module's limit on a cell
    (folder / "posterior.csv").write_text(f"# model = lobster\n{header}\n# Adaptation terminated\n{body}#\n", "utf-8")
    assert list(read_stock(folder).posterior["M"]) == list(draws()["M"])


@pytest.mark.parametrize("heading", ["par10", "latent_year"])
def test_par10_of_2_in_a_rule_table(heading):
    with pytest.raises(InputError, match="par10 = 2 occurs in real grids with a meaning that we don't know"):
        read_rules(pd.DataFrame({"par1": [1], "par2": [100], heading: [2.0]}), {}, "rules")
