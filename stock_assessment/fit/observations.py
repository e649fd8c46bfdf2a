"""The data that only the fit reads."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from operating_model.series import rows_of


@dataclass(frozen=True)
class Observations:
    """Checked frames, each empty where the stock has none. `season` is 1 (AW, or annual) or 2 (SS).

    lengths: year, season, source (text), weight, sex (male, immature, mature), size (a bin's
        midpoint, mm), frequency (any scale). A record is one year, season and source, and has one
        weight. Cells that are left out are 0.
    tags: sex (male, female), release_year, days, release_size, recapture_size (mm), rerelease
        (above 0 for an animal that was recaptured before).
    catch_rate: year, season, catch_rate (kg/day).
    puerulus: year (of settlement), index, se (of its logarithm).
    other_cpue: series (its name), year, season, cpue, se. The series that rules see is not here.

    For a stock of several regions each has a `region` column too, which is "" for tags of no region.
    """

    lengths: pd.DataFrame
    tags: pd.DataFrame
    catch_rate: pd.DataFrame
    puerulus: pd.DataFrame
    other_cpue: pd.DataFrame = field(default_factory=pd.DataFrame)

    def of(self, region: str) -> "Observations":
        """One region's, as a stock by itself would have them. Tags of no region are under the empty name."""
        return Observations(**{name: rows_of(frame, region) for name, frame in vars(self).items()})


def known_by(table: pd.DataFrame, year: int) -> np.ndarray:
    """(row,) whether each row of a stock's table was known by the end of a year."""
    if "release_year" in table:
        # The day of release is not given, so this is the latest year in which the recapture could have been.
        return (table["release_year"] + np.ceil(table["days"] / 365) <= year).to_numpy()
    return (table["year"] <= year).to_numpy()
