"""Warnings about a table that is used all the same."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_gathered: ContextVar[list[str] | None] = ContextVar("remarks", default=None)


def remark(text: str) -> None:
    """Log a warning, unless a caller is gathering them. `text` has no full stop."""
    gathered = _gathered.get()
    if gathered is None:
        logging.getLogger("cra_mpe").warning("%s", text)
    elif text not in gathered:
        gathered.append(text)


@contextmanager
def gathering_remarks() -> Iterator[list[str]]:
    """The block's warnings, for a caller that keeps them with its results and logs them itself."""
    gathered: list[str] = []
    token = _gathered.set(gathered)
    try:
        yield gathered
    finally:
        _gathered.reset(token)


def as_sentence(text: str) -> str:
    """A remark with its full stop."""
    return text if text.endswith("?") else f"{text}."


def some(items: Iterable[object], most: int = 8) -> str:
    """The first few items."""
    words = [str(item) for item in items]
    return ", ".join(words[:most]) + (f" and {len(words) - most:,} more" if len(words) > most else "")


def rows_named(rows: Iterable[object]) -> str:
    """`row 4`, or `rows 4, 9`."""
    numbers = list(rows)
    return f"row{'s' * (len(numbers) > 1)} {some(numbers, 5)}"
