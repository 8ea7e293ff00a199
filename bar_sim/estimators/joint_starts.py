"""Starting values for the joint frailty model, given on the scale of the input."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bar_sim._util.numeric import Bools, Floats
from bar_sim.data import FollowUp
from bar_sim.data.names import by_name, named_values
from bar_sim.errors import InputError, check_choice
from bar_sim.models.cox import Cox, CoxRows
from bar_sim.models.joint_frailty import JointLikelihood
from bar_sim.solvers import Problem, Solver


def check_start(start: Any) -> None:
    if start is not None and not isinstance(start, Mapping):
        raise InputError(
            f"start={start} is impossible: it must be a mapping, as {{coef: marginal}}"
        )
    for key in start or ():
        check_choice("start key", key, ("coef", "r", "h", "gamma", "phi"))


def starting_point(
    model: JointLikelihood, start: Mapping[str, Any], included: Bools, names: Sequence[str] = ()
) -> Floats:
    """Whatever `start` leaves out keeps the model's own starting value."""
    params, coef = model.start.copy(), start.get("coef")
    if isinstance(coef, str):
        check_choice("start coef", coef, ("marginal",))
        params[: model.n_coef] = _marginal(model)
    elif coef is not None:
        if (named := named_values("start coef", coef, names, names)) is not None:
            given = by_name("start coef", named, names)
            coef = [given.get(name, 0.0) for name in names]
        if np.shape(coef) != included.shape:
            raise InputError(f"start has {np.size(coef)} coefficients, not {len(included)}")
        params[: model.n_coef] = np.asarray(coef)[included] * model.scale
    for key, design, coefs, rates in zip(
        "rh", model.designs, model.coef_places, model.rate_places, strict=True
    ):
        if key in start:
            if np.min(start[key]) <= 0:
                raise InputError(f"the starting rates {key} must be positive")
            centring = design.centre @ (params[coefs] / design.scale)
            params[rates] = np.log(np.resize(start[key], len(rates))) + centring
    gamma = start.get("gamma", params[-1] / params[-2])
    if "phi" in start:
        params[-2] = model.frailty.scale(start["phi"])
    params[-1] = gamma * params[-2]
    return params


def _marginal(model: JointLikelihood) -> Floats:
    """Separate Andersen–Gill and Cox fits, which ignore the frailty."""
    history = model.history
    deaths = CoxRows.of(FollowUp(history.follow_up, history.event))
    parts = Cox.of_recurrences(model.designs[0].z, history), Cox.of(model.designs[1].z, deaths)
    return np.concatenate(list(map(_unpenalised, parts)))


def _unpenalised(part: Cox) -> Floats:
    """Where that has no estimate, the ridge fit takes its place."""
    solver = Solver(Problem.of(part), dense=True)
    fit = solver.ridge(np.zeros(1))
    return (solver.pilot() if fit.failures[0] else fit.params[0]) / part.scale
