"""`fit --reweight`: refit until each data set's residuals are as large as its weight assumes."""

import logging
from collections.abc import Mapping
from dataclasses import replace
from itertools import cycle
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from cra_mpe.errors import at, suggestion
from cra_mpe.files.csv import write_csv
from cra_mpe.files.figures import figure
from cra_mpe.files.notices import with_notices
from cra_mpe.fits.figure_names import figure_file, figure_subject
from cra_mpe.fits.inputs import assessment_of
from cra_mpe.fits.region_keys import differences
from cra_mpe.stock.contents import Stock
from cra_mpe.stock.posterior.labels import NOT_SETTLED
from cra_mpe.stock.settings import StockFile
from cra_mpe.text_tables import number, text_table
from harvest_rules.words import counted, listed
from operating_model.record import merged
from operating_model.regions.settings import regional
from operating_model.series import rows_of
from operating_model.settings import StockSettings
from stock_assessment.fit.assessment import Assessment
from stock_assessment.fit.estimated import entry_place
from stock_assessment.fit.mode import Mode, find_mode
from stock_assessment.fit.names import grouped, plain, region_of
from stock_assessment.fit.weight_search import FURTHEST, LEAST_POINTS, WeightSearch
from stock_assessment.fit.weights import NORMAL_MAR, Spread, Weights, spreads, targets_of

MOST_ROUNDS = 25
_log = logging.getLogger("cra_mpe")


class Reweighting(NamedTuple):
    """The last round's fit. `stock` has exactly its weights, and a warning if they did not settle.

    rounds: a row a round and weight. `round`, `data`, `n` (points or length records), `target`, `weight`,
        `sdnr`, `mar`, the weight `called_for`, `note` and `mpd_converged`. Lengths' residuals are of their means.
        A stock with regions has `region` too.
    """

    stock: Stock
    assessment: Assessment
    mode: Mode
    rounds: pd.DataFrame


def reweighted(
    stock: Stock,
    place: object,
    start: Mapping[str, float] | None = None,
    *,
    targets: Mapping[str, str] | None = None,
) -> Reweighting:
    """Find the weights, from the stock's own. The first search for the MPD begins at any estimates in `start`.

    `targets` changes what some weights aim at, as in `{"tags": "sdnr", "lengths_immature": "keep"}`.
    A name stands for that weight in every region, unless it starts with one, as `north.cpue` does.
    """
    with at(place):
        assessment = assessment_of(stock)
        search = _search(assessment, _given(stock), targets or {})
    for name in search.too_few:
        _log.warning("The weight of %s is kept as given: it has under %d points or records.", name, LEAST_POINTS)

    tables = []
    for count in range(1, MOST_ROUNDS + 1):
        settings = with_weights(stock, search.weights)
        with at(f"{place}, in round {count} of reweighting"):
            assessment = assessment_of(replace(stock, settings=settings))
            mode = find_mode(assessment, start)
        found = spreads(assessment.fits(mode.vector))
        called_for = search.called_for(found)
        tables.append(_round(count, search, found, called_for, mode))
        _show(tables[-1])
        unsettled = search.unsettled(called_for)
        if not unsettled or count == MOST_ROUNDS:
            break
        runaways = len(search.runaways)
        search.advance(called_for)
        estimates = dict(zip(assessment.estimated.names, mode.vector.tolist(), strict=True))
        if count == 1:
            first_estimates = estimates
        # A fit that a runaway weight has bent is a poor place to go on from.
        start = first_estimates if len(search.runaways) > runaways else estimates

    if warning := _warning(search, unsettled):
        settings = settings.model_copy(update={"warnings": (*settings.warnings, warning)})
    _log.info("The weights %s in %s.", "did NOT settle" if warning else "settled", counted(count, "round"))
    rounds = pd.concat(tables, ignore_index=True)
    if settings.regions:
        rounds["region"] = rounds["data"].map(region_of)
    return Reweighting(replace(stock, settings=settings), assessment, mode, rounds)


def _weights(stock: Stock, settings: StockFile, region: str) -> Weights:
    """Those of a region whose own `settings` these are, or with an empty name those of the stock."""
    others = rows_of(stock.observations.other_cpue, region).get("series", ())
    return Weights(settings.fit, settings.projection.cpue_series, list(dict.fromkeys(others)))


def _given(stock: Stock) -> dict[str, float]:
    return {
        regional(region, name): weight
        for region, own in ({"": stock.settings} | stock.settings.by_region()).items()
        for name, weight in _weights(stock, own, region).given().items()
    }


def with_weights(stock: Stock, weights: Mapping[str, float]) -> StockFile:
    """A stock's settings with some weights changed. A region's go under its own `fit`."""
    changes = grouped(weights)
    settings = stock.settings
    shared = _weights(stock, settings, "").changed(changes[""]) if "" in changes else settings.fit
    settings = settings.model_copy(update={"fit": shared})
    regions = dict(settings.regions)
    for name, own in settings.by_region().items() if regions else ():
        wanted = _weights(stock, own, name).changed(changes.get(name, {}))
        keys = merged(regions[name].fit, differences(own.fit.model_dump(mode="json"), wanted.model_dump(mode="json")))
        regions[name] = regions[name].model_copy(update={"fit": keys})
    return settings.model_copy(update={"regions": regions})


