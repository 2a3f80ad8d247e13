"""Converts rows to the JSON that BigQuery takes for the fields of a table."""

import base64
import datetime
import decimal
import json
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
from google.cloud.bigquery import SchemaField

from mtcsc._table.utf8 import valid_utf8
from mtcsc.pipelines._io.bigquery.types import field_name, is_list
from mtcsc.pipelines._io.write.text import as_text

_TIME_TYPES = ("TIMESTAMP", "DATETIME", "TIME")
_FINER_THAN_MICROSECONDS = re.compile(r"(?<=:\d\d\.\d{6})\d+")


class UnfitValueError(ValueError):
    """A row holds a value that its field cannot. The message starts with the field's name."""


@dataclass(frozen=True)
class _OutOfRange:
    """Stands for a cell with a time that Python cannot hold. Its years are also BigQuery's."""

    text: str

    def __str__(self) -> str:
        return self.text


class RowEncoder:
    """Encodes rows for a load job or, if `streaming`, for streaming inserts.

    What it has no rule for passes as it is, for BigQuery to judge.
    """

    def __init__(self, fields: Sequence[SchemaField], streaming: bool, prefix: str = "") -> None:
        self._streaming, self._prefix = streaming, prefix
        self._types = {field.name.lower(): field.field_type for field in fields}
        self._repeated = {field.name.lower() for field in fields if field.mode == "REPEATED"}
        self._records = {
            field.name.lower(): RowEncoder(field.fields, streaming, f"{prefix}{field.name}.")
            for field in fields
            if field.fields
        }

    def may_refuse(self, name: str, column: pa.ChunkedArray) -> bool:
        """Whether `encode` can raise for a value of this column."""
        key = field_name(name).lower()
        is_nested = key in self._repeated or key in self._records
        return is_nested or self._types.get(key) == "JSON" or _is_out_of_range(column)

    def encode(self, row: Mapping[str, Any]) -> dict[str, Any]:
        """Returns the row's JSON. Raises `UnfitValueError` where that would lose a value."""
        record: dict[str, Any] = {}
        for column, value in row.items():
            name = field_name(column)
            key = name.lower()
            if name in record:
                raise UnfitValueError(f"{self._prefix}{name}: two fields would have this name")
            if isinstance(value, _OutOfRange):
                raise UnfitValueError(f"{name}: a time must lie in the years 1 to 9999")
            if key not in self._repeated:
                record[name] = self._cell(key, value)
            elif not isinstance(value, list):
                # BigQuery has no null list: it stores an empty one, and an insert refuses null.
                record[name] = [] if value is None else self._cell(key, value)
            elif any(item is None for item in value):
                raise UnfitValueError(f"{self._prefix}{name}: a list cannot hold a null")
            else:
                record[name] = [self._cell(key, item) for item in value]
        return record

    def _cell(self, key: str, value: Any) -> Any:
        kind = self._types.get(key)
        if value is None:
            return None
        if kind == "JSON":
            return self._json_cell(key, value)
        if key in self._records and isinstance(value, Mapping):
            return self._records[key].encode(value)
        if kind in _TIME_TYPES and isinstance(value, str):
            return _FINER_THAN_MICROSECONDS.sub("", value)
        return _scalar(value)

    def _json_cell(self, key: str, value: Any) -> Any:
        """A load job takes the value itself, and an insert its text. Text is taken to be JSON."""
        try:
            parsed = json.loads(value) if isinstance(value, str) else value
            text = json.dumps(parsed, ensure_ascii=False, allow_nan=False, default=_scalar)
            text.encode()  # An escape may name half of a surrogate pair.
        except (ValueError, RecursionError):
            raise UnfitValueError(f"{self._prefix}{key}: it is not valid JSON") from None
        return text if self._streaming else json.loads(text)


def python_rows(table: pa.Table) -> Iterator[dict[str, Any]]:
    """Yields a table's rows, with times as BigQuery holds them: in microseconds, and in UTC."""
    coarse = pa.schema(column.with_type(_in_microseconds(column.type)) for column in table.schema)
    # In batches, since Python's objects take many times the table's memory.
    for batch in table.cast(coarse, safe=False).to_batches(10_000):
        try:
            rows = batch.to_pylist()
        except (OverflowError, UnicodeDecodeError):
            cells = zip(*map(_python_cells, map(valid_utf8, batch.columns)), strict=True)
            rows = [dict(zip(batch.schema.names, row, strict=True)) for row in cells]
        yield from rows


def _python_cells(column: pa.Array) -> Iterator[Any]:
    for index, cell in enumerate(column):
        try:
            yield cell.as_py()
        except OverflowError:
            yield _OutOfRange(as_text(column.slice(index, 1))[0].as_py())


def _is_out_of_range(column: pa.ChunkedArray) -> bool:
    """Whether a column of times has one that is out of range, judged by its least and greatest."""
    kind = column.type.value_type if pa.types.is_dictionary(column.type) else column.type
    if not (pa.types.is_timestamp(kind) or pa.types.is_date(kind) or pa.types.is_duration(kind)):
        return False
    counts = column.cast(kind).cast(pa.int64() if kind.bit_width == 64 else pa.int32())
    ends = pa.array(pc.min_max(counts).as_py().values(), counts.type).cast(kind)
    return any(isinstance(row["end"], _OutOfRange) for row in python_rows(pa.table({"end": ends})))


def _in_microseconds(kind: pa.DataType) -> pa.DataType:
    # A coarser unit stays, since a large count of it would wrap around.
    unit = getattr(kind, "unit", "").replace("ns", "us")
    if pa.types.is_timestamp(kind):
        return pa.timestamp(unit, kind.tz and "UTC")
    if pa.types.is_time(kind):
        return pa.time64("us")
    if pa.types.is_duration(kind):
        return pa.duration(unit)
    if pa.types.is_dictionary(kind) and pa.types.is_temporal(kind.value_type):
        return _in_microseconds(kind.value_type)
    if pa.types.is_struct(kind):
        return pa.struct(field.with_type(_in_microseconds(field.type)) for field in kind)
    if is_list(kind):
        return pa.large_list(_in_microseconds(kind.value_type))
    return kind


def _scalar(value: Any) -> Any:
    match value:
        case str():
            return value
        case float() if not math.isfinite(value):
            return json.dumps(value)
        case int() if abs(value) >= 2**53:  # BigQuery reads a JSON number as a double.
            return str(value)
        case Mapping():
            return {name: _scalar(item) for name, item in value.items()}
        case list():
            return [_scalar(item) for item in value]
        case datetime.date() | datetime.time():
            return value.isoformat()
        case datetime.timedelta():
            return value.total_seconds()
        case decimal.Decimal():
            return f"{value:f}"
        case bytes():
            return base64.b64encode(value).decode()
    return value
