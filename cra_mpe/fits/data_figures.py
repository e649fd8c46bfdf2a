"""The fit to each data set, at the MPD."""

from collections.abc import Mapping, Sequence
from math import ceil
from pathlib import Path
from textwrap import wrap

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from cra_mpe.files.figures import COLOURS, figure
from cra_mpe.fits.figure_names import beside_legend, figure_file, figure_subject
from operating_model.settings import CLASSES, SEASONS, SEXES, StockSettings

_RECORD = ["year", "season", "source"]
_RECORDS_A_PAGE = 40
_COLUMNS = 5
_CLASS_NAMES = dict(zip(CLASSES, ("Males", "Immature females", "Mature females"), strict=True))
_INDICES = {
    "cpue": ("CPUE", "kg/potlift"),
    "catch_rate": ("the catch rate", "kg/day"),
    "puerulus": ("puerulus", "Index"),
}
_DARK = "0.15"


def draw_fits(fits: Mapping[str, pd.DataFrame], settings: StockSettings, folder: Path, region: str = "") -> None:
    """Write a figure for each of one region's data sets in `Assessment.fits`, and pages of the length records."""
    subject = figure_subject(settings.name, region)
    sketches = {"lengths": (_lengths, "lengths"), "sex_ratios": (_sex_ratios, "sex ratios"), "tags": (_tags, "tags")}
    for name, rows in fits.items():
        with figure(folder / figure_file(name, region), 9.5, 6, settings.notices) as drawing:
            if name not in sketches:
                title, unit = _INDICES.get(name) or (f"the CPUE series {name.removeprefix('cpue_')}", "Index")
                _index(drawing, rows, unit, settings.years.first_seasonal)
            else:
                sketch, title = sketches[name]
                sketch(drawing, rows)
            drawing.suptitle(f"{subject}: fit to {title} at the MPD")
    records = [rows for _, rows in fits["lengths"].groupby(_RECORD)] if "lengths" in fits else []
    for page, start in enumerate(range(0, len(records), _RECORDS_A_PAGE), 1):
        shown = records[start : start + _RECORDS_A_PAGE]
        height = 0.6 + 1.3 * ceil(len(shown) / _COLUMNS)
        with figure(folder / figure_file(f"length_records_{page}", region), 10, height, settings.notices) as drawing:
            _records(drawing, shown, settings.notices)
            title = beside_legend(f"{settings.name}: shares by tail width (mm)", region)
            drawing.suptitle(title, x=0.02, y=1 - 0.06 / drawing.get_figheight(), ha="left")


def _residuals(axes: Axes, x: pd.Series, rows: pd.DataFrame, label: str, size: float = 12, alpha: float = 1) -> None:
    axes.axhline(0, color=_DARK, linewidth=0.8)
    axes.scatter(x, rows["residual"], s=size, alpha=alpha, linewidth=0)
    axes.set(xlabel=label)
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))


def _index(drawing: Figure, rows: pd.DataFrame, unit: str, first_seasonal: int) -> None:
    step = pd.Series("", index=rows.index)
    if "season" in rows:
        season = rows["season"].map(dict(enumerate(SEASONS, 1)))
        step = season.mask(rows["year"] < first_seasonal, "Whole years")
    panels = drawing.subplots(2, step.nunique(), sharex="col", sharey="row", squeeze=False, height_ratios=[2, 1])
    for (above, below), (title, part) in zip(panels.T, rows.groupby(step, sort=False), strict=True):
        bar_down = part["observed"] * -np.expm1(-part["sd"])
        bar_up = part["observed"] * np.expm1(part["sd"])
        bars = [bar_down, bar_up]
        above.errorbar(part["year"], part["observed"], bars, fmt="o", ms=3, lw=0.7, color=_DARK, label="Observed, 1 SD")
        above.plot(part["year"], part["predicted"], label="Predicted")
        above.set_title(str(title))
        _residuals(below, part["year"], part, "Fishing year")
    panels[0, 0].set(ylabel=unit, ylim=(0, None))
    panels[1, 0].set(ylabel="Standardised residual")
    panels[0, 0].legend()


def _time(rows: pd.DataFrame) -> pd.Series:
    return rows["year"] + (rows["season"] - 1) / 2


