"""Slips that leave every cell valid: a moved decimal point, a block pasted twice, a name in two spellings."""

import re
import unicodedata
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cra_mpe.files.tables.remarks import some
from cra_mpe.files.text import shown

_NEIGHBOURS = 4
SLIP = 5  # times the neighbours; a moved point makes 10, less a real change
MOST_TONNES = 15_000  # in a year: several times the whole New Zealand fishery
SMALL_CATCH = 10  # tonnes; catches below this may well differ several times over
_LONG_BLOCK = 10  # distinct rows, which do not recur in order by chance even where a row is one animal


def slipped_points(values: pd.Series, least: float = 0, times: float = SLIP) -> Iterator[tuple[Any, str]]:
    """The index, and the doubt in words, of each value that is `times` above or below its neighbours in time.

    Blanks and zeros are passed over, as is a value that is under `least` along with its neighbours.
    """
    values = values[values > 0]
    logs = np.log(values.to_numpy(float))
    for place in range(len(logs)) if len(logs) > 2 else ():
        start = max(min(place - _NEIGHBOURS // 2, len(logs) - _NEIGHBOURS - 1), 0)
        near = np.delete(logs[start : start + _NEIGHBOURS + 1], place - start)
        # Of two neighbours, one may be the slip, so the nearer is taken.
        usual = np.exp(np.median(near) if len(near) > 2 else near[np.abs(near - logs[place]).argmin()])
        value = values.iloc[place]
        if max(value / usual, usual / value) >= times and max(value, usual) >= least:
            doubt = f"is {value:g}, but about {float(f'{usual:.3g}'):g} in the years around it"
            yield values.index[place], f"{doubt}; check its decimal point and its unit"


class Block(NamedTuple):
    """The places, from 0 and with ends included, of some rows and of the earlier ones that they repeat."""

    first: int
    last: int
    original_first: int
    original_last: int


def repeated_blocks(table: pd.DataFrame) -> list[Block]:
    """The runs of rows that repeat earlier ones in the same order, where chance would not explain it."""
    if table.empty:
        return []
    hashes = pd.util.hash_pandas_object(table, index=False).to_numpy()
    # Like rows side by side count as one: a sampler that stands still makes them, and so does sorting.
    starts = np.flatnonzero(np.r_[True, hashes[1:] != hashes[:-1]])
    ends = np.r_[starts[1:], len(hashes)] - 1
    rows = hashes[starts]
    repeats = int(pd.Series(rows).duplicated().sum())
    if not repeats:
        return []
    runs = [run for run in _runs(rows, 1) if run.last > run.first]
    in_runs = sum(run.last + 1 - run.first for run in runs)
    if in_runs < 0.9 * repeats or repeats > 4 * (len(rows) - repeats):  # rows recur here in any case
        runs = [run for run in _runs(rows, _LONG_BLOCK) if len(set(rows[run.first : run.last + 1])) >= _LONG_BLOCK]
    return [Block(starts[a], ends[b], starts[c], ends[d]) for a, b, c, d in runs]


def _runs(rows: np.ndarray, window: int) -> list[Block]:
    """The runs in which each `window` of rows was first seen the same distance back."""
    count = len(rows) - window + 1
    if count < 2:
        return []
    windows = np.zeros(count, np.uint64)
    for shift in range(window):
        windows = windows * np.uint64(1_000_003) + rows[shift : shift + count]
    _, first_seen, codes = np.unique(windows, return_index=True, return_inverse=True)
    back = np.arange(count) - first_seen[codes]
    firsts = np.flatnonzero(np.r_[True, back[1:] != back[:-1]])
    lasts = np.r_[firsts[1:], count] + window - 2
    repeated = back[firsts] > 0
    return [Block(a, b, a - back[a], b - back[a]) for a, b in zip(firsts[repeated], lasts[repeated], strict=True)]


def pasted_twice(place: object, spans: list[tuple[str, str]]) -> str:
    """The warning for blocks, each given in words with the rows that it repeats."""
    blocks = some((f"{block} repeat {original}" for block, original in spans), 3)
    return f"{place}: {blocks}; were they pasted twice? Both copies are used"


def spelling_key(name: str) -> str:
    """A name without letter case, accents, a spreadsheet's `.0`, and the spaces and marks that part no two figures."""
    plain = "".join(letter for letter in unicodedata.normalize("NFKD", name) if not unicodedata.combining(letter))
    plain = re.sub(r"^(\d+)\.0$", r"\1", plain.casefold())
    gap = r"[\s_.'\u2019-]+"
    return re.sub(rf"(?<=\d)({gap})(?=\d)|{gap}", lambda found: "-" if found[1] else "", plain) or name


def respellings(names: pd.Series) -> dict[str, str]:
    """The commonest spelling of each name that is also spelt another way, under those other spellings."""
    counts = names.value_counts(sort=False).sort_values(ascending=False, kind="stable")
    commonest: dict[str, str] = {}
    chosen = {name: commonest.setdefault(spelling_key(name), name) for name in counts.index}
    return {name: usual for name, usual in chosen.items() if name != usual}


def spelt_as(spellings: dict[str, str], link: str) -> str:
    """The first few of `respellings`, in words."""
    return some((f"{shown(name)} {link} {shown(usual)}" for name, usual in spellings.items()), 4)
