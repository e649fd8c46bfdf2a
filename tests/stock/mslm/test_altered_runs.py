"""Runs with other options are imported or refused by name, and damaged ones never crash."""

import re
from io import BytesIO
from random import Random

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cra_mpe.errors import InputError
from cra_mpe.stock.mslm.conversion import read_run

CTL, DAT, MPE, POST = "base.ctl", "CRA1bin2-38LFs.dat", "cra1rule4.ctl", "parampost.out"
BIOMASS = "CRA1bvulnref.out"


def _read(files, folder):
    for name, content in files.items():
        (folder / name).write_bytes(content)
    return read_run(folder, tacc=131)


def _set(files, name, comment, values):
    """The files with new values on the first line of values after a comment."""
    pattern = re.compile(rb"(" + re.escape(comment.encode()) + rb"[^\n]*\n(?:#[^\n]*\n)*)[^\n]*")
    content, count = pattern.subn(lambda found: found[1] + values.encode(), files[name], count=1)
    assert count == 1
    return files | {name: content}


@pytest.mark.parametrize(
    ("name", "comment", "values", "message"),
    [
        (CTL, "# first yr", "1945 2010 2013 2017", "retrospective"),
        (CTL, "# first yr", "1945 2012 2012 2017", "catch row for 2013"),
        (CTL, "# year that seasons", "1979 3", "3 seasons"),
        (CTL, "# first length", "30 90 2 32 3", "size SD is 3.*not known"),
        (CTL, "# number of regions", "2", "several regions"),
        (CTL, "# for each tag data set", "", "layout that is not known"),
        (CTL, "# names of regions", "other.dat", "'other.dat', which is not in"),
        (CTL, "#      LFs", "1 1 1 1 0 0", "pre-recruit index"),
        (CTL, "# fishing mortality dynamics", "0", "finite fishing mortality"),
        (CTL, "#growth model type", "1", "inverse logistic"),
        (CTL, "# if 0 then movement", "1", "movement"),
        (CTL, "# Implicit", "0", "implicit"),
        (CTL, "# init ER", "-4 0 0.99 0 0 0 0.1", "initial exploitation rate"),
        (CTL, "# M: ", "4 .01 .35 3 .12 .4 .12", "robust normal prior"),
        (CTL, "# M: ", "4 .2 .35 0 0 0 .3", "column M.*another run"),
        (CTL, "#Cnsl_scaler", "3 0.01 10 0 0 0 1", "NSL catch"),
        (DAT, "# number of retention", "2", "retention"),
        (DAT, "# projection MLS", "52", "projection size limit"),
        (MPE, "# number of rules", "71", "check number"),
        (MPE, "# non-commercial", "1 2 3 4 5 6", "several regions"),
        (MPE, "# CRA2", "", "34 years of recreational catch"),
        (MPE, "# CRA2", "4000 38000", "recreational catch of 4000"),
    ],
)
def test_refusals(runs, tmp_path, name, comment, values, message):
    with pytest.raises(InputError, match=message):
        _read(_set(runs["CRA1"], name, comment, values), tmp_path)


def test_other_likelihood_type(runs, tmp_path):
    files = runs["CRA1"] | {CTL: re.sub(rb"10 +7 ", b"4 7 ", runs["CRA1"][CTL])}
    with pytest.raises(InputError, match="likelihood type 4 for lengths"):
        _read(files, tmp_path)


def test_options(runs, tmp_path):
    files = _set(runs["CRA1"], DAT, "#marine reserves", "1\n1999 0.1")
    files = _set(files, CTL, "# 0 for no S-R", "1 3")
    files = _set(files, CTL, "#G_DD", "5 0 1 0 0 0 0.1")
    files = _set(files, CTL, "# growth parameters females", "-1 5 9 1 7 2 6")
    stock = _read(files, tmp_path)
    settings, female = stock.settings, stock.settings.parameters["galpha_female"]
    assert [(reserve.year, reserve.share) for reserve in settings.fishery.reserves] == [(1999, 0.1)]
    assert (settings.recruitment.relation, settings.recruitment.lag) == ("beverton_holt", 3)
    assert {"steepness", "growth_dd"} <= set(stock.posterior.columns)
    assert (female.fixed, female.lower, female.upper, female.mean, female.value) == (False, 1, 20, 7, 6)


