"""Packs the elements of a bundle into chunks, and sets aside those that cannot be cleaned."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pyarrow as pa
from apache_beam import Row
from numpy.typing import NDArray

from mtcsc._errors import InputError
from mtcsc._options import Options
from mtcsc._table.columns import (
    check_schema,
    read_values,
    usable_keys,
)
from mtcsc._table.times import read_times
from mtcsc.transforms import _chunks, _ipc
from mtcsc.transforms._chunks import Envelope, Packed, Reason, Refused
from mtcsc.transforms._keys import key_name
from mtcsc.transforms._python_rows import PythonRows, RowReader
from mtcsc.transforms._row_coder import encode_row

# Python rows are held as objects until they are packed, at many times their encoded size.
_MAX_PYTHON_ROWS = 50_000
_MAX_BYTES = 32 << 20

NOT_A_ROW = "mtcsc_element"
"""The field of a rejected row that holds an element which was no usable row."""


class Packer:
    """Collects elements of any kind. With `strict`, a table that lacks a column is an error."""

    def __init__(self, options: Options, *, strict: bool) -> None:
        self._options = options
        self._strict = strict
        self._row_reader = RowReader(options)
        self.clear()

    def clear(self) -> None:
        self._rows = PythonRows([], [], [], [])
        self._tables: list[tuple[pa.Table, int]] = []
        self._refused: list[Refused] = []
        self._size = 0

    def add(self, element: Any, arrival: int) -> bool:
        """Takes one element. True when it is time to `flush`."""
        if type(element) is dict:
            self._add_row(element, False, (), arrival)
        elif type(element) is tuple and len(element) == 2:
            self._add_any(element[1], element[:1], arrival)
        else:
            self._add_any(element, (), arrival)
        python_rows = len(self._rows.fields) + len(self._refused)
        return self._size > _MAX_BYTES or python_rows > _MAX_PYTHON_ROWS

    def flush(self) -> Iterator[Packed | Refused]:
        rows, tables, refused = self._rows, self._tables, self._refused
        self.clear()
        yield from refused
        if rows.fields:
            yield from self._row_reader.pack(rows)
        while tables:
            yield from self._pack_tables(*_pop_alike(tables))

    def _add_any(self, row: Any, pair_key: tuple[Any, ...], arrival: int) -> None:
        if isinstance(row, pa.Table | pa.RecordBatch):
            self._add_table(row, pair_key, arrival)
        elif isinstance(row, Mapping):
            self._add_row(dict(row), False, pair_key, arrival)
        elif isinstance(row, Row) or (isinstance(row, tuple) and hasattr(row, "_asdict")):
            self._add_row(row._asdict(), True, pair_key, arrival)
        elif dataclasses.is_dataclass(row):
            fields = {field.name: getattr(row, field.name) for field in dataclasses.fields(row)}
            self._add_row(fields, True, pair_key, arrival)
        else:
            problem = f"a {type(row).__name__} is not a dict, a schema'd row or an Arrow batch"
            self._refuse(Envelope({NOT_A_ROW: row}, False, pair_key), problem, arrival)

    def _add_row(
        self, fields: Mapping[str, Any], has_schema: bool, pair_key: tuple[Any, ...], arrival: int
    ) -> None:
        try:
            encoded = encode_row((fields, has_schema, pair_key))
        except Exception as error:  # A user's class may raise anything.
            problem = f"Beam cannot encode it ({error})"
            # As text, or it would fail again on its way to the sink.
            fields = fields if has_schema else {NOT_A_ROW: ascii(fields)}
            self._refuse(Envelope(fields, has_schema, pair_key), problem, arrival)
        else:
            rows = self._rows
            rows.fields.append(fields)
            rows.pair_keys.append(pair_key)
            rows.encoded.append(encoded)
            rows.arrivals.append(arrival)
            self._size += len(encoded)

    def _refuse(self, envelope: Envelope, problem: str, arrival: int) -> None:
        self._refused.append(Refused(envelope, Reason("element", problem), arrival))

    def _add_table(
        self, rows: pa.Table | pa.RecordBatch, pair_key: tuple[Any, ...], arrival: int
    ) -> None:
        if rows.num_rows:
            table = _as_chunk(rows, pair_key)
            self._tables.append((table, arrival))
            self._size += table.nbytes

    def _pack_tables(
        self, table: pa.Table, arrivals: NDArray[np.int64]
    ) -> Iterator[Packed | Refused]:
        options = self._options
        try:
            check_schema(_without_marks(table.schema), options)
            if not all(pa.types.is_floating(table[name].type) for name in options.values):
                read_values(table, options)  # Refuses integers that a double would round.
        except ValueError as error:
            if self._strict:
                raise
            yield Refused(table, Reason("schema", str(error)), int(arrivals.max()))
            return
        times, has_time = read_times(table[options.time], options.time_unit)
        usable = has_time & usable_keys(table, options)
        if usable.all():
            yield Packed(table, times, arrivals)
            return
        no_time = Reason("time", f"{options.time!r} holds no usable time")
        no_key = Reason("key", f"there is no value in {' or '.join(map(repr, options.key))}")
        for rows, reason in (~has_time, no_time), (has_time & ~usable, no_key):
            if rows.any():
                yield Refused(table.filter(rows), reason, int(arrivals[rows].max()))
        if usable.any():
            yield Packed(table.filter(usable), times[usable], arrivals[usable])


def _as_chunk(rows: pa.Table | pa.RecordBatch, pair_key: tuple[Any, ...]) -> pa.Table:
    table = rows
    if isinstance(rows, pa.RecordBatch):
        metadata = {**(rows.schema.metadata or {}), _chunks.FROM_BATCHES: b""}
        table = pa.Table.from_batches([rows]).replace_schema_metadata(metadata)
    for position, field in enumerate(table.schema):
        if (plain := _sliceable_type(table.column(position))) != field.type:
            column = table.column(position).cast(plain)
            table = table.set_column(position, field.with_type(plain), column)
    if pair_key:
        try:
            name = key_name(pair_key[0])
        except TypeError as error:
            raise InputError(f"In a (key, batch) pair, {error}. Use text or a number.") from None
        for column, value in (_chunks.SERIES, name), (_chunks.PAIR_KEY, encode_row(pair_key[0])):
            table = table.append_column(column, pa.repeat(value, table.num_rows))
    return table


def _sliceable_type(column: pa.ChunkedArray) -> pa.DataType:
    """Every slice of a view would carry the text of the whole column."""
    if pa.types.is_string_view(column.type):
        return pa.large_string()
    if pa.types.is_binary_view(column.type):
        return pa.large_binary()
    return column.type


def _without_marks(schema: pa.Schema) -> pa.Schema:
    return pa.schema(f for f in schema if f.name not in (_chunks.SERIES, _chunks.PAIR_KEY))


def _pop_alike(tables: list[tuple[pa.Table, int]]) -> tuple[pa.Table, NDArray[np.int64]]:
    """Takes out the tables that have the first one's schema, as one table with its arrivals."""
    schema = tables[0][0].schema
    alike, arrivals = zip(*(entry for entry in tables if entry[0].schema == schema), strict=True)
    tables[:] = [entry for entry in tables if entry[0].schema != schema]
    return _ipc.concat(alike), np.repeat(arrivals, [table.num_rows for table in alike])
