"""The accelerated failure time model, log T = intercept + xβ + error, for right-censored data."""

from typing import Any

import numpy as np
from scipy import sparse

from bar_sim._numeric import Bools, Floats, Ints
from bar_sim.data import RightCensored
from bar_sim.errors import InputError, check_count, check_flag, check_number
from bar_sim.estimators.base import PenalisedEstimator
from bar_sim.estimators.large import least_squares
from bar_sim.estimators.screening import bjass, default_size
from bar_sim.estimators.sharing import once
from bar_sim.models.base import Model
from bar_sim.models.concordance import concordance
from bar_sim.models.design import Design
from bar_sim.models.gehan import Gehan
from bar_sim.models.least_squares import LeastSquares
from bar_sim.models.regression import LargeLeastSquares
from bar_sim.models.synthetic import buckley_james, leurgans
from bar_sim.penalties import MIC, Oracle, Penalty, Separable, Unpenalised, as_penalty
from bar_sim.solvers import Problem, Solver
from bar_sim.solvers.gehan_path import ExactGehanSolver, GehanPath
from bar_sim.tuning import Tuned, fold_labels

MAX_EXACT_SUBJECTS, MAX_EXACT_COVARIATES = 2000, 500


class _AFT(PenalisedEstimator):
    predicts = "time"
    _wide_advice = "screen them first (screen=True, or --screen)"
    screen: bool | int
    intercept_: float

    def check_settings(self) -> None:
        super().check_settings()
        if not isinstance(self.screen, bool):
            check_count("screen", self.screen)

    def predict(self, X: Any) -> Floats:
        """The expected log time: larger means a longer life."""
        return self._covariates(X) @ self.coef_ + self.intercept_

    def score(self, X: Any, y: Any) -> float:
        """Harrell's concordance index."""
        predicted = self.predict(X)
        outcome = self._outcome_of(predicted, y)
        return concordance(outcome.time, outcome.event, predicted)

    def _outcome(self, y: Any) -> RightCensored:
        return RightCensored.coerce(y)

    def _candidates(self, x: Floats, outcome: Any, penalty: Penalty, kept: Bools) -> Bools:
        used = super()._candidates(x, outcome, penalty, kept)
        n = x.shape[0]
        k = default_size(n) if self.screen is True else int(self.screen)
        if 0 < k < len(used) and not isinstance(penalty, Oracle):
            if k >= n:
                raise InputError(f"screen={k} is impossible: it must be below the {n} subjects")
            if sparse.issparse(x):
                raise InputError("screening needs a dense X: fit a sparse one without it")
            used = kept.copy()
            used[self._screened(x, outcome, k)] = True
        self.screened_ = np.flatnonzero(used)
        return used

    def _screened(self, x: Floats, outcome: Any, k: int) -> Ints:
        folds = fold_labels(self.cv, outcome.event, self.random_state)
        return once(self._shared_work, bjass, x, outcome.log_time, outcome.event, k, folds)


class SyntheticAFT(_AFT):
    """Penalised least squares on Leurgans' synthetic response (Sun, Liu, Chen and Li 2022).

    It assumes that censoring is independent of the covariates. y is `RightCensored`,
    scikit-survival's structured array, or two columns (time, event). `PenalisedEstimator`
    describes the shared parameters and attributes.

    Parameters
    ----------
    screen : bool or int
        First keep this many columns by BJASS; True keeps 2·log(n)·n^¼. Screening sees all the
        data, so `cv_error_` is then optimistic.
    wide_min_ratio : float, optional
        The `min_ratio` to use when a training fold has fewer rows than columns. 0.01 is what
        R's cv.glmnet does.

    Attributes
    ----------
    intercept_ : float
    screened_ : the positions of the columns that screening kept.
    """

    _takes_any_size = True

    def __init__(
        self,
        penalty: str | Penalty = "bar",
        *,
        lam: Any = None,
        xi: Any = None,
        tuning: str = "cv",
        cv: Any = 5,
        n_lambdas: int | None = None,
        min_ratio: float | None = None,
        wide_min_ratio: float | None = None,
        unpenalised: Any = None,
        screen: bool | int = False,
        random_state: Any = 0,
    ) -> None:
        self.penalty, self.lam, self.xi, self.tuning, self.cv = penalty, lam, xi, tuning, cv
        self.n_lambdas, self.min_ratio, self.wide_min_ratio = n_lambdas, min_ratio, wide_min_ratio
        self.unpenalised, self.screen, self.random_state = unpenalised, screen, random_state

    def check_settings(self) -> None:
        super().check_settings()
        if self.wide_min_ratio is not None:
            check_number("wide_min_ratio", self.wide_min_ratio, low=0, high=1)

    def _deviance(self, X: Any, y: Any) -> float:
        outcome = self._outcome(y)
        return float(np.mean((leurgans(outcome.log_time, outcome.event) - self.predict(X)) ** 2))

    def _tune(self, x: Floats, outcome: Any, used: Bools, kept: Bools, penalty: Penalty) -> Tuned:
        self._refuse_a_perfect_fit(penalty, len(kept), len(outcome))
        response = leurgans(outcome.log_time, outcome.event)
        model = self._least_squares(self._columns(x, used), response, int(outcome.event.sum()))
        return self._choose(self._problem(model, kept), outcome.event, penalty)

    def _least_squares(self, x: Any, response: Floats, n_events: int) -> Model:
        return least_squares(x, response, n_events)

    def _choose(self, problem: Problem, event: Bools, penalty: Penalty) -> Tuned:
        return self._search(penalty, event, wide_min_ratio=self.wide_min_ratio).run(problem)

    def _describe(self, tuned: Tuned, x: Floats, outcome: Any) -> None:
        model = tuned.problem.model
        assert isinstance(model, LeastSquares | LargeLeastSquares)
        self.intercept_ = model.intercept - float(np.mean(x @ self.coef_))
        self.nuisance_ = {"intercept": self.intercept_}


