"""Values on their way to and from R.

Each is written as four integers: its kind, its rows, its columns, and its number of names. The
names follow, and then the content. Texts are written as their lengths, and then their bytes.
"""

import struct
from collections.abc import Iterable, Iterator, Mapping
from typing import IO, Any

import numpy as np
import pandas as pd

from bar_sim._util.numeric import Floats
from bar_sim.errors import InputError

_NULL, _NUMBERS, _FLAGS, _TEXTS, _LIST = range(1, 6)
_HEAD = struct.Struct("4i")


class Numbers:
    """A numeric vector or matrix from R. A vector may have `names`, and an NA is NaN."""

    def __init__(self, values: Floats, names: list[str]) -> None:
        self.values, self.names = values, names


def encoded(value: Any) -> Iterator[bytes]:
    """A mapping becomes a named list, and a Series a named vector."""
    names: list[str] = []
    if isinstance(value, Mapping | pd.Series | pd.DataFrame):
        names = list(value.keys()) if isinstance(value, Mapping) else _text_labels(value)
    if value is None:
        yield _HEAD.pack(_NULL, 0, -1, 0)
    elif isinstance(value, Mapping) or (isinstance(value, list | tuple) and not _is_regular(value)):
        yield _HEAD.pack(_LIST, len(value), -1, len(names)) + _texts(names)
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from encoded(item)
    elif (array := _array(value)).dtype.kind == "U":
        yield _HEAD.pack(_TEXTS, array.size, -1, len(names)) + _texts(names) + _texts(array.flat)
    elif array.dtype.kind in "biuf" and array.ndim <= 2:
        kind = _FLAGS if array.dtype.kind == "b" and array.ndim == 1 else _NUMBERS
        columns = array.shape[1] if array.ndim == 2 else -1
        yield _HEAD.pack(kind, len(array), columns, len(names)) + _texts(names)
        yield array.astype(float, copy=False).tobytes(order="F")
    else:
        raise InputError(f"a {type(value).__name__} cannot be passed to R")


def _text_labels(value: pd.Series | pd.DataFrame) -> list[str]:
    labels = list(value.keys())
    return labels if all(isinstance(label, str) for label in labels) else []


def _array(value: Any) -> Any:
    return np.atleast_1d(value.tolist() if isinstance(value, pd.Series) else value)


def _texts(texts: Iterable[Any]) -> bytes:
    parts = [str(text).encode() for text in texts]
    if any(b"\0" in part for part in parts):
        raise InputError("a text with a zero byte cannot be passed to R")
    return struct.pack(f"{len(parts)}i", *map(len, parts)) + b"".join(parts)


def _is_regular(values: Any) -> bool:
    """Whether a list is a vector or a matrix in R."""
    if all(isinstance(value, str) for value in values):
        return True
    try:
        return np.asarray(values).dtype.kind in "biuf"
    except ValueError:
        return False


def decoded(pipe: IO[bytes]) -> Any:
    """None, `Numbers`, a list of texts, or for a list in R a dict."""
    kind, rows, columns, n_names = _HEAD.unpack(_read(pipe, _HEAD.size))
    names = _read_texts(pipe, n_names)
    if kind == _NUMBERS:
        shape = (rows,) if columns < 0 else (rows, columns)
        values = np.frombuffer(_read(pipe, 8 * int(np.prod(shape))))
        return Numbers(values.reshape(shape, order="F").copy(), names)
    if kind == _LIST:
        return {name: decoded(pipe) for name in names or range(rows)}
    return _read_texts(pipe, rows) if kind == _TEXTS else None


def _read_texts(pipe: IO[bytes], count: int) -> list[str]:
    sizes = struct.unpack(f"{count}i", _read(pipe, 4 * count))
    return [_read(pipe, size).decode(errors="replace") for size in sizes]


def _read(pipe: IO[bytes], size: int) -> bytes:
    if len(content := pipe.read(size)) < size:
        raise EOFError
    return content
