"""The figures of `status`."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cra_mpe.files.figures import COLOURS, figure
from cra_mpe.stock_status.parts import distinct_parts
from operating_model.model import OperatingModel
from operating_model.regions.words import in_sentence
from operating_model.settings import SEASONS
from operating_model.status import HARD_LIMIT, SOFT_LIMIT


def draw_status(model: OperatingModel, cpue: pd.DataFrame | None, notices: Sequence[str], folder: Path) -> None:
    """Write the four figures. `cpue` is the observed series, which a saved model does not hold."""
    name = model.settings.name
    for file, title, draw, height in (
        ("biomass.png", "vulnerable biomass at the start of AW", _biomass, 4.4),
        ("recruitment.png", "recruitment", _recruitment, 4.4),
        ("snail_trail.png", "snail trail", _snail_trail, 5.2),
    ):
        if model.regions:
            _by_part(model, draw, f"{name}: {title}", notices, folder / file)
            continue
        with figure(folder / file, 7.5, height, notices) as drawing:
            axes = drawing.subplots()
            draw(axes, model)
            axes.set_title(f"{name}: {title}")
    regions = model.by_region
    with figure(folder / "cpue.png", 9, 1.2 + 3 * len(regions), notices) as drawing:
        rows = drawing.subplots(len(regions), 2, sharey="row", squeeze=False)
        for panels, (region, own) in zip(rows, regions.items(), strict=True):
            _cpue(panels, own, cpue[cpue["region"] == region] if region and cpue is not None else cpue, region)
        if model.regions:
            drawing.legend(*_take_legends(drawing), loc="outside right center", frameon=False)
        drawing.suptitle(f"{name}: {'predicted CPUE' if cpue is None else 'fit to CPUE'}")


def _by_part(
    model: OperatingModel, draw: Callable[[Axes, OperatingModel], None], title: str, notices: Sequence[str], path: Path
) -> None:
    """A panel for each total and region, on its own scale."""
    parts = distinct_parts(model)
    rows = len(parts) // 2 + 1
    with figure(path, 10, 0.8 + 3.2 * rows, notices) as drawing:
        for place, part in enumerate(parts, 1):
            axes = drawing.add_subplot(rows, 2, place)
            draw(axes, part.model)
            axes.set_title(part.name)
        handles, labels = _take_legends(drawing)
        spare = drawing.add_subplot(rows, 2, len(parts) + 1)
        spare.axis("off")
        spare.legend(handles, labels, loc="center", frameon=False)
        drawing.suptitle(title)


def _take_legends(drawing: Figure) -> tuple[list[Artist], list[str]]:
    """Remove the panels' legends, which are all alike, and give the entries of one."""
    for axes in drawing.axes:
        if legend := axes.get_legend():
            legend.remove()
    return drawing.axes[0].get_legend_handles_labels()


def _biomass(axes: Axes, model: OperatingModel) -> None:
    _fan(axes, model, _series(model, "biomass"))
    for point, colour, style in (("Bref", 2, "--"), ("Bmsy", 1, "-."), ("Bmin", 3, ":")):
        axes.axhline(model.quantities[point].median(), color=COLOURS[colour], linestyle=style, label=point)
    axes.set_ylabel("Biomass (t)")
    highest = max(model.quantities[point].median() for point in ("Bref", "Bmsy"))
    if highest > axes.get_ylim()[1]:  # a line off the scale would go unseen
        axes.set_ylim(top=1.05 * highest)
    axes.legend(ncols=2)


def _recruitment(axes: Axes, model: OperatingModel) -> None:
    first, last = model.settings.recruitment.recent
    _fan(axes, model, _series(model, "recruits"), 1e-3)
    axes.axvspan(first, last, color=COLOURS[1], alpha=0.15, linewidth=0, label="Basis of projections")
    axes.set_ylabel("Recruits to each sex (thousands)")
    axes.legend(ncols=2)


