"""Cox's model for interval-censored data, with or without informative visits."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
from scipy.special import chdtri

from bar_sim._util.docstrings import inherit_docs
from bar_sim._util.fit_cache import once
from bar_sim._util.numeric import Bools, Floats, Ints
from bar_sim.data import Intervals, Visits
from bar_sim.data.turnbull import visit_times
from bar_sim.errors import InputError, check_choice, check_count, check_flag, check_number
from bar_sim.estimators.cox import CoxPH
from bar_sim.estimators.diagnostics import LEVEL
from bar_sim.estimators.screening import Screening
from bar_sim.estimators.settings import with_settings
from bar_sim.fitted.curves import Curves
from bar_sim.fitted.family import Family, FamilyBySetting
from bar_sim.models import Model
from bar_sim.models.bernstein import Bernstein
from bar_sim.models.design import Design
from bar_sim.models.interval_cox import SieveCox
from bar_sim.models.visit_process import VisitProcess
from bar_sim.penalties import Penalty
from bar_sim.solvers import Problem
from bar_sim.solvers.newton import fit_unpenalised
from bar_sim.tuning import Tuned
from bar_sim.tuning.folds import is_labels

_CV_DEGREES, _MOST_DEGREES = range(1, 9), 50
#: With more selected coefficients than this, the check of the baseline would take too long.
_MOST_REFITTED = 100
_PROPORTIONAL = replace(
    CoxPH.family,
    name="interval",
    title="Cox model for interval-censored times",
    outcome="intervals",
    settings=(),
    parameters={"latent": ("Latent", "the coefficient of a subject's own tendency to come")},
)


def _named_by_transformation(fit: Any, family: Family) -> Family:
    """Only at r = 0 is e to a coefficient a hazard ratio."""
    if not (r := fit.transformation):
        return family
    title, effect = "Proportional odds model", "odds ratio"
    meaning = "An odds ratio multiplies the odds of the event by any time, for each unit."
    if r != 1:
        title, effect = f"Transformation model (r = {r})", "initial hazard ratio"
        meaning = (
            "The initial hazard ratio is that at time 0, for each unit. It then fades towards 1."
        )
    return replace(
        family,
        title=f"{title} for interval-censored times",
        predictors=(f"log_{effect.replace(' ', '_')}",),
        effect=effect,
        meaning=meaning,
        settings=("transformation",),
    )


@inherit_docs
@with_settings
class IntervalCox(Screening):
    """Proportional hazards for interval-censored times (Du, Zhao and Sun 2021).

    y is `Intervals`, two columns (left, right), or `Visits`. With visits, a first step estimates
    each subject's latent propensity u to come, and the hazard is λ₀(t)·exp(xβ + β₀u). A subject
    without visits counts in that step only. β₀ is never penalised, and is `nuisance_["latent"]`.

    Parameters
    ----------
    transformation : float
        The r of S = (1 + r·Λ₀(t)·exp(η))^(−1/r). 0 is Cox's model, and 1 proportional odds. To
        choose among several, compare their `cv_error_` or their `loglik_`.
    degree : int or {"root", "cv"}
        The degree of the Bernstein polynomial that is the baseline. "root" is the nearest integer
        to n^¼, and "cv" chooses from 1 to 8 by cross-validation, together with λ.
    latent : bool
        Whether visit histories get the latent variable. Plain intervals never do.

    Attributes
    ----------
    degree_ : int
        The degree that was used.
    bernstein_ : ndarray
        The Bernstein coefficients of the cumulative hazard at x = 0 and u = 0.
    upper_ : float
        The polynomial covers the times from 0 to this.
    alpha_ : ndarray or None
        The covariates' effects on the log rate of visits.
    nuisance_se_ : dict
        The standard error of "latent". It takes the selection and the first step as given.
    loglik_ : float
        The log-likelihood.

    Examples
    --------
    >>> import numpy as np
    >>> from bar_sim.scenarios import VisitScenario
    >>> sample = VisitScenario(300, 6, [1, 0, -1])(np.random.default_rng(1))
    >>> fit = IntervalCox("bar").fit(sample.X, sample.y)
    >>> np.flatnonzero(fit.coef_)
    array([0, 2])
    """

    family = FamilyBySetting(_PROPORTIONAL, _named_by_transformation)  # type: ignore[assignment]
    #: The same estimator, with another layout of the rows in a file.
    other_families: ClassVar = (replace(_PROPORTIONAL, name="casek", outcome="visits"),)
    transformation: float = 0.0
    degree: int | str = 3
    latent: bool = True

    def check_settings(self) -> None:
        super().check_settings()
        check_flag("latent", self.latent)
        check_number("transformation", self.transformation, low=0, high=100, closed=True)
        if not isinstance(self.degree, str):
            check_count("degree", self.degree, most=_MOST_DEGREES)
            return
        check_choice("degree", self.degree, ("root", "cv"))
        if self.degree == "cv" and not self._rule.uses_folds:
            raise InputError(f"degree=cv needs tuning=cv, not tuning={self._rule.name}")

    def score(self, X: Any, y: Any) -> float:  # type: ignore[override]
        """The log-likelihood per subject."""
        x = self._paired(X, y).matrix
        outcome = self.read_outcome(y, len(x))
        if self._visit_process and not isinstance(outcome, Visits):
            raise InputError("this fit has a latent variable, so y must be Visits")
        columns, intervals = _second_step(x, outcome, self._included, self._visit_process)
        model = SieveCox(
            self._design.on(columns), intervals, self._baseline, 0, self.transformation
        )
        return -model.loss(self._params) / len(x)

    def _outcome(self, y: Any) -> Intervals | Visits:
        return y if isinstance(y, Visits) else Intervals.coerce(y)

    def _tuned_rows(self, outcome: Any) -> Ints:
        return np.flatnonzero(_intervals_of(outcome)[1])

    def _screened(self, x: Any, outcome: Any, k: int) -> Ints:
        """Without the latent variable, whose first step cannot take all the columns."""
        return super()._screened(x, _intervals_of(outcome)[0], k)

    def _model_in(
        self, x: Floats, outcome: Any, included: Bools, degree: int = 3, **_: Any
    ) -> Model:
        process, visited = None, isinstance(outcome, Visits)
        if visited and self.latent:
            own = x * included if self._screening else x
            process = once(self.fit_cache, VisitProcess.fit, own, outcome)
        columns, intervals = _second_step(x, outcome, included, process)
        ends = outcome.times if visited else visit_times(intervals)
        baseline = Bernstein(degree, float(ends.max()), float(ends[ends > 0].min()))
        parts = intervals, baseline, int(process is not None), self.transformation, process
        return once(self.fit_cache, SieveCox, once(self.fit_cache, Design.of, columns), *parts)

    def _check_events(self, outcome: Any) -> None:
        super()._check_events(outcome)
        if not _intervals_of(outcome)[0].left.any():
            raise InputError("no subject is known to be free of the event at any time after 0")

    def _tune(
        self, x: Floats, outcome: Any, included: Bools, unpenalised: Bools, penalty: Penalty
    ) -> Tuned:
        seen = _intervals_of(outcome)[1]
        own_folds = is_labels(self.cv) and np.shape(self.cv) == seen.shape
        cv = np.asarray(self.cv)[seen] if own_folds else None
        search = self._search(penalty, outcome.event[seen], cv)

        def fit(degree: int) -> Tuned:
            problem = self._problem(self._loss_in(x, outcome, included, degree=degree), unpenalised)
            own = replace(search, fold_problem=self._fold_problems(x, outcome, degree=degree))
            return own.run(problem, always_score=self.degree == "cv")

        if hasattr(self, "coef_"):  # This is the refit, which keeps the degree.
            return fit(self.degree_)
        if self.degree == "cv":
            return min(
                map(fit, _CV_DEGREES), key=lambda one: (bool(one.failure), one.scores[one.best])
            )
        return fit(round(len(x) ** 0.25) if self.degree == "root" else int(self.degree))

    def _describe(self, tuned: Tuned, x: Floats, outcome: Any) -> None:
        model = tuned.problem.model
        assert isinstance(model, SieveCox)
        design, size = model.design, len(model.design.scale)
        self._design, self._baseline, self._params = design, model.baseline, tuned.params
        self._increments, self._visit_process = tuned.params[size:], model.visit_process
        effects = tuned.params[:size] / design.scale
        offset = float(design.centre[: model.n_coef] @ effects[: model.n_coef])
        self.degree_, self.upper_ = model.baseline.degree, model.baseline.upper
        with np.errstate(all="ignore"):  # x = 0 may lie very far from the data.
            self.bernstein_ = np.exp(np.log(np.cumsum(self._increments)) - design.centre @ effects)
        self.loglik_ = -model.loss(tuned.params)
        self.alpha_, self.nuisance_, self.nuisance_se_, latent = None, {}, {}, np.ones(1)
        if self._visit_process:
            self.alpha_, self.nuisance_ = self._visit_process.alpha, {"latent": float(effects[-1])}
            self.nuisance_se_ = {"latent": self._latent_error() / float(design.scale[-1])}
            typical = np.quantile(design.z[:, -1], np.arange(0.005, 1, 0.01))
            latent = np.exp(typical * tuned.params[size - 1])
        mixture = latent, np.full(len(latent), 1 / len(latent))
        span = np.array([self.upper_, model.baseline.first])
        self._curves = Curves(
            "bernstein", span, self._increments, offset, *mixture, None, self.transformation
        )

    def _latent_error(self) -> float:
        """On the scale of the fit. It takes the selection and the first step as given."""
        model, params = self._refitter.problem.model, self._refitter.start
        among = model.estimable & (params > model.lower)
        among[: model.n_coef] &= params[: model.n_coef] != 0
        if not among[model.n_coef]:
            return np.nan
        place = among[: model.n_coef].sum()
        return float(np.sqrt(self._refitter.covariance_at(params, among)[place, place]))

    def _diagnostic_warnings(self, tuned: Tuned, x: Any, outcome: Any) -> Iterator[str]:
        yield from super()._diagnostic_warnings(tuned, x, outcome)
        if not tuned.failure and len(self._refitter.places) <= _MOST_REFITTED:
            degree, gain = _better_degree(self._refitter.problem)
            if degree != self.degree_:
                yield (
                    f"a baseline of degree {degree} fits clearly better than that of degree "
                    f"{self.degree_}, by {gain:.1f} in the log-likelihood, so these estimates may "
                    f"be biased: give degree={degree} (--degree {degree})"
                )


def _second_step(
    x: Floats, outcome: Any, included: Bools, process: VisitProcess | None
) -> tuple[Floats, Intervals]:
    """The columns and the intervals of the subjects who were seen at all."""
    intervals, seen = _intervals_of(outcome)
    columns = x[seen][:, included]
    if process:
        columns = np.column_stack([columns, process.latent(x[seen], outcome[seen])])
    return columns, intervals[seen]


def _intervals_of(outcome: Intervals | Visits) -> tuple[Intervals, Bools]:
    """Also who was seen at all."""
    intervals = outcome.intervals if isinstance(outcome, Visits) else outcome
    return intervals, intervals.event | (intervals.left > 0)


def _better_degree(problem: Problem) -> tuple[int, float]:
    """Double the degree while a likelihood-ratio test asks for it. Also return the gain."""
    model = problem.model
    assert isinstance(model, SieveCox)

    def loss(degree: int) -> float:
        baseline = replace(model.baseline, degree=degree)
        richer = SieveCox(
            model.design, model.intervals, baseline, model.n_latent, model.transformation
        )
        point = fit_unpenalised(replace(problem, model=richer), True)
        return np.nan if point.failure else point.loss

    degree = model.baseline.degree
    first = least = loss(degree)
    while (higher := min(max(2 * degree, 8), _MOST_DEGREES)) > degree:
        if not 2 * (least - (lower := loss(higher))) > chdtri(higher - degree, LEVEL):
            break
        degree, least = higher, lower
    return degree, first - least