class GehanAFT(_AFT):
    """Penalised rank regression with Gehan's loss (Cai, Huang and Tian 2009).

    No penalty, LASSO and ALASSO are solved exactly, and SCAD and MCP as a series of exact lassos.
    The other penalties use a smoothed loss. λ is chosen by cross-validation of the exact loss.
    y is as for `SyntheticAFT`; `PenalisedEstimator` describes the shared parameters.

    Parameters
    ----------
    screen : bool or int
        As for `SyntheticAFT`.
    smooth : bool
        Use the smoothed loss for every penalty. It has no limit on the number of subjects.

    Attributes
    ----------
    intercept_ : the Kaplan–Meier mean of the residuals, which the loss itself does not see.
    """

    tuning = "cv"

    def __init__(
        self,
        penalty: str | Penalty = "bar",
        *,
        lam: Any = None,
        xi: Any = None,
        cv: Any = 5,
        n_lambdas: int | None = None,
        min_ratio: float | None = None,
        unpenalised: Any = None,
        screen: bool | int = False,
        smooth: bool = False,
        random_state: Any = 0,
    ) -> None:
        self.penalty, self.lam, self.xi, self.cv = penalty, lam, xi, cv
        self.n_lambdas, self.min_ratio, self.smooth = n_lambdas, min_ratio, smooth
        self.unpenalised, self.screen, self.random_state = unpenalised, screen, random_state

    def check_settings(self) -> None:
        super().check_settings()
        check_flag("smooth", self.smooth)
        if isinstance(as_penalty(self.penalty), MIC):
            raise InputError("penalty=mic needs a likelihood, and Gehan's loss is not one")

    @staticmethod
    def exact_path(
        X: Any,
        y: Any,
        *,
        weights: Any = None,
        lambda_min: float = 0.0,
        max_selected: int | None = None,
    ) -> tuple[Floats, Floats]:
        """Every solution of L + λ Σ weights_j·|β_j|, with β on the standardised scale.

        Return the breakpoints, from infinity down, and for each the coefficients that hold just
        below it, on the input scale. The path ends at `lambda_min`, or with the first solution
        that selects more than `max_selected` of the columns that have a positive weight.
        """
        checker = GehanAFT()
        design = Design.of(checker._covariates(X, reset=True))
        outcome, (n, p) = checker._outcome_of(design.z, y), design.z.shape
        _check_exact_size(n, p)
        check_number("lambda_min", lambda_min, low=0, closed=True)
        weights = np.ones(p) if weights is None else np.asarray(weights, dtype=float)
        if weights.shape != (p,) or not np.all((weights >= 0) & (weights < np.inf)):
            raise InputError("weights must be one finite number, 0 or more, for each column")
        path = GehanPath(design.z, outcome.log_time, outcome.event)
        lambdas, coefs = path.breakpoints(weights, lambda_min, max_selected)
        return lambdas, coefs / design.scale

    def _tune(self, x: Floats, outcome: Any, used: Bools, kept: Bools, penalty: Penalty) -> Tuned:
        lassos = isinstance(penalty, Separable) and penalty.lasso_at_zero
        exact = not self.smooth and (lassos or isinstance(penalty, Unpenalised))
        if exact:
            _check_exact_size(len(x), len(kept))
        model = Gehan(Design.of(x[:, used]), outcome.log_time, outcome.event)
        search = self._search(penalty, outcome.event, solver=ExactGehanSolver if exact else Solver)
        return search.run(self._problem(model, kept))

    def _describe(self, tuned: Tuned, x: Floats, outcome: Any) -> None:
        fitted = x @ self.coef_
        imputed = buckley_james(outcome.log_time, outcome.event, fitted)
        self.intercept_ = float(np.mean(imputed - fitted))
        self.nuisance_ = {"intercept": self.intercept_}


def _check_exact_size(n: int, p: int) -> None:
    if n > MAX_EXACT_SUBJECTS or p > MAX_EXACT_COVARIATES:
        raise InputError(
            f"the exact Gehan path takes up to {MAX_EXACT_SUBJECTS:,} subjects and "
            f"{MAX_EXACT_COVARIATES} covariates, not {n:,} and {p:,}: use the smoothed fit "
            "(smooth=True, or --smooth)"
        )
