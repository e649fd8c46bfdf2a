"""Tables for the terminal, in plain text that survives a pipe or a narrow window with every digit."""

from collections.abc import Sequence
from decimal import MAX_PREC, ROUND_HALF_UP, Context, Decimal
from math import floor, isfinite, log10


def number(value: float, digits: int = 4) -> str:
    """A number to about `digits` significant figures, never in powers of ten; blank if it is missing."""
    if not isfinite(value):
        return ""
    return f"{value:,.{min(max(digits - 1 - floor(log10(abs(value))), 0), digits) if value else 0}f}"


def half_up(value: float, decimals: int) -> Decimal:
    """A result with halves rounded up, as in Excel and the page, so that it reads the same everywhere."""
    digits = Decimal(f"{value:.7g}")  # beyond these is float32's noise
    return digits.quantize(Decimal(10) ** -decimals, ROUND_HALF_UP, Context(MAX_PREC)) if isfinite(value) else digits


def text_table(headers: Sequence[str], rows: Sequence[Sequence[str]], left: int = 1) -> str:
    """Aligned columns, the first `left` of them to the left. A header may have several lines."""
    split = [header.split("\n") for header in headers]
    depth = max(map(len, split))
    heads = list(zip(*([""] * (depth - len(lines)) + lines for lines in split), strict=True))
    widths = [max(map(len, column)) for column in zip(*heads, *rows, strict=True)]

    def line(cells: Sequence[str]) -> str:
        pairs = enumerate(zip(cells, widths, strict=True))
        return "  ".join(cell.ljust(width) if k < left else cell.rjust(width) for k, (cell, width) in pairs).rstrip()

    return "\n".join(map(line, [*heads, ["-" * width for width in widths], *rows]))


def one_line(text: str) -> str:
    """A user's text, with a space for each line break or other character that cannot be printed."""
    return "".join(letter if letter.isprintable() else " " for letter in text)
