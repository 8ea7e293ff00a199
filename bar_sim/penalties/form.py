"""The check that a user's separable penalty has a shape that the solvers can minimise."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from bar_sim.errors import InputError


class Form(NamedTuple):
    is_concave: bool
    #: Whether it has a corner at 0, and so sets coefficients to exactly 0.
    selects: bool


@cache
@np.errstate(all="ignore")
def checked_form(
    name: str, terms: Callable[..., tuple[float, float, float]], parameters: tuple[float, ...]
) -> Form:
    """Require that p rises from 0 with the slope that it states, and that this slope falls,
    rises, or first falls and then rises."""
    sizes = np.append(0.0, np.geomspace(1e-5, 1e3, 161))
    is_concave = selects = True
    for lam in (1e-3, 0.03, 1.0, 30.0):
        value, slope = np.full((2, len(sizes)), np.nan)
        for k, t in enumerate(sizes.tolist()):
            try:
                value[k], slope[k] = terms(t, lam, *parameters)[:2]
            except InputError:
                raise
            except (ArithmeticError, ValueError):  # Compiled, it would give inf or NaN.
                continue
        rounding = 1e-13 * np.abs(value[np.isfinite(value)]).max(initial=0.0)
        chord, slack = np.diff(value) / np.diff(sizes), rounding / np.diff(sizes)
        slack += 1e-6 * np.abs(chord) + 1e-12 * np.abs(slope[np.isfinite(slope)]).max(initial=0.0)
        rises, falls = np.diff(slope) > slack, np.diff(slope) < -slack
        # Where the slope turns, the chord may lie a little below it at both ends.
        turns = np.convolve(rises & (np.cumsum(rises) == 1) & falls.any(), [1, 1, 1], "same") > 0
        low, high = np.minimum(slope[:-1], slope[1:]), np.maximum(slope[:-1], slope[1:])
        faults = {
            "is not 0": np.abs(value[:1]) > rounding,
            "falls": chord < -slack,
            "turns from convex to concave": falls & (np.cumsum(rises) > 0),
            "does not have the slope that it states": (chord > high + slack)
            | ((chord < low - slack) & ~turns),
        }
        for fault, where in faults.items():
            if where.any():
                raise InputError(
                    f"{name} {fault} at |coefficient| = {sizes[np.argmax(where)]:.3g} and lambda = "
                    f"{lam:g}. A Separable penalty must rise from 0, and be concave, convex, or "
                    "first concave and then convex"
                )
        is_concave, selects = is_concave and not rises.any(), selects and slope[0] != 0
    return Form(bool(is_concave), bool(selects))
