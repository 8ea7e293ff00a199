"""From a formula's text to its terms. formulaic expands the operators, and sees no code."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from bar_sim.errors import InputError
from bar_sim.formulas.expression import Expression

MAX_LENGTH, MAX_TERMS, MAX_ORDER = 100_000, 20_000, 8


class ParsedFormula(NamedTuple):
    """formulaic's terms, whose factors are only names; and the expression behind each name."""

    terms: list[Any]
    expressions: dict[str, Expression]


@lru_cache(maxsize=8)
def terms_of(text: str) -> ParsedFormula:
    from formulaic import Formula
    from formulaic.parser import DefaultFormulaParser
    from formulaic.parser.types import Factor, Term

    if len(text) > MAX_LENGTH:
        raise InputError(f"--formula is longer than the limit of {MAX_LENGTH:,} characters")
    with one_line_errors():
        skeleton, by_number = _skeleton(text.strip().removeprefix("~"))
        _count_terms(DefaultFormulaParser().get_ast(skeleton), by_number)
        terms, used = [], {}
        for term in Formula(skeleton):
            factors = []
            for factor in term.factors:
                if expression := by_number.get(factor.expr):
                    used[expression.name] = expression
                    factor = Factor(expression.name, eval_method="lookup")
                factors.append(factor)
            terms.append(Term(factors))
    if not any(len(term.factors) == 1 and term.factors[0].expr == "1" for term in terms):
        raise InputError("--formula cannot drop the intercept: each model has its own")
    if (order := max(len(term.factors) for term in terms)) > MAX_ORDER:
        raise InputError(f"--formula has an interaction of {order}, and the limit is {MAX_ORDER}")
    return ParsedFormula(terms, used)


def _skeleton(text: str) -> tuple[str, dict[str, Expression]]:
    """The formula with f0, f1, ... in place of its columns and calls, and what those stand for."""
    from formulaic.parser.algos.tokenize import tokenize

    words, numbers, expressions = [], dict[str, str](), dict[str, Expression]()
    for token in tokenize(text):
        word, kind = token.token, token.kind and token.kind.value
        if kind in ("name", "python"):
            one = Expression.parse(word) if kind == "python" else Expression.of_column(word)
            word = numbers.setdefault(one.name, f"f{len(numbers)}")
            same = expressions.setdefault(word, one).variables == one.variables
            if not same or one.name == "1":
                raise InputError(f"--formula: {one.name} could mean two things: rename the column")
        elif "~" in word:
            raise InputError("--formula takes only the right side: the outcome has its own options")
        elif kind == "operator" and word == "in":
            word = "%in%"
        elif not (_is_number(word) or re.fullmatch(r"[-+*/:^()\[\]]+", word)):
            raise InputError(f"--formula: {word} has no meaning here; put a name in backticks")
        words.append(word)
    return " ".join(words), expressions


def _is_number(word: str) -> bool:
    return bool(re.fullmatch(r"[01]|\d{1,9}\.\d{0,20}|[1-9]\d{0,8}", word, re.ASCII))


def _count_terms(node: Any, expressions: dict[str, Expression]) -> int:
    """At most how many terms the operators make. This is found before they are multiplied out."""
    total = 0
    while getattr(node, "operator", None) and node.operator.symbol in "+-":  # Long sums are deep.
        total += sum(_count_terms(other, expressions) for other in node.args[1:])
        node = node.args[0]
    count = 1
    if getattr(node, "operator", None):
        left, right = (_count_terms(side, expressions) for side in node.args)
        count = left * right + (left + right) * (node.operator.symbol != ":")
        if node.operator.symbol in ("**", "^"):
            base, power = (getattr(side, "token", "") for side in node.args)
            if not (power.isdecimal() and 1 <= int(power) <= MAX_ORDER):
                raise InputError(f"--formula: a power of terms must be from 1 to {MAX_ORDER}")
            if base in expressions and power != "1":
                name = expressions[base].typed
                raise InputError(
                    f"--formula: {name}^{power} is {name} crossed with itself, which adds nothing: "
                    f"for its power, write I({name}^{power})"
                )
            count = left ** int(power)
    if total + count > MAX_TERMS:
        raise InputError(f"--formula multiplies out to more than the limit of {MAX_TERMS:,} terms")
    return total + count


@contextmanager
def one_line_errors() -> Iterator[None]:
    try:
        with np.errstate(all="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:  # formulaic and pandas have many kinds of error.
        raise InputError(f"--formula: {(str(error).splitlines() or [repr(error)])[0]}") from None
