"""What a saved fit holds, and its predictions."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse
from scipy.special import expit
from sklearn.utils.validation import check_is_fitted

from bar_sim._util.numeric import Floats, finite_exp
from bar_sim.data.frames import Encoding, as_pandas
from bar_sim.data.names import check_pairing
from bar_sim.data.outcome import numbers, prediction_times
from bar_sim.data.strata import stratum_places
from bar_sim.errors import InputError
from bar_sim.estimators import (
    CoxPH,
    FineGray,
    LinearModel,
    LogisticModel,
    PenalisedEstimator,
    PoissonModel,
    SyntheticAFT,
)
from bar_sim.estimators.resampling import checked_estimator
from bar_sim.estimators.weighted import plus_offset
from bar_sim.fitted.curves import Curves, expected_recurrences
from bar_sim.formulas.formula import Formula

#: The estimator's parameters that say how an outcome is read and scored.
SETTINGS = ("ties", "cause", "censored", "weight_type")


@dataclass(frozen=True)
class SavedFit:
    """What `load_fit` gives. It predicts as the estimator did.

    A method that the estimator did not have raises InputError.

    Attributes
    ----------
    model : str
        The name of the estimator's class.
    penalty : str
        The name of its penalty.
    coefficients : dict
        For each linear predictor, by what it predicts, the coefficient of each column.
    intercept : float
        0 in a model that has none.
    converged : bool
        Whether the fit converged.
    """

    model: str
    penalty: str
    coefficients: dict[str, dict[str, float]]
    intercept: float
    converged: bool
    encoding: Encoding
    formula: Formula | None
    curves: Curves | None
    strata: list[Any] | None
    #: Of a fit to a file: its column of strata, its codes for missing, and its longest follow-up.
    strata_column: str | None = None
    missing: Sequence[str] = ()
    follow_up: float | None = None
    classes: list[Any] | None = None
    recurrences: Curves | None = None
    settings: dict[str, Any] = field(default_factory=dict)
    #: The estimator's summary, as `plain_table` gives it.
    estimates: dict[str, Any] | None = None
    #: Whether it was fitted with an offset, and the file's column that held it or its exposure.
    has_offset: bool = False
    offset_column: str | None = None
    is_exposure: bool = False

    def predict(self, X: Any, offset: Any = None) -> pd.DataFrame:
        """A column for each linear predictor; and the probability or the count that follows."""
        check_pairing(X, offset=offset)
        x = self._numbers(X)
        shift = plus_offset(
            np.full(len(x), self.intercept), self._offset(X, offset), self.has_offset
        )
        table = pd.DataFrame(
            {
                name: x[list(coef)].to_numpy() @ np.array(list(coef.values()), dtype=float) + shift
                for name, coef in self.coefficients.items()
            },
            x.index,
        )
        if "log_mean" in table:
            return table.assign(expected_count=finite_exp(table["log_mean"]))
        return table.assign(probability=expit(table["log_odds"])) if "log_odds" in table else table

    def _offset(self, X: Any, offset: Any) -> Any:
        """The one that is given, or else that in the column which the fit had it from."""
        frame = as_pandas(X)
        if offset is not None or self.offset_column not in getattr(frame, "columns", ()):
            return offset
        values = numbers(str(self.offset_column), frame[self.offset_column])
        if self.is_exposure and not np.all(values > 0):
            raise InputError(f"{self.offset_column} is an exposure, and must be positive")
        return np.log(values) if self.is_exposure else values

    def decision_function(self, X: Any, offset: Any = None) -> Floats:
        """The log-odds of a logistic model's second class."""
        self._require("log_odds", "log-odds")
        return self.predict(X, offset)["log_odds"].to_numpy()

    def predict_proba(self, X: Any, offset: Any = None) -> Floats:
        """A column for each class of a logistic model."""
        return expit(self.decision_function(X, offset)[:, None] * [-1, 1])

    @property
    def classes_(self) -> NDArray[Any]:
        """The two values of a logistic model's response."""
        if self.classes is None:
            raise AttributeError("this saved fit holds no classes")
        return np.array(self.classes)

    def predict_survival(
        self, X: Any, times: Any, strata: Any = None, offset: Any = None
    ) -> Floats:
        """P(T > t), a row for each of X; in a Fine–Gray model, 1 less the cumulative incidence."""
        if self.curves is None:
            raise InputError(f"a {self.model} has no survival curve")
        check_pairing(X, strata=strata)
        eta = self.predict(X, offset).iloc[:, -1].to_numpy()
        if self.curves.kind == "accelerated":
            eta = eta - self.intercept
        stratum = stratum_places(self.strata, strata, len(eta))
        survival = self.curves.survival(np.nan_to_num(eta), prediction_times(times), stratum)
        return np.where(np.isnan(eta)[:, None], np.nan, survival)

    def predict_cumulative_incidence(self, X: Any, times: Any, offset: Any = None) -> Floats:
        """The chance of a Fine–Gray model's cause by each time, a row for each of X."""
        self._require("log_subhazard_ratio", "cumulative incidence")
        return 1 - self.predict_survival(X, times, offset=offset)

    def predict_events(self, X: Any, times: Any) -> Floats:
        """A joint model's expected number of recurrences by each time, a row for each of X."""
        self._require("log_hazard_ratio_of_recurrence", "recurrences")
        curves = self._kept(self.recurrences, "recurrences"), self._kept(self.curves, "curves")
        return expected_recurrences(*curves, self.predict(X).to_numpy(), prediction_times(times))

    def score(self, X: Any, y: Any, sample_weight: Any = None, offset: Any = None) -> float:
        """The estimator's score. The interval and joint models need the estimator itself."""
        check_pairing(X, y, sample_weight=sample_weight)
        predicted = self.predict(X, offset).iloc[:, 0]
        if not np.isfinite(predicted).all():
            raise InputError("some rows of X have no prediction: leave them out")
        match predicted.name:
            case "mean":
                scorer: Any = LinearModel()
            case "log_mean":
                scorer = PoissonModel()
            case "log_odds":
                scorer = LogisticModel()
                scorer.classes_ = np.array(self._kept(self.classes, "classes"))
            case "log_time":
                scorer = SyntheticAFT()
            case "log_subhazard_ratio":
                scorer = FineGray(**self._kept(self.settings, "cause"))
            case "log_hazard_ratio" if self.curves and self.curves.kind == "steps":
                scorer = CoxPH(**self._kept(self.settings, "rule for ties"))
                scorer._levels = self.strata
            case _:
                raise InputError(f"a saved {self.model} holds no likelihood: score the estimator")
        try:
            return float(scorer._score_of(predicted.to_numpy(), y, sample_weight))
        except (ValueError, TypeError) as error:
            raise InputError(f"y cannot be scored: {error}") from None

    def summary(self) -> pd.DataFrame:
        """The estimates with their intervals, as they were when the fit was saved."""
        stored = self._kept(self.estimates, "intervals")
        rows = [stored["rows"].get(name, stored["other_rows"]) for name in stored["covariates"]]
        index = pd.Index(stored["covariates"], name="covariate")
        table = pd.DataFrame(rows, index, stored["columns"]).fillna(np.nan).infer_objects()
        table.attrs.update(stored["attrs"])
        return table

    @cached_property
    def _used(self) -> list[str]:
        return list(dict.fromkeys(term for coef in self.coefficients.values() for term in coef))

    @cached_property
    def _terms(self) -> dict[str, list[str]]:
        """For each column of the data, the columns of the fit that it goes into."""
        return self.formula.expand(self._blank([0])).terms if self.formula else self.encoding.terms

    @property
    def _needed(self) -> Encoding:
        """The columns that a prediction depends on."""
        used = set(self._used)
        return self.encoding.only({name for name, own in self._terms.items() if used & set(own)})

    def _blank(self, index: Any) -> pd.DataFrame:
        return self.encoding.typed(pd.DataFrame(np.nan, index, list(self.encoding.levels)))

    def _numbers(self, X: Any) -> pd.DataFrame:
        frame = as_pandas(X)
        if not isinstance(frame, pd.DataFrame):
            values: Any = sparse.csc_array(X) if sparse.issparse(X) else np.asarray(X)
            names = list(self.encoding.levels)
            if values.ndim != 2 or values.shape[1] != len(names):
                raise InputError(
                    f"X has the shape {values.shape}, but the fit has {len(names)} columns"
                )
            needed = self._needed.levels
            values = values[:, [j for j, name in enumerate(names) if name in needed]]
            frame = pd.DataFrame(
                values.toarray() if sparse.issparse(X) else values, None, needed.keys()
            )
        if not self.formula:
            return self._needed.numbers(frame)
        typed = self._blank(frame.index)
        for name, column in self._needed.typed(frame).items():
            typed[name] = column.array
        return self.formula.expand(typed, self._used).matrix

    def _require(self, predictor: str, what: str) -> None:
        if predictor not in self.coefficients:
            raise InputError(f"a {self.model} has no {what}")

    def _kept(self, value: Any, what: str) -> Any:
        if not value:
            raise InputError(f"a fit that was saved in format 1 holds no {what}: save it again")
        return value


