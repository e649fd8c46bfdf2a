"""A posterior with a `region` column, and so a row for each draw and region, made into a row a draw."""

from dataclasses import replace

import pandas as pd

from cra_mpe.errors import InputError
from cra_mpe.files.tables import Cells, name_key
from cra_mpe.files.tables.cells import BLANKS, cell_text
from cra_mpe.files.tables.remarks import remark
from cra_mpe.stock.region_rows import region_named
from operating_model.regions.checks import unknown
from operating_model.regions.settings import regional
from operating_model.settings import StockSettings

_DRAW_LABELS = ("chain", "chains", "chainid", "chainnumber", "draw", "iteration", "iter", "sample")


def widened(cells: Cells, settings: StockSettings) -> Cells:
    """A column that is the same in every region is shared, and so is what rows with a blank region hold."""
    keys = [name_key(heading) for heading in cells.header]
    if "region" not in keys:
        return cells
    if not settings.regions:
        names = {name_key(cell_text(name)) for name in cells.columns[keys.index("region")].unique().to_pylist()}
        if len(names - {""}) > 1:
            remark(f"{cells.place}: every row is taken for a draw, whatever its region, as stock.toml names no regions")
        return cells
    texts = pd.DataFrame([[cell_text(value) for value in column.to_pylist()] for column in cells.columns]).T
    labels = [position for position, key in enumerate(keys) if key in _DRAW_LABELS]
    blocks = _blocks(texts[keys.index("region")], list(settings.regions), cells)
    blocks = _paired(blocks, texts[labels], cells.place)
    header = []
    columns = []
    for position, heading in enumerate(cells.header):
        if keys[position] == "region":
            continue
        values = {region: texts[position][rows].tolist() for region, rows in blocks.items()}
        given = [region for region in blocks if not {text.lower() for text in values[region]} <= BLANKS]
        alike = all(values[region] == values[given[0]] for region in given)
        owners = {region: region for region in given}
        if given and alike and (set(settings.regions) <= set(given) or keys[position].startswith("move")):
            entry = "dev" if keys[position].startswith("dev") else keys[position]
            owners = {name: name for name, each in settings.regions.items() if entry in map(name_key, each.parameters)}
            owners[""] = given[0]
        elif given and keys[position].startswith("move"):
            raise InputError(f"{cells.place}: {heading} differs between regions; a movement has one share in a draw")
        for owner, block in owners.items():
            header.append(regional(owner, heading))
            columns.append(cells.columns[position].take(blocks[block]))
    rows = [" or ".join(str(cells.rows[row]) for row in draw) for draw in zip(*blocks.values(), strict=True)]
    return replace(cells, header=header, columns=columns, rows=pd.Index(rows))


def _blocks(names: pd.Series, regions: list[str], cells: Cells) -> dict[str, list[int]]:
    """Each region's rows, counted from 0."""
    spelt = {text: region_named(text, regions) or ("" if text.lower() in BLANKS else None) for text in set(names)}
    blocks: dict[str, list[int]] = {region: [] for region in regions}
    for row, text in enumerate(names):
        if (region := spelt[text]) is None:
            raise InputError(f"{cells.place}, row {cells.rows[row]}: {unknown('region', text, regions)}")
        blocks.setdefault(region, []).append(row)
    if len({len(rows) for rows in blocks.values()}) > 1:
        counts = ", ".join(f"{len(rows)} for {region or 'no region'}" for region, rows in blocks.items())
        raise InputError(f"{cells.place}: each region needs a row for every draw, but there are {counts}")
    return blocks


def _paired(blocks: dict[str, list[int]], labels: pd.DataFrame, place: str) -> dict[str, list[int]]:
    """The rows in the first region's order of chain and draw, where the file has those columns."""
    draws = [tuple(row) for row in labels.to_numpy()]
    first, *_ = blocks
    order = [draws[row] for row in blocks[first]]
    paired = {}
    for region, rows in blocks.items():
        waiting: dict[tuple[str, ...], list[int]] = {}
        for row in reversed(rows):
            waiting.setdefault(draws[row], []).append(row)
        if sorted(draws[row] for row in rows) != sorted(order):
            raise InputError(f"{place}: the rows of {region or 'no region'} are not of the same draws as {first}'s")
        paired[region] = [waiting[draw].pop() for draw in order]
    return paired
