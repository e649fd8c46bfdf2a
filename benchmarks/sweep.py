"""Whole commands beside the plain loop, and how they scale: python -m benchmarks.sweep"""

import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from joblib import Parallel, delayed

from benchmarks.plain_loop import plain_inputs, plain_loop
from benchmarks.timing import Cost, best_of, command, plain_seconds, random_rules, stock_argument
from cra_mpe.bundled import bundled
from cra_mpe.study import Study, read_study
from cra_mpe.sweep.running import sweep
from harvest_rules.rules import packed
from operating_model.futures import Futures, make_futures
from operating_model.simulation import Simulation
from operating_model.trials import Trial


def plain_rate(study: Study, futures: Futures) -> float:
    """The plain loop's runs a second on two cores, on a sample of the study's rules: its best of many repeats."""
    inputs, slots = plain_inputs(futures), packed(study.rules.rows(np.arange(1, study.rules.size, 101)))

    def one_core(draws: np.ndarray) -> float:
        out = np.empty((draws.size, len(slots), futures.years.size, 2))
        return draws.size * len(slots) / best_of(100, lambda: plain_loop(inputs, slots, draws, out))

    one_core(np.arange(1))
    return sum(Parallel(2, backend="threading")(delayed(one_core)(np.arange(k, k + 2)) for k in (0, 2)))


def where_the_time_goes(study: Study, futures: Futures, start_up: float, whole: float) -> None:
    """Split the one-core time. A step's cost is taken from rules that share nothing."""
    simulation, projecting, summarising, steps = Simulation(futures), 0.0, 0.0, 0
    for chunk in study.rules.chunks(1000):
        rules = study.rules.rows(study.rules.numbers(chunk))
        started = time.perf_counter()
        outcomes = simulation.outcomes(rules)
        projected = time.perf_counter()
        simulation.summarise(rules, outcomes)
        projecting, summarising = projecting + projected - started, summarising + time.perf_counter() - projected
        steps += outcomes.steps.sum()
    apart = random_rules(500)
    stepping = steps * best_of(2, lambda: simulation.outcomes(apart)) / simulation.outcomes(apart).steps.sum()
    print(f"sharing cuts the steps {study.runs * 2 * futures.years.size / steps:.1f} times")
    parts = {"start-up and tables": start_up, "dynamics": stepping, "rules and grouping": projecting - stepping}
    parts |= {"quantiles": summarising, "parquet and the rest": whole - start_up - projecting - summarising}
    print(f"of {whole:.2f} s on one core: " + ", ".join(f"{name} {seconds:.2f}" for name, seconds in parts.items()))


def main() -> None:
    """Print each figure with its ratio."""
    stock = stock_argument(__doc__)
    stock = stock if stock in bundled("stocks") else str(Path(stock).resolve())
    study = read_study("cra1-10k", stock=stock, draws=1000)
    futures = make_futures(study.sources["base"].model(), Trial(), study.run)
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)

        def run(name: object, *options: object, repeats: int = 3, **environment: str) -> Cost:
            arguments = ("run", name, "--stock", stock, "--out", "out", "--overwrite", *options)
            return command(*arguments, cwd=folder, repeats=repeats, **environment)

        cold = run("cra1-report", repeats=1, NUMBA_CACHE_DIR=str(folder / "empty"))
        print(f"the default study: {cold.seconds:.1f} s with its compilation, {run('cra1-report').seconds:.2f} s warm")

        plain, whole = plain_rate(study, futures), run("cra1-10k", "--jobs", 2, "--draws", 1000)
        plain = max(plain, plain_rate(study, futures))
        print(f"plain loop, two cores: {plain:,.0f} runs a second")
        print(
            f"cra1-10k, two cores: {whole.seconds:.2f} s, {whole.memory / 1e6:.0f} MB; ratio {study.runs / whole.seconds / plain:.0f}"
        )

        (folder / "one.toml").write_text('[[rules]]\ntype = "constant"\ntacc = 100\n')
        start_up, alone = (
            run("one.toml", "--draws", 1000).seconds,
            run("cra1-10k", "--jobs", 1, "--draws", 1000).seconds,
        )
        print(
            f"two jobs against one, less {start_up:.2f} s of start-up: {(alone - start_up) / (whole.seconds - start_up):.2f}"
        )
        where_the_time_goes(study, futures, start_up, alone)

        text = bundled("studies")["cra1-10k"].read_text(encoding="utf-8")
        (folder / "100k.toml").write_text(text.replace("to = 150, step = 10", "to = 159, step = 1"), encoding="utf-8")
        assert read_study(folder / "100k.toml", stock=stock).rules.size == 100_000
        for label, name, draws in (("100,000 rules", "100k.toml", 1000), ("10,000 draws", "cra1-10k", 10_000)):
            cost = run(name, "--jobs", 2, "--draws", draws, repeats=1)
            print(
                f"{label}: {cost.seconds:.1f} s, {cost.seconds / whole.seconds:.1f} times as long, {cost.memory / 1e6:.0f} MB"
            )

        rules = random_rules(2000)
        apart = read_study({"rules": [{"file": rules}]}, stock=stock, draws=1000)
        each = best_of(3, lambda: sweep(apart, folder / "apart", jobs=1, overwrite=True)) / apart.runs
        print(
            f"random continuous rules, one core, tables and files included: ratio {plain_seconds(futures, rules) / each:.1f}"
        )


if __name__ == "__main__":
    main()
