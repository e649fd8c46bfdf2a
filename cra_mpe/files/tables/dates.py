"""Dates in the layouts that spreadsheets and databases write."""

import datetime
import re
from collections.abc import Iterable

_MONTH_NAMES = "january february march april may june july august september october november december"
MONTHS = {
    spelling: number
    for number, name in enumerate(_MONTH_NAMES.split(), 1)
    for spelling in (name, name[:3], name[:4], str(number), f"{number:02}")
}
ISO_DATE = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?:[ T]\d\d?:.*)?")
_PACKED_DATE = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)")
_LOCAL_DATE = re.compile(r"(\w+)[-/. ]+(\w+)[-/., ]+(\d{4}|\d\d)(?: \d\d?:.*)?")
_SAS_DATE = re.compile(r"(\d\d?)([A-Za-z]{3})(\d{4}|\d\d)")
_FIRST_YEAR = 1945  # of the hundred that two digits can stand for; the fishery's records start then


def _in_figures(texts: Iterable[str]) -> list[re.Match[str]]:
    found = (_LOCAL_DATE.fullmatch(text) for text in texts if not ISO_DATE.fullmatch(text))
    return [each for each in found if each and each[1].isdecimal() and each[2].isdecimal()]


def date_order(texts: Iterable[str]) -> set[str]:
    """Which of "day", "month" and "year" a column's dates show to come first."""
    dates = _in_figures(texts)
    order = {name for date in dates for name, part in (("day", date[1]), ("month", date[2])) if int(part) > 12}
    short = [date for date in dates if len(date[3]) == 2]
    # 10-04-19 may be 19 April 2010. Records have more different days than years.
    could_be_days = all(1 <= int(date[3]) <= 31 for date in short)
    if "month" not in order and could_be_days and len({d[3] for d in short}) > len({d[1] for d in short}):
        return {"year"}
    return order


def all_in_short_figures(texts: Iterable[str]) -> str | None:
    """The first date such as 19/04/10, in which nothing marks the year."""
    return next((date[0] for date in _in_figures(texts) if len(date[3]) == 2), None)


def parse_date(text: str, order: set[str]) -> datetime.date:
    """A cell's date, or a `ValueError` that says what is wrong with it. `order` is its column's `date_order`."""
    if found := ISO_DATE.fullmatch(text) or _PACKED_DATE.fullmatch(text):
        year, month, day = found.groups()
    elif found := _LOCAL_DATE.fullmatch(text) or _SAS_DATE.fullmatch(text):
        day, month, year = found.groups()
        in_figures = day.isdecimal() and month.isdecimal()
        if in_figures and order == {"year"}:
            raise ValueError("is ambiguous: the year or the day could come first; write dates as 2013-04-30")
        if in_figures and len(order) != 1 and int(day) != int(month):
            raise ValueError("is ambiguous: the day or the month could come first; write dates as 2013-04-30")
        if not day.isdecimal() or (in_figures and order == {"month"}):
            day, month = month, day
    elif re.fullmatch(r"[1-5]\d{4}([.,]\d+)?", text):
        raise ValueError("is not a date; if it is a spreadsheet's count of days, format the column as dates")
    else:
        raise ValueError("is not a date; expected one like 2013-04-30")
    full_year = int(year) if len(year) == 4 else _FIRST_YEAR + (int(year) - _FIRST_YEAR) % 100
    try:
        return datetime.date(full_year, MONTHS[month.lower()], int(day))
    except (KeyError, ValueError, OverflowError):
        raise ValueError("is not a date in the calendar") from None
