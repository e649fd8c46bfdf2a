"""Study files for the tests of whole runs."""

from pathlib import Path

GRID = """
[[rules]]
type = "step"
cpue_zero = 0.1
plateau_left = [0.8, 1.1]
plateau_right = { from = 1.4, to = 1.7, step = 0.1 }
plateau_height = [110, 150, 190]
step_width = 0.25
step_height = [0.05, 0.1]
min_change = 0.05
"""
TRIALS = """
[trials.base]
[trials.lo_rect]
recruitment_mean_dev = 0.0
"""
# 30,000 rules that share little: 30 chunks a trial, long enough to be interrupted
LONG = """
[[rules]]
type = "proportional"
multiplier = { from = 50.1, to = 150, step = 0.1 }
min_change = { from = 0.001, to = 0.03, step = 0.001 }
"""


def write_study(folder: Path, text: str, name: str = "study.toml") -> Path:
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name
