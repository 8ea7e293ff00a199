"""The joint frailty model of recurrent and terminal events."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from bar_sim._util.docstrings import inherit_docs
from bar_sim._util.numeric import Bools, Floats, Ints, finite_exp
from bar_sim.errors import InputError, check_choice, check_count, check_flag
from bar_sim.estimators.cox import CoxPH
from bar_sim.estimators.joint_starts import check_start, starting_point
from bar_sim.estimators.refit import inverse
from bar_sim.estimators.screening import Screening
from bar_sim.estimators.settings import Columns, Tuning, with_settings
from bar_sim.fitted.curves import Curves
from bar_sim.models.design import Design
from bar_sim.models.frailty import FRAILTIES, Frailty
from bar_sim.models.joint_frailty import JointLikelihood
from bar_sim.models.piecewise import KNOT_RULES, Pieces
from bar_sim.penalties import Penalty, as_penalty
from bar_sim.tuning import Tuned
from bar_sim.tuning.joint_gcv import FORMS, RefitGCV
from bar_sim.tuning.rules import BY_NAME

_SUBMODELS = ("recurrent", "terminal")


@inherit_docs
@with_settings
class JointFrailty(Screening):
    """Recurrences and death that share a frailty u (Chan, Mahmoudi, Lee, Long and Lu 2024).

    Their hazards are r₀(t)·exp(x₁β₁ + u) and h₀(t)·exp(x₂β₂ + γu). y is `RecurrentEvents`, and
    `coef_` is β₁ followed by β₂. `nuisance_` holds "gamma" and "phi". `predict_survival`
    is of death.

    Parameters
    ----------
    tuning : str or TuningRule
        How λ is chosen: by a rule of the other models, or one of three readings of the paper's
        GCV: "gcv", "gcv_information" and "gcv_code". GCV depends on the unit of time. "auto" is
        BIC, or with `screen` EBIC; for ridge it is cross-validation.
    recurrent : list of str or int, optional
        The columns in the hazard of recurrence, by name or position. By default, all.
    terminal : list of str or int, optional
        The columns in the hazard of death.
    frailty : {"normal", "log-gamma"}
        φ is the standard deviation of u for the first, and the variance of e^u for the second.
    pieces : int
        The number of constant pieces in each baseline. Tied cuts are merged.
    nodes : int, optional
        The number of quadrature nodes: by default 16 for a normal frailty, and 40 for log-gamma.
    knots : {"consistent", "published"}
        "published" is biased, and is there only to reproduce the paper's tables.
    start : dict, optional
        Starting values for any of "coef", "r", "h", "gamma" and "phi". None is needed. "coef" may
        be "marginal", which starts from a separate fit of each hazard.
    standardize : bool
        Whether the penalty sees covariates scaled to unit variance.

    Attributes
    ----------
    coef_se_ : ndarray
        Standard errors from the observed information, with NaN for what is not selected. They
        take the selection as given, and so are too small. Those of `bootstrap` do not.
    nuisance_se_ : dict
        The same for γ and φ.
    cuts_ : dict
        For "recurrent" and "terminal", the times at which the pieces of the baseline meet.
    baseline_ : dict
        For the same two, the rate in each piece at x = 0 and u = 0.
    loglik_ : float
        The log-likelihood.

    Examples
    --------
    >>> import numpy as np
    >>> from bar_sim.scenarios import JointScenario
    >>> sample = JointScenario(300, [1], [], [], [-1], d=2)(np.random.default_rng(1))
    >>> fit = JointFrailty("bar").fit(sample.X, sample.y)
    >>> [name for name, coef in zip(fit.coef_names_, fit.coef_) if coef]
    ['recurrent:x0', 'terminal:x1']
    """

    family = replace(
        CoxPH.family,
        name="joint",
        title="Joint frailty model",
        outcome="recurrent",
        kinds=("recurrences", "survival"),
        predictors=("log_hazard_ratio_of_recurrence", "log_hazard_ratio_of_death"),
        submodels=_SUBMODELS,
        settings=("frailty",),
        parameters={
            "gamma": ("γ", "what multiplies the frailty in the log hazard of death"),
            "phi": (
                "φ",
                "the standard deviation of a normal frailty, or the variance of a gamma one. "
                "This model's is {frailty}",
            ),
        },
    )
    _rules: ClassVar = BY_NAME | {form: RefitGCV(form) for form in FORMS}
    tuning: Tuning = "auto"
    recurrent: Columns = None
    terminal: Columns = None
    frailty: str = "normal"
    pieces: int = 5
    nodes: int | None = None
    knots: str = "consistent"
    start: Mapping[str, Any] | None = None
    standardize: bool = True

    def check_settings(self) -> None:
        super().check_settings()
        check_choice("frailty", self.frailty, FRAILTIES)
        check_choice("knots", self.knots, KNOT_RULES)
        check_count("pieces", self.pieces, most=100)
        check_flag("standardize", self.standardize)
        check_start(self.start)
        if self.nodes is not None:
            check_count("nodes", self.nodes, least=5, most=200)

    def score(self, X: Any, y: Any) -> float:  # type: ignore[override]
        """The log-likelihood per subject."""
        x, fitted = self._paired(X, y).matrix, self._model
        history, (first, second) = self.read_outcome(y, len(x)), self._within_blocks(self._included)
        designs = fitted.designs[0].on(x[:, first]), fitted.designs[1].on(x[:, second])
        model = JointLikelihood(designs, history, fitted.pieces, fitted.frailty, fitted)
        return -model.loss(self._params) / len(history)

    def _check_events(self, outcome: Any) -> None:
        if not outcome.event.any():
            raise InputError("there are no deaths, so the terminal submodel cannot be fitted")
        if not outcome.counts.any():
            raise InputError("there are no recurrent events, so their submodel cannot be fitted")
        if not outcome.follow_up.any():
            raise InputError("nobody has any follow-up: every time is 0")

    def _blocks(self) -> list[Ints]:
        names = self._column_names()
        return [
            np.arange(len(names)) if columns is None else self._positions(submodel, columns)
            for submodel, columns in zip(_SUBMODELS, (self.recurrent, self.terminal), strict=True)
        ]

    def _tune(
        self, x: Floats, outcome: Any, included: Bools, unpenalised: Bools, penalty: Penalty
    ) -> Tuned:
        start = None
        if self.start is not None:
            own = self._model_in(x, outcome, included)
            start = starting_point(own, self.start, included, self._coef_names())
        search = self._search(penalty, outcome.event, fold_problem=self._fold_problems(x, outcome))
        return search.run(self._problem(self._loss_in(x, outcome, included), unpenalised, start))

    @property
    def _usual_tuning(self) -> str:
        if not all(one.selects for one in as_penalty(self.penalty)._alternatives):
            return "cv"
        return "ebic" if self.screen else "bic"

    def _model_in(self, x: Floats, outcome: Any, included: Bools, **_: Any) -> JointLikelihood:
        first, second = (
            Design.of(x[:, part], self.standardize) for part in self._within_blocks(included)
        )
        log_gamma = self.frailty == "log-gamma"
        frailty = Frailty(log_gamma, self.nodes or (40 if log_gamma else 16))
        pieces = Pieces.of(outcome, self.pieces, self.knots)
        return JointLikelihood((first, second), outcome, pieces, frailty)

    def _describe(self, tuned: Tuned, x: Floats, outcome: Any) -> None:
        model, params = tuned.problem.model, tuned.params
        assert isinstance(model, JointLikelihood)
        self._model, self._params = model, params
        loss, _, hessian = model.derivatives(params)
        self.loglik_ = -loss
        self.cuts_, self.baseline_, curves = {}, {}, []
        frailties, chances = model.frailty.marginal_rule(params[-2])
        for m, submodel in enumerate(_SUBMODELS):
            design, rates = model.designs[m], model.rate_places[m]
            centring = design.centre @ (params[model.coef_places[m]] / design.scale)
            with np.errstate(over="ignore"):  # x = 0 may lie very far from the data.
                rate = np.where(model.estimable[rates], np.exp(params[rates] - centring), 0.0)
            self.cuts_[submodel], self.baseline_[submodel] = model.pieces[m].cuts, rate
            baseline = model.pieces[m].exposure_cuts, np.exp(params[rates]) * model.estimable[rates]
            mixture = finite_exp(params[m - 2] * frailties), chances
            curves.append(Curves("pieces", *baseline, float(centring), *mixture))
        self._recurrences, self._curves = curves

        estimated = model.estimable & ((params != 0) | (np.arange(len(params)) >= model.n_coef))
        covariance, block = np.full(hessian.shape, np.nan), np.ix_(estimated, estimated)
        covariance[block] = inverse(hessian[block])
        self.coef_se_ = np.full(len(self._included), np.nan)
        self.coef_se_[self._included] = np.sqrt(covariance.diagonal()[: model.n_coef]) / model.scale
        self._describe_frailty(params[-2], params[-1], covariance[-2:, -2:])

    def _describe_frailty(self, a: float, b: float, covariance: Floats) -> None:
        frailty = self._model.frailty
        if abs(a) < 1e-4:
            message = (
                "phi is 0: the recurrences show no frailty, so gamma is undefined and set to 0"
            )
            warnings.warn(message, stacklevel=5)
            self.nuisance_, self.nuisance_se_ = {"gamma": 0.0, "phi": 0.0}, {}
            return
        self.nuisance_ = {"gamma": float(b / a), "phi": float(frailty.phi(a))}
        slopes = np.array([[-b / a**2, 1 / a], [2 * a if frailty.log_gamma else 1.0, 0.0]])
        errors = np.sqrt(np.einsum("ij,jk,ik->i", slopes, covariance, slopes))
        self.nuisance_se_ = dict(zip(self.nuisance_, errors.tolist(), strict=True))
