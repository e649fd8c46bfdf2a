"""TOML files as people type them, and one-line errors for what they hold."""

import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import Any, NamedTuple, TypeVar, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from cra_mpe.errors import InputError, suggestion
from cra_mpe.files.paths import user_path
from cra_mpe.files.text import read_text, shown
from operating_model.record import KeysError

Model = TypeVar("Model", bound=BaseModel)

# What a line that does not parse may hold, and the remedy.
_SLIPS = (
    (r"[\u201c\u201d\u2018\u2019]", 'use straight quotes (") in place of curly ones'),
    (r'"[^"]*\\', "write a Windows path with forward slashes, or in single quotes"),
    (r"[\u00a0\u200b\u202f]", "it holds a no-break or invisible space; type the line again"),
    (r"[\u2212\u2013\u2014]", "use a plain hyphen (-) as the minus sign"),
    (r"\d\s*%", "write a share as a decimal: 0.05 for 5%"),
    (r"=\s*-?\d+,\d", "use a decimal point, no thousands mark, and [brackets] around a list"),
    (r"[=\[,]\s*-?\.\d|\d\.\s*($|[,\]])", "a decimal point needs a digit on both sides: 0.5"),
    (r"=\s*(TRUE|FALSE|True|False|T|F|yes|no)\s*(#|$)", "write true or false, in lower case"),
    (r"=\s*\d{4}[-/:]\d+\s*(#|$)", "write a year as 2013, and a span of years as [1979, 1988]"),
    (r"=\s*c\(", "write a list in square brackets: [1, 2]"),
    (r"=\s*[A-Za-z]", 'text goes in quotes: "like this"'),
    (r"^\s*[\w.]+\s*(:|<-)", "write key = value"),
)
_EXPECTED = {
    "model_type": "a table of keys",
    "dict_type": "a table of keys",
    "tuple_type": "a list in [brackets]",
    "list_type": "a list in [brackets]",
    "float_parsing": "a number",
    "float_type": "a number",
    "int_parsing": "a whole number",
    "int_type": "a whole number",
    "int_from_float": "a whole number",
    "bool_parsing": "true or false",
    "bool_type": "true or false",
    "string_type": "text in quotes",
}


def read_toml(path: str | Path) -> dict[str, Any]:
    """A TOML file's content, in any encoding that Windows saves."""
    return parse_toml(read_text(user_path(path)), path)


def parse_toml(text: str, path: str | Path) -> dict[str, Any]:
    """The content of a TOML file's text."""
    try:
        data = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise _syntax_error(path, text, str(error)) from None
    for key, value in _texts(data, ""):
        # "data\table.csv" is valid TOML, but holds a tab.
        if re.search(r"[\b\f]|[\t\r\n].*\.[A-Za-z]\w{1,6}$", value) or (
            key.endswith(("file", "stock")) and re.search(r"[\t\r\n]", value)
        ):
            raise InputError(f"{path}: {key} = {value!r}: {_SLIPS[1][1]}")
    return data


def _texts(value: Any, key: str) -> Iterator[tuple[str, str]]:
    if isinstance(value, str):
        yield key, value
    elif isinstance(value, dict):
        for name, inner in value.items():
            yield from _texts(inner, f"{key}.{name}" if key else name)
    elif isinstance(value, list):
        for inner in value:
            yield from _texts(inner, key)


def _syntax_error(path: str | Path, text: str, message: str) -> InputError:
    lines = text.rstrip("\n").split("\n")
    found = re.search(r"at line (\d+)", message)
    number = min(int(found[1]), len(lines)) if found else len(lines)
    line = lines[number - 1]
    reason = re.sub(r" \(at .*\)$", "", message)
    if re.search("overwrite|twice", reason):
        advice = "this key or table is given twice"
    else:
        general = f"not valid TOML ({reason[:1].lower()}{reason[1:]}{'' if found else ' at the end; is it cut short?'})"
        advice = next((remedy for slip, remedy in _SLIPS if re.search(slip, line.split(" #")[0])), general)
    return InputError(f"{path}, line {number}: {shown(line)}: {advice}")


def validate(model: type[Model], data: Any, place: object, *, prefix: str = "") -> Model:
    """`data` as a record. `prefix` is the key that `data` stands under, such as "trials.base"."""
    record, faults = try_validate(model, data, prefix=prefix)
    if record is None:
        raise InputError(f"{place}: {faults[0].message}")
    return record


