"""A rule form that a user wrote as a Python function."""

import hashlib
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from types import CodeType
from typing import Any

import numpy as np

from harvest_rules.rules import LIMITS


@dataclass(frozen=True)
class UserFunction:
    """`function(cpue, current, *parameters)` returns a TACC. `defaults` are those in its signature.

    `digest` hashes the code and the outside values that it reads, which compilation freezes.
    """

    function: Callable[..., float]
    name: str
    parameters: tuple[str, ...]
    defaults: tuple[tuple[str, float], ...]
    digest: str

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
        digest = hashlib.sha256(_fingerprint(function, ()).encode()).hexdigest()
        return cls(function, name, tuple(argument.name for argument in named), defaults, digest)


def _fingerprint(value: Any, callers: tuple[Any, ...]) -> str:
    value = getattr(value, "py_func", value)
    if inspect.isfunction(value) and value not in callers:
        outside = {name: value.__globals__.get(name) for name in _names(value.__code__)}
        outside |= inspect.getclosurevars(value).nonlocals
        read = {name: _fingerprint(each, (*callers, value)) for name, each in outside.items()}
        return _fingerprint(value.__code__, callers) + repr(read)
    if isinstance(value, CodeType):
        return repr((value.co_code, value.co_varnames, [_fingerprint(each, callers) for each in value.co_consts]))
    if isinstance(value, np.ndarray):
        return repr(value.tolist())
    return str(getattr(value, "__name__", None) or repr(value))


def _names(code: CodeType) -> list[str]:
    return [*code.co_names, *(name for each in code.co_consts if isinstance(each, CodeType) for name in _names(each))]
