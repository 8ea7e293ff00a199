"""Times that differ only by rounding."""

import numpy as np

from bar_sim._util.numeric import Floats

#: The square root of the machine's precision, as in R's survival package.
TOLERANCE = 1.5e-8


def tied(*columns: Floats) -> list[Floats]:
    """The same columns, in which times that are all but equal have become the least of them.

    Entry plus follow-up, or days over 365.25, give one time in several spellings. Whole numbers
    are exact, and so two of them are never merged.
    """
    times = np.concatenate(columns)
    ordered = np.sort(times[np.isfinite(times)])
    gaps = np.diff(ordered)
    close = gaps <= TOLERANCE * np.abs(ordered[1:])
    if not gaps[close].any():
        return list(columns)
    close &= (gaps == 0) | (ordered[1:] % 1 > 0) | (ordered[:-1] % 1 > 0)
    firsts = ordered[np.append(True, ~close)]
    merged = firsts[np.searchsorted(firsts, times, "right") - 1]
    merged = np.where(np.isfinite(times), merged, times)
    return np.split(merged, np.cumsum([len(column) for column in columns])[:-1])