def _with_columns(files, change):
    header, *rows = (line.split() for line in files[POST].decode().splitlines())
    columns = [(new, at) for at, name in enumerate(header) for new in change(name)]
    lines = [[new for new, _ in columns], *([row[at] for _, at in columns] for row in rows)]
    return files | {POST: "".join(" ".join(line) + "\n" for line in lines).encode()}


def _with_values(files, name, **values):
    table = pd.read_csv(BytesIO(files[name]), sep=r"\s+", index_col=False)
    return files | {name: table.assign(**values).to_csv(sep=" ", index=False).encode()}


def _two_epochs(files, years="1945 1981 1995 2017"):
    files = _set(files, CTL, "# number of tag data files", "2")
    for comment, values in (
        ("# first and last year that each", years),
        ("# for each tag data set", "1 1"),
        ("# names of tag", "CRA1 later"),
    ):
        files = _set(files, CTL, comment, values)
    by_epoch = re.compile(r"[gG]\w+[MF]|GrowthDD")
    files = _with_columns(files, lambda name: [name + "1", name + "2"] if by_epoch.fullmatch(name) else [name])
    return files | {"later": files["CRA1"]}


@pytest.mark.parametrize(("second_starts", "complete"), [(1995, 1994), (1983, 1982), (1982, 1982)])
def test_growth_epochs(runs, tmp_path, second_starts, complete):
    stock = _read(_two_epochs(runs["CRA1"], f"1945 1981 {second_starts} 2017"), tmp_path)
    assert stock.settings.biology.growth_change == (1981, complete)
    assert (len(stock.observations.tags), "gshape_female_2" in stock.posterior) == (40, True)
    assert "has not confirmed" in stock.settings.warnings[0]


@pytest.mark.parametrize("name", ["CRA1", "later"])
@pytest.mark.parametrize(
    ("record", "problem"),
    [(b"1 1 6 2000 7 2001 395 50 55 -2 1 0 1 1", "rerelease"), (b"1 1 6 2000 7 2001 395 5 5.5 0 1 0 1 1", "cm")],
)
def test_an_error_names_its_tag_file(runs, tmp_path, name, record, problem):
    with pytest.raises(InputError, match=rf"^{re.escape(str(tmp_path / name))}, row 2\b.*{problem}"):
        _read(_two_epochs(runs["CRA1"]) | {name: b"1\n" + record + b"\n"}, tmp_path)


@pytest.mark.parametrize("column", ["GrowthDD1", "GrowthDD2"])
def test_density_dependence_in_two_epochs(runs, tmp_path, column):
    files = _with_values(_two_epochs(runs["CRA1"]), POST, **{column: 0.25})
    with pytest.raises(InputError, match=f"{column} is not 0"):
        _read(files, tmp_path)
    files = _set(files, CTL, "#G_DD", "5 0 1 0 0 0 0.1")
    with pytest.raises(InputError, match="GrowthDD1 and GrowthDD2 differ"):
        _read(files, tmp_path)
    stock = _read(_with_values(files, POST, GrowthDD1=0.25, GrowthDD2=0.25), tmp_path)
    assert list(stock.posterior["growth_dd"]) == [0.25] * 3


def test_no_column_is_dropped_unseen(runs, tmp_path):
    files = _with_values(runs["CRA1"], POST, Mold=0.3)
    files[CTL], count = re.subn(rb"(?m)^\s*1945\s+2011\b", b"1946 2011", files[CTL])
    assert count == 1
    (warning,) = _read(files, tmp_path).settings.warnings
    assert "Mold in parampost.out, 1945 in CRA1Rdev.out" in warning


@pytest.fixture
def with_biomass(runs, mslm):
    lines = (mslm / "CRA1" / BIOMASS).read_bytes().splitlines(keepends=True)
    return runs["CRA1"] | {BIOMASS: b"".join(lines[:4])}


def test_the_import_proves_itself(with_biomass, tmp_path):
    stock = _read(_two_epochs(with_biomass), tmp_path)
    assert stock.settings.warnings == ()
    assert re.match(r"In 3 replayed draws.* up to 0\.\d\d%", stock.settings.provenance["biomass_check"])


