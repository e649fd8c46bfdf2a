"""Every rule's decision for one year, in float64.

Rules sit in a flat array of (tile, field, rule). With all offsets constant, LLVM can vectorise
the loop over a tile, and with no fast-math that cannot change a result.
"""

import numpy as np

from harvest_rules import forms
from harvest_rules.forms import STEP_BITS, TOLERANCE
from harvest_rules.rules import SLOTS
from operating_model.kernel.lanes import compiled, inlined

TILE = 32
_FEW_BITS = 4
# Offsets of the fields after the parameters
CURRENT, CHANGED, SEEN, OUTPUT, LIMIT, MET, LEFT, RIGHT, TILE_SIZE = (TILE * (SLOTS + k) for k in range(9))

_rule_output = inlined(forms.rule_output)
_limited = inlined(forms.limited)


def rule_book(slots: np.ndarray) -> np.ndarray:
    """The (tile, field and rule) array for (rule, slot) parameters. The last rule fills the last tile."""
    padded = np.pad(slots, [(0, -len(slots) % TILE), (0, 0)], mode="edge")
    book = np.zeros((len(padded) // TILE, TILE_SIZE))
    book[:, :CURRENT] = padded.reshape(-1, TILE, SLOTS).swapaxes(1, 2).reshape(len(book), -1)
    return book


@compiled
def reset(book: np.ndarray, tacc: float, changed: bool) -> None:
    """Make the book ready for a new run."""
    for k in range(len(book)):
        tile = book[k]
        for j in range(TILE):
            tile[CURRENT + j], tile[CHANGED + j], tile[LEFT + j], tile[RIGHT + j] = tacc, changed, 0, 0


@inlined
def observe(tile: np.ndarray, history: np.ndarray, cpue: np.ndarray, counted: bool) -> None:
    """Give a tile's rules their histories' CPUE, and count the years off the plateau."""
    for j in range(TILE):
        tile[SEEN + j] = cpue[history[j]]
    if counted:
        for j in range(TILE):
            tile[LEFT + j] += tile[SEEN + j] < tile[2 * TILE + j] - TOLERANCE
            tile[RIGHT + j] += tile[SEEN + j] > tile[3 * TILE + j] + TOLERANCE


@inlined
def _ask(tile: np.ndarray, step_bits: int) -> None:
    for j in range(TILE):
        tile[OUTPUT + j] = _rule_output(
            tile[j],
            tile[TILE + j],
            tile[2 * TILE + j],
            tile[3 * TILE + j],
            tile[4 * TILE + j],
            tile[5 * TILE + j],
            tile[6 * TILE + j],
            tile[SEEN + j],
            step_bits,
        )


@compiled
def ask(tile: np.ndarray) -> None:
    """Set the outputs of built-in rules. CPUE is seldom many steps above a plateau, which makes the power cheap."""
    far = 0
    for j in range(TILE):
        far += tile[SEEN + j] - tile[3 * TILE + j] > (2**_FEW_BITS - 2) * tile[5 * TILE + j]
    if far:
        _ask(tile, STEP_BITS)
    else:
        _ask(tile, _FEW_BITS)


@compiled
def apply_limits(tile: np.ndarray, limits_apply: bool) -> None:
    """Turn outputs into TACCs."""
    for j in range(TILE):
        current = tile[CURRENT + j]
        tacc, limit = _limited(
            tile[OUTPUT + j],
            current,
            tile[CHANGED + j] != 0,
            limits_apply,
            tile[7 * TILE + j],
            tile[8 * TILE + j],
            tile[9 * TILE + j],
            tile[10 * TILE + j],
        )
        tile[CURRENT + j] = tacc + 0.0  # adding 0 avoids a masked store; see `lanes.least`
        tile[CHANGED + j], tile[LIMIT + j] = tacc != current, limit
        # The stock meets the TACC as a float32. One on a slope is often exactly halfway between two,
        # and the nudge keeps the order of a rule's arithmetic from deciding which.
        tile[MET + j] = np.float32(tacc * (1 + 1e-12))
