"""An ADMB input file: values in a fixed order, between white space and comments."""

import math
import re
from pathlib import Path
from typing import NoReturn

from cra_mpe.errors import InputError
from cra_mpe.files.text import read_text, shown

CHECK_NUMBER = "12345"
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)


def is_number(word: str) -> bool:
    """Whether a word is a finite number."""
    return bool(_NUMBER.fullmatch(word)) and math.isfinite(float(word))


class Tokens:
    """A file's values, taken in turn. Each is asked for by `what` it is, which an error then names."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.line = 0  # of the value last taken
        lines = enumerate(read_text(path).split("\n"), 1)
        self._words = [(number, word) for number, line in lines for word in line.partition("#")[0].split()]
        self._next = 0

    def fail(self, problem: str) -> NoReturn:
        """Refuse the file at the value last taken."""
        raise InputError(f"{self.path}, line {self.line}: {problem}")

    def lacking(self, feature: str) -> NoReturn:
        """Refuse a feature of MSLM that the import cannot carry over."""
        self.fail(f"the import does not support {feature}")

    def peek(self) -> str:
        """The next value, left in place; empty at the end of the file."""
        return self._words[self._next][1] if self._next < len(self._words) else ""

    def on_next_line(self) -> int:
        """How many values are left on the line that the next one is on."""
        end = self._next
        while end < len(self._words) and self._words[end][0] == self._words[self._next][0]:
            end += 1
        return end - self._next

    def word(self, what: str) -> str:
        """The next value as it is written."""
        if self._next == len(self._words):
            raise InputError(f"{self.path}: the file ends before {what}; is it cut short?")
        self.line, word = self._words[self._next]
        self._next += 1
        return word

    def number(self, what: str) -> float:
        """The next value, a finite number."""
        word = self.word(what)
        if not is_number(word):
            self.fail(f"expected a number for {what}, but found {shown(word)}")
        return float(word)

    def numbers(self, count: int, what: str) -> list[float]:
        """The next `count` numbers."""
        return [self.number(what) for _ in range(count)]

    def integer(self, what: str, low: int = -1_000_000, high: int = 1_000_000) -> int:
        """The next value, a whole number from `low` to `high`."""
        value = self.number(what)
        if value % 1 or not low <= value <= high:
            if high < 1_000_000:
                limits = f" from {low} to {high}"
            elif value < low:
                limits = f" of at least {low}"
            else:
                limits = ""
            self.fail(f"expected a whole number{limits} for {what}, but found {value:g}")
        return int(value)

    def years(self, count: int, what: str) -> list[int]:
        """The next `count` years."""
        return [self.integer(what, 1800, 2400) for _ in range(count)]

    def check(self, after: str) -> None:
        """Take a check number, which shows that nothing so far was missing or extra."""
        word = self.word(f"the check number after {after}")
        if word != CHECK_NUMBER:
            self.fail(
                f"expected the check number {CHECK_NUMBER} after {after}, but found {shown(word)}; "
                "a value above is missing or extra, or this version of MSLM has another layout"
            )
