"""A season's fishing in lanes. `operating_model.mortality` is the readable version."""

from typing import Any

import numpy as np

from operating_model.kernel.lanes import (
    MANY_REGISTERS,
    Lanes,
    any_less,
    clipped,
    compiled,
    entry,
    if_less,
    inlined,
    larger,
    load,
    magnitude,
    multiply_add,
    smaller,
    spread,
    store,
)
from operating_model.kernel.layout import TERMS

Terms = Any  # nine lanes: a polynomial in F, lowest power first
_NOTHING = 1e-12
_SETTLED = 2e-4  # a Newton step this small leaves an error below float32's rounding


@inlined
def terms_of(table: np.ndarray, cell: int) -> Terms:
    """One cell's polynomial."""
    at = cell * TERMS
    return (
        entry(table, at),
        entry(table, at + 1),
        entry(table, at + 2),
        entry(table, at + 3),
        entry(table, at + 4),
        entry(table, at + 5),
        entry(table, at + 6),
        entry(table, at + 7),
        entry(table, at + 8),
    )


@inlined
def _low_added(total: Terms, n: Lanes, terms: Terms) -> Terms:
    return (
        multiply_add(n, terms[0], total[0]),
        multiply_add(n, terms[1], total[1]),
        multiply_add(n, terms[2], total[2]),
        multiply_add(n, terms[3], total[3]),
        multiply_add(n, terms[4], total[4]),
    )


@inlined
def _high_added(total: Terms, n: Lanes, terms: Terms) -> Terms:
    return (
        multiply_add(n, terms[5], total[0]),
        multiply_add(n, terms[6], total[1]),
        multiply_add(n, terms[7], total[2]),
        multiply_add(n, terms[8], total[3]),
    )


@inlined
def _added(total: Terms, numbers: np.ndarray, table: np.ndarray, start: int, stop: int) -> Terms:
    low, high = total[:5], total[5:]
    for cell in range(start, stop):
        low = _low_added(low, load(numbers, cell), terms_of(table, cell))
        if MANY_REGISTERS:
            high = _high_added(high, load(numbers, cell), terms_of(table, cell))
    if not MANY_REGISTERS:
        for cell in range(start, stop):
            high = _high_added(high, load(numbers, cell), terms_of(table, cell))
    return low + high


@inlined
def mean_biomasses(
    numbers: np.ndarray, table: np.ndarray, first_legal: np.ndarray, cut: np.ndarray, alike: bool, scratch: np.ndarray
) -> tuple[Terms, Terms, Lanes]:
    """The mean vulnerable biomass of legal animals, and of the rest, as polynomials in F.

    A bin that the size limit cuts meets an F of its own, so it is in neither. The third result is all
    that is legal at an F of 0, such bins included. Females that are `alike` are added up first.
    """
    zero, bins = spread(0.0), len(table) // 3
    legal = spared = (zero, zero, zero, zero, zero, zero, zero, zero, zero)
    in_cut_bins = zero
    for cell in range(bins, 2 * bins if alike else 0):
        store(scratch, cell, load(numbers, cell) + load(numbers, bins + cell))
    for kind in range(2 if alike else 3):
        edge = kind * bins + first_legal[kind]
        counted = scratch if alike and kind == 1 else numbers
        spared = _added(spared, counted, table, kind * bins, edge - (cut[kind] > 0))
        legal = _added(legal, counted, table, edge, (kind + 1) * bins)
        if cut[kind] > 0:
            in_cut_bins = in_cut_bins + load(counted, edge - 1) * entry(table, (edge - 1) * TERMS) * cut[kind]
    return legal, spared, legal[0] + in_cut_bins


@inlined
def value_and_fall(terms: Terms, f: Lanes) -> tuple[Lanes, Lanes]:
    """A polynomial at `f`, and minus its slope there."""
    value, fall = terms[TERMS - 1], spread(0.0)
    for k in range(TERMS - 2, -1, -1):
        fall = multiply_add(fall, f, value)
        value = multiply_add(value, f, terms[k])
    return value, 0.0 - fall


