"""A fit as a JSON file, which holds no code and no covariates. Its curves hold event times."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import expit
from sklearn.utils.validation import check_is_fitted

from bar_sim import __version__
from bar_sim._numeric import Floats
from bar_sim.data.frames import Encoding, as_pandas
from bar_sim.data.outcome import prediction_times, stratum_places
from bar_sim.errors import InputError
from bar_sim.estimators import PenalisedEstimator
from bar_sim.estimators.curves import Curves
from bar_sim.io.formula import Formula

FORMAT, FORMAT_VERSION = "bar-sim fit", 1


@dataclass(frozen=True)
class SavedFit:
    """What `load_fit` gives. It predicts as the estimator did.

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

    @property
    def _needed(self) -> Encoding:
        """The columns that a prediction depends on."""
        used = {term for coef in self.coefficients.values() for term in coef}
        terms, levels = self.encoding.terms, self.encoding.levels
        return Encoding({k: levels[k] for k in levels if self.formula or used & set(terms[k])})

    def predict(self, X: Any) -> pd.DataFrame:
        """A column for each linear predictor, and for a logistic model the probability too."""
        x = self._numbers(X)
        table = pd.DataFrame(
            {
                name: x[list(coef)].to_numpy() @ np.array(list(coef.values()), dtype=float)
                + self.intercept
                for name, coef in self.coefficients.items()
            },
            x.index,
        )
        return table.assign(probability=expit(table["log_odds"])) if "log_odds" in table else table

    def predict_survival(self, X: Any, times: Any, strata: Any = None) -> Floats:
        """P(T > t), a row for each of X; in a Fine–Gray model, 1 less the cumulative incidence."""
        if self.curves is None:
            raise InputError(f"a {self.model} has no survival curve")
        eta = self.predict(X).iloc[:, -1].to_numpy()
        if self.curves.kind == "accelerated":
            eta = eta - self.intercept
        survival = self.curves.survival(
            np.nan_to_num(eta), prediction_times(times), stratum_places(self.strata, strata)
        )
        return np.where(np.isnan(eta)[:, None], np.nan, survival)

    def _numbers(self, X: Any) -> pd.DataFrame:
        frame = as_pandas(X)
        if not isinstance(frame, pd.DataFrame):
            values = X.toarray() if sparse.issparse(X) else np.asarray(X)
            if values.ndim != 2 or values.shape[1] != len(self.encoding.levels):
                raise InputError(
                    f"X has the shape {values.shape}, but the fit has "
                    f"{len(self.encoding.levels)} columns"
                )
            frame = pd.DataFrame(values, columns=list(self.encoding.levels))
        if self.formula:
            return self.formula.columns(self.encoding.typed(frame))
        return self._needed.numbers(frame)


def saved_form(fit: PenalisedEstimator) -> SavedFit:
    check_is_fitted(fit)
    if fit._predicted is None:
        raise InputError(f"{type(fit).__name__} is not one of bar-sim's models: it cannot be saved")
    names = fit._column_names()
    blocks, coefs = fit._blocks(), iter(fit.coef_.tolist())
    coefficients = {
        what: {names[j]: value for j in block if (value := next(coefs))}
        for what, block in zip(fit._predicted, blocks, strict=True)
    }
    levels = getattr(fit, "_levels", None)
    return SavedFit(
        type(fit).__name__,
        fit.penalty if isinstance(fit.penalty, str) else fit.penalty.name,
        coefficients,
        getattr(fit, "intercept_", 0.0),
        fit.converged_,
        fit._encoding or Encoding(dict.fromkeys(names)),
        None,
        fit._curves,
        None if levels is None else np.asarray(levels).tolist(),
    )


def save_fit(fit: PenalisedEstimator | SavedFit, path: str | Path) -> None:
    """Write a fitted estimator as JSON, for `load_fit` and `bar-sim predict`.

    Parameters
    ----------
    fit : PenalisedEstimator or SavedFit
        One of bar-sim's models, after its `fit`.
    path : str or Path
        The file to write.

    Examples
    --------
    >>> from bar_sim import LinearModel
    >>> save_fit(LinearModel("none").fit([[1], [2], [3]], [2, 4, 6]), "fit.json")
    >>> load_fit("fit.json").predict([[10]]).round(1)
       mean
    0  20.0
    """
    saved = fit if isinstance(fit, SavedFit) else saved_form(fit)
    content = {"format": FORMAT, "format_version": FORMAT_VERSION, "version": __version__}
    text = json.dumps(content | asdict(saved), indent=1, default=lambda array: array.tolist())
    Path(path).write_text(f"{text}\n", encoding="utf-8")


def load_fit(path: str | Path) -> SavedFit:
    """Read what `save_fit` or `bar-sim fit --save` wrote. No code in the file is run.

    Parameters
    ----------
    path : str or Path
        The file to read.

    Returns
    -------
    SavedFit
    """
    try:
        content = json.loads(Path(path).read_bytes())
        if content.pop("format") != FORMAT:
            raise KeyError("format")
        if (version := content.pop("format_version")) > FORMAT_VERSION:
            raise InputError(
                f"{path} has format version {version}, and this bar-sim reads up to "
                f"{FORMAT_VERSION}: upgrade bar-sim"
            )
        del content["version"]
        curves, formula = content["curves"] or {}, content["formula"]
        arrays: Any = {k: np.array(v) if isinstance(v, list) else v for k, v in curves.items()}
        fit = replace(
            SavedFit(**content),
            encoding=Encoding(**content["encoding"]),
            formula=formula and Formula(**formula),
            curves=Curves(**arrays) if arrays else None,
        )
        _try_out(fit)
        return fit
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except (ValueError, LookupError, TypeError, AttributeError):
        raise InputError(f"{path} is not a fit that bar-sim saved, or it is damaged") from None


def _try_out(fit: SavedFit) -> None:
    """Let a damaged file fail while it is read, and not in the middle of a prediction."""
    values = np.array([fit.intercept, *(b for c in fit.coefficients.values() for b in c.values())])
    terms = {term for own in fit.encoding.terms.values() for term in own}
    known = fit.formula or all(terms >= coef.keys() for coef in fit.coefficients.values())
    if not (fit.coefficients and known and np.isfinite(values).all()):
        raise ValueError
    if fit.curves:
        fit.curves.survival(np.zeros(1), np.ones(1))
