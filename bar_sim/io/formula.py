"""Model formulas, by formulaic: interactions, transforms, splines and reference levels."""

import ast
import json
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from bar_sim.errors import InputError, listed

#: All that a formula may call: formulaic runs it as Python, and it may come in a stranger's fit.
FUNCTIONS = (
    *("C", "Treatment", "I", "log", "log2", "log10", "exp", "sqrt", "abs"),
    *("center", "scale", "poly", "bs", "cr"),
)
_SYNTAX = (
    *(ast.Expression, ast.Name, ast.Load, ast.Constant, ast.Call, ast.keyword, ast.List, ast.Tuple),
    *(ast.BinOp, ast.UnaryOp, ast.Compare, ast.operator, ast.unaryop, ast.cmpop),
)


@dataclass(frozen=True)
class Formula:
    """The right side of a formula, and what its transforms and factors learnt from the data."""

    text: str
    transforms: dict[str, Any] = field(default_factory=dict)
    categories: dict[str, list[Any]] = field(default_factory=dict)

    def variables(self) -> list[str]:
        """The columns that it names. This also refuses anything but arithmetic and FUNCTIONS."""
        return list(
            dict.fromkeys(n for term in self._parsed() for f in term.factors for n in _names(f))
        )

    def learn(self, frame: pd.DataFrame) -> tuple["Formula", dict[str, list[str]]]:
        """The formula with its state, and for each variable the columns that it goes into."""
        spec = self._matrix(frame).model_spec
        plain = json.loads(json.dumps(spec.transform_state, default=lambda value: value.tolist()))
        categories = {
            factor: pd.Index(state["categories"]).tolist()
            for factor, (_, state) in spec.encoder_state.items()
            if "categories" in state
        }
        terms: dict[str, list[str]] = {name: [] for name in self.variables()}
        for term, _, columns in spec.structure:
            for name in {name for factor in term.factors for name in _names(factor)}:
                terms[name] += columns
        return replace(self, transforms=plain, categories=categories), terms

    def columns(self, frame: pd.DataFrame) -> pd.DataFrame:
        """A row with a missing value stays missing."""
        complete = frame[self.variables()].notna().all(axis=1)
        matrix = (
            pd.DataFrame(self._matrix(frame[complete]))
            .drop(columns="Intercept", errors="ignore")
            .astype(float)
        )
        if bad := list(matrix.columns[~np.isfinite(matrix).all()]):
            raise InputError(f"--formula: {listed(bad)} is not finite in every row")
        return matrix.reindex(frame.index)

    def _parsed(self) -> Any:
        import formulaic

        if "~" in self.text.strip().removeprefix("~"):
            raise InputError("--formula takes only the right side: the outcome has its own options")
        with _one_line_errors():
            terms = list(formulaic.SimpleFormula(list(formulaic.Formula(self.text))))
        if "1" not in map(str, terms):
            raise InputError("--formula cannot drop the intercept: each model has its own")
        return terms

    def _matrix(self, frame: pd.DataFrame) -> Any:
        from formulaic import ModelSpec
        from formulaic.parser.types import Factor

        self.variables()
        known = {
            k: (Factor.Kind.CATEGORICAL, {"categories": v}) for k, v in self.categories.items()
        }
        with _one_line_errors():
            spec = ModelSpec(
                self._parsed(),
                na_action="ignore",
                transform_state=_from_json(self.transforms),
                encoder_state=known,
            )
            return spec.get_model_matrix(frame, context={"sqrt": np.sqrt, "abs": np.abs})


def _from_json(state: Any) -> Any:
    """JSON has turned the degrees of `poly` into text, and the constraints of `cr` into lists."""
    if isinstance(state, dict):
        return {int(k) if k.isdigit() else k: _from_json(v) for k, v in state.items()}
    return np.array(state) if np.ndim(state) == 2 else state


def _names(factor: Any) -> Iterator[str]:
    if factor.eval_method.value != "python":
        yield from [factor.expr] if factor.eval_method.value == "lookup" else []
        return
    quoted = re.findall("`([^`]*)`", factor.expr)
    with _one_line_errors():
        tree = ast.parse(re.sub("`[^`]*`", "_quoted_", factor.expr), mode="eval")
    called = [node.func for node in ast.walk(tree) if isinstance(node, ast.Call)]
    for node in ast.walk(tree):
        unknown = node in called and getattr(node, "id", None) not in FUNCTIONS
        if unknown or not isinstance(node, _SYNTAX):
            raise InputError(
                f"--formula: {factor.expr} may use only arithmetic and {listed(FUNCTIONS, 20)}"
            )
        if isinstance(node, ast.Name) and node not in called and node.id != "_quoted_":
            yield node.id
    yield from quoted


@contextmanager
def _one_line_errors() -> Iterator[None]:
    from formulaic.errors import DataMismatchWarning

    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            # This warning is of a level that the fit has not seen.
            warnings.simplefilter("error", DataMismatchWarning)
            yield
    except InputError:
        raise
    except Exception as error:  # formulaic lets through whatever the formula's own code raises.
        raise InputError(f"--formula: {(str(error).splitlines() or [repr(error)])[0]}") from None
