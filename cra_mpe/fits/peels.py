"""A stock as it stood some years ago: its data and settings with the last years peeled off."""

from typing import NamedTuple

import pandas as pd

from cra_mpe.errors import InputError
from cra_mpe.files.toml import validate
from cra_mpe.fits.inputs import assess
from cra_mpe.fits.region_keys import Keys, entries_read, parameter_entries, with_entries
from cra_mpe.stock.contents import Stock
from cra_mpe.stock.settings import StockFile
from harvest_rules.words import listed
from operating_model.growth import growth_blend
from operating_model.regions.movement import links
from operating_model.series import FisherySeries
from stock_assessment.fit.assessment import Assessment
from stock_assessment.fit.data_sets import data_set_label
from stock_assessment.fit.names import plain, region_of
from stock_assessment.fit.observations import Observations, known_by
from stock_assessment.fit.settings import ParameterSetting, series_key

_FEWEST_DEVIATIONS = 3  # as `recruitment.recent` needs


class Peel(NamedTuple):
    """`changes` has a sentence for each thing that the peel lacks, beyond its years' data."""

    stock: Stock
    assessment: Assessment
    changes: list[str]


def peels(stock: Stock, years: int, place: object) -> list[Peel]:
    """The whole stock, then the stock less its last 1 to `years` years. All are checked, and none is fitted."""
    found = [Peel(stock, assess(stock, place), [])]
    for count in range(1, years + 1):
        last = stock.settings.years.last - count
        try:
            found.append(_peel(stock, found[0].assessment, last, f"{place}, peel {count} (to {last})"))
        except InputError as error:
            advice = f"--years can be at most {count - 1}" if count > 1 else "No year can be peeled from this stock"
            raise InputError(f"{error}. {advice}") from None
    return found


def _peel(stock: Stock, whole: Assessment, last: int, place: str) -> Peel:
    series = FisherySeries(**{name: _until(table, last) for name, table in vars(stock.series).items()})
    observations = Observations(**{name: _until(table, last) for name, table in vars(stock.observations).items()})
    data = stock.settings.model_dump()
    lacking = _lacking(whole, last, place)
    idle = _idle_catchability(list(lacking), whole)
    changes = [
        f"{reason}, so it is left out{' with its q' * bool(idle & set(whole.catchability(key)))}"
        for key, reason in lacking.items()
    ]
    for key in lacking:
        _leave_out(data, key, stock)
    _shorten_spans(data, last, place)
    changes += _drop_later_changes_everywhere(data, stock.settings, last)
    changes += _shorten_movement(data, stock.settings, last)

    bare = validate(StockFile, with_entries(data, {}), place)
    unread = entries_read(stock.settings) - entries_read(bare)
    unread |= {link.key for link in links(bare) if not link.parameters}
    entries = _without_indices(parameter_entries(stock.settings), list(lacking), whole)
    data = with_entries(data, {name: entry for name, entry in entries.items() if name not in unread})
    peeled = Stock(validate(StockFile, data, place), series, observations, None)
    return Peel(peeled, assess(peeled, place), changes)


def _until(table: pd.DataFrame, last: int) -> pd.DataFrame:
    return table if table.empty else table[known_by(table, last)].reset_index(drop=True)


def _lacking(whole: Assessment, last: int, place: str) -> dict[str, str]:
    """The data sets that a peel cannot use, and why. One that cannot say how large the stock is, is refused."""
    lacking = {}
    for key, data in whole.data_sets.items():
        rows = _until(data.rows, last)
        if rows.empty:
            lacking[key] = f"{data_set_label(key)} lies wholly in the peeled years"
        elif too_few := whole.too_few(key, last):
            lacking[key] = too_few
    if len(lacking) == len(whole.data_sets):
        raise InputError(f"{place}: leaves no data, as {'; '.join(lacking.values())}")
    for region in whole.regions:
        own = [key for key in whole.data_sets if region_of(key) == region]
        indices = [key for key in own if plain(key).startswith(("cpue", "catch_rate"))]
        if indices and all(key in lacking for key in indices):
            raise InputError(f"{place}: leaves no data on abundance, as {'; '.join(lacking[key] for key in indices)}")
    return {key: reason for key, reason in lacking.items() if plain(key) != "sex_ratios"}  # part of the lengths


def _idle_catchability(lacking: list[str], whole: Assessment) -> set[str]:
    """The q and drift of the data sets that are left out, unless one that stays has them too."""
    kept = {name for key in whole.data_sets if key not in lacking for name in whole.catchability(key)}
    return {name for key in lacking for name in whole.catchability(key)} - kept


def _leave_out(data: Keys, key: str, stock: Stock) -> None:
    """Switch a data set off in a stock's keys."""
    region = region_of(key)
    fit = data["regions"][region]["fit"] if region else data["fit"]
    settings = stock.settings.by_region()[region] if region else stock.settings
    names = {f"cpue_{series_key(name)}": name for name in stock.observations.other_cpue.get("series", ())}
    names["cpue"] = settings.projection.cpue_series
    if not (name := names.get(plain(key))):
        fit.setdefault(plain(key), {})["use"] = False
        return
    spelt = settings.fit.cpue.spelling(name)
    fit.setdefault("cpue", {}).setdefault("series", {})[spelt] = {"use": False}


