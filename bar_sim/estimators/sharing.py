"""Work that several fits to one sample have in common, done once."""

import copy
import hashlib
import pickle
from collections.abc import Callable
from typing import Any, TypeVar

_Result = TypeVar("_Result")


def once(done: dict[bytes, Any] | None, function: Callable[..., _Result], *inputs: Any) -> _Result:
    """`function(*inputs)`, from `done` if it has been called with equal inputs before.

    Each caller gets a copy, so that no fit can change what another receives.
    """
    if done is None:
        return function(*inputs)
    key = hashlib.sha256(pickle.dumps((function, inputs))).digest()
    if key not in done:
        done[key] = function(*inputs)
    return copy.deepcopy(done[key])
