"""The tables and stock.toml of a stock with regions."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from cra_mpe.errors import FaultsError, InputError
from cra_mpe.stock.assessment_biomass import compare_biomass
from cra_mpe.stock.contents import stock_digest, stock_tables
from cra_mpe.stock.export import write_stock
from cra_mpe.stock.folder import read_stock
from cra_mpe.stock.region_rows import region_named
from operating_model.history import history_steps, replay_regions
from operating_model.reference_points import reference_biomass
from operating_model.regions.populations import Regions
from tests.stock.made_up import CATCHES, CPUE, edit
from tests.stock.two_regions import with_regions

TAGS = "sex,release_year,days,release_size,recapture_size,rerelease\nM,2001,300,50,55,0\n"


def faults(folder):
    with pytest.raises(FaultsError) as error:
        read_stock(folder)
    return [fault.replace(str(folder), "")[1:] for fault in error.value.faults]


def assert_round_trip(stock, folder):
    write_stock(stock, folder)
    assert stock_digest(read_stock(folder)) == stock_digest(stock)


def test_a_region_is_what_a_stock_by_itself_would_be(folder, regional, tmp_path):
    alone = read_stock(folder)
    stock = read_stock(regional)
    south = stock.in_region("Far South")
    for name, frame in stock_tables(alone).items():
        pd.testing.assert_frame_equal(stock_tables(south)[name], frame)
    pd.testing.assert_frame_equal(south.posterior, alone.posterior)
    assert stock.in_region("north").series.cpue["cpue"][0] == 1.2
    assert stock.series.cpue["region"].tolist() == ["north"] * 4 + ["Far South"] * 4
    assert_round_trip(stock, tmp_path / "copy")
    assert_round_trip(south, tmp_path / "south")
    with pytest.raises(InputError, match="did you mean 'north'"):
        stock.in_region("nort")


@pytest.mark.parametrize(
    ("text", "region"),
    [(" far_SOUTH ", "Far South"), ("1.0", "1"), ("1,0", "1"), ("2", "02"), ("10", "10"), ("1.2", None), ("-1", None)],
)
def test_names_as_people_and_spreadsheets_write_them(text, region):
    assert region_named(text, ["10", "12", "1", "02", "Far South"]) == region


def test_size_limits_for_all_regions_and_for_one(regional, tmp_path):
    rows = "region,year,season,male,female\n,2000,,50,58\nnorth,2003,AW,52,60\n,2003,,54,60\n"
    edit(regional, "size_limits.csv", "", rows)
    stock = read_stock(regional)
    assert stock.series.of("north").size_limits["male"].tolist() == [50] * 4 + [52, 54] * 3
    assert stock.series.of("Far South").size_limits["male"].tolist() == [50] * 4 + [54] * 6
    assert_round_trip(stock, tmp_path / "copy")


def test_tags_need_no_region_and_a_stock_without_regions_ignores_theirs(folder, regional, tmp_path):
    edit(folder, "tags.csv", "", with_regions(TAGS))
    assert "region" not in read_stock(folder).observations.tags
    edit(regional, "tags.csv", "", with_regions(TAGS).replace("north,", ","))
    stock = read_stock(regional)
    assert stock.observations.tags["region"].tolist() == ["Far South", ""]
    assert_round_trip(stock, tmp_path / "copy")
    edit(folder, "catches.csv", "", with_regions(CATCHES))
    (fault,) = faults(folder)
    assert fault.startswith("catches.csv: there is a region column") and "[regions.NAME]" in fault


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        ("catches.csv", "north,2003,AW", "nrth,2003,AW", "row 6: there is no region 'nrth'; did you mean 'north'?"),
        ("catches.csv", "north,2003,AW", ",2003,AW", "row 6: the region is blank"),
        ("catches.csv", "north,2003,AW,61,8\n", "", "catches.csv, region north: no catch for 2003 AW"),
        ("catches.csv", "", CATCHES, "missing column region"),
        ("cpue.csv", "", "region,year,season,cpue,se\nnorth,2005,SS,1,0.1\n", "no rows for the region Far South"),
        ("size_limits.csv", "", "region,year,male,female\nnorth,2000,54,60\n", "no rows for the region Far South"),
        ("size_limits.csv", "54,60", "5.4,60", "size_limits.csv, row 3: the male limit is 5.4"),
        ("size_limits.csv", "2000,0", "2000,x", "row 2, column male"),
        ("stock.toml", "0.6", "0.5", "(north 0.4, Far South 0.5) sum to 0.9"),
        ("stock.toml", "share = 0.4", "shar = 0.4", "'regions.north.shar'; did you mean 'share'?"),
        ("stock.toml", "share = 0.4", "share = 40", "for 40% write 0.4"),
        ("stock.toml", "share = 0.4", "share = 40%", "0.05 for 5%"),
        ("stock.toml", "0.4\n", "0.4\nillegal = 3\n", "under [regions.north.projection]"),
        ("stock.toml", "0.4\n", "0.4\nsizes.bins = 3\n", "all regions have the same"),
        ("stock.toml", "0.4\n", "0.4\nprojection.illegal = true\n", "regions.north.projection.illegal: expected a num"),
        ("stock.toml", "0.4\n", "0.4\nprojection.illegal = 14000\n", "region north: projection.illegal = 14000"),
        ("stock.toml", "parameters.ln_r0", "parameters.ln_ro", "did you mean 'ln_r0'?"),
        ("stock.toml", 'to = "Far South"', 'to = "far south"', "movement[1].to: there is no region 'far south'"),
        ("stock.toml", 'to = "Far', 'too = "Far', "'movement[1].too'; did you mean 'to'?"),
        ("stock.toml", "[[movement]]", "[movement]", "movement: expected a list"),
        ("stock.toml", "[regions.north]", '[regions."north!"]', "expected a name"),
        ("stock.toml", "[regions.north]", "[region.north]", "did you mean 'regions'?"),
        ("stock.toml", "last = 2005", 'last = "x"', "years.last"),
        ("stock.toml", "[projection]", "[parameters]\nmove_1 = { value = 5, fixed = true }\n[projection]", "0 to 1"),
    ],
)
def test_one_slip_is_one_fault(regional, file, old, new, words):
    edit(regional, file, old, new)
    (fault,) = faults(regional)
    assert words in fault


def test_faults_within_and_outside_the_regions_are_listed_together(regional):
    own = "fishery.handling_mortalty = 0.1\nfishery.selectivity_changes = [1990]\nrecruitment.recent = [2000, 2003]\n"
    edit(regional, "stock.toml", "share = 0.6\n", f"share = 0.7\n{own}")
    edit(regional, "stock.toml", "synthetic", "synthetc")
    edit(regional, "stock.toml", 'from = "north"', 'from = "east"')
    edit(regional, "cpue.csv", "1.4,", "1400,")
    wanted = [
        "did you mean 'synthetic'",
        "'regions.Far South.fishery.handling_mortalty'; did you mean 'handling_mortality'",
        "regions.Far South: fishery.selectivity_changes: 1990 is outside",
        "sum to 1.1",
        "regions.Far South.recruitment.recent: all regions have the same",
        "no region 'east'",
        "cpue.csv, region north, row 3: cpue is 1400",
    ]
    assert all(words in fault for words, fault in zip(wanted, faults(regional), strict=True))


def test_a_series_that_one_region_has_may_be_named_for_the_stock(regional, tmp_path):
    header, *rows = with_regions(CPUE).splitlines()
    rows = [f"{row},CELR" for row in rows] + [f"{row},FSU" for row in rows[:3]]
    edit(regional, "cpue.csv", "", "\n".join([f"{header},series", *rows]))
    entry = "parameters.ln_q_fsu = { value = -6, lower = -20, upper = 0 }\n"
    edit(regional, "stock.toml", "[years]", f"{entry}fit.cpue.series.FSU.weight = 2\n[years]")
    edit(regional, "stock.toml", "share = 0.4\n", 'share = 0.4\nprojection.cpue_series = "CELR"\n')
    stock = read_stock(regional)
    assert stock.observations.other_cpue[["region", "series"]].to_numpy().tolist() == [["north", "FSU"]] * 3
    assert_round_trip(stock, tmp_path / "copy")
    edit(regional, "stock.toml", "share = 0.6\n", f"share = 0.6\n{entry}")
    (fault,) = faults(regional)
    assert "region Far South: nothing informs parameters.ln_q_fsu" in fault


def test_each_region_is_held_against_its_own_assessment_biomass(regional, tmp_path):
    stock = read_stock(regional)
    regions = Regions(stock.settings, {name: values.to_numpy() for name, values in stock.posterior.items()})
    steps = [history_steps(own, stock.series.of(name)) for name, own in stock.settings.by_region().items()]
    _, histories = replay_regions(regions, steps)
    rows = [
        (name, 2005, np.median(reference_biomass(population, own, history.numbers, 0)[-2]))
        for name, population, own, history in zip(regions.names, regions.populations, steps, histories, strict=True)
    ]
    table = pd.DataFrame(rows, columns=["region", "year", "biomass"])
    table.assign(biomass=table["biomass"] / [1, 1.25]).to_csv(regional / "assessment_biomass.csv", index=False)
    stock = read_stock(regional)
    agreement = compare_biomass(stock)
    assert (agreement.where, agreement.worst) == ("Far South, 2005 AW", pytest.approx(0.25))
    assert compare_biomass(replace(stock, assessment_biomass=stock.assessment_biomass[:1])).worst < 1e-9
    assert_round_trip(stock, tmp_path / "copy")
