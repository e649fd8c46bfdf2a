"""The names of a fit's parameters, data sets and weights. One that is a region's own starts with it: `north.M`."""

import re
from collections.abc import Mapping
from typing import TypeVar

import pandas as pd

_Value = TypeVar("_Value")


def plain(name: str) -> str:
    """A name without its region."""
    return name.rpartition(".")[2]


def region_of(name: str) -> str:
    """Empty for what the regions share, and in a stock without regions."""
    return name.rpartition(".")[0]


def grouped(values: Mapping[str, _Value]) -> dict[str, dict[str, _Value]]:
    """Values by region, and then by their plain names."""
    groups: dict[str, dict[str, _Value]] = {}
    for name, value in values.items():
        groups.setdefault(region_of(name), {})[plain(name)] = value
    return groups


def one_table(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Regions' tables as one, which starts with a `region` column unless no region is named."""
    if not any(tables):
        return tables[""]
    return pd.concat(tables, names=["region"]).reset_index("region").reset_index(drop=True)


def entry_key(name: str) -> str:
    """A parameter's key under `[parameters]`, which is its name less any year: `north.dev`, `move_1`."""
    yearly = re.fullmatch(r"((?:.*\.)?dev|move_\d+)_\d+", name)
    return yearly[1] if yearly else name


def is_deviation(name: str) -> bool:
    """Whether a parameter is a year's recruitment deviation."""
    return plain(name).startswith("dev_")
