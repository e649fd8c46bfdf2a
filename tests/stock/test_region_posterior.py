"""The posterior of a stock with regions, in the forms that other programs write it."""

import re

import pandas as pd
import pytest

from cra_mpe.errors import InputError
from cra_mpe.stock.folder import read_stock
from cra_mpe.stock.posterior.draws import read_posterior
from operating_model.regions.populations import own_values
from tests.stock import made_up
from tests.stock.made_up import edit
from tests.stock.two_regions import YEARS, draws

OWN = ["ln_r0", *(f"dev_{year}" for year in YEARS)]


def read(folder, frame, columns=None):
    frame.to_csv(folder / "draws.csv", index=False)
    return read_posterior(folder / "draws.csv", read_stock(folder, with_posterior=False).settings, columns)


def assert_same_in_each_region(posterior):
    south = made_up.draws().assign(cpue_power=1.0, move_1=draws()["move_1"])
    north = south.assign(**made_up.draws(seed=2)[OWN])
    for region, wanted in (("north", north), ("Far South", south)):
        pd.testing.assert_frame_equal(pd.DataFrame(own_values(posterior, region)), wanted, check_like=True)


@pytest.mark.parametrize(
    ("single", "by_year"),
    [
        ("{region}.ln_r0", "{region}.dev[{k}]"),
        ("{dotted}.ln_r0", "{dotted}.dev.{k}."),
        ("ln_r0_{dotted}", "dev_{year}_{dotted}"),
        ("ln_r0[{number}]", "dev[{number},{k}]"),
        ("ln_r0.{number}", "dev.{number}.{k}"),
        ("ln_r0[{region}]", "dev[{region}, {year}]"),
        ("R0[{number}]", "rec[{number},{k}]"),
    ],
)
def test_headings(regional, single, by_year):
    frame = draws().drop(columns=[*OWN, *(f"north.{name}" for name in OWN)])
    for number, (region, seed) in enumerate((("north", 2), ("Far South", 1)), 1):
        words = {"region": region, "dotted": region.upper().replace(" ", "."), "number": number}
        frame[single.format(**words)] = made_up.draws(seed=seed)["ln_r0"]
        for k, year in enumerate(YEARS, 1):
            frame[by_year.format(**words, k=k, year=year)] = made_up.draws(seed=seed)[f"dev_{year}"]
    posterior, _ = read(regional, frame, {"ln_r0": "R0", "dev": "rec"} if "R0" in single else None)
    assert_same_in_each_region(posterior)


def test_a_regions_own_column_under_another_name(regional):
    draws().rename(columns={"north.ln_r0": "a", "ln_r0": "b"}).to_csv(regional / "posterior.csv", index=False)
    edit(regional, "stock.toml", "[years]", 'posterior.columns = { north.ln_r0 = "a", ln_r0 = "b" }\n[years]')
    assert_same_in_each_region(read_stock(regional).posterior)


def long_draws():
    south = made_up.draws().assign(draw=range(4))
    north = south.assign(**made_up.draws(seed=2)[OWN], move_1=draws()["move_1"])
    return pd.concat([north.assign(region="North"), south.assign(region="far south")[::-1]], ignore_index=True)


def test_a_row_for_each_draw_and_region(regional):
    posterior, _ = read(regional, long_draws())
    assert_same_in_each_region(posterior)
    assert "M" in posterior and "north.M" not in posterior


def test_a_stock_without_regions_warns_of_such_rows(folder, caplog):
    assert len(read(folder, long_draws())[0]) == 8
    assert "whatever its region" in caplog.text


@pytest.mark.parametrize(
    ("frame", "words"),
    [
        (draws().drop(columns="north.ln_r0"), "north has its own ln_r0, so the shared column ln_r0 does not stand in"),
        (draws().rename(columns={"M": "north.M"}), "no Far South.M and no shared M"),
        (draws().assign(**{"east.M": 0.1}), "column 'east.M': there is no region 'east'"),
        (draws().assign(M_nrth=0.1), "did you mean 'north'"),
        (draws().assign(**{"M[east]": 0.1}), "there is no region 'east'"),
        (draws().assign(**{f"M[{k}]": 0.1 for k in (1, 2, 3)}), "M is numbered 1, 2, 3"),
        (draws().assign(**{"Far South.dev_2001": 0.1}), "missing columns Far South.dev_2000"),
        (draws().assign(dev_2004=0.1), "missing column north.dev_2004"),
        (draws().assign(**{"north.M": 7}), "region north, row 2, column M"),
        (draws().assign(**{"north.move_1": 0.1}), "belongs to no region"),
        (draws().drop(columns="move_1"), "missing column move_1"),
        (draws().assign(move_1=1.5), "row 2, column move_1"),
        (long_draws()[:-1], "4 for north, 3 for Far South"),
        (long_draws().replace("North", "Nort"), "row 2: there is no region 'Nort'"),
        (long_draws().assign(draw=range(8)), "not of the same draws"),
    ],
)
def test_refusals(regional, frame, words):
    with pytest.raises(InputError, match=re.escape(words)):
        read(regional, frame)


def test_fixed_values_fill_gaps_and_a_regions_own_comes_first(regional):
    edit(regional, "stock.toml", "[years]", "parameters.move_1 = { value = 0.05, fixed = true }\n[years]")
    edit(regional, "stock.toml", "share = 0.6", "share = 0.6\nparameters.M = { value = 0.2, fixed = true }")
    edit(regional, "stock.toml", '"estimated"', '"estimated_by_year"\nyears = [2004, 2005]')
    posterior, _ = read(regional, draws().drop(columns="move_1").assign(move_1_2005=0.3))
    assert posterior[["move_1_2004", "move_1_2005", "Far South.M"]].iloc[0].tolist() == [0.05, 0.3, 0.2]
    assert own_values(posterior, "north")["M"].equals(draws()["M"])


def test_chains_that_disagree_in_one_region_are_labelled(regional):
    frame = made_up.draws(200).assign(move_1=0.1, chain=[1] * 100 + [2] * 100)
    frame = frame.join(made_up.draws(200, seed=2)[OWN].add_prefix("north."))
    assert read(regional, frame)[1].warnings == ()
    frame["north.ln_r0"] += 3 * frame["chain"]
    (warning,) = read(regional, frame)[1].warnings
    assert warning.startswith("NOT CONVERGED") and "north.ln_r0" in warning
