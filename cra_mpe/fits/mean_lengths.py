"""Observed and predicted mean lengths at the MPD, as a table and a figure."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from cra_mpe.files.csv import write_csv
from cra_mpe.files.figures import COLOURS, figure
from cra_mpe.fits.figure_names import beside_legend, figure_file
from operating_model.settings import CLASSES, SEASONS, StockSettings
from stock_assessment.fit.diagnostics import mean_lengths
from stock_assessment.fit.names import grouped, one_table

_TITLES = dict(zip(CLASSES, ("Males", "Immature females", "Mature females"), strict=True))
_DARK = "0.15"


def write_mean_lengths(fits: Mapping[str, pd.DataFrame], settings: StockSettings, folder: Path) -> None:
    """Write residuals_mean_lengths.csv and mean_lengths.png, if `Assessment.fits` has lengths."""
    tables = {region: mean_lengths(own["lengths"]) for region, own in grouped(fits).items() if "lengths" in own}
    tables = {region: table for region, table in tables.items() if len(table)}
    if tables:
        write_csv(one_table(tables), folder / "residuals_mean_lengths.csv")
    for region, table in tables.items():
        _draw(table, settings, folder, region)


def _draw(table: pd.DataFrame, settings: StockSettings, folder: Path, region: str) -> None:
    with figure(folder / figure_file("mean_lengths", region), 9.5, 7, settings.notices) as drawing:
        fitted = [name for name in CLASSES if (table["sex"] == name).any()]
        panels = drawing.subplots(3, len(fitted), sharex=True, squeeze=False)
        for (*by_season, below), name in zip(panels.T, fitted, strict=True):
            of_class = table[table["sex"] == name]
            by_season[1].sharey(by_season[0])
            for season, (axes, label, marker) in enumerate(zip(by_season, SEASONS, "o^", strict=True), 1):
                rows = of_class[of_class["season"] == season]
                _means(axes, rows)
                axes.set_title(f"{_TITLES[name]}, {label}")
                below.plot(rows["year"], rows["residual"], marker, ms=3.5, color=COLOURS[season], label=label)
            below.axhline(0, color=_DARK, linewidth=0.8)
            below.set(xlabel="Fishing year")
            if len(of_class) > 1:
                below.set_title(f"sdnr {of_class['residual'].std(ddof=0):.2f}, from {len(of_class)} records")
            below.xaxis.set_major_locator(MaxNLocator(5, integer=True))
        for axes in panels[:2, 0]:
            axes.set(ylabel="Mean tail width (mm)")
        panels[2, 0].set(ylabel="Standardised residual")
        keys = [key for axes in panels[1:, 0] for key in axes.get_legend_handles_labels()[0]]
        drawing.legend(handles=keys, loc="outside upper right", ncols=4)
        drawing.suptitle(beside_legend(f"{settings.name}: fit to mean lengths at the MPD", region), x=0.02, ha="left")


def _means(axes: Axes, rows: pd.DataFrame) -> None:
    # A year's records from several sources stand side by side.
    of_year = rows.groupby("year")["year"]
    shift = 0.25 * (of_year.cumcount() - (of_year.transform("size") - 1) / 2)
    years = (rows["year"] + shift).to_numpy(float)
    observed = rows["observed"].to_numpy()
    axes.errorbar(years, observed, rows["sd"].to_numpy(), fmt="o", ms=3, lw=0.7, color=_DARK, label="Observed, 1 SD")
    axes.plot(rows.groupby("year")["predicted"].mean(), ".-", label="Predicted")