@inlined
def with_cell(
    totals: tuple[Lanes, ...], n: Lanes, terms: Terms, landed: Lanes, handling: float, f: Lanes, part: Lanes
) -> tuple[Lanes, ...]:
    """`totals`, as `_full_retention` gives them, with `n` more animals of which a share are `landed`."""
    for_sl, a_sl, a_nsl, for_nsl, b_sl, b_nsl = totals
    harmed = multiply_add(landed, 1 - handling, handling)
    mean, fall = value_and_fall(terms, f * multiply_add(harmed, 1.0 - part, part))
    mean, fall = mean * n, fall * n
    return (
        for_sl + mean * landed,
        a_sl + fall * harmed * landed,
        a_nsl + fall * landed,
        for_nsl + mean,
        b_sl + fall * harmed,
        b_nsl + fall,
    )


@inlined
def _full_retention(stock: Any, handling: float, f: Lanes, part: Lanes) -> tuple[Lanes, ...]:
    """For SL, then NSL: the mean biomass open to it, and how fast that falls with F_SL and with F_NSL."""
    legal, legal_fall = value_and_fall(stock[0], f)
    spared, spared_fall = value_and_fall(stock[1], f * multiply_add(part, 1 - handling, handling))
    by_sl = multiply_add(spared_fall, handling, legal_fall)
    return legal, legal_fall, legal_fall, legal + spared, by_sl, legal_fall + spared_fall


