"""Turns elements of any kind into Arrow tables that all have one schema."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import apache_beam as beam
import pyarrow as pa
from apache_beam.transforms.window import GlobalWindows
from apache_beam.utils.timestamp import Timestamp

from mtcsc._errors import InputError
from mtcsc._inference.arrays import as_text, column_of, text_array
from mtcsc._inference.casts import common_type
from mtcsc._table.columns import LIMIT_COLUMN

# Python rows take many times their size in Arrow, so this bounds a worker's memory.
_ROWS_AT_ONCE = 20_000


def as_rows(element: Any) -> pa.Table | dict[str, Any]:
    """Returns a batch as a table, and a single row as a dict."""
    if isinstance(element, pa.Table | pa.RecordBatch):
        return pa.table(element)
    if hasattr(element, "_asdict"):
        element = element._asdict()
    elif dataclasses.is_dataclass(element):
        element = {f.name: getattr(element, f.name) for f in dataclasses.fields(element)}
    if not isinstance(element, Mapping):
        raise InputError(
            f"WriteSeries takes dicts, schema'd rows or Arrow batches, not a "
            f"{type(element).__name__}. Of a (key, row) pair, put the key into the row."
        )
    return {
        str(name): value.to_utc_datetime(has_tz=True) if isinstance(value, Timestamp) else value
        for name, value in element.items()
    }


class ToTables(beam.DoFn):
    """Passes tables on, and gathers single rows into tables."""

    def start_bundle(self) -> None:
        self._rows: list[dict[str, Any]] = []

    def process(self, element: Any) -> Iterator[pa.Table]:
        rows = as_rows(element)
        if isinstance(rows, pa.Table):
            yield rows
            return
        self._rows.append(rows)
        if len(self._rows) >= _ROWS_AT_ONCE:
            yield self._table()

    def finish_bundle(self) -> Iterator[Any]:
        if self._rows:
            yield GlobalWindows.windowed_value(self._table())

    def _table(self) -> pa.Table:
        rows, self._rows = self._rows, []
        names = dict.fromkeys(name for row in rows for name in row)
        return pa.table({name: _column([row.get(name) for row in rows]) for name in names})


def _column(cells: list[Any]) -> pa.Array:
    kinds = {type(cell) for cell in cells if cell is not None}
    # Arrow would make True a 1.0 beside floats, and 5 a time beside timestamps.
    if len(kinds) <= 1 or all(issubclass(kind, float) or kind is int for kind in kinds):
        try:
            has_nanoseconds = any(hasattr(kind, "nanosecond") for kind in kinds)
            cells_as_arrow = pa.array(cells)
            if has_nanoseconds and pa.types.is_timestamp(cells_as_arrow.type):
                return pa.array(cells, pa.timestamp("ns", cells_as_arrow.type.tz))
            return cells_as_arrow
        except (pa.ArrowException, OverflowError, TypeError):
            pass
    return text_array(cells)


def schema_bytes(table: pa.Table) -> bytes:
    return bytes(table.schema.serialize().to_pybytes())


def common_schema(serialized: Iterable[bytes]) -> pa.Schema:
    """Returns a schema with every column. One whose types cannot be reconciled is text."""
    schemas = [pa.ipc.read_schema(pa.py_buffer(data)) for data in sorted(serialized)]
    schemas.sort(key=len, reverse=True)
    fields: dict[str, list[pa.Field]] = {}
    for schema in schemas:
        for field in schema:
            fields.setdefault(field.name, []).append(field)
    return pa.schema(map(_common_field, fields.values()), schemas[0].metadata if schemas else None)


def _common_field(fields: list[pa.Field]) -> pa.Field:
    kind = common_type({field.type for field in fields})
    if kind is None or pa.types.is_null(kind):
        kind = pa.float64() if fields[0].name.startswith(LIMIT_COLUMN) else pa.string()
    return fields[0].with_type(kind).with_nullable(True)


def conformed(table: pa.Table, schema: pa.Schema) -> pa.Table:
    """Returns the table with the schema's columns and types."""
    columns = []
    for field in schema:
        if field.name not in table.column_names:
            columns.append(pa.nulls(len(table), field.type))
        elif field.type == pa.string() != table[field.name].type:
            columns.append(as_text(column_of(table, field.name)))
        else:
            columns.append(table[field.name].cast(field.type))
    return pa.table(columns, schema)
