"""Follow-up from two columns of dates. An ambiguous day and month is never guessed."""

import datetime
import re
from dataclasses import replace

import numpy as np

from bar_sim.errors import InputError
from bar_sim.io.cells import Cell, distinct, shown
from bar_sim.io.sheet import Sheet, fold
from bar_sim.io.values import MISSING

_MONTHS = "january february march april may june july august september october november december"
_ZONE = r"(?: ?(?:z|utc|gmt|(?:utc|gmt)?([+-])(\d\d):?(\d\d)?))?"
_CLOCK = rf"(?:[ t:](\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))?{_ZONE})?"
_FORMS = {
    "ymd": re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)" + _CLOCK, re.ASCII),
    "packed": re.compile(r"(\d{4})(\d\d)(\d\d)" + _CLOCK, re.ASCII),
    "either": re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4})" + _CLOCK, re.ASCII),
    "day first": re.compile(r"(\d\d?)[-. ]*([a-z]{3,9})[-., ]*(\d{4})" + _CLOCK, re.ASCII),
    "month first": re.compile(r"([a-z]{3,9})\.? (\d\d?),? (\d{4})" + _CLOCK, re.ASCII),
}


def with_follow_up(sheet: Sheet, start: int, end: int, order: str | None) -> Sheet:
    """The sheet with one more column, the days from `start` to `end`."""
    different = (cell for j in (start, end) for cell in distinct(sheet.columns[j])[0])
    cells = {cell for cell in different if fold(cell) not in MISSING}
    readings = {
        one: {cell: _date(cell, one) for cell in cells}
        for one in ([order] if order else ["dmy", "mdy"])
    }
    possible = [dates for dates in readings.values() if all(dates.values())]
    if not possible:
        best = max(readings.values(), key=lambda dates: sum(map(bool, dates.values())))
        j, row = next(
            (j, i)
            for j in (start, end)
            for i, c in enumerate(sheet.columns[j])
            if not best.get(c, True)
        )
        raise InputError(
            f"{sheet.cell(j, row)} is not a date like the others, with a year of four digits"
        )
    if possible[0] != possible[-1]:
        example = min(shown(cell) for cell in cells if possible[0][cell] != possible[-1][cell])
        raise InputError(
            f"{example} could be day or month first: say which with --date-order dmy or mdy"
        )
    days = []
    for row, pair in enumerate(zip(sheet.columns[start], sheet.columns[end], strict=True)):
        first, last = map(possible[0].get, pair)
        if first and last and last < first:
            raise InputError(f"{sheet.cell(end, row)} is before {sheet.names[start]}")
        days.append((last - first) / datetime.timedelta(days=1) if first and last else np.nan)
    name = f"the days from {sheet.names[start]} to {sheet.names[end]}"
    return replace(sheet, names=[*sheet.names, name], columns=[*sheet.columns, np.array(days)])


def _date(cell: Cell, order: str) -> datetime.datetime | None:
    """A time with a zone is given in UTC."""
    if isinstance(cell, datetime.datetime):
        return cell
    for form, pattern in _FORMS.items():
        if found := pattern.fullmatch(fold(cell)):
            a, b, c, hour, minute, second, sign, *zone = found.groups("0")
            month_first = form == "month first" or (form == "either" and order == "mdy")
            year, month, day = (
                (a, b, c) if form in ("ymd", "packed") else (c, a, b) if month_first else (c, b, a)
            )
            numbers = (k for k, name in enumerate(_MONTHS.split(), 1) if name.startswith(month))
            try:
                date = int(year), int(next(numbers, month)), int(day), int(hour), int(minute)
                ahead = (-1 if sign == "-" else 1) * (3600 * int(zone[0]) + 60 * int(zone[1]))
                return datetime.datetime(*date) + datetime.timedelta(seconds=float(second) - ahead)
            except (ValueError, OverflowError):
                return None
    return None
