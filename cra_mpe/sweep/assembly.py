"""Put the finished chunks together as indicators.parquet, a window of rules at a time."""

from bisect import bisect_left
from contextlib import ExitStack
from typing import Any

import numpy as np
import pyarrow as pa

from cra_mpe.errors import InputError
from cra_mpe.files.atomic import whole_file
from cra_mpe.files.provenance import parquet_writer, stamped_schema
from cra_mpe.study import Study
from cra_mpe.sweep.chunks import Chunk
from cra_mpe.sweep.folder import RunFolder
from operating_model.indicators import summary_columns

_WINDOW = 100_000  # rules


def assemble(study: Study, chunks: list[Chunk], folder: RunFolder, provenance: dict[str, Any]) -> None:
    """Write a row a trial and rule, in the study's order, and then those of the reference sets."""
    columns = summary_columns(study.run)
    with whole_file(folder.indicators) as temporary, ExitStack() as stack:
        writer = None
        for trial, name in enumerate(study.names):
            parts = [chunk.places for chunk in chunks if trial in chunk.group]
            for first in range(1, study.rules.size + 1, _WINDOW):
                numbers = np.arange(first, min(first + _WINDOW, study.rules.size + 1))
                values = _window(folder, trial, parts, numbers, len(columns))
                rules = study.rules.rows(numbers)
                arrays = {"trial": pa.repeat(name, numbers.size)}
                arrays |= {key: pa.array(rules[key].to_numpy(), from_pandas=True) for key in rules}
                arrays |= {key: pa.array(row, from_pandas=True) for key, row in zip(columns, values, strict=True)}
                table = pa.table(arrays)
                if writer is None:
                    schema, repeated = stamped_schema(table.schema, provenance), ["trial", *rules.columns[1:]]
                    writer = stack.enter_context(parquet_writer(temporary, schema, use_dictionary=repeated))
                writer.write_table(table)


def _window(folder: RunFolder, trial: int, parts: list[range], numbers: np.ndarray, width: int) -> np.ndarray:
    """(column, rule) indicators of consecutive rule numbers."""
    values, filled = np.empty((numbers.size, width)), np.zeros(numbers.size, bool)
    for span in parts:
        if (part := folder.read_part(trial, span)) is not None:
            rows = part[bisect_left(part[:, 0], numbers[0]) : bisect_left(part[:, 0], numbers[-1] + 1)]
            places = rows[:, 0].astype(int) - numbers[0]
            values[places], filled[places] = rows[:, 1:], True
    if not filled.all():
        raise InputError(f"{folder.parts}: the results of rule {numbers[~filled][0]} have gone; run the command again")
    return np.ascontiguousarray(values.T)
