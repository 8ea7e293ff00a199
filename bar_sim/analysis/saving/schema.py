"""What a saved fit may hold: the type of each entry, and limits on what costs work."""

import math
from collections.abc import Callable
from typing import Any

from bar_sim.formulas.values import MAX_BASIS

_Test = Callable[[Any], bool]
_MOST_PIECES, _MOST_NODES, _MOST_DEGREES, _MOST_COLUMNS = 100, 1000, 50, 30


def check(content: Any) -> None:
    """Raise ValueError unless this is a fit in the present format."""
    if not _FIT(content):
        raise ValueError


def _number(value: Any) -> bool:
    return isinstance(value, int | float) and math.isfinite(value)


def _text(value: Any) -> bool:
    return isinstance(value, str)


def _flag(value: Any) -> bool:
    return isinstance(value, bool)


def _label(value: Any) -> bool:
    return _text(value) or _number(value)


def _optional(test: _Test) -> _Test:
    return lambda value: value is None or test(value)


def _list(test: _Test, most: float = math.inf) -> _Test:
    return lambda value: isinstance(value, list) and len(value) <= most and all(map(test, value))


def _labels(test: _Test) -> _Test:
    return lambda value: _list(test)(value) and 0 < len(set(value)) == len(value)


def _mapping(test: _Test) -> _Test:
    return lambda value: isinstance(value, dict) and all(map(test, value.values()))


def _record(**tests: _Test) -> _Test:
    def test(value: Any) -> bool:
        same_keys = isinstance(value, dict) and value.keys() == tests.keys()
        return same_keys and all(tests[name](value[name]) for name in tests)

    return test


def _state(value: Any) -> bool:
    """What a transform learnt: numbers, in lists and mappings no longer than a spline's knots."""
    if isinstance(value, dict | list):
        items = value.values() if isinstance(value, dict) else value
        return len(value) <= 4 * MAX_BASIS and all(map(_state, items))
    return value is None or _label(value)


def _curves(value: Any) -> bool:
    mixture = _optional(_list(_number, _MOST_NODES))
    strata = _optional(_list(lambda place: isinstance(place, int) and 0 <= place < 2**31))
    numbers = {"times": _list(_number), "values": _list(_number), "offset": _number}
    if not _record(kind=_text, **numbers, multipliers=mixture, chances=mixture, strata=strata)(
        value
    ):
        return False
    times, values = len(value["times"]), len(value["values"])
    sizes_agree = {
        "steps": times == values == len(value["strata"] or value["times"]),
        "accelerated": times == values,
        "pieces": times + 1 == values <= _MOST_PIECES,
        "bernstein": times in (1, 2)
        and 2 <= values <= _MOST_DEGREES + 1
        and min(value["times"]) > 0,
    }
    return sizes_agree.get(value["kind"], False)


def _settings(value: Any) -> bool:
    known: list[set[str]] = [set(), {"ties"}, {"cause", "censored"}]
    return _mapping(_label)(value) and set(value) - {"weight_type"} in known


_ROW = _list(_optional(_label), _MOST_COLUMNS)
_FIT = _record(
    model=_text,
    penalty=_text,
    coefficients=lambda value: _mapping(_mapping(_number))(value) and 1 <= len(value) <= 2,
    intercept=_number,
    converged=_flag,
    encoding=_record(levels=_mapping(_optional(_labels(_text))), unused=_mapping(_list(_text))),
    formula=_optional(
        _record(text=_text, transforms=_mapping(_state), categories=_mapping(_labels(_label)))
    ),
    curves=_optional(_curves),
    strata=_optional(_labels(_label)),
    strata_column=_optional(_text),
    missing=_list(_text),
    follow_up=_optional(_number),
    classes=_optional(lambda value: _labels(_label)(value) and len(value) == 2),
    recurrences=_optional(_curves),
    settings=_settings,
    has_offset=_flag,
    offset_column=_optional(_text),
    is_exposure=_flag,
    estimates=_optional(
        _record(
            covariates=_list(_text),
            columns=_list(_text, _MOST_COLUMNS),
            rows=_mapping(_ROW),
            other_rows=_ROW,
            attrs=_mapping(_text),
        )
    ),
)
