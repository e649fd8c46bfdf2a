"""The made-up stock as two regions, in the files that a user would type."""

import pandas as pd

from tests.stock import made_up

REGIONS = """
[regions.north]
share = 0.4
parameters.ln_r0 = { value = 13, lower = 8, upper = 20 }
parameters.dev = { value = 0, lower = -2, upper = 2 }

[regions."Far South"]
share = 0.6

[[movement]]
from = "north"
to = "Far South"
share = "estimated"
"""
YEARS = range(2000, 2004)


def with_regions(text):
    """A table's rows for each region, the second's in the other order."""
    header, *rows = text.splitlines()
    lines = [f"region,{header}", *(f"north,{row}" for row in rows), *(f"Far South,{row}" for row in rows[::-1])]
    return "\n".join(lines) + "\n"


def draws():
    own = made_up.draws(seed=2)[["ln_r0", *(f"dev_{year}" for year in YEARS)]].add_prefix("north.")
    return pd.concat([made_up.draws().assign(move_1=[0.1, 0.2, 0.3, 0.4]), own], axis=1)


def write_folder(folder):
    made_up.write_folder(folder)
    made_up.edit(folder, "stock.toml", "", made_up.SETTINGS + REGIONS)
    made_up.edit(folder, "catches.csv", "", with_regions(made_up.CATCHES))
    made_up.edit(folder, "cpue.csv", "", with_regions(made_up.CPUE).replace("north,2004,AW,1.125", "north,2004,AW,1.2"))
    draws().to_csv(folder / "posterior.csv", index=False)
    return folder
