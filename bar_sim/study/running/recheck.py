"""Whether today's code still gives a run's numbers, judged by its first few replications."""

from pathlib import Path

import pandas as pd
import pyarrow as pa

from bar_sim.study.planning.plan import Plan
from bar_sim.study.running.rows import SCHEMA
from bar_sim.study.running.store import Store, encode, write_atomically

FIRST_FITS, N_FIRST = "first_fits.parquet", 3
_KEPT = [name for name in SCHEMA.names if name not in ("code", "seconds")]


def keep_first_fits(store: Store, plan: Plan, folder: Path) -> None:
    schema = pa.schema(map(SCHEMA.field, _KEPT))
    table = pa.Table.from_pandas(_first_fits(store, plan), schema, preserve_index=False)
    write_atomically(folder / FIRST_FITS, encode(table.replace_schema_metadata()))


def _first_fits(store: Store, plan: Plan) -> pd.DataFrame:
    rows = store.read([name for name in _KEPT if name not in ("key", "replication")])
    keys = [method.key for _, method in plan.fits()]
    return rows[rows["key"].isin(keys) & (rows["replication"] <= N_FIRST)]
