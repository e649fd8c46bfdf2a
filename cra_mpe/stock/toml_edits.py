"""Changes to a user's TOML text that keep its layout and comments.

Each is tried wherever the key's name stands, and kept only if the text then reads as intended.
"""

import re
import tomllib
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

_VALUE_END = re.compile(r"""[\]}"']|[\w.+-](?![\w.+-])""")


def with_value(text: str, key: str, value: Any) -> str:
    """The text with another number, or list of numbers, for a dotted key."""

    def edits(start: int, equals: int, end: int) -> Iterator[str]:
        comments = "".join(f"{comment}\n" for comment in re.findall(r"#.*", text[equals:end]))
        new = f"[{comments}{repr(value)[1:]}" if comments else repr(value)
        yield text[:equals] + new + text[end:]

    return _edited(text, key, value, edits)


def with_new_key(text: str, key: str, value: int) -> str:
    """The text with one more key in a table, such as "provenance.last_year"."""
    table, name = key.split(".")
    wanted = tomllib.loads(text)
    wanted.setdefault(table, {})[name] = value
    entry = f"{name} = {value}"
    for edited in (
        f"{text.rstrip()}\n\n[{table}]\n{entry}\n",
        re.sub(rf"(?m)^[ \t]*\[ *{table} *\].*", rf"\g<0>\n{entry}", text),
        re.sub(rf"\b{table} *= *\{{", rf"\g<0> {entry},", text),
        f"{table}.{entry}\n{text}",
    ):
        if _reads_as(edited, wanted):
            return edited
    raise ValueError(f"{key} cannot be added safely; write [{table}] on a line of its own")


def without_key(text: str, key: str, note: str) -> str:
    """The text with a dotted key made into a comment, which `note` introduces."""

    def edits(start: int, equals: int, end: int) -> Iterator[str]:
        line = text.rfind("\n", 0, start) + 1
        for first in (line, start):
            comment = f"# {note}: " + text[first:end].replace("\n", "\n# ")
            if first == line:
                yield text[:line] + comment + text[end:]
            else:  # within an inline table, where one comma must go too
                yield f"{text[:line]}{comment}\n{text[line:start]}{text[end:].lstrip(' ').removeprefix(',')}"
                yield f"{text[:line]}{comment}\n{text[line:start].rstrip(' ').removesuffix(',')}{text[end:]}"

    return _edited(text, key, None, edits)


def key_parts(key: str) -> list[Any]:
    """The steps to a value, from a key such as `movement[1].years` or `posterior.columns."north.M"`."""
    parts = re.findall(r'"([^"]*)"|\[(\d+)\]|([^.\[]+)', key)
    return [int(number) - 1 if number else quoted or plain for quoted, number, plain in parts]


def value_at(data: Any, key: str) -> Any:
    """The value of such a key."""
    for part in key_parts(key):
        data = data[part]
    return data


def _edited(text: str, key: str, value: Any, edits: Callable[[int, int, int], Iterator[str]]) -> str:
    *tables, name = key_parts(key)
    wanted = tomllib.loads(text)
    table = wanted
    for part in tables:
        table = table[part]
    if value is None:
        del table[name]
    else:
        table[name] = value
    for found in re.finditer(rf"""["']?\b{re.escape(name)}["']?[ \t]*=[ \t]*""", text):
        for end in _value_ends(text, found.end()):
            for edited in edits(found.start(), found.end(), end):
                if _reads_as(edited, wanted):
                    return edited
    raise ValueError(f"{key} is written in a way that cannot be changed safely; give it a line of its own")


def _value_ends(text: str, start: int) -> Iterator[int]:
    """Where the value that begins at `start` ends, if it is one."""
    for closer in _VALUE_END.finditer(text, start):
        with suppress(tomllib.TOMLDecodeError):
            tomllib.loads(f"x = {text[start : closer.end()]}")
            yield closer.end()
            return


def _reads_as(text: str, wanted: dict[str, Any]) -> bool:
    try:
        return _filled(tomllib.loads(text)) == _filled(wanted)
    except tomllib.TOMLDecodeError:
        return False


def _filled(data: dict[str, Any]) -> dict[str, Any]:
    """Without empty tables, since a table that is only named in dotted keys goes with the last of them."""
    inner = {key: _filled(value) if isinstance(value, dict) else value for key, value in data.items()}
    return {key: value for key, value in inner.items() if value != {}}
