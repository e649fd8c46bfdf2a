"""A stock's historical series."""

from dataclasses import dataclass

import pandas as pd

from operating_model.settings import Years


def time_steps(years: Years) -> pd.DataFrame:
    """`year` and `season` (1 AW, 2 SS) of every step of the history. An annual step has season 1."""
    annual = [(year, 1) for year in range(years.first, years.first_seasonal)]
    seasonal = [(year, season) for year in range(years.first_seasonal, years.last + 1) for season in (1, 2)]
    return pd.DataFrame(annual + seasonal, columns=["year", "season"])


@dataclass(frozen=True)
class FisherySeries:
    """Checked frames, sorted by time, with `season` as in `time_steps`.

    catches: a row a step. year, season, sl, nsl, and the sectors commercial, recreational,
        customary and illegal, which are NaN where unknown. Tonnes.
    size_limits: a row a step. year, season, male, female. In mm; 0 is no limit.
    cpue: a row an observation. year, season, cpue (kg/potlift), se (of its logarithm).
    offset_cpue: year, cpue; may be empty. Offset year y is SS of y - 1 with AW of y.

    For a stock of several regions each has a `region` column too, and holds one region after another.
    """

    catches: pd.DataFrame
    size_limits: pd.DataFrame
    cpue: pd.DataFrame
    offset_cpue: pd.DataFrame

    def of(self, region: str) -> "FisherySeries":
        """One region's, as a stock by itself would have them."""
        return FisherySeries(**{name: rows_of(frame, region) for name, frame in vars(self).items()})


def rows_of(frame: pd.DataFrame, region: str) -> pd.DataFrame:
    """A region's rows, without the `region` column. A frame that lacks it is returned as it is."""
    if "region" not in frame:
        return frame
    return frame[frame["region"] == region].drop(columns="region").reset_index(drop=True)