def _series(model: OperatingModel, name: str, season: int = 1) -> pd.DataFrame:
    paths = model.trajectories
    return paths[(paths["series"] == name) & (paths["season"] == season)]


def _fan(axes: Axes, model: OperatingModel, path: pd.DataFrame, scale: float = 1) -> None:
    for low, high, alpha, label in (("q05", "q95", 0.2, "90% of draws"), ("q25", "q75", 0.4, "50% of draws")):
        bounds = path[low] * scale, path[high] * scale
        axes.fill_between(path["year"], *bounds, color=COLOURS[0], alpha=alpha, linewidth=0, label=label)
    axes.plot(path["year"], path["median"] * scale, color=COLOURS[0], label="Median")
    axes.axvline(model.settings.years.last, color="0.4", linewidth=0.8, label="Last data year")
    axes.set(xlabel="Fishing year", ylim=(0, max(axes.get_ylim()[1], 1.25 * path["q95"].max() * scale)))


def _cpue(panels: np.ndarray, model: OperatingModel, observed: pd.DataFrame | None, region: str) -> None:
    for season, axes in enumerate(panels, 1):
        path = _series(model, "cpue", season)
        _fan(axes, model, path[path["year"] >= model.settings.years.first_seasonal])
        if observed is not None:
            seen = observed[observed["season"] == season]
            bars = [seen["cpue"] * -np.expm1(-2 * seen["se"]), seen["cpue"] * np.expm1(2 * seen["se"])]
            axes.errorbar(seen["year"], seen["cpue"], bars, fmt="o", ms=3, lw=0.7, color="0.15", label="Observed, 2 SE")
            axes.set_ylim(0, max(axes.get_ylim()[1], 1.05 * (seen["cpue"] + bars[1]).max() if len(seen) else 0))
        axes.set_title(f"{in_sentence(region)}, {SEASONS[season - 1]}" if region else SEASONS[season - 1])
    panels[0].set_ylabel("CPUE (kg/potlift)")
    panels[0].legend(ncols=2, loc="upper left")


def _snail_trail(axes: Axes, model: OperatingModel) -> None:
    last = model.settings.years.last
    x, y = (_series(model, name).set_index("year").loc[:last] for name in ("ssb_ssb0", "f_fmsy"))
    at_msy = (model.quantities["SSBmsy"] / model.quantities["SSB0"]).quantile([0.05, 0.5, 0.95]).to_numpy()
    axes.axvspan(at_msy[0], at_msy[2], color=COLOURS[2], alpha=0.12, linewidth=0)
    axes.axvline(at_msy[1], color=COLOURS[2], linestyle="--", label="SSBmsy, with 90% of draws")
    axes.axvline(SOFT_LIMIT, color=COLOURS[1], linestyle="-.", label="Soft limit")
    axes.axvline(HARD_LIMIT, color=COLOURS[3], linestyle=":", label="Hard limit")
    axes.axhline(1, color="0.4", linewidth=0.8)
    axes.plot(x["median"], y["median"], "o-", markersize=2.5, linewidth=0.8, color=COLOURS[0], label="Yearly medians")
    now_x, now_y = (
        np.abs(p.loc[last, ["q05", "q95"]].to_numpy(float) - p.loc[last, "median"])[:, None] for p in (x, y)
    )
    point = x.loc[last, "median"], y.loc[last, "median"]
    axes.errorbar(*point, now_y, now_x, fmt="D", color="black", label=f"{last}, with 90% of draws")
    for year in (x.index[0], *(year for year in x.index[3:-5] if year % 10 == 0)):
        place = x.loc[year, "median"], y.loc[year, "median"]
        axes.annotate(str(year), place, xytext=(4, 4), textcoords="offset points", fontsize=8)
    axes.set(xlabel="Spawning biomass / SSB0", ylabel="Fishing intensity (F / Fmsy)", xlim=(0, None), ylim=(0, None))
    axes.legend(loc="upper right")
