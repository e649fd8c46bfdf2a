"""The format version and provenance that every stored table carries."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from cra_mpe.errors import InputError
from cra_mpe.files.atomic import whole_file
from cra_mpe.version import __version__

FORMAT = 2  # docs/development.md says what each format changed
_READ = range(1, FORMAT + 1)
_KEY = b"cra_mpe"


class DamagedError(InputError):
    """A file was read, and its content is not what cra-mpe wrote."""


def is_io_error(error: Exception) -> bool:
    """Whether the system refused or failed. Arrow also raises a bare OSError, with no number, for bad content."""
    return isinstance(error, OSError) and (error.errno is not None or type(error) is not OSError)


def stamp(**details: Any) -> dict[str, Any]:
    """Provenance: the format and software versions, then `details`, which must suit JSON."""
    return {"format": FORMAT, "software": f"cra-mpe {__version__}", **details}


def check_format(found: object, path: Path) -> None:
    """Refuse a file that a later release wrote."""
    if isinstance(found, bool) or found not in _READ:
        raise InputError(f"{path}: format {found!r} is not one this release reads (1 to {FORMAT}); upgrade cra-mpe")


def stamped_schema(schema: pa.Schema, provenance: dict[str, Any]) -> pa.Schema:
    """`schema` with the provenance in its metadata."""
    return schema.with_metadata({_KEY: json.dumps(provenance).encode()})


def write_parquet(frame: pd.DataFrame, path: Path, provenance: dict[str, Any]) -> None:
    """Write a frame without its index, with provenance from `stamp`."""
    table = pa.Table.from_pandas(frame, preserve_index=False)
    with whole_file(path) as temporary, _opened(temporary, "w") as file:
        pq.write_table(table.cast(stamped_schema(table.schema, provenance)), file, compression="zstd")


def _opened(path: Path, mode: str = "r") -> pa.OSFile:
    """Arrow is never given a path, since it would take `run-05:10` for a URI and `seed=2` for a column."""
    return pa.OSFile(os.fsencode(path), mode)


@contextmanager
def parquet_writer(path: Path, schema: pa.Schema, **options: Any) -> Iterator[pq.ParquetWriter]:
    """A writer of one table in several parts."""
    with _opened(path, "w") as file, pq.ParquetWriter(file, schema, **options) as writer:
        yield writer


def read_parquet(path: Path, **options: Any) -> pd.DataFrame:
    """A parquet file's table, or the part of it that `columns` and `filters` choose."""
    with _opened(path) as file:
        return pd.read_parquet(file, **options)


def parquet_columns(path: Path) -> list[str]:
    """The names of a parquet file's columns."""
    with _opened(path) as file:
        return list(pq.read_schema(file).names)


def read_provenance(path: Path) -> dict[str, Any]:
    """The provenance of a parquet file that cra-mpe wrote. An I/O error is raised as one, and never as damage."""
    try:
        with path.open("rb") as file:
            provenance: dict[str, Any] = json.loads((pq.read_schema(file).metadata or {})[_KEY])
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except (pa.ArrowException, OSError, KeyError, ValueError) as error:
        if is_io_error(error):
            raise
        raise DamagedError(f"{path}: damaged, or not a parquet file that cra-mpe wrote") from error
    check_format(provenance.get("format"), path)
    return provenance
