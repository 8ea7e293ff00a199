"""A function in an R file, as a method with `fit` and `coef_`."""

from __future__ import annotations

import hashlib
import re
import warnings
from itertools import takewhile
from pathlib import Path
from typing import Any, Self

import numpy as np
from scipy.special import expit
from sklearn.exceptions import ConvergenceWarning

from bar_sim._util.numeric import Floats
from bar_sim._util.study_files import find_file, short_name
from bar_sim.data import Response
from bar_sim.data.frames import as_pandas
from bar_sim.data.names import check_row_order, columns_in_order
from bar_sim.errors import FitError, InputError, StudyError, check_choice, check_keys, unknown_word
from bar_sim.r_method.arguments import as_outcome, folds_of, for_r
from bar_sim.r_method.result import Result
from bar_sim.r_method.session import RCrashError, Session
from bar_sim.r_method.values import encoded

_SHIPPED = Path(__file__).with_name("rivals")
_OWN = ("file", "cv", "predicts", "random_state", "scenario_model")
_NOT_CONVERGED = re.compile(
    r"(not|n't|fail\w* to|unable to) (yet )?converge|(no|non|without|lack of)[ -]?convergence"
    r"|convergence.*\b(fail|not (reached|achieved|attained|obtained))"
    r"|(max\w*\.? (number of )?iter\w*|iteration limit).* (reached|exceeded)|out of iterations",
    re.IGNORECASE,
)


