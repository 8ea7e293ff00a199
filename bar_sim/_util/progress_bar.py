"""A progress bar, in a terminal or in Jupyter."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress


@contextmanager
def progress_bar(total: int, show: bool, label: str = "Fitting") -> Iterator[Callable[[int], None]]:
    """Yield a function that takes the number of fits just done."""
    if show and "ipykernel" in sys.modules:
        yield _in_jupyter(total)
        return
    console = Console(stderr=True, force_jupyter=False)
    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    hidden = not (show and console.is_terminal)
    with Progress(*columns, console=console, transient=True, disable=hidden) as progress:
        bar = progress.add_task(label, total=total)
        yield lambda n_fits: progress.advance(bar, n_fits)


def _in_jupyter(total: int) -> Callable[[int], None]:
    """Plain HTML, which needs no widgets."""
    from IPython.display import HTML, display

    done, shown_at = 0, 0.0

    def bar() -> HTML:
        return HTML(
            f'<progress value="{done}" max="{total}"></progress> {done:,} of {total:,} fits'
        )

    handle = display(bar(), display_id=True)

    def advance(n_fits: int) -> None:
        nonlocal done, shown_at
        done += n_fits
        if done == total or time.monotonic() > shown_at + 0.2:
            shown_at = time.monotonic()
            handle.update(bar())

    return advance
