"""Orders Python rows that agree in series, time and values as a table's rows would be ordered.

The first of such twins stands for the rest. A chunk holds their other fields as opaque bytes, and
ordering by those would choose another row than `mtcsc.clean` does.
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
from mtcsc.transforms import _chunks
from mtcsc.transforms._row_coder import decode_row


def order_twins(cleaned: pa.Table, options: Options) -> pa.Table:
    """Takes a chunk in order of series and time. Only its encoded rows change places."""
    times = cleaned[_chunks.TIME].to_numpy()
    is_twin = times[1:] == times[:-1]
    if not is_twin.any():
        return cleaned
    series, encoded = cleaned[_chunks.SERIES], cleaned[_chunks.ROW]
    is_twin &= pc.equal(series[1:], series[:-1]).to_numpy()
    for name in options.values:
        bits = cleaned[name + ORIGINAL_SUFFIX].to_numpy().view(np.int64)
        is_twin &= bits[1:] == bits[:-1]
    order = np.arange(cleaned.num_rows)
    edges = np.flatnonzero(np.diff(is_twin, prepend=False, append=False))
    for first, last in edges.reshape(-1, 2).tolist():
        rows = [decode_row(row)[0] for row in encoded[first : last + 1].to_pylist()]
        order[first : last + 1] = first + np.array(_order_by_fields(rows))
    position = cleaned.schema.get_field_index(_chunks.ROW)
    return cleaned.set_column(position, _chunks.ROW, encoded.take(order))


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
