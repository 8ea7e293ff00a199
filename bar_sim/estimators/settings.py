"""The settings that all estimators share, and their checks."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from itertools import accumulate, pairwise
from typing import Any, ClassVar, Self, TypeVar, dataclass_transform

import numpy as np
import pandas as pd

from bar_sim._util.numeric import Bools, Floats, Ints
from bar_sim.errors import InputError, check_choice, check_count, check_flag, check_number
from bar_sim.estimators import roles
from bar_sim.estimators.inputs import TakesCovariates
from bar_sim.fitted.family import Family
from bar_sim.penalties import Penalty, as_penalty
from bar_sim.solvers.problem import TOL
from bar_sim.tuning import GridRule, TuningRule
from bar_sim.tuning.folds import is_count
from bar_sim.tuning.rules import BY_NAME, as_rule

#: A fixed value of λ or ξ, the values to choose from, or None for the default.
Values = float | Sequence[float] | Mapping[str, float] | Floats | None
#: The number of folds, each subject's fold, or a scikit-learn splitter.
Folds = Any
#: Columns of X, by name or position.
Columns = str | int | Sequence[str | int] | None
#: "terms", or a label for each coefficient.
Groups = str | Sequence[Any] | Mapping[str, Any] | None
Tuning = str | TuningRule
_Class = TypeVar("_Class", bound=type[Any])


@dataclass_transform(kw_only_default=True, eq_default=False)
def with_settings(estimator: _Class) -> _Class:
    """Its annotated attributes become parameters, beside those that it inherits."""
    return dataclass(kw_only=True, eq=False, repr=False)(estimator)  # type: ignore[return-value]


@dataclass(eq=False, repr=False)
class PenaltySettings(TakesCovariates):
    """The penalty, the tuning rule and the coefficients' roles; see `PenalisedEstimator`."""

    family: ClassVar[Family] = Family("", "Model", "quantity", kinds=())
    _rules: ClassVar[Mapping[str, TuningRule]] = BY_NAME

    penalty: str | Penalty = "bar"
    _: KW_ONLY
    lam: Values = None
    xi: Values = None
    tuning: Tuning = "cv"
    cv: Folds = 5
    n_lambdas: int | None = None
    min_ratio: float | None = None
    unpenalised: Columns = None
    penalty_factor: Values = None
    groups: Groups = None
    signs: Values = None
    formula: str | None = None
    refit: bool = False
    repeats: int = 1
    tol: float = TOL
    checks: bool = True
    random_state: int | None = 0

    def check_settings(self) -> None:
        """Raise InputError if a parameter is impossible whatever the data."""
        penalty, rule = as_penalty(self.penalty), self._rule
        penalty.check_settings()
        self._grid_rule()
        check_flag("checks", self.checks)
        check_flag("refit", self.refit)
        if not isinstance(self.formula, str | None):
            raise InputError(f'formula={self.formula} is impossible: give a text, as "age + sex"')
        check_number("tol", self.tol)
        if not 1e-10 <= self.tol <= 1e-3:
            raise InputError(f"tol={self.tol} is impossible: it must be from 1e-10 to 0.001")
        check_count("repeats", self.repeats, most=1000)
        if is_count(self.cv):
            check_count("cv", self.cv, least=2)
        elif self.repeats > 1:
            raise InputError(
                "repeats needs a number of folds, and not each row's fold or a splitter"
            )
        if self.lam is not None and not penalty.tuned:
            raise InputError(f"lambda={self.lam} has no use: {penalty.name} has no lambda")
        if isinstance(self.groups, str):
            check_choice("groups", self.groups, ("terms",))
        for name, takes in (
            ("groups", penalty.takes_groups),
            ("penalty_factor", penalty.takes_factors),
        ):
            if getattr(self, name) is not None and not takes:
                raise InputError(f"{penalty.name} takes no {name}")
        if not self.family.is_likelihood and (penalty.needs_likelihood or rule.is_criterion):
            setting = (
                f"tuning={rule.name}" if rule.is_criterion else f"penalty={penalty.name.lower()}"
            )
            raise InputError(f"{setting} needs a likelihood, and this model's loss is not one")
        is_chosen = penalty.tuned and (self.lam is None or np.asarray(self.lam).size > 1)
        selects = all(one.selects for one in penalty._alternatives)
        if (is_chosen or penalty._alternatives[1:]) and rule.counts_coefficients and not selects:
            raise InputError(
                f"tuning={rule.name} goes by the number of coefficients, and {penalty.name} keeps "
                "them all: tune it by cv"
            )

    def set_params(self, **params: Any) -> Self:
        """As in scikit-learn. `penalty__gamma` sets the penalty's own parameter `gamma`."""
        own = {key: params.pop(key) for key in list(params) if key.startswith("penalty__")}
        super().set_params(**params)
        if own:
            changes = {key.removeprefix("penalty__"): value for key, value in own.items()}
            self.penalty = as_penalty(self.penalty).with_parameters(**changes)
        return self

    @property
    def _rule(self) -> TuningRule:
        is_auto = isinstance(self.tuning, str) and self.tuning == "auto"
        return as_rule(self._usual_tuning if is_auto else self.tuning, self._rules)

    @property
    def _usual_tuning(self) -> str:
        return "cv"

    def _read_roles(self, columns: Ints) -> Bools:
        """Keep each coefficient's penalty factor and group. Return those without a penalty."""
        by_column = np.zeros(len(self._column_names()), dtype=bool)
        if self.unpenalised is not None:
            by_column[self._positions("unpenalised", self.unpenalised)] = True
        unpenalised = by_column[columns]
        self._penalty_factors, self._group_labels, self._groups = None, None, None
        self._signs = None
        if self.penalty_factor is None and self.groups is None and self.signs is None:
            return unpenalised
        names = roles.Names(
            self._coef_names(),
            self._column_names(),
            list(self._coding.term_of.values()),
            columns,
            self._frame_columns,
        )
        if self.penalty_factor is not None:
            self._penalty_factors = roles.penalty_factors(
                self._by_column(self.penalty_factor), names
            )
            unpenalised |= self._penalty_factors == 0
        if self.groups is not None:
            factors = (
                np.ones(len(unpenalised))
                if self._penalty_factors is None
                else self._penalty_factors
            )
            self._group_labels = roles.group_labels(self._by_column(self.groups), names)
            self._groups = roles.group_numbers(
                self._group_labels, self._blocks(), unpenalised, factors
            )
        if self.signs is not None:
            rotated = self._groups if as_penalty(self.penalty)._rotates_groups else None
            self._signs = roles.signs(self._by_column(self.signs), names, rotated)
        return unpenalised

    def _by_column(self, given: Any) -> Any:
        """A variable of a formula stands for all the columns that it goes into."""
        if not (self._coding.formula and isinstance(given, Mapping | pd.Series)):
            return given
        own = self._coding.columns_of
        of_variables = {one: v for name, v in given.items() for one in own.get(name, ())}
        return of_variables | {name: v for name, v in given.items() if name not in own}

    def _coef_names(self) -> list[str]:
        return self.family.prefixed(self._column_names(), self._blocks())

    def _blocks(self) -> list[Ints]:
        """For each linear predictor, the columns that it takes."""
        return [np.arange(len(self._column_names()))]

    def _within_blocks(self, chosen: Bools) -> list[Ints]:
        """For each linear predictor, the columns of the chosen coefficients."""
        blocks = self._blocks()
        ends = pairwise([0, *accumulate(map(len, blocks))])
        return [block[chosen[slice(*own)]] for block, own in zip(blocks, ends, strict=True)]

    def _grid_rule(self) -> GridRule:
        return GridRule(self.lam, self.xi, self.n_lambdas, self.min_ratio)
