"""Whole commands beside those of the release, taking turns: python -m benchmarks.against_release"""

import argparse
import shutil
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import NamedTuple

from benchmarks.timing import Cost, command, random_rules

RELEASE = "fb51034"
_ROOT = Path(__file__).resolve().parents[1]


class Case(NamedTuple):
    """A command to time, and one that each version runs once beforehand. The folder `out` is removed between turns."""

    timed: str
    before: str = ""


CASES = {
    "bare run": Case("run --out out"),
    "cra1-10k": Case("run cra1-10k --out out"),
    "rules that share nothing": Case("run apart.toml --out out"),
    "report": Case("report reported", before="run --out reported"),
}
MILLION = Case("run million.toml --out out")


def unpack_release(folder: Path, commit: str = RELEASE) -> Path:
    """A commit's source, from this repository's history."""
    archive = folder / "release.zip"
    subprocess.run(["git", "archive", "--output", str(archive), commit], cwd=_ROOT, check=True)
    shutil.unpack_archive(archive, folder / "release")
    return folder / "release"


class Version(NamedTuple):
    """A version's source, and the folder that it works in, with its own cache."""

    source: Path
    folder: Path

    def run(self, line: str) -> Cost:
        """The cost of one command."""
        shutil.rmtree(self.folder / "out", ignore_errors=True)
        cache = str(self.folder / "cache")
        return command(*line.split(), cwd=self.folder, PYTHONPATH=str(self.source), CRA_MPE_CACHE=cache)


def write_studies(version: Version) -> None:
    """The studies that are not bundled. The million is made from the version's own, whose objectives it knows."""
    folder = version.folder
    rules = random_rules(2000).dropna(axis="columns", how="all")
    rules.drop(columns="rule", errors="ignore").to_csv(folder / "apart.csv", index=False)
    (folder / "apart.toml").write_text('[[rules]]\nfile = "apart.csv"\n', encoding="utf-8")
    ten_thousand = (version.source / "scenarios" / "studies" / "cra1-10k.toml").read_text(encoding="utf-8")
    hundred_values = "min_change = { from = 0.001, to = 0.1, step = 0.001 }"
    (folder / "million.toml").write_text(ten_thousand.replace("min_change = 0.05", hundred_values), encoding="utf-8")


@contextmanager
def both_versions(commit: str = RELEASE) -> Iterator[tuple[Version, Version]]:
    """The release, or another commit, and this code, each with an empty folder to work in."""
    with TemporaryDirectory() as temporary:
        folder = Path(temporary)
        (folder / "old").mkdir()
        (folder / "new").mkdir()
        yield Version(unpack_release(folder, commit), folder / "old"), Version(_ROOT, folder / "new")


def compare(name: str, case: Case, release: Version, current: Version, rounds: int) -> None:
    """Print each version's median time and most memory, and the ratios of the rounds."""
    if case.before:
        release.run(case.before)
        current.run(case.before)
        release.run(case.timed)  # compiles what only this command needs
        current.run(case.timed)
    pairs = [(release.run(case.timed), current.run(case.timed)) for _ in range(rounds)]
    ratios = [old.seconds / new.seconds for old, new in pairs]
    print(f"{name}: {median(ratios):.2f} times as fast ({min(ratios):.2f} to {max(ratios):.2f})")
    for label, costs in zip((RELEASE, "this code"), zip(*pairs, strict=True), strict=True):
        seconds = median(cost.seconds for cost in costs)
        megabytes = max(cost.memory for cost in costs) / 1e6
        print(f"  {label}: {seconds:.2f} s, {megabytes:.0f} MB", flush=True)


def main() -> None:
    """Warm both versions, then time each case."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5, help="turns that each version takes at each command")
    parser.add_argument("--million", action="store_true", help="also a million rules, once each, which takes minutes")
    parser.add_argument("--case", action="append", choices=CASES, help="only this case; repeat for more")
    options = parser.parse_args()
    if options.rounds < 1:
        parser.error("--rounds must be at least 1")
    with both_versions() as (release, current):
        for version in (release, current):
            write_studies(version)
            version.run("run --out out")  # compiles the kernel and the bytecode
        for name in options.case or CASES:
            compare(name, CASES[name], release, current, options.rounds)
        if options.million:
            compare("a million rules", MILLION, release, current, rounds=1)


if __name__ == "__main__":
    main()
