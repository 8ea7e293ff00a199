"""Model formulas: interactions, transforms, splines and reference levels, as columns."""

import json
import math
import warnings
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from bar_sim._util.numeric import Bools
from bar_sim.data.frames import Factor, check_levels, check_size
from bar_sim.errors import InputError, listed
from bar_sim.formulas.expression import Expression
from bar_sim.formulas.terms import one_line_errors, terms_of
from bar_sim.formulas.values import Categories, Evaluator, rows_named

MAX_COLUMNS = 50_000


class Expanded(NamedTuple):
    """A formula's columns. `terms` has, for each variable, the columns that it goes into."""

    matrix: pd.DataFrame
    terms: dict[str, list[str]]
    factors: list[Factor]
    #: The formula's term that each column belongs to.
    term_of: dict[str, str]


@dataclass(frozen=True)
class Formula:
    """The right side of a formula, and what its transforms and factors learnt from the data."""

    text: str
    transforms: dict[str, Any] = field(default_factory=dict)
    categories: dict[str, list[Any]] = field(default_factory=dict)

    def variables(self) -> list[str]:
        """The columns that it names. This also refuses anything but arithmetic and FUNCTIONS."""
        expressions = terms_of(self.text).expressions.values()
        return list(dict.fromkeys(name for one in expressions for name in one.variables))

    def learn(self, frame: pd.DataFrame) -> tuple[Self, Expanded]:
        """The formula with its state, and its columns in these complete rows."""
        learner = type(self)(self.text)
        expanded = learner._expand(Evaluator(frame, learner.transforms, is_learning=True))
        if bad := list(expanded.matrix.columns[~np.isfinite(expanded.matrix).all()]):
            raise InputError(f"--formula: {listed(bad)} is not finite in every row")
        plain = json.loads(json.dumps(learner.transforms, default=lambda value: value.tolist()))
        return replace(learner, transforms=plain), expanded

    def expand(self, frame: pd.DataFrame, wanted: Collection[str] = ()) -> Expanded:
        """The columns in new rows, NaN where a value is missing. Those `wanted` are checked."""
        expanded = self._expand(Evaluator(frame, _from_json(self.transforms), is_learning=False))
        needed = [name for name, own in expanded.terms.items() if set(own) & set(wanted)]
        bad = ~np.isfinite(expanded.matrix[list(wanted)])
        if (rows := bad.any(axis=1) & frame[needed].notna().all(axis=1)).any():
            warnings.warn(
                f"no prediction for {rows_named(frame, rows)}, where "
                f"{listed(bad.columns[bad[rows].any()])} is not finite",
                stacklevel=2,
            )
        return expanded._replace(matrix=expanded.matrix.where(np.isfinite(expanded.matrix)))

    def _expand(self, evaluator: Evaluator) -> Expanded:
        from formulaic import ModelSpec, SimpleFormula

        frame, (terms, expressions) = evaluator.frame, terms_of(self.text)
        values, widths, gaps = {}, {}, {}
        with one_line_errors():
            for name, expression in expressions.items():
                values[name], widths[name], gaps[name] = self._factor(expression, evaluator)
                check_size(len(frame), sum(widths.values()))
            width = sum(math.prod(widths.get(f.expr, 1) for f in term.factors) for term in terms)
            if width > MAX_COLUMNS:
                raise InputError(
                    f"--formula gives up to {width:,} columns, and the limit is {MAX_COLUMNS:,}"
                )
            check_size(len(frame), width)
            spec = ModelSpec(SimpleFormula(terms), na_action="ignore", output="numpy")
            built = spec.get_model_matrix(pd.DataFrame(index=range(len(frame))), context=values)
            matrix = np.array(built.__wrapped__, dtype=float)

        names, places, start = list[str](), list[int](), 0
        by_variable: dict[str, list[str]] = {name: [] for name in self.variables()}
        term_of: dict[str, str] = {}
        for term, _, columns in built.model_spec.structure:
            span, start = range(start, start + len(columns)), start + len(columns)
            if own := [factor.expr for factor in term.factors if factor.expr in expressions]:
                names += columns
                term_of |= dict.fromkeys(columns, ":".join(own))
                places += span
                matrix[np.any([gaps[name] for name in own], axis=0), span.start : start] = np.nan
                for variable in {v for name in own for v in expressions[name].variables}:
                    by_variable[variable] += columns
        if len(set(names)) < len(names):
            raise InputError("--formula gives two columns one name: rename a column of the file")
        table = pd.DataFrame(matrix[:, places], frame.index, names)
        return Expanded(table, by_variable, self._main_effects(set(names)), term_of)

    def _factor(self, expression: Expression, evaluator: Evaluator) -> tuple[Any, int, Bools]:
        """Its values for formulaic, their number of columns, and the rows that lack it."""
        from formulaic.transforms import C

        frame, name = evaluator.frame, expression.name
        value = evaluator.value(expression.tree)
        gaps = frame[expression.variables].isna().any(axis=1)
        if not expression.variables or isinstance(value, list):
            raise InputError(f"--formula: {name} is not a column")
        if isinstance(getattr(value, "dtype", None), pd.CategoricalDtype):
            value = Categories(value, {})
        if not isinstance(value, Categories):
            width = len(value) if isinstance(value, dict) else math.prod(np.shape(value)[1:])
            return (
                value.to_numpy() if isinstance(value, pd.Series) else value,
                width,
                gaps.to_numpy(),
            )

        column = pd.Series(value.column, frame.index)
        if evaluator.is_learning:
            found = column.astype("category").cat.categories.tolist()
            self.categories[name] = list(value.options.get("levels") or found)
        levels, gaps = self.categories[name], gaps | column.isna()
        check_levels(name, len(levels))
        codes = np.where(gaps, 0, pd.Index(levels).get_indexer(column))
        if (codes < 0).any():
            raise InputError(
                f"{name} has the level {listed(column[codes < 0].unique())} in "
                f"{rows_named(frame, codes < 0)}, which the fit has not seen: it knows "
                + listed(levels)
            )
        coded = pd.Series(pd.Categorical.from_codes(codes, levels))
        return C(coded, **value.options | {"levels": levels}), len(levels), gaps.to_numpy()

    def _main_effects(self, columns: set[str]) -> list[Factor]:
        """The factors that stand in the formula by themselves, coded against a reference level."""
        factors = []
        for name, levels in self.categories.items():
            dummies = {f"{name}[T.{level}]": str(level) for level in levels}
            if len(absent := dummies.keys() - columns) == 1:
                reference = dummies.pop(absent.pop())
                factors.append(Factor(reference, dummies))
        return factors


def _from_json(state: Any) -> Any:
    """JSON has turned the degrees of `poly` into text, and the constraints of `cr` into lists."""
    if isinstance(state, dict):
        return {int(k) if k.isdecimal() else k: _from_json(v) for k, v in state.items()}
    is_table = isinstance(state, list) and state and isinstance(state[0], list)
    return np.array(state) if is_table else state
