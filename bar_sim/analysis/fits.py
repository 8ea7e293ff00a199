"""What every function of this package takes for a fit."""

from dataclasses import replace
from typing import Any

from bar_sim._util.wrappers import unwrapped
from bar_sim.data.frames import Encoding
from bar_sim.errors import InputError
from bar_sim.estimators import PenalisedEstimator
from bar_sim.fitted.coding import Coding
from bar_sim.fitted.model import FittedModel


def model_of(fit: Any) -> FittedModel:
    """That of an estimator, a saved fit, or a pipeline or a search that ends in an estimator."""
    steps, last = unwrapped(fit)
    if isinstance(last, FittedModel):
        return last
    if not isinstance(last, PenalisedEstimator):
        raise InputError(
            f"a {type(last).__name__} is not one of bar-sim's models: give one of those, or a "
            "pipeline that ends in one"
        )
    return _named_by(steps[-1], last.model_) if steps else last.model_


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
    return replace(model, coding=coding, coefficients=coefficients, spreads=spreads)
