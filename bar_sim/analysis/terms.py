"""A fitted model's selected terms as a reader sees them: levels, contrasts and interactions."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from math import prod
from typing import Any

import numpy as np

from bar_sim._util.numeric import Bools, Floats
from bar_sim.data.outcome import numbers
from bar_sim.errors import InputError, check_choice, listed
from bar_sim.fitted.coding import Coding
from bar_sim.fitted.effects import quantile
from bar_sim.fitted.model import FittedModel
from bar_sim.fitted.terms import Part, Terms, level_text

#: A curve is shown at these quantiles of its variable. The first is the reference.
_SHOWN_AT = [0.5, 0.1, 0.25, 0.75, 0.9]


@dataclass(frozen=True)
class Line:
    """One effect: a weighted sum of the coefficients at some places. A reference has none."""

    weights: dict[int, float]
    #: The levels and the quantities that it is the effect of, and where each curve is.
    parts: tuple[Part, ...] = ()
    values: tuple[tuple[str, float], ...] = ()

    @property
    def place(self) -> int | None:
        """That of the coefficient, if the line is just one."""
        return next(iter(self.weights)) if list(self.weights.values()) == [1.0] else None


@dataclass(frozen=True)
class Term:
    """`names` are the expressions that it crosses. A curve goes by the name of its variable."""

    predictor: int
    names: tuple[str, ...]
    lines: list[Line]
    #: The places of its own coefficients.
    places: list[int]


class ShownTerms:
    """`at` has the values at which to show a quantity, with the reference first."""

    def __init__(
        self,
        model: FittedModel,
        labels: Mapping[str, str] | None = None,
        at: Mapping[str, Any] | None = None,
    ) -> None:
        self.model, self.labels = model, labels or {}
        self.parts = Terms(model.coding, list(at or ()))
        self._given = {
            name: checked_values(model.coding, name, values) for name, values in (at or {}).items()
        }

    @cached_property
    def terms(self) -> list[Term]:
        return self.terms_with(self.model.coef != 0)

    def terms_with(self, shown: Bools) -> list[Term]:
        """Those whose effects depend on one of these coefficients."""
        found, first, coding = list[Term](), 0, self.model.coding
        for predictor, block in enumerate(self.model.blocks):
            columns = sorted(enumerate(block.tolist(), first), key=lambda pair: pair[1])
            named = {place: coding.names[j] for place, j in columns}
            if coding.formula is None:  # There may be very many, and none affects another.
                kept = {coding.term_of[name] for k, name in named.items() if shown[k]}
                named = {k: name for k, name in named.items() if coding.term_of[name] in kept}
            terms = self._terms(predictor, {k: self.parts.parts(v) for k, v in named.items()})
            found += (one for one in terms if any(shown[[*a.weights]].any() for a in one.lines))
            first += len(block)
        return found

    @cached_property
    def shown_at(self) -> dict[str, Floats]:
        """For each curve, the values of its variable. A fit of an earlier format knows none."""
        known = [name for name in self.parts.curve_of.values() if name in self.model.quantiles]
        return {name: round_values(self.model, name) for name in known} | self._given

    def title(self, term: Term, with_outcome: bool = False) -> str:
        outcome = self.model.family.outcomes[term.predictor] * with_outcome
        coding, columns = self.model.coding, np.concatenate(self.model.blocks)[term.places]
        written = (coding.term_of[coding.names[j]] for j in columns)
        labelled = (self.labels[name] for name in written if name in self.labels)
        title = next(labelled, " × ".join(map(self.name, term.names)))
        return f"{outcome.capitalize()}: " * bool(outcome) + str(title)

    def name(self, expression: str) -> str:
        variable = (
            expression in self._expressions and self.parts.variable(expression)
        ) or expression
        return str(self.labels.get(expression, self.labels.get(variable, variable)))

    def word(self, expression: str, level: str) -> str:
        """For a level, as the data spell it or as the user has labelled it."""
        variable = self.parts.variable(expression) if self.model.coding.formula else expression
        if expression.startswith("C("):
            level = level_text(level)
        spelt = self.model.coding.no_and_yes.get(variable or expression)
        word = spelt[int(level)] if spelt and level in ("0", "1") else level
        texts = word, level, f"{level}.0"
        keys = (f"{name}={text}" for name in (expression, variable) for text in texts)
        return str(next((self.labels[key] for key in keys if key in self.labels), word))

    def level(self, term: Term, line: Line, binary: Sequence[str] = ()) -> str:
        """What sets a line apart in its term. `binary` are the quantities that are 0 or 1."""
        words = {name: f"{value:.12g}" for name, value in line.values}
        for part in line.parts:
            if (level := "1" if part.expression in binary else part.level) is not None:
                words[part.expression] = self.word(part.expression, level)
            elif part.name != part.expression:
                words[part.expression] = str(self.labels.get(part.name, part.name))
        return " × ".join(words[name] for name in term.names if name in words)

    def is_meaningless(self, line: Line) -> bool:
        """Whether it is one column of a curve that cannot be shown by its contrasts."""
        return bool(self.model.coding.formula) and any(
            part.expression in self.parts.curve_of or self.parts.is_basis(part.expression)
            for part in line.parts
        )

    def conditions(self, binary: Sequence[str] = ()) -> Iterator[str]:
        """Sentences on what each effect holds fixed."""
        for term in self.terms:
            wider = (one for one in self.terms if one.predictor == term.predictor)
            crossed = (one.names for one in wider if {*one.names} > {*term.names})
            others = dict.fromkeys(
                name for one in crossed for name in one if name not in term.names
            )
            if where := [f"{self.name(one)} is {self._zero(one, binary)}" for one in others]:
                yield f"The effect of {self.title(term)} is that where {' and '.join(where)}."
        if any(len(term.names) > 1 for term in self.terms):
            by = "the factor by which" if self.model.family.is_ratio else "how much"
            yield f"A row with × is an interaction: {by} the effect of one changes with the other."
        inside = defaultdict(list)
        for name in dict.fromkeys(name for term in self.terms for name in term.names):
            for variable in (
                self._expressions[name].variables if name in self._expressions else [name]
            ):
                inside[variable].append(self.name(name))
        for variable, names in inside.items():
            if len(names) > 1:
                yield f"{listed(names)} each depend on {variable}, so their effects come together."

    @cached_property
    def _expressions(self) -> Mapping[str, Any]:
        return self.parts.expressions if self.model.coding.formula else {}

    def _zero(self, name: str, binary: Sequence[str]) -> str:
        if name in self.shown_at:
            return f"{self.shown_at[name][0]:.12g}"
        if (reference := self.parts.reference(name)) is not None:
            return self.word(name, reference)
        return self.word(name, "0") if name in binary else "0"

    def _terms(self, predictor: int, parts_at: Mapping[int, list[Part]]) -> Iterator[Term]:
        # By the parts that are no curves: each column's place, and its parts of each curve.
        alike: dict[tuple[Part, ...], dict[int, dict[str, list[Part]]]] = defaultdict(dict)
        members: dict[tuple[str, ...], dict[int, tuple[Part, ...]]] = defaultdict(dict)
        for place, parts in parts_at.items():
            curves, plain, names = (
                defaultdict[str, list[Part]](list),
                list[Part](),
                dict[str, None](),
            )
            for part in parts:
                is_curve = (variable := self.parts.curve_of.get(part.expression)) in self.shown_at
                (curves[str(variable)] if is_curve else plain).append(part)
                names[str(variable) if is_curve else part.expression] = None
            key = tuple(sorted(plain, key=str))
            alike[key][place] = curves
            members[next((one for one in members if {*one} == {*names}), tuple(names))][place] = key
        for crossed, own in members.items():
            curved = [name for name in crossed if name in self.shown_at]
            # Alone, a curve shows its reference too.
            first = 0 if len(crossed) == 1 else 1
            grid = [
                [(name, one) for one in np.sort(self.shown_at[name][first:])] for name in curved
            ]
            lines = [
                Line(self._weights(alike[key], dict(values)), key, values)
                for key in dict.fromkeys(own.values())
                for values in product(*grid)
            ]
            yield Term(predictor, crossed, lines, list(own))

    def _weights(
        self, columns: Mapping[int, dict[str, list[Part]]], values: Mapping[str, float]
    ) -> dict[int, float]:
        """The curves in `values` move there from their references. The others stay at theirs."""

        def factor(variable: str, parts: list[Part]) -> float:
            basis = np.prod([self._basis[part] for part in parts], axis=0)
            if variable not in values:
                return basis[0]
            return basis[list(self.shown_at[variable]).index(values[variable])] - basis[0]

        weights = {
            place: float(prod(factor(*one) for one in curves.items()))
            for place, curves in columns.items()
            if curves.keys() >= values.keys()
        }
        return {place: weight for place, weight in weights.items() if weight}

    @cached_property
    def _basis(self) -> dict[Part, Any]:
        """Each part of a curve, at the values that are shown."""
        coding, found = self.model.coding, {}
        columns = dict.fromkeys(one for name in self.shown_at for one in coding.columns_of[name])
        for part in {part for column in columns for part in self.parts.parts(column)}:
            if (variable := self.parts.curve_of.get(part.expression)) in self.shown_at:
                found[part] = self.parts.values(part, self.shown_at[variable])
                if not np.isfinite(found[part]).all():
                    raise InputError(
                        f"{part.expression} is not finite at every value that is given"
                    )
        return found


def checked_values(coding: Coding, variable: str, given: Any) -> Floats:
    check_choice("at (--at)", variable, coding.encoding.levels)
    terms = Terms(coding, [variable])
    if terms.levels(variable) or variable not in terms.curve_of.values():
        raise InputError(f"at (--at) is for a quantity with a term of its own, not {variable}")
    values = np.array([*dict.fromkeys(numbers(f"at {variable}", np.ravel(given)).tolist())])
    if len(values) < 2 or not np.isfinite(values).all():
        raise InputError(f"at (--at) needs two or more values of {variable}: the reference first")
    return values


def round_values(model: FittedModel, variable: str) -> Floats:
    """Two digits of their spread are kept. No value is rounded out of the data's range."""
    values, known = quantile(model, variable, _SHOWN_AT), model.quantiles[variable]
    if not np.ptp(values):
        values = np.array([values[0], known[0], known[-1]])
    rounded = values.round(1 - int(np.floor(np.log10(np.ptp(values) or 1.0)))) + 0.0
    is_inside = (known[0] <= rounded) & (rounded <= known[-1])
    return np.array([*dict.fromkeys(np.where(is_inside, rounded, values).tolist())])
