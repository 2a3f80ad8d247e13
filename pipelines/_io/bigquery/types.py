"""Converts Arrow columns to BigQuery fields, and rows to the JSON that BigQuery loads."""

import base64
import datetime
import decimal
import functools
import json
import math
import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import pyarrow as pa
from google.cloud.bigquery import SchemaField

from mtcsc._errors import InputError

_NOT_IN_NAMES = re.compile(r"[^\w &%=+:'<>#|-]")
# The Storage Read API sends these as text, and marks the field.
_MARKED_TYPES = {b"google:sqlType:geography": "GEOGRAPHY", b"google:sqlType:json": "JSON"}
_PLAIN_TYPES = (
    (pa.types.is_boolean, "BOOLEAN"),
    (pa.types.is_uint64, "NUMERIC"),
    (pa.types.is_integer, "INTEGER"),
    (pa.types.is_floating, "FLOAT"),
    (pa.types.is_date, "DATE"),
    (pa.types.is_time, "TIME"),
    (pa.types.is_duration, "FLOAT"),
    (pa.types.is_binary, "BYTES"),
    (pa.types.is_large_binary, "BYTES"),
    (pa.types.is_fixed_size_binary, "BYTES"),
    (pa.types.is_binary_view, "BYTES"),
    (pa.types.is_string, "STRING"),
    (pa.types.is_large_string, "STRING"),
    (pa.types.is_string_view, "STRING"),
    (pa.types.is_null, "STRING"),
)


@functools.lru_cache(maxsize=4096)  # Bounded, since messages may bring any names.
def field_name(column: str) -> str:
    """Returns the name with `_` for each character that BigQuery forbids, as its loader does."""
    return _NOT_IN_NAMES.sub("_", column) or "_"


def table_fields(columns: Iterable[pa.Field]) -> list[SchemaField]:
    fields, taken = [], dict[str, str]()
    for column in columns:
        field = _table_field(column)
        if field.name.lower() in taken:
            raise InputError(
                f"the columns {taken[field.name.lower()]!r} and {column.name!r} would have the "
                f"same name in BigQuery, {field.name!r}: rename one of them"
            )
        taken[field.name.lower()] = column.name
        fields.append(field)
    return fields


def json_rows(rows: pa.Table | Mapping[str, Any], parsed: Collection[str] = ()) -> list[Any]:
    """Returns the rows in BigQuery's JSON. Text in the fields `parsed` is JSON, and is decoded."""
    if isinstance(rows, Mapping):
        records = [_json_value(rows)]
    else:
        coarse = pa.schema(
            column.with_type(_in_microseconds(column.type)) for column in rows.schema
        )
        records = _json_value(rows.cast(coarse, safe=False).to_pylist())
    for name in parsed:
        for record in records:
            if isinstance(record.get(name), str):
                record[name] = json.loads(record[name])
    return records


def _table_field(column: pa.Field) -> SchemaField:
    kind, mode = column.type, "NULLABLE"
    if _is_list(kind):
        kind, mode = kind.value_type, "REPEATED"
    if pa.types.is_dictionary(kind):
        kind = kind.value_type
    if pa.types.is_struct(kind):
        return SchemaField(field_name(column.name), "RECORD", mode, fields=table_fields(kind))
    marked = _MARKED_TYPES.get((column.metadata or {}).get(b"ARROW:extension:name", b""))
    name = marked or _type_name(kind)
    if name is None:
        raise InputError(
            f"BigQuery has no type for the column {column.name!r} ({column.type}): "
            "convert it to text, or write to Parquet"
        )
    return SchemaField(field_name(column.name), name, mode)


def _type_name(kind: pa.DataType) -> str | None:
    if pa.types.is_timestamp(kind):
        return "TIMESTAMP" if kind.tz else "DATETIME"
    if pa.types.is_decimal(kind):
        fits = kind.scale <= 9 and kind.precision - kind.scale <= 29
        return "NUMERIC" if fits else "BIGNUMERIC"
    return next((name for is_kind, name in _PLAIN_TYPES if is_kind(kind)), None)


def _is_list(kind: pa.DataType) -> bool:
    return isinstance(kind, pa.ListType | pa.LargeListType | pa.FixedSizeListType)


def _in_microseconds(kind: pa.DataType) -> pa.DataType:
    """Returns the type with its times as BigQuery holds them: in microseconds, and in UTC."""
    if pa.types.is_timestamp(kind):
        return pa.timestamp("us", kind.tz and "UTC")
    if pa.types.is_time(kind):
        return pa.time64("us")
    if pa.types.is_duration(kind):
        return pa.duration("us")
    if pa.types.is_struct(kind):
        return pa.struct(field.with_type(_in_microseconds(field.type)) for field in kind)
    if _is_list(kind):
        return pa.large_list(_in_microseconds(kind.value_type))
    return kind


def _json_value(value: Any) -> Any:
    match value:
        case None | str():
            return value
        case float() if not math.isfinite(value):
            return json.dumps(value)
        case int() if abs(value) > 2**53:  # BigQuery reads a JSON number as a double.
            return str(value)
        case Mapping():
            return {field_name(name): _json_value(item) for name, item in value.items()}
        case list():
            return [_json_value(item) for item in value]
        case datetime.date() | datetime.time():
            return value.isoformat()
        case datetime.timedelta():
            return value.total_seconds()
        case decimal.Decimal():
            return f"{value:f}"
        case bytes():
            return base64.b64encode(value).decode()
    return value
