"""MIC by a quasi-Newton method. Its objective has many local minima, so the start matters."""

import math

import numpy as np
from scipy.optimize import Bounds, minimize

from bar_sim._numeric import Floats
from bar_sim.penalties import MIC
from bar_sim.solvers.problem import Point, Problem
from bar_sim.solvers.separation import separation


def minimise_mic(problem: Problem, penalty: MIC, start: Floats) -> tuple[Floats, str]:
    """Start α at the coefficients of `start`. Return the parameters, and any failure."""
    model, size = problem.model, len(problem.penalised)
    moving = np.concatenate([problem.penalised, problem.free])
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

    if not moving.size:
        return start, ""
    initial = model.criterion(start)[0]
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
    stalled = "" if stationary else "the quasi-Newton search stopped short of a minimum"
    selected = params[problem.penalised] != 0
    infinite = model.runaway(params) or separation(problem, Point.at(problem, params), selected)
    return params + 0.0, infinite or stalled