def _search(assessment: Assessment, given: Mapping[str, float], chosen: Mapping[str, str]) -> WeightSearch:
    for name in assessment.estimated.names:
        if plain(name) == "ln_sigma_tilde":
            raise ValueError(
                f"{entry_place(name)} is estimated, and would undo any change that the weights share; "
                "give it fixed = true to reweight"
            )
    in_use = spreads(assessment.fits(assessment.largest_stock()))
    targets = {name: targets_of(name)[0] for name in in_use}
    for name in sorted(chosen, key=region_of):  # a region's own has the last word
        target = chosen[name]
        if not (meant := [each for each in in_use if name.casefold() in (each.casefold(), plain(each))]):
            raise ValueError(f"the fit has no weight '{name}'; {suggestion(name, in_use)}")
        if target not in (possible := targets_of(meant[0])):
            raise ValueError(f"the weight of {name} cannot aim at '{target}'; {suggestion(target, possible)}")
        targets |= dict.fromkeys(meant, target)
    counts = {name: spread.n for name, spread in in_use.items()}
    return WeightSearch({name: given[name] for name in in_use}, targets, counts)


def _round(
    count: int, search: WeightSearch, found: Mapping[str, Spread], called_for: Mapping[str, float], mode: Mode
) -> pd.DataFrame:
    unsettled = search.unsettled(called_for)
    return pd.DataFrame(
        {
            "round": count,
            "data": name,
            "n": spread.n,
            "target": search.targets[name],
            "weight": search.weights[name],
            "sdnr": spread.sdnr,
            "mar": spread.mar,
            "called_for": called_for.get(name, float("nan")),
            "note": search.kept.get(name, "moving" if name in unsettled else "settled"),
            "mpd_converged": mode.converged,
        }
        for name, spread in found.items()
    )


def _show(table: pd.DataFrame) -> None:
    rows = [
        [
            row["data"],
            row["target"],
            *(number(row[key]) for key in ("weight", "sdnr", "mar", "called_for")),
            row["note"],
        ]
        for row in table.to_dict("records")
    ]
    doubt = "" if table["mpd_converged"].all() else ", whose search for the MPD stopped short"
    shown = text_table(["Data", "Target", "Weight", "sdnr", "MAR", "Calls for", ""], rows, left=2)
    _log.info("Round %d%s:\n%s", table["round"].iloc[0], doubt, shown)


def _warning(search: WeightSearch, unsettled: Mapping[str, float]) -> str:
    faults = []
    if search.runaways:
        faults.append(
            f"the weight of {listed(search.runaways)} ran away (to errors over {FURTHEST} times smaller or larger "
            "than at first) and was put back as given"
        )
    if unsettled:
        changes = listed([f"{name} ({change:+.1%})" for name, change in unsettled.items()])
        faults.append(f"after {counted(MOST_ROUNDS, 'round')} the residuals still call for a change to {changes}")
    return f"{NOT_SETTLED} {'; '.join(faults)}. Check these weights before relying on this fit." if faults else ""


def write_rounds(rounds: pd.DataFrame, settings: StockSettings, folder: Path) -> None:
    """Write `Reweighting.rounds` as reweighting.csv and reweighting.png, with a figure for each region."""
    write_csv(with_notices(rounds, settings.notices), folder / "reweighting.csv")
    for region, own in rounds.groupby(rounds["data"].map(region_of)):
        _draw(own, settings, folder, str(region))


def _draw(rounds: pd.DataFrame, settings: StockSettings, folder: Path, region: str) -> None:
    subject = figure_subject(settings.name, region)
    with figure(folder / figure_file("reweighting", region), 9.5, 4, settings.notices) as drawing:
        panels = drawing.subplots(1, 3, sharex=True)
        for axes, column, label in zip(panels, ("weight", "sdnr", "mar"), ("Weight", "sdnr", "MAR"), strict=True):
            for (name, rows), marker in zip(rounds.groupby("data", sort=False), cycle("os^vD"), strict=False):
                axes.plot(rows["round"], rows[column], marker=marker, ms=3, label=name)
            axes.set(xlabel="Round", ylabel=label)
            axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
        panels[0].set_yscale("log")
        panels[0].yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        panels[0].yaxis.set_major_formatter("{x:g}")
        panels[0].yaxis.set_minor_formatter(NullFormatter())
        for axes, target in zip(panels[1:], (1, NORMAL_MAR), strict=True):
            axes.axhline(target, color="0.15", linewidth=0.8, linestyle="--")
        drawing.legend(*panels[0].get_legend_handles_labels(), loc="outside right center")
        drawing.suptitle(f"{subject}: the weights, and their residuals, in each round")
