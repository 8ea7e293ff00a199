"""A saved fit as a JSON file. What is read is checked, since it may be a stranger's."""

import json
import warnings
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from bar_sim import __version__
from bar_sim.analysis.saving import schema
from bar_sim.analysis.saving.fit import SavedFit, plain_table, saved_form
from bar_sim.analysis.saving.migration import from_format_1
from bar_sim.data.frames import Encoding
from bar_sim.errors import InputError
from bar_sim.estimators import PenalisedEstimator
from bar_sim.fitted.curves import Curves
from bar_sim.formulas.formula import Formula

FORMAT, FORMAT_VERSION = "bar-sim fit", 3
MAX_BYTES = 100 * 2**20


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
    if not isinstance(fit, SavedFit):
        fit = replace(saved_form(fit), estimates=plain_table(fit.summary()))
    content = {"format": FORMAT, "format_version": FORMAT_VERSION, "version": __version__}
    text = json.dumps(content | asdict(fit), indent=1, default=lambda array: array.tolist())
    if len(text) >= MAX_BYTES:
        raise InputError(f"the saved fit would be larger than the limit of {MAX_BYTES >> 20} MB")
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
        with Path(path).open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if len(content) > MAX_BYTES:
        raise InputError(f"{path} is larger than the limit of {MAX_BYTES >> 20} MB for a saved fit")
    return from_json(content, str(path))


def from_json(text: bytes, name: str) -> SavedFit:
    try:
        content = json.loads(text)
        if content.pop("format") != FORMAT:
            raise KeyError("format")
        if (version := content.pop("format_version")) > FORMAT_VERSION:
            raise InputError(
                f"{name} has format version {version}, and this bar-sim reads up to "
                f"{FORMAT_VERSION}: upgrade bar-sim"
            )
        del content["version"]
        content = from_format_1(content) if version == 1 else content
        schema.check(content)
        fit = replace(
            SavedFit(**content),
            encoding=Encoding(**content["encoding"]),
            formula=content["formula"] and Formula(**content["formula"]),
            curves=_curves(content["curves"]),
            recurrences=_curves(content["recurrences"]),
        )
        _try_out(fit)
        return fit
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError):
        raise InputError(f"{name} is not a fit that bar-sim saved, or it is damaged") from None


def _curves(stored: dict[str, Any] | None) -> Curves | None:
    if stored is None:
        return None
    arrays: Any = {
        name: np.array(value, int if name == "strata" else float)
        if isinstance(value, list)
        else value
        for name, value in stored.items()
    }
    return Curves(**arrays)


def _try_out(fit: SavedFit) -> None:
    """Let a damaged file fail while it is read, and not in the middle of a prediction."""
    if not {term for own in fit._terms.values() for term in own} >= set(fit._used):
        raise ValueError
    blank = fit._blank([0])
    with warnings.catch_warnings(action="ignore"):
        fit.predict(blank)
        if fit.curves:
            fit.predict_survival(blank, [1], fit.strata and fit.strata[:1])
        if fit.recurrences:
            fit.predict_events(blank, [1])
        if fit.estimates:
            fit.summary()
