"""Hashes of classes and functions that have no file, such as a notebook's."""

import pickle
import sys
import types
from collections.abc import Iterator, Mapping
from typing import Any

from bar_sim._util.study_files import USED_BY
from bar_sim.study.execution.user_code import ALL, Reach, short_hash, source_of


def local_code(target: str, thing: Any) -> dict[str, str]:
    """From its compiled form and the values that it uses, with any modules that it calls on."""
    reach = Reach()
    return {f"the notebook{USED_BY}{target}": short_hash(_shape(thing, reach, []))} | reach.code(
        target
    )


def _shape(thing: Any, reach: Reach, above: list[int]) -> Any:
    """Plain data that changes with the code and the values that `thing` refers to."""
    if id(thing) in above:
        return above.index(id(thing))

    def inner(*parts: Any) -> list[Any]:
        return [_shape(part, reach, [*above, id(thing)]) for part in parts]

    if type(thing).__module__.startswith("numba."):
        thing = getattr(thing, "py_func", thing)
    match thing:
        case None | bool() | int() | float() | complex() | str() | bytes():
            return repr(thing)
        case types.ModuleType():
            reach.add(thing.__name__, ALL)
            return thing.__name__
        case types.CodeType():
            return [thing.co_code, thing.co_names, thing.co_varnames, inner(*thing.co_consts)]
        case type() | types.FunctionType() if _is_importable(thing):
            reach.add(thing.__module__, thing.__qualname__.partition(".")[0])
            return f"{thing.__module__}.{thing.__qualname__}"
        case types.FunctionType():
            names = sorted(set(_names(thing.__code__)))
            for name in (
                name for name in names if name not in thing.__globals__ and source_of(name)
            ):
                reach.add(name, ALL)  # It is imported inside the function.
            used = {name: thing.__globals__[name] for name in names if name in thing.__globals__}
            cells = [cell.cell_contents for cell in thing.__closure__ or ()]
            return inner(thing.__code__, thing.__defaults__, thing.__kwdefaults__, used, cells)
        case type():
            members = {k: v for k, v in vars(thing).items() if _is_own_member(k, v)}
            return inner(thing.__bases__, dict(sorted(members.items())))
        case staticmethod() | classmethod():
            return inner(thing.__func__)
        case property():
            return inner(thing.fget, thing.fset)
        case Mapping():
            return inner(*thing.keys(), *thing.values())
        case list() | tuple():
            return inner(*thing)
        case set() | frozenset():
            return sorted(inner(*thing), key=repr)
    try:
        reduced = thing.__reduce_ex__(2)
    except (TypeError, pickle.PicklingError):
        return type(thing).__name__
    if isinstance(reduced, str):
        return reduced
    return inner(*reduced[:3], *(list(items or ()) for items in reduced[3:5]))


def _is_importable(thing: Any) -> bool:
    module = sys.modules.get(thing.__module__) if thing.__module__ != "__main__" else None
    found: Any = module
    for name in thing.__qualname__.split("."):
        found = getattr(found, name, None)
    return found is thing or (isinstance(thing, type) and thing.__module__ == "builtins")


def _is_own_member(name: str, value: Any) -> bool:
    """Python adds dunder attributes, such as a line number, that say nothing of behaviour."""
    return name != "_abc_impl" and (
        not name.startswith("__") or isinstance(value, types.FunctionType)
    )


def _names(code: types.CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _names(constant)
