"""What a table's column is called and what it may hold."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

Kind = Literal["number", "integer", "share", "year", "season", "month", "date", "flag", "text", "choice"]


@dataclass(frozen=True)
class Column:
    """A column, found under its name or an alias whatever the letter case, spaces and punctuation.

    The bounds include their ends; a share's default to 0 and 1. With `blanks`, empty and NA cells
    become NaN (so whole numbers become floats), NaT or None. `choices` may map further spellings to
    the values that they stand for. A header may give the `unit` in brackets, and no other.
    `refusals` has words of our own for particular cells of a column that is not numeric.
    """

    name: str
    kind: Kind = "number"
    required: bool = True
    aliases: tuple[str, ...] = ()
    minimum: float | None = None
    maximum: float | None = None
    blanks: bool = False
    choices: tuple[str, ...] | Mapping[str, str] = ()
    unit: str = ""
    refusals: Mapping[str, str] = field(default_factory=dict, compare=False)


def name_key(name: str) -> str:
    """What is left of a name without letter case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())


def split_unit(heading: str) -> tuple[str, str]:
    """A heading's name and the unit that follows it in brackets, or as a bare %."""
    found = re.fullmatch(r"(.+?)\s*(?:[(\[]\s*([^\d()\[\]][^()\[\]]*?)\s*[)\]]|(%))", heading.strip(), re.DOTALL)
    return (found[1], found[2] or found[3]) if found else (heading, "")