def test_a_misread_run_carries_a_warning(with_biomass, tmp_path, caplog):
    files = _with_values(_two_epochs(with_biomass), POST, galphaM2=3)
    poor, inference = _read(files, tmp_path).settings.warnings
    assert poor.startswith("BIOMASS NOT REPRODUCED")
    assert poor in caplog.text
    assert "1981-1994" in inference


def test_biomass_from_another_run_is_not_passed_over(with_biomass, tmp_path):
    files = with_biomass | {BIOMASS: b"".join(with_biomass[BIOMASS].splitlines(keepends=True)[:3])}
    (warning,) = _read(files, tmp_path).settings.warnings
    assert f"{BIOMASS} has 2 draws but parampost.out has 3" in warning


def test_logistic_selectivity(runs, tmp_path):
    before = _read(runs["CRA1"], tmp_path).posterior
    files = _set(runs["CRA1"], CTL, "# selectivity type", "1")
    files[CTL] = re.sub(rb"#Sel2:.*(?=#Sel3)", b"", files[CTL], flags=re.DOTALL)
    with pytest.raises(InputError, match="12 selectivity columns"):
        _read(files, tmp_path)
    stock = _read(_with_columns(files, lambda name: [] if name.startswith("VR") else [name]), tmp_path)
    assert list(stock.posterior["sel95_add_female_2"]) == list(before["sel_max_female_2"])
    assert "has not confirmed" in stock.settings.warnings[0]


def test_a_run_without_a_chain(runs, tmp_path):
    assert _read({name: content for name, content in runs["CRA5"].items() if name != POST}, tmp_path).posterior is None


def test_two_assessment_control_files(runs, tmp_path):
    with pytest.raises(InputError, match=r"base.ctl, trial.ctl.*--ctl"):
        _read(runs["CRA1"] | {"trial.ctl": runs["CRA1"][CTL]}, tmp_path)
    assert read_run(tmp_path, ctl="trial.ctl", tacc=131).settings.name == "CRA1"


@settings(max_examples=25)
@given(st.sampled_from([POST, "CRA1Rdev.out"]), st.data())
@pytest.mark.slow
def test_a_cut_chain_never_passes(runs, tmp_path_factory, name, data):
    content = runs["CRA1"][name].rstrip()
    cut = data.draw(st.integers(0, len(content)) | st.integers(len(content) - 12, len(content)))
    with pytest.raises(InputError, match=re.escape(name)):
        _read(runs["CRA1"] | {name: content[:cut]}, tmp_path_factory.mktemp("cut"))


WORDS = [
    b"",
    b"0",
    b"-1",
    b"2",
    b"0.5",
    b"1e300",
    b"1e999",
    b"nan",
    b"x",
    b"1 1",
    b"99999",
    b"\n",
    b"#",
    b"1,5",
    b"\xff",
    b"{0}",
]


@pytest.mark.parametrize("run", ["CRA1", "CRA5"])
@pytest.mark.parametrize("damage", ["cut", "word", "bytes"])
@settings(max_examples=25)
@given(data=st.data())
@pytest.mark.slow
def test_damage_gives_a_named_error_or_a_valid_stock(runs, tmp_path_factory, run, damage, data):
    name = data.draw(st.sampled_from(sorted(runs[run])))
    content, random = runs[run][name], Random(data.draw(st.integers()))
    start = random.randrange(len(content))
    if damage == "cut":
        content = content[:start]
    elif damage == "bytes":
        content = content[:start] + random.randbytes(3) + content[start + random.randrange(40) :]
    else:
        word = random.choice([found for found in re.finditer(rb"#[^\n]*|(\S+)", content) if found[1]])
        content = content[: word.start()] + random.choice(WORDS) + content[word.end() :]
    folder = tmp_path_factory.mktemp("damaged")
    try:
        stock = _read(runs[run] | {name: content}, folder)
    except InputError as error:
        assert str(folder) in str(error)
        assert "\n" not in str(error)
    else:
        assert len(stock.posterior) == 3
        assert stock.posterior.notna().all(axis=None)
        assert len(stock.series.catches) == len(stock.series.size_limits) > 100
