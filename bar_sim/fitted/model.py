"""A fitted model, and its predictions."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import expit

from bar_sim._util.numeric import Floats, Ints, finite_exp
from bar_sim.data import Response
from bar_sim.data.frames import as_pandas
from bar_sim.data.names import check_pairing, index_of, unseen_labels
from bar_sim.data.outcome import numbers, prediction_times
from bar_sim.data.strata import check_stratified, stratum_places
from bar_sim.data.weights import Weighted, row_values
from bar_sim.errors import InputError
from bar_sim.fitted import effects
from bar_sim.fitted.coding import Coding, n_rows
from bar_sim.fitted.curves import Curves, expected_recurrences
from bar_sim.fitted.equation import equation_of
from bar_sim.fitted.family import Family
from bar_sim.fitted.gaps import Gaps
from bar_sim.fitted.parts import Refit, Sample, Selection
from bar_sim.fitted.summary import summary_of


@dataclass(frozen=True, eq=False, repr=False)
class FittedModel:
    """An estimator's `model_`, and what `load_fit` gives: plain data that predicts.

    X needs only the selected variables, and a row with a missing value is predicted as NaN, unless
    the fit is `Imputed`. A kind
    of prediction that the model does not have raises InputError.

    Attributes
    ----------
    model : str
        The name of the estimator's class.
    family : Family
        The kind of model.
    penalty : str
        The name of the estimator's penalty.
    coefficients : dict
        For each linear predictor, by what it predicts, the coefficient of each selected column.
    intercept : float
        0 in a model that has none.
    nuisance, nuisance_se : dict
        Its other scalar parameters, and their standard errors.
    converged : bool
        Whether the fit converged.

    Examples
    --------
    >>> from bar_sim import LinearModel
    >>> model = LinearModel("none").fit([[1], [2], [3]], [2, 4, 6]).model_
    >>> model.predict([[10]]).round(1)
       mean
    0  20.0
    """

    model: str
    family: Family
    penalty: str
    coefficients: dict[str, dict[str, float]]
    intercept: float
    converged: bool
    coding: Coding
    #: For each linear predictor, the columns that were its candidates.
    blocks: list[Ints]
    selection: Selection
    sample: Sample
    #: The refit, or what will compute it: most fits never need one.
    refitted: Refit | Callable[[], Refit] | None
    #: The quantiles of each quantity, or what will compute them.
    spreads: dict[str, Floats] | Callable[[], dict[str, Floats]] = field(default_factory=dict)
    curves: Curves | None = None
    recurrences: Curves | None = None
    strata: list[Any] | None = None
    follow_up: float | None = None
    has_offset: bool = False
    settings: dict[str, Any] = field(default_factory=dict)
    nuisance: dict[str, float] = field(default_factory=dict)
    nuisance_se: dict[str, float] = field(default_factory=dict)
    loglik: float | None = None
    #: The standard errors at the estimate, and whether they are the sandwich.
    se: Floats | None = None
    is_robust: bool = False
    #: A summary that cannot be made again, as one with a bootstrap's intervals.
    stored_summary: dict[str, Any] | None = None
    gaps: Gaps | None = None
    #: What else a table must say of this fit.
    notes: Sequence[str] = ()
    #: Of a fit to a file: its codes for missing, and its columns of strata and of the offset.
    missing: Sequence[str] = ()
    strata_column: str | None = None
    offset_column: str | None = None
    is_exposure: bool = False

    def __getstate__(self) -> dict[str, Any]:
        state = {name: getattr(self, name) for name in self.__dataclass_fields__}
        return state | {"refitted": self.refit, "spreads": self.quantiles}

    def __repr__(self) -> str:
        size = sum(map(len, self.coefficients.values()))
        return f"FittedModel({self.model}, {self.penalty}, {size} of {len(self.coef)} selected)"

    @cached_property
    def refit(self) -> Refit | None:
        """The selected coefficients without a penalty, with their covariance."""
        return self.refitted() if callable(self.refitted) else self.refitted

    @cached_property
    def quantiles(self) -> dict[str, Floats]:
        """For each quantity in the model, its values at every 2.5% of the subjects."""
        return self.spreads() if callable(self.spreads) else self.spreads

    @cached_property
    def coef_names(self) -> list[str]:
        """With several linear predictors, each name starts with its submodel's."""
        return self.family.prefixed(self.coding.names, self.blocks)

    @cached_property
    def coef(self) -> Floats:
        """All the coefficients, zeros included, in the order of `coef_names`."""
        pairs, names = zip(self.coefficients.values(), self.blocks, strict=True), self.coding.names
        return np.array([own.get(names[j], 0.0) for own, block in pairs for j in block.tolist()])

    @cached_property
    def used(self) -> list[str]:
        """The columns that a prediction depends on."""
        return list(dict.fromkeys(name for own in self.coefficients.values() for name in own))

    @property
    def classes_(self) -> NDArray[Any]:
        """The two values of a logistic model's response."""
        if "probability" not in self.family.kinds or self.sample.labels is None:
            raise AttributeError("this fit holds no classes")
        return np.array(self.sample.labels)

    def linear_predictors(self, X: Any, offset: Any = None) -> Floats:
        """A column for each, with the intercept and any offset."""
        if not self.family.kinds:
            raise InputError(f"{self.model} declares no family, so only it can predict")
        check_pairing(X, offset=offset)
        coef = [[own.get(name, 0.0) for own in self.coefficients.values()] for name in self.used]
        x = (
            self.gaps.filled(self.coding, X, self.used)
            if self.gaps
            else self.coding.columns(X, self.used)
        )
        eta = x @ np.reshape(coef, (-1, len(self.blocks)))
        if (offset := self._offset(X, offset)) is not None:
            if not self.family.takes_offset and np.any(offset):
                raise InputError(f"{self.model} takes no offset")
            return eta + (self.intercept + row_values("offset", offset, len(eta)))[:, None]
        if self.has_offset:
            advice = "which is taken as 0 here: give offset, even if it is 0"
            warnings.warn(f"this fit has an offset, {advice}", stacklevel=3)
        return eta + self.intercept

    def predict(self, X: Any, offset: Any = None) -> pd.DataFrame:
        """A column for each linear predictor; and the probability or the count that follows."""
        eta = self.linear_predictors(X, offset)
        table = pd.DataFrame(eta, index_of(as_pandas(X)), list(self.coefficients))
        if "count" in self.family.kinds:
            return table.assign(expected_count=finite_exp(eta[:, 0]))
        is_binary = "probability" in self.family.kinds
        return table.assign(probability=expit(eta[:, 0])) if is_binary else table

    def decision_function(self, X: Any, offset: Any = None) -> Floats:
        """The log-odds of a logistic model's second class."""
        self._require("probability" in self.family.kinds, "log-odds")
        return self.linear_predictors(X, offset)[:, 0]

    def predict_proba(self, X: Any, offset: Any = None) -> Floats:
        """A column for each class of a logistic model."""
        return expit(self.decision_function(X, offset)[:, None] * [-1, 1])

    def predict_survival(
        self, X: Any, times: Any, strata: Any = None, offset: Any = None
    ) -> Floats:
        """P(T > t), a row for each of X; in a Fine–Gray model, 1 less the cumulative incidence."""
        self._require(self.family.has_curves, "survival curve")
        check_pairing(X, strata=strata)
        eta = self.linear_predictors(X, offset)[:, -1] - self.intercept
        stratum, curves = stratum_places(self.strata, strata, len(eta)), self._kept("curves")
        survival = curves.survival(np.nan_to_num(eta), prediction_times(times), stratum)
        return np.where(np.isnan(eta)[:, None], np.nan, survival)

    def predict_cumulative_incidence(self, X: Any, times: Any, offset: Any = None) -> Floats:
        """The chance of a Fine–Gray model's cause by each time, a row for each of X."""
        self._require("incidence" in self.family.kinds, "cumulative incidence")
        return 1 - self.predict_survival(X, times, offset=offset)

    def predict_events(self, X: Any, times: Any) -> Floats:
        """A joint model's expected number of recurrences by each time, a row for each of X."""
        self._require("recurrences" in self.family.kinds, "recurrences")
        recurrent, death = self._kept("recurrences"), self._kept("curves")
        eta = self.linear_predictors(X)
        return expected_recurrences(recurrent, death, eta, prediction_times(times))

    def score(self, X: Any, y: Any, sample_weight: Any = None, offset: Any = None) -> float:
        """The estimator's score. The interval and joint models need the estimator itself."""
        check_pairing(X, y, sample_weight=sample_weight)
        offset = y.offset if offset is None and isinstance(y, Weighted) else offset
        if not np.isfinite(eta := self.linear_predictors(X, offset)[:, 0]).all():
            raise InputError("some rows of X have no prediction: leave them out")
        if isinstance(y, Response):
            y, sample_weight = np.asarray(y), y.weights if sample_weight is None else sample_weight
        if self.family.has_curves:  # Any offset is already in the linear predictor.
            if self.family.settings and not self.settings:
                self._kept("settings of the likelihood")
            y = self.read_outcome(eta, y, sample_weight, 0.0 if isinstance(y, Weighted) else None)
        try:
            if "probability" in self.family.kinds:
                known = self._kept("classes_").tolist()
                if message := unseen_labels("y", np.unique(y).tolist(), known):
                    raise InputError(message)
                y = np.asarray(y) == known[1]
            return float(self.unpenalised().score_predictor(eta, y, sample_weight))
        except (ValueError, TypeError) as error:
            raise InputError(f"y cannot be scored: {error}") from None

    def summary(self, bootstrap: Any = None) -> pd.DataFrame:
        """The estimates with their intervals, as the estimator's `summary` gives them."""
        return summary_of(self, bootstrap)

    def contrast(
        self, row: Mapping[str, Any], against: Mapping[str, Any], outcome: str | None = None
    ) -> pd.Series:
        """The linear predictor of one row less that of another, with a 95% interval.

        Parameters
        ----------
        row, against : dict
            Values of some variables. One that is left out is at its median or reference level.
        outcome : {"recurrence", "death"}, optional
            Which hazard of the joint model is meant.

        Returns
        -------
        Series
            `estimate`, `se`, `lower` and `upper`. The last three are the refit's. If the model is
            penalised, they belong to a fifth entry, `refit`, and not to `estimate`.
        """
        return effects.contrast(self, row, against, outcome)

    def term_tests(self) -> pd.DataFrame:
        """Wald's test of each variable, and of whether it is more than a straight line.

        For a curve such as `cr(log(x), df=3)`, that line is one in log(x).
        They use the refit, and ignore the selection.

        Returns
        -------
        DataFrame
            By variable: `chi2`, `df` and `p` of all its selected columns, interactions included;
            and `nonlinear_chi2`, `nonlinear_df` and `nonlinear_p`. NaN stands for no test.
        """
        return effects.term_tests(self)

    def missing_values(self) -> pd.DataFrame:
        """An `Imputed` fit's `missing_`."""
        rows = []
        for name, one in self.gaps.missing.items() if self.gaps else ():
            each = zip(
                self.coding.encoding.levels[name] or [""], one.observed, one.imputed, strict=False
            )
            rows += [(name, level, one.count, *pair) for level, *pair in each]
        return pd.DataFrame(rows, columns=["variable", "level", "missing", "observed", "imputed"])

    def equation(self, times: Any = None) -> str:
        """All that a reader needs to compute a prediction by hand, at these times."""
        return equation_of(self, None if times is None else prediction_times(times))

    def unpenalised(self) -> Any:
        """An unfitted estimator of this family and these settings, without a penalty."""
        if "linear_predictor" in self.family.kinds and not self.settings:
            raise InputError(f"a saved {self.model} holds no likelihood: use the estimator itself")
        return self.family.unpenalised(self.settings)

    def read_outcome(self, X: Any, y: Any, sample_weight: Any = None, offset: Any = None) -> Any:
        """The y of other subjects as this model's outcome, with their weights and offset."""
        offset = self._offset(X, offset)
        outcome = self.unpenalised().read_outcome(y, n_rows(X), sample_weight, offset)
        check_stratified(self.strata, outcome)
        if self.sample.labels is not None:
            outcome._check_labels(self.sample.labels)
        return outcome

    def _offset(self, X: Any, offset: Any) -> Any:
        """The one that is given, or else that in the column which the fit had it from."""
        frame = as_pandas(X)
        if offset is not None or self.offset_column not in getattr(frame, "columns", ()):
            return offset
        values = numbers(str(self.offset_column), frame[self.offset_column])
        if self.is_exposure and not np.all(values > 0):
            raise InputError(f"{self.offset_column} is an exposure, and must be positive")
        return np.log(values) if self.is_exposure else values

    def _require(self, has_it: bool, what: str) -> None:
        if not has_it:
            raise InputError(f"{self.model} has no {what}")

    def _kept(self, name: str) -> Any:
        if (value := getattr(self, name, None)) is None:
            what = name.rstrip("_")
            raise InputError(f"a fit that was saved in format 1 holds no {what}: save it again")
        return value
