"""The base of every settings record, and the kinds of value that they share."""

from collections.abc import Sequence
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

LATER = "added after format 1"  # marks a key, as in `Annotated[float, LATER]`
CLASSES = ("male", "immature", "mature")


class Record(BaseModel):
    """Frozen settings that refuse unknown keys and numbers that are not finite."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    def identity(self, **options: Any) -> dict[str, Any]:
        """The record as JSON for a hash, without `LATER` keys at their defaults, so that stored hashes still match."""
        keys = self.model_dump(mode="json", **options)
        for name, field in type(self).model_fields.items():
            value = getattr(self, name)
            if LATER in field.metadata and value == field.get_default(call_default_factory=True):
                keys.pop(name, None)
            elif isinstance(value, Record) and name in keys:
                keys[name] = value.identity()
        return keys


class KeysError(ValueError):
    """Some keys of a record do not agree.

    paths: those to change, each dotted, or as its steps where one is a place in a list.
    rests_on: other dotted keys that they were judged against.
    """

    def __init__(self, message: str, *paths: str | tuple[str | int, ...], rests_on: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.paths = [tuple(path.split(".")) if isinstance(path, str) else path for path in paths]
        self.rests_on = tuple(rests_on)


def merged(old: Any, new: Any) -> Any:
    """A copy of nested keys, with the `new` in place of the `old`."""
    if not (isinstance(old, dict) and isinstance(new, dict)):
        return new
    return old | {key: merged(old.get(key), value) for key, value in new.items()}


def _in_order(span: tuple[int, int]) -> tuple[int, int]:
    if span[0] > span[1]:
        raise ValueError("the first year is after the last")
    return span


def _in_tonnes(tacc: float) -> float:
    if tacc > 10_000:
        raise ValueError("expected at most 10000 tonnes; is that kg?")
    return tacc


Year = Annotated[int, Field(ge=1800, le=2400)]
YearSpan = Annotated[tuple[Year, Year], AfterValidator(_in_order)]
Share = Annotated[float, Field(ge=0, le=1)]
Tonnes = Annotated[float, Field(ge=0, le=1e6)]
Biomass = Annotated[float, Field(gt=0, le=1e5)]  # tonnes
Positive = Annotated[float, Field(gt=0)]
# One TACC, or a list of those already set, from the first projected year on.
Taccs = Annotated[
    tuple[Annotated[float, Field(ge=0), AfterValidator(_in_tonnes)], ...],
    BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value]),
    Field(min_length=1),
]
