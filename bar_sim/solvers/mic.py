"""MIC: a quasi-Newton search for a local minimum, and moves from one such minimum to a lower one.

The gate tanh(aα²) is flat both at 0 and far from it, so no gradient leads a coefficient into the
model or out of it. That takes a move: dropping one, adding one, or swapping two.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bar_sim._util.numeric import Floats
from bar_sim.errors import InputError
from bar_sim.penalties import MIC
from bar_sim.solvers.base import MAX_GRAM, BaseSolver
from bar_sim.solvers.neighbours import neighbours
from bar_sim.solvers.newton import fit_unpenalised
from bar_sim.solvers.problem import Path, Point, Problem
from bar_sim.solvers.profile import profile_at
from bar_sim.solvers.separation import SEPARATED, separation

_SATURATED = "the model is saturated: it has a coefficient for every three events"
_STALLED = "the quasi-Newton search stopped short of a minimum"
#: Moves are ranked on a quadratic approximation. One that looks this much worse, in −2ℓ, may
#: still be better, and is tried.
_DOUBT = 1.0
_MOST_TRIALS = 8


class Minimum(NamedTuple):
    params: Floats
    value: float
    failure: str


def fit_mic(solver: BaseSolver, penalty: MIC) -> Path:
    """With many columns, search among the selected and the strongest others, until it rests."""
    problem, model = solver.problem, solver.problem.model
    if solver.predictor_model is None:
        start = solver.pilot() if problem.start is None else problem.initial()
        params, _, failure = minimise_mic(problem, penalty, start)
        if problem.unpenalised.any() and solver.null.failure == SEPARATED:
            failure = SEPARATED  # No other coefficient can make an unpenalised one finite.
        return Path(params[None], [failure])
    if not solver.is_large or penalty.search == "plain":
        if len(problem.moving) > MAX_GRAM:
            raise InputError(f"a plain search of MIC takes up to {MAX_GRAM:,} coefficients")
        dense, places = solver.dense_within(problem.included)
        return solver.widened(fit_mic(dense, penalty), places)
    fit, seen = Path(solver.origin.params, [""]), set()
    while (selected := fit.params[0, : model.n_coef] != 0).tobytes() not in seen:
        seen.add(selected.tobytes())
        if fit.failures[0]:
            break
        if selected.sum() > min(model.n_events / 3, MAX_GRAM):
            return replace(fit, failures=[_SATURATED])
        gradient = np.abs(model.gradient(fit.params[0])[1][problem.penalised])
        selected[problem.penalised[np.argsort(-gradient)[:20]]] = True
        smaller, places = problem.within(selected)
        dense = BaseSolver(replace(smaller, start=fit.params[0, places]), dense=True)
        fit = solver.widened(fit_mic(dense, penalty), places)
    return fit


def minimise_mic(problem: Problem, penalty: MIC, start: Floats) -> Minimum:
    """Start α at the coefficients of `start`. Each move lowers the objective, so they end."""
    best = local_minimum(problem, penalty, start)
    tried = {(best.params[problem.penalised] != 0).tobytes()}
    while penalty.search == "moves" and best.failure in ("", _STALLED, SEPARATED):
        for guess in _moves(problem, penalty, best.params):
            if (key := (guess[problem.penalised] != 0).tobytes()) in tried:
                continue
            tried.add(key)
            trial = _minimum_within(problem, penalty, guess)
            if trial.failure in ("", SEPARATED) and trial.value < best.value - 1e-6:
                best = trial
                break
        else:
            break
    return best


def _moves(problem: Problem, penalty: MIC, params: Floats) -> Iterator[Floats]:
    """Starts for other sets of coefficients, as a quadratic approximation ranks them.

    The first is where a whole series of moves on that approximation ends, which saves fitting
    each set on the way. The others are one move from `params`.
    """
    model, point = problem.model, Point.at(problem, params)
    approximation, unit = profile_at(problem, point), model.dispersion(point.loss)
    gram, linear = approximation.gram / unit, approximation.linear / unit
    if not np.isfinite(gram).all():
        return

    def values(coefs: Floats) -> Floats:
        gates = penalty.gate(penalty.ungated(coefs, model.n), model.n)[0]
        fit = ((coefs @ gram - 2 * linear) * coefs).sum(axis=-1)
        return fit + math.log(model.n_events) * gates.sum(axis=-1)

    def ranked(coef: Floats, doubt: float) -> Floats:
        near = neighbours(gram, linear, coef != 0, _MOST_TRIALS)
        change = values(near) - values(coef)
        return near[np.argsort(change, kind="stable")[: np.count_nonzero(change < doubt)]]

    end = here = params[problem.penalised]
    while len(better := ranked(end, -1e-6)):
        end = better[0]
    for coef in (end, *ranked(here, _DOUBT)[:_MOST_TRIALS]):
        yield approximation.follow(problem, params, coef)


def _minimum_within(problem: Problem, penalty: MIC, guess: Floats) -> Minimum:
    """The local minimum among the non-zero coefficients of `guess`, from their unpenalised fit."""
    support = guess[: problem.model.n_coef] != 0
    smaller = replace(problem, included=problem.included & (problem.unpenalised | support))
    refit = fit_unpenalised(problem, support, guess)
    if refit.failure not in ("", SEPARATED):
        return Minimum(refit.params, math.inf, refit.failure)
    start = refit.params.copy()
    start[smaller.penalised] = penalty.ungated(start[smaller.penalised], problem.model.n)
    return local_minimum(smaller, penalty, start)


def local_minimum(problem: Problem, penalty: MIC, start: Floats) -> Minimum:
    """One quasi-Newton search, from the α in `start`."""
    from scipy.optimize import Bounds, minimize

    model, size = problem.model, len(problem.penalised)
    moving = np.concatenate([problem.penalised, problem.unpenalised_places])
    price = math.log(model.n_events)

    def parameters(x: Floats, gate: Floats) -> Floats:
        params = start.copy()
        params[moving] = x
        params[problem.penalised] *= gate
        return params

    def objective(x: Floats) -> tuple[float, Floats]:
        gate, slope = penalty.gate(x[:size], model.n)
        value, gradient = model.criterion(parameters(x, gate))
        gradient = gradient[moving]
        if not math.isfinite(value + gradient.sum()):
            return 1e6 * model.n, np.zeros(len(x))  # The line search backs off from here.
        gradient[:size] = gradient[:size] * (gate + x[:size] * slope) + price * slope
        return value - initial + price * gate.sum(), gradient

    initial = model.criterion(start)[0]
    if not moving.size:
        return Minimum(start, initial, "")
    result = minimize(
        objective,
        start[moving],
        jac=True,
        method="L-BFGS-B",
        bounds=Bounds(model.lower[moving], np.inf),
        options={"maxcor": 20, "maxiter": 3000, "ftol": 1e-12, "gtol": 1e-3, "maxls": 40},
    )
    params = parameters(result.x, penalty.gate(result.x[:size], model.n)[0])
    params[problem.penalised] *= np.abs(params[problem.penalised]) >= penalty.zero
    # The line search also stops, short of `gtol`, when quadrature blurs the objective.
    at_bound = (result.x <= model.lower[moving]) & (result.jac > 0)
    stationary = np.abs(result.jac[~at_bound]).max(initial=0.0) < 0.05 * math.sqrt(model.n)
    stalled = "" if stationary else _STALLED
    selected = params[problem.penalised] != 0
    infinite = model.runaway(params) or separation(problem, Point.at(problem, params), selected)
    return Minimum(params + 0.0, result.fun + initial, infinite or stalled)
