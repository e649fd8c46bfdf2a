"""Notices of a region that is low while a total that counts it is not."""

import pandas as pd

from cra_mpe.stock_status.parts import distinct_parts, part_rows, parts_of
from cra_mpe.stock_status.words import chance_words
from harvest_rules.words import listed
from operating_model.model import OperatingModel
from operating_model.status import HARD_LIMIT, SOFT_LIMIT

# The rows that give the chance of being on one side of each mark; `curr` or `proj` goes in the gap.
_MARKS = {
    "Bref": "P(B{}>Bref)",
    "Bmin": "P(B{}>Bmin)",
    "the soft limit": f"P(SSB{{}}<{SOFT_LIMIT}SSB0)",
    "the hard limit": f"P(SSB{{}}<{HARD_LIMIT}SSB0)",
}


def hidden_by_totals(model: OperatingModel, table: pd.DataFrame) -> list[str]:
    """Low is more likely below than not: now, or else at the end of the short projection."""
    draws = len(model.parameters)
    ahead = model.settings.years.last + model.settings.status.projection_years
    names = {part.label: part.name for part in parts_of(model)}
    medians = {label: part_rows(table, label).set_index("quantity")["median"] for label in names}

    def below(label: str, mark: str, when: str) -> float:
        code = _MARKS[mark].format(when)
        return float(medians[label][code] if "<" in code else 1 - medians[label][code])

    said = []
    for part in distinct_parts(model):
        unsaid = list(_MARKS)
        for when, time in (("curr", "now"), ("proj", f"in {ahead}, at constant catches")):
            for total in part.within:
                marks = [mark for mark in unsaid if below(part.label, mark, when) > 0.5 >= below(total, mark, when)]
                unsaid = [mark for mark in unsaid if mark not in marks]
                if draws > 1:
                    marks = [f"{mark} (chance {chance_words(below(part.label, mark, when), draws)})" for mark in marks]
                if marks:
                    said.append(
                        f"THE TOTAL HIDES A LOW REGION: {part.name} is {'more likely than not ' * (draws > 1)}below "
                        f"{listed(marks)} {time}, though {names[total]} is not."
                    )
    return said
