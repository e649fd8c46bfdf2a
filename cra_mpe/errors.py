"""The error that bad input raises."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the place, the value and what was expected."""


@contextmanager
def at(place: object) -> Iterator[None]:
    """Give a `ValueError` from the packages that read no files the place that it came from."""
    try:
        yield
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"{place}: {error}") from error


def suggestion(word: str, known: Iterable[str]) -> str:
    """A clause that offers the nearest of the known words, or else lists them."""
    names = list(known)
    nearest = get_close_matches(word, names, n=1)
    return f"did you mean '{nearest[0]}'?" if nearest else f"expected one of {', '.join(names)}"
