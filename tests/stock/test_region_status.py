"""The status of a stock of several regions."""

import numpy as np
import pandas as pd
import pytest

import cra_mpe
from cra_mpe.stock.saved_model import write_model
from cra_mpe.stock_status.bref import bref_cautions
from cra_mpe.stock_status.hidden import hidden_by_totals
from cra_mpe.stock_status.parts import part_rows, table_of
from operating_model.conditioning import condition
from operating_model.status import status_table
from tests.operating_model.test_regions import one_area, separate_stocks, two_areas
from tests.regions import SOUTHWARD, cut_inputs

pytestmark = pytest.mark.slow


def saved(model, folder, name="stock"):
    write_model(model, folder / f"{name}.model")
    return folder / f"{name}.model"


def with_brefs(north, south, draws=20):
    regions = {"north": {"status": {"bref": north}}, "south": {"status": {"bref": south}}}
    return condition(*cut_inputs(regions=regions, draws=draws))


def test_an_unconnected_region_and_its_area_have_the_status_of_the_stock_alone(tmp_path):
    table = cra_mpe.status(saved(two_areas(), tmp_path))
    assert table["region"].unique().tolist() == ["(total)", "N (total)", "north", "S (total)", "south"]
    alone = status_table(condition(*separate_stocks()["south"]).quantities)
    pd.testing.assert_frame_equal(part_rows(table, "south").reset_index(drop=True), alone)
    area = part_rows(table, "S (total)").reset_index(drop=True)
    pd.testing.assert_frame_equal(area, alone[: len(area)])
    assert "2 quota areas" in table.attrs["text"]


def test_estimated_movement_and_correlations_are_rows_of_the_whole(tmp_path):
    settings, series, posterior = cut_inputs(
        movement=[SOUTHWARD | {"share": "estimated_by_year", "years": [2012, 2013]}]
    )
    shares = np.linspace(0, 0.1, len(posterior))
    model = condition(settings, series, posterior.assign(move_1_2012=shares, move_1_2013=2 * shares))
    table = cra_mpe.status(saved(model, tmp_path), out=tmp_path / "out")
    rows = part_rows(table).set_index("quantity")
    assert rows.loc["move_1_2013.north.south"].tolist() == pytest.approx([0.01, 0.1, 0.19])
    assert rows["median"]["move_1_future.north.south"] == pytest.approx(0.075)
    assert rows["median"]["recruitment_correlation.north.south"] == pytest.approx(1)
    assert "5% to 10%" in table.attrs["text"]
    assert len(list((tmp_path / "out").glob("*.png"))) == 4


@pytest.mark.parametrize(("north", "south", "hidden"), [(1.5, 0.1, True), (0.5, 0.5, False), (3, 3, False)])
def test_a_low_region_gets_a_notice_only_where_the_total_hides_it(north, south, hidden):
    half = condition(*cut_inputs(draws=1)).regions["north"].quantities["Bcurr"][0]
    model = with_brefs(north * half, south * half, draws=1)
    said = [text for text in hidden_by_totals(model, table_of(model)) if "Bref" in text]
    assert said == ["THE TOTAL HIDES A LOW REGION: north is below Bref now, though the whole stock is not."] * hidden


def test_a_regions_bref_is_cautioned_though_the_totals_is_in_proportion():
    (caution,) = bref_cautions(with_brefs(1.2, 400))
    assert caution.startswith("CHECK BREF: in north, 1.2 t is far below")


@pytest.mark.parametrize("regional_is_new", [True, False])
def test_a_stock_without_regions_stands_beside_the_total(tmp_path, small_model, regional_is_new):
    regional = saved(one_area(), tmp_path)
    new, old = (regional, small_model) if regional_is_new else (small_model, regional)
    table = cra_mpe.status(new, beside=old)
    of_regional, of_plain = ("median", "beside_median") if regional_is_new else ("beside_median", "median")
    rows = table.set_index(["region", "quantity"])
    assert rows[of_plain]["(total)", "Bcurr"] == cra_mpe.status(small_model).set_index("quantity")["median"]["Bcurr"]
    assert rows[of_regional]["(total)", "Bcurr"] == pytest.approx(one_area().quantities["Bcurr"].median())
    assert rows[of_regional]["north", "Bcurr"] == pytest.approx(
        one_area().regions["north"].quantities["Bcurr"].median()
    )
    assert rows[of_plain]["north"].isna().all()
    assert "regions are NOT THE SAME" in table.attrs["text"] and "Region north" in table.attrs["text"]


def test_regions_are_paired_by_name(tmp_path):
    old = condition(*cut_inputs({"south": 0.2, "north": 0.8}))
    new = condition(*cut_inputs({"north": 0.4, "south": 0.6}))
    table = cra_mpe.status(saved(new, tmp_path), beside=saved(old, tmp_path, "old"))
    biomass = table[table["quantity"] == "Bcurr"].set_index("region")
    assert (biomass["median"] / biomass["beside_median"]).to_dict() == pytest.approx(
        {"(total)": 1, "north": 0.5, "south": 3}, rel=1e-5
    )
    assert "-50.0%" in table.attrs["text"] and "NOT THE SAME" not in table.attrs["text"]
