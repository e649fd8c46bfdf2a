"""Stocks of two regions to fit."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from cra_mpe.fits.inputs import read_unfitted, stock_folder
from cra_mpe.stock.contents import Stock
from cra_mpe.stock.region_rows import stacked
from cra_mpe.stock.settings import StockFile
from operating_model.record import merged
from tests.regions import CATCHES


@cache
def example_regions():
    return read_unfitted(stock_folder("example-regions"))


def changed(stock, **keys):
    """`stock` with some nested keys of its settings changed."""
    return replace(stock, settings=StockFile.model_validate(merged(stock.settings.model_dump(), keys)))


def moving(stock, *movements, **keys):
    """`stock` with other movements, each as the example's but for the keys given."""
    data = stock.settings.model_dump()
    data["parameters"].pop("move_1", None)
    data["movement"] = [{"from": "north", "to": "south", "sizes": [45, 60]} | each for each in movements]
    return replace(stock, settings=StockFile.model_validate(merged(data, keys)))


def with_data(stock, **tables):
    return replace(stock, observations=replace(stock.observations, **tables))


def _together(stocks, keys):
    def tables(part):
        every = {name: vars(getattr(stock, part)) for name, stock in stocks.items()}
        joined = {table: stacked({name: own[table] for name, own in every.items()}) for table in every["north"]}
        return type(getattr(stocks["north"], part))(**joined)

    settings = StockFile.model_validate(stocks["north"].settings.model_dump() | keys)
    return Stock(settings, tables("series"), tables("observations"), None)


def side_by_side(north, south):
    """Two stocks as the regions of one, with nothing shared."""
    stocks = {"north": north, "south": south}
    own = {"biology", "fishery", "fit", "parameters"}
    regions = {name: stock.settings.model_dump(include=own) | {"share": 0.5} for name, stock in stocks.items()}
    for name, stock in stocks.items():
        del regions[name]["fishery"]["minimum_survival"]
        regions[name]["recruitment"] = {"relation": stock.settings.recruitment.relation}
    return _together(stocks, {"regions": regions, "parameters": {}})


def halved(stock):
    """Two identical halves, which share every parameter.

    Each has half of each catch, and every length record at half its weight. The points of each index are dealt
    to them in turn. The tags stay in one table, with no region.
    """
    series = stock.series
    seen = stock.observations
    catches = series.catches.assign(**{name: series.catches[name] / 2 for name in CATCHES})
    halves = {}
    for turn, name in enumerate(("north", "south")):
        dealt = {table: getattr(seen, table)[turn::2] for table in ("catch_rate", "puerulus", "other_cpue")}
        lengths = seen.lengths.assign(weight=seen.lengths["weight"] / 2)
        own = replace(stock, series=replace(series, catches=catches, cpue=series.cpue[turn::2]))
        halves[name] = with_data(own, lengths=lengths, tags=pd.DataFrame(), **dealt)
    both = _together(halves, {"regions": {name: {"share": 0.5} for name in halves}})
    return with_data(both, tags=seen.tags.assign(region=""))


def somewhere(estimated, seed=0, distance=0.05):
    """Values near the start, no two of them alike."""
    towards = np.random.default_rng(seed).uniform(estimated.lower, estimated.upper)
    return pd.Series(estimated.start + distance * (towards - estimated.start), estimated.names)
