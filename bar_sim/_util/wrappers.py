"""What lies inside pipelines, searches and other wrappers of an estimator."""

from typing import Any, NamedTuple


class Unwrapped(NamedTuple):
    """The model that a search has chosen or a pipeline ends in, and the steps that come first."""

    steps: list[Any]
    model: Any

    def transform(self, X: Any) -> Any:
        for step in self.steps:
            X = step.transform(X)
        return X


def unwrapped(method: Any) -> Unwrapped:
    steps = []
    while not hasattr(method, "coef_"):
        if hasattr(method, "best_estimator_"):
            method = method.best_estimator_
        elif hasattr(method, "named_steps"):
            steps += [method[:-1]] if len(method) > 1 else []
            method = method[-1]
        elif hasattr(method, "support_") and hasattr(
            method, "estimator_"
        ):  # Recursive elimination.
            steps, method = [*steps, method], method.estimator_
        else:
            break
    return Unwrapped(steps, method)


def setting_of(method: Any, name: str) -> Any:
    """Its own setting, or else that of the estimator that it wraps. None if neither has one."""
    while not hasattr(method, name) and hasattr(method, "estimator"):
        method = method.estimator
    return getattr(method, name, None)
