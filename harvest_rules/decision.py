"""One rule's decisions, in plain Python."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from harvest_rules.forms import HIGHEST_TACC, LIMIT_NAMES, limited, rule_output
from harvest_rules.rules import packed
from harvest_rules.user import UserFunction


class Decision(NamedTuple):
    """What the rule asked for and what was set, in tonnes, and the limit that bound (see `LIMIT_NAMES`)."""

    output: float
    tacc: float
    limit: str


class Rule:
    """A single checked rule, from a frame of one row."""

    def __init__(self, row: pd.DataFrame, user: UserFunction | None = None) -> None:
        self.slots: list[float] = packed(row)[0].tolist()
        self._user = user
        self._named = [float(row[name].iloc[0]) for name in user.parameters] if user else []

    def output(self, cpue: Sequence[float], current: float) -> float:
        """The TACC asked for, given offset-year CPUE up to the latest."""
        if self._user:
            return min(float(self._user.function(np.array(cpue, float), current, *self._named)), HIGHEST_TACC)
        form, par2, left, right, height, par6, par7 = self.slots[:7]
        return rule_output(form, par2, left, right, height, par6, par7, float(cpue[-1]))

    def decide(
        self, cpue: Sequence[float], current: float, *, changed_last_year: bool = False, limits_apply: bool = True
    ) -> Decision:
        """Next year's TACC, with the change limits applied."""
        output = self.output(cpue, current)
        tacc, limit = limited(output, current, changed_last_year, limits_apply, *self.slots[7:])
        return Decision(output, tacc, LIMIT_NAMES[limit])
