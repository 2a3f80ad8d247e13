"""Prepares cleaned and rejected rows for a sink: their final form, and their order in a file."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mtcsc._options import Options
from mtcsc._table.ordering import Rows, by_content, series_numbers, series_order
from mtcsc._table.times import read_times
from mtcsc.pipelines._io.base import in_input_form, rejected_record
from mtcsc.pipelines._io.read.chunks import restore_original_times
from mtcsc.pipelines._io.write.formats.jsonl import json_lines

_REASON = "mtcsc_reason"


def as_written(rows: Any, options: Options) -> Any:
    """Returns a table with times and position in the input's form, and the options as metadata."""
    if isinstance(rows, Mapping):
        return rows
    table = in_input_form(rows)
    metadata = {**(table.schema.metadata or {}), b"mtcsc.options": json.dumps(options.as_kwargs())}
    return table.replace_schema_metadata(metadata)


def rejected_records(rows: Any) -> Iterator[dict[str, Any]]:
    """Yields a `rejected_record` for each row that a transform has rejected."""
    if isinstance(rows, Mapping):
        reasons = [rows[_REASON]]
        rows = {name: value for name, value in rows.items() if name != _REASON}
    else:
        reasons = rows[_REASON].to_pylist()
        rows = restore_original_times(rows.drop_columns([_REASON]))
    for reason, text in zip(reasons, json_lines(rows), strict=True):
        yield rejected_record(reason, text.decode())


def by_key_and_time(table: pa.Table, options: Options) -> Rows:
    times, _ = read_times(table[options.time], options.time_unit)
    order = series_order(series_numbers(table, options), times, by_content(table.take, options))
    return np.arange(table.num_rows) if order is None else order


def by_every_column(table: pa.Table) -> pa.Array:
    return pc.sort_indices(table, [(name, "ascending") for name in table.column_names])