class KeyFault(NamedTuple):
    """What is wrong, and the path to each key that it concerns.

    rests_on: as in `KeysError`. None unless the fault is one, and so lies between keys.
    """

    message: str
    paths: list[tuple[Any, ...]]
    rests_on: tuple[str, ...] | None = None


def try_validate(model: type[Model], data: Any, *, prefix: str = "") -> tuple[Model | None, list[KeyFault]]:
    """`data` as a record, or else its faults."""
    prefix = prefix.rstrip(".")
    try:
        record = model.model_validate(data)
    except ValidationError as error:
        return None, _key_faults(model, data, error.errors(include_url=False), prefix)
    faults = [
        KeyFault(f"{_key(prefix, location)}: expected a number, not true or false", [location])
        for location in _flags_as_numbers(data, record, ())
    ]
    return (None if faults else record), faults


def _flags_as_numbers(given: Any, made: Any, location: tuple[Any, ...]) -> Iterator[tuple[Any, ...]]:
    """Where pydantic has taken true for 1."""
    if isinstance(given, bool):
        made = made[0] if isinstance(made, tuple | list) and made else made
        if type(made) in (int, float):
            yield location
    elif isinstance(given, Mapping):
        for key, value in given.items():
            inner = made.get(key) if isinstance(made, Mapping) else getattr(made, str(key), None)
            yield from _flags_as_numbers(value, inner, (*location, key))
    elif isinstance(given, list | tuple) and isinstance(made, list | tuple):
        for position, (value, inner) in enumerate(zip(given, made, strict=False)):
            yield from _flags_as_numbers(value, inner, (*location, position))


def _key(prefix: str, location: Sequence[Any]) -> str:
    parts = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in location)
    return " ".join(f"{prefix}{parts}".lstrip(".").split())


def _in_data(data: Any, location: Sequence[Any]) -> list[Any]:
    """A pydantic location without the steps, such as a union's branch, that are not in the data."""
    steps = []
    for part in location:
        is_item = isinstance(data, list | tuple) and isinstance(part, int) and part < len(data)
        if is_item or (isinstance(data, Mapping) and part in data):
            data = data[part]
            steps.append(part)
    return steps


def _records_in(annotation: Any) -> list[type[BaseModel]]:
    if isinstance(annotation, type) and not get_args(annotation) and issubclass(annotation, BaseModel):
        return [annotation]
    return [record for inner in get_args(annotation) for record in _records_in(inner)]


def _all_keys(record: type[BaseModel], depth: int = 3) -> Iterator[tuple[str, ...]]:
    for name, field in record.model_fields.items():
        yield (field.alias or name,)
        for inner in _records_in(field.annotation) if depth else ():
            yield from ((field.alias or name, *keys) for keys in _all_keys(inner, depth - 1))


def _home(model: type[BaseModel], keys: Sequence[str], prefix: str) -> str:
    """Where the table that these keys lead to stands in a file."""
    record = model
    parts = []
    origin = None
    for key in keys:
        annotation = next(field.annotation for name, field in record.model_fields.items() if key in (name, field.alias))
        origin = get_origin(annotation)
        parts += [key, "NAME"] if origin is dict else [key]
        record = _records_in(annotation)[0]
    if not (heading := _key(prefix, parts)):
        return "at the top, above the first [table]"
    return f"under [[{heading}]]" if origin in (list, tuple) else f"under [{heading}]"


def _unknown_key(model: type[BaseModel], data: Any, location: Sequence[Any], prefix: str) -> str:
    """Advice on a key. A record may have its own, in `strays`, for keys that mean something else elsewhere."""
    records = [model]
    for part in location[:-1]:
        fields = [
            field for record in records for name, field in record.model_fields.items() if part in (name, field.alias)
        ]
        records = [inner for field in fields for inner in _records_in(field.annotation)] or records
    known = list(dict.fromkeys(keys[0] for record in records for keys in _all_keys(record, 0)))
    word = str(location[-1]).lower()
    for record in records:
        if word in (strays := getattr(record, "strays", {})):
            return str(strays[word])
    homes = {keys[:-1] for keys in _all_keys(model) if keys[-1] == location[-1]}
    if len(homes) != 1 or get_close_matches(word, known, cutoff=0.85):
        return suggestion(word, known)
    keys = homes.pop()
    home = _home(model, keys, prefix)
    expected = f"expected one of {', '.join(known)}"
    if len(_in_data(data, (*keys, location[-1]))) > len(keys):
        return f"it is already set {home}, and cannot be set here; {expected}"
    if tuple(location[:-1]) not in {(), *_all_keys(model)}:  # in one of several entries, such as a trial
        return f"{expected}. A key of that name goes {home}, but is no setting of one entry here"
    return f"it belongs {home}"


