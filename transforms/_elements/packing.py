"""Packs the elements of a bundle into chunks, and sets aside those that cannot be cleaned."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Mapping
from typing import Any

import apache_beam as beam
import numpy as np
import pyarrow as pa
from apache_beam.transforms.window import GlobalWindows
from apache_beam.utils.timestamp import Timestamp
from numpy.typing import NDArray

from mtcsc._errors import InputError
from mtcsc._inference.datetimes.local_times import local_rows
from mtcsc._options import Options
from mtcsc._table.columns import check_schema, read_values, usable_keys
from mtcsc._table.times import read_times
from mtcsc._table.view_types import without_views
from mtcsc.transforms._elements import chunks, ipc
from mtcsc.transforms._elements.all_rejected import AllRejectedAlarm
from mtcsc.transforms._elements.chunks import Envelope, Packed, Reason, Rejected
from mtcsc.transforms._elements.keys import key_name
from mtcsc.transforms._elements.python_rows import PythonRows, RowReader
from mtcsc.transforms._elements.row_coder import encode_row
from mtcsc.transforms._elements.schemas import OutputTypes
from mtcsc.transforms._elements.time_zone import zoned
from mtcsc.transforms._elements.unpacking import REJECTED, Unpacker

# Python rows are held as objects until they are packed, at many times their encoded size.
_MAX_PYTHON_ROWS = 50_000
# Bounds what a worker holds of one bundle, which in a batch can be a whole file.
_MAX_PACK_BYTES = 32 << 20

ELEMENT_FIELD = "mtcsc_element"
"""The field of a rejected row that holds an element which was no usable row."""


class PackFn(beam.DoFn):
    """Packs each bundle into chunks, which a subclass turns into keyed bytes.

    No row is held past its bundle, so nothing waits and nothing needs a checkpoint.
    """

    def __init__(self, options: Options, types: OutputTypes, *, strict: bool) -> None:
        self._options = options
        self._types = types
        self._strict = strict

    def setup(self) -> None:
        self._packer = Packer(self._options, strict=self._strict)
        self._unpacker = Unpacker(self._options, self._types)
        self._alarm = AllRejectedAlarm()

    def start_bundle(self) -> None:
        self._packer.clear()

    def process(self, element: Any, windowed: Any = beam.DoFn.WindowedValueParam) -> Any:
        if self._packer.add(element, windowed.timestamp_micros):
            return self.finish_bundle()
        return ()

    def finish_bundle(self) -> Iterator[Any]:
        for item in self._alarm.watch(self._packer.flush()):
            if isinstance(item, Packed):
                for element, micros in self.keyed_bytes(item):
                    yield _with_timestamp(element, micros)
            else:
                for element in self._unpacker.rejected(item.rows, item.reason):
                    yield beam.TaggedOutput(REJECTED, _with_timestamp(element, item.arrival))

    def keyed_bytes(self, packed: Packed) -> Iterator[tuple[tuple[Any, bytes], int]]:
        """Yields the elements to shuffle, each with its Beam timestamp in microseconds."""
        raise NotImplementedError


def _with_timestamp(element: Any, micros: int) -> Any:
    return GlobalWindows.windowed_value(element, Timestamp(micros=micros))


class Packer:
    """Collects elements of any kind, and gives them back as chunks and rejected rows.

    With `strict`, a table that lacks a column raises an error. Otherwise it is rejected.
    """

    def __init__(self, options: Options, *, strict: bool) -> None:
        self._options = options
        self._strict = strict
        self._row_reader = RowReader(options)
        self.clear()

    def clear(self) -> None:
        self._rows = PythonRows([], [], [], [])
        self._tables: list[tuple[pa.Table, int]] = []
        self._rejected: list[Rejected] = []
        self._size = 0

    def add(self, element: Any, arrival: int) -> bool:
        """Collects one element, and returns whether it is time to `flush`."""
        if type(element) is dict:
            self._add_row(element, False, (), arrival)
        elif type(element) is tuple and len(element) == 2:
            self._add_any(element[1], element[:1], arrival)
        else:
            self._add_any(element, (), arrival)
        python_rows = len(self._rows.fields) + len(self._rejected)
        return self._size > _MAX_PACK_BYTES or python_rows > _MAX_PYTHON_ROWS

    def flush(self) -> Iterator[Packed | Rejected]:
        """Yields all that was collected, and starts afresh."""
        rows, tables, rejected = self._rows, self._tables, self._rejected
        self.clear()
        yield from rejected
        if rows.fields:
            yield from self._row_reader.pack(rows)
        while tables:
            yield from self._pack_tables(*_pop_same_schema(tables))

    def _add_any(self, row: Any, pair_key: tuple[Any, ...], arrival: int) -> None:
        if isinstance(row, pa.Table | pa.RecordBatch):
            self._add_table(row, pair_key, arrival)
        elif isinstance(row, Mapping):
            self._add_row(dict(row), False, pair_key, arrival)
        elif isinstance(row, beam.Row) or (isinstance(row, tuple) and hasattr(row, "_asdict")):
            self._add_row(row._asdict(), True, pair_key, arrival)
        elif dataclasses.is_dataclass(row):
            fields = {field.name: getattr(row, field.name) for field in dataclasses.fields(row)}
            self._add_row(fields, True, pair_key, arrival)
        else:
            problem = f"a {type(row).__name__} is not a dict, a schema'd row or an Arrow batch"
            self._reject(Envelope({ELEMENT_FIELD: row}, False, pair_key), problem, arrival)

    def _add_row(
        self, fields: Mapping[str, Any], has_schema: bool, pair_key: tuple[Any, ...], arrival: int
    ) -> None:
        try:
            encoded = encode_row((fields, has_schema, pair_key))
        except Exception as error:  # A user's class may raise anything.
            problem = f"Beam cannot encode it ({error})"
            # As text, or it would fail again on its way to the sink.
            fields = fields if has_schema else {ELEMENT_FIELD: ascii(fields)}
            self._reject(Envelope(fields, has_schema, pair_key), problem, arrival)
        else:
            rows = self._rows
            rows.fields.append(fields)
            rows.pair_keys.append(pair_key)
            rows.encoded.append(encoded)
            rows.arrivals.append(arrival)
            self._size += len(encoded)

    def _reject(self, envelope: Envelope, problem: str, arrival: int) -> None:
        self._rejected.append(Rejected(envelope, Reason("element", problem), arrival))

    def _add_table(
        self, rows: pa.Table | pa.RecordBatch, pair_key: tuple[Any, ...], arrival: int
    ) -> None:
        if rows.num_rows:
            table = _as_chunk(rows, pair_key)
            self._tables.append((table, arrival))
            self._size += table.nbytes

    def _pack_tables(
        self, table: pa.Table, sizes: list[int], arrivals: NDArray[np.int64]
    ) -> Iterator[Packed | Rejected]:
        options = self._options
        try:
            check_schema(_without_pair_columns(table.schema), options)
            if not all(pa.types.is_floating(table[name].type) for name in options.numeric_columns):
                read_values(table, options)  # Refuses integers that a double would round.
        except ValueError as error:
            if self._strict:
                raise
            yield Rejected(table, Reason("schema", str(error)), int(arrivals.max()))
            return
        times, has_time = read_times(table[options.time], options.time_unit)
        no_time = Reason("time", f"{options.time!r} holds no usable time")
        no_key = Reason("key", f"there is no value in {' or '.join(map(repr, options.key))}")
        faults = [(~has_time, no_time), (~usable_keys(table, options), no_key)]
        if options.time_zone:
            series = [table[name] for name in chunks.options_for(table, options).key]
            elements = np.repeat(np.arange(len(sizes)), sizes)
            keys = pa.table([elements, *series], names=list(map(str, range(len(series) + 1))))
            times, doubts = zoned(times, has_time & local_rows(table[options.time]), keys, options)
            table = table.append_column(chunks.TIME, pa.array(times, pa.timestamp("ns")))
            faults += doubts
        usable = np.ones(len(table), np.bool_)
        for faulty, reason in faults:
            if (rows := usable & faulty).any():
                yield Rejected(table.filter(rows), reason, int(arrivals[rows].max()))
                usable &= ~rows
        if usable.all():
            yield Packed(table, times, arrivals)
        elif usable.any():
            yield Packed(table.filter(usable), times[usable], arrivals[usable])


def _as_chunk(rows: pa.Table | pa.RecordBatch, pair_key: tuple[Any, ...]) -> pa.Table:
    table = rows
    if isinstance(rows, pa.RecordBatch):
        metadata = {**(rows.schema.metadata or {}), chunks.FROM_BATCHES: b""}
        table = pa.Table.from_batches([rows]).replace_schema_metadata(metadata)
    table = without_views(table)  # Every slice of a view would carry the whole column's text.
    if pair_key:
        try:
            name = key_name(pair_key[0])
        except TypeError as error:
            raise InputError(f"In a (key, batch) pair, {error}. Use text or a number.") from None
        for column, value in (chunks.SERIES, name), (chunks.PAIR_KEY, encode_row(pair_key[0])):
            table = table.append_column(column, pa.repeat(value, table.num_rows))
    return table


def _without_pair_columns(schema: pa.Schema) -> pa.Schema:
    return pa.schema(f for f in schema if f.name not in (chunks.SERIES, chunks.PAIR_KEY))


def _pop_same_schema(
    tables: list[tuple[pa.Table, int]],
) -> tuple[pa.Table, list[int], NDArray[np.int64]]:
    """Removes the tables with the first one's schema. Returns them joined, sizes and arrivals."""
    schema = tables[0][0].schema
    alike, arrivals = zip(*(entry for entry in tables if entry[0].schema == schema), strict=True)
    tables[:] = [entry for entry in tables if entry[0].schema != schema]
    sizes = [table.num_rows for table in alike]
    return ipc.concat(alike), sizes, np.repeat(arrivals, sizes)
