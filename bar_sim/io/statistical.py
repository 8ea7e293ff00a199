"""SAS, SPSS, Stata and Parquet files as cells of text, with their value labels."""

import datetime
import math
from collections import Counter
from io import BytesIO
from pathlib import Path
from typing import Any

from bar_sim.errors import InputError
from bar_sim.io.decoding import MAX_BYTES

#: As many as a text file at the size limit could hold.
MAX_CELLS = MAX_BYTES // 4
_READERS = {
    ".sas7bdat": "sas7bdat",
    ".xpt": "xport",
    ".sav": "sav",
    ".zsav": "sav",
    ".por": "por",
    ".dta": "dta",
}
#: The names, the columns of cells, and for some columns the label of each code.
Content = tuple[list[str], list[list[str]], dict[int, dict[str, str]]]


def read_statistical(path: Path, content: bytes, encoding: str | None) -> Content | None:
    """None if it is no such file. A value that the file declares missing is blank."""
    ending = Path(path.name.lower().removesuffix(".gz")).suffix
    is_parquet, kind = content.startswith(b"PAR1"), _READERS.get(ending)
    if not (is_parquet or kind):
        return None
    try:
        columns, labels = (
            (_parquet(path, content), {})
            if is_parquet
            else _readstat(path, content, kind, encoding)
        )
    except InputError:
        raise
    except Exception as error:  # Both libraries have many kinds of error.
        raise InputError(f"{path} cannot be read as {kind or 'Parquet'}: {error}") from None
    names = [name for name, _ in columns]
    by_place = {names.index(name): _distinct(own) for name, own in labels.items() if name in names}
    return names, [list(map(_text, values)) for _, values in columns], by_place


def _distinct(labels: dict[Any, Any]) -> dict[str, str]:
    """Two codes with one label stay two levels."""
    uses = Counter(str(label).casefold() for label in labels.values())
    return {
        _text(code): f"{label} ({_text(code)})" if uses[str(label).casefold()] > 1 else str(label)
        for code, label in labels.items()
    }


def _parquet(path: Path, content: bytes) -> list[tuple[str, Any]]:
    import pyarrow.parquet as pq

    file = pq.ParquetFile(BytesIO(content))
    meta = file.metadata
    _check_size(path, meta.num_rows, meta.num_columns)
    if sum(meta.row_group(k).total_byte_size for k in range(meta.num_row_groups)) > 2 * MAX_BYTES:
        raise InputError(f"{path} holds more than the limit of {MAX_BYTES // 2**20} MB")
    table = file.read()
    pairs = zip(table.column_names, table.columns, strict=True)
    return [
        (name, column.to_pylist()) for name, column in pairs if not name.startswith("__index_level")
    ]


def _readstat(
    path: Path, content: bytes, kind: str | None, encoding: str | None
) -> tuple[list[tuple[str, Any]], Any]:
    try:
        import pyreadstat
    except ImportError:
        raise InputError(
            f"reading {path.suffix} needs pyreadstat: install bar-sim with its files extra"
        ) from None
    read = getattr(pyreadstat, f"read_{kind}")
    options = {"encoding": encoding} if encoding else {}
    width = read(BytesIO(content), metadataonly=True, **options)[1].number_columns
    # Not every format states its number of rows, so one more than the limit is asked for.
    columns, meta = read(
        BytesIO(content), output_format="dict", row_limit=MAX_CELLS // max(width, 1) + 1, **options
    )
    _check_size(path, max(map(len, columns.values()), default=0), width)
    return list(columns.items()), meta.variable_value_labels


def _check_size(path: Path, rows: int, columns: int) -> None:
    if rows * columns > MAX_CELLS:
        raise InputError(f"{path} holds more than the limit of {MAX_CELLS:,} cells")


def _text(value: Any) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    if isinstance(value, datetime.timedelta):
        value = value / datetime.timedelta(days=1)
    if isinstance(value, float):
        return repr(float(value)).removesuffix(".0")
    return str(value).strip()
