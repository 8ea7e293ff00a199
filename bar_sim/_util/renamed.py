"""Earlier names of a class's attributes, which programs written for a release may still use."""

from collections.abc import Callable
from functools import wraps
from operator import attrgetter
from typing import Any, TypeVar

_Class = TypeVar("_Class", bound=type[Any])


def also_named(**current_names: str) -> Callable[[_Class], _Class]:
    """Each keyword is an earlier name. It can be read, and given to the constructor."""

    def decorate(kind: _Class) -> _Class:
        construct = kind.__init__

        @wraps(construct)
        def translating(self: Any, *values: Any, **named: Any) -> None:
            for earlier in named.keys() & current_names.keys():
                named[current_names[earlier]] = named.pop(earlier)
            construct(self, *values, **named)

        kind.__init__ = translating
        for earlier, current in current_names.items():
            setattr(kind, earlier, property(attrgetter(current)))
        return kind

    return decorate
