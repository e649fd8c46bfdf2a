"""What `reference-level` stores: the curves as a table, and the findings as they stand in its JSON file."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from cra_mpe.choice.reference_level.catches import current_catches, grid_catches, tested_shares, total
from cra_mpe.choice.reference_level.estimates import Estimates
from cra_mpe.choice.reference_level.options import POOLED_YEARS, Options
from cra_mpe.choice.reference_level.projections import MEASURES, YEARS_AHEAD, measure_names
from cra_mpe.choice.reference_level.search import Curve, limited_by, passes, winner
from operating_model.model import OperatingModel
from operating_model.regions.settings import regional

_DECIMALS = 9  # drop the rounding of sums, which could leave a chance just over 1


def curve_table(model: OperatingModel, curves: Sequence[Curve], estimates: Estimates) -> pd.DataFrame:
    """A row a family and rule."""
    frames = []
    for family, values, _ in curves:
        means = estimates.value[family.name]
        columns = {
            "family": family.name,
            "value": values,
            "passes": passes(family, means),
            "winner": np.arange(values.size) == winner(family, means),
        }
        for k, name in enumerate(measure_names(model)):
            columns[name] = means[:, k].round(_DECIMALS)
            columns[f"{name}_se"] = estimates.se[family.name][:, k].round(_DECIMALS)
        frames.append(pd.DataFrame(columns))
    return pd.concat(frames, ignore_index=True)


def _with_errors(name: str, estimates: Estimates, key: str, place: int | tuple[()] = ()) -> dict[str, float | None]:
    parts = {
        name: estimates.value,
        f"{name}_se": estimates.se,
        f"{name}_se_with_posterior": estimates.se_with_posterior,
    }
    numbers = {label: float(part[key][place]) for label, part in parts.items()}
    return {label: None if np.isnan(number) else round(number, _DECIMALS) for label, number in numbers.items()}


def _winner(model: OperatingModel, curve: Curve, estimates: Estimates) -> dict[str, Any] | None:
    place = winner(curve.family, estimates.value[curve.family.name])
    if place is None:
        return None
    found: dict[str, Any] = {"limited_by": limited_by(curve, place)}
    for k, name in enumerate(("value", *MEASURES)):
        found |= _with_errors(name, estimates, f"{curve.family.name}_winner", k)
    for region in model.regions:
        own: dict[str, Any] = {}
        found.setdefault("regions", {})[region] = own
        for name in MEASURES:
            k = 1 + measure_names(model).index(regional(region, name))
            own |= _with_errors(name, estimates, f"{curve.family.name}_winner", k)
    return found


def findings(
    model: OperatingModel,
    options: Options,
    ssb0now: dict[str, np.ndarray],
    curves: Sequence[Curve],
    estimates: Estimates,
) -> dict[str, Any]:
    """The level, the winners, the stock against the level, and all that was chosen. `ssb0now` has (run,) arrays."""
    last = model.settings.years.last
    catches = grid_catches(model, options)
    current = current_catches(model, options)
    status = [
        {
            "year": last + ahead,
            "years_after_data": ahead,
            "median_biomass": float(np.median(estimates.biomass_ahead[k])),
            **_with_errors("p_at_or_above", estimates, "chances", k),
        }
        for k, ahead in enumerate(YEARS_AHEAD)
    ]
    return {
        **_with_errors("level", estimates, "level"),
        "winners": {curve.family.name: _winner(model, curve, estimates) for curve in curves},
        "status": status,
        "status_catches": {"sl_catch": total(model, current, "sl"), "nsl_catch": total(model, current, "nsl")},
        "chosen": {
            "years": options.years,
            "nsl_catch": total(model, catches, "nsl"),
            "ssb0": options.ssb0,
            "aw_share": sum(share * catches[name].sl_aw_share for name, share in tested_shares(model).items()),
            "first_year_sl_catch": total(model, catches, "sl"),
        },
        "pooled_years": [last + options.years - POOLED_YEARS + 1, last + options.years],
        "median_ssb0now": float(np.median(ssb0now[""])),
        "draws": ssb0now[""].size,
        "seed": options.seed,
        **(_of_regions(model, options, ssb0now) if model.regions else {}),
    }


def _of_regions(model: OperatingModel, options: Options, ssb0now: dict[str, np.ndarray]) -> dict[str, Any]:
    """A region has a share of the rules' SL catch, or else the tonnes at which it is held."""
    shares = tested_shares(model)
    regions = {
        name: {
            "quota_area": model.settings.area_of(name) or None,
            "sl_share": shares.get(name),
            "sl_catch": None if name in shares else catches.sl,
            "nsl_catch": catches.nsl,
            "aw_share": catches.sl_aw_share,
            "median_ssb0now": float(np.median(ssb0now[name])),
        }
        for name, catches in grid_catches(model, options).items()
    }
    return {"quota_area": model.area or None, "regions": regions}
