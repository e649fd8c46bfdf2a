"""The parts of a stock that have a status: the whole, each of several quota areas, and each region."""

from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd

from cra_mpe.files.region_labels import TOTAL, total_label
from operating_model.model import OperatingModel
from operating_model.regions.futures import CORRELATED
from operating_model.regions.movement import links
from operating_model.regions.parts import correlation_name
from operating_model.regions.words import in_sentence
from operating_model.status import status_table

_PROCESSES = dict(zip(CORRELATED, ("Recruitment", "AW CPUE error", "SS CPUE error"), strict=True))


class Part(NamedTuple):
    """label: in the `region` column. name: in a sentence. within: the labels of the totals that count it.

    repeats: it is a quota area of one region, so only tables need it.
    """

    label: str
    name: str
    model: OperatingModel
    within: tuple[str, ...] = ()
    repeats: bool = False


def parts_of(model: OperatingModel) -> list[Part]:
    """The whole, and then each area before its regions."""
    areas = model.settings.areas
    parts = [Part(TOTAL, "the whole stock", model)]
    for area, regions in areas.items():
        within: tuple[str, ...] = (TOTAL,)
        if len(areas) > 1:
            parts.append(Part(total_label(area), f"quota area {area}", model.of_area(area), within, len(regions) == 1))
            within = (total_label(area), TOTAL)
        parts += [Part(name, in_sentence(name), model.regions[name], within) for name in regions]
    return parts


def distinct_parts(model: OperatingModel) -> list[Part]:
    """Those that readers are shown."""
    return [part for part in parts_of(model) if not part.repeats]


def table_of(model: OperatingModel) -> pd.DataFrame:
    """The status table. With regions it has every part's rows, and what joins the regions is among the whole's."""
    if not model.regions:
        return status_table(model.quantities)
    tables = {part.label: status_table(part.model.quantities) for part in parts_of(model)}
    joining = _movement(model) | {code: model.quantities[code].to_numpy() for code in correlation_meanings(model)}
    rows = [(code, *np.quantile(values, [0.05, 0.5, 0.95])) for code, values in joining.items()]
    tables[TOTAL] = pd.concat([tables[TOTAL], pd.DataFrame(rows, columns=tables[TOTAL].columns)])
    return pd.concat(tables, names=["region"]).reset_index("region").reset_index(drop=True)


def part_rows(table: pd.DataFrame, label: str = TOTAL) -> pd.DataFrame:
    """One part's rows, as the table of a stock without regions."""
    return table[table["region"] == label].drop(columns="region") if "region" in table else table


def correlation_meanings(model: OperatingModel) -> dict[str, str]:
    """The correlations between regions in words, by code."""
    return {
        correlation_name(process, first, second): f"{words} correlation, {first} and {second}"
        for first, second in combinations(model.regions, 2)
        for process, words in _PROCESSES.items()
    }


def _movement(model: OperatingModel) -> dict[str, np.ndarray]:
    """(draw,) estimated shares and each movement's future one, by codes such as `move_1.north.south`."""
    draws = {str(name): values.to_numpy(float) for name, values in model.parameters.items()}
    found: dict[str, np.ndarray] = {}
    for link in links(model.settings):
        shares = {name: draws[name] for name in link.parameters}
        shares[f"{link.key}_future"] = np.atleast_1d(link.future_share(draws))
        found |= {f"{name}.{link.movement.source}.{link.movement.to}": values for name, values in shares.items()}
    return found
