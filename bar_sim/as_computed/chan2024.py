"""Chan, Mahmoudi, Lee, Long and Lu (2024), as their program computes it."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.linalg.lapack import dgesv

from bar_sim._util.fit_cache import once
from bar_sim._util.numeric import Bools, Floats
from bar_sim.as_computed import nlm
from bar_sim.as_computed.frozen_likelihood import Objective, Subjects
from bar_sim.as_computed.program import Program
from bar_sim.data import FollowUp, RecurrentEvents
from bar_sim.errors import FitError
from bar_sim.estimators import JointFrailty
from bar_sim.estimators.joint_starts import starting_point
from bar_sim.estimators.settings import with_settings
from bar_sim.models.cox import Cox, CoxRows
from bar_sim.models.joint_frailty import JointLikelihood
from bar_sim.models.piecewise import Pieces
from bar_sim.models.visit_process import poisson_slopes
from bar_sim.penalties import BAR, MIC, Oracle, Penalty, as_penalty
from bar_sim.solvers import Problem, Solver
from bar_sim.tuning import Tuned
from bar_sim.tuning.joint_gcv import program_size
from bar_sim.tuning.rules import gcv_score

#: The log of the largest floating-point number. The program's tanh(x) overflows at 2x above it.
OVERFLOW = 709.78
MAX_ROUNDS = 60


@with_settings
class Chan2024(Program, JointFrailty):
    """The oracle, MIC and BAR of the paper's tables. The mismatched knots are `knots=published`.

    A search's last point is the estimate however it ended, and `ending_` says how that was.
    A penalty or a setting that the program does not have is fitted by `JointFrailty`, with
    a warning.

    The departures are:

    search
        R's nlm in raw parameters, on ten nodes, and the marginal start of R's reReg. BAR's step
        does not let the other parameters follow β, and stops early. The rest need this one.
    frozen_centres
        The quadrature's centres stay where they were at the starting values.
    one_step
        A round of BAR gives the baselines, γ and φ one iteration of the search.
    overflow
        MIC's objective is infinite once any α is large enough for tanh to overflow.
    alpha
        MIC reports α, and not β = α·tanh(aα²).
    time_at_risk
        Both cumulative hazards start at the sample's shortest follow-up, and not at 0. The knots
        are Hazen's quantiles.
    """

    DEPARTURES = ("search", "frozen_centres", "one_step", "overflow", "alpha", "time_at_risk")
    tuning: Any = "bic"  # Otherwise that of the first base would be the default.

    def _tune(
        self, x: Floats, outcome: Any, included: Bools, unpenalised: Bools, penalty: Penalty
    ) -> Tuned:
        if not self._departs("search"):
            return super()._tune(x, outcome, included, unpenalised, penalty)
        if lacking := self._beyond_the_program(penalty, unpenalised):
            self._warn_of_lacking(lacking)
            return super()._tune(x, outcome, included, unpenalised, penalty)

        model = self._model_in(x, outcome, included)
        first, second = (x[:, part] for part in self._within_blocks(included))
        pieces, origin = model.pieces, 0.0
        if self._departs("time_at_risk"):
            pieces, origin = _at_hazens_quantiles(pieces, outcome), outcome.follow_up.min()
        subjects = Subjects((first, second), outcome, pieces, origin)
        start = self._raw_start(model, (first, second), included)
        moving = model.estimable | (np.arange(len(start)) >= model.n_coef)
        objective = Objective(subjects, self._centres(subjects, start), moving)
        lambdas, scores = np.array([np.nan]), np.array([np.nan])
        if isinstance(penalty, MIC):
            path = [self._mic(subjects, moving, start, penalty, model)]
        elif isinstance(penalty, BAR):
            lambdas = np.unique(np.asarray(self.lam, dtype=float))[::-1]
            path, scores = self._bar(objective, start, penalty, lambdas)
        else:
            path = [self._search_from(start, objective, 150, 1e-7)]

        params = np.array([_as_ours(model, theta) for theta in path])
        xi = 0.0 if isinstance(penalty, BAR) else np.nan
        return Tuned(
            self._problem(model, unpenalised), lambdas, params, scores, _best(scores), xi, ""
        )

    def _beyond_the_program(self, penalty: Penalty, unpenalised: Bools) -> str:
        bar = isinstance(penalty, BAR)
        options = {
            penalty.name: not isinstance(penalty, BAR | MIC | Oracle),
            f"frailty={self.frailty}": self.frailty != "normal",
            f"nodes={self.nodes}": self.nodes not in (None, 10),
            "standardize=true": self.standardize,
            "screening": self.screen,
            "signs": self.signs is not None,
            "lists of parameters": len(as_penalty(self.penalty)._alternatives) > 1,
            "unpenalised columns": unpenalised.any(),
            "penalty factors or groups": self.penalty_factor is not None or self.groups is not None,
            "moves for MIC": isinstance(penalty, MIC) and penalty.search != "plain",
            "ridge start": bar and (self.xi is None or np.asarray(self.xi).any()),
            "grid of its own": bar and self.lam is None,
            f"tuning={self.tuning}": bar and self.tuning != "gcv_code",
        }
        return next((name for name, asked in options.items() if asked), "")

    def _raw_start(
        self, model: JointLikelihood, covariates: tuple[Floats, Floats], included: Bools
    ) -> Floats:
        start = dict(self.start or {})
        if isinstance(start.get("coef"), str) and start["coef"] == "marginal":
            start["coef"] = np.zeros(len(included))
            start["coef"][included] = once(
                self.fit_cache, marginal_start, covariates, model.history
            )
        return _as_raw(model, starting_point(model, start, included))

    def _centres(self, subjects: Subjects, theta: Floats) -> Floats | None:
        return subjects.grid_centres(theta) if self._departs("frozen_centres") else None

    def _search_from(
        self, start: Floats, objective: Objective, max_iter: int, least_step: float
    ) -> Floats:
        theta, _, ending = nlm.search(objective, start, max_iter, least_step)
        if ending == nlm.INFINITE_START:
            raise FitError(ending)
        self.ending_ = ending
        return theta

    def _mic(
        self, subjects: Subjects, moving: Bools, start: Floats, penalty: MIC, model: JointLikelihood
    ) -> Floats:
        a, wall = penalty.sharpness(model.n), OVERFLOW if self._departs("overflow") else math.inf
        price = math.log(model.n_events) / 2
        gated = Objective(subjects, self._centres(subjects, start), moving, a, price, wall)
        theta = self._search_from(start, gated, 240, 1e-10)
        coef = theta[: model.n_coef]
        if 2 * a * np.max(coef**2) > 0.999 * wall:
            self.ending_ += ", at the overflow of tanh"
        if not self._departs("alpha"):
            coef *= penalty.gate(coef, model.n)[0]
        coef[np.abs(coef) < penalty.zero] = 0.0
        return theta

    def _bar(
        self, objective: Objective, start: Floats, penalty: BAR, lambdas: Floats
    ) -> tuple[list[Floats], Floats]:
        subjects = objective.subjects
        is_coef = np.arange(len(start)) < subjects.n_coef
        unpenalised = self._search_from(start, objective, 150, 1e-7)
        nuisance = Objective(subjects, self._centres(subjects, unpenalised), ~is_coef)
        iterations = 1 if self._departs("one_step") else 150
        path, scores, settled = [], [], []
        for lam in lambdas:
            theta, done = _reweight(nuisance, unpenalised, lam, iterations)
            theta[is_coef & (np.abs(theta) < penalty.zero)] = 0.0
            selected = is_coef & (theta != 0)
            refit, loss, _ = nlm.search(
                Objective(subjects, objective.centres, selected), theta, 20, 1e-7
            )
            scores.append(gcv_score(loss, program_size(refit[selected], lam), subjects.n))
            path.append(theta)
            settled.append(done)
        rounds = "settled" if settled[_best(np.array(scores))] else "ran out of rounds"
        self.ending_ = f"in the unpenalised fit, {self.ending_}; then BAR {rounds}"
        return path, np.array(scores)


def marginal_start(covariates: tuple[Floats, Floats], history: RecurrentEvents) -> Floats:
    """β₁ and β₂ by the borrowing-strength estimator of Huang and Wang (2004).

    Each subject's recurrences, over the share of them that the follow-up should hold, estimate
    the frailty times exp(xβ₁). The Cox fit to the deaths takes that frailty as known.
    """
    times = np.sort(history.times)
    ends = np.sort(np.repeat(history.follow_up, history.counts))
    comparable = np.searchsorted(times, times, "right") - np.searchsorted(ends, times, "left")
    later = np.append(np.cumsum(1 / comparable[::-1])[::-1], 0.0)
    share = np.exp(-later[np.searchsorted(times, history.follow_up, "right")])
    rate = (history.counts + 0.001) / (share + 0.001)
    recurrent = poisson_slopes(covariates[0], rate)
    offset = np.log(rate) - covariates[0] @ recurrent
    deaths = Cox.of(covariates[1], CoxRows.of(FollowUp(history.follow_up, history.event), offset))
    terminal = Solver(Problem.of(deaths), dense=True).ridge(np.zeros(1)).params[0] / deaths.scale
    return np.append(recurrent, terminal)


def _at_hazens_quantiles(
    pieces: tuple[Pieces, Pieces], history: RecurrentEvents
) -> tuple[Pieces, Pieces]:
    """As many pieces, with the same rule for the recurrences' time at risk."""
    recurrent, terminal = (
        np.quantile(times, np.arange(1, len(own)) / len(own), method="hazen")
        for own, times in zip(pieces, (history.times, history.follow_up), strict=True)
    )
    is_consistent = np.array_equal(pieces[0].cuts, pieces[0].exposure_cuts)
    return Pieces(recurrent, recurrent if is_consistent else terminal), Pieces(terminal, terminal)


