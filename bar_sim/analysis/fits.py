"""What every function of this package takes for a fit."""

import warnings
from dataclasses import replace
from typing import Any

from bar_sim._util.wrappers import unwrapped
from bar_sim.data.frames import Encoding
from bar_sim.errors import InputError
from bar_sim.estimators import PenalisedEstimator
from bar_sim.estimators.wrapper import Wrapper
from bar_sim.fitted.coding import Coding
from bar_sim.fitted.model import FittedModel

EARLIER_STEP = "an earlier step of the pipeline"
_TRANSFORMED = (
    "The effects are for one unit of each column after the pipeline's earlier steps, which may not "
    "be the unit of the data."
)


def model_of(fit: Any) -> FittedModel:
    """The FittedModel of an estimator, a saved fit, a pipeline or a search."""
    steps, last = unwrapped(fit)
    if isinstance(last, FittedModel):
        return last
    if not isinstance(last, PenalisedEstimator | Wrapper):
        raise InputError(
            f"a {type(last).__name__} is not one of bar-sim's models: give one of those, or a "
            "pipeline that ends in one"
        )
    if not steps:
        return last.model_
    model = _named_by(steps[-1], last.model_)
    if model.selection.penalty is None and any(map(_selects, steps)):
        model = replace(model, selection=replace(model.selection, penalty=EARLIER_STEP))
    return replace(model, notes=[*model.notes, _TRANSFORMED])


def _selects(step: Any) -> bool:
    return hasattr(step, "get_support") or any(
        _selects(one) for _, one in getattr(step, "steps", ())
    )


def check_units(fit: Any, *values: Any) -> None:
    """For what shows effects under the columns' names. `values` are any that the user has given."""
    if not unwrapped(fit).steps:
        return
    if any(one is not None for one in values):
        raise InputError(
            "values of a variable cannot be followed through a pipeline's steps: fit the estimator "
            "itself, which scales its columns, and give any transforms as a formula"
        )
    warnings.warn(_TRANSFORMED, stacklevel=3)


def after_steps(fit: Any, X: Any) -> Any:
    """X as the model sees it, after any earlier steps of a pipeline."""
    return unwrapped(fit).transform(X)


def _named_by(step: Any, model: FittedModel) -> FittedModel:
    """A step that gives an array may still know the names of its columns."""
    try:
        names = list(map(str, step.get_feature_names_out()))
    except (AttributeError, ValueError, TypeError):
        return model
    if model.coding.are_named or len(set(names)) != len(model.coding.names):
        return model
    new = dict(zip(model.coding.names, names, strict=True))
    coefficients = {
        predictor: {new[name]: value for name, value in own.items()}
        for predictor, own in model.coefficients.items()
    }
    coding = Coding(Encoding(dict.fromkeys(names)), are_named=False)
    spreads = {new[name]: values for name, values in model.quantiles.items()}
    if gaps := model.gaps:
        missing = {new[name]: one for name, one in gaps.missing.items()}
        gaps = replace(gaps, missing=missing, columns=[new[name] for name in gaps.columns])
    return replace(model, coding=coding, coefficients=coefficients, spreads=spreads, gaps=gaps)
