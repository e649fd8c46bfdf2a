"""Figures and settings that are valid, but more likely slips."""

import pandas as pd
import pytest

from cra_mpe.errors import InputError
from cra_mpe.files.bundled import SCENARIOS
from cra_mpe.stock.folder import read_stock
from cra_mpe.stock.starter import init
from tests.stock.made_up import edit


@pytest.fixture(scope="module")
def starter(tmp_path_factory):
    return init(tmp_path_factory.mktemp("starter")).parent / "stock"


def test_the_example_raises_no_doubt(caplog):
    read_stock(SCENARIOS / "stocks" / "example", with_posterior=False)
    assert not caplog.text


@pytest.mark.parametrize("factor", [10, 0.1])
@pytest.mark.parametrize("places", [[0], [-1], [-9], [-9, -7]])
@pytest.mark.parametrize(("table", "column"), [("cpue", "cpue"), ("offset_cpue", "cpue"), ("catches", "sl")])
def test_a_slipped_point_is_named_by_its_row(starter, caplog, table, column, places, factor):
    path = starter / f"{table}.csv"
    clean = path.read_bytes()
    frame = pd.read_csv(path).drop(columns=["commercial", "recreational"], errors="ignore")
    rows = frame.index[places]
    frame.loc[rows, column] *= factor
    frame.to_csv(path, index=False)
    try:
        read_stock(starter, with_posterior=False)
    finally:
        path.write_bytes(clean)
    assert [text.split(": ")[0] for text in caplog.messages] == [f"{path}, row {row + 2}" for row in rows]
    assert all("decimal point" in text for text in caplog.messages)


def test_cpue_in_tonnes_and_a_source_in_two_spellings(folder, caplog):
    edit(folder, "cpue.csv", "", "year,season,cpue,se\n2005,AW,0.0011,0.1\n2005,SS,0.0013,0.1\n")
    header = "year,season,source,weight,sex,size,frequency\n"
    lengths = header + "2003,AW,Log,2,male,61,5\n2003,AW,Log,2,male,63,5\n2003,AW,LOG,2,male,65,5\n"
    (folder / "lengths.csv").write_text(lengths, "utf-8")
    read_stock(folder)
    assert "is that tonnes?" in caplog.text
    assert "'LOG' is kept apart from 'Log'" in caplog.text


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "[biology]",
            "[sizes]\nwidth = 0.000001\n[biology]",
            "sizes.width = 1e-06: must be greater than or equal to 0.1",
        ),
        ("[biology]", "[sizes]\nwidth = 0.2\n[biology]", "last size bin is at 36.1 mm; check sizes.first_edge"),
        ("[biology]", "[sizes]\nbins = 10\n[biology]", "no animal is legal"),
        ("[recruitment]", "[recruitment]\nsize_mean = 33\nsize_sd = 1e-300", "recruitment.size_sd = 1e-300"),
        ("[projection]", "[status]\nbref = 1e-300\n[projection]", "status.bref = 1e-300"),
        ("[projection]", "[projection]\noffset_cpue = {intercept = 0, slope = 1e300}", "offset_cpue.slope"),
    ],
)
def test_an_absurd_setting_is_itself_blamed(folder, old, new, message):
    edit(folder, "size_limits.csv", "2000,0,0", "2000,54,60")
    edit(folder, "stock.toml", old, new)
    with pytest.raises(InputError, match=message):
        read_stock(folder)
