"""Timing, and one line of the benchmark table."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

HEADER = ["Work", "Beside", "Check", "Ours", "Theirs", "Ratio", "Target", "Met"]


def timed(action: Callable[[], Any], repeats: int = 5, warm: bool = True) -> tuple[float, Any]:
    """The least of several times, in seconds, and the last result."""
    if warm:
        action()
    least = float("inf")
    for _ in range(repeats):
        began = time.perf_counter()
        result = action()
        least = min(least, time.perf_counter() - began)
    return least, result


@dataclass(frozen=True)
class Line:
    """The ratio is their time over ours, and must reach `target`. A failed check is a miss."""

    work: str
    peer: str
    ours: float = 0.0
    theirs: float | None = None
    target: float = 1.0
    check: str = ""
    checked: bool = True

    def cells(self) -> list[str]:
        if self.theirs is None:
            return [self.work, self.peer, "skipped: not installed", "", "", "", "", ""]
        ratio = self.theirs / self.ours
        met = "yes" if self.checked and ratio >= self.target else "MISSED"
        times = _duration(self.ours), _duration(self.theirs)
        return [self.work, self.peer, self.check, *times, f"{ratio:.3g}", f"{self.target:.3g}", met]


def _duration(seconds: float) -> str:
    return f"{1000 * seconds:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"
