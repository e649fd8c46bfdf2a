"""What the page's scripts read. Long arrays are base64 of little-endian floats."""

from base64 import b64encode
from typing import Any

import numpy as np
import pandas as pd

from cra_mpe.choice.objectives import TOLERANCE
from cra_mpe.reports.brief import titles
from cra_mpe.reports.pack import FAN_SERIES, Fans, Pack
from cra_mpe.reports.page.curves import POINTS, page_curves
from cra_mpe.reports.shapes import shape_axes
from cra_mpe.reports.trade_off_figures import telling_parameters
from harvest_rules.labels import our_key, parameter_label, zero_is_off
from harvest_rules.rules import LIMITS, PARAMETERS

MOST_VALUES = 5_000_000  # results in the page, at 5.3 bytes each
_ALL_COLUMNS = 1_000_000  # up to this many, percentiles go in too


def _packed(values: Any, kind: str = "<f4") -> str:
    return b64encode(np.ascontiguousarray(values, kind).tobytes()).decode()


def page_data(pack: Pack) -> dict[str, Any]:
    """Everything, or for a very large sweep a sample of the rules, which the page then says."""
    run = pack.run
    whole = len(run.indicators) * len(pack.known) <= _ALL_COLUMNS
    measures = [m for m in pack.known.values() if whole or m.name == m.indicator or m in pack.headline]
    places = _sample(pack, MOST_VALUES // (len(measures) * len(run.trials)))
    rules = run.rules.iloc[places]
    axes = shape_axes(pack)
    own = pack.own_keys.names
    described: tuple[str, ...] = ("name", "indicator", "label", "heading", "definition")
    described += ("better", "signed", "scale", "decimals", "shown_unit", "region")
    return {
        "trials": list(map(run.label, run.trials)),
        "singleTrials": len(run.single_trials),
        "trial": run.trials.index(pack.trial),
        "total": len(run.rules),
        "numbers": _packed(rules["rule"], "<i4"),
        "measures": [
            {key: getattr(m, key) for key in described} | {"values": _packed(run.values(m.name, run.trials)[:, places])}
            for m in measures
        ],
        "headline": [measure.name for measure in pack.headline],
        "axes": list(dict.fromkeys((*pack.keys.frontier, "commercial_mean", "cpue_mean")))[:2],
        "parameters": [_parameter(name, rules[name], own) for name in rules.columns[1:]],
        "colours": telling_parameters(pack),
        "limits": [
            {"measure": each.measure.name, "atMost": each.at_most, "bound": each.bound}
            | {"trials": [run.trials.index(trial) for trial in each.trials]}
            for each in pack.limits
        ],
        "tolerance": TOLERANCE,
        "shortlist": pack.numbers,
        "titles": titles(pack),
        "hasBaseline": pack.baseline is not None,
        "currentTacc": pack.current_tacc,
        "highestCpue": axes["cpue"].highest,
        "shapeAxes": [axis._asdict() for axis in axes.values()],
        "curves": {name: _packed(array, array.dtype.str) for name, array in page_curves(pack, rules, axes).items()},
        "curvePoints": POINTS,
        "limitsOff": {name: PARAMETERS[name].off for name in LIMITS if name not in own},
        "series": FAN_SERIES,
        "fans": [_fans(fans) | {"current": pack.set_taccs(trial)[-1]} for trial, fans in pack.fans.items()],
    }


def _sample(pack: Pack, most: int) -> np.ndarray:
    """The shortlist, and then rules at random, so that the share that pass is that of the whole sweep."""
    order = np.random.default_rng(0).permutation(len(pack.screening))
    first = np.argsort(~pack.screening["shortlisted"].to_numpy()[order], kind="stable")
    return np.sort(order[first[: max(most, len(pack.numbers))]])


def _parameter(name: str, values: pd.Series, own: set[str]) -> dict[str, Any]:
    """Its distinct values, and each rule's place among them; -1 where it has none."""
    codes, levels = pd.factorize(values, sort=True)
    key = our_key(name, own)
    return {
        "name": name,
        "label": parameter_label(name, own),
        "unit": key.unit if key else "",
        "zeroIsOff": zero_is_off(name, own),
        "levels": levels.tolist(),
        "codes": _packed(codes, "<i4"),
    }


def _fans(fans: Fans) -> dict[str, Any]:
    return {
        "years": fans.years.tolist(),
        "lines": {name: level for name, level in fans.lines.items() if np.isfinite(level)},
        "regions": list(map(_fans, fans.regions.values())),
        "past": {
            name: {"years": frame.index.tolist(), "bands": frame.T.round(4).to_numpy().tolist()}
            for name, frame in fans.past.items()
            if len(frame)
        },
        "risk": {number: _packed(100 * shares) for number, shares in fans.below_bref.items()},
        "paths": {
            number: {name: _packed(lines) for name, lines in each.items()} for number, each in fans.paths.items()
        },
    }
