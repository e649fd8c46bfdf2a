"""Adding a year to a stock with regions, and starting from one."""

import pytest

import cra_mpe
from cra_mpe.errors import InputError
from cra_mpe.stock.contents import stock_digest
from cra_mpe.stock.export import write_stock
from cra_mpe.stock.folder import read_stock
from cra_mpe.stock.new_year import add_year
from scripts.make_example_regions import FOLDER, make_example_regions
from tests.stock.made_up import edit
from tests.stock.test_new_year import CATCHES, CPUE, append

pytestmark = pytest.mark.slow


def add_rows(folder, region):
    for name, rows in (("catches.csv", CATCHES), ("cpue.csv", CPUE)):
        append(folder / name, "".join(f"{region},{row}\n" for row in rows.split()))


@pytest.fixture
def areas(regional):
    edit(regional, "stock.toml", "tacc = 120.5\n", "")
    append(regional / "stock.toml", '[quota_areas]\n"CRA 7" = { tacc = 44 }\nB = { tacc = [90, 95] }\n')
    edit(regional, "stock.toml", "share = 0.4", 'quota_area = "CRA 7"\nstatus = { sl_catch = 50 }')
    edit(regional, "stock.toml", "share = 0.6", 'quota_area = "B"\nprojection.recreational_years = [2003, 2005]')
    edit(regional, "stock.toml", '"estimated"', "[0.1, 0.2]\nyears = [2004, 2005]")
    edit(regional, "stock.toml", "[years]", 'posterior.columns = { "north.ln_r0" = "north.ln_r0" }\n[years]')
    return regional


def test_add_year_moves_on_each_regions_keys_and_the_movement(areas, tmp_path, caplog):
    new = tmp_path / "new"
    assert "catches: 2006 AW, 2006 SS for north and Far South" in add_year(areas, new)
    add_rows(new, "north")
    with pytest.raises(InputError, match="catches: 2006 AW, 2006 SS for Far South"):
        read_stock(new)
    add_rows(new, "Far South")
    stock = read_stock(new)
    settings = stock.settings
    assert settings.awaiting == ("quota_areas.CRA 7.tacc", "regions.north.status.sl_catch")
    assert "quota_areas.CRA 7.tacc in stock.toml: the TACC of 2007" in caplog.text
    assert (settings.tacc_of("CRA 7"), settings.tacc_of("B")) == (None, (95,))
    assert (settings.movement[0].years, settings.movement[0].share) == ((2004, 2006), (0.1, 0.2, 0.15))
    assert settings.by_region()["Far South"].projection.recreational_years == (2003, 2006)
    write_stock(stock, tmp_path / "copy")
    assert stock_digest(read_stock(tmp_path / "copy")) == stock_digest(stock)
    edit(new, "stock.toml", '# with data to 2005: "CRA 7" = { tacc = 44', '"CRA 7" = { tacc = 45')
    assert read_stock(new).settings.awaiting == ("regions.north.status.sl_catch",)


def test_a_year_added_by_hand_lists_the_same(areas):
    add_rows(areas, "north")
    with pytest.raises(InputError) as error:
        read_stock(areas)
    wanted = ["cpue: 2006 AW, 2006 SS for Far South", "check that 44 t", "check that 50 t", "movement[1].years"]
    assert [words for words in wanted if words not in str(error.value)] == []


def test_init_starts_from_the_regional_example_which_is_its_scripts(tmp_path):
    stock = read_stock(cra_mpe.init(tmp_path, regions=True).parent / "stock")
    bundled = read_stock(FOLDER)
    assert stock.posterior.equals(bundled.posterior[:100])
    made = make_example_regions(draws=2)
    assert made.settings.regions == bundled.settings.regions
    assert made.series.cpue["cpue"].tolist() == pytest.approx(stock.series.cpue["cpue"].tolist(), abs=0.0011)
