"""How far a long fit has come, shown on a terminal once it has taken two seconds."""

import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TypeVar

_Item = TypeVar("_Item")
PATIENCE = 2.0  # Seconds.


@dataclass
class _Meter:
    """The step under way covers `width` of the whole, from `start`."""

    label: str
    due: float
    start: float = 0.0
    width: float = 1.0
    shown: str = ""


_meter: ContextVar[_Meter | None] = ContextVar("meter", default=None)


@contextmanager
def showing(label: str) -> Iterator[None]:
    """Inside another such block, it does nothing: the outer one goes on."""
    if _meter.get() or not ((sys.stderr and sys.stderr.isatty()) or "ipykernel" in sys.modules):
        yield
        return
    meter = _Meter(label, time.monotonic() + PATIENCE)
    token = _meter.set(meter)
    try:
        yield
    finally:
        _meter.reset(token)
        if meter.shown:
            print(f"\r{' ' * len(meter.shown)}\r", end="", file=sys.stderr, flush=True)


@contextmanager
def part(start: float, end: float) -> Iterator[None]:
    """The block is this stretch, between 0 and 1, of the step that is under way."""
    if (meter := _meter.get()) is None:
        yield
        return
    outer = meter.start, meter.width
    meter.start, meter.width = outer[0] + start * outer[1], (end - start) * outer[1]
    if time.monotonic() > meter.due:
        meter.due, meter.shown = time.monotonic() + 0.2, f"{meter.label}: {meter.start:.0%}"
        print(f"\r{meter.shown}", end="", file=sys.stderr, flush=True)
    try:
        yield
    finally:
        meter.start, meter.width = outer


def steps(items: Iterable[_Item]) -> Iterator[_Item]:
    """Each item is an equal part of the step that is under way."""
    listed = list(items)
    for k, item in enumerate(listed):
        with part(k / len(listed), (k + 1) / len(listed)):
            yield item


def reached(share: float) -> None:
    """For work that is not divided into parts."""
    with part(share, share):
        pass
