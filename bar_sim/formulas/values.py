"""The values of a formula's factors, found by walking their trees. Python never runs one."""

import ast
import copy
import inspect
import operator
import warnings
from dataclasses import dataclass
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bar_sim.errors import InputError, listed
from bar_sim.formulas.expression import column_name, function_name, text_of, variables_of

#: The most columns of one spline or polynomial.
MAX_BASIS = 100
STATEFUL = ("center", "scale", "poly", "bs", "cr")
_PLAIN: dict[str, Any] = {
    **{name: getattr(np, name) for name in ("log", "log2", "log10", "exp", "sqrt", "abs")},
    "I": lambda values: values,
}
_OPERATORS: dict[type, Any] = {
    **{ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.Pow: operator.pow},
    **{ast.Div: operator.truediv, ast.FloorDiv: operator.floordiv, ast.Mod: operator.mod},
    **{ast.BitAnd: operator.and_, ast.BitOr: operator.or_, ast.BitXor: operator.xor},
    **{ast.UAdd: operator.pos, ast.USub: operator.neg, ast.Invert: operator.invert},
    **{ast.Eq: operator.eq, ast.NotEq: operator.ne, ast.Lt: operator.lt, ast.LtE: operator.le},
    **{ast.Gt: operator.gt, ast.GtE: operator.ge},
    ast.In: lambda column, items: pd.Series(column).isin(items),
    ast.NotIn: lambda column, items: ~pd.Series(column).isin(items),
}


class Categories(NamedTuple):
    """What `C(...)` gives: a column, and the arguments that say how to code it."""

    column: Any
    options: dict[str, Any]


