"""The tuning rules: held-out data, information criteria, and a given size."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.special import gammaln

from bar_sim._util.numeric import Floats, Ints
from bar_sim.errors import InputError, check_choice, check_count
from bar_sim.solvers.base import MAX_GRAM
from bar_sim.tuning.base import Fits, Scores, TuningRule, first_least


class CV(TuningRule):
    """The least held-out deviance."""

    uses_folds, is_criterion = True, False


class CV1SE(CV):
    """The largest λ whose mean error is within one standard error, over the folds, of the least."""

    def choose(self, scores: Scores) -> int:
        mean, least = scores.mean, first_least(scores.mean)
        first = int(np.argmax(mean <= mean[least] + scores.standard_errors[least]))
        row = first - first % scores.stride
        return row + first_least(mean[row : row + scores.stride])


class HoldOut(CV):
    """The least deviance on one of the folds, which is held out once."""

    most_folds = 1

    @property
    def name(self) -> str:
        return "validation"


@dataclass(frozen=True, eq=False)
class ValidationSet(TuningRule):
    """Choose λ by the deviance of other subjects, who have no part in the fit.

    To hold out a part of the sample itself, give `tuning="validation"`.

    Parameters
    ----------
    X, y
        As for the estimator's `fit`.
    sample_weight, offset : array-like, optional
        Those of these subjects, for a model that takes them.

    Examples
    --------
    >>> from bar_sim import LinearModel
    >>> estimator = LinearModel("lasso", tuning=ValidationSet([[1], [2]], [2, 4]))
    """

    X: Any = field(repr=False)
    y: Any = field(repr=False)
    sample_weight: Any = field(default=None, repr=False)
    offset: Any = field(default=None, repr=False)
    is_criterion = False
    __eq__, __hash__ = object.__eq__, object.__hash__

    @property
    def name(self) -> str:
        return "validation"

    @property
    def data(self) -> tuple[Any, ...]:
        return self.X, self.y, self.sample_weight, self.offset

    def scores(self, fits: Fits) -> Floats:
        if fits.held_out is None:
            raise InputError("this model takes no ValidationSet: give tuning=validation, or cv")
        return fits.held_out(fits.path.params)


class AIC(TuningRule):
    """−2ℓ + 2·(the number of non-zero coefficients), at the penalised estimate."""

    counts_coefficients, clear_rise = True, 10.0

    def price(self, n: float) -> float:
        return 2.0

    def scores(self, fits: Fits) -> Floats:
        return fits.deviances + self.price(fits.n) * fits.sizes

    def remark(self, size: int, n_penalised: int, n_events: float) -> str:
        if n_penalised <= n_events:
            return ""
        return (
            f"{type(self).__name__} selects far too much with {n_penalised:,} covariates and "
            f"{n_events:,.0f} events: use tuning=ebic or cv"
        )


class BIC(AIC):
    """The same with log(n) in place of 2."""

    def price(self, n: float) -> float:
        return math.log(n)


class EBIC(TuningRule):
    """BIC plus 2γ·log C(p, k), for k of p penalised coefficients (Chen and Chen 2008).

    γ rises with log p, from 0 at p = √n to 1 at p = n, which is enough for it to be consistent.
    Near saturation the likelihood of a fit says nothing, so k may be at most half the events.
    """

    counts_coefficients, clear_rise = True, 10.0

    def scores(self, fits: Fits) -> Floats:
        problem, p = fits.problem, len(fits.problem.penalised) + fits.problem.n_screened_out
        gamma = np.clip(2 * math.log(max(p, 1)) / math.log(max(fits.n, 2)) - 1, 0, 1)
        k = (fits.path.params != 0).take(problem.penalised, axis=1).sum(axis=1)
        # Beyond p/2 the number of models falls again, which would favour the full one.
        counted = np.minimum(k, p / 2)
        log_models = gammaln(p + 1) - gammaln(counted + 1) - gammaln(p - counted + 1)
        scores = BIC().scores(fits) + 2 * gamma * log_models
        return np.where(k <= problem.model.n_events / 2, scores, np.inf)


class GCV(TuningRule):
    """(D/n)/(1 − e/n)², where e = tr[(H + R)⁻¹H] on the selected columns (Fan and Li 2001).

    H is the Hessian of D/2, and R the ridge that has the penalty's slope at the estimate.
    """

    def scores(self, fits: Fits) -> Floats:
        problem, n, scores = fits.problem, fits.n, np.full(len(fits.lambdas), np.inf)
        for row, params in enumerate(fits.path.params):
            selected = params[: problem.model.n_coef] != 0
            if fits.path.failures[row] or selected.sum() > MAX_GRAM:
                continue
            smaller, places = problem.within(selected)
            hessian = smaller.model.derivatives(params[places])[2]
            ridge, sizes = np.zeros(len(places)), smaller.sizes(params[places][smaller.penalised])
            lam = fits.lambdas[row] * smaller.penalty_weights
            ridge[smaller.penalised] = fits.penalty.local_ridge(sizes, lam, n)
            own = smaller.moving[smaller.moving < smaller.model.n_coef]
            hessian = hessian[np.ix_(own, own)]
            e = np.trace(np.linalg.lstsq(hessian + np.diag(ridge[own]), hessian)[0])
            if (e := e * problem.model.design_effect) < n - 1.5:
                scores[row] = gcv_score(smaller.model._deviance_in_gcv(params[places]), e, n)
        return scores


def gcv_score(loss: float, d: float, n: float) -> float:
    return loss / (n * (1 - d / n) ** 2)


@dataclass(frozen=True)
class ModelSize(TuningRule):
    """Choose the best fit that selects a given number of the penalised coefficients.

    Parameters
    ----------
    size : int
        If no λ gives it, the nearest smaller model is chosen, with a warning.

    Examples
    --------
    >>> from bar_sim import CoxPH
    >>> estimator = CoxPH("lasso", tuning=ModelSize(5))
    """

    size: int
    is_criterion, counts_coefficients, clear_rise = False, True, 10.0

    def __post_init__(self) -> None:
        check_count("size", self.size, least=0)

    @property
    def name(self) -> str:
        return "size"

    def scores(self, fits: Fits) -> Floats:
        """The coefficients too few, or else 1,000 for each too many; and a little for the fit."""
        sizes = np.count_nonzero(fits.path.params[:, fits.problem.penalised], axis=1)
        misfit = np.arctan(fits.deviances / fits.n / 10) / 4
        return np.maximum(self.size - sizes, 1000 * (sizes - self.size)) + misfit

    def finer_lambdas(self, lambdas: Floats, sizes: Ints) -> Floats | None:
        if self.size in sizes or (first := int(np.argmax(sizes > self.size))) == 0:
            return None
        between = np.geomspace(lambdas[first - 1], lambdas[first], 20)[1:]
        return np.append(lambdas[:first], between)

    def remark(self, size: int, n_penalised: int, n_events: float) -> str:
        wanted = f"no lambda selects exactly {self.size} coefficients, so this fit has {size}"
        return "" if size == self.size else wanted


BY_NAME: dict[str, TuningRule] = {
    rule.name: rule for rule in (CV(), CV1SE(), HoldOut(), AIC(), BIC(), EBIC(), GCV())
}


def as_rule(rule: Any, known: Mapping[str, TuningRule] = BY_NAME) -> TuningRule:
    """Turn a name, or "size=5", into that rule."""
    if isinstance(rule, TuningRule):
        return rule
    if hasattr(rule, "X") and hasattr(rule, "y"):  # A study's validation sample.
        return ValidationSet(rule.X, rule.y)
    if isinstance(rule, str) and rule.startswith("size=") and rule[5:].isdecimal():
        return ModelSize(int(rule[5:]))
    check_choice("tuning", rule, known)
    return known[rule]
