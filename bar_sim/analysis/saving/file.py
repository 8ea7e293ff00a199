"""A saved fit as a JSON file. What is read is checked, since it may be a stranger's."""

import json
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bar_sim import __version__
from bar_sim._util.wrappers import unwrapped
from bar_sim.analysis.fits import model_of
from bar_sim.analysis.saving.migration import from_format_1, from_format_3
from bar_sim.analysis.saving.plain import from_plain, to_plain
from bar_sim.analysis.saving.schema import is_sound
from bar_sim.errors import InputError
from bar_sim.fitted.model import FittedModel

FORMAT, FORMAT_VERSION = "bar-sim fit", 4
MAX_BYTES = 100 * 2**20
#: The covariance of more coefficients than this is left out.
_MOST_IN_COVARIANCE = 500


def save_fit(fit: Any, path: str | Path) -> None:
    """Write a fitted model as JSON, for `load_fit` and `bar-sim predict`.

    Parameters
    ----------
    fit : PenalisedEstimator or FittedModel
        A fitted model. The earlier steps of a pipeline are code, and cannot be saved.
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
    model = model_of(fit)
    if unwrapped(fit).steps:
        raise InputError(
            "a Pipeline's earlier steps cannot be saved: give pipeline[-1], which then needs X as "
            "they transform it"
        )
    if not model.family.kinds:
        raise InputError(f"{model.model} declares no family, and so cannot be saved")
    if (refit := model.refit) and len(refit.places) > _MOST_IN_COVARIANCE:
        refit = refit if refit.pooling else replace(refit, covariance=None)
    settings = {} if "linear_predictor" in model.family.kinds else model.settings
    selection = replace(model.selection, path=None)
    model = replace(model, refitted=refit, spreads=model.quantiles)
    stored = to_plain(replace(model, settings=settings, selection=selection))
    content = {"format": FORMAT, "format_version": FORMAT_VERSION, "version": __version__}
    text = json.dumps(content | stored.pop("coding") | stored, indent=1)
    if len(text) >= MAX_BYTES:
        raise InputError(f"the saved fit would be larger than the limit of {MAX_BYTES >> 20} MB")
    Path(path).write_text(f"{text}\n", encoding="utf-8")


def load_fit(path: str | Path) -> FittedModel:
    """Read what `save_fit` or `bar-sim fit --save` wrote. No code in the file is run.

    Parameters
    ----------
    path : str or Path
        The file to read.

    Returns
    -------
    FittedModel
    """
    try:
        with Path(path).open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if len(content) > MAX_BYTES:
        raise InputError(f"{path} is larger than the limit of {MAX_BYTES >> 20} MB for a saved fit")
    return from_json(content, str(path))


def from_json(text: bytes, name: str) -> FittedModel:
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
        content = from_format_3(content) if version <= 3 else content
        coding = {
            key: content.pop(key) for key in ("encoding", "formula", "are_named", "no_and_yes")
        }
        model = from_plain(FittedModel, content | {"coding": coding})
        _try_out(model)
        return model
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError):
        raise InputError(f"{name} is not a fit that bar-sim saved, or it is damaged") from None


def with_summary(model: FittedModel, summary: pd.DataFrame) -> FittedModel:
    """To keep a bootstrap's intervals. Most rows that are not selected are alike, and kept once."""
    rows = {name: to_plain(row) for name, *row in summary.itertuples(name=None)}
    unselected = summary.index[summary["coefficient"] == 0]
    other = rows[unselected[0]] if len(unselected) else []
    stored = {"covariates": list(summary.index), "columns": list(summary.columns)}
    own: Any = {"rows": {name: row for name, row in rows.items() if row != other}}
    return replace(
        model, stored_summary=stored | own | {"other_rows": other, "attrs": summary.attrs}
    )


def _try_out(model: FittedModel) -> None:
    """Let a damaged file fail while it is read, and not in the middle of a prediction."""
    if not is_sound(model):
        raise ValueError
    model.missing_values()
    blank = pd.DataFrame(np.nan, [0], list(model.coding.encoding.levels))
    with warnings.catch_warnings(action="ignore"):
        model.predict(blank)
        if model.curves:
            model.predict_survival(blank, [1], model.strata and model.strata[:1])
        if model.recurrences:
            model.predict_events(blank, [1])
        if model.stored_summary or model.refit:
            model.summary()
