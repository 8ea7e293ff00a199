"""The stored fits of one method in one scenario, and the value of any measure in each of them."""

import re
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bar_sim._util.numeric import Z_95, Floats, Ints
from bar_sim.study.execution.accuracy import GROUP_COUNTS, OF_ESTIMATES, SCORES
from bar_sim.study.findings.metrics import USUAL, built_in, metric
from bar_sim.study.planning import formulas
from bar_sim.study.planning.plan import Plan, Scenario

#: The stored numbers that a formula may name. The first are there if a method has coefficients.
OF_COEFFICIENTS = (*SCORES, *GROUP_COUNTS, "n_coefficients")
STORED = (*OF_COEFFICIENTS, "lam", "xi", "cv_error", "interior", "redraws", "seconds")
COEFFICIENT = re.compile(r"(true_)?b([1-9]\d*)(?:_(se|modse|lower|upper))?")
_NO_COEFFICIENTS = "the method has no coef_, or a step before it is not linear"
_ONLY_SELECTS = "the method only selects"
_EARLIER_FORMAT = "these fits were stored before format 3: run the study in a new output_dir"


class NotApplicableError(Exception):
    """A measure has no value for a method. The message completes "since ..."."""


class StoredColumns(dict[str, Any]):
    """A run's rows as arrays. A column that they lack is read when it is first needed."""

    def __init__(
        self, rows: pd.DataFrame, read: Callable[[list[str]], pd.DataFrame] | None = None
    ) -> None:
        self.rows, self._read = rows, read

    def __missing__(self, name: str) -> Any:
        rows, identity = self.rows, ["key", "replication"]
        if name not in rows and self._read:
            rows = rows[identity].merge(self._read([name]), "left", identity)
        self[name] = rows[name].to_numpy()
        return self[name]


