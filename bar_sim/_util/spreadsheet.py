"""The CSV files that we write: text stays text when a spreadsheet opens them."""

import re
from pathlib import Path
from typing import Any

import pandas as pd

from bar_sim.errors import InputError

_NUMBER = r"[+-]?\d*\.?\d+(?:[eE][+-]?\d+)?"
#: A number as our tables print it, with its error, its interval or a verdict's mark. It has no
#: name and no operator between two numbers, so that a spreadsheet finds nothing in it to run.
_ESTIMATE = (
    rf"{_NUMBER}(?: ± {_NUMBER}| to {_NUMBER}| \({_NUMBER}(?:(?: to|,) {_NUMBER})?\))?(?: [*†?])?"
)
_FORMULA = re.compile(rf"'*(?!{_ESTIMATE}\Z)(?:[\t\r]|\s*[=+\-@＝＋－＠])", re.ASCII)
_TEXT = ("scenario", "method", "rival", "start", "claim", "cause", "published", "text", "estimand")


def _guard(cell: Any) -> Any:
    """A leading apostrophe stops a spreadsheet from running the cell as a formula."""
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def _unguard(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def to_csv(frame: pd.DataFrame, float_format: str | None = None) -> str:
    guarded = frame.copy()
    for name in frame.select_dtypes(exclude="number"):
        guarded[name] = frame[name].map(_guard)
    guarded.columns = pd.Index(map(_guard, frame.columns))
    return guarded.to_csv(index=False, float_format=float_format, lineterminator="\n")


def from_csv(path: Path) -> pd.DataFrame:
    """Read back one of a run's tables."""
    if not path.is_file():
        raise InputError(f"{path} is missing: repeat the run's command")
    frame = pd.read_csv(
        path, converters=dict.fromkeys(_TEXT, _unguard), keep_default_na=False, na_values=[""]
    )
    for name in frame.columns.intersection(_TEXT):
        frame[name] = frame[name].map(lambda cell: "" if pd.isna(cell) else cell)
    return frame
