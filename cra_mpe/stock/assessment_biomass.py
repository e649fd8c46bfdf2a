"""An assessment's own biomass series, and how closely its posterior gives the same one in our model."""

import logging
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cra_mpe.stock.contents import Stock
from cra_mpe.stock.observations import at_steps
from cra_mpe.stock.region_rows import region_part, stacked
from cra_mpe.stock.rows import faults_of, step_names
from operating_model.history import history_steps, replay_regions
from operating_model.population import draw_blocks
from operating_model.reference_points import reference_biomass
from operating_model.regions.populations import Regions
from operating_model.settings import StockSettings

_log = logging.getLogger("cra_mpe")
NOT_REPRODUCED = "BIOMASS NOT REPRODUCED:"  # how the warning begins
# Limits on a series' largest difference. docs/verification.md has what MSLM's own solver accounts for.
_MOST_TYPICAL = 0.05
_MOST_EVER = 0.15


@dataclass(frozen=True)
class Agreement:
    """Our biomass against the assessment's, by the largest relative difference over the steps of each series.

    draws: how many were compared one by one; 0 where the posterior median was.
    typical, worst: the median and the largest of those differences.
    where: the step, and any region and draw, of the worst.
    """

    draws: int
    typical: float
    worst: float
    where: str

    @property
    def poor(self) -> bool:
        """Whether results should carry a warning."""
        return self.typical > _MOST_TYPICAL or self.worst > _MOST_EVER

    @property
    def summary(self) -> str:
        """The figures in a sentence."""
        worst = f"up to {self.worst:.2%} ({self.where})"
        if self.draws > 1:
            return (
                f"In {self.draws} replayed draws, biomass differs from the assessment's own by {worst}; "
                f"the median draw's largest difference is {self.typical:.2%}."
            )
        compared = "Replayed biomass" if self.draws else "The median of replayed biomass"
        return f"{compared} differs from the assessment's own by {worst}."

    @property
    def warnings(self) -> tuple[str, ...]:
        """What every result must say."""
        advice = (
            "These results may not describe the assessed stock: check that the settings, catches, "
            "posterior and assessment_biomass table are all those of one assessment."
        )
        return (f"{NOT_REPRODUCED} {self.summary} {advice}",) if self.poor else ()


def check_assessment_biomass(frame: pd.DataFrame, settings: StockSettings, draws: int, place: object) -> pd.DataFrame:
    """The rows that a posterior of `draws` draws can be compared with, in order of any draw and of time."""
    if "region" in frame:
        return _checked_by_region(frame, settings, draws, place)
    with faults_of(place) as faults:
        if "season" not in frame or frame["season"].isna().all():
            frame = frame.assign(season=1)
        if "draw" in frame and frame["draw"].isna().all():
            frame = frame.drop(columns="draw")
        frame = frame[frame["biomass"].notna()]
        keys = [key for key in ("draw", "year", "season") if key in frame]
        last = settings.years.last
        if "draw" in frame:
            frame = faults.set_aside(
                frame, frame["draw"].isna(), "there is no draw; give one in every row, or in none for the median"
            )
            frame = frame.astype({"draw": "int64"})
        beyond = {f"years after {last}": frame["year"] > last}
        if "draw" in frame:
            beyond[f"draws after the posterior's {draws}"] = frame["draw"] > draws
        for what, rows in beyond.items():
            if rows.any():
                _log.warning("%s: %s are not compared", faults.place, what)
        frame = at_steps(frame[~np.any(list(beyond.values()), axis=0)], settings.years, faults)
        if frame.empty and not faults.messages:
            faults.add(f"there is no biomass to compare within {settings.years.first}-{last}")
        frame = faults.without_repeats(frame, keys)
        return frame.sort_values(keys, ignore_index=True)[[*keys, "biomass"]]


def _checked_by_region(frame: pd.DataFrame, settings: StockSettings, draws: int, place: object) -> pd.DataFrame:
    """The same for each region that has rows."""
    with faults_of(place) as faults:
        frame = frame[frame["biomass"].notna()]
        regions = [name for name in settings.regions if (frame["region"] == name).any()] or [""]
        parts = {}
        for name in regions:
            rows, of_region = region_part("assessment_biomass", frame, name, faults)
            parts[name] = check_assessment_biomass(rows, settings, draws, of_region)
        if len({"draw" in part for part in parts.values()}) > 1:
            faults.add("only some regions have draws; give one in every row, or in none for the median")
        return stacked(parts)


def compare_biomass(stock: Stock) -> Agreement | None:
    """Replay a stock's history against its assessment's biomass, if it has that table."""
    theirs = stock.assessment_biomass
    posterior = stock.posterior
    if theirs is None or posterior is None:
        return None
    by_region = stock.settings.by_region()
    steps = [history_steps(own, stock.series.of(name)) for name, own in by_region.items()]
    region = pd.Index(by_region).get_indexer(theirs["region"]) if "region" in theirs else np.zeros(len(theirs), int)
    when = ["year", "season"]
    step = pd.MultiIndex.from_frame(steps[0][when]).get_indexer(pd.MultiIndex.from_frame(theirs[when]))
    by_draw = "draw" in theirs
    if by_draw:
        numbers, series = np.unique(theirs["draw"], return_inverse=True)
        ours = _replayed(stock.settings, steps, posterior.iloc[numbers - 1])[region, step, series]
    else:
        series = np.zeros(len(theirs), int)
        ours = np.median(_replayed(stock.settings, steps, posterior), axis=2)[region, step]
    difference = np.nan_to_num(np.abs(ours / theirs["biomass"].to_numpy() - 1), nan=np.inf, posinf=np.inf)
    largest = pd.Series(difference).groupby(series).max()
    row = int(difference.argmax())
    where = step_names([theirs[when].iloc[row].tolist()], stock.settings.years)
    if "region" in theirs:
        where = f"{theirs['region'].iloc[row]}, {where}"
    if by_draw:
        where += f", draw {theirs['draw'].iloc[row]}"
    return Agreement(len(largest) if by_draw else 0, float(largest.median()), float(largest.max()), where)


def with_agreement(warnings: tuple[str, ...], agreement: Agreement | None) -> tuple[str, ...]:
    """A stock's warnings with a new comparison's in the place of an earlier one's."""
    if agreement is None:
        return warnings
    return tuple(text for text in warnings if not text.startswith(NOT_REPRODUCED)) + agreement.warnings


def _replayed(settings: StockSettings, steps: list[pd.DataFrame], posterior: pd.DataFrame) -> np.ndarray:
    """(region, step, draw) tonnes at the start of each step, counted as for Bref."""
    in_ss = (steps[0]["season"] == 2).to_numpy()[:, None]
    blocks = []
    for rows in draw_blocks(len(posterior)):
        draws = posterior.iloc[rows]
        regions = Regions(settings, {str(name): values.to_numpy() for name, values in draws.items()})
        _, histories = replay_regions(regions, steps)
        block = []
        for population, own, history in zip(regions.populations, steps, histories, strict=True):
            aw, ss = (reference_biomass(population, own, history.numbers, season) for season in (0, 1))
            block.append(np.where(in_ss, ss, aw))
        blocks.append(np.stack(block))
    return np.concatenate(blocks, axis=2)
