"""Follow-up from two columns of dates. An ambiguous day and month is never guessed."""

import datetime
import re
from dataclasses import replace

from bar_sim.errors import InputError
from bar_sim.io.sheet import Sheet, fold
from bar_sim.io.values import MISSING

_MONTHS = "january february march april may june july august september october november december"
_CLOCK = r"(?:[ t:](\d\d?):(\d\d)(?::(\d\d)(?:\.\d+)?)?)?"
_FORMS = {
    "ymd": re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)" + _CLOCK, re.ASCII),
    "packed": re.compile(r"(\d{4})(\d\d)(\d\d)" + _CLOCK, re.ASCII),
    "either": re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4})" + _CLOCK, re.ASCII),
    "day first": re.compile(r"(\d\d?)[-. ]*([a-z]{3,9})[-., ]*(\d{4})" + _CLOCK, re.ASCII),
    "month first": re.compile(r"([a-z]{3,9})\.? (\d\d?),? (\d{4})" + _CLOCK, re.ASCII),
}


def with_follow_up(sheet: Sheet, start: int, end: int, order: str | None) -> Sheet:
    """The sheet with one more column, the days from `start` to `end`."""
    cells = {cell for j in (start, end) for cell in sheet.columns[j] if fold(cell) not in MISSING}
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
        example = min(cell for cell in cells if possible[0][cell] != possible[-1][cell])
        raise InputError(
            f"{example} could be day or month first: say which with --date-order dmy or mdy"
        )
    days = []
    for row, pair in enumerate(zip(sheet.columns[start], sheet.columns[end], strict=True)):
        first, last = map(possible[0].get, pair)
        if first and last and last < first:
            raise InputError(f"{sheet.cell(end, row)} is before {sheet.names[start]}")
        days.append((last - first) / datetime.timedelta(days=1) if first and last else None)
    name = f"the days from {sheet.names[start]} to {sheet.names[end]}"
    texts = ["" if span is None else _without_decimal_mark(span) for span in days]
    return replace(sheet, names=[*sheet.names, name], columns=[*sheet.columns, texts])


def _without_decimal_mark(days: float) -> str:
    """The file's own mark may be either a point or a comma."""
    return f"{round(days * 1e9)}e-9" if days % 1 else f"{days:.0f}"


def _date(cell: str, order: str) -> datetime.datetime | None:
    for form, pattern in _FORMS.items():
        if found := pattern.fullmatch(fold(cell)):
            a, b, c, *clock = found.groups("0")
            month_first = form == "month first" or (form == "either" and order == "mdy")
            year, month, day = (
                (a, b, c) if form in ("ymd", "packed") else (c, a, b) if month_first else (c, b, a)
            )
            numbers = (k for k, name in enumerate(_MONTHS.split(), 1) if name.startswith(month))
            try:
                hour, minute, second = map(int, clock)
                return datetime.datetime(
                    int(year), int(next(numbers, month)), int(day), hour, minute, second
                )
            except ValueError:
                return None
    return None
