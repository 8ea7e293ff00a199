"""The check that a user's separable penalty is one that the solvers can minimise."""

from collections.abc import Callable
from functools import cache

import numpy as np

from bar_sim.errors import InputError


@cache
@np.errstate(all="ignore")
def check_concave(
    name: str, terms: Callable[..., tuple[float, float, float]], parameters: tuple[float, ...]
) -> None:
    """Require that p starts at 0 and rises ever more slowly, with the slope that it states."""
    sizes = np.append(0.0, np.geomspace(1e-5, 1e3, 161))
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
        faults = {
            "is not 0": np.abs(value[:1]) > rounding,
            "falls": chord < -slack,
            "is not concave": np.diff(slope) > slack,
            "does not have the slope that it states": (chord > slope[:-1] + slack)
            | (chord < slope[1:] - slack),
        }
        for fault, where in faults.items():
            if where.any():
                raise InputError(
                    f"{name} {fault} at |coefficient| = {sizes[np.argmax(where)]:.3g} and lambda = "
                    f"{lam:g}. A Separable penalty must rise from 0 and be concave"
                )
