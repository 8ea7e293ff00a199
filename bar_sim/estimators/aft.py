"""The accelerated failure time model, log T = intercept + xβ + error, for right-censored data."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from bar_sim._util.docstrings import inherit_docs
from bar_sim._util.fit_cache import once
from bar_sim._util.numeric import Bools, Floats
from bar_sim.data.names import by_name, named_values
from bar_sim.errors import InputError, check_choice, check_flag, check_number
from bar_sim.estimators.aft_base import AFTEstimator, LeastSquaresAFT, aft_family
from bar_sim.estimators.refit import Covariance
from bar_sim.estimators.settings import with_settings
from bar_sim.fitted.curves import Curves
from bar_sim.fitted.family import Family, FamilyBySetting
from bar_sim.models.base import Model
from bar_sim.models.design import Design
from bar_sim.models.gehan import Gehan
from bar_sim.models.regression import LeastSquares
from bar_sim.models.synthetic import RESPONSES, buckley_james
from bar_sim.penalties import Penalty
from bar_sim.solvers import Problem, Solver
from bar_sim.solvers.gehan_path import ExactGehanSolver, GehanPath
from bar_sim.solvers.separation import SEPARATED
from bar_sim.tuning import Tuned

MAX_EXACT_SUBJECTS, MAX_EXACT_COVARIATES = 2000, 500


def _named_by_response(fit: Any, family: Family) -> Family:
    if fit.response != "koul":
        return family
    meaning = f"{family.meaning} With Koul's response, the estimates depend on the unit of time."
    title = "Accelerated failure time model on Koul's response"
    return replace(family, title=title, meaning=meaning, settings=("response",))


@inherit_docs
@with_settings
class SyntheticAFT(LeastSquaresAFT):
    """Penalised least squares on Leurgans' synthetic response (Sun, Liu, Chen and Li 2022).

    It assumes that censoring is independent of the covariates. y is `RightCensored`,
    scikit-survival's structured array, or two columns (time, event). `predict` gives the expected
    log time, and `score` Harrell's concordance index.

    Parameters
    ----------
    response : {"leurgans", "koul"}
        The synthetic response. Koul's is the noisier, and by its nature depends on the unit of
        time.
    wide_min_ratio : float, optional
        The `min_ratio` to use when a training fold has fewer rows than columns. R's cv.glmnet
        uses 0.01.

    Examples
    --------
    >>> import numpy as np
    >>> from bar_sim.scenarios import AFTScenario
    >>> sample = AFTScenario(200, 10, [3, 0, -2])(np.random.default_rng(1))
    >>> fit = SyntheticAFT("bar").fit(sample.X, sample.y)
    >>> np.flatnonzero(fit.coef_)
    array([0, 2])
    """

    family = FamilyBySetting(aft_family("aft", "on synthetic data"), _named_by_response)  # type: ignore[assignment]
    response: str = "leurgans"
    wide_min_ratio: float | None = None

    def check_settings(self) -> None:
        super().check_settings()
        check_choice("response", self.response, RESPONSES)
        if self.wide_min_ratio is not None:
            check_number("wide_min_ratio", self.wide_min_ratio, low=0, high=1)

    def build_model(self, x: Any, outcome: Any) -> Model:
        synthetic = once(
            self.fit_cache, RESPONSES[self.response][0], outcome.log_time, outcome.event
        )
        return self._least_squares(x, synthetic, int(outcome.event.sum()))

    def _n_fitted(self, outcome: Any) -> int:
        return len(outcome)

    def _covariance(self, outcome: Any) -> Covariance:
        through_censoring = partial(RESPONSES[self.response][1], outcome.log_time, outcome.event)
        return partial(_synthetic_sandwich, through_censoring)

    def _least_squares(self, x: Any, response: Floats, n_events: int) -> Model:
        return once(self.fit_cache, _least_squares, x, response, n_events)

    def _model_like(self, model: Any, x: Any, outcome: Any) -> Model:
        return model.on(x, RESPONSES[self.response][0](outcome.log_time, outcome.event), None, None)

    def _choose(
        self, problem: Problem, event: Bools, penalty: Penalty, by_fold: Any = None
    ) -> Tuned:
        search = self._search(
            penalty, event, wide_min_ratio=self.wide_min_ratio, fold_problem=by_fold
        )
        return search.run(problem)


@inherit_docs
@with_settings
class GehanAFT(AFTEstimator):
    """Penalised rank regression of the log time, with Gehan's loss (Cai, Huang and Tian 2009).

    No penalty, LASSO and ALASSO are solved exactly, and SCAD and MCP as a series of exact lassos.
    The other penalties use a smoothed loss, as do all under `signs` or `Imputed`. λ is chosen by
    cross-validation of the exact loss.
    y is as for `SyntheticAFT`, but censoring may depend on the covariates.

    Parameters
    ----------
    tuning : str or TuningRule
        How λ is chosen: "cv", "cv1se", "validation", "size=K" or a `ValidationSet`. The loss is no
        likelihood, so there is no criterion.
    smooth : bool
        Whether to use the smoothed loss for every penalty. It takes any number of subjects.

    Attributes
    ----------
    intercept_ : float
        The Kaplan–Meier mean of the residuals. The loss itself has no intercept.

    Examples
    --------
    >>> import numpy as np
    >>> from bar_sim.scenarios import AFTScenario
    >>> sample = AFTScenario(200, 5, [3, 0, -2])(np.random.default_rng(1))
    >>> fit = GehanAFT("bar").fit(sample.X, sample.y)
    >>> np.flatnonzero(fit.coef_)
    array([0, 2])
    """

    family = aft_family("gehan", "by Gehan's loss", is_likelihood=False, settings=("smooth",))
    smooth: bool = False

    def check_settings(self) -> None:
        super().check_settings()
        check_flag("smooth", self.smooth)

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
        design = Design.of(checker._learn_coding(X).matrix)
        outcome, (n, p) = checker.read_outcome(y, len(design.z)), design.z.shape
        _check_exact_size(n, p)
        check_number("lambda_min", lambda_min, low=0, closed=True)
        names = checker._column_names()
        if (named := named_values("weights", weights, names, checker._frame_columns)) is not None:
            given = by_name("weights", named, names)
            weights = [given.get(name, 1.0) for name in names]
        weights = np.ones(p) if weights is None else np.asarray(weights, dtype=float)
        if weights.shape != (p,) or not np.all((weights >= 0) & (weights < np.inf)):
            raise InputError("weights must be one finite number, 0 or more, for each column")
        path = GehanPath(design.z, outcome.log_time, outcome.event)
        lambdas, coefs = path.breakpoints(weights, lambda_min, max_selected)
        return lambdas, coefs / design.scale

    def _tune(
        self, x: Floats, outcome: Any, included: Bools, unpenalised: Bools, penalty: Penalty
    ) -> Tuned:
        lassos = penalty.lasso_at_zero and penalty.is_concave and self._groups is None
        has_signs = self._signs is not None or penalty._adaptation.keeps_signs
        exact = not (self.smooth or self._imputations or has_signs) and (
            lassos or penalty.is_ordinary
        )
        if exact:
            _check_exact_size(len(x), len(unpenalised))
        solver, by_fold = ExactGehanSolver if exact else Solver, self._fold_problems(x, outcome)
        search = self._search(penalty, outcome.event, solver=solver, fold_problem=by_fold)
        if penalty.has_xi and self.xi is None and 2 * len(unpenalised) > len(outcome):
            # A weak ridge would let the start order the times perfectly, where the loss is flat.
            search = replace(search, grid_rule=replace(search.grid_rule, xi=len(unpenalised)))
        tuned = search.run(self._problem(self._loss_in(x, outcome, included), unpenalised))
        unbounded = self._eventless(tuned, x, outcome).size > 0
        return replace(tuned, failure=SEPARATED) if unbounded else tuned

    def build_model(self, x: Any, outcome: Any) -> Model:
        return once(self.fit_cache, _gehan, x, outcome.log_time, outcome.event)

    def _model_like(self, model: Any, x: Any, outcome: Any) -> Model:
        return Gehan(model.design.on(x), outcome.log_time, outcome.event)

    def _describe(self, tuned: Tuned, x: Floats, outcome: Any) -> None:
        fitted = x @ self.coef_
        self._curves = Curves.of_residuals(outcome.log_time - fitted, outcome.event)
        imputed = buckley_james(outcome.log_time, outcome.event, fitted)
        self.intercept_ = float(np.mean(imputed - fitted))
        self.nuisance_ = {"intercept": self.intercept_}


def _least_squares(x: Any, response: Floats, n_events: int) -> LeastSquares:
    return LeastSquares(Design.of(x), response, n_events)


def _gehan(x: Floats, log_time: Floats, event: Bools) -> Gehan:
    return Gehan(Design.of(x), log_time, event)


def _synthetic_sandwich(
    through_censoring: Callable[[Floats], Floats],
    model: Any,
    params: Floats,
    among: Bools,
    inverse: Floats,
) -> Floats:
    """That of least squares, with each subject's influence through the curve of censoring."""
    z = model.design.dense(np.flatnonzero(among))
    residuals = model.centred - z @ params[among]
    influence = inverse @ (z.T * residuals + through_censoring(z).T)
    return influence @ influence.T * model.n / max(model.n - 1 - among.sum(), 1)


def _check_exact_size(n: int, p: int) -> None:
    if n > MAX_EXACT_SUBJECTS or p > MAX_EXACT_COVARIATES:
        raise InputError(
            f"the exact Gehan path takes up to {MAX_EXACT_SUBJECTS:,} subjects and "
            f"{MAX_EXACT_COVARIATES} covariates, not {n:,} and {p:,}: use the smoothed fit "
            "(smooth=True, or --smooth)"
        )
