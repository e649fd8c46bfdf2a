"""`cra-mpe analyse`: its examples, its options, and the files that it writes."""

import json
import logging
import re
import subprocess
import sys

import pandas as pd
import pytest
from typer.testing import CliRunner

from cra_mpe.analyses import analyse
from cra_mpe.analyses.catalogue import ANALYSES
from cra_mpe.analyses.inputs import EXAMPLES
from cra_mpe.cli import app
from cra_mpe.errors import InputError
from cra_mpe.stock.folder import read_stock
from tests.conftest import ROOT

SYNTHETIC = ("cpue", "catch", "lengths", "tags", "maturity", "retention")
SETTINGS = """
name = "from analyses"
synthetic = true
years = { first = 1945, last = 2011, first_seasonal = 1979, reference = [1979, 1988] }
biology = { weight_a = [3.39e-6, 1.04e-5, 1.04e-5], weight_b = [2.9665, 2.6323, 2.6323] }
recruitment = { estimated = [1945, 2009], recent = [2000, 2009] }
"""


def invoke(*arguments):
    return CliRunner().invoke(app, ["analyse", *map(str, arguments)], catch_exceptions=False)


@pytest.fixture(scope="module")
def examples(tmp_path_factory):
    """Every example written to one folder, and what each printed."""
    folder = tmp_path_factory.mktemp("examples")
    return folder, {name: invoke(name, "--out", folder).stdout for name in ANALYSES}


@pytest.mark.parametrize("name", ANALYSES)
@pytest.mark.slow
def test_an_example_is_cited_or_labelled_synthetic(examples, name):
    folder, printed = examples
    stem, synthetic = name.replace("-", "_"), name in SYNTHETIC
    assert printed[name].startswith("SYNTHETIC" if synthetic else "Example")
    provenance = json.loads((folder / f"{stem}_provenance.json").read_text(encoding="utf-8"))
    assert (provenance["format"], provenance["synthetic"]) == (2, synthetic)
    assert ("data" in pd.read_csv(folder / f"{stem}_{ANALYSES[name].shown[0]}.csv")) == synthetic
    assert (folder / f"{stem}.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("name", ANALYSES)
@pytest.mark.slow
def test_an_examples_written_inputs_give_its_results(examples, name):
    folder, printed = examples
    stem = name.replace("-", "_")
    provenance = json.loads((folder / f"{stem}_provenance.json").read_text(encoding="utf-8"))
    prefix = f"{'synthetic' if name in SYNTHETIC else 'example'}_{stem}"
    arguments = [folder / f"{prefix}.csv"]
    for option in ANALYSES[name].options:
        value = provenance["options"].get(option.name)
        if option.name in provenance["inputs"]:
            arguments += [option.flag, folder / f"{prefix}_{option.name}.csv"]
        elif option.kind == "flag":
            arguments += [option.flag] * value
        elif value not in (None, []):
            arguments += [option.flag, *(value if isinstance(value, list) else [value])]
    again = invoke(name, *arguments).stdout
    assert again.endswith(printed[name].partition("\n\n")[2])
    assert again.startswith("SYNTHETIC") == (name in SYNTHETIC)


@pytest.mark.slow
def test_the_outputs_are_a_stock_folder_as_they_stand(examples, caplog):
    folder, _ = examples
    (folder / "stock.toml").write_text(SETTINGS + (folder / "retention.toml").read_text("utf-8"), "utf-8")
    (folder / "size_limits.csv").write_text("year,male,female\n1945,54,57\n", "utf-8")
    with caplog.at_level(logging.WARNING):
        stock = read_stock(folder)
    assert not caplog.text
    read = vars(stock.series) | vars(stock.observations)
    for name in ("cpue", "offset_cpue", "catches", "lengths", "tags"):
        written = pd.read_csv(folder / f"{name}.csv")
        if "season" in written:
            written["season"] = 1 + (written["season"] == "SS")
        pd.testing.assert_frame_equal(read[name][written.columns], written, check_dtype=False)
    curves = pd.read_csv(folder / "retention_curves.csv").set_index("sex")
    assert stock.settings.fishery.retention.male.beta_slope == pytest.approx(curves.loc["male", "beta_slope"])


def test_an_input_is_never_overwritten(tmp_path):
    mine = tmp_path / "maturity_proportions.csv"
    analyse("maturity", out=tmp_path)
    before = mine.read_bytes()
    with pytest.raises(InputError, match="is an input, and would be overwritten"):
        analyse("maturity", mine, out=tmp_path / ".." / tmp_path.name)
    assert mine.read_bytes() == before


def test_only_an_earlier_runs_untouched_files_are_replaced(tmp_path):
    analyse("mortality", out=tmp_path)
    analyse("mortality", EXAMPLES / "gisborne_sizes.csv", increment=5, out=tmp_path)
    assert not (tmp_path / "mortality_components.csv").exists()
    (tmp_path / "mortality_notes.csv").write_text("my notes", "utf-8")
    before = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(InputError, match=r"mortality_notes\.csv: would be overwritten"):
        analyse("mortality", out=tmp_path)
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("prodution", {}, "did you mean 'production'"),
        ("cpue", {"core_year": 3}, "did you mean 'core_years'"),
        ("cpue", {"core_years": 2.5}, "--core-years is 2.5; expected a whole number of 1 or more"),
        ("cpue", {"correction_limits": (1.2, 0.8)}, "smaller number first"),
        ("cpue", {"landings": "landings.csv"}, "--landings is given, but FILE is not"),
        ("catch", {"reported_share": 19}, "expected a number from 0 to 1"),
        ("production", {"shape": float("nan")}, "--shape is nan"),
        ("production", {"residual_years": "1960;1970"}, "expected a whole number"),
        ("per-recruit", {"model": "ages"}, "did you mean 'age'"),
    ],
)
def test_bad_options_are_refused(name, options, message):
    with pytest.raises(InputError, match=message):
        analyse(name, **options)


@pytest.mark.slow
def test_bad_input_is_one_line_and_warnings_go_to_stderr(cli, tmp_path):
    (tmp_path / "series.csv").write_text("year,catch,cpue\n1990,10,1\n1991,-5,1\n", "utf-8")
    bad = cli("analyse", "production", "series.csv", cwd=tmp_path)
    assert bad.returncode == 1
    assert re.fullmatch(r"error: series\.csv, row 3, column catch: .*-5.* must be at least 0\n", bad.stderr)
    good = cli("analyse", "production")
    assert "flat ridge" in good.stderr
    assert "MSY" in good.stdout


def test_the_command_line_loads_nothing_heavy():
    code = "import sys, cra_mpe.cli.analyse; print({'numpy', 'pandas'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, cwd=ROOT).stdout == "set()\n"


def test_the_manual_names_every_option():
    pages = "".join(page.read_text("utf-8") for page in (ROOT / "docs" / "analyses").glob("*.md"))
    flags = [option.flag for analysis in ANALYSES.values() for option in analysis.options]
    assert [flag for flag in flags if not re.search(f"`{flag}[` ]", pages)] == []
