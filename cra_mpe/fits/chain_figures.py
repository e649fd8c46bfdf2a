"""Traces, and posteriors against priors."""

from collections.abc import Mapping
from math import ceil
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from cra_mpe.files.figures import COLOURS, figure
from cra_mpe.fits.figure_names import figure_file, figure_subject
from operating_model.regions.movement import links
from operating_model.settings import StockSettings
from stock_assessment.fit.estimated import Estimated, prior_term
from stock_assessment.fit.names import entry_key, plain, region_of

_COLUMNS = 4


def draw_chains(
    draws: Mapping[str, np.ndarray],
    estimates: pd.DataFrame,
    estimated: Estimated,
    settings: StockSettings,
    folder: Path,
) -> None:
    """Write traces.png, priors.png, and a figure for each parameter that has a value a year.

    `draws` are (chain, sample), and `estimates` is their table.
    """
    table = estimates.set_index("parameter")
    notices = settings.notices
    names = [name for name in draws if entry_key(name) == name]
    with figure(folder / "traces.png", 10, _height(names), notices) as drawing:
        for name, axes in _panels(drawing, names).items():
            axes.plot(draws[name].T, linewidth=0.25, alpha=0.7)
            r_hat, ess = table.loc[name, ["r_hat", "ess_bulk"]]
            axes.set_title(f"{name}\nR-hat {r_hat:.3f}, ESS {ess:.0f}", fontsize=8)
        drawing.suptitle(f"{settings.name}: each chain, by iteration after warm-up")

    if names := [name for name in names if name in estimated.names]:
        with figure(folder / "priors.png", 10, _height(names), notices) as drawing:
            for name, axes in _panels(drawing, names).items():
                _against_prior(axes, name, draws[name].ravel(), table.loc[name, "mpd"], estimated)
            drawing.legend(*axes.get_legend_handles_labels(), loc="outside upper right", ncols=3)
            drawing.suptitle(f"{settings.name}: posteriors against priors", x=0.02, ha="left")

    yearly = table.drop([name for name in table.index if entry_key(name) == name])
    for key, rows in yearly.groupby(entry_key, sort=False):
        region = region_of(str(key))
        deviations = plain(str(key)) == "dev"
        with figure(folder / figure_file("deviations" if deviations else str(key), region), 7.5, 4, notices) as drawing:
            axes = drawing.subplots()
            years = rows.index.str.removeprefix(f"{key}_").astype(int)
            axes.fill_between(years, rows["q05"], rows["q95"], alpha=0.25, lw=0, label="90% of draws")
            axes.plot(years, rows["median"], label="Median")
            axes.plot(years, rows["mpd"], ".", color="0.15", label="MPD")
            if deviations:
                sigma_r = estimated.sigma_of(rows.index[0])
                sigma = estimated.fixed.get(sigma_r) or table.loc[sigma_r, "median"]
                axes.hlines([-1.645 * sigma, 1.645 * sigma], years[0], years[-1], COLOURS[1], label="90% of the prior")
                axes.set(title=f"{figure_subject(settings.name, region)}: recruitment deviations", ylabel="Deviation")
            else:
                movement = next(link.movement for link in links(settings) if link.key == key)
                title = f"{settings.name}: movement from {movement.source} to {movement.to}"
                axes.set(title=title, ylabel="Share that moves in a season")
            axes.set(xlabel="Fishing year")
            axes.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
            axes.margins(y=0.15)
            axes.legend(ncols=4, loc="lower left")


def _height(names: list[str]) -> float:
    return 0.9 + 1.45 * ceil(len(names) / _COLUMNS)


def _panels(drawing: Figure, names: list[str]) -> dict[str, Axes]:
    rows = ceil(len(names) / _COLUMNS)
    return {name: drawing.add_subplot(rows, _COLUMNS, k) for k, name in enumerate(names, 1)}


def _against_prior(axes: Axes, name: str, values: np.ndarray, mpd: float, estimated: Estimated) -> None:
    entry = estimated.entries[name]
    k = estimated.names.index(name)
    lower = estimated.lower[k]
    upper = estimated.upper[k]
    margin = 0.4 * np.ptp(values) + 1e-6 * (upper - lower)
    left = max(min(values.min(), mpd) - margin, lower)
    right = min(max(values.max(), mpd) + margin, upper)
    shown = np.linspace(left, right, 200)

    # The prior is scaled to an area of 1 between its bounds.
    whole = np.linspace(lower, upper, 20_001)
    terms = prior_term(entry, whole)
    area = np.trapezoid(np.exp(terms.min() - terms), whole)
    density = np.exp(terms.min() - prior_term(entry, shown)) / area

    edges = np.linspace(left, right, 50).tolist()
    axes.hist(values, edges, density=True, lw=0, alpha=0.6, label="Posterior")
    axes.plot(shown, density, color=COLOURS[1], label="Prior")
    axes.axvline(mpd, color="0.15", linewidth=0.9, linestyle="--", label="MPD")
    axes.set_title(name, fontsize=9)
    axes.set_yticks([])
