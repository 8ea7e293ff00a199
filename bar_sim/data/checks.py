"""The faults that data show before any fit. The shell and Python both warn of them from here.

Each message names the remedy, as Python and as the shell spell it.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from bar_sim._util.numeric import Floats
from bar_sim.data import suspects
from bar_sim.data.leakage import leaks
from bar_sim.data.outcome import Outcome
from bar_sim.data.second_outcome import never_above
from bar_sim.errors import listed

#: Whole weights that average less than this are taken for counts without a word.
_LARGE_WEIGHT = 10


def faults_of(x: Any, names: Sequence[str], outcome: Outcome, are_named: bool) -> Iterator[str]:
    """Columns without names are a program's, and are not taken for a file's identifiers."""
    yield from outcome._faults()
    yield from _codes_in_outcome(outcome._parts())
    yield from doubtful_counts(x, outcome)
    if sparse.issparse(x):
        return
    yield from giving_away(x, names, outcome)
    yield from codes_for_missing(x, names)
    if are_named:
        yield from _no_measurements(x, names)


def giving_away(x: Floats, names: Sequence[str], outcome: Outcome) -> Iterator[str]:
    parts = outcome._parts()
    found = leaks(x, names, parts, lambda part: f"the outcome's {part}")
    for reason in dict.fromkeys(found.values()):
        yield f"{listed(names[j] for j in found if found[j] == reason)} {reason}: leave it out"
    for role in parts.keys() & {"time", "follow_up", "right"}:
        for j in sorted(set(never_above(x, parts[role], parts.get("entry"))) - found.keys()):
            yield (
                f"{names[j]} is never above the outcome's time. If it is a second outcome, leave "
                "it out. If follow-up starts then, make it the entry (--entry)"
            )


def codes_for_missing(x: Floats, names: Sequence[str]) -> Iterator[str]:
    ends = np.array([x.min(axis=0), x.max(axis=0)])
    for j in (ends[..., None] == suspects.MISSING_CODES).any(axis=(0, 2)).nonzero()[0].tolist():
        if (code := suspects.missing_code(x[:, j])) is not None:
            yield _may_be_missing(names[j], x[:, j], code, names[j])


def _codes_in_outcome(parts: dict[str, Floats]) -> Iterator[str]:
    for role, values in parts.items():
        if role in ("id", "event"):
            continue
        if (known := values[np.isfinite(values)]).size and (
            code := suspects.missing_code(known)
        ) is not None:
            yield _may_be_missing(f"the outcome's {role}", known, code, "COLUMN")


def _may_be_missing(what: str, values: Floats, code: float, column: str) -> str:
    return (
        f"{what} is {code:g} in {(values == code).sum()} of its rows, far from its other values. "
        f"If that means missing, leave those out (--missing {column}={code:g})"
    )


def _no_measurements(x: Floats, names: Sequence[str]) -> Iterator[str]:
    is_whole = (x[:20] % 1 == 0).all(axis=0)
    # A dummy, or a product of two columns, may have any name.
    for j in np.flatnonzero(is_whole & (np.ptp(x, axis=0) > 1)).tolist():
        if suspects.packed_dates(x[:, j]):
            yield f"{names[j]} holds dates, such as 20150131: give the time since an origin"
        elif suspects.day_numbers(names[j], x[:, j]):
            yield f"{names[j]} seems to hold dates as numbers of days: if so, leave it out"
        elif suspects.named_like_identifier(names[j]) or suspects.counts_rows(x[:, j]):
            yield f"{names[j]} looks like an identifier: if it is one, leave it out"


def doubtful_counts(x: Any, outcome: Any) -> Iterator[str]:
    """A table of counts has each row once, and few values in each column. A survey does not."""
    if not getattr(outcome, "counts_by_default", False) or outcome.weights.mean() < _LARGE_WEIGHT:
        return
    some = x[:2000, :50]
    own = (
        outcome.to_frame().drop(columns=["weights", "id"], errors="ignore").select_dtypes("number")
    )
    rows = np.column_stack([some.toarray() if sparse.issparse(x) else some, own[:2000]])
    n_values = 1 + (np.diff(np.sort(rows, axis=0), axis=0) > 0).sum(axis=0).max()
    has_repeats = x.shape[1] <= 50 and len(np.unique(rows, axis=0)) < 0.9 * len(rows)
    if n_values > max(len(rows) / 2, 20) or has_repeats:
        yield (
            f"the weights are whole numbers, and so are taken to count {outcome.n_subjects:,} "
            "subjects, but the rows look like single subjects. For a survey's weights, give "
            'weight_type="sampling" (--weight-type sampling); for counts, "counts"'
        )
