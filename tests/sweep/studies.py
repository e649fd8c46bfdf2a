"""Study files for the tests of whole runs."""

from dataclasses import replace
from pathlib import Path

from cra_mpe.stock.saved_model import write_model
from tests.regions import two_areas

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
# The management cycle, a rule on biomass, indicators of a study's own, and reference sets that overlap.
# It goes after TRIALS.
CYCLE = """
[trials.patchy]
label = "Gaps in CPUE, and a poor assessment"
cpue_missing = [2017, 2020]
assessment_sd = 0.2
assessment_rho = 0.5
catch_error_sd = 0.1

[trials.apart]
undercatch = 0.1

[reference_sets.most]
weights = { base = 2, lo_rect = 1, patchy = 0.7 }

[reference_sets.pair]
weights = { base = 1, patchy = 1, apart = 0 }

[[rules]]
type = "proportional"
multiplier = [90, 120]
interval = [1, 3]
cpue_lag = [0, 1]
round_to = 5

[[rules]]
type = "harvest_rate"
rate = [0.15, 0.3]
b_limit = 100
b_trigger = 400
max_increase = 0.1

[[indicators]]
name = "late_risk"
series = "b_bref"
below = 1.2
years = [2025, 2034]
take = "worst_year"

[[indicators]]
name = "highest_cpue"
series = "cpue"
take = "max"
"""
# 30,000 rules that share little: 15 chunks a trial, long enough to be interrupted
LONG = """
[[rules]]
type = "proportional"
multiplier = { from = 50.1, to = 150, step = 0.1 }
min_change = { from = 0.001, to = 0.03, step = 0.001 }
"""
# For `two_area_stock`. It goes first.
AREAS = """
quota_area = "N"

[other_areas.S]
type = "proportional"
multiplier = 80
max_change = 0.1
"""


def two_area_stock(folder: Path) -> Path:
    write_model(replace(two_areas(moving=True), digest="two areas"), folder / "two.model")
    return folder / "two.model"


def write_study(folder: Path, text: str, name: str = "study.toml") -> Path:
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name
