"""From offset-year CPUE to a TACC: the four rule forms and the change limits.

These scalar functions are the only copy. The kernel compiles them as they stand, so they use no
lists or strings, and they choose between values rather than branch, which lets them vectorise.
"""

import numpy as np

USER, CONSTANT, PROPORTIONAL, SLOPE, STEP = range(5)
NO_LIMIT, MIN_CHANGE, MAX_CHANGE, LATENT_YEAR = range(4)
LIMIT_NAMES = ("none", "min_change", "max_change", "latent_year")

# Values this close count as equal, so that decimals hold as people type them: in binary,
# (1.65 - 1.4) / 0.25 is under 1, and 126 / 120 is over 1.05.
TOLERANCE = 1e-9
HIGHEST_TACC = 1e7  # tonnes; keeps a runaway rule finite
STEP_BITS = 12  # steps are counted up to 4095


def rule_output(
    form: float,
    par2: float,
    left: float,
    right: float,
    height: float,
    par6: float,
    par7: float,
    cpue: float,
    step_bits: int = STEP_BITS,
) -> float:
    """The TACC in tonnes that a rule asks for, before any limit. Arguments are MSLM's par1 to par7.

    `harvest_rules.rules.packed` fills the slots that a form does not use. A caller that knows
    the steps to be few may save time with a lower `step_bits`.
    """
    above = cpue > right + TOLERANCE
    steps = int(min(np.floor((cpue - right) / par6 + TOLERANCE) + 1, 2.0**STEP_BITS - 1) if above else 0.0)
    stepped, factor = height, 1 + par7
    for bit in range(step_bits):  # the power by squaring, which vectorises where `**` does not
        stepped = stepped * factor if (steps >> bit) & 1 else stepped
        factor = factor * factor
    below = cpue < left - TOLERANCE
    start, span = (par2, left - par2) if below else (right, 2 * (par6 - right))
    along = (cpue - start) / max(span, TOLERANCE)
    tacc = height
    if above:
        tacc = stepped if form == STEP else height * (1 + along)
    if below:
        tacc = height * along if cpue > par2 + TOLERANCE else 0.0
    if form == CONSTANT:
        tacc = par2
    if form == PROPORTIONAL:
        tacc = par2 * max(cpue, 0.0)
    return min(tacc, HIGHEST_TACC)


def limited(
    output: float,
    current: float,
    changed_last_year: bool,
    limits_apply: bool,
    min_change: float,
    max_change: float,
    latent_year: float,
    allow_equal_change: float,
) -> tuple[float, int]:
    """The next TACC, and the limit that bound. A limit of 0 is off, and none holds a closed fishery shut."""
    active = limits_apply & (current > 0)
    move = output - current
    negligible = abs(move) <= TOLERANCE * current
    threshold = min_change - TOLERANCE if allow_equal_change else min_change + TOLERANCE
    tacc, limit = output, NO_LIMIT
    if active & (max_change > 0) & (abs(move) > (max_change + TOLERANCE) * current):
        tacc, limit = current * (1 + max_change if move > 0 else 1 - max_change), MAX_CHANGE
    if active & (latent_year != 0) & changed_last_year & (move > 0):
        tacc, limit = current, LATENT_YEAR
    if active & (abs(move) <= threshold * current):
        tacc, limit = current, MIN_CHANGE
    if negligible:
        tacc, limit = current, NO_LIMIT
    return tacc, limit
