"""Adding a year to a stock, with `add-year` or by hand."""

import tomllib

import pytest

from cra_mpe.errors import InputError
from cra_mpe.stock.export import write_stock
from cra_mpe.stock.folder import read_stock
from cra_mpe.stock.new_year import add_year
from cra_mpe.stock.toml_edits import with_value, without_key
from cra_mpe.stock_status.summary import status
from tests.stock.made_up import edit

CATCHES = "2006,AW,64,8\n2006,SS,74,9\n"
CPUE = "2006,AW,1,0.1\n2006,SS,1.5,0.1\n"


def append(path, text):
    path.write_text(path.read_text() + text)


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def test_the_list_shrinks_until_it_is_done(folder, tmp_path, caplog):
    edit(folder, "stock.toml", "tacc = 120.5", "tacc = 120.5  # gazetted\nrecreational_years = [2003, 2005]")
    append(folder / "stock.toml", "[status]\nsl_catch = 130\n")
    edit(folder, "offset_cpue.csv", "", "year,cpue\n2005,1.1\n")
    edit(folder, "assessment_biomass.csv", "", "year,biomass\n2005,100\n")
    edit(folder, "my notes.txt", "", "mine")
    before = contents(folder)
    new = tmp_path / "new"
    report = add_year(folder, new)
    assert contents(folder) == before
    assert set(before) - set(contents(new)) == {"posterior.csv", "assessment_biomass.csv"}
    assert "# gazetted" in (new / "stock.toml").read_text()

    wanted = ["catches: 2006 AW, 2006 SS", "- cpue: 2006 AW, 2006 SS", "offset_cpue: 2006", "TACC of 2007", "SL catch"]
    with pytest.raises(InputError) as error:
        read_stock(new)
    assert all(item in report and item in str(error.value) for item in wanted)
    append(new / "catches.csv", CATCHES)
    append(new / "cpue.csv", CPUE)
    write_stock(read_stock(new), tmp_path / "fitted")
    caplog.clear()
    read_stock(tmp_path / "fitted")
    assert [item in caplog.text for item in wanted] == [False, False, True, True, True]

    append(new / "offset_cpue.csv", "2006,1.2\n")
    edit(new, "stock.toml", "[projection]", "[projection]\ntacc = 125")
    edit(new, "stock.toml", ', "status.sl_catch"', "")
    caplog.clear()
    settings = read_stock(new).settings
    assert caplog.text == ""
    assert (settings.recruitment.estimated, settings.recruitment.recent) == ((2000, 2004), (2002, 2004))
    assert settings.projection.recreational_years == (2003, 2006)
    assert "TACC of 2008" in add_year(new, tmp_path / "next")
    with pytest.raises(InputError, match="already exists"):
        add_year(folder, new)
    edit(new, "stock.toml", "\nlast = 2006", "\nlast = 2007")
    with pytest.raises(InputError, match="TACC of 2008; check that 125 t"):
        read_stock(new)


def test_taccs_already_set_move_up_and_only_running_series_are_listed(folder, tmp_path):
    edit(folder, "stock.toml", "tacc = 120.5", 'tacc = [120.5, 130]\ncpue_series = "CELR"')
    append(folder / "stock.toml", '[posterior]\nfile = "ch*.csv"\n[posterior.columns]\nM = "m"\n')
    (folder / "posterior.csv").rename(folder / "chain.csv")
    rows = "2003,AW,1,0.1,FSU\n2005,AW,1,0.1,CELR\n2005,SS,1,0.1,Logbook\n"
    edit(folder, "cpue.csv", "", f"year,season,cpue,se,series\n{rows}")
    report = add_year(folder, tmp_path / "new")
    assert "series CELR" in report and "series Logbook" in report
    assert "FSU" not in report and "TACC of" not in report
    assert not (tmp_path / "new" / "chain.csv").exists()
    append(tmp_path / "new" / "catches.csv", CATCHES)
    assert read_stock(tmp_path / "new").settings.projection.tacc == (130,)