def _lengths(drawing: Figure, rows: pd.DataFrame) -> None:
    panels = drawing.subplots(2, 3, sharex=True, sharey="row", height_ratios=[2, 3])
    for (above, below), name in zip(panels.T, CLASSES, strict=True):
        part = rows[rows["sex"] == name]
        mean = part.groupby("size")[["observed", "predicted"]].mean()
        above.plot(mean["observed"], "o", ms=3, color=_DARK, label="Observed")
        above.plot(mean["predicted"], label="Predicted")
        above.set_title(_CLASS_NAMES[name])
        for sign, colour in ((1, 0), (-1, 3)):
            side = part[part["residual"] * sign > 0]
            area = 25 * side["residual"].abs().clip(upper=4)
            below.scatter(side["size"], _time(side), area, color=COLOURS[colour], alpha=0.6, linewidth=0)
        below.set(xlabel="Tail width (mm)")
    panels[0, 0].set(ylabel="Mean share over records")
    panels[1, 0].set(ylabel="Residuals by year, as areas up to 4\n(blue: more observed than predicted)")
    panels[1, 0].yaxis.set_major_locator(MaxNLocator(6, integer=True))
    panels[0, 1].legend()


def _records(drawing: Figure, records: list[pd.DataFrame], notices: Sequence[str]) -> None:
    # The margins are set by hand, as measuring so many panels takes longer than drawing them.
    drawing.set_layout_engine("none")
    width, height = drawing.get_size_inches()
    notice_lines = sum(len(wrap(notice, int(width * 16))) for notice in notices)
    below = 0.35 + 0.14 * notice_lines  # inches
    height += below
    drawing.set_figheight(height)
    margins = {"left": 0.04, "right": 0.99, "bottom": below / height, "top": 1 - 0.7 / height, "hspace": 0.4}
    panels = drawing.subplots(ceil(len(records) / _COLUMNS), _COLUMNS, squeeze=False, gridspec_kw=margins).ravel()
    for axes, rows in zip(panels, records, strict=False):
        values = rows[["size", "observed", "predicted"]].to_numpy()
        for colour, name in zip(COLOURS, CLASSES, strict=False):
            size, observed, predicted = values[rows["sex"].to_numpy() == name].T
            axes.plot(size, observed, "o", ms=1.5, color=colour)
            axes.plot(size, predicted, lw=0.9, color=colour, label=_CLASS_NAMES[name])
        year, season, source = rows[_RECORD].iloc[0]
        axes.set_title(f"{year} {SEASONS[season - 1]} {source[:16]}", fontsize=8, y=1)
        axes.tick_params(labelsize=6, pad=0)
        axes.locator_params(nbins=3)
    for axes in panels[len(records) :]:
        axes.remove()
    drawing.legend(*panels[0].get_legend_handles_labels(), loc="upper right", ncols=3)


def _sex_ratios(drawing: Figure, rows: pd.DataFrame) -> None:
    panels = drawing.subplots(2, 3, sharex=True, sharey=True)
    for season, row in enumerate(panels, 1):
        for axes, name in zip(row, CLASSES, strict=True):
            part = rows[(rows["sex"] == name) & (rows["season"] == season)]
            axes.errorbar(
                part["year"], part["observed"], part["sd"], fmt="o", ms=3, lw=0.7, color=_DARK, label="Observed, 1 SD"
            )
            axes.plot(part["year"], part["predicted"], ".-", label="Predicted")
            axes.set(title=f"{_CLASS_NAMES[name]}, {SEASONS[season - 1]}", ylim=(0, 1))
            axes.set(xlabel="Fishing year" if season == 2 else "")
            axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
        row[0].set(ylabel="Share of the sample")
    panels[0, 1].legend()


def _tags(drawing: Figure, rows: pd.DataFrame) -> None:
    panels = drawing.subplots(2, 3)
    for (growth, by_size, by_time), sex in zip(panels, SEXES, strict=True):
        part = rows[rows["sex"] == sex]
        predicted = part["predicted"] - part["release_size"]
        observed = part["observed"] - part["release_size"]
        growth.scatter(predicted, observed, s=6, alpha=0.4, linewidth=0)
        growth.axline((0, 0), slope=1, color=_DARK, linewidth=0.8)
        growth.set(title=f"{sex.capitalize()}s", xlabel="Predicted increment (mm)", ylabel="Observed increment (mm)")
        _residuals(by_size, part["release_size"], part, "Tail width at release (mm)", 6, 0.4)
        _residuals(by_time, part["days"], part, "Days at liberty", 6, 0.4)
        by_size.set(ylabel="Standardised residual")
