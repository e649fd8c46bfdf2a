"""Time the decision pack, and measure how well its errors and `check`'s false alarms are calibrated.

    python -m benchmarks.report [--stock STOCK] [--calibration]

`report` is timed whole, in a new process, on a finished `cra1-10k` with the kernel already compiled.
"""

import argparse
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd

import cra_mpe
from cra_mpe.choice.frontier import on_frontier
from cra_mpe.choice.standard_errors import Sample
from cra_mpe.operation.check import band, projected_cpue
from cra_mpe.study.measures import measures
from cra_mpe.sweep.finished import FinishedRun

MOST_SECONDS = 30
SEEDS, RULES = 100, [2, 10, 16]
INDICATORS = [
    *("commercial_mean", "commercial_min", "recreational_mean", "cpue_mean", "b_bref_mean", "b_bmsy_mean"),
    *("aav_percent", "p_tacc_change", "p_below_bref", "p_below_bmin"),
]
# Reading a pixel back makes the browser finish drawing.
_REDRAW = """() => Array.from({ length: 21 }, (_, k) => {
    const start = performance.now();
    limits[1].bound = 0.01 + k / 100;
    update();
    scatter.pen.getImageData(0, 0, 1, 1);
    return performance.now() - start;
})"""


def time_report(folder: Path) -> float:
    """The median seconds of three reports."""
    times = []
    for _ in range(3):
        start = time.perf_counter()
        subprocess.run([sys.executable, "-m", "cra_mpe", "report", str(folder)], check=True, capture_output=True)
        times.append(time.perf_counter() - start)
    print(f"report on cra1-10k: {', '.join(f'{each:.1f}' for each in times)} s (limit {MOST_SECONDS})")
    return statistics.median(times)


def time_page(page: Path) -> None:
    """The explorer's redraw after a limit moves."""
    if not ((chromium := shutil.which("chromium")) and find_spec("playwright")):
        print("the page was not timed: that needs Playwright, and chromium on the PATH")
        return
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        tab = driver.chromium.launch(executable_path=chromium).new_page(offline=True)
        tab.goto(page.as_uri())
        redraw = statistics.median(tab.evaluate(_REDRAW))
    print(f"page of {page.stat().st_size / 1e6:.1f} MB: {redraw:.0f} ms to redraw when a limit moves")


def time_frontier() -> None:
    """The worst case, in which every rule is on the frontier."""
    for indicators in (3, 5):
        costs, start = np.random.default_rng(1).dirichlet(np.ones(indicators), 100_000), time.perf_counter()
        found = on_frontier(costs).sum()
        print(f"frontier of {found:,} in 100,000 rules on {indicators} indicators: {time.perf_counter() - start:.1f} s")


def calibrate_errors(run: FinishedRun) -> None:
    """Reported errors, as a root mean square, over the SD that the seeds really gave."""
    known, posterior = measures(run.settings), len(run.model("base").parameters)
    frames = [run.per_run(RULES, "base", seed) for seed in range(1, SEEDS + 1)]
    samples = [Sample(frames[k : k + 4], known, posterior) for k in range(0, SEEDS, 4)]
    errors = pd.concat(sample.errors() for sample in samples)
    pairs = pd.concat(sample.differences(INDICATORS) for sample in samples)
    print(f"standard error / SD over {SEEDS} seeds, for rules {RULES} and then for their differences")
    for name in INDICATORS:
        results = pd.DataFrame([f.groupby("rule")[name].agg("mean" if known[name].share else "median") for f in frames])
        cells = []
        for table, keys in ((errors, ["rule"]), (pairs, ["rule", "other"])):
            for rules, se in table[table["indicator"] == name].groupby(keys)["se"]:
                spread = (results[rules[0]] - (results[rules[1]] if len(rules) > 1 else 0)).std()
                error = np.sqrt((se**2).mean())
                cells.append(f"{error / spread:5.2f}" if error < 2 * spread else f"({error:.3f} / {spread:.3f})")
        print(f"  {name:18}", *cells)


def calibrate_check(run: FinishedRun) -> None:
    """Flags among futures of other seeds, at a stated 5%."""
    projected = projected_cpue(run, 8, "base")
    real = np.vstack([projected_cpue(run, 8, "base", seed) for seed in range(2, 7)])

    def flagged(futures: np.ndarray, years: int) -> np.ndarray:
        lower, upper = band(projected[:, :years], 0.05)
        return np.asarray(((futures[:, :years] < lower) | (futures[:, :years] > upper)).any(1))

    rates = ", ".join(f"{flagged(real, years).mean():.1%} on {years}" for years in (1, 5, 10, 21))
    print(f"false alarms in {len(real):,} futures of rule 8, by years checked: {rates}")
    print(f"  at any of five yearly checks: {np.any([flagged(real, k) for k in range(1, 6)], axis=0).mean():.1%}")
    low = projected_cpue(run, 8, "lo_rect", 2)
    print(f"  flagged when lo_rect is true: {flagged(low, 5).mean():.0%} on 5, {flagged(low, 10).mean():.0%} on 10")


def main() -> None:
    """Print the measurements, and fail if `report` is over its limit."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stock")
    parser.add_argument("--calibration", action="store_true", help="measure calibration in place of time")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        cra_mpe.run("cra1-report" if options.calibration else "cra1-10k", stock=options.stock, out=name)
        if options.calibration:
            calibrate_errors(FinishedRun(name))
            calibrate_check(FinishedRun(name))
            return
        seconds = time_report(Path(name))
        time_page(Path(name).resolve() / "report" / "report.html")
    time_frontier()
    if seconds > MOST_SECONDS:
        sys.exit("over the limit")


if __name__ == "__main__":
    main()