def _without_indices(
    entries: dict[str, ParameterSetting], lacking: list[str], whole: Assessment
) -> dict[str, ParameterSetting]:
    """The model always has an ln_q, which is fixed where a peel has no CPUE for it."""
    estimated = whole.estimated
    ruling = [key for key in whole.data_sets if plain(key) == "cpue"]
    if not set(ruling) & set(lacking):
        return entries
    # Other series may have borrowed its bounds.
    entries = entries | {name: entry for name, entry in estimated.entries.items() if plain(name).startswith("ln_q_")}
    for stem in ("ln_q", "q_drift"):
        names = {key: estimated.name_in(region_of(key), stem) for key in ruling}
        for name in set(names.values()) - {names[key] for key in ruling if key not in lacking}:
            if stem == "ln_q":
                entries[name] = ParameterSetting(value=entries[name].value, fixed=True)
            else:
                entries.pop(name, None)
    return entries


def _shorten_spans(data: Keys, last: int, place: str) -> None:
    """End the history in `last`, and the deviations as far from its end as they were."""
    years = data["years"]
    if last < years["first_seasonal"]:
        raise InputError(f"{place}: leaves no seasonal year, as years.first_seasonal is {years['first_seasonal']}")
    first_deviation, last_deviation = data["recruitment"]["estimated"]
    last_deviation -= years["last"] - last
    if last_deviation - first_deviation + 1 < _FEWEST_DEVIATIONS:
        raise InputError(f"{place}: leaves recruitment.estimated with under {_FEWEST_DEVIATIONS} years")
    recent_first, recent_last = data["recruitment"]["recent"]
    back = max(recent_last - last_deviation, 0)
    data["recruitment"]["estimated"] = (first_deviation, last_deviation)
    data["recruitment"]["recent"] = (max(recent_first - back, first_deviation), recent_last - back)
    years["last"] = last
    years["reference"] = tuple(min(year, last) for year in years["reference"])
    # These describe the years after the whole stock's last, and no fit reads them.
    for keys in (data, *data.get("regions", {}).values()):
        keys["projection"] = {key: value for key, value in keys["projection"].items() if key == "cpue_series"}
        keys["status"] = {key: value for key, value in keys["status"].items() if key not in ("sl_catch", "nsl_catch")}


def _shorten_movement(data: Keys, settings: StockFile, last: int) -> list[str]:
    """End each movement by `last`. One that is still to come moves nothing, so that the others keep their numbers."""
    changes = []
    for link, keys in zip(links(settings), data.get("movement", ()), strict=True):
        first = link.years[0]
        keys["future_share"] = 0.0  # no fit reads it, and a mean over fewer years might be refused
        if first > last:
            keys |= {"share": 0.0, "years": (last, last)}
            changes.append(f"movement[{link.number}] ({first}-{link.years[-1]}) is still to come, so it is left out")
        elif link.years[-1] > last:
            keys["years"] = (first, last)
            if isinstance(link.movement.share, tuple):
                keys["share"] = link.movement.share[: last - first + 1]
    return changes


def _drop_later_changes_everywhere(data: Keys, settings: StockFile, last: int) -> list[str]:
    """`_drop_later_changes` for the stock's keys and each region's own."""
    changes = _drop_later_changes(data, settings, last)
    if not settings.regions:
        return changes
    having: dict[str, list[str]] = {}
    for name, own in settings.by_region().items():
        every = own.model_dump()
        for change in _drop_later_changes(every, own, last):
            having.setdefault(change, []).append(name)
        for table in ("biology", "fishery"):
            keys = data["regions"][name][table]
            keys |= {key: every[table][key] for key in keys if key in every[table]}
    return [
        change if len(names) == len(settings.regions) else f"{change} in {listed(names)}"
        for change, names in having.items()
    ]


def _drop_later_changes(data: Keys, settings: StockFile, last: int) -> list[str]:
    """Take out of a stock's keys what had not happened by `last`, and say what."""
    fishery = data["fishery"]
    later = [f"fishery.selectivity_changes ({year})" for year in fishery["selectivity_changes"] if year > last]
    fishery["selectivity_changes"] = [year for year in fishery["selectivity_changes"] if year <= last]
    for key in ("handling_mortality_changes", "reserves"):
        events = fishery.get(key, ())
        later += [f"fishery.{key} ({event['year']})" for event in events if event["year"] > last]
        fishery[key] = [event for event in events if event["year"] <= last]
    if (retention := settings.fishery.retention) and retention.first_year > last:
        later.append(f"fishery.retention ({retention.first_year})")
        fishery["retention"] = None
    cut = []
    if (span := settings.biology.growth_change) and span[1] > last:
        if growth_blend(settings.biology, last) > 0:
            data["biology"]["growth_change"] = (span[0], last)
            cut.append("biology.growth_change is still under way, so it ends in the peel's last year")
        else:
            data["biology"]["growth_change"] = None
            later.append(f"biology.growth_change ({span[0]}-{span[1]})")
    return [f"{name} is still to come, so it is left out" for name in later] + cut
