"""Sensitivity trials: small overrides of a stock."""

import logging
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field

from cra_mpe.errors import InputError
from cra_mpe.files.bundled import bundled
from cra_mpe.files.paths import user_path
from cra_mpe.files.toml import read_toml, validate
from cra_mpe.fits.region_keys import Keys, entries_read, parameter_entries
from cra_mpe.stock.contents import Stock
from cra_mpe.stock.cpue_series import check_series_settings
from cra_mpe.stock.settings import StockFile
from harvest_rules.words import counted
from operating_model.record import Record, merged
from operating_model.regions.checks import unknown
from operating_model.regions.movement import links
from operating_model.regions.settings import regional
from operating_model.series import rows_of
from stock_assessment.fit.estimated import entry_place
from stock_assessment.fit.names import plain
from stock_assessment.fit.settings import FIT_PARAMETERS, series_parameters

BASE = "base"
_TAKEN = re.compile(r"base|quantity|notice|con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)  # ours, and Windows'


class _Changes(Record):
    """Keys to change, of the stock or of one region."""

    parameters: dict[str, Any] = Field(default_factory=dict)
    fit: dict[str, Any] = Field(default_factory=dict)
    biology: dict[str, Any] = Field(default_factory=dict)
    recruitment: dict[str, Any] = Field(default_factory=dict)
    fishery: dict[str, Any] = Field(default_factory=dict)


class SensitivityTrial(_Changes):
    """Keys of stock.toml to change, and a multiplier of the illegal catch.

    movement: keys to change, by a movement's number from 1; or a list that takes the place of them all.
    """

    regions: dict[str, _Changes] = Field(default_factory=dict)
    movement: dict[str, dict[str, Any]] | list[dict[str, Any]] = Field(default_factory=dict)
    illegal_catch_scale: float = Field(default=1, ge=0, le=20)


class _Trials(Record):
    trials: dict[str, SensitivityTrial] = Field(min_length=1)


def trial_stocks(stock: Stock, trials: str | Path) -> dict[str, tuple[Stock, str]]:
    """Each trial of a file or a bundled name, as a stock and the place to name in an error."""
    path, known = user_path(trials), bundled("sensitivities")
    if not path.is_file():
        if str(trials) not in known:
            raise InputError(f"{trials}: no such file, and the bundled sensitivity trials are {', '.join(known)}")
        path = known[str(trials)]
    stocks: dict[str, tuple[Stock, str]] = {}
    for name, trial in validate(_Trials, read_toml(path), path).trials.items():
        place = f"{path}, trials.{name}"
        if not re.fullmatch(r"[A-Za-z][\w-]{0,39}", name, re.ASCII) or _TAKEN.fullmatch(name):
            raise InputError(
                f"{place}: the name is that of a folder and a column; use up to 40 letters, digits, _ and -, "
                "starting with a letter, and not a reserved word such as 'base', which is always fitted"
            )
        if name.lower() in map(str.lower, stocks):
            raise InputError(f"{place}: the name differs from another only in case")
        stocks[name] = (_changed(stock, name, trial, place), place)
    return stocks


def _changed(stock: Stock, name: str, trial: SensitivityTrial, place: str) -> Stock:
    for region in trial.regions:
        if region not in stock.settings.regions:
            raise InputError(f"{place}: regions.{region}: {unknown('region', region, stock.settings.regions)}")
    data = stock.settings.model_dump()
    _change_movement(data, trial, place)
    data = merged(data, trial.model_dump(exclude={"illegal_catch_scale", "movement"}))
    data["name"] = f"{stock.settings.name} ({name})"
    catches = stock.series.catches
    if trial.illegal_catch_scale != 1:
        catches = _scale_illegal_catch(data, stock, trial.illegal_catch_scale, place)
    changed = replace(stock, settings=validate(StockFile, data, place), series=replace(stock.series, catches=catches))
    _require_data(changed, trial, place)
    _require_effect(changed, trial, place)
    return changed


def _change_movement(data: Keys, trial: SensitivityTrial, place: str) -> None:
    """Change a stock's movements. An entry `move_1` stays while the first is an estimated one along the same way."""
    before = list(data.get("movement", ()))
    if isinstance(trial.movement, list):
        after = trial.movement
    else:
        numbered = {str(number): keys for number, keys in enumerate(before, 1)}
        if lacking := [number for number in trial.movement if number not in numbered]:
            raise InputError(
                f"{place}: movement.{lacking[0]}: expected a movement's number, from 1; "
                f"the stock has {counted(len(before), 'movement')}"
            )
        after = list(merged(numbered, trial.movement).values())
    data["movement"] = after
    absent: Keys = {}
    for number, (old, new) in enumerate(zip_longest(before, after, fillvalue=absent), 1):
        same_way = all(old.get(end) == new.get(end) for end in ("from", "to"))
        if not (same_way and isinstance(new.get("share"), str)):
            data["parameters"].pop(f"move_{number}", None)


def _require_data(stock: Stock, trial: SensitivityTrial, place: str) -> None:
    for region, changes in {"": trial, **trial.regions}.items():
        for index, keys in changes.fit.items():
            if index == "cpue" or not keys.get("use"):
                continue
            table = getattr(stock.observations, index)
            if region and rows_of(table, region).empty:
                raise InputError(
                    f"{place}: regions.{region}.fit.{index}.use is set, but the region has no {index} rows"
                )
            if table.empty:
                raise InputError(f"{place}: fit.{index}.use is set, but the stock has no {index} table")
    check_series_settings(stock.observations.other_cpue, stock.settings, place)


def _require_effect(stock: Stock, trial: SensitivityTrial, place: str) -> None:
    """Refuse a change that the fit would never read."""
    settings = stock.settings
    read = entries_read(settings) | {link.key for link in links(settings)}
    always_read = {*FIT_PARAMETERS, *series_parameters(map(plain, parameter_entries(settings)))}
    for region, changes in {"": trial, **trial.regions}.items():
        for key in changes.parameters:
            if (name := regional(region, key)) not in read and key not in always_read:
                raise InputError(f"{place}: {entry_place(name)} has no effect, since the option that reads it is off")
    if not settings.regions:
        return
    shared = trial.model_dump(include=set(_Changes.model_fields))
    shared["parameters"] = dict.fromkeys(trial.parameters)  # a region's entry is taken whole
    if len(rows_of(stock.observations.tags, "")):
        shared["fit"].pop("tags", None)
    replaced = [set(_paths(region.model_dump())) for region in settings.regions.values()]
    for path in _paths(shared, ends_only=True):
        if all(path in own for own in replaced):
            raise InputError(
                f"{place}: {path} has no effect, since every region has its own; change regions.NAME.{path} instead"
            )


def _paths(keys: Keys, ends_only: bool = False) -> Iterator[str]:
    """The dotted path to each value, and unless `ends_only` to each table."""
    for key, value in keys.items():
        if not (ends_only and isinstance(value, dict)):
            yield key
        if isinstance(value, dict):
            yield from (f"{key}.{path}" for path in _paths(value, ends_only))


def _scale_illegal_catch(data: Keys, stock: Stock, scale: float, place: str) -> pd.DataFrame:
    """Return the changed catches, and change the tonnes of later years in a stock's keys."""
    catches = stock.series.catches
    by_region = {}
    for region, own in stock.settings.by_region().items():
        rows = catches[catches["region"] == region] if region else catches
        by_region[region] = _illegal_catch(rows, own, f"{place}, {region}" if region else place)
    added_last_year = {region: (scale - 1) * float(own.iloc[-2:].sum()) for region, own in by_region.items()}
    added_last_year[""] = sum(added_last_year.values())
    for region, keys in {"": data, **data.get("regions", {})}.items():
        if keys["status"].get("nsl_catch") is not None:
            keys["status"]["nsl_catch"] = max(keys["status"]["nsl_catch"] + added_last_year[region], 0)
        if keys["projection"].get("illegal") is not None:
            keys["projection"]["illegal"] *= scale
    illegal = pd.concat(by_region.values())
    nsl = catches["nsl"]
    return catches.assign(nsl=nsl + (scale - 1) * illegal, illegal=scale * illegal, customary=nsl - illegal)


def _illegal_catch(catches: pd.DataFrame, settings: StockFile, place: str) -> pd.Series:
    """Tonnes by step. Where the catch table has none, it is what the customary catch leaves of the NSL catch."""
    projection = settings.projection
    if catches["illegal"].notna().all():
        return catches["illegal"]
    if projection.customary is None:
        raise InputError(
            f"{place}: illegal_catch_scale needs an illegal column in the catches, or projection.customary"
        )
    logging.getLogger("cra_mpe").warning(
        "%s: the catch table lacks the illegal catch, so it is taken as the NSL catch less %g t a year (customary)",
        place,
        projection.customary,
    )
    seasonal = np.where(catches["season"] == 1, projection.customary_aw_share, 1 - projection.customary_aw_share)
    share = np.where(catches["year"] < settings.years.first_seasonal, 1, seasonal)
    return catches["illegal"].fillna((catches["nsl"] - projection.customary * share).clip(lower=0))
