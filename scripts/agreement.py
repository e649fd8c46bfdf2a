"""Our indicators beside Tables 12-14 of Webber & Starr (2015), with the tolerances of docs/verification.md."""

from pathlib import Path

import numpy as np
import pandas as pd

PUBLISHED = Path(__file__).parent.parent / "results" / "published-tables-12-to-14.csv"
ROOT_TOLERANCE = 0.03


def read_published() -> pd.DataFrame:
    """A row a trial and rule, as printed in Webber & Starr (2015)."""
    return pd.read_csv(PUBLISHED)


def compare(ours: pd.DataFrame, published: pd.DataFrame) -> pd.DataFrame:
    """A row a published cell. The miss is relative, except for shares and `aav_percent`."""
    keys = ["trial", "rule"]
    cells = published.melt(keys, var_name="indicator", value_name="published")
    cells = cells.merge(ours[list(published.columns)].melt(keys, var_name="indicator", value_name="ours"), how="left")
    name = cells["indicator"]
    share, aav = name.str.startswith("p_"), name == "aav_percent"
    cells["miss"] = (cells["ours"] - cells["published"]) / cells["published"].where(~(share | aav), 1)
    cells["tolerance"] = np.select([share, aav, name == "commercial_min"], [0.05, 1.25, 0.12], 0.07)
    return cells


def root_misses(cells: pd.DataFrame) -> pd.Series:
    """Of the two main risks in `compare`'s cells, the differences of square roots. They tell 0.01 from 0."""
    risks = cells[cells["indicator"].isin(["p_below_bref", "p_below_bmin"])]
    return np.sqrt(risks["ours"]) - np.sqrt(risks["published"])