def _best(scores: Floats) -> int:
    return int(np.argmin(np.nan_to_num(scores, nan=np.inf)))


def _as_raw(model: JointLikelihood, params: Floats) -> Floats:
    """Our parameters, on unscaled covariates, as the program's θ."""
    theta = params.copy()
    for design, coefs, rates in zip(
        model.designs, model.coef_places, model.rate_places, strict=True
    ):
        theta[rates] = np.exp(params[rates] - design.centre @ params[coefs])
    theta[-2:] = params[-1] / params[-2], params[-2]
    return theta


def _as_ours(model: JointLikelihood, theta: Floats) -> Floats:
    coef, recurrent, terminal = theta[: model.n_coef], *(theta[p] for p in model.rate_places)
    start: Mapping[str, Any] = {
        "coef": coef,
        "r": recurrent,
        "h": terminal,
        "gamma": theta[-2],
        "phi": theta[-1],
    }
    return starting_point(model, start, np.ones(len(coef), dtype=bool))


def _reweight(
    nuisance: Objective, unpenalised: Floats, lam: float, nuisance_iterations: int
) -> tuple[Floats, bool]:
    """BAR at one λ. Return the parameters, and whether they settled within the allowed rounds.

    Each round is a reweighted Newton step in β alone, then a search in the other parameters.
    """
    subjects, theta, size = nuisance.subjects, unpenalised.copy(), nuisance.subjects.n_coef
    for done in range(MAX_ROUNDS):
        if nuisance.centres is None or not done:
            centres = subjects.modes(theta) if nuisance.centres is None else nuisance.centres
            widths = subjects.rule_widths(centres, theta)
        score, information = subjects.score_and_information(centres, widths, theta)
        coef = theta[:size].copy()
        right = score + information @ coef
        information.flat[:: size + 1] += lam / (coef**2 + 1e-8)
        theta[:size], failure = dgesv(information, right)[2:]
        if failure or not np.isfinite(theta).all():
            raise FitError("BAR's step has no finite solution")
        theta = nlm.search(nuisance, theta, nuisance_iterations, 1e-7)[0]
        if np.abs(theta[:size] - coef).max() < 1e-3:
            return theta, True
    return theta, False
