"""Results go to standard output, and everything else to standard error."""

import sys

from rich.console import Console


def output() -> Console:
    return Console(highlight=False, markup=False, emoji=False)


def notify(message: str) -> None:
    print(message, file=sys.stderr)
