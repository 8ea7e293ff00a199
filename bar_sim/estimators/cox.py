"""Cox's proportional hazards, and Fine and Gray's proportional subdistribution hazards."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator
from typing import Any

import numpy as np

from bar_sim._core.conjugate import RidgeFit
from bar_sim._util.docstrings import inherit_docs
from bar_sim._util.numeric import Bools, Floats
from bar_sim.data import CompetingRisks
from bar_sim.errors import InputError, check_choice, listed
from bar_sim.estimators.columns import first_dependent
from bar_sim.estimators.diagnostics import not_proportional, predicting_censoring, too_few_clusters
from bar_sim.estimators.screening import Screening
from bar_sim.estimators.settings import Tuning, with_settings
from bar_sim.estimators.weighted import WeightedEstimator
from bar_sim.fitted.curves import Curves
from bar_sim.fitted.family import Family
from bar_sim.models.cox import Cox, CoxRows
from bar_sim.penalties import Penalty
from bar_sim.tuning import Tuned

HAZARD_RATIO = "A hazard ratio is for each unit of the covariate: above 1, the hazard is higher."


@with_settings
class _PartialLikelihood(Screening, WeightedEstimator):
    ties = "breslow"
    tuning: Tuning = "auto"  # Otherwise that of the first base would be the default.

    def score_predictor(self, eta: Floats, y: Any, sample_weight: Any = None) -> float:
        """The partial log-likelihood per subject."""
        model = self.build_model(eta[:, None], y)
        if not model.has_comparisons:
            raise InputError(
                "these rows have no score, since no event has anyone else at risk: score larger "
                "folds, and not one subject at a time"
            )
        return -model.loss(model.scale) / model.n

    @abstractmethod
    def _rows(self, outcome: Any) -> CoxRows: ...

    def build_model(self, x: Any, outcome: Any) -> Cox:
        if outcome.offset is not None and np.abs(outcome.offset).max() > 100:
            raise InputError("the offset is a log hazard ratio, and must be from -100 to 100")
        return Cox.of(x, self._rows(outcome), self.ties == "efron")

    def _model_like(self, model: Any, x: Any, outcome: Any) -> Cox:
        return model.on(x, self._rows(outcome))

    def _is_robust(self, outcome: Any) -> bool:
        return True

    def _tune_model(
        self, model: Any, y: Any, unpenalised: Bools, penalty: Penalty, **options: Any
    ) -> Tuned:
        """A column can vary and yet tell nothing, as one does that is constant within strata."""
        unshrunk = unpenalised | penalty.is_ordinary
        smaller, places = self._problem(model, unpenalised).within(unshrunk)
        if not (varying := np.flatnonzero(smaller.model.estimable)).size:
            return super()._tune_model(model, y, unpenalised, penalty, **options)
        information = smaller.model.derivatives(smaller.model.start)[2][np.ix_(varying, varying)]
        if (first := first_dependent(information, smaller.model.n_events)) is not None:
            name = np.array(self._column_names())[self._included][places][varying][first]
            raise InputError(
                f"{name} adds nothing to the covariates before it among those at risk at any "
                "event, as when it is constant within strata: leave it out"
            )
        return super()._tune_model(model, y, unpenalised, penalty, **options)

    def _describe(self, tuned: Tuned, x: Any, outcome: Any) -> None:
        model = tuned.problem.model
        assert isinstance(model, Cox)
        loss, local = model.at(tuned.params)
        self.loglik_, self.nuisance_ = -loss, dict[str, float]()
        self._store_errors(tuned, self._covariance_at_estimate(), outcome)

        # The baseline is kept for the mean covariates, since x = 0 may lie far from the data.
        offset = float(model.design.centre / model.scale @ tuned.params)
        times, strata = model.rows.time[model.rows.event], model.rows.stratum[model.rows.event]
        order = np.lexsort((times, strata))
        self._curves = Curves(
            "steps", times[order], local.hazard[order], offset, strata=strata[order]
        )


@inherit_docs
@with_settings
class CoxPH(_PartialLikelihood):
    """Cox's model, in which the hazard is h₀(t)·exp(xβ).

    X may be sparse. y is `RightCensored`, scikit-survival's structured array, or two columns
    (time, event). For late entry, start-stop rows, strata or weights, it is a `FollowUp`.
    `predict` gives the log hazard ratio xβ, and `score` the partial log-likelihood per subject.

    Parameters
    ----------
    ties : {"efron", "breslow"}
        How the partial likelihood treats events at the same time.

    Attributes
    ----------
    robust_ : bool
        Whether `coef_se_` is the sandwich. It is with `id`, and with sampling weights.
    loglik_ : float
        The log partial likelihood, with any sampling weights scaled to a mean of 1.

    Examples
    --------
    >>> import numpy as np
    >>> from bar_sim.scenarios import CoxScenario
    >>> sample = CoxScenario(300, 10, [1, 0, -1])(np.random.default_rng(1))
    >>> fit = CoxPH("bar").fit(sample.X, sample.y)
    >>> np.flatnonzero(fit.coef_)
    array([0, 2])
    >>> fit.predict_survival(sample.X[:5], times=[0.5, 1]).shape
    (5, 2)
    """

    family = Family(
        "cox",
        "Cox model",
        "follow_up",
        ("survival",),
        ("log_hazard_ratio",),
        "hazard ratio",
        HAZARD_RATIO,
        settings=("ties", "weight_type"),
    )
    ties: str = "efron"

    def check_settings(self) -> None:
        super().check_settings()
        check_choice("ties", self.ties, ("efron", "breslow"))

    def _diagnostic_warnings(self, tuned: Tuned, x: Any, outcome: Any) -> Iterator[str]:
        yield from super()._diagnostic_warnings(tuned, x, outcome)
        yield from too_few_clusters(outcome, int(np.count_nonzero(self.coef_)))
        refit, model = self._refitter, self._refitter.problem.model
        assert isinstance(model, Cox)
        if tuned.failure or not 0 < model.n_coef <= min(model.n_events / 5, 200):
            return
        # Shrinkage would look like an effect that changes with time, so it is undone first.
        every, slight = np.arange(model.n_coef), np.full(model.n_coef, 1e-3)
        params = RidgeFit(model.new_predictor(), every, slight).run(refit.start, 1e-3)[0]
        if (found := refit.places[not_proportional(model, params)]).size:
            yield (
                f"the hazards of {listed(self.coef_names_[j] for j in found)} are not "
                "proportional, so such a hazard ratio is an average over time: stratify by it, or "
                "let its effect change with start-stop rows"
            )

    def _check_events(self, outcome: Any) -> None:
        super()._check_events(outcome)
        if not outcome.shares[outcome.event].any():
            raise InputError("there are no events: each has the weight 0")

    def _rows(self, outcome: Any) -> CoxRows:
        apart = self.ties == "efron" and outcome.counts_subjects
        return CoxRows.of(outcome).events_apart() if apart else CoxRows.of(outcome)

    def _is_robust(self, outcome: Any) -> bool:
        return outcome.is_sampled or outcome.units is not None


@inherit_docs
@with_settings
class FineGray(_PartialLikelihood):
    """Fine and Gray's model of one cause of failure among several.

    The cumulative incidence of that cause is 1 − exp(−H₀(t)·exp(xβ)). X may be sparse, and y is
    two columns (time, status). Ties are Breslow's, and censoring must not depend on the covariates.

    Parameters
    ----------
    cause : int or str
        The status of the event of interest.
    censored : int or str
        The status of censoring. Every other status is a competing event.

    Attributes
    ----------
    coef_se_ : ndarray
        Sandwich standard errors, with NaN for what is not selected. They take the selection as
        given, and so are too small.
    loglik_ : float
        The pseudo-log-likelihood.

    Examples
    --------
    >>> import numpy as np
    >>> from bar_sim.scenarios import FineGrayScenario
    >>> sample = FineGrayScenario(400, 10, [1, 0, -1])(np.random.default_rng(1))
    >>> fit = FineGray("bar", cause=1).fit(sample.X, sample.y)
    >>> np.flatnonzero(fit.coef_)
    array([0, 2])
    >>> fit.predict_cumulative_incidence(sample.X[:5], times=[0.5, 1]).shape
    (5, 2)
    """

    family = Family(
        "finegray",
        "Fine-Gray model",
        "competing",
        ("incidence",),
        ("log_subhazard_ratio",),
        "subhazard ratio",
        "A subhazard ratio is for each unit of the covariate: above 1, the incidence is higher.",
        settings=("cause", "censored", "weight_type"),
    )
    cause: int | str = 1
    censored: int | str = 0

    def _diagnostic_warnings(self, tuned: Tuned, x: Any, outcome: Any) -> Iterator[str]:
        yield from super()._diagnostic_warnings(tuned, x, outcome)
        found = predicting_censoring(x, outcome.time, ~outcome.event & ~outcome.competing)
        if found.size:
            yield (
                f"censoring depends on {listed(self.coef_names_[j] for j in found)}, which biases "
                "the Fine-Gray model: fit Cox's model to each cause, or each group apart"
            )

    def _outcome(self, y: Any) -> CompetingRisks:
        return CompetingRisks.coerce(y, self.cause, self.censored)

    def _check_events(self, outcome: Any) -> None:
        outcome.check_codes()

    def _rows(self, outcome: Any) -> CoxRows:
        return CoxRows.of_competing(outcome)
