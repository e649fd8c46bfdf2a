"""The API's arguments as R sends them: it has no scalars, and its numbers are floats unless they end in L."""

import inspect
from collections.abc import Callable, Sequence
from functools import wraps
from numbers import Real
from typing import Any, get_args, get_origin


def lenient(function: Callable[..., Any]) -> Callable[..., Any]:
    """The function, also taking 100.0 where its annotations ask for an int, and one number for a sequence."""
    parameters = inspect.signature(function).parameters

    @wraps(function)
    def call(*given: Any, **named: Any) -> Any:
        for name in named.keys() & parameters.keys():  # all that take numbers are keyword-only
            named[name] = _as_meant(named[name], parameters[name].annotation)
        return function(*given, **named)

    return call


def _as_meant(value: Any, annotation: Any) -> Any:
    if get_origin(annotation) is Sequence and isinstance(value, Real):
        value = [value]
    kinds = _kinds(annotation)
    if int not in kinds or float in kinds:
        return value
    return [_whole(each) for each in value] if isinstance(value, list) else _whole(value)


def _kinds(annotation: Any) -> list[Any]:
    """`Sequence[int | str]` gives int and str."""
    return [kind for inner in get_args(annotation) for kind in _kinds(inner)] or [annotation]


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value
