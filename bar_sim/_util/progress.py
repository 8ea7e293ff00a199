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

    def move(self, start: float, width: float) -> None:
        self.start, self.width = start, width
        if time.monotonic() > self.due:
            self.due, self.shown = time.monotonic() + 0.2, f"{self.label}: {start:.0%}"
            print(f"\r{self.shown}", end="", file=sys.stderr, flush=True)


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
    meter.move(outer[0] + start * outer[1], (end - start) * outer[1])
    try:
        yield
    finally:
        meter.start, meter.width = outer


def steps(items: Iterable[_Item]) -> Iterator[_Item]:
    """Each item is an equal part of the step that is under way."""
    listed, meter = list(items), _meter.get()
    if meter is None:
        yield from listed
        return
    # This is `part` for each item, without the cost of a context manager: an item may be quick.
    start, width = meter.start, meter.width
    try:
        for k, item in enumerate(listed):
            meter.move(start + k * width / len(listed), width / len(listed))
            yield item
    finally:
        meter.start, meter.width = start, width


def reached(share: float) -> None:
    """For work that is not divided into parts."""
    with part(share, share):
        pass
