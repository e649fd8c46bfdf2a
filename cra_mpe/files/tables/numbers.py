"""Numbers as spreadsheets write them: either decimal mark, grouped thousands, and percentages."""

import re
import unicodedata
from decimal import Decimal
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from cra_mpe.files.tables.cells import Cells
from cra_mpe.files.tables.remarks import remark

# Either a whole number with grouped thousands or a number with three decimals: 1,234 or 1.234.
_EITHER = r"^[-+\x{2212}]?[1-9]\d{0,2}[.,]\d{3}\s*%?$"
_HUNDREDS = r"^[1-9]\d{2,}$"
_MARK_NAMES = {".": "point", ",": "comma"}


def _grammar(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"[1-9]\d{{0,2}}(?:[{group} '\u2019]\d{{3}})+|\d*"
    return re.compile(rf"([-+]?)({whole})(?:[{decimal}](\d*))?(?:[eEdD]([-+]?\d{{1,3}}))?\s*(%?)", re.ASCII)


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}


def parse_number(text: str, decimal: str) -> tuple[float, bool] | None:
    """A cell's value and whether it had a % sign (5% is 0.05), or None if it is not a number."""
    if not text.isascii():
        if any(unicodedata.category(letter) == "No" for letter in text):  # a footnote mark is no digit
            return None
        text = unicodedata.normalize("NFKC", text).replace("\u2212", "-").replace("\u2013", "-")
    found = _GRAMMARS[decimal].fullmatch(text.removeprefix("'"))
    if not found or not (found[2] or found[3]):
        return None
    sign, whole, fraction, exponent, percent = found.groups()
    whole = re.sub(r"\D", "", whole)
    # Shifting the exponent keeps 7% exactly the float that 0.07 is.
    return float(Decimal(f"{sign}{whole or 0}.{fraction or 0}e{int(exponent or 0) - 2 * bool(percent)}")), bool(percent)


def decimal_mark(cells: Cells, positions: list[int]) -> str:
    """The decimal mark of the given columns, going by the cells that can be read in only one way."""
    texts = {
        position: cells.columns[position] for position in positions if pa.types.is_string(cells.columns[position].type)
    }
    has_comma = any(pc.any(pc.match_substring(column, ",")).as_py() for column in texts.values())
    if not has_comma and cells.delimiter != ";":
        return "."
    proof: dict[str, tuple[int, int]] = {}
    doubt: tuple[int, int] | None = None
    for position, column in texts.items():
        either = pc.match_substring_regex(column, _EITHER)
        if doubt is None and (row := pc.index(either, True).as_py()) >= 0:
            doubt = (position, row)
        for mark, other in ((".", ","), (",", ".")):
            as_decimal = rf"^[^{mark}]*[{mark}]\d+([eEdD][-+]?\d+)?\s*%?$"
            other_groups = rf"^[-+]?\d{{1,3}}([{other}]\d{{3}}){{2,}}$"
            proves = pc.and_not(pc.match_substring_regex(column, f"{as_decimal}|{other_groups}"), either)
            if mark not in proof and (row := pc.index(proves, True).as_py()) >= 0:
                proof[mark] = (position, row)
    if len(proof) == 2:
        position, row = proof["."]
        raise cells.error(
            *proof[","],
            f"has a decimal comma, but row {cells.rows[row]} of {cells.header[position]} has a decimal point; "
            "use one or the other",
        )
    if proof:
        return next(iter(proof))
    return _by_size(cells, texts, doubt) if doubt else "."


def _by_size(cells: Cells, texts: dict[int, Any], doubt: tuple[int, int]) -> str:
    """The decimal mark where no cell proves it: 1,107 is over a thousand if its column has whole hundreds."""
    for position, column in texts.items():
        either = pc.match_substring_regex(column, _EITHER)
        marks = {"," if "," in text else "." for text in column.filter(either).unique().to_pylist()}
        if len(marks) == 1 and pc.any(pc.match_substring_regex(column, _HUNDREDS)).as_py():
            (group,) = marks
            if group != cells.delimiter:  # a file that commas part has no decimal commas, as a rule
                row = pc.index(either, True).as_py()
                whole = column[row].as_py().replace(group, "")
                remark(str(cells.error(position, row, f"is read as {whole}, going by the rest of its column")))
            return "." if group == "," else ","
    text = cells.columns[doubt[0]][doubt[1]].as_py()
    mark = "," if "," in text else "."
    raise cells.error(
        *doubt,
        f"is ambiguous: the {_MARK_NAMES[mark]} could mark thousands or decimals; "
        f"write {text.replace(mark, '')} if thousands, or {text.rstrip('% ')}0{'%' * ('%' in text)} if decimals",
    )
