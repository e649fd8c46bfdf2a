"""The R page's own code, run by R."""

import os
import re
import shutil
import subprocess
import sys

import pandas as pd
import pytest

from tests.conftest import ROOT

pytestmark = pytest.mark.slow

RUN = re.compile(r"(?<!<!-- not run -->\n)^```r\n(.*?)^```", re.MULTILINE | re.DOTALL)
CHECKS = """
stopifnot(identical(class(results), "data.frame"), all(vapply(results, is.atomic, TRUE)))
stopifnot(is.character(results$trial), is.numeric(results$tacc), anyNA(results$tacc))
stopifnot(identical(results$latent_year, logical(18)))
stopifnot(identical(two$type, rules$type), two$tacc[1] == 130, two$multiplier[2] == 90, nrow(shortlist) > 0)
write.csv(results, "seen-in-r.csv", row.names = FALSE)
"""


@pytest.fixture
def rscript():
    if not (program := shutil.which("Rscript")):
        pytest.skip("the R page needs Rscript on the PATH")
    if subprocess.run([program, "-e", "library(reticulate)"], capture_output=True).returncode:
        pytest.skip("the R page needs the R package reticulate")
    return program


def test_the_page_s_code_runs_and_r_sees_the_stored_figures(rscript, tmp_path):
    code = "\n".join(RUN.findall((ROOT / "docs" / "r.md").read_text(encoding="utf-8")))
    # This Python stands in for the one that the page installs.
    code = code.replace('use_virtualenv("cra-mpe"', 'use_python(Sys.getenv("RETICULATE_PYTHON")')
    (tmp_path / "page.R").write_text(code + CHECKS, encoding="utf-8")
    environment = os.environ | {"RETICULATE_PYTHON": sys.executable}
    done = subprocess.run([rscript, "page.R"], cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert not re.search("Traceback|Warning", done.stderr), done.stderr

    stored = pd.read_parquet(tmp_path / "from-r" / "indicators.parquet")
    assert len(stored) == 18
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "seen-in-r.csv"), stored, check_dtype=False, rtol=1e-12)
    assert (tmp_path / "from-r" / "report" / "figures" / "trade_offs.png").exists()
    assert (tmp_path / "Rplots.pdf").exists()
