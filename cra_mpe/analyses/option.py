"""An analysis's options, declared once for both `analyse` and the command line."""

from collections.abc import Iterable
from dataclasses import dataclass
from math import inf, isfinite
from numbers import Real
from typing import Any, Literal

from cra_mpe.errors import InputError, suggestion


@dataclass(frozen=True)
class Option:
    """`low` and `high` include their ends. A `span` is a pair in increasing order."""

    name: str
    kind: Literal["table", "flag", "integer", "number", "pair", "span", "years", "choice"]
    default: Any
    help: str
    low: float = 0
    high: float = inf
    choices: tuple[str, ...] = ()

    @property
    def flag(self) -> str:
        """Its name on the command line."""
        return "--" + self.name.replace("_", "-")

    def checked(self, value: Any) -> Any:
        """A value that the user gave, converted to its kind."""
        if self.kind == "flag":
            if value not in (True, False):
                raise self._error(value, "expected True or False")
            return bool(value)
        if self.kind == "choice":
            if value not in self.choices:
                raise self._error(value, suggestion(str(value), self.choices))
            return value
        if self.kind in ("integer", "number"):
            return self._number(value)
        if self.kind == "years" and isinstance(value, str):
            value = [int(part) if part.isdecimal() else part for part in value.replace(",", " ").split()]
        if isinstance(value, str) or not isinstance(value, Iterable):
            raise self._error(value, "expected a list of years" if self.kind == "years" else "expected two numbers")
        numbers = tuple(self._number(item) for item in value)
        if self.kind != "years" and len(numbers) != 2:
            raise self._error(value, "expected two numbers")
        if self.kind == "span" and numbers[0] > numbers[1]:
            raise self._error(value, "expected the smaller number first")
        return numbers

    def _number(self, value: Any) -> float:
        whole = self.kind in ("integer", "years")
        number = float(value) if isinstance(value, Real) and not isinstance(value, bool) else inf
        if not (isfinite(number) and self.low <= number <= self.high) or (whole and number % 1):
            limits = f"from {self.low:g} to {self.high:g}" if self.high < inf else f"of {self.low:g} or more"
            raise self._error(value, f"expected a {'whole ' * whole}number {limits}")
        return int(number) if whole else number

    def _error(self, value: Any, problem: str) -> InputError:
        return InputError(f"{self.flag} is {value!r}; {problem}")


@dataclass(frozen=True)
class Analysis:
    """`file` describes the main table; `shown` names the tables that the command prints."""

    summary: str
    file: str
    shown: tuple[str, ...]
    options: tuple[Option, ...] = ()
