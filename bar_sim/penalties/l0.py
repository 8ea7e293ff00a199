"""Two stand-ins for the L0 penalty that are not of the form Σ p_λ(|β_j|)."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from bar_sim._util.numeric import Floats
from bar_sim.errors import check_choice, check_count, check_number
from bar_sim.penalties.base import Penalty


@dataclass(frozen=True)
class BAR(Penalty):
    """Broken adaptive ridge: the limit of β̃ ← argmin D + λ Σ β_j²/β̃_j² (Dai et al. 2018).

    D is the deviance. The iteration starts from the minimiser of D + ξ Σ β_j². A group of d
    orthonormal columns adds λ√d·‖γ‖²/‖γ̃‖².

    Parameters
    ----------
    zero : float
        A coefficient that falls below this is 0 from then on.
    tol : float
        The iteration ends when no coefficient moves by this much.
    max_iter : int
        After this many steps, the fit has not converged.

    Examples
    --------
    >>> from bar_sim import CoxPH
    >>> estimator = CoxPH(BAR(tol=1e-9), lam=3.0)
    """

    _solved_by = "reweighting"
    zero: float = 1e-6
    tol: float = 1e-7
    max_iter: int = 5000
    has_xi = True
    _covers_like = "bar"

    def __post_init__(self) -> None:
        check_number("zero", self.zero, low=0)
        check_number("tol", self.tol, low=0)
        check_count("max_iter", self.max_iter)

    def threshold(self, z: float, curvature: float, lam: float) -> float:
        """The limit for one coefficient with D = curvature·(β − z)², started at z."""
        discriminant = z * z - 4 * lam / curvature
        return float(z + np.sign(z) * np.sqrt(discriminant)) / 2 if discriminant >= 0 else 0.0

    @property
    def stopping(self) -> tuple[float, float, int]:
        return float(self.zero), float(self.tol), int(self.max_iter)

    def in_unit(self, unit: float) -> Self:
        return replace(self, zero=self.zero * unit, tol=self.tol * unit)

    def default_lambdas(
        self, top: float, quadratic: bool, size: int | None, min_ratio: float | None
    ) -> Floats:
        """For least squares, the grid of Sun et al. In a likelihood, λ keeps |z| > 2√λ."""
        top = top or 1.0
        usual_size, floor = (10, 1e-4) if quadratic else (25, 0.05)
        bottom = top * min_ratio if min_ratio else min(floor, top / 100)
        lambdas = np.geomspace(top, bottom, size or usual_size)
        lambdas[0] *= 1.02  # At `top` itself the last fixed point is a double root.
        return lambdas

    def local_ridge(self, sizes: Floats, lam: Floats, n: float) -> Floats:
        return lam / sizes**2

    def lambda_max(self, z: Floats, curvature: Floats) -> float:
        """The λ above which `threshold` is 0 for every coefficient."""
        return float(np.max(curvature * z * z, initial=0.0)) / 4


@dataclass(frozen=True)
class MIC(Penalty):
    """Minimum approximated information criterion (Su et al. 2016). It has no λ.

    It minimises −2ℓ + log(N) Σ tanh(aα_j²), where β_j = α_j·tanh(aα_j²) and N is the number of
    events. That objective has a local minimum for nearly every set of coefficients.

    Parameters
    ----------
    a : float, optional
        How sharply tanh(aα²) goes from 0 to 1. By default n/4, for which `LinearModel` scales
        its response to a variance of 1.
    zero : float
        A coefficient that ends below this is 0.
    search : {"moves", "plain"}
        "moves" goes from one minimum to the next by dropping, adding or swapping a coefficient,
        for as long as that lowers the objective. "plain" stops at the first, as Su et al. do, and
        so stays close to its start.

    Examples
    --------
    >>> from bar_sim import CoxPH
    >>> estimator = CoxPH(MIC(search="plain"))
    """

    _solved_by = "quasi-Newton"
    a: float | None = None
    zero: float = 1e-4
    search: str = "moves"
    tuned = takes_groups = takes_factors = False
    needs_likelihood = True
    _covers_like = "bar"

    def __post_init__(self) -> None:
        if self.a is not None:
            check_number("a", self.a, low=0)
        check_number("zero", self.zero, low=0)
        check_choice("search", self.search, ("moves", "plain"))

    @property
    def suits_unit_variance(self) -> bool:
        return self.a is None

    def sharpness(self, n: int) -> float:
        """The a that n subjects get."""
        return n / 4 if self.a is None else float(self.a)

    def gate(self, alpha: Floats, n: int) -> tuple[Floats, Floats]:
        """tanh(aα²) and its derivative in α."""
        a = self.sharpness(n)
        gate = np.tanh(a * alpha * alpha)
        return gate, 2 * a * alpha * (1 - gate * gate)

    def ungated(self, coef: Floats, n: int) -> Floats:
        """The α of these β, by Newton's method from below, where α·tanh(aα²) is under aα³."""
        size = np.abs(coef)
        alpha = np.maximum(size, np.cbrt(size / self.sharpness(n)))
        for _ in range(5):
            gate, slope = self.gate(alpha, n)
            alpha = alpha - (alpha * gate - size) / np.maximum(gate + alpha * slope, 1e-300)
        return np.copysign(alpha, coef)
