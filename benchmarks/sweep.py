"""Whole commands beside the plain loop, and how they scale: python -m benchmarks.sweep"""

import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from joblib import Parallel, delayed

from benchmarks.plain_loop import plain_inputs, plain_loop, plain_rules
from benchmarks.timing import Cost, best_of, command, plain_seconds, random_rules, stock_argument
from cra_mpe.files.bundled import bundled
from cra_mpe.study import Study, read_study
from cra_mpe.sweep.assembly import assemble
from cra_mpe.sweep.folder import RunFolder
from cra_mpe.sweep.run import plan, sweep
from operating_model.futures import Futures, make_futures
from operating_model.simulation import Simulation
from operating_model.trials import Trial

_ROUNDS = 5


def plain_rate(study: Study, futures: Futures) -> float:
    """The plain loop's runs a second on two cores, on a sample of the study's rules: its best of many repeats."""
    inputs, slots = plain_inputs(futures), plain_rules(study.rules.rows(np.arange(1, study.rules.size, 101)))

    def one_core(draws: np.ndarray) -> float:
        out = np.empty((draws.size, len(slots), futures.years.size, 2))
        return draws.size * len(slots) / best_of(50, lambda: plain_loop(inputs, slots, draws, out))

    one_core(np.arange(1))
    return sum(Parallel(2, backend="threading")(delayed(one_core)(np.arange(k, k + 2)) for k in (0, 2)))


def where_the_time_goes(study: Study, futures: Futures, folder: RunFolder) -> None:
    """Split one core's time. The cost of a step is taken from rules that share nothing."""
    simulation, seconds, steps = Simulation(futures), defaultdict[str, float](float), 0

    @contextmanager
    def timed(part: str) -> Iterator[None]:
        started = time.perf_counter()
        yield
        seconds[part] += time.perf_counter() - started

    apart = random_rules(500)
    each = best_of(3, lambda: simulation.outcomes(apart)) / simulation.outcomes(apart).steps.sum()
    for chunk in plan(study):
        with timed("expanding and files"):
            numbers = study.rules.numbers(chunk.places)
            rules = study.rules.rows(numbers)
        with timed("projecting"):
            outcomes = simulation.outcomes(rules)
        with timed("quantiles"):
            indicators = simulation.summarise(rules, outcomes)
        with timed("expanding and files"):
            folder.write_part(chunk.group[0], chunk.places, numbers, indicators)
        steps += outcomes.steps.sum()
    with timed("expanding and files"):
        assemble(study, plan(study), folder, {})
    print(f"sharing cuts the steps {study.runs * 2 * futures.years.size / steps:.1f} times")
    print("seconds on one core: " + ", ".join(f"{part} {spent:.2f}" for part, spent in seconds.items()))
    print(f"of the projecting, {each * steps:.2f} is dynamics, and the rest rules and grouping")


def main() -> None:
    """Print each figure with its ratio. Commands take turns, so that a busy spell cannot favour one."""
    stock = stock_argument(__doc__)
    stock = stock if stock in bundled("stocks") else str(Path(stock).resolve())
    study = read_study("cra1-10k", stock=stock, draws=1000)
    futures = make_futures(study.sources["base"].model(), Trial(), study.run)
    assert isinstance(futures, Futures)
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)

        def run(name: str, jobs: int = 2, draws: int = 1000, **environment: str) -> Cost:
            options = ("--stock", stock, "--jobs", jobs, "--draws", draws, "--out", "out", "--overwrite")
            return command("run", name, *options, cwd=folder, **environment)

        cold = run("cra1-report", NUMBA_CACHE_DIR=str(folder / "empty"))
        (folder / "one.toml").write_text('[[rules]]\ntype = "constant"\ntacc = 100\n')
        rounds, plain = [], 0.0
        for _ in range(_ROUNDS):
            rounds.append([run("cra1-report"), run("one.toml"), run("cra1-10k", 1), run("cra1-10k")])
            plain = max(plain, plain_rate(study, futures))
        warm, start_up, alone, whole = (min(costs).seconds for costs in zip(*rounds, strict=True))
        print(f"the default study: {cold.seconds:.1f} s with its compilation, {warm:.2f} s warm")
        print(f"plain loop, two cores: {plain:,.0f} runs a second")
        print(f"cra1-10k, two cores: {whole:.2f} s, {rounds[0][-1].memory / 1e6:.0f} MB")
        print(f"ratio {study.runs / whole / plain:.0f}")
        print(f"two jobs against one, less {start_up:.2f} s of start-up: {(alone - start_up) / (whole - start_up):.2f}")
        where_the_time_goes(study, futures, RunFolder(folder / "split"))

        text = bundled("studies")["cra1-10k"].read_text(encoding="utf-8")
        (folder / "100k.toml").write_text(text.replace("to = 150, step = 10", "to = 159, step = 1"), encoding="utf-8")
        assert read_study(folder / "100k.toml", stock=stock).rules.size == 100_000
        for label, name, draws in (("100,000 rules", "100k.toml", 1000), ("10,000 draws", "cra1-10k", 10_000)):
            seconds, memory = run(name, draws=draws)
            print(f"{label}: {seconds:.1f} s, {seconds / whole:.1f} times as long, {memory / 1e6:.0f} MB")

        rules = random_rules(2000)
        apart = read_study({"limit_first_decision": False, "rules": [{"file": rules}]}, stock=stock, draws=1000)
        each = best_of(5, lambda: sweep(apart, folder / "apart", jobs=1, overwrite=True)) / apart.runs
        print(f"random continuous rules, one core, with tables and files: {plain_seconds(futures, rules) / each:.1f}")


if __name__ == "__main__":
    main()
