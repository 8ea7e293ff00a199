"""Results go to standard output, and everything else to standard error."""

import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console


def output() -> Console:
    return Console(highlight=False, markup=False, emoji=False)


def notify(message: str) -> None:
    print(message, file=sys.stderr)


@contextmanager
def warnings_to(say: Callable[[str], None]) -> Iterator[None]:
    """Each different warning becomes one line, without Python's file and line number."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield
    for message in dict.fromkeys(str(warning.message) for warning in caught):
        say(f"Warning: {message}")
