"""Sensitivity trials: small overrides of a stock."""

import logging
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field

from cra_mpe.errors import InputError
from cra_mpe.files.bundled import bundled
from cra_mpe.files.paths import user_path
from cra_mpe.files.toml import read_toml, validate
from cra_mpe.stock.contents import Stock
from cra_mpe.stock.cpue_series import check_series_settings
from cra_mpe.stock.settings import StockFile
from operating_model.parameters import model_parameters
from operating_model.record import Record
from stock_assessment.fit.settings import FIT_PARAMETERS, series_parameters

BASE = "base"
_TAKEN = re.compile(r"base|quantity|notice|con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)  # ours, and Windows'


class SensitivityTrial(Record):
    """Keys of stock.toml to change, and a multiplier of the illegal catch."""

    parameters: dict[str, Any] = Field(default_factory=dict)
    fit: dict[str, Any] = Field(default_factory=dict)
    biology: dict[str, Any] = Field(default_factory=dict)
    recruitment: dict[str, Any] = Field(default_factory=dict)
    fishery: dict[str, Any] = Field(default_factory=dict)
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


def _merged(old: Any, new: Any) -> Any:
    if not (isinstance(old, dict) and isinstance(new, dict)):
        return new
    return old | {key: _merged(old.get(key), value) for key, value in new.items()}


def _changed(stock: Stock, name: str, trial: SensitivityTrial, place: str) -> Stock:
    data = _merged(stock.settings.model_dump(), trial.model_dump(exclude={"illegal_catch_scale"}))
    data["name"] = f"{stock.settings.name} ({name})"
    catches, scale = stock.series.catches, trial.illegal_catch_scale
    if scale != 1:
        illegal = _illegal_catch(stock, place)
        added = (scale - 1) * illegal
        catches = catches.assign(
            nsl=catches["nsl"] + added, illegal=scale * illegal, customary=catches["nsl"] - illegal
        )
        if data["status"]["nsl_catch"] is not None:
            data["status"]["nsl_catch"] = max(data["status"]["nsl_catch"] + float(added.iloc[-2:].sum()), 0)
        if data["projection"]["illegal"] is not None:
            data["projection"]["illegal"] *= scale
    settings = validate(StockFile, data, place)
    for index in trial.fit:
        if trial.fit[index].get("use") and index != "cpue" and getattr(stock.observations, index).empty:
            raise InputError(f"{place}: fit.{index}.use is set, but the stock has no {index} table")
    read = {parameter.name for parameter in model_parameters(settings)} | set(FIT_PARAMETERS)
    read |= set(series_parameters(settings.parameters))
    check_series_settings(stock.observations.other_cpue, settings, place)
    if idle := [key for key in trial.parameters if key not in read]:
        raise InputError(f"{place}: parameters.{idle[0]} has no effect, since the option that reads it is off")
    return replace(stock, settings=settings, series=replace(stock.series, catches=catches))


def _illegal_catch(stock: Stock, place: str) -> pd.Series:
    """Tonnes by step. Where the catch table has none, it is what the customary catch leaves of the NSL catch."""
    catches, projection = stock.series.catches, stock.settings.projection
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
    share = np.where(catches["year"] < stock.settings.years.first_seasonal, 1, seasonal)
    return catches["illegal"].fillna((catches["nsl"] - projection.customary * share).clip(lower=0))
