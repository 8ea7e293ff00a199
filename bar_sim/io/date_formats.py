"""SAS, SPSS and Stata store a date as a number. Only the column's display format says so."""

import datetime
import re
from collections.abc import Callable
from functools import partial

import numpy as np

from bar_sim._util.numeric import Floats
from bar_sim.io.cells import Cell, Cells

_ORIGIN, _SPSS_ORIGIN = datetime.datetime(1960, 1, 1), datetime.datetime(1582, 10, 14)
_SECONDS_A_DAY = 86_400


def _after(origin: datetime.datetime, seconds: float, count: float) -> datetime.datetime:
    return origin + datetime.timedelta(seconds=seconds * count)


def _period_start(per_year: int, count: float) -> datetime.datetime:
    """Stata's year has 52 weeks, of which the last is longer."""
    years, period = divmod(int(count), per_year)
    if per_year == 52:
        return datetime.datetime(_ORIGIN.year + years, 1, 1) + datetime.timedelta(weeks=period)
    return datetime.datetime(_ORIGIN.year + years, 1 + period * 12 // per_year, 1)


_ISO = "(B|E|IS)8601"
#: By program, the pattern of a format's name, and what makes a date of its number. For a duration
#: there stands how many of its units make a day. The first pattern that fits is meant.
_FORMATS: dict[str, dict[str, Callable[[float], datetime.datetime] | int]] = {
    "SAS": {
        f"TIME(AMPM)?|TOD|HHMM|HOUR|MMSS|NLTIM(E|AP)|{_ISO}(T[MXZ]|LZ)": _SECONDS_A_DAY,
        "DATETIME|DATEAMPM|MDYAMPM|DT(DATE|MONYY|WKDATX|YEAR|YYQC|WEEKV)|NLDATM.*|[A-Z]{3}DFDT"
        f"|{_ISO}(D[NTXZ]|LX)": partial(_after, _ORIGIN, 1),
        "DATE|DAY|DOWNAME|JUL(DAY|IAN)|PDJUL[GI]|MON(NAME|TH|YY)|YEAR|QTRR?|YYMON|NENGO|MINGUO"
        "|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPSZ]?|(WEEK|WORD)DAT[EX]|WEEKDAY"
        "|(YY)?WEEK[UVW]|H(EB)?DATE|NLDATE.*|[A-Z]{3}DF(D[DEN]|DWN|M[NY]|W[DK]X)"
        f"|{_ISO}DA": partial(_after, _ORIGIN, _SECONDS_A_DAY),
    },
    "SPSS": {
        "[DM]?TIME": _SECONDS_A_DAY,
        "[AEJS]?DATE|DATETIME|YMDHMS|(Q|MO|WK)YR": partial(_after, _SPSS_ORIGIN, 1),
    },
    "Stata": {
        r"%-?t[cC](HH|Hh|hH|hh|MM|mm|SS|ss|\.s+|[aApP]\.?[mM]\.?|!.|[-:._+])+": 1000
        * _SECONDS_A_DAY,
        "%-?t[cC].*": partial(_after, _ORIGIN, 0.001),
        "%-?t?d.*": partial(_after, _ORIGIN, _SECONDS_A_DAY),
        "%-?tw.*": partial(_period_start, 52),
        "%-?tm.*": partial(_period_start, 12),
        "%-?tq.*": partial(_period_start, 4),
        "%-?th.*": partial(_period_start, 2),
    },
}


def by_format(numbers: Floats, program: str, display: str) -> tuple[Cells, bool]:
    """Dates, days or the same numbers; and whether they are a duration."""
    name = display if program == "Stata" else display.upper().rstrip("0123456789.")
    for pattern, meaning in _FORMATS[program].items():
        if re.fullmatch(pattern, name):
            if isinstance(meaning, int):
                return numbers / meaning, True
            return [_date(meaning, number) for number in numbers.tolist()], False
    return numbers, False


def _date(convert: Callable[[float], datetime.datetime], number: float) -> Cell:
    try:
        return "" if np.isnan(number) else convert(number)
    except (OverflowError, ValueError):
        return f"a date out of range ({number:g})"
