"""TOML files and their one-line errors."""

import tomllib

import pytest

from cra_mpe.errors import InputError
from cra_mpe.files.toml import read_toml, validate
from cra_mpe.stock.settings import StockFile
from cra_mpe.study.keys import StudyKeys
from operating_model.settings import Projection
from tests.stock.made_up import SETTINGS


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_encodings(tmp_path, encoding):
    (tmp_path / "a.toml").write_bytes('name = "Pêche"\r\nx = 1.5\r\n'.encode(encoding))
    assert read_toml(tmp_path / "a.toml") == {"name": "Pêche", "x": 1.5}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (r'file = "C:\Users\me\rules.csv"', "line 2.*forward slashes"),
        (r'file = "data\table.csv"', "forward slashes"),
        ("name = \u201ccra1\u201d", "straight quotes"),
        ("x = 0,05", "decimal point"),
        ("x = .05", "digit on both sides"),
        ("x = 5%", "0.05 for 5%"),
        ("x = TRUE", "lower case"),
        ("x = cra1", "quotes"),
        ("seed = 2", "twice"),
        ("x = [1, 2", "cut short"),
    ],
)
def test_slips_of_syntax(tmp_path, line, message):
    (tmp_path / "a.toml").write_text(f"seed = 1\n{line}\n", encoding="utf-8")
    with pytest.raises(InputError, match=message):
        read_toml(tmp_path / "a.toml")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("first_seasonal", "first_seasnal", "unknown key 'years.first_seasnal'; did you mean 'first_seasonal'"),
        ("synthetic = true", "illegal = 5", r"belongs under \[projection\]"),
        ("tacc = 120.5", "aw_share = {intercept = 1, slop = 2}", "'projection.aw_share.slop'; did you mean 'slope'"),
        ("= 0.15", "= 15", "projection.customary_aw_share = 15: .*for 15% write 0.15"),
        ("= 120.5", "= [120, -1]", r"projection.tacc\[2\] = -1: must be greater"),
        ("= 120.5", '= "lots"', "projection.tacc = 'lots': expected a number"),
        ("= 120.5", "= true", "projection.tacc: expected a number"),
        ("= 120.5", "= nan", "finite"),
        ("first = 2000\nlast = 2005", "", "missing keys years.first, years.last"),
        ("[2002, 2003]", "[2002]", r"years.reference = \[2002\]: the list has too few"),
        ("[2002, 2003]", "[1990, 2003]", "years.reference: 1990 is outside 2000-2005"),
        ("[projection]", "[parameters]\nM = {value = 1, fixd = true}\n[projection]", "did you mean 'fixed'"),
        ("[projection]", "[parameters]\nlnr0 = {value = 1, fixed = true}\n[projection]", "did you mean 'ln_r0'"),
    ],
)
def test_errors_name_key_value_and_expectation(old, new, message):
    with pytest.raises(InputError, match=f"^stock.toml: .*{message}"):
        validate(StockFile, tomllib.loads(SETTINGS.replace(old, new)), "stock.toml")


def test_prefix():
    with pytest.raises(InputError, match=r"a.toml: trials.low.illegal = -1"):
        validate(Projection, {"illegal": -1}, "a.toml", prefix="trials.low")


@pytest.mark.parametrize(
    ("keys", "advice"),
    [
        ({"objectives": [{"indicator": "x", "years": [2020, 2025]}]}, r"declare one under \[\[indicators\]\]"),
        ({"objectives": [{"indicator": "x", "below": 1}]}, "limit is at_most"),
        ({"trials": {"low": {"years": 5}}}, "is the length of every trial"),
        ({"trials": {"low": {"draws": 5}}}, "goes at the top.*no setting of one entry"),
        ({"seed": 1, "shortlist": {"seed": 2}}, "already set at the top"),
        ({"shortlist": {"seed": 2}}, "it belongs at the top"),
        ({"recruitment_scale": 0.5}, r"it belongs under \[trials.NAME\]$"),
        ({"at_most": 0.5}, r"it belongs under \[\[objectives\]\]$"),
    ],
)
def test_a_key_is_sent_elsewhere_only_if_it_would_mean_the_same(keys, advice):
    with pytest.raises(InputError, match=advice) as error:
        validate(StudyKeys, {"rules": [{}], **keys}, "study.toml")
    assert ("it belongs" in str(error.value)) == ("it belongs" in advice)
