"""Converts Arrow columns to BigQuery fields, and compares those with a table's."""

import functools
import re
from collections.abc import Iterable, Iterator, Sequence

import pyarrow as pa
from google.cloud.bigquery import SchemaField

from mtcsc._errors import InputError

_NOT_IN_NAMES = re.compile(r"[^\w &%=+:'<>#|-]")
# Text that Arrow, or the Storage Read API, marks as something else.
_MARKED_TYPES = {
    "google:sqlType:geography": "GEOGRAPHY",
    "google:sqlType:json": "JSON",
    "arrow.json": "JSON",
}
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


def with_added(present: Sequence[SchemaField], needed: Sequence[SchemaField]) -> list[SchemaField]:
    """Returns a table's fields as they are, and after them the needed ones that it lacks."""
    wanted = {field.name.lower(): field for field in needed}
    fields = []
    for field in present:
        other = wanted.pop(field.name.lower(), None)
        if other and other.fields and field.fields:
            inner = [each.to_api_repr() for each in with_added(field.fields, other.fields)]
            field = SchemaField.from_api_repr({**field.to_api_repr(), "fields": inner})
        fields.append(field)
    return [*fields, *wanted.values()]


def lacking(present: Sequence[SchemaField], needed: Sequence[SchemaField]) -> Iterator[str]:
    """Yields the names of the needed fields that a table lacks, as in `engine.heat`."""
    by_name = {field.name.lower(): field for field in present}
    for field in needed:
        if (found := by_name.get(field.name.lower())) is None:
            yield field.name
        elif found.fields:
            yield from (f"{field.name}.{name}" for name in lacking(found.fields, field.fields))


def is_list(kind: pa.DataType) -> bool:
    return isinstance(kind, pa.ListType | pa.LargeListType | pa.FixedSizeListType)


def _table_field(column: pa.Field) -> SchemaField:
    item, mode = (column.type.value_field, "REPEATED") if is_list(column.type) else (column, None)
    kind, mode = item.type, mode or "NULLABLE"
    if pa.types.is_dictionary(kind):
        kind = kind.value_type
    if pa.types.is_struct(kind) and kind.num_fields:
        return SchemaField(field_name(column.name), "RECORD", mode, fields=table_fields(kind))
    name = _marked_type(item) or _marked_type(column) or _type_name(kind)
    if name is None:
        raise InputError(
            f"BigQuery has no type for the column {column.name!r} ({column.type}): "
            "convert it to text, or write to Parquet"
        )
    return SchemaField(field_name(column.name), name, mode)


def _marked_type(column: pa.Field) -> str | None:
    mark = (column.metadata or {}).get(b"ARROW:extension:name", b"").decode()
    return _MARKED_TYPES.get(getattr(column.type, "extension_name", mark))


def _type_name(kind: pa.DataType) -> str | None:
    if pa.types.is_timestamp(kind):
        return "TIMESTAMP" if kind.tz else "DATETIME"
    if pa.types.is_decimal(kind):
        fits = kind.scale <= 9 and kind.precision - kind.scale <= 29
        return "NUMERIC" if fits else "BIGNUMERIC"
    return next((name for is_kind, name in _PLAIN_TYPES if is_kind(kind)), None)