def _key_faults(model: type[BaseModel], data: Any, problems: list[ErrorDetails], prefix: str) -> list[KeyFault]:
    """A fault for each key, where pydantic may have several problems."""

    def path_of(problem: ErrorDetails) -> tuple[Any, ...]:
        location = problem["loc"]
        absent = problem["type"] == "missing" and isinstance(location[-1], str)
        return (*_in_data(data, location[:-1]), location[-1]) if absent else tuple(_in_data(data, location))

    faults = []
    while problems:
        problem = _foremost(data, problems)
        message = _describe(model, data, problem, problems, prefix)
        path = path_of(problem)
        paths = [path]
        if problem["type"] == "extra_forbidden":
            if meant := re.search(r"did you mean '(\w+)'\?$", message):
                paths.append((*path[:-1], meant[1]))
            elif "; it belongs " in message:
                paths += [keys for keys in _all_keys(model) if keys[-1] == path[-1]]
        elif message.startswith("missing key"):
            siblings = [each for each in problems if each["loc"][:-1] == problem["loc"][:-1]]
            paths = [path_of(each) for each in siblings if each["type"] == "missing"]
        error = problem.get("ctx", {}).get("error")
        if isinstance(error, KeysError):
            faults.append(KeyFault(message, [(*path, *keys) for keys in error.paths], error.rests_on))
        else:
            faults.append(KeyFault(message, paths))
        # A list or table that holds a bad value is not reported as well.
        problems = [
            each
            for each in problems
            if each is not problem and not any(path_of(each) == done[: len(path_of(each))] for done in paths)
        ]
    return faults


def _foremost(data: Any, problems: list[ErrorDetails]) -> ErrorDetails:
    # A misspelt key is also a missing one, and the spelling is the thing to mend. Of a union's
    # branches, the one that got furthest is the one that was meant.
    first = _in_data(data, problems[0]["loc"])
    return next((each for each in problems if each["type"] == "extra_forbidden"), None) or max(
        (
            each
            for each in problems
            if _in_data(data, each["loc"])[: len(first)] == first and (first or each is problems[0])
        ),
        key=lambda each: (len(_in_data(data, each["loc"])), not each["type"].endswith("_type")),
    )


def _describe(
    model: type[BaseModel], data: Any, problem: ErrorDetails, problems: list[ErrorDetails], prefix: str
) -> str:
    kind = problem["type"]
    location = problem["loc"]
    value = problem["input"]
    key = _key(prefix, _in_data(data, location))
    if kind == "extra_forbidden":
        return f"unknown key '{key}'; {_unknown_key(model, data, location, prefix)}"
    if kind == "missing" and isinstance(location[-1], str):
        absent = [each["loc"] for each in problems if each["type"] == "missing" and each["loc"][:-1] == location[:-1]]
        keys = [_key(prefix, [*_in_data(data, where[:-1]), where[-1]]) for where in absent]
        return f"missing key{'s' * (len(keys) > 1)} {', '.join(keys)}"

    context = problem.get("ctx", {})
    if kind == "missing":
        reason = "the list has too few values"
    elif kind in ("too_long", "too_short"):
        limit = f"most {context['max_length']}" if kind == "too_long" else f"least {context['min_length']}"
        reason = f"expected a list of at {limit}"
    elif kind in _EXPECTED:
        reason = f"expected {_EXPECTED[kind]}"
    else:
        reason = re.sub(r"^(Value error|Assertion failed), ", "", problem["msg"]).replace("Input should be", "expected")
        reason = reason.replace("expected greater", "must be greater").replace("expected less", "must be less")
    if (
        kind in ("less_than_equal", "less_than")
        and context.get("le", context.get("lt")) == 1
        and isinstance(value, int | float)
        and 1 < value <= 100
    ):
        reason += f"; for {value:g}% write {value / 100:g}"
    if isinstance(value, Mapping) or not key:
        return f"{key}: {reason}" if key else reason
    return f"{key} = {shown(value) if isinstance(value, str) else shown(value)[1:-1]}: {reason}"
