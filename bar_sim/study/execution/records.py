"""What is stored of each fit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from bar_sim._util.numeric import Bools, Floats
from bar_sim.study.execution.accuracy import GROUP_COUNTS, OF_ESTIMATES, SCORES, score

_NUMBERS = pa.map_(pa.string(), pa.float64())
SCHEMA = pa.schema(
    {
        "key": pa.string(),
        "code": pa.string(),
        "scenario": pa.string(),
        "method": pa.string(),
        "replication": pa.int64(),
        "status": pa.string(),
        "cause": pa.string(),
        "warnings": pa.string(),
        "seconds": pa.float64(),
        "coef": pa.list_(pa.float64()),
        "selected": pa.list_(pa.int32()),
        "signals": pa.list_(pa.int32()),
        "nuisance": _NUMBERS,
        "true_nuisance": _NUMBERS,
        **dict.fromkeys(("lam", "xi", "cv_error", "interior", "redraws", *SCORES), pa.float64()),
        "ending": pa.string(),
        "scores": _NUMBERS,
        "attempt": pa.int32(),
        **dict.fromkeys(("true_coef", "se", "lower", "upper"), pa.list_(pa.float64())),
        **dict.fromkeys(GROUP_COUNTS, pa.float64()),
        "files": pa.map_(pa.string(), pa.string()),
    }
)
#: The columns that an earlier format lacks, and what they hold for its rows.
_LATER_COLUMNS: dict[str, Any] = {
    **{"ending": "", "scores": [], "attempt": 1, "files": []},
    **dict.fromkeys(("true_coef", "se", "lower", "upper", *GROUP_COUNTS)),
}
#: A hash or a version for each part of the code behind a row. The row holds its digest.
Code = dict[str, str]


@dataclass(slots=True)
class FitRecord:
    """`status` is ok, not_converged or failed; only a fit that is ok enters a summary."""

    status: str = "failed"
    cause: str = ""
    warnings: str = ""
    seconds: float = 0.0
    #: None if the method has no `coef_`.
    coef: Floats | None = None
    #: For a method that only selects. Its `coef` is then all NaN.
    support: Bools | None = None
    #: Each coefficient's standard error, and the ends of its interval, if the method gives them.
    se: Floats | None = None
    lower: Floats | None = None
    upper: Floats | None = None
    nuisance: dict[str, float] = field(default_factory=dict)
    lam: float | None = None
    xi: float | None = None
    cv_error: float | None = None
    interior: float | None = None
    ending: str = ""
    scores: dict[str, float] = field(default_factory=dict)
    #: The hash of each file that the fit has read, beyond those that are part of its `Code`.
    files: dict[str, str] = field(default_factory=dict)


def as_table(
    constants: dict[str, Any], numbers: Sequence[int], fits: list[FitRecord], truths: list[Any]
) -> pa.Table:
    columns: dict[str, Any] = {name: [value] * len(fits) for name, value in constants.items()}
    columns["replication"] = numbers
    for entry in fields(FitRecord):
        columns[entry.name] = [getattr(fit, entry.name) for fit in fits]
    estimates = [fit.coef if fit.support is None else fit.support * 1.0 for fit in fits]
    columns["selected"] = list(map(_positions, estimates))
    columns["signals"] = [truth and _positions(truth.coef) for truth in truths]
    columns["true_coef"] = [truth and np.extract(truth.coef, truth.coef) * 1.0 for truth in truths]
    columns["true_nuisance"] = [truth and dict(truth.nuisance) for truth in truths]
    columns["redraws"] = [truth and truth.redraws for truth in truths]
    rows = [row for row, fit in enumerate(fits) if fit.coef is not None]
    scores = (
        score(np.array([estimates[r] for r in rows]), [truths[r] for r in rows]) if rows else {}
    )
    for name in (*SCORES, *GROUP_COUNTS):
        columns[name] = np.full(len(fits), math.nan)
        columns[name][rows] = scores.get(name, math.nan)
    for name in OF_ESTIMATES:
        columns[name][[fit.support is not None for fit in fits]] = math.nan
    return pa.table({name: columns[name] for name in SCHEMA.names}, schema=SCHEMA)


def _positions(coef: Any) -> Any:
    return None if coef is None else np.asarray(coef).nonzero()[0].tolist()


def encode(table: pa.Table) -> bytes:
    sink = pa.BufferOutputStream()
    # In parts this small, dictionaries and statistics cost both time and space.
    pq.write_table(table, sink, compression="zstd", use_dictionary=False, write_statistics=False)
    return sink.getvalue().to_pybytes()


def decode(content: bytes, columns: list[str]) -> pa.Table:
    """A part of an earlier format lacks the columns that came later, and gets them empty."""
    table = pq.ParquetFile(pa.BufferReader(content)).read(columns, use_threads=False)
    for name, empty in _LATER_COLUMNS.items():
        if name in columns and name not in table.column_names:
            field = SCHEMA.field(name)
            table = table.append_column(field, pa.array([empty] * len(table), field.type))
    return table.select(columns)