class RMethod:
    """A method that is a function(x, y, ...) in an R file. It has an R process of its own.

    x is a matrix with the columns x1, x2, and so on. y is a vector, or a matrix with the columns
    time and status. The function gives the coefficients, or a list with `coef` and any of
    `intercept`, `se`, `lambda`, `converged`, a function `predict(x)`, and other single numbers.
    Coefficients that have names are matched by them, and one that is absent is 0.

    Parameters
    ----------
    file : str
        It defines one function, or one named `fit`. "glmnet.R" is shipped.
    cv : int, optional
        If the function has an argument `folds`, it gets each subject's fold among so many, counted
        from 1. They are the folds of our estimators with the same `cv` and `random_state`. By
        default there are five.
    predicts : {"risk", "time"}, optional
        What a larger prediction means. By default, what the result's `predicts` says, or else a
        higher risk if the outcome is a time.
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
    #: In a study, the kind of model that the scenario draws from, if it says.
    scenario_model: str | None = None

    def __init__(
        self,
        file: str,
        cv: int | None = None,
        predicts: str | None = None,
        random_state: int = 0,
        **arguments: object,
    ) -> None:
        self.file, self.cv, self.predicts, self.random_state = file, cv, predicts, random_state
        self._settings = list(arguments)
        vars(self).update(arguments)

    @property
    def _arguments(self) -> dict[str, Any]:
        """A study's `given` sets more of them, as attributes."""
        given = [name for name in vars(self) if name not in _OWN and "_" not in (name[0], name[-1])]
        return {name: for_r(vars(self)[name]) for name in (*self._settings, *given)}

    def check_settings(self) -> None:
        """Raise InputError without R or its packages, or for a setting that would not be used."""
        self._session()

    def fit(self, X: Any, y: Any) -> Self:
        """Call the function. Its warnings are warnings here, and its error is a FitError."""
        X, outcome = as_pandas(X), as_outcome(y)
        check_row_order(X=X, y=y)
        self._columns, x = getattr(X, "columns", None), np.asarray(X, dtype=float)
        try:
            answer = self._call(x, outcome)
        except RCrashError:  # It is this fit's own doing only if a fresh R ends too.
            answer = self._call(x, outcome)
        self._keep(result := Result.of(checked_answer(answer)["result"], x.shape[1]), answer)
        for name in answer["swallowed"]:
            warnings.warn(f"{self.file} did not use the setting {name}", stacklevel=2)
        usual = "time" if isinstance(outcome, Response) else "risk"
        self._is_guessed = not (self.predicts or result.predicts) and self.scenario_model == "aft"
        self.predicts = self.predicts or result.predicts or usual
        if isinstance(outcome, Response) and outcome.classes is not None:
            self.classes_ = outcome.classes
        return self

    def _keep(self, result: Result, answer: dict[str, Any]) -> None:
        self._has_predict = bool(answer["predicts"].values[0])
        if result.coef is None and not self._has_predict:
            raise FitError(
                "the function must give the coefficients, or a list with coef or predict"
            )
        optional = {"coef_": result.coef, "coef_se_": result.se, "converged_": result.converged}
        for name in (*optional, "classes_"):
            vars(self).pop(name, None)
        vars(self).update({name: one for name, one in optional.items() if one is not None})
        self.lam_, self.nuisance_ = result.lam, result.numbers
        self.intercept_ = result.numbers.get("intercept", 0.0)

    def predict(self, X: Any) -> Floats:
        """What the result's own `predict` gives, or else the linear predictor or mean count."""
        x = np.asarray(columns_in_order(as_pandas(X), self._columns), dtype=float)
        if self._is_guessed:
            message = "a larger prediction is taken for a higher risk: set predicts to risk or time"
            warnings.warn(message, stacklevel=2)
        are_counts = self.scenario_model == "poisson"
        if not self._has_predict:
            linear = x @ self.coef_ + self.intercept_
            return np.exp(linear) if are_counts else linear
        if (session := self._session()).latest_fit is not self._this_fit:
            raise InputError("R keeps the predict of the latest fit only: fit this one again")
        predicted = checked_answer(session.call("predict", x=x))["predicted"].values
        if len(predicted) != len(x):
            raise FitError(f"in R, predict gave {len(predicted)} values for {len(x)} rows")
        has_effect = are_counts and np.any(getattr(self, "coef_", 0))
        if has_effect and np.allclose(predicted, x @ self.coef_ + self.intercept_):
            message = "predict gave the linear predictor, but is taken for the mean count"
            warnings.warn(message, stacklevel=2)
        return predicted

    @property
    def predict_proba(self) -> Any:
        """For a response of 0 or 1, where a result's own `predict` must give the probability."""
        _ = self.classes_  # Otherwise this attribute does not exist.

        def both(X: Any) -> Floats:
            chance = self.predict(X) if self._has_predict else expit(self.predict(X))
            if not np.all((chance >= 0) & (chance <= 1)):
                warnings.warn(
                    "predict gave no probabilities, but is taken as log-odds", stacklevel=2
                )
                chance = expit(chance)
            return np.column_stack([1 - chance, chance])

        return both

    def _call(self, x: Floats, y: Any) -> dict[str, Any]:
        session, arguments = self._session(), self._arguments
        if "folds" in session.method["arguments"] and "folds" not in arguments:
            arguments["folds"] = folds_of(y, self.cv or 5, self.random_state)
        if "scenario_model" in session.method["arguments"]:
            arguments.setdefault("scenario_model", self.scenario_model)
        session.latest_fit = self._this_fit = object()
        answer = session.call("fit", seed=self.random_state, x=x, y=for_r(y), arguments=arguments)
        later = session.files.keys() - session.loaded_files.keys()
        #: The files that only a fit reads, and that `_fingerprint` therefore cannot know.
        self.files_read_ = {short_name(path): session.files[path] for path in sorted(later)}
        return answer

    def _session(self) -> Session:
        """Methods with the same file and settings are the same, and so may share an R."""
        if self.predicts is not None:
            check_choice("predicts", self.predicts, ("risk", "time"))
        arguments = self._arguments
        fixed = {
            name: value if name in self._settings else None for name, value in arguments.items()
        }
        settings = hashlib.sha256(b"".join(encoded(fixed))).digest(), self.cv
        session = Session.of(find_file(self.file, _SHIPPED).resolve(), settings)
        session.check_loaded(self.file)
        self._check_used(arguments, session.method)
        return session

    def _check_used(self, settings: dict[str, Any], method: dict[str, Any]) -> None:
        data = list(takewhile("...".__ne__, method["arguments"][:2]))
        used = [name for name in method["arguments"] if name not in (*data, *method["unused"])]
        for name in settings.keys() & {*data, *method["unused"]}:
            reason = "is the data" if name in data else "is never used"
            raise unknown_word(name, f"{name} has no effect: in {self.file}, it {reason}")
        for name in settings.keys() & {"nfolds", "foldid"} - {*used}:
            if "folds" in used and ("..." not in used or method["passed_on"]):
                raise unknown_word(name, f"{name} is not a setting: the number of folds is cv")
        if "..." not in used or method["passed_on"]:
            check_keys(
                settings, [name for name in used if name != "..."] + (method["passed_on"] or [])
            )
        if self.cv is not None and "folds" in used and "folds" in settings:
            raise unknown_word("cv", "cv has no effect, since folds is given")
        if self.cv is not None and "folds" not in used:
            raise unknown_word(
                "cv",
                f"cv has no effect: it sets the argument folds, which {self.file} does not take",
            )

    def _fingerprint(self) -> dict[str, str]:
        session = self._session()
        return session.fingerprint(session.loaded_files, _SHIPPED)


def checked_answer(answer: dict[str, Any]) -> dict[str, Any]:
    for text in answer["warnings"]:
        text = " ".join(text.split())
        warnings.warn(text, ConvergenceWarning if _NOT_CONVERGED.search(text) else UserWarning, 3)
    if "error" in answer:
        is_refusal = "is_refusal" in answer and answer["is_refusal"].values[0]
        message = f"in R, {' '.join(answer['error'][0].split())}"
        raise StudyError(message) if is_refusal else FitError(message)
    return answer
