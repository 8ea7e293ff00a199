"""What a function in R gives, with each coefficient put at the column that it names."""

import re
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from bar_sim._util.numeric import Floats
from bar_sim.data.names import by_name
from bar_sim.errors import FitError, InputError
from bar_sim.r_method.values import Numbers

_INTERCEPT = re.compile(r".*\(Intercept\)|[Ii]ntercept")
_NUMBERED = re.compile(r"(.*?)([1-9]\d*)")
_NUMERIC = ("coef", "se", "intercept", "converged")


@dataclass(frozen=True)
class Result:
    coef: Floats | None
    se: Floats | None
    lam: float | None
    converged: bool | None
    predicts: str | None
    #: Its other single numbers, and the intercept if it has one.
    numbers: dict[str, float]

    @classmethod
    def of(cls, entries: dict[str, Any], p: int) -> Self:
        for name in _NUMERIC:
            if name in entries and not isinstance(entries[name], Numbers):
                raise FitError(f"{name} must be a numeric or logical vector")
        if (predicts := entries.get("predicts")) not in (None, ["risk"], ["time"]):
            raise FitError('predicts must be "risk" or "time"')
        own = {name: one for name, one in entries.items() if isinstance(one, Numbers)}
        coef, se, converged = (own.pop(name, None) for name in ("coef", "se", "converged"))
        numbers = {name: one.values.item() for name, one in own.items() if one.values.size == 1}
        if "intercept" in own and own["intercept"].values.size > 1:
            raise FitError(f"intercept has {own['intercept'].values.size} values, and not one")
        if coef and se and not se.names and len(se.values) == len(coef.values):
            se = Numbers(se.values, coef.names)
        estimates, intercept = _by_column("coef", coef, p, 0.0) if coef else (None, None)
        if intercept is not None and numbers.setdefault("intercept", intercept) != intercept:
            raise FitError("coef has an intercept, and the result another: give it once")
        errors = _by_column("se", se, p, np.nan)[0] if se else None
        lam = numbers.pop("lambda", None)
        return cls(
            estimates,
            errors,
            lam,
            _all_true(converged.values) if converged else None,
            predicts and predicts[0],
            numbers,
        )


def _all_true(flags: Floats) -> bool:
    """NA is not true. A code such as optim's, in which 0 is success, must not pass for a flag."""
    if not np.isin(flags[~np.isnan(flags)], (0, 1)).all():
        raise FitError("converged must be TRUE or FALSE")
    return bool(flags.size and (flags == 1).all())


def _by_column(what: str, given: Numbers, p: int, absent: float) -> tuple[Floats, float | None]:
    """A value for each of x1, x2, ..., and that of any intercept."""
    if given.values.ndim > 1:
        raise FitError(f"{what} is a matrix of {given.values.shape[1]} columns: give one of them")
    pairs = list(zip(given.names or [""] * len(given.values), given.values.tolist(), strict=True))
    intercept = next((value for name, value in pairs if _INTERCEPT.fullmatch(name)), None)
    pairs = [(name.strip("`"), value) for name, value in pairs if not _INTERCEPT.fullmatch(name)]
    columns = [f"x{j}" for j in range(1, p + 1)]
    names = _as_columns([name for name, _ in pairs], columns)
    if names is None:
        raise FitError(
            f"{what} has {len(pairs)} values for {p} columns: give one for each, or name them all "
            "as the columns of x are named"
        )
    try:
        found = by_name(what, [(k, v) for k, (_, v) in zip(names, pairs, strict=True)], columns)
    except InputError as error:
        raise FitError(str(error)) from None
    return np.array([found.get(name, absent) for name in columns]), intercept


def _as_columns(names: list[str], columns: list[str]) -> list[str] | None:
    """The column that each name stands for. None if they do not say, and are not one for each."""
    is_whole = len(names) == len(columns)
    numbered = [_NUMBERED.fullmatch(name) for name in names]
    if all(numbered) and len(stems := {found[1] for found in numbered if found}) == 1:
        own, stem = [f"x{found[2]}" for found in numbered if found], stems.pop()
        # lm(y ~ x) calls x1 "xx1". Any other stem, as in V1, numbers the method's own matrix.
        if (stem.endswith("x") and ":" not in stem) or own == columns:
            return own
    if names and len(set(names)) == 1 and not any(numbered) and is_whole:
        return columns  # No names; or one for all, as sapply gives.
    if "" in names:
        in_place = is_whole and all(a in ("", b) for a, b in zip(names, columns, strict=True))
        return columns if in_place else None
    return names
