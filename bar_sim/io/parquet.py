"""Parquet files as typed columns."""

from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from bar_sim.data.frames import is_polars_categorical
from bar_sim.errors import InputError
from bar_sim.io.cells import Cell, Cells
from bar_sim.io.typed import MAX_BYTES, TypedColumn, as_cell, as_cells, check_cells, widened

_MAX_UNPACKED = 2 * MAX_BYTES


def read_parquet(path: Path, content: bytes) -> list[TypedColumn]:
    file = pq.ParquetFile(BytesIO(content))
    texts = _check_unpacked_size(path, file)
    # A long text that is stored once, and used in every row, is then not written out.
    # In nanoseconds, which is the default for INT96, a date after 2262 wraps round.
    table = pq.ParquetFile(
        BytesIO(content), read_dictionary=texts, coerce_int96_timestamp_unit="us"
    ).read()
    _check_size(path, sum(map(_size_of_text, table.columns)))
    described = (file.schema_arrow.pandas_metadata or {}).get("columns", ())
    categorical = {
        one.get("field_name") for one in described if one["pandas_type"] == "categorical"
    }
    return [
        _column(field, column, field.name in categorical)
        for field, column in zip(file.schema_arrow, table.columns, strict=True)
        if not field.name.startswith("__index_level")
    ]


def _check_unpacked_size(path: Path, file: pq.ParquetFile) -> list[str]:
    """As far as it can be known beforehand. Return the columns to read as dictionaries."""
    meta, texts, shared_prefixes = file.metadata, list[str](), list[str]()
    groups = [meta.row_group(k) for k in range(meta.num_row_groups)]
    check_cells(path, meta.num_rows * meta.num_columns)
    size = sum(group.total_byte_size for group in groups)
    n_values = 0
    for j in range(meta.num_columns):
        column, chunks = file.schema.column(j), [group.column(j) for group in groups]
        count = sum(chunk.num_values for chunk in chunks)  # A list has many in one row.
        n_values, size = n_values + count, size + count * max(column.length, 0)
        if column.physical_type == "BYTE_ARRAY":
            by_prefix = any(way.startswith("DELTA") for chunk in chunks for way in chunk.encodings)
            (shared_prefixes if by_prefix else texts).append(column.path)
    check_cells(path, n_values)
    _check_size(path, size)
    if shared_prefixes:  # Their size shows only as they are unpacked.
        longest = max(group.total_byte_size for group in groups)
        for batch in file.iter_batches(max(16, MAX_BYTES // longest), columns=shared_prefixes):
            _check_size(path, size := size + batch.nbytes)
    return texts


def _check_size(path: Path, size: int) -> None:
    if size > _MAX_UNPACKED:
        raise InputError(f"{path} unpacks to more than the limit of {_MAX_UNPACKED >> 20} MB")


def _size_of_text(column: pa.ChunkedArray) -> int:
    if not pa.types.is_dictionary(column.type) or pa.types.is_primitive(column.type.value_type):
        return 0
    lengths = (pc.binary_length(part.dictionary).take(part.indices) for part in column.chunks)
    return sum(pc.sum(part).as_py() or 0 for part in lengths)


def _column(field: pa.Field, column: pa.ChunkedArray, is_categorical: bool) -> TypedColumn:
    is_categorical |= pa.types.is_dictionary(field.type)
    if pa.types.is_nested(field.type):  # A list or a record is no covariate.
        return TypedColumn(field.name, [str(field.type)] * len(column))
    if pa.types.is_dictionary(column.type):
        whole = column.unify_dictionaries().combine_chunks()
        levels = list(map(as_cell, whole.dictionary.to_pylist()))
        cells = np.array([*levels, ""], dtype=object)[whole.indices.fill_null(-1).to_numpy()]
        order = _declared_order(field, levels) if is_categorical else None
        return TypedColumn(field.name, cells.tolist(), categories=order)
    values = _cells(column)
    # Parquet keeps the order of text categories only.
    categories: Any = [] if is_categorical else None
    return TypedColumn(field.name, values, {}, categories, pa.types.is_duration(field.type))


def _declared_order(field: pa.Field, stored: list[Cell]) -> list[Cell]:
    """Empty if the levels are to be sorted."""
    notes = field.metadata or {}
    if packed := notes.get(b"_PL_ENUM_VALUES2") or notes.get(b"_PL_ENUM_VALUES"):
        levels = []
        while packed:  # Each level follows its length and a semicolon.
            length, _, packed = packed.partition(b";")
            levels.append(as_cell(packed[: int(length)]))
            packed = packed[int(length) :]
        return levels
    is_enum = notes.get(b"POLARS.CATEGORICAL_TYPE") == b"ENUM"
    is_categorical = any(key.startswith(b"_PL_CATEGORICAL") for key in notes)
    return [] if is_categorical or (is_polars_categorical(field.type) and not is_enum) else stored


def _cells(column: pa.ChunkedArray) -> Cells:
    kind = column.type
    if pa.types.is_floating(kind):
        numbers: Any = column.to_numpy()
        return numbers if pa.types.is_float64(kind) else widened(numbers)
    if pa.types.is_integer(kind):
        numbers = column.to_numpy().astype(float)
        if not (np.abs(numbers) >= 2**53).any():
            return numbers
    if pa.types.is_timestamp(kind):  # It is stored as UTC, whatever its zone.
        column = column.cast(pa.timestamp("us"), safe=False)
    if getattr(kind, "extension_name", "").startswith("pandas."):  # Such as the bins of pd.cut.
        return as_cells(column.to_pandas().astype(object).replace({np.nan: None}))
    return as_cells(column.to_pylist())
