"""Orders Python rows that agree in series, time and values as a table's rows would be ordered.

The first of them is cleaned, and the rest are `duplicate`. A chunk holds their other fields as
opaque bytes, and ordering by those would choose another row than `mtcsc.clean` does.
"""

from __future__ import annotations

import datetime as dt
import decimal
import numbers
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mtcsc._options import Options
from mtcsc._table.columns import ORIGINAL_SUFFIX
from mtcsc.transforms._elements import chunks
from mtcsc.transforms._elements.row_coder import decode_row


def order_duplicates(cleaned: pa.Table, options: Options) -> pa.Table:
    """Returns a sorted chunk with the encoded rows of each set of duplicates ordered by field."""
    times = cleaned[chunks.TIME].to_numpy()
    is_duplicate = times[1:] == times[:-1]
    if not is_duplicate.any():
        return cleaned
    series, encoded = cleaned[chunks.SERIES], cleaned[chunks.ROW]
    is_duplicate &= pc.equal(series[1:], series[:-1]).to_numpy()
    for name in [*(name + ORIGINAL_SUFFIX for name in options.values), *options.guard_columns]:
        bits = cleaned[name].to_numpy().view(np.int64)
        is_duplicate &= bits[1:] == bits[:-1]
    order = np.arange(cleaned.num_rows)
    edges = np.flatnonzero(np.diff(is_duplicate, prepend=False, append=False))
    for first, last in edges.reshape(-1, 2).tolist():
        rows = [decode_row(row)[0] for row in encoded[first : last + 1].to_pylist()]
        order[first : last + 1] = first + np.array(_order_by_fields(rows))
    position = cleaned.schema.get_field_index(chunks.ROW)
    return cleaned.set_column(position, chunks.ROW, encoded.take(order))


def _order_by_fields(rows: Sequence[Mapping[Any, Any]]) -> list[int]:
    names = sorted({name for row in rows for name in row}, key=str)
    return sorted(range(len(rows)), key=lambda i: [_sort_key(rows[i].get(name)) for name in names])


def _sort_key(value: Any) -> tuple[int, Any]:
    if value is None:
        return 5, 0
    if isinstance(value, numbers.Real | decimal.Decimal):
        return (0, value) if value == value else (1, 0)
    if isinstance(value, dt.datetime) and value.tzinfo:
        return 2, value
    if isinstance(value, bytes):
        return 3, value
    return 4, str(value)
