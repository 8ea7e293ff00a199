"""A fit to covariates with missing values, by multiple imputation."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.base import clone
from sklearn.utils import Tags, get_tags

from bar_sim._util import progress
from bar_sim._util.fit_cache import FitCache, once
from bar_sim._util.numeric import Floats
from bar_sim.data.frames import Encoding, as_pandas
from bar_sim.data.names import check_pairing
from bar_sim.errors import InputError, check_count, check_flag, listed, suggest
from bar_sim.estimators.base import PenalisedEstimator
from bar_sim.estimators.columns import check_finite
from bar_sim.estimators.pooled_fit import fit_across
from bar_sim.estimators.wrapper import Wrapper
from bar_sim.fitted.coding import Coded, Coding, Completed, is_several
from bar_sim.formulas.formula import Formula
from bar_sim.imputation.chained import impute
from bar_sim.imputation.outcome import predictors_of, sets_of

MAX_IMPUTATIONS = 1000


@dataclass(eq=False, repr=False)
class Imputed(Wrapper):
    """Impute the missing covariates several times, select once across them, and pool the refit.

    The coefficients minimise the mean of the imputations' losses, plus the penalty. The refit is
    pooled by Rubin's rules. The values must be missing at random, given the rest of the data.

    X has gaps, or is a list of completed frames that were imputed elsewhere. In new rows, a gap is
    filled from the rest of its row. A fit has the estimator's attributes and methods.

    Parameters
    ----------
    estimator : PenalisedEstimator
        It is not changed.
    imputations : int
        How many to make, by chained equations with predictive mean matching.
    checks : bool
        If it is False, the estimator's checks are off.
    random_state : int or None
        The seed of the imputations.

    Attributes
    ----------
    coef_se_, coef_interval_ : ndarray
        The standard errors and the 95% intervals of the pooled refit.
    missing_ : pandas.DataFrame
        For each variable with gaps, and each level of a factor: how many values were `missing`, and
        the mean or the share among the `observed` and among the `imputed`.

    Examples
    --------
    >>> import numpy as np
    >>> from bar_sim import CoxPH
    >>> from bar_sim.scenarios import CoxScenario
    >>> sample = CoxScenario(300, 6, [1, 0, -1])(rng := np.random.default_rng(1))
    >>> X = np.where(rng.random((300, 6)) < 0.2, np.nan, sample.X)
    >>> np.flatnonzero(Imputed(CoxPH()).fit(X, sample.y).coef_)
    array([0, 2])
    """

    estimator: PenalisedEstimator
    imputations: int = 10
    checks: bool = True
    random_state: int | None = 0
    #: Those that are given the same one share their imputations of a sample.
    fit_cache = None

    def check_settings(self) -> None:
        super().check_settings()
        if not isinstance(self.estimator, PenalisedEstimator):
            raise InputError(
                f"Imputed goes inside {type(self.estimator).__name__}, and not around it"
            )
        check_count("imputations", self.imputations, most=MAX_IMPUTATIONS)
        check_flag("checks", self.checks)

    def fit(self, X: Any, y: Any, sample_weight: Any = None, offset: Any = None) -> Self:
        """Fit to covariates X and their outcome y, which must be complete."""
        self.__dict__.pop("_final", None)
        self.check_settings()
        data, estimator = self._learn_coding(X), clone(self.estimator)
        estimator.checks = estimator.checks and self.checks
        outcome = estimator.read_outcome(y, data.shape[0], sample_weight, offset)
        check_pairing(X[0] if is_several(X) else X, y, sample_weight=sample_weight, offset=offset)
        completed = getattr(data, "imputations", None) or self._imputed(data, outcome)
        if len(completed) == 1 and (is_several(X) or np.isnan(data.matrix).any()):
            warnings.warn(
                "one imputation takes its values as known, so the intervals are too narrow",
                stacklevel=2,
            )
        self._final = fit_across(estimator, data, completed, outcome)
        return self

    @property
    def missing_(self) -> pd.DataFrame:
        return self.model_.missing_values()

    @property
    def coef_se_(self) -> Floats:
        return self.model_.summary()["refit_se"].to_numpy()

    @property
    def coef_interval_(self) -> Floats:
        return self.model_.summary()[["lower", "upper"]].to_numpy()

    def __getattr__(self, name: str) -> Any:
        if name == "predicts":  # For the scores of a study.
            return getattr(self.estimator, name)
        if name.endswith("_") and not name.startswith("_") and "_final" in vars(self):
            return getattr(self._final, name)
        raise AttributeError(f"'Imputed' object has no attribute {name!r}")

    def _learn_coding(self, X: Any) -> Coded:
        if isinstance(X, Coded) and X.frame is not None:
            return X
        frames = [_as_frame(one) for one in (X if is_several(X) else [X])]
        _check_alike(frames)
        is_frame = isinstance(as_pandas(X[0] if is_several(X) else X), pd.DataFrame)
        labels = list(frames[0]) if is_frame else None
        are_named = is_frame and all(isinstance(name, str) for name in frames[0])
        if not are_named:
            frames = [
                one.set_axis([f"x{j}" for j in range(one.shape[1])], axis=1) for one in frames
            ]
        formula = None if self.estimator.formula is None else Formula(self.estimator.formula)
        for name in (variables := formula.variables() if formula else list(frames[0])):
            if name not in frames[0]:
                raise InputError(
                    f"formula names {name}, which is no column: {suggest(name, frames[0])}"
                )
        used = frames[0] if formula is None and len(frames) == 1 else pd.concat(frames)[variables]
        coding = Coding(Encoding.of(used), formula, are_named)
        data = Completed.of(coding, frames) if is_several(X) else coding.learn_with_gaps(frames[0])
        check_finite(np.where(np.isnan(data.matrix), 0.0, data.matrix), lambda: data.coding.names)
        return replace(data, labels=labels)

    def _imputed(self, data: Coded, outcome: Any) -> list[Coded]:
        frame = pd.DataFrame(data.frame)
        if not frame.isna().any(axis=None):
            return [data]
        if getattr(outcome, "counts_subjects", False):
            raise InputError(
                "a row that counts several subjects cannot be imputed as one: give each subject "
                "a row, or set weight_type (--weight-type) to sampling"
            )
        if (is_empty := frame.isna().all()).any():
            raise InputError(
                f"{listed(frame.columns[is_empty])} has no observed value to impute from: leave "
                "it out"
            )
        levels = data.coding.encoding.levels
        values = np.column_stack(
            [
                one.cat.codes.replace(-1, np.nan) if levels[str(name)] else one
                for name, one in frame.items()
            ]
        )
        n_levels = np.array([len(own or ()) for own in levels.values()])
        subjects = None if getattr(outcome, "entry", None) is None else outcome.units
        inputs = (
            values,
            n_levels,
            predictors_of(outcome),
            subjects,
            sets_of(outcome),
            self.imputations,
            self.random_state,
        )
        shared: FitCache | None = self.fit_cache
        with progress.showing("Imputing"):
            return [_as_coded(one, data) for one in once(shared, impute, *inputs)]

    def _rows(self, X: Any) -> Coded:
        model = self.model_
        assert model.gaps is not None
        # The latent variable of the interval model needs the columns that are not selected too.
        wanted = model.gaps.columns if "latent" in model.nuisance else model.used
        x = model.gaps.filled(model.coding, X, wanted)
        matrix = np.zeros((len(x), len(model.coding.names)))
        matrix[:, model.coding.places(wanted)] = x
        check_finite(matrix, lambda: model.coding.names)
        return Coded(matrix, model.coding)

    def __sklearn_tags__(self) -> Tags:
        tags = get_tags(self.estimator)
        tags.input_tags.allow_nan, tags.input_tags.sparse = True, False
        return tags


def _as_frame(X: Any) -> pd.DataFrame:
    if sparse.issparse(X):
        raise InputError("Imputed takes no sparse X: give it X.toarray()")
    if not isinstance(X := as_pandas(X), pd.DataFrame) and np.ndim(X) != 2:
        raise InputError(
            f"X has the shape {np.shape(X)}: give a table, or a list of completed tables"
        )
    return pd.DataFrame(X)


def _check_alike(frames: list[pd.DataFrame]) -> None:
    first = frames[0]
    for number, one in enumerate(frames[1:], 2):
        if differing := set(first) ^ set(one):
            raise InputError(
                f"imputations 1 and {number} differ in their columns: {listed(differing)}"
            )
        # Parts of one stacked table have indexes of their own, which then say nothing.
        is_reordered = first.index.isin(one.index).any() and not first.index.equals(one.index)
        if len(one) != len(first) or is_reordered:
            raise InputError(
                f"imputations 1 and {number} have other subjects, or have them in another order: "
                f"their indexes differ, with {len(first)} and {len(one)} rows"
            )


def _as_coded(values: Floats, data: Coded) -> Coded:
    levels = data.coding.encoding.levels
    if data.coding.formula is None and not any(levels.values()):
        return replace(data, matrix=values, frame=pd.DataFrame(values, columns=list(levels)))
    columns = {
        name: pd.Categorical.from_codes(own.astype(int), levels[name]) if levels[name] else own
        for name, own in zip(levels, values.T, strict=True)
    }
    x = data.coding.columns(frame := pd.DataFrame(columns), data.coding.names)
    check_finite(x, lambda: data.coding.names)
    return replace(data, matrix=x, frame=frame)