@inlined
def _with_cut_bins(stock: Any, handling: float, f: Lanes, part: Lanes) -> tuple[Lanes, ...]:
    totals = _full_retention(stock, handling, f, part)
    numbers, table, first_legal, cut = stock[2:]
    for kind in range(3):
        if cut[kind] > 0:
            cell = kind * (len(table) // 3) + first_legal[kind] - 1
            totals = with_cell(totals, load(numbers, cell), terms_of(table, cell), spread(cut[kind]), handling, f, part)
    return totals


@inlined
def _first_guess(stock: Any, cap: float, sl: Lanes, nsl: Lanes) -> tuple[Lanes, Lanes]:
    """F and its NSL part, a little short of the root: as good as a Newton step from 0, at a third of the cost."""
    legal, spared = stock[0], stock[1]
    per_legal = 1.0 / (legal[0] + _NOTHING)
    by_nsl = nsl / (legal[0] + spared[0] + _NOTHING)
    unthinned = smaller(multiply_add(sl, per_legal, by_nsl), cap)
    f = unthinned * (1.0 - unthinned * legal[1] * per_legal)
    return smaller(f, cap), by_nsl / (multiply_add(sl, per_legal, by_nsl) + _NOTHING)


@inlined
def _from_nothing(stock: Any, cap: float, sl: Lanes, nsl: Lanes) -> tuple[Lanes, Lanes]:
    return spread(0.0), spread(0.0)


def catch_solver(open_biomass: Any, start: Any = _from_nothing) -> Any:
    """Compile `solve_catches` for one way of finding the biomass open to each fishery."""

    @inlined
    def solve(stock: Any, handling: float, cap: float, sl: Lanes, nsl: Lanes) -> tuple[Lanes, Lanes, Lanes]:
        f, part = start(stock, cap, sl, nsl)
        moving = taken = spread(1.0)
        for _ in range(30):
            for_sl, a_sl, a_nsl, for_nsl, b_sl, b_nsl = open_biomass(stock, handling, f, part)
            per_sl, per_nsl = 1.0 / (for_sl + _NOTHING), 1.0 / (for_nsl + _NOTHING)
            a, b = sl * per_sl, nsl * per_nsl
            per_total = 1.0 / (a + b + _NOTHING)
            if not any_less(0.0, moving):
                taken = if_less(f, cap, 1.0, smaller(f * per_total, 1.0))
                break
            a_f, a_part = multiply_add(a_nsl - a_sl, part, a_sl) * per_sl, f * (a_nsl - a_sl) * per_sl
            b_f, b_part = multiply_add(b_nsl - b_sl, part, b_sl) * per_nsl, f * (b_nsl - b_sl) * per_nsl
            mix = (a * per_total) * (b * per_total)
            eased = 1.0 / larger(1.0 - mix * (b_part - a_part), 0.1)
            part_step, part_by_f = (b * per_total - part) * eased, mix * (b_f - a_f) * eased
            total_by_part = a * a_part + b * b_part
            slope = larger(1.0 - a * a_f - b * b_f - total_by_part * part_by_f, 1e-3)
            new_f = clipped(f + (a + b - f + total_by_part * part_step) / slope, 0.0, cap)
            new_part = clipped(part + part_step + part_by_f * (new_f - f), 0.0, 1.0)
            # A lane that has settled is held, so that it cannot matter how long its neighbours take.
            change = magnitude(new_f - f) + magnitude(new_part - part) * new_f
            f, part = if_less(0.0, moving, new_f, f), if_less(0.0, moving, new_part, part)
            moving = if_less(change, _SETTLED, 0.0, moving)
            if not any_less(0.0, moving) and not any_less(cap - 1e-6, f):
                break
        return f, part, taken

    return solve


solve_catches = catch_solver(_full_retention, _first_guess)
solve_with_cut_bins = catch_solver(_with_cut_bins)


@inlined
def loss_terms(f: Lanes, decay: np.ndarray) -> Terms:
    """`expm1(-x f / 4) / x` as a polynomial in a cell's vulnerability `x`."""
    y = f * -0.25
    square = y * y
    cube = square * y
    return (
        y,
        square * decay[0],
        cube * decay[1],
        square * square * decay[2],
        cube * square * decay[3],
        cube * cube * decay[4],
    )


@inlined
def half_step_loss(terms: Terms, x: Lanes) -> Lanes:
    """`expm1(-x f / 2)`. Working with the loss rather than the survival keeps float32 accurate at low F."""
    series = terms[5]
    for k in range(4, -1, -1):
        series = multiply_add(series, x, terms[k])
    quarter = series * x
    return multiply_add(quarter, quarter, quarter + quarter)


@inlined
def _thin(numbers: np.ndarray, survivors: np.ndarray, cell: int, loss: Lanes) -> Lanes:
    n = load(numbers, cell)
    half = multiply_add(n, loss, n)
    store(survivors, cell, multiply_add(half, loss, half))
    return half


@compiled
def survive(
    numbers: np.ndarray,
    survivors: np.ndarray,
    vulnerable: np.ndarray,
    weight: np.ndarray,
    first_legal: np.ndarray,
    cut: np.ndarray,
    alike: bool,
    decay: np.ndarray,
    f_legal: Lanes,
    f_spared: Lanes,
) -> Lanes:
    """Fill `survivors`, and return the legal vulnerable biomass at mid-season. Both leave out natural mortality."""
    bins, mid_season = len(vulnerable) // 3, spread(0.0)
    legal, spared = loss_terms(f_legal, decay), loss_terms(f_spared, decay)
    # Two passes, since one long chain of dependent operations a cell leaves the core waiting.
    for kind in range(2 if alike else 3):
        edge = kind * bins + first_legal[kind]
        for cell in range(kind * bins, edge):
            store(survivors, cell, half_step_loss(spared, entry(vulnerable, cell)))
        for cell in range(edge, (kind + 1) * bins):
            store(survivors, cell, half_step_loss(legal, entry(vulnerable, cell)))
    for cell in range(bins, 2 * bins if alike else 0):
        store(survivors, bins + cell, load(survivors, cell))
    for kind in range(3):
        if cut[kind] > 0:
            cell = kind * bins + first_legal[kind] - 1
            terms = loss_terms(multiply_add(cut[kind], f_legal - f_spared, f_spared), decay)
            loss = half_step_loss(terms, entry(vulnerable, cell))
            store(survivors, cell, loss)
            half = multiply_add(load(numbers, cell), loss, load(numbers, cell))
            mid_season = multiply_add(half * cut[kind], entry(weight, cell), mid_season)
    for kind in range(3):
        edge = kind * bins + first_legal[kind]
        for cell in range(kind * bins, edge):
            _thin(numbers, survivors, cell, load(survivors, cell))
        for cell in range(edge, (kind + 1) * bins):
            half = _thin(numbers, survivors, cell, load(survivors, cell))
            mid_season = multiply_add(half, entry(weight, cell), mid_season)
    return mid_season
