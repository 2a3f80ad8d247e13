"""Small conversions of Arrow arrays and tables, which every step of reading uses."""

import json
from collections.abc import Collection
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from mtcsc._table.times import as_float64, is_number, is_text
from mtcsc._table.utf8 import valid_utf8

Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]


def as_json(value: object) -> str:
    """Returns compact JSON, with a lone surrogate escaped so that it is valid UTF-8."""
    text = json.dumps(value, ensure_ascii=False, separators=(",", ":"), default=str)
    return text.encode(errors="backslashreplace").decode()


def column_of(table: pa.Table, name: str) -> pa.Array:
    """Returns a column as one array, copied only if it has several chunks."""
    column = table[name]
    return column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()


def is_null(cells: pa.Array) -> Mask:
    """Returns which cells are null or NaN."""
    if not cells.null_count and not (
        pa.types.is_floating(cells.type) or pa.types.is_dictionary(cells.type)
    ):
        return np.zeros(len(cells), np.bool_)
    return as_mask(cells.is_null(nan_is_null=True))


def as_mask(flags: pa.Array) -> Mask:
    """Returns Arrow booleans as a NumPy mask, with null as false."""
    return np.array(flags.fill_null(False).to_numpy(zero_copy_only=False), dtype=np.bool_)


def holds_text(kind: pa.DataType) -> bool:
    return is_text(kind.value_type if pa.types.is_dictionary(kind) else kind)


def as_text(cells: pa.Array) -> pa.Array:
    """Returns any column as text: integers and decimals by a cast, other values as JSON."""
    if holds_text(cells.type) or (is_number(cells.type) and not pa.types.is_floating(cells.type)):
        return valid_utf8(cells.cast(pa.string()))
    return text_array(python_values(cells))


def trimmed(text: pa.Array) -> pa.Array:
    """Returns text without the blanks around it, and null where nothing is left."""
    text = pc.utf8_trim_whitespace(text)
    return pc.if_else(pc.equal(text, ""), None, text)


def text_array(values: list[Any]) -> pa.Array:
    """Returns Python values as a string array, with JSON for those that are not text."""
    texts = (v if v is None or isinstance(v, str) else as_json(v) for v in values)
    return pa.array([t and t.encode(errors="backslashreplace") for t in texts], pa.string())


def try_cast(cells: pa.Array, kind: pa.DataType) -> pa.Array | None:
    """Returns the cells cast to `kind`, or None unless all of them convert."""
    try:
        cells[:16].cast(kind)  # Arrow is slow to fail on a long column.
        return cells.cast(kind)
    except pa.ArrowException:
        return None


def python_values(cells: pa.Array) -> list[Any]:
    """Returns the cells as Python values, with times as text to keep their nanoseconds."""
    if pa.types.is_temporal(cells.type):
        cells = cells.cast(pa.string())
    return list(valid_utf8(cells).to_pylist())


def as_floats(numbers: pa.Array) -> NDArray[np.float64]:
    """Returns numbers as NumPy floats, with NaN for null."""
    return np.asarray(as_float64(numbers).to_numpy(zero_copy_only=False))


def dictionary_codes(cells: pa.Array) -> Ints:
    """Numbers the distinct values in order of first appearance, with -1 for null."""
    if not pa.types.is_floating(cells.type):
        cells = as_text(cells)
    return np.asarray(cells.dictionary_encode().indices.fill_null(-1), np.int64)


def with_columns(table: pa.Table, names: Collection[str]) -> pa.Table:
    """Returns the table with a column of nulls for each name that it lacks."""
    present = set(table.column_names)
    absent = [pa.field(name, pa.null()) for name in dict.fromkeys(names) if name not in present]
    if not absent:
        return table
    # All at once, since each `append_column` copies the whole schema.
    schema = pa.schema([*table.schema, *absent], table.schema.metadata)
    return pa.table([*table.columns, *[pa.nulls(len(table))] * len(absent)], schema=schema)
