"""A function in an R file, as a method with `fit` and `coef_`."""

from __future__ import annotations

import re
import warnings
from pathlib import Path
from typing import Any, Self

import numpy as np
from scipy.special import expit
from sklearn.exceptions import ConvergenceWarning

from bar_sim._numeric import Floats
from bar_sim.data import CompetingRisks, Outcome, RecurrentEvents, Response, RightCensored, Visits
from bar_sim.errors import FitError, InputError, check_choice, check_keys, listed
from bar_sim.r_method.session import RCrashError, Session
from bar_sim.study_files import file_fingerprint, find_file
from bar_sim.tuning import fold_labels

_SHIPPED = Path(__file__).with_name("rivals")
_OWN = ("file", "cv", "predicts", "random_state")
_NOT_CONVERGED = re.compile(r"(did not|failed to|does not) converge", re.IGNORECASE)


class RMethod:
    """A method that is a function(x, y, ...) in an R file. Each process keeps one R alive for it.

    x is a matrix. y is a vector, or a matrix with the columns time and status. The function gives
    the coefficients, or a list with `coef` and any of `intercept`, `se`, `lambda`, `converged`, a
    function `predict(x)`, and other single numbers.

    Parameters
    ----------
    file : str
        It defines one function, or one named `fit`. "glmnet.R" is shipped.
    cv : int
        If the function has an argument `folds`, it gets each subject's fold among so many, counted
        from 1. They are the folds of our estimators with the same `cv` and `random_state`.
    predicts : {"risk", "time"}, optional
        What a larger prediction means. By default, a higher risk if the outcome is a time.
    random_state : int
        The seed of R's generator and of the folds.
    arguments : dict
        All other keywords are the function's own arguments.

    Examples
    --------
    >>> lasso = RMethod("glmnet.R", cv=10, alpha=1)
    """

    coef_: Any
    intercept_: float

    def __init__(
        self,
        file: str,
        cv: int = 5,
        predicts: str | None = None,
        random_state: int = 0,
        **arguments: object,
    ) -> None:
        self.file, self.cv, self.predicts, self.random_state = file, cv, predicts, random_state
        vars(self).update(arguments)

    @property
    def _arguments(self) -> dict[str, Any]:
        """A study's `given` sets more of them, as attributes."""
        own = vars(self).items()
        return {k: v for k, v in own if k not in _OWN and "_" not in (k[0], k[-1])}

    def check_settings(self) -> None:
        """Raise InputError without R or its packages, or if the function lacks an argument."""
        if self.predicts is not None:
            check_choice("predicts", self.predicts, ("risk", "time"))
        if "..." not in (names := self._loaded(Session.current())["arguments"]):
            check_keys(self._arguments, names[2:])

    def fit(self, X: Any, y: Any) -> Self:
        """Call the function. Its warnings are warnings here, and its error is a FitError."""
        x = np.asarray(X, dtype=float)
        try:
            answer = self._call(x, y)
        except RCrashError:  # It is this fit's own doing only if a fresh R ends too.
            answer = self._call(x, y)
        result = _checked(answer)["result"]
        self._has_predict = bool(answer["predicts"][0])
        if "coef" not in result and not self._has_predict:
            raise FitError(
                "the function must give the coefficients, or a list with coef or predict"
            )
        for name, attribute in (("coef", "coef_"), ("se", "coef_se_")):
            if name in result:
                setattr(self, attribute, result.pop(name))
        numbers = {name: float(value[0]) for name, value in result.items() if np.size(value) == 1}
        self.lam_, self.intercept_ = numbers.pop("lambda", None), numbers.get("intercept", 0.0)
        if "converged" in numbers:
            self.converged_ = bool(numbers.pop("converged"))
        self.nuisance_ = numbers
        self.predicts = self.predicts or ("risk" if isinstance(y, Outcome) else "time")
        if _is_binary(y):
            self.classes_ = np.array([0, 1])
        return self

    def predict(self, X: Any) -> Floats:
        """What the result's own `predict` gives, or else the linear predictor."""
        x = np.asarray(X, dtype=float)
        if not self._has_predict:
            return x @ self.coef_ + self.intercept_
        session = Session.current()
        if self._latest != (id(session), session.n_fits):
            raise InputError("R keeps the predict of the latest fit only: fit this one again")
        return _checked(session.call("predict", x))["predicted"]

    @property
    def predict_proba(self) -> Any:
        """For a response of 0 or 1, where a result's own `predict` must give the probability."""
        _ = self.classes_  # Otherwise this attribute does not exist.

        def both(X: Any) -> Floats:
            chance = self.predict(X) if self._has_predict else expit(self.predict(X))
            return np.column_stack([1 - chance, chance])

        return both

    def _call(self, x: Floats, y: Any) -> dict[str, Any]:
        session = Session.current()
        loaded = self._loaded(session)
        arguments = {name: _for_r(value) for name, value in self._arguments.items()}
        if "folds" in loaded["arguments"]:
            arguments.setdefault("folds", 1 + fold_labels(self.cv, _events(y), self.random_state))
        session.n_fits += 1
        self._latest = id(session), session.n_fits
        return session.call("fit", loaded["files"][0], self.random_state, x, _for_r(y), arguments)

    def _loaded(self, session: Session) -> dict[str, Any]:
        path = find_file(self.file, _SHIPPED).resolve()
        if (key := f"{path} {file_fingerprint('', path)}") not in session.loaded:
            answer = session.call("load", str(path))
            if "error" in answer:
                raise InputError(f"{self.file}: {' '.join(answer['error'][0].split())}")
            if absent := answer.get("absent"):
                raise InputError(
                    f"{self.file} needs the R package {listed(absent)}: install it, in R with "
                    f'install.packages("{absent[0]}"), or on Debian as r-cran-{absent[0].lower()}'
                )
            versions = {f"R package {k}": v[0] for k, v in answer["versions"].items()}
            answer["code"] = {"R": versions.pop("R package R"), **versions}
            for file in map(Path, answer["files"]):
                answer["code"] |= file_fingerprint(file.name, file)
            session.loaded[key] = answer
        return session.loaded[key]

    def _fingerprint(self) -> dict[str, str]:
        return self._loaded(Session.current())["code"]


def _checked(answer: dict[str, Any]) -> dict[str, Any]:
    for text in answer["warnings"]:
        kind = ConvergenceWarning if _NOT_CONVERGED.search(text) else UserWarning
        warnings.warn(" ".join(text.split()), kind, stacklevel=3)
    if "error" in answer:
        raise FitError(f"in R, {' '.join(answer['error'][0].split())}")
    return answer


def _is_binary(y: Any) -> bool:
    return not isinstance(y, Outcome) and np.unique(y).tolist() == [0, 1]


def _events(y: Any) -> Any:
    """What our estimators balance their folds on."""
    if isinstance(y, Outcome):
        return y.event
    return (Response.binary(y) if _is_binary(y) else Response.numeric(y)).event


def _for_r(value: Any) -> Any:
    """An outcome becomes its columns, and a sample its x and y."""
    if isinstance(value, RightCensored | CompetingRisks):
        status = value.event + 2 * getattr(value, "competing", 0)
        return {"time": value.time, "status": 1.0 * status}
    if isinstance(value, Outcome):
        frame = value.to_frame()
        if isinstance(value, Visits | RecurrentEvents):
            frame["id"] = frame.index + 1  # The row of x.
        return {name: np.asarray(column, dtype=float) for name, column in frame.items()}
    if hasattr(value, "X") and hasattr(value, "y"):
        return {"x": np.asarray(value.X, dtype=float), "y": _for_r(value.y)}
    return value