@dataclass
class Evaluator:
    """`states` has what each call of `center` and the like learnt, by the text of that call."""

    frame: pd.DataFrame
    states: dict[str, Any]
    is_learning: bool

    def value(self, node: ast.expr) -> Any:
        match node:
            case ast.Constant(value=value):
                return value
            case ast.Name():
                return self.frame[column_name(node)]
            case ast.List(elts=items) | ast.Tuple(elts=items):
                return [self._setting(item) for item in items]
            case ast.UnaryOp(op=op, operand=operand):
                return self._arithmetic(node, op, operand)
            case ast.BinOp(left=left, op=op, right=right):
                return self._arithmetic(node, op, left, right)
            case ast.Compare():
                return self._comparison(node)
        assert isinstance(node, ast.Call)
        return self._call(node)

    def _setting(self, node: ast.expr) -> Any:
        if names := variables_of(node):
            raise InputError(f"--formula: a column, {names[0]}, stands where a setting belongs")
        return self.value(node)

    def _number(self, node: ast.expr) -> Any:
        value = self.value(node)
        if isinstance(value, int | float):
            return np.float64(value)  # Whose powers overflow, and do not run for ever.
        if getattr(getattr(value, "dtype", None), "kind", "O") not in "biuf":
            raise InputError(f"--formula: {text_of(node)} is not a number")
        return value

    def _arithmetic(self, node: ast.expr, op: ast.AST, *operands: ast.expr) -> Any:
        values = list(map(self._number, operands))
        if self.is_learning and isinstance(op, ast.Add) and all(v.dtype == bool for v in values):
            raise InputError(
                f"--formula: in {text_of(node)}, write | for 'or'; or to count, 1 * (a > b) + ..."
            )
        result = _OPERATORS[type(op)](*values)
        is_whole = np.ndim(result) == 0 and abs(result) < 1e15 and result % 1 == 0
        return int(result) if is_whole else result

    def _comparison(self, node: ast.Compare) -> Any:
        values, results = list(map(self.value, [node.left, *node.comparators])), []
        for op, left, right in zip(node.ops, values, values[1:], strict=False):
            among = isinstance(op, ast.In | ast.NotIn)
            if isinstance(left, list | dict | tuple) or among != isinstance(right, list):
                raise InputError(f"--formula: {text_of(node)} cannot be compared")
            for column, other in ((left, right), (right, left)):
                self._check_levels(node, column, other if isinstance(other, list) else [other])
            results.append(_OPERATORS[type(op)](left, right))
        return reduce(operator.and_, results)

    def _check_levels(self, node: ast.Compare, column: Any, others: list[Any]) -> None:
        """A misspelt level would be equal to no row, without a word."""
        if self.is_learning and isinstance(getattr(column, "dtype", None), pd.CategoricalDtype):
            levels = list(column.cat.categories)
            if strays := [one for one in others if np.ndim(one) == 0 and one not in levels]:
                raise InputError(
                    f"--formula: in {text_of(node)}, {strays[0]!r} is not among the levels "
                    + listed(map(repr, levels))
                )

    def _call(self, node: ast.Call) -> Any:
        from formulaic.transforms import TRANSFORMS

        name = function_name(node)
        named = {str(keyword.arg): self._setting(keyword.value) for keyword in node.keywords}
        if name == "Treatment":
            return TRANSFORMS[name](*map(self._setting, node.args), **named)
        if not node.args or (name in _PLAIN and (named or node.args[1:])):
            raise InputError(f"--formula: {text_of(node)} must begin with one column")
        if name in _PLAIN:
            return _PLAIN[name]((self.value if name == "I" else self._number)(node.args[0]))
        column = (self._number if name in ("poly", "bs", "cr") else self.value)(node.args[0])
        settings = list(map(self._setting, node.args[1:]))
        call = inspect.signature(TRANSFORMS[name]).bind(column, *settings, **named)
        options = dict(list(call.arguments.items())[1:])
        if name == "C":
            return Categories(column, options)
        if name in ("poly", "bs", "cr"):
            _check_basis(node, column, options)
        return self._transform(node, TRANSFORMS[name], column, options)

    def _transform(self, node: ast.Call, function: Any, column: Any, options: Any) -> Any:
        name, key = function_name(node), text_of(node)
        if name == "cr":  # Otherwise its columns add up to 1, which is the intercept.
            options.setdefault("constraints", "center")
        if self.is_learning:
            return function(column, **options, _state=self.states.setdefault(key, {}))
        state = copy.deepcopy(self.states.get(key, {}))
        if name in ("bs", "cr"):
            options = self._beyond_range(node, np.asarray(column), state, options)
        result = function(column, **options, _state=state)
        if state.keys() != self.states.get(key, {}).keys():
            raise InputError(f"the fit does not hold what {key} learnt from the data")
        return result

    def _beyond_range(self, node: ast.Call, x: Any, state: Any, options: Any) -> Any:
        low, high = state["lower_bound"], state["upper_bound"]
        outside = (x < low) | (x > high)
        if outside.any() and "extrapolation" not in options:
            warnings.warn(
                f"{text_of(node.args[0])} lies outside {low:g} to {high:g} in "
                f"{rows_named(self.frame, outside)}. The spline is extended there, which the data "
                "do not support",
                stacklevel=2,
            )
            return options | {"extrapolation": "extend"}
        return options


def rows_named(frame: pd.DataFrame, chosen: Any) -> str:
    return f"{frame.index.name or 'row'} {listed(frame.index[np.asarray(chosen)])}"


def _check_basis(node: ast.Call, column: Any, options: dict[str, Any]) -> None:
    if np.ndim(column) != 1:
        raise InputError(f"--formula: {text_of(node)} must begin with one column")
    sizes = (options.get("df") or 0, options.get("degree") or 0, np.size(options.get("knots", ())))
    if not all(isinstance(size, int) and 0 <= size <= MAX_BASIS for size in sizes):
        raise InputError(
            f"--formula: in {text_of(node)}, df, degree and the number of knots must be whole "
            f"numbers, up to the limit of {MAX_BASIS}"
        )
