"""CSV files that open as they should in Excel and R."""

from pathlib import Path

import pandas as pd

from cra_mpe.files.atomic import whole_file
from cra_mpe.files.paths import user_path
from cra_mpe.files.tables.values import GUARDED


def _as_text(value: object, position: int) -> object:
    """An apostrophe keeps text from being run as a formula, or skipped as a comment; `read_table` takes it off."""
    if not isinstance(value, str) or (position and value.lstrip().startswith("#")):
        return value
    return f"'{value}" if GUARDED.match(value) else value


def write_csv(frame: pd.DataFrame, path: str | Path) -> None:
    """Write a frame without its index, whole or not at all. Floats keep every digit."""
    safe = frame.copy()
    for position, dtype in enumerate(frame.dtypes):
        if dtype.kind == "b":
            safe.isetitem(position, frame.iloc[:, position].map({True: "TRUE", False: "FALSE"}))
        elif dtype.kind not in "iufmM":
            cells = [_as_text(value, position) for value in frame.iloc[:, position]]
            safe.isetitem(position, pd.array(cells, dtype=object))
    safe.columns = pd.Index([_as_text(name, position) for position, name in enumerate(frame.columns)])
    text = safe.to_csv(index=False, lineterminator="\r\n")
    if text.startswith("ID") and (first := str(frame.columns[0])).isidentifier():
        text = f'"{first}"{text[len(first) :]}'  # or Excel takes the file for its SYLK format
    with whole_file(user_path(path)) as temporary:
        # Excel needs the byte-order mark to see UTF-8, and older R stumbles on it: use it only if needed.
        temporary.write_bytes(text.encode("ascii" if text.isascii() else "utf-8-sig"))
