"""What a stock folder may hold, and how its slips are named."""

import pandas as pd
import pytest

from cra_mpe.errors import InputError
from cra_mpe.stock.contents import stock_digest
from cra_mpe.stock.folder import read_stock
from tests.stock.made_up import CATCHES, edit

LENGTHS = "year,season,source,weight,sex,size,frequency\n2003,AW,log,2,mature,61,5\n"
TAGS = "sex,release_year,days,release_size,recapture_size,rerelease\n"


def test_series(folder):
    stock = read_stock(folder / "stock.toml")
    assert stock.series.catches.iloc[1:4, :4].to_numpy().tolist() == [
        [2001, 1, 980, 21],
        [2002, 1, 60.5, 8],
        [2002, 2, 70, 9.5],
    ]
    assert stock.series.catches["recreational"].isna().all()
    assert list(stock.series.size_limits["female"]) == [0] * 4 + [60] * 6
    assert list(stock.series.offset_cpue.columns) == ["year", "cpue"]
    assert stock.observations.tags.empty


def test_seasons_of_an_annual_year_are_summed(folder):
    before = stock_digest(read_stock(folder))
    edit(folder, "catches.csv", "2001,,980,21", "2001,SS,900,20\n2001,AW,80,1")
    assert stock_digest(read_stock(folder)) == before


def test_sectors_stand_in_for_totals(folder):
    table = pd.read_csv(folder / "catches.csv")
    sectors = table.assign(commercial=table["sl"] - 4, recreational=4, illegal=1).drop(columns="sl")
    sectors.to_csv(folder / "catches.csv", index=False)
    catches = read_stock(folder).series.catches
    assert list(catches["sl"]) == list(table["sl"])
    assert list(catches["customary"]) == list(table["nsl"] - 1)
    sectors.assign(customary=1).to_csv(folder / "catches.csv", index=False)
    with pytest.raises(InputError, match=r"row 2: nsl is 20.25.*add up"):
        read_stock(folder)


def test_a_size_limit_holds_until_the_next_for_its_season(folder):
    edit(folder, "size_limits.csv", "", "year,season,male,female\n1950,,50,50\n2003,AW,52,100\n2005,,54,60\n")
    assert list(read_stock(folder).series.size_limits["male"]) == [50, 50, 50, 50, 52, 50, 52, 50, 54, 54]


def test_digest_is_of_content(folder):
    before = stock_digest(read_stock(folder))
    pd.read_csv(folder / "catches.csv")[::-1].to_excel(folder / "Catches.xlsx", index=False)
    (folder / "catches.csv").unlink()
    (folder / "~$Catches.xlsx").touch()
    (folder / "posterior.csv").rename(folder / "chain.csv")
    edit(
        folder,
        "stock.toml",
        "[years]",
        '[posterior]\nfile = "ch*.csv"\n[sizes]\nwidth = 2.0\n[provenance]\nby = "me"\n[years]',
    )
    assert stock_digest(read_stock(folder)) == before
    digests = {before}
    for change in (("cpue.csv", "1.125", "1.126"), ("stock.toml", "120.5", "120.6"), ("chain.csv", "\n13.", "\n12.")):
        edit(folder, *change)
        digests.add(stock_digest(read_stock(folder)))
    assert len(digests) == 4


def test_no_posterior(folder):
    (folder / "posterior.csv").unlink()
    assert read_stock(folder).posterior is None


def test_gaps_and_misnamed_tables_are_reported(folder, caplog):
    edit(folder, "cpue.csv", "2004,SS,1.4,0.061\n2005,AW,0.95,0.07", "2005,AW,NA,NA")
    (folder / "length.csv").touch()
    assert len(read_stock(folder).series.cpue) == 2
    assert "no CPUE for 2004 SS, 2005 AW" in caplog.text
    assert "call it lengths.csv" in caplog.text


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("catches.csv", "2003,SS", "2003,AW", "row 7: year 2003, season 1 is already in row 6"),
        ("catches.csv", "2003,SS,71.25,9\n", "", "no catch for 2003 SS"),
        ("catches.csv", "2001,,", "2001,SS,", "no catch for 2001"),
        ("catches.csv", "2001,,", "2001,SS,1,1\n2001,,", "both a row for SS and a row for the whole year"),
        ("catches.csv", "2005,SS", "2006,SS", "row 11: year 2006 is outside 2000-2005"),
        ("catches.csv", "2003,AW", "2003,", "needs a season"),
        ("catches.csv", "71.25", "71250", "row 7: sl is 71250 t.*kg"),
        ("catches.csv", "8.75", "8750", "row 8: nsl is 8750 t.*kg"),
        ("catches.csv", "71.25", "NA", "row 7: no sl catch"),
        ("catches.tsv", "", CATCHES, "catches.csv and catches.tsv"),
        ("cpue.csv", "0.061", "-0.061", "row 3, column se"),
        ("cpue.csv", "0.061", "6.1", "percentage"),
        ("cpue.csv", "0.061", "", "has no se"),
        ("cpue.csv", "1.4", "0", "above 0"),
        ("cpue.csv", "1.4", "1400", "grams"),
        ("cpue.csv", "2004,SS", "2001,SS", "2001 has no SS"),
        ("offset_cpue.csv", "", "year,cpue\n2003-04,1\n", "'2003-04' could be either"),
        ("size_limits.csv", "2000,0,0\n", "", "no size limits for 2000"),
        ("size_limits.csv", "54", "5.4", "cm"),
        ("size_limits.csv", "2003", "2000", "already in row 2"),
        ("lengths.csv", "", LENGTHS + "2003,AW,log,2,male,60,5\n", "row 3: size 60 is not a bin's midpoint"),
        ("lengths.csv", "", LENGTHS + "2003,AW,log,3,male,61,5\n", "row 3: weight 3 differs"),
        ("lengths.csv", "", LENGTHS + "2003,AW,log,2,mature,61,5\n", "already in row 2"),
        ("tags.csv", "", TAGS + "F,1990,100,50,52,0\n", "release_year 1990 is outside"),
        ("tags.csv", "", TAGS + "F,2001,100,5,5.2,0\n", "cm"),
        ("tags.xls", "", "", "not read"),
        ("stock.toml", "120.5", "120500", "projection.tacc = 120500.*kg"),
        ("stock.toml", "4e-6", "4e-3", "weight_a.*grams"),
        ("stock.toml", "name", "format = 3\nname", "format 3"),
    ],
)
def test_refusals(folder, name, old, new, message):
    edit(folder, name, old, new)
    with pytest.raises(InputError, match=message) as error:
        read_stock(folder)
    assert name in str(error.value)
