"""A written stock reads back the same, and costs the user nothing."""

import os
import re
from dataclasses import replace

import pandas as pd
import pytest

from cra_mpe.errors import InputError
from cra_mpe.files.provenance import read_provenance
from cra_mpe.stock.contents import stock_digest, stock_tables
from cra_mpe.stock.export import write_stock
from cra_mpe.stock.folder import read_stock
from cra_mpe.stock.settings import StockFile

MORE_SETTINGS = """
[fishery]
reserves = [{ year = 2003, share = 0.1 }]
retention = { first_year = 2004, male = { alpha_intercept = 1, beta_intercept = 2, gamma_intercept = 3 } }
[parameters]
M = { value = 0.1, lower = 0.01, upper = 0.3, prior = "lognormal", mean = 0.12, sd = 0.4 }
sel50_male_2 = { value = 50, fixed = true }
[provenance]
"from Kōura" = { path = 'C:\\runs "new"', on = 2020-01-02 }
"""
MORE_TABLES = {
    "size_limits": "year,season,male,female\n2000,,50,50\n2003,AW,52,100\n",
    "offset_cpue": "year,cpue\n2005,1.25\n",
    "catch_rate": "year,season,catch_rate\n2000,,40\n",
    "puerulus": "year,index,se\n2001,0.5,0.2\n",
    "lengths": "year,season,source,weight,sex,size,frequency\n2003,AW,=log,2,mature,61,5\n2003,AW,=log,2,M,31,1\n",
    "tags": "id,sex,release_year,days,release_size,recapture_size,rerelease\nA1,2,2001,100,50,52.5,0\n",
}


def _contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def _renamed(stock):
    return replace(stock, settings=stock.settings.model_copy(update={"name": "Other"}))


def test_round_trip(folder, tmp_path):
    with (folder / "stock.toml").open("a", encoding="utf-8") as file:
        file.write(MORE_SETTINGS)
    for name, text in MORE_TABLES.items():
        (folder / f"{name}.csv").write_text(text, encoding="utf-8")
    stock = read_stock(folder)
    write_stock(stock, tmp_path / "new" / "copy")
    copy = read_stock(tmp_path / "new" / "copy")
    for name, frame in stock_tables(stock).items():
        pd.testing.assert_frame_equal(stock_tables(copy)[name], frame, check_exact=True)
    assert copy.settings.provenance["from Kōura"] == stock.settings.provenance["from Kōura"]
    provenance = read_provenance(tmp_path / "new" / "copy" / "posterior.parquet")
    assert stock_digest(copy) == stock_digest(stock) == provenance["inputs"]


def test_missing_projection_settings_can_be_uncommented(folder, tmp_path):
    write_stock(read_stock(folder), tmp_path / "copy")
    path = tmp_path / "copy" / "stock.toml"
    path.write_text(path.read_text(encoding="utf-8").replace("# illegal = TONNES", "illegal = 7"), encoding="utf-8")
    assert read_stock(path).settings.projection.illegal == 7


def test_the_same_stock_is_left_alone_and_another_refused(folder):
    before, stock = _contents(folder), read_stock(folder)
    write_stock(stock, folder)
    with pytest.raises(InputError, match=r"different stock.*--overwrite"):
        write_stock(_renamed(stock), folder)
    assert _contents(folder) == before


def test_overwrite_keeps_other_files(folder):
    (folder / "notes.txt").write_text("mine", encoding="utf-8")
    before = _contents(folder)
    write_stock(_renamed(read_stock(folder)), folder, overwrite=True)
    after = _contents(folder)
    assert read_stock(folder).settings.name == "Other"
    assert (after["notes.txt"], after["posterior.csv.bak"]) == (b"mine", before["posterior.csv"])


def test_a_users_table_is_not_replaced_unasked(folder):
    stock = read_stock(folder)
    (folder / "stock.toml").unlink()
    with pytest.raises(InputError, match=r"already holds catches.csv"):
        write_stock(stock, folder)


def test_a_locked_file_leaves_the_old_stock(folder, monkeypatch):
    before, rename = _contents(folder), os.rename

    def locked(source, target):
        if source == folder / "cpue.csv":
            raise PermissionError(13, "in use", str(source))
        rename(source, target)

    monkeypatch.setattr(os, "rename", locked)
    with pytest.raises(PermissionError):
        write_stock(_renamed(read_stock(folder)), folder, overwrite=True)
    assert _contents(folder) == before


def test_a_bad_stock_is_not_written(folder, tmp_path):
    stock = read_stock(folder)
    with pytest.raises(InputError, match="column M"):
        write_stock(replace(stock, posterior=stock.posterior.assign(M=-1.0)), tmp_path / "copy")
    assert [path.name for path in tmp_path.iterdir()] == ["stock"]


def test_every_key_is_documented(request):
    docs = request.config.rootpath / "docs"
    page = "".join((docs / name).read_text(encoding="utf-8") for name in ("stock-folder.md", "regions.md"))
    schema = StockFile.model_json_schema()
    keys = {key for record in (schema, *schema["$defs"].values()) for key in record["properties"]}
    assert not {key for key in keys if not re.search(rf"[`.\[]{key}[`\]]", page)}
