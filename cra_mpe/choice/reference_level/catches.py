"""The SL and NSL catches of each region, and futures that have no others. A stock without regions is one, named ""."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from cra_mpe.choice.reference_level.options import Options
from operating_model.futures import AnyFutures, Futures, make_futures
from operating_model.model import OperatingModel
from operating_model.regions.settings import QuotaArea
from operating_model.regions.words import member_shares
from operating_model.run_settings import RunSettings
from operating_model.settings import Line
from operating_model.trials import Trial


class Catches(NamedTuple):
    """Tonnes a year, and the shares of them that are taken in AW."""

    sl: float
    nsl: float
    sl_aw_share: float
    nsl_aw_share: float


ByRegion = dict[str, Catches]


def tested_shares(model: OperatingModel) -> dict[str, float]:
    """The regions whose level is sought, with their shares of the TACC."""
    return member_shares(model) or {"": 1.0}


def total(model: OperatingModel, catches: ByRegion, kind: str) -> float:
    """The "sl" or "nsl" tonnes of those regions."""
    return float(sum(getattr(catches[name], kind) for name in tested_shares(model)))


def _aw_share(year: pd.DataFrame, column: str) -> float:
    """A half if the year had no such catch, as in the short projection of `status`."""
    aw, ss = year[column].to_numpy(float)
    return float(aw / (aw + ss)) if aw + ss else 0.5


def _last_catches(model: OperatingModel) -> ByRegion:
    found = {}
    for name, own in model.by_region.items():
        year = own.last_steps.iloc[-2:]
        found[name] = Catches(
            float(year["sl"].sum()), float(year["nsl"].sum()), _aw_share(year, "sl"), _aw_share(year, "nsl")
        )
    return found


def _proportions(tonnes: dict[str, float], otherwise: dict[str, float]) -> dict[str, float]:
    whole = sum(tonnes.values())
    return {name: each / whole for name, each in tonnes.items()} if whole else otherwise


def _with_options(model: OperatingModel, catches: ByRegion, options: Options, sl: float | None) -> ByRegion:
    """Options act in the tested regions. `sl` is split as the TACC is, and an NSL catch as the last year's was."""
    shares = tested_shares(model)
    last = _last_catches(model)
    nsl_shares = _proportions({name: last[name].nsl for name in shares}, shares)
    changed = dict(catches)
    for name, share in shares.items():
        if sl is not None:
            changed[name] = changed[name]._replace(sl=share * sl)
        if options.nsl_catch is not None:
            changed[name] = changed[name]._replace(nsl=nsl_shares[name] * options.nsl_catch)
        if options.aw_share is not None:
            changed[name] = changed[name]._replace(sl_aw_share=options.aw_share)
    return changed


def grid_catches(model: OperatingModel, options: Options) -> ByRegion:
    """Those of the grids. A rule replaces the tested regions' SL catch from the second year on."""
    last = _last_catches(model)
    return _with_options(model, last, options, total(model, last, "sl"))


def current_catches(model: OperatingModel, options: Options) -> ByRegion:
    """Those under which the stock is compared with the level; by default, the same as in `status`."""
    catches = _last_catches(model)
    for name, own in model.by_region.items():
        status = own.settings.status
        given = {"sl": status.sl_catch, "nsl": status.nsl_catch}
        catches[name] = catches[name]._replace(**{kind: each for kind, each in given.items() if each is not None})
    return _with_options(model, catches, options, options.sl_catch)


def futures_under(model: OperatingModel, catches: ByRegion, run: RunSettings) -> AnyFutures:
    """Futures in which the TACC is the whole SL catch, and the customary catch is the whole NSL catch."""
    regions = {name: _without_sectors(own, catches[name], name) for name, own in model.by_region.items()}
    if model.parts is None:
        futures = make_futures(regions[""], Trial(), run)
        assert isinstance(futures, Futures)
        return _without_recreation(futures)

    areas = model.settings.areas
    sl = {area: sum(catches[name].sl for name in names) for area, names in areas.items()}
    # A stock need have no TACCs, and may have no SL catch. These pass the checks, and are replaced below.
    settings = model.parts.settings.model_copy(update={"quota_areas": dict.fromkeys(areas, QuotaArea(tacc=(1.0,)))})
    held = {area: {"type": "constant", "tacc": sl[area]} for area in areas if area != model.area and len(areas) > 1}
    run = run.model_copy(update={"quota_area": model.area or None, "other_areas": held})
    joint = make_futures(replace(model.parts, settings=settings, regions=regions).model(model.area), Trial(), run)
    assert not isinstance(joint, Futures)
    governed = []
    for area in joint.areas:
        tonnes = {name: catches[name].sl for name in area.shares}
        governed.append(area._replace(shares=_proportions(tonnes, area.shares), set_taccs=(sum(tonnes.values()),)))
    return replace(
        joint,
        regions={name: _without_recreation(own) for name, own in joint.regions.items()},
        areas=tuple(governed),
        set_taccs=governed[0].set_taccs,
    )


def _without_sectors(model: OperatingModel, catches: Catches, region: str) -> OperatingModel:
    settings = model.settings
    if settings.fishery.retention and settings.projection.offset_cpue is None:
        table = f"regions.{region}.projection" if region else "projection"
        raise ValueError(
            "retention follows offset-year CPUE, so it needs offset_cpue = { intercept = A, slope = B } under "
            f"[{table}] in stock.toml, or 3 years in offset_cpue.csv to estimate that from"
        )
    plain = {
        "tacc": (catches.sl,),
        "customary": catches.nsl,
        "customary_aw_share": catches.nsl_aw_share,
        "illegal": 0.0,
        "aw_share": Line(intercept=catches.sl_aw_share, slope=0),
        "offset_cpue": settings.projection.offset_cpue or Line(intercept=0, slope=1),  # only retention reads it
    }
    settings = settings.model_copy(update={"projection": settings.projection.model_copy(update=plain)})
    return replace(model, settings=settings, missing=())


def _without_recreation(futures: Futures) -> Futures:
    return replace(
        futures,
        recreational_rate=np.zeros_like(futures.recreational_rate),
        cpue_error=np.nan_to_num(futures.cpue_error, nan=1),  # a season with no CPUE has no error to go by
    )
