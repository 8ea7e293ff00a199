"""A fitted model in arithmetic that a reader can do by hand."""

from __future__ import annotations

import ast
import copy
import warnings
from collections import defaultdict
from collections.abc import Iterator
from itertools import product
from math import prod
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bar_sim._util.numeric import Floats
from bar_sim.errors import InputError
from bar_sim.fitted.arithmetic import less, number, numbers
from bar_sim.fitted.curves import Curves, expected_recurrences
from bar_sim.fitted.terms import BASES, Part, Terms, level_text
from bar_sim.formulas.expression import function_name, text_of

if TYPE_CHECKING:
    from bar_sim.fitted.model import FittedModel

_FOLLOWS = {
    "mean": "mean = η",
    "probability": "probability = 1 / (1 + exp(−η))",
    "count": "expected count = exp(η)",
    "linear_predictor": "The prediction is the loss's mean at η.",
}


def equation_of(model: FittedModel, times: Floats | None) -> str:
    family, terms = model.family, Terms(model.coding)
    if not family.kinds:
        raise InputError(f"{model.model} declares no family, so it has no equation")
    if times is not None and not family.has_curves:
        raise InputError(f"times do not apply to a {model.model}: leave them out")
    lines = []
    for outcome, coefficients in zip(family.outcomes, model.coefficients.values(), strict=True):
        sums: dict[str, float] = defaultdict(float, {"": model.intercept})
        for column, coef in coefficients.items():
            for pieces in product(*(_pieces(terms, part).items() for part in terms.parts(column))):
                name = " × ".join(text for text, _ in pieces if text)
                sums[name] += coef * prod(weight for _, weight in pieces)
        symbol = f"η_{outcome}" if outcome else "η"
        lines.append(f"{symbol} = {_sum(sums)}" + " + offset" * model.has_offset)
    lines += ["[...] is 1 if what is inside holds, and otherwise 0."] * ("[" in "".join(lines))
    if model.sample.modelled:
        lines.append(f"The probability is that of {model.sample.modelled}.")
    follows = _risks(model, times) if family.has_curves else [_FOLLOWS[family.kinds[-1]]]
    return "\n".join([*lines, *follows])


def _risks(model: FittedModel, times: Floats | None) -> Iterator[str]:
    if (curves := model.curves) is None:
        raise InputError("this fit holds no curves")
    if times is None:
        end = model.follow_up or curves.times.max(initial=1.0)
        times = np.unique([float(f"{end * share:.1g}") for share in (0.1, 0.25, 0.5)])
    elif model.follow_up and times.max() > model.follow_up:
        late = f"follow-up ended at {model.follow_up:g}, so the data say nothing about later times"
        warnings.warn(late, stacklevel=4)
    symbol = f"η_{model.family.outcomes[-1]}".removesuffix("_")
    name = "incidence(t) = 1 − " if "incidence" in model.family.kinds else "survival(t) = "
    yield from curves.formula(name, symbol, times, model.strata, model.intercept)
    if model.recurrences:
        yield from _recurrences(model.recurrences, curves, times)


def _recurrences(recurrent: Curves, death: Curves, times: Floats) -> Iterator[str]:
    grid = round(death.offset) + np.arange(-5, 5.1, 0.25)
    eta = np.column_stack([np.full(len(grid), recurrent.offset), grid])
    rate = f"exp({less('η_recurrence', recurrent.offset)})"
    yield f"recurrences(t) = M(t) × {rate}. Interpolate log M in η_death:"
    yield f"η_death = {numbers(grid, 6)}"
    for time, own in zip(times, expected_recurrences(recurrent, death, eta, times).T, strict=True):
        yield f"M({time:g}) = {numbers(own, 4)}"


def _sum(weights: dict[str, float]) -> str:
    products = [
        f"{'−' if weight < 0 else '+'} {number(abs(weight))}" + f" × {name}" * bool(name)
        for name, weight in weights.items()
        if weight
    ]
    return "\n    ".join(products).removeprefix("+ ") or "0"


def _pieces(terms: Terms, part: Part) -> dict[str, float]:
    """A part as a weighted sum of things that can be written down."""
    tree, states = terms.expressions[part.expression].tree, _states(terms)
    if part.level is not None:
        return dict(_dummy(terms, part))
    if isinstance(tree, ast.Call) and function_name(tree) in BASES:
        return _powers(terms, part, tree)
    if terms.is_basis(part.expression):
        raise InputError(f"{part.expression} cannot be written out: put no spline inside a call")
    if spelt := terms.coding.no_and_yes.get(part.expression):
        return {f"[{_written(tree, states)} = {spelt[1]}]": 1.0}
    return {_written(tree, states): 1.0}


def _dummy(terms: Terms, part: Part) -> Iterator[tuple[str, float]]:
    tree: Any = terms.expressions[part.expression].tree
    inner = _written(tree.args[0] if part.expression.startswith("C(") else tree, _states(terms))
    matrices = [one for one in ast.walk(tree) if isinstance(one, ast.List) and one.elts]
    if any(isinstance(one.elts[0], ast.List) for one in matrices):
        raise InputError(f"{part.expression} has contrasts of its own, and cannot be written out")
    yield f"[{inner} = {level_text(str(part.level))}]", 1.0


