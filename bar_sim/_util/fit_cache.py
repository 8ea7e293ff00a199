"""Work that several fits to one sample have in common, done once."""

import pickle
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

_Result = TypeVar("_Result")


class FitCache:
    """Whoever fits several of our estimators to one sample gives each of them the same one.

    They then screen once, build one model, and split it into folds once. They receive the very
    same objects, so none of them may change what it receives.
    """

    def __init__(self) -> None:
        self._done: dict[Any, list[tuple[tuple[Any, ...], Any]]] = {}

    def result(self, function: Callable[..., _Result], inputs: tuple[Any, ...]) -> _Result:
        calls = self._done.setdefault(function, [])
        for earlier, result in calls:
            if all(map(_same, earlier, inputs)):
                return result
        calls.append((inputs, function(*inputs)))
        return calls[-1][1]


def once(shared: FitCache | None, function: Callable[..., _Result], *inputs: Any) -> _Result:
    """`function(*inputs)`, from `shared` if it has been called with equal inputs before."""
    return function(*inputs) if shared is None else shared.result(function, inputs)


def _same(one: Any, other: Any) -> bool:
    if one is other:
        return True
    if isinstance(one, np.ndarray) and isinstance(other, np.ndarray):
        return np.array_equal(one, other)
    return pickle.dumps(one) == pickle.dumps(other)
