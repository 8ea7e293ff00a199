"""Tables on how a fit came about: what was imputed, and how stable the selection was."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from bar_sim.analysis.estimates import Estimate
from bar_sim.documents.table import Row, Table
from bar_sim.fitted.model import FittedModel

MOST_TERMS = 30


def missing_table(model: FittedModel) -> Iterator[Table]:
    if not (model.gaps and model.gaps.missing):
        return
    rows, n_rows = [], (model.sample.size or (1,))[0]
    for name, one in model.gaps.missing.items():
        levels, gaps = (
            model.coding.encoding.levels[name],
            f"{one.count:,} ({one.count / n_rows:.1%})",
        )
        if levels is None:
            laws = (f"{_plain(law[0])} ({_plain(law[1])})" for law in (one.observed, one.imputed))
            rows.append(Row([name, "", gaps, *laws]))
        for k, level in enumerate(levels or ()):
            shares = f"{one.observed[k]:.0%}", f"{one.imputed[k]:.0%}"
            rows.append(Row(["", level, "", *shares] if k else [name, level, gaps, *shares]))
    note = (
        "A quantity has its mean (SD), and a level its share. Imputed values may rightly differ "
        "from the observed ones, if those who lack a value differ from the rest."
    )
    yield Table(
        "Missing values", ["Variable", "Level", "Missing", "Observed", "Imputed"], rows, 2, [note]
    )


def _plain(value: float) -> str:
    return np.format_float_positional(value, 4, fractional=False, trim="-")


def stability_table(estimates: Sequence[Estimate]) -> Iterator[Table]:
    if (threshold := estimates[0].model.selection.threshold) is None:
        return
    shares = pd.DataFrame({one.name: one.model.selection.frequencies for one in estimates}).fillna(
        0
    )
    shown = shares.max(axis=1).sort_values(ascending=False, kind="stable").index[:MOST_TERMS]
    rows = [Row([name, *(f"{share:.0%}" for share in shares.loc[name])]) for name in shown]
    note = f"A term is selected if it reaches {threshold:.0%}."
    yield Table("How many halves select each term", ["Term", *shares], rows, notes=[note])