def _powers(terms: Terms, part: Part, call: ast.Call) -> dict[str, float]:
    """A column of a spline or a polynomial, in powers and in truncated powers beyond each knot."""
    assert terms.coding.formula is not None
    state, kind = _states(terms).get(text_of(call), {}), function_name(call)
    options = {one.arg: getattr(one.value, "value", None) for one in call.keywords}
    if options.get("extrapolation", "extend") != "extend":
        raise InputError(f"{part.expression} sets its extrapolation, and cannot be written out")
    if kind == "poly" and "alpha" not in state:  # It is raw.
        power = [*terms.columns_of_expression(part.expression)].index(part.name) + 1
        return {_raised(_written(call.args[0], _states(terms)), power): 1.0}
    if kind == "poly":
        centre, degree, knots = state["alpha"]["0"], len(state["alpha"]), np.empty(0)
        unit = np.sqrt(state["norms2"]["1"] / state["norms2"]["0"])
        edges = centre + unit * np.array([-2.0, 2.0])
    else:
        edges = np.unique([state["lower_bound"], *state["knots"], state["upper_bound"]])
        widest = np.diff(edges).argmax()
        centre, unit = float(f"{edges[widest : widest + 2].mean():.4g}"), np.ptp(edges)
        degree = 3 if kind == "cr" else state["knots"].count(state["lower_bound"]) - 1
        knots = edges if kind == "cr" else np.array(state["knots"][degree + 1 : -degree - 1])
    # The basis is computed for a stand-in, since its argument may itself be an expression.
    plain, grid = copy.deepcopy(call), np.unique(np.linspace(edges[:-1], edges[1:], 2 * degree + 4))
    plain.args[0] = ast.Name("u")
    alone = type(terms.coding.formula)(text_of(plain), {text_of(plain): state})
    column = text_of(plain) + part.name.removeprefix(part.expression)
    values = alone.expand(pd.DataFrame({"u": grid})).matrix[column].to_numpy()

    inner, basis = _written(call.args[0], _states(terms)), {"": 0 * grid + 1}
    for power in range(1, 2 if kind == "cr" else degree + 1):
        basis[_raised(f"({less(inner, centre)})", power)] = (grid - centre) ** power
    for k, knot in enumerate(knots):
        power = degree - int((knots[:k] == knot).sum())  # A repeated knot is less smooth.
        if kind == "bs" and knot < centre:  # Towards the nearer end, so that little cancels.
            text = (
                _raised(f"max({number(knot)} − {inner}, 0)", power) or f"[{inner} < {number(knot)}]"
            )
            basis[text] = np.where(grid < knot, (knot - grid) ** power, 0.0)
        else:
            text = _raised(f"max({less(inner, knot)}, 0)", power) or f"[{inner} ≥ {number(knot)}]"
            basis[text] = np.where(grid >= knot, (grid - knot) ** power, 0.0)
    table = np.column_stack(list(basis.values()))
    units = np.where(table.any(axis=0), np.abs(table).max(axis=0), 1.0)
    table /= units
    if kind == "cr":  # Beyond its last knot it is straight, which the values do not show.
        straight = (
            np.pad([0 * knots + 1, (knots - centre) / unit], ((0, 0), (2, 0))) * unit**3 / units
        )
        table, values = np.vstack([table, straight]), np.append(values, [0, 0])
    weights = np.linalg.lstsq(table, values)[0]
    if np.abs(table @ weights - values).max() > 1e-6 * np.abs(values).max():
        raise InputError(
            f"{part.expression} cannot be written out, since its knots are too close: lower df"
        )
    return dict(zip(basis, np.where(np.abs(weights) > 1e-11, weights / units, 0.0), strict=True))


def _written(tree: ast.expr, states: dict[str, Any]) -> str:
    """With what `center` and `scale` have learnt, and in brackets if it needs them."""
    if isinstance(tree, ast.Name):
        name = tree.id.strip("`")
        return name if name.isidentifier() else f"`{name}`"
    tree = tree.args[0] if isinstance(tree, ast.Call) and function_name(tree) == "I" else tree
    text = text_of(tree)
    for call in (one for one in ast.walk(tree) if isinstance(one, ast.Call)):
        if function_name(call) in ("center", "scale"):
            state = states[text_of(call)]
            own = less(f"({text_of(call.args[0])})", state.get("center") or 0.0)
            text = text.replace(text_of(call), f"(({own}) / {number(state.get('scale') or 1.0)})")
    text = text.replace(" ** ", "^")
    if isinstance(tree, ast.Compare):
        return f"[{text}]"
    return text if isinstance(tree, ast.Call | ast.Name) else f"({text})"


def _states(terms: Terms) -> dict[str, Any]:
    return terms.coding.formula.transforms if terms.coding.formula else {}


def _raised(text: str, power: int) -> str:
    return f"{text}^{power}" if power > 1 else text * power
