"""Whether a sheet's formulas have been calculated.

This reads the XML, since openpyxl fills in a workbook's missing calculation flags, and shows a
missing result and an empty one alike.
"""

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from xml.etree import ElementTree
from zipfile import ZipFile

from cra_mpe.errors import InputError
from cra_mpe.files.tables.remarks import remark

_TRUE = ("1", "true")
_FALSE = ("0", "false")


@dataclass(frozen=True)
class _Formula:
    """`result` is None if none is saved."""

    row: int
    cell: str
    text: str
    result: str | None


def check_formulas(workbook: bytes, sheet: str, place: str) -> None:
    """Refuse a sheet with a formula that was never calculated, and warn of a lookup that failed."""
    with ZipFile(io.BytesIO(workbook)) as archive:
        (book_path,) = _parts(archive, "", "officeDocument").values()
        book = ElementTree.fromstring(archive.read(book_path))
        entry = next(each for each in book.iterfind("{*}sheets/{*}sheet") if each.get("name") == sheet)
        sheet_id = next(value for key, value in entry.items() if key.endswith("}id"))
        formulas = list(_formulas(archive.read(_parts(archive, book_path, "worksheet")[sheet_id])))
    flags = next((each.attrib for each in book.iterfind("{*}calcPr")), {})
    # XlsxWriter, and so pandas and R's writexl, save 0 for each result and leave the sums to Excel.
    left_to_excel = flags.get("fullCalcOnLoad") in _TRUE or flags.get("calcOnSave") in _FALSE
    for formula in formulas:
        if formula.result is None or (left_to_excel and formula.result in ("0", "")):
            problem = "a formula has no saved result"
        elif flags.get("calcCompleted") in _FALSE:
            problem = "a formula's saved result may be out of date"
        else:
            continue
        raise InputError(
            f"{place}, row {formula.row}: {problem}{formula.cell and f' (cell {formula.cell})'}; "
            "open the workbook in Excel, press F9 and save it, or write values in place of formulas"
        )
    failed = [each for each in formulas if each.result == "#N/A" and not re.search(r"\bNA\(", each.text)]
    if failed:
        more = f" (and {len(failed) - 1} more)" if len(failed) > 1 else ""
        remark(
            f"{place}, row {failed[0].row}: a formula gives #N/A{more}, which is read as an empty cell; "
            "did a lookup fail?"
        )


def _parts(archive: ZipFile, owner: str, kind: str) -> dict[str, str]:
    """The paths, by id, of the parts of one kind that another part refers to."""
    folder, slash, name = owner.rpartition("/")
    links = ElementTree.fromstring(archive.read(f"{folder}{slash}_rels/{name}.rels"))
    targets = {link.attrib["Id"]: link.attrib["Target"] for link in links if link.attrib["Type"].endswith(f"/{kind}")}
    return {key: path[1:] if path.startswith("/") else folder + slash + path for key, path in targets.items()}


def _formulas(sheet: bytes) -> Iterator[_Formula]:
    if not re.search(rb"[<:]f[\s/>]", sheet):
        return
    shared: dict[str | None, str] = {}  # a formula that is filled down has its text in the first cell only
    number = 0
    for row in ElementTree.fromstring(sheet).iterfind("{*}sheetData/{*}row"):
        number = int(row.get("r", number + 1))
        for cell in row:
            formula = cell.find("{*}f")
            if formula is None:
                continue
            if formula.text:
                shared[formula.get("si")] = formula.text
            result = cell.findtext("{*}is/{*}t") or cell.findtext("{*}v")
            if result == "" and cell.get("t") != "str":  # only text can be empty
                result = None
            yield _Formula(number, cell.get("r", ""), shared.get(formula.get("si"), ""), result)
