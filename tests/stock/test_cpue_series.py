"""Several CPUE series in one table."""

import shutil

import pandas as pd
import pytest

from cra_mpe.errors import InputError
from cra_mpe.files.bundled import SCENARIOS
from cra_mpe.fits.inputs import assess
from cra_mpe.stock.contents import stock_digest
from cra_mpe.stock.export import write_stock
from cra_mpe.stock.folder import read_stock
from tests.stocks import example

NAMED = ("[projection]\n", '[projection]\ncpue_series = "celr"\n')


@pytest.fixture
def stock_with(tmp_path):
    """The example, with its CPUE before `until` as another series, and some lines of stock.toml changed."""

    def make(*changes, until=1990):
        folder = shutil.copytree(SCENARIOS / "stocks" / "example", tmp_path / "stock")
        cpue = pd.read_csv(folder / "cpue.csv")
        early = cpue.index < (until if until < 100 else (cpue["year"] < until).sum())
        cpue["series"] = pd.Series(early).map({True: "FSU 79-89", False: "CELR"})
        cpue.loc[early, "cpue"] *= 100
        cpue.to_csv(folder / "cpue.csv", index=False)
        text = (folder / "stock.toml").read_text(encoding="utf-8")
        for old, new in changes:
            assert old in text
            text = text.replace(old, new, 1)
        (folder / "stock.toml").write_text(text, encoding="utf-8")
        return read_stock(folder)

    return make


def entry(line):
    return "[parameters]\n", f"[parameters]\n{line}\n"


def test_one_named_series_is_the_stock_as_it_was(stock_with):
    assert stock_digest(stock_with(until=0)) == stock_digest(example())


def test_a_series_of_one_row_may_be_a_misspelling(stock_with, caplog):
    stock_with(NAMED, until=1)
    assert "row 2: no other row has the series 'FSU 79-89'" in caplog.text


def test_writing_a_stock_does_not_repeat_that_warning(stock_with, tmp_path, caplog):
    write_stock(stock_with(NAMED, until=1), tmp_path / "copy")
    assert caplog.text.count("no other row has the series") == 1


def test_a_lost_series_column_is_warned_of_and_never_written(stock_with, tmp_path, caplog):
    copy = tmp_path / "copy"
    write_stock(stock_with(NAMED, until=0), copy)
    read_stock(copy)
    assert "names no series" not in caplog.text
    pd.read_csv(copy / "cpue.csv").drop(columns="series").to_csv(copy / "cpue.csv", index=False)
    read_stock(copy)
    assert "names no series, so every row is read as 'celr'" in caplog.text


def test_rules_see_one_series_and_the_fit_all_each_with_its_own_settings(stock_with, tmp_path):
    own = ("\ncpue = { ", '\ncpue = { series."fsu 79-89" = { weight = 0.5, process_error = 0 }, ')
    stock = stock_with(NAMED, own)
    assert stock.series.cpue["year"].min() == 1990 and stock.observations.other_cpue["year"].max() == 1989
    assessment = assess(stock, "here")
    assert "ln_q_fsu_79_89" in assessment.estimated.names
    fits = assessment.fits(assessment.estimated.start)
    assert fits["cpue_fsu_79_89"]["sd"].tolist() == pytest.approx((stock.observations.other_cpue["se"] / 0.5).tolist())
    write_stock(stock, tmp_path / "copy")
    assert stock_digest(read_stock(tmp_path / "copy")) == stock_digest(stock)


@pytest.mark.parametrize(
    ("changes", "until", "said"),
    [
        ([], 1990, "has the series FSU 79-89 and CELR; name the one that rules see"),
        ([(NAMED[0], NAMED[1].replace("celr", "CELT"))], 1990, "did you mean 'CELR'"),
        (
            [NAMED, entry("ln_q_ers = { value = -6, lower = -9, upper = 0 }")],
            1990,
            "nothing informs parameters.ln_q_ers",
        ),
        ([NAMED], 1, r"fsu_79_89 has too few points \(1, in 1 year\) to settle ln_q_fsu_79_89"),
        ([NAMED, entry("q_drift_fsu_79_89 = { value = 0, lower = -0.1, upper = 0.1 }")], 2, "too few points"),
    ],
)
def test_what_cannot_be_fitted_is_named(stock_with, changes, until, said):
    with pytest.raises(InputError, match=said):
        assess(stock_with(*changes, until=until), "here")
