"""Columns of numbers that are no measurements: identifiers, dates and codes for missing."""

import re

import numpy as np

from bar_sim._util.numeric import Floats

_IDENTIFIER = re.compile(
    r"(?i:|id|pid|uid|mrn|u?subjid|rownames?|unnamed: ?0|\.\.\.1|.*[\W_]id|id[\W_].*"
    r"|(patient|subject|participant|record|row)[\W_]?(id|no\.?|num|number)?)|.*[a-z]I[Dd]"
)
_DATE_NAME = re.compile(r"(?i:(.*[\W_])?(dat(e|um)|dob|dt)([\W_].*)?|.*date)|[A-Z]+DT")
_LONG_CODES = (99, 999, 9999, 99999, 998, 888, 777)
MISSING_CODES = (9, -9, *_LONG_CODES, *(-code for code in _LONG_CODES))


def named_like_identifier(name: str) -> bool:
    return bool(_IDENTIFIER.fullmatch(name))


def distinct_integers(numbers: Floats) -> bool:
    whole = np.isfinite(numbers).all() and np.all(numbers == np.round(numbers))
    return bool(whole) and len(np.unique(numbers)) == len(numbers) >= 10


def counts_rows(numbers: Floats) -> bool:
    """Row numbers leave few gaps. The order of the rows says nothing: any column may be sorted."""
    if not distinct_integers(numbers) or np.ptp(numbers) >= 1.25 * len(numbers):
        return False
    # Years leave none either, nor does a measurement in a short table.
    are_years = numbers.min() >= 1500 and numbers.max() <= 2100
    return bool(numbers.min() % 100 <= 1 or (len(numbers) >= 30 and not are_years))


def packed_dates(numbers: Floats) -> bool:
    """Whether every number reads as a date, such as 20150131."""
    known = numbers[np.isfinite(numbers) & (numbers != 0)]
    if len(known) < 5 or known.min() < 1900_01_01 or known.max() > 2100_00_00:
        return False
    month, day = known // 100 % 100, known % 100
    return bool(np.isin(month, range(1, 13)).all() and np.isin(day, range(1, 32)).all())


def day_numbers(name: str, numbers: Floats) -> bool:
    """A date that has lost its format counts the days since 1900, 1960 or 1970."""
    known = numbers[~np.isnan(numbers)]
    return bool(_DATE_NAME.fullmatch(name) and known.size and 3000 < np.median(known) < 60_000)


def missing_code(numbers: Floats) -> float | None:
    """One of the usual codes, if it lies farther from the other values than those spread.

    997 and 998 may stand beside 999, for other reasons why a value is missing.
    """
    for end in (numbers.min(), numbers.max()):
        if float(end) not in MISSING_CODES:
            continue
        is_code = np.isin(numbers, end - np.sign(end) * np.arange(3 if abs(end) > 9 else 1))
        if len(others := np.unique(numbers[~is_code])) > 1:
            gap, spread = np.abs(others - end).min(), np.ptp(others)
            # Counts have long tails, so one large value, or a mere 9, must be farther out.
            is_lone = is_code.sum() == 1
            far = 1 if end < 0 else 5 if is_lone else 3 if end == 9 else 1
            if gap > far * spread or (end < 0 <= others[0] and not (end == -9 and is_lone)):
                return float(end)
    return None
