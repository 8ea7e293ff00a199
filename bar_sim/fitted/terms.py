"""The parts that each column of a fit is the product of: levels, quantities and curves' bases."""

import ast
import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from bar_sim._util.numeric import Floats
from bar_sim.fitted.coding import Coded, Coding
from bar_sim.formulas.expression import Expression, function_name, text_of
from bar_sim.formulas.terms import terms_of

BASES = ("bs", "cr", "poly")


def level_text(level: str) -> str:
    """A factor that is made of numbers spells 1 as 1.0."""
    return re.sub(r"^(-?\d+)\.0$", r"\1", level)


class Part(NamedTuple):
    """One column of an expression such as `stage` or `bs(age, df=4)`. A dummy has a level."""

    expression: str
    name: str
    level: str | None


@dataclass(frozen=True)
class Terms:
    coding: Coding
    #: Quantities that count as curves even if they are straight lines.
    as_curves: Collection[str] = ()

    @cached_property
    def expressions(self) -> dict[str, Expression]:
        if formula := self.coding.formula:
            return terms_of(formula.text).expressions
        return {name: Expression.of_column(name) for name in self.coding.encoding.levels}

    def parts(self, column: str) -> list[Part]:
        term, formula = self.coding.term_of[column], self.coding.formula
        if formula is None:
            return [Part(term, column, self._level_of.get(column))]
        names = self._crossed[term]
        found = re.fullmatch(":".join(rf"({re.escape(one)}(?:\[.*?\])?)" for one in names), column)
        assert found, column
        return [
            Part(one, part, part[len(one) + 1 : -1].removeprefix("T."))
            if one in formula.categories
            else Part(one, part, None)
            for one, part in zip(names, found.groups(), strict=True)
        ]

    def variable(self, expression: str) -> str | None:
        """The one that an expression is, or that it makes a factor of."""
        match (own := self.expressions[expression]).tree:
            case ast.Name() | ast.Call(func=ast.Name(id="C"), args=[ast.Name(), *_]):
                return own.variables[0]
        return None

    def levels(self, variable: str) -> list[Any] | None:
        """Those of a factor, with the reference first. The formula may have made it one."""
        formula, levels = self.coding.formula, self.coding.encoding.levels[variable]
        for expression, own in formula.categories.items() if formula else ():
            if self.variable(expression) == variable:
                reference = self.reference(expression)
                return sorted(own, key=lambda level: str(level) != reference)
        return levels

    def is_basis(self, expression: str) -> bool:
        return any(function_name(one) in BASES for one in self.expressions[expression].calls())

    @cached_property
    def curve_of(self) -> dict[str, str]:
        """For each expression that is a part of a curve, its variable.

        A quantity is a curve if it goes into a spline or a polynomial, or into several expressions.
        """
        if (formula := self.coding.formula) is None:
            return {name: name for name in self.as_curves}
        own = {
            name: one.variables[0]
            for name, one in self.expressions.items()
            if len(one.variables) == 1
            and name not in formula.categories
            and not self.levels(one.variables[0])
        }
        uses = Counter(own.values()) + Counter(own[one] for one in own if self.is_basis(one))
        uses.update(self.as_curves)
        return {name: variable for name, variable in own.items() if uses[variable] > 1}

    @cached_property
    def curved_columns(self) -> set[str]:
        """Those whose coefficients mean nothing one by one."""
        if self.coding.formula is None:
            return set()
        curved = {one for one in self.expressions if one in self.curve_of or self.is_basis(one)}
        terms = {term for term, names in self._crossed.items() if curved.intersection(names)}
        return {column for column, term in self.coding.term_of.items() if term in terms}

    def values(self, part: Part, at: Floats) -> Floats:
        """A part of a curve, at these values of its variable."""
        if (formula := self._alone(part.expression).formula) is None:
            return np.asarray(at, dtype=float)
        frame = pd.DataFrame({self.curve_of[part.expression]: np.asarray(at, dtype=float)})
        return formula.expand(frame).matrix[part.name].to_numpy()

    def in_rows(self, part: Part, X: Any) -> Floats:
        """A part's value in each row. It need not be a column of the fit."""
        alone = self._alone(part.expression)
        X = X.frame if alone.formula and isinstance(X, Coded) else X
        for name in (part.name, f"{part.expression}[T.{part.level}]"):
            if name in alone.term_of:
                column = alone.columns(X, [name])
                return (column.toarray() if sparse.issparse(column) else column)[:, 0]
        return 1.0 - alone.columns(X, alone.names).max(axis=1)

    def columns_of_expression(self, expression: str) -> list[str]:
        return self._alone(expression).names

    def scale_of(self, variable: str, at: Floats) -> Floats:
        """What the first part of a variable's curve is a function of, such as its logarithm."""
        assert self.coding.formula is not None
        tree = self.expressions[next(k for k, v in self.curve_of.items() if v == variable)].tree
        inner = (
            tree.args[0] if isinstance(tree, ast.Call) and function_name(tree) in BASES else tree
        )
        alone = replace(self.coding.formula, text=f"I({text_of(inner)})")
        return alone.expand(pd.DataFrame({variable: at})).matrix.to_numpy()[:, 0]

    def reference(self, expression: str) -> str | None:
        """The level of a factor that has no column."""
        if self.coding.formula is None:
            levels = self.coding.encoding.levels[expression]
            return levels[0] if levels and levels[1:] else None
        return next((one.reference for one in self._alone(expression).factors), None)

    def _alone(self, expression: str) -> Coding:
        if (formula := self.coding.formula) is None:
            return self.coding
        return replace(
            self.coding, formula=replace(formula, text=self.expressions[expression].typed)
        )

    @cached_property
    def _level_of(self) -> dict[str, str]:
        return {k: level for one in self.coding.factors for k, level in one.dummies.items()}

    @cached_property
    def _crossed(self) -> dict[str, list[str]]:
        """The expressions of each term of the formula."""
        assert self.coding.formula is not None
        terms = terms_of(self.coding.formula.text).terms
        each = ([f.expr for f in term.factors if f.expr in self.expressions] for term in terms)
        return {":".join(names): names for names in each}
