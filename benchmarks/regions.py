"""One region beside an earlier commit, and two regions beside one, taking turns: python -m benchmarks.regions

The two regions are halves of the example stock that swap animals, so rules part as often as on the whole.
"""

import argparse
import shutil
import tomllib
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import pandas as pd
import tomli_w

from benchmarks.against_release import Version, both_versions, write_studies
from cra_mpe.files.bundled import bundled

BEFORE_REGIONS = "6bef71e"
_HALVES = ("north", "south")
_SPLIT = ("customary", "illegal", "recreational_allowance")
_OTHER_AREA = """
[other_areas.south]
type = "step"
cpue_zero = 0.1
plateau_left = 0.9
plateau_right = 1.5
plateau_height = 65
step_width = 0.25
step_height = 0.1
min_change = 0.05
"""


def write_halves(folder: Path, *, areas: bool) -> None:
    """The example stock as two regions, under one TACC or as a quota area each."""
    whole = bundled("stocks")["example"]
    folder.mkdir()
    shutil.copy(whole / "size_limits.csv", folder)
    for name in ("catches", "cpue", "offset_cpue"):
        table = pd.read_csv(whole / f"{name}.csv")
        if name == "catches":
            table[table.columns.difference(["year", "season"])] /= 2
        pd.concat(table.assign(region=half) for half in _HALVES).to_csv(folder / f"{name}.csv", index=False)
    draws = pd.read_parquet(whole / "posterior.parquet")
    draws = draws.assign(ln_r0=draws["ln_r0"] - np.log(2), ln_q=draws["ln_q"] + np.log(2))
    draws.to_parquet(folder / "posterior.parquet")

    keys: dict[str, Any] = tomllib.loads((whole / "stock.toml").read_text(encoding="utf-8")) | {"format": 2}
    keys["movement"] = [{"from": a, "to": b, "sizes": [45, 60], "share": 0.1} for a, b in (_HALVES, _HALVES[::-1])]
    keys["regions"] = {half: {"share": 0.5} for half in _HALVES}
    if areas:
        catches = {key: keys["projection"].pop(key) / 2 for key in _SPLIT}
        keys["quota_areas"] = dict.fromkeys(_HALVES, {"tacc": keys["projection"].pop("tacc")[0] / 2})  # noqa: RUF024
        keys["regions"] = {half: {"quota_area": half, "projection": catches} for half in _HALVES}
    (folder / "stock.toml").write_text(tomli_w.dumps(keys), encoding="utf-8")


def write_area_studies(folder: Path) -> None:
    """The same rules at half the tonnes, for one half."""
    rules = pd.read_csv(folder / "apart.csv")
    rules.assign(plateau_height=rules["plateau_height"] / 2).to_csv(folder / "half.csv", index=False)
    grid = (folder / "grid.toml").read_text(encoding="utf-8")
    studies = {
        "grid": grid.replace("from = 110, to = 150, step = 10", "from = 55, to = 75, step = 5"),
        "apart": '[[rules]]\nfile = "half.csv"\n',
    }
    for name, text in studies.items():
        (folder / f"{name}-areas.toml").write_text(f'quota_area = "north"\n{text}{_OTHER_AREA}', encoding="utf-8")


def _ratio(seconds: list[float], yardstick: list[float]) -> str:
    ratios = [ours / theirs for ours, theirs in zip(seconds, yardstick, strict=True)]
    return f"{median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f}), {median(seconds):.1f} s"


def compare(study: str, before: Version, now: Version, rounds: int) -> None:
    """Print the ratios of whole commands' times."""
    turns = {
        "before": (before, f"{study}.toml --stock example"),
        "one": (now, f"{study}.toml --stock example"),
        "two": (now, f"{study}.toml --stock halves"),
        "areas": (now, f"{study}-areas.toml --stock areas"),
    }
    for version, line in turns.values():
        version.run(f"run {line} --draws 2 --out out")  # compiles and conditions
    seconds: dict[str, list[float]] = {name: [] for name in turns}
    for _ in range(rounds):
        for name, (version, line) in turns.items():
            seconds[name].append(version.run(f"run {line} --draws 1000 --out out").seconds)
    print(f"  one region, over {BEFORE_REGIONS}: {_ratio(seconds['one'], seconds['before'])}")
    print(f"  two regions, over one: {_ratio(seconds['two'], seconds['one'])}")
    print(f"  two quota areas, over one region: {_ratio(seconds['areas'], seconds['one'])}", flush=True)


def main() -> None:
    """Time a grid, and rules that share nothing."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3)
    rounds = parser.parse_args().rounds
    with both_versions(BEFORE_REGIONS) as (before, now):
        for version in (before, now):
            write_studies(version)
            shutil.copy(bundled("studies")["cra1-10k"], version.folder / "grid.toml")
        write_halves(now.folder / "halves", areas=False)
        write_halves(now.folder / "areas", areas=True)
        write_area_studies(now.folder)
        for study, title in (("grid", "The 10,000 rules of cra1-10k"), ("apart", "2,000 rules that share nothing")):
            print(title)
            compare(study, before, now, rounds)


if __name__ == "__main__":
    main()
