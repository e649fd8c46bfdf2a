"""A rule form that a user wrote as a Python function."""

import dis
import hashlib
import inspect
from collections.abc import Callable
from dataclasses import dataclass, field
from types import CodeType, FunctionType
from typing import Any

import numpy as np

from harvest_rules.rules import LIMITS


@dataclass(frozen=True)
class UserFunction:
    """`function(cpue, current, *parameters)` returns a TACC. `defaults` are those in its signature.

    `digest` hashes the code and the outside values that it reads, which compilation freezes.
    """

    function: Callable[..., float] = field(compare=False)
    name: str
    parameters: tuple[str, ...]
    defaults: tuple[tuple[str, float], ...] = field(compare=False)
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
            if argument.name in (*LIMITS, "type", "name", "rule", "trial", "file", "function"):
                raise ValueError(f"{name}: '{argument.name}' has a meaning for every rule; call it something else")
        defaults = tuple((a.name, a.default) for a in named if a.default is not a.empty)
        digest = hashlib.sha256(_fingerprint(function, (), ()).encode()).hexdigest()
        # A copy is pickled by value, so it reaches workers that cannot import the user's module.
        copy = FunctionType(function.__code__, function.__globals__, name, function.__defaults__, function.__closure__)
        return cls(copy, name, tuple(argument.name for argument in named), defaults, digest)


def _fingerprint(value: Any, attributes: tuple[str, ...], within: tuple[Any, ...]) -> str:
    """Text that changes when `value` would compile differently. Of a module, only `attributes` matter."""
    value = getattr(value, "py_func", value) if callable(value) else value
    if any(value is outer for outer in within):
        return value.__name__
    if isinstance(value, CodeType):
        constants = [_fingerprint(each, (), within) for each in value.co_consts]
        return repr((value.co_code, value.co_varnames, value.co_names, constants))
    if inspect.isfunction(value) and not (value.__module__ or "").startswith("numpy"):
        attributes = _loaded(value.__code__, "LOAD_ATTR", "LOAD_METHOD")
        outside = {name: value.__globals__.get(name) for name in _loaded(value.__code__, "LOAD_GLOBAL")}
        outside |= {**inspect.getclosurevars(value).nonlocals, "": value.__code__}
    elif inspect.ismodule(value):
        outside = {name: vars(value)[name] for name in attributes if name in vars(value)}
    elif isinstance(value, np.ndarray):
        return repr(value.tolist())
    else:
        return str(getattr(value, "__name__", None) or repr(value))
    return repr({name: _fingerprint(each, attributes, (*within, value)) for name, each in outside.items()})


def _loaded(code: CodeType, *operations: str) -> tuple[str, ...]:
    inner = (name for each in code.co_consts if isinstance(each, CodeType) for name in _loaded(each, *operations))
    return (*(step.argval for step in dis.get_instructions(code) if step.opname in operations), *inner)
