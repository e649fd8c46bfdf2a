"""The kernel beside the plain loop on one core, and beside the CPU's arithmetic limit: python -m benchmarks.kernel"""

import numpy as np
from numba import njit

from benchmarks.timing import best_of, plain_seconds, random_rules, stock_argument
from cra_mpe.stock.source import ModelSource
from cra_mpe.sweep.chunks import chunk_size
from operating_model.futures import Futures, make_futures
from operating_model.kernel.lanes import MANY_REGISTERS, WIDTH, load, multiply_add, store
from operating_model.kernel.layout import TARGETS, TERMS
from operating_model.run_settings import RunSettings
from operating_model.simulation import Simulation
from operating_model.trials import Trial

_FEW = 8  # draws


@njit
def _multiply_adds(block: np.ndarray, rounds: int) -> None:
    """As many independent chains of multiply-adds as fit in registers, which is the most that a core can do."""
    a, b, c, d, e = load(block, 0), load(block, 1), load(block, 2), load(block, 3), load(block, 4)
    f, g, h, i, j = load(block, 5), load(block, 6), load(block, 7), load(block, 8), load(block, 9)
    x = load(block, 10)
    for _ in range(rounds):
        a, b, c, d, e = (
            multiply_add(a, x, x),
            multiply_add(b, x, x),
            multiply_add(c, x, x),
            multiply_add(d, x, x),
            multiply_add(e, x, x),
        )
        if MANY_REGISTERS:
            f, g, h, i, j = (
                multiply_add(f, x, x),
                multiply_add(g, x, x),
                multiply_add(h, x, x),
                multiply_add(i, x, x),
                multiply_add(j, x, x),
            )
    store(block, 0, a + b + c + d + e + f + g + h + i + j)


def main() -> None:
    """Print the times a run, and their ratios."""
    model = ModelSource.open(stock_argument(__doc__)).model()
    futures, rules = make_futures(model, Trial(), RunSettings()), random_rules(2000)
    assert isinstance(futures, Futures)
    simulation, runs = Simulation(futures), 2000 * futures.rows.size
    chunks = [
        rules[start : start + chunk_size(futures.rows.size)] for start in range(0, 2000, chunk_size(futures.rows.size))
    ]
    outcomes = [simulation.outcomes(chunk) for chunk in chunks]
    plain = plain_seconds(futures, rules)
    projecting = best_of(3, lambda: [simulation.outcomes(chunk) for chunk in chunks]) / runs
    summarising = best_of(3, lambda: list(map(simulation.summarise, chunks, outcomes))) / runs
    plain = min(plain, plain_seconds(futures, rules))
    steps = sum(each.steps.sum() for each in outcomes) / runs
    print(f"2,000 random continuous rules x {futures.rows.size} draws, one core; {steps:.1f} steps projected a run")
    print(f"plain loop  {plain * 1e6:7.2f} us a run")
    print(f"kernel      {projecting * 1e6:7.2f} us a run, and {summarising * 1e6:.2f} for the quantiles")
    print(f"ratio       {plain / (projecting + summarising):7.1f}")

    # The plain loop's best of many short repeats finds a shared host's quiet moments, which a long timing cannot.
    few, on, off = Simulation(make_futures(model, Trial(), RunSettings(draws=_FEW))), np.inf, np.inf
    for _ in range(200):
        on = min(on, best_of(1, lambda: few.outcomes(chunks[0], share=True)))
        off = min(off, best_of(1, lambda: few.outcomes(chunks[0], share=False)))
    brief = on / (_FEW * len(chunks[0]))
    print(
        f"in short repeats, as the plain loop is timed: {brief * 1e6:.2f} us, ratio {plain / (brief + summarising):.1f}"
    )
    print(f"looking for shared histories where there are none costs {on / off - 1:+.1%}")

    block = np.full((11, WIDTH), 0.5, np.float32)
    peak = (10 if MANY_REGISTERS else 5) * WIDTH * 1_000_000 / best_of(50, lambda: _multiply_adds(block, 1_000_000))
    tables = simulation.tables
    males, females = np.diff(tables.band).sum((-2, -1)).mean((0, 1))  # source bins in the bands of growth
    cells = tables.weight.size * (1 - tables.females_alike.mean() / 3)
    work = {"growth": TARGETS * (males + 2 * females), "catch polynomials": TERMS * cells, "survival": 9 * cells}
    print("multiplies a step: " + ", ".join(f"{name} {count:.0f}" for name, count in work.items()))
    limit = sum(work.values()) * steps / peak
    print(f"the core's peak is {peak / 1e9:.0f} G multiply-adds a second")
    print(f"the kernel reaches {limit / projecting:.0%} of it, and {limit / brief:.0%} in short repeats")


if __name__ == "__main__":
    main()
