"""Whether today's code still gives a run's numbers, judged by its first few replications."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from bar_sim.errors import InputError
from bar_sim.study.execution.accuracy import SCORES
from bar_sim.study.execution.records import SCHEMA, decode, encode
from bar_sim.study.execution.store import Store, write_atomically
from bar_sim.study.planning.plan import Plan

FIRST_FITS, N_FIRST = "first_fits.parquet", 3
_NUMBERS = ("coef", "nuisance", "scores", "lam", "xi", "cv_error", *SCORES)
_KEPT = ["key", "replication", "scenario", "method", "status", *_NUMBERS]
#: Another processor rounds otherwise, and a search then stops at a slightly different point.
TOLERANCE = 1e-3


def keep_first_fits(store: Store, plan: Plan, folder: Path) -> None:
    schema = pa.schema(map(SCHEMA.field, _KEPT))
    table = pa.Table.from_pandas(first_fits(store, plan), schema, preserve_index=False)
    write_atomically(folder / FIRST_FITS, encode(table.replace_schema_metadata()))


def first_fits(store: Store, plan: Plan) -> pd.DataFrame:
    """From a run's replicates, or from the file that its committed copy has in their place."""
    if store.has_replicates:
        rows = store.read(_KEPT)
    elif (store.folder / FIRST_FITS).is_file():
        rows = decode((store.folder / FIRST_FITS).read_bytes(), _KEPT).to_pandas()
    else:
        raise InputError(f"{store.folder} has neither replicates nor {FIRST_FITS}")
    keys = [method.key for _, method in plan.fits()]
    return rows[rows["key"].isin(keys) & (rows["replication"] <= min(N_FIRST, plan.replications))]


def differences(before: pd.DataFrame, now: pd.DataFrame) -> Iterator[tuple[Any, str]]:
    """Each row of `before` that `now` does not repeat, and what differs."""
    again = {(row.key, row.replication): row for row in now.itertuples()}
    for row in before.itertuples():
        other = again.get((row.key, row.replication))
        if other is None or other.status != row.status:
            yield row, f"was {row.status} and is now {other.status if other else 'missing'}"
        elif row.status == "ok":  # The numbers of other fits enter no table.
            for name in _NUMBERS:
                if not _close(getattr(row, name), getattr(other, name)):
                    yield row, f"has another {name}"
                    break


def _close(before: Any, now: Any) -> bool:
    if isinstance(before, list):  # Pairs of a name and a number.
        before, now = dict(before), dict(now)
        return before.keys() == now.keys() and all(_close(before[k], now[k]) for k in before)
    before, now = np.asarray(before, dtype=float), np.asarray(now, dtype=float)
    return before.shape == now.shape and np.allclose(before, now, TOLERANCE, TOLERANCE, True)
