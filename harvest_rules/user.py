"""A rule form that a user wrote as a Python function."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass

from harvest_rules.rules import LIMITS


@dataclass(frozen=True)
class UserFunction:
    """`function(cpue, current, *parameters)` returns a TACC. `defaults` are those in its signature."""

    function: Callable[..., float]
    name: str
    parameters: tuple[str, ...]
    defaults: tuple[tuple[str, float], ...]

    @classmethod
    def of(cls, function: Callable[..., float]) -> "UserFunction":
        """Read a function's signature."""
        function = getattr(function, "py_func", function)  # already under numba.njit
        if not inspect.isfunction(function):
            raise ValueError(f"a rule must be a plain Python function, not {type(function).__name__}")
        name, arguments = function.__name__, list(inspect.signature(function).parameters.values())
        if len(arguments) < 2 or any(argument.kind > argument.POSITIONAL_OR_KEYWORD for argument in arguments):
            raise ValueError(f"{name} must take (cpue, current_tacc, then its named parameters), with no * or **")
        named = arguments[2:]
        for argument in named:
            if argument.name in (*LIMITS, "type", "name", "rule", "trial"):
                raise ValueError(f"{name}: '{argument.name}' has a meaning for every rule; call it something else")
        defaults = tuple((a.name, a.default) for a in named if a.default is not a.empty)
        return cls(function, name, tuple(argument.name for argument in named), defaults)
