"""Buckley and James's least squares."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from bar_sim._util.docstrings import inherit_docs
from bar_sim._util.numeric import Bools, Floats
from bar_sim.errors import listed
from bar_sim.estimators import refit
from bar_sim.estimators.aft_base import LeastSquaresAFT, aft_family
from bar_sim.models import Design, Model
from bar_sim.models.buckley_james import BuckleyJames
from bar_sim.penalties import Penalty, Unpenalised
from bar_sim.solvers import Grid, Problem
from bar_sim.solvers.buckley_james import LAST_FITS, BuckleyJamesSolver
from bar_sim.tuning import Tuned


class _Refitter(refit.Refitter):
    @cached_property
    def _fitted(self) -> Floats | None:
        if self.is_start:
            return self.start
        problem = self.problem.without_penalty()
        if len(problem.unpenalised_places) >= problem.model.n_events - 1:
            return None
        found = BuckleyJamesSolver(problem).path(Unpenalised(), Grid(np.array([np.nan])))
        return None if found.failures[0] else found.params[0]


@inherit_docs
class BuckleyJamesAFT(LeastSquaresAFT):
    """Least squares on the log time, with the censored times imputed (Buckley and James 1979).

    A censored time is replaced by its expectation under the fit, and the fit is made again, until
    it repeats itself. Censoring may depend on the covariates. y is as for `SyntheticAFT`.

    Attributes
    ----------
    cycle_ : ndarray or None
        If the iteration went round several fits, a row of coefficients for each. `coef_` is then
        the mean of those that select the commonest set of covariates.

    Examples
    --------
    >>> import numpy as np
    >>> from bar_sim.scenarios import AFTScenario
    >>> sample = AFTScenario(200, 10, [3, 0, -2])(np.random.default_rng(1))
    >>> np.flatnonzero(BuckleyJamesAFT("bar", tuning="bic").fit(sample.X, sample.y).coef_)
    array([0, 2])
    """

    family = aft_family("buckley-james", "by Buckley and James's imputation")
    _weighs_by_censoring = False

    def build_model(self, x: Any, outcome: Any) -> Model:
        return BuckleyJames(Design.of(x), outcome.log_time, outcome.event)

    def _choose(
        self, problem: Problem, event: Bools, penalty: Penalty, by_fold: Any = None
    ) -> Tuned:
        def solver(own: Problem) -> BuckleyJamesSolver:
            return BuckleyJamesSolver(own, rough=own.model.n < len(event))

        options: dict[str, Any] = {
            "solver": solver,
            "wide_min_ratio": None if event.all() else 0.01,
        }
        return self._search(penalty, event, fold_problem=by_fold, **options).run(problem)

    def _model_like(self, model: Any, x: Any, outcome: Any) -> Model:
        return model.for_others(model.design.on(x), outcome.log_time, outcome.event)

    def _covariance(self, outcome: Any) -> refit.Covariance:
        return _from_the_events

    def _adopt(self, tuned: Tuned, penalty: Penalty, x: Any, outcome: Any) -> None:
        super()._adopt(tuned, penalty, x, outcome)
        self._refitter, self.cycle_ = _Refitter(**vars(self._refitter)), None
        if tuned.cycle is not None:
            self.cycle_ = np.zeros((len(tuned.cycle), len(self._included)))
            self.cycle_[:, self._included] = tuned.cycle / tuned.problem.model.scale

    def _in_question(self) -> str:
        """The covariates that only some fits of the cycle select."""
        shares = np.zeros(0) if self.cycle_ is None else (self.cycle_ != 0).mean(axis=0)
        return listed(self.coef_names_[j] for j in np.flatnonzero(shares % 1))

    def _notes(self) -> Iterator[str]:
        yield from super()._notes()
        if self.cycle_ is not None:
            which = "those that select the commonest set" if self._in_question() else "those"
            size = len(self.cycle_)
            among = (
                f"fits without end, of which the last {size} count"
                if size == LAST_FITS
                else f"{size} fits"
            )
            yield f"The iteration goes round {among}. The estimate is the mean of {which}."

    def _diagnostic_warnings(self, tuned: Tuned, x: Any, outcome: Any) -> Iterator[str]:
        yield from super()._diagnostic_warnings(tuned, x, outcome)
        if names := self._in_question():
            yield f"the iteration goes round a cycle of fits, and only some of them select {names}"


def _from_the_events(model: Any, params: Floats, among: Bools, inverse: Floats) -> Floats:
    """Buckley and James's own: that of least squares, in the subjects who had the event."""
    z = model.design.dense(np.flatnonzero(among))[model.event]
    residuals, z = model.residuals_at(params[None])[0, model.event], z - z.mean(axis=0)
    freedom = len(z) - 1 - among.sum()
    return refit.inverse(z.T @ z) * (residuals.var() * len(z) / freedom if freedom > 0 else np.nan)