def saved_form(fit: PenalisedEstimator) -> SavedFit:
    """All but `estimates`, which would cost a refit."""
    check_is_fitted(checked_estimator(fit))
    if fit._predicted is None:
        raise InputError(f"{type(fit).__name__} is not one of bar-sim's models: it cannot be saved")
    names = fit._column_names()
    blocks, coefs = fit._blocks(), iter(fit.coef_.tolist())
    coefficients = {
        what: {names[j]: value for j in block if (value := next(coefs))}
        for what, block in zip(fit._predicted, blocks, strict=True)
    }
    return SavedFit(
        type(fit).__name__,
        fit.penalty if isinstance(fit.penalty, str) else fit.penalty.name,
        coefficients,
        getattr(fit, "intercept_", 0.0),
        fit.converged_,
        fit._encoding or Encoding(dict.fromkeys(names)),
        None,
        fit._curves,
        _plain_labels(getattr(fit, "_levels", None)),
        classes=_plain_labels(getattr(fit, "classes_", None)),
        recurrences=getattr(fit, "_recurrences", None),
        settings={
            name: _plain(getattr(fit, name)) for name in SETTINGS if name in fit.get_params()
        },
        has_offset=getattr(fit, "_has_offset", False),
    )


def plain_table(summary: pd.DataFrame) -> dict[str, Any]:
    """A summary for JSON. What is not selected mostly has the same row, which is kept once."""
    rows = {name: list(map(_plain, row)) for name, *row in summary.itertuples(name=None)}
    unselected = summary.index[summary["coefficient"] == 0]
    other = rows[unselected[0]] if len(unselected) else []
    return {
        "covariates": list(summary.index),
        "columns": list(summary.columns),
        "rows": {name: row for name, row in rows.items() if row != other},
        "other_rows": other,
        "attrs": dict(summary.attrs),
    }


def _plain_labels(labels: Any) -> list[Any] | None:
    return None if labels is None else list(map(_plain, labels))


def _plain(value: Any) -> Any:
    """JSON has no NaN and no infinity."""
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float):
        return None if math.isnan(value) else max(-1e308, min(value, 1e308))
    return value if isinstance(value, int | str) else str(value)
