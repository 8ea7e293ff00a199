"""The formulas of measures and of settings: arithmetic on named numbers."""

import ast
from collections.abc import Callable, Iterator
from functools import cache, reduce
from typing import Any

import numpy as np

from bar_sim.errors import InputError, check_choice

#: A name, and the other method whose value is meant, if it is not this one's own.
Reference = tuple[str, str | None]
_OPERATORS: dict[type, Any] = {
    **{ast.Add: np.add, ast.Sub: np.subtract, ast.Mult: np.multiply, ast.Div: np.divide},
    **{ast.Pow: np.power, ast.USub: np.negative, ast.Eq: np.equal, ast.NotEq: np.not_equal},
    **{ast.Lt: np.less, ast.LtE: np.less_equal, ast.Gt: np.greater, ast.GtE: np.greater_equal},
}
_OF_ONE = {name: getattr(np, name) for name in ("abs", "exp", "log", "log10", "log2", "sqrt")}
# 1000^(1/3) falls a hair short of 10, and a half goes up, as on paper.
_OF_ONE |= {
    "ln": np.log,
    "floor": lambda x: np.floor(x + 1e-9),
    "ceil": lambda x: np.ceil(x - 1e-9),
    "round": lambda x: np.floor(x + 0.5 + 1e-9),
}
_OF_SEVERAL = {"min": np.minimum, "max": np.maximum}


def evaluate(formula: str, value_of: Callable[[str, str | None], Any]) -> Any:
    """What is undefined, as 0/0 is, gives NaN, and so does any comparison with that."""

    def value(node: ast.expr) -> Any:
        match node:
            case ast.Constant(int() | float() as number):
                return np.float64(number)
            case ast.Name(name):
                return value_of(name, None)
            case ast.Attribute(ast.Name(method), name) | ast.Call(
                ast.Name("of"), [ast.Constant(str(method)), ast.Name(name)], []
            ):
                return value_of(name, method)
            case ast.UnaryOp(ast.USub(), operand):
                return -value(operand)
            case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS:
                return _OPERATORS[type(operator)](value(left), value(right))
            case ast.Compare(left, [operator], [right]) if type(operator) in _OPERATORS:
                a, b = value(left), value(right)
                return np.where(np.isnan(a) | np.isnan(b), np.nan, _OPERATORS[type(operator)](a, b))
            case ast.Call(ast.Name(name), [first, *others], []) if name != "of":
                check_choice("function", name, _OF_SEVERAL if others else _OF_ONE)
                if others:
                    return reduce(_OF_SEVERAL[name], map(value, others), value(first))
                return _OF_ONE[name](value(first))
        raise InputError(
            f"{ast.unparse(node)} is not arithmetic on names, such as mse / Oracle.mse or "
            'mse / of("Best subset", mse)'
        )

    with np.errstate(all="ignore"):
        return value(_tree(formula))


def references(formula: str) -> Iterator[Reference]:
    """What it refers to. One that cannot be evaluated raises InputError."""
    found: list[Reference] = []

    def note(name: str, method: str | None) -> float:
        found.append((name, method))
        return 1.0

    evaluate(formula, note)
    return iter(found)


@cache
def _tree(formula: str) -> ast.expr:
    if len(formula) > 300:
        raise InputError("a formula has at most 300 characters: name its parts")
    try:
        return ast.parse(formula.replace("^", "**").strip(), mode="eval").body
    except (SyntaxError, ValueError):
        hint = ": write lam for lambda" * ("lambda" in formula)
        raise InputError(f"{formula} cannot be read{hint}") from None