class Replicates:
    """`peers` has the other methods of the scenario, by name."""

    def __init__(
        self, columns: StoredColumns, places: Ints, scenario: Scenario, measures: dict[str, str]
    ) -> None:
        self._columns, self._places = columns, places
        self._scenario, self._own_measures = scenario, measures
        self.peers: dict[str, Replicates] = {}
        self._computed: dict[tuple[str, bool], Floats] = {}

    def __len__(self) -> int:
        return len(self._places)

    def column(self, name: str) -> Any:
        return self._columns[name][self._places]

    @cached_property
    def estimates(self) -> dict[str, Floats]:
        """The nuisance parameters and the scores."""
        return self._by_name("nuisance") | self._by_name("scores")

    @cached_property
    def truths(self) -> dict[str, Floats]:
        return self._by_name("true_nuisance")

    def of_metric(self, name: str) -> Floats:
        """The numbers that this metric sums up."""
        return self.measure(metric(name).measure, name in USUAL)

    def measure(self, name: str, only_built_in: bool = False) -> Floats:
        """One number for each fit, which is NaN where it is undefined."""
        if (key := (name, only_built_in)) not in self._computed:
            self._computed[key] = np.broadcast_to(self._value(name, only_built_in), len(self)) * 1.0
        return self._computed[key]

    def _value(self, name: str, only_built_in: bool) -> Any:
        if not only_built_in and name in self.estimates:
            return self.estimates[name]
        if not only_built_in and name in self._own_measures:
            return self._formula(self._own_measures[name], False)
        if name in STORED:
            return self._stored(name)
        if found := COEFFICIENT.fullmatch(name):
            return self._of_coefficient(int(found[2]) - 1, "true" if found[1] else found[3])
        if found := re.fullmatch(r"b([1-9]\d*)_selected", name):
            self._check_place(int(found[1]) - 1)
            return np.array([int(found[1]) - 1 in own for own in self.column("selected")])
        if name.startswith("true_") and name[5:] in self.truths:
            return self.truths[name[5:]]
        ours, setting = built_in(name), self._scenario.all_parameters.get(name)
        if isinstance(setting, int | float) and (ours is None or ours.estimand):
            return setting
        if ours and ours.formula:
            return self._formula(ours.formula, ours.estimand is None, ours.estimand or "X")
        if name.startswith("true_"):
            raise NotApplicableError(f"the scenario gives no true {name[5:]}")
        if any(name in method.scores for method in self._scenario.methods):
            raise NotApplicableError("it has no value")
        raise NotApplicableError(f"neither the method nor a score gives {name}")

    def _formula(self, formula: str, only_built_in: bool, estimand: str = "X") -> Any:
        def value_of(name: str, method: str | None) -> Floats:
            if method is None:
                return self.measure(name.replace("X", estimand), only_built_in)
            if not (peer := self.peers.get(method)):
                raise NotApplicableError(f"this run has no fits of {method}")
            theirs = pd.Series(peer.measure(name), peer.column("replication"))
            return theirs.reindex(self.column("replication")).to_numpy()

        return formulas.evaluate(formula, value_of)

    def _stored(self, name: str) -> Floats:
        if name in OF_COEFFICIENTS and np.isnan(self.column("squared_error")).all():
            if np.isnan(self.column("tp")).all():
                raise NotApplicableError(_NO_COEFFICIENTS)
            if name in OF_ESTIMATES:
                raise NotApplicableError(_ONLY_SELECTS)
        if name == "n_coefficients":
            return np.array([np.nan if coef is None else len(coef) for coef in self.column("coef")])
        values = self.column(name).astype(float)
        if name in GROUP_COUNTS and np.isnan(values).all():
            ungrouped = np.isnan(self.column("g")).all()
            raise NotApplicableError("the scenario has no groups" if ungrouped else _EARLIER_FORMAT)
        return values

    def _check_place(self, j: int) -> None:
        if j >= (size := int(np.nanmax(self.measure("n_coefficients", True)))):
            raise NotApplicableError(f"there are only {size} coefficients")

    def _of_coefficient(self, j: int, part: str | None) -> Floats:
        """One that is not selected has no `se`, a `modse` of 0, and the interval from 0 to 0."""
        self._check_place(j)
        if part == "true":
            pairs = zip(self.column("signals"), self.column("true_coef"), strict=True)
            truths = [np.nan if own is None else own[places == j].sum() for places, own in pairs]
            if np.isnan(truths).any():
                raise NotApplicableError(_EARLIER_FORMAT)
            return np.array(truths)
        coef = self._entry("coef", j)
        if np.isnan(coef).all():
            raise NotApplicableError(_ONLY_SELECTS)
        if part is None:
            return coef
        is_given = {name: any(v is not None for v in self.column(name)) for name in ("se", "lower")}
        if not (is_given["se"] or (part in ("lower", "upper") and is_given["lower"])):
            self._of_coefficient(j, "true")  # Earlier formats stored neither.
            raise NotApplicableError("the method gives no standard errors")
        if part in ("se", "modse"):
            return np.where(coef == 0, np.nan if part == "se" else 0.0, self._entry("se", j))
        reach = Z_95 * self._entry("se", j) * (1 if part == "upper" else -1)
        end = self._entry(part, j) if is_given["lower"] else coef + reach
        return np.where((coef == 0) & (np.isnan(end) | (not is_given["lower"])), 0.0, end)

    def _entry(self, name: str, j: int) -> Floats:
        lists = self.column(name)
        return np.array([np.nan if own is None or j >= len(own) else own[j] for own in lists])

    def _by_name(self, column: str) -> dict[str, Floats]:
        found: dict[str, Floats] = {}
        for row, pairs in enumerate(self.column(column)):
            for name, value in pairs or ():
                if name not in found:
                    found[name] = np.full(len(self), np.nan)
                found[name][row] = np.nan if value is None else value
        return found


def replicates_of(plan: Plan, columns: StoredColumns, chosen: Any) -> dict[str, Replicates]:
    """By method key, those of the rows that are `chosen`."""
    places, found = columns.rows.groupby("key").indices, {}
    chosen = np.asarray(chosen) & (columns["replication"] <= plan.replications)
    for scenario in plan.scenarios:
        peers = {}
        for method in scenario.methods:
            own = places.get(method.key, np.empty(0, dtype=int))
            peers[method.name] = Replicates(columns, own[chosen[own]], scenario, plan.measures)
            peers[method.name].peers = peers
            found[method.key] = peers[method.name]
    return found
