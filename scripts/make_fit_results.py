"""Rebuild results/fit: python -m scripts.make_fit_results FIT_DIR SENSITIVITIES_DIR

FIT_DIR is the one that scripts.make_cra1 kept. Nothing that shows the input series is copied.
"""

import argparse
import shutil
from pathlib import Path

import pandas as pd
from PIL import Image

from cra_mpe import status

RESULTS = Path(__file__).parent.parent / "results" / "fit"


def write(table: pd.DataFrame, name: str) -> None:
    """Write a table to six figures."""
    table.to_csv(RESULTS / f"{name}.csv", index=False, float_format="%.6g", lineterminator="\n")


def make_results(fitted: Path, trials: Path) -> None:
    """Our estimates, and Tables 3 and 5 of Webber & Starr (2015) beside ours."""
    diagnostics = fitted / "diagnostics"
    for name in ("estimates", "objective"):
        write(pd.read_csv(diagnostics / f"{name}.csv"), name)
    shutil.copyfile(fitted / "sampling.json", RESULTS / "sampling.json")
    for name in ("traces.png", "priors.png", "deviations.png"):
        with Image.open(diagnostics / name) as image:  # smaller, for the repository
            image.convert("RGB").reduce(2).quantize(128).save(RESULTS / name, optimize=True)

    published = pd.read_csv(RESULTS / "published-table-5.csv")
    table = published.merge(status(fitted), on="quantity", suffixes=("_published", ""))
    write(table.assign(miss_percent=(100 * (table["median"] / table["median_published"] - 1)).round(1)), "table-5")

    make_table_3(pd.read_parquet(trials / "sensitivities.parquet"))


def make_table_3(ours: pd.DataFrame) -> None:
    """Our trials, and each published cell beside ours."""
    write(ours, "sensitivities")
    ours = ours.set_index("quantity")
    # The published table has one row for the two.
    ours.loc["lengths and sex_ratios objective"] = ours.loc[["lengths objective", "sex_ratios objective"]].sum()
    cells = ours.reset_index().melt("quantity", var_name="trial", value_name="ours")
    published = pd.read_csv(RESULTS / "published-table-3.csv").melt(
        "quantity", var_name="trial", value_name="published"
    )
    write(published.dropna().merge(cells, how="left"), "table-3")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("fitted", type=Path, metavar="FIT_DIR")
    parser.add_argument("trials", type=Path, metavar="SENSITIVITIES_DIR")
    make_results(**vars(parser.parse_args()))