@pytest.mark.parametrize("by", ["rows", "years.last"])
def test_a_year_begun_by_hand_gets_the_whole_list(folder, by):
    if by == "rows":
        append(folder / "catches.csv", CATCHES)
    else:
        edit(folder, "stock.toml", "last = 2005", "last = 2006")
    with pytest.raises(InputError) as error:
        read_stock(folder)
    assert len(error.value.faults) == 1
    message = str(error.value)
    assert all(item in message for item in ("cpue: 2006 AW, 2006 SS", "TACC of 2007", "recruitment.recent", "refit"))
    assert ("raise it to 2006" in message) == (by == "rows")
    assert ("catches: 2006 AW, 2006 SS" in message) == (by != "rows")


def test_a_year_finished_by_hand_is_warned_of_until_it_is_signed_off(folder, tmp_path, caplog):
    written = tmp_path / "written"
    write_stock(read_stock(folder), written)
    append(written / "catches.csv", CATCHES)
    append(written / "cpue.csv", CPUE)
    edit(written, "stock.toml", "last = 2005", "last = 2006")
    read_stock(written)
    assert "TACC of 2007; check that 120.5 t" in caplog.text
    caplog.clear()
    edit(written, "stock.toml", "last_year = 2005", "last_year = 2006")
    read_stock(written)
    assert caplog.text == ""


@pytest.mark.parametrize(
    "text",
    [
        "# last = 1\n[a]\nlast = 1\n[years]\nfirst = 0\nlast = 1  # mine\n",
        "years = { first = 0, last = 1 }  # mine\n",
        "years = { last = 1, first = 0 }  # mine\n",
        'years.first = 0\nyears."last"=[\n  1,  # mine\n  2,\n]\n',
    ],
)
def test_edits_keep_comments_in_any_layout(text):
    for edited, years in (
        (with_value(text, "years.last", [7]), {"last": [7]}),
        (without_key(text, "years.last", "x"), {}),
    ):
        assert tomllib.loads(edited) == tomllib.loads(text) | {"years": {"first": 0, **years}}
        assert "# mine" in edited


def test_the_new_status_beside_the_old(folder, tmp_path, caplog):
    new = tmp_path / "new"
    write_stock(read_stock(folder), new)
    append(new / "catches.csv", CATCHES)
    edit(new, "stock.toml", "last = 2005", "last = 2006")
    edit(folder, "stock.toml", "synthetic = true", 'warnings = ["Only the old."]')
    append(folder / "stock.toml", "[status]\nprojection_years = 2\n")
    alone = status(folder)
    assert "by 2007, when" in alone.attrs["text"]
    alone = alone.set_index("quantity")
    table = status(new, beside=folder, out=tmp_path / "out")
    rows = table.set_index("quantity")
    assert rows["beside_median"].equals(alone["median"])
    assert rows.loc[["Bcurr", "SSBcurr", "Bproj"], ["beside_year", "year"]].to_numpy().tolist() == [
        [2006, 2007],
        [2005, 2006],
        [2007, 2010],
    ]
    assert f"start of 2006, biomass is {alone['median']['Bcurr']:,.0f} t in the old" in table.attrs["text"]
    written = (tmp_path / "out" / "status.csv").read_text()
    for notice in (f"Old ({folder}): Only the old.", f"New ({new}): SYNTHETIC"):
        assert notice in caplog.text and notice in written


def test_the_old_chains_stay_behind_though_the_folder_has_brackets(folder, tmp_path):
    old = folder.rename(tmp_path / "run[1]")
    (old / "posterior.csv").rename(old / "chain1.csv")
    append(old / "stock.toml", '\n[posterior]\nfile = "chain*.csv"\n')
    assert read_stock(old).posterior is not None
    add_year(old, tmp_path / "new")
    assert set(contents(old)) - set(contents(tmp_path / "new")) == {"chain1.csv"}
