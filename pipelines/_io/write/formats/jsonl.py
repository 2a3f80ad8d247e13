"""Writes rows as JSON objects. NaN and the infinities, which JSON lacks, become null."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, BinaryIO

import pyarrow as pa
import pyarrow.compute as pc

from mtcsc._table.times import is_number
from mtcsc.pipelines._io.write.text import (
    all_bytes,
    as_json,
    as_text,
    batches,
    concatenate,
    holds_any,
    json_text,
)

# The characters that JSON does not allow unescaped in a string.
_NEED_ESCAPES = ['"', "\\", *map(chr, range(0x20))]


def json_lines(rows: pa.Table | pa.RecordBatch | Mapping[str, Any]) -> list[bytes]:
    """Returns one JSON object for each row, with no line end."""
    if isinstance(rows, Mapping):
        # A lone surrogate has no UTF-8, and its backslash escape is valid JSON.
        return [json_text(rows).encode(errors="backslashreplace")]
    return [
        line
        for objects in _objects(pa.table(rows), end="")
        for line in objects.cast(pa.large_binary()).to_pylist()
    ]


def write(file: BinaryIO, schema: pa.Schema, tables: Iterable[pa.Table]) -> None:
    for table in tables:
        for objects in _objects(table, end="\n"):
            file.write(all_bytes(objects))


def _objects(table: pa.Table, end: str) -> Iterator[pa.Array]:
    for columns in batches(table):
        parts: list[pa.Array | str] = []
        for name, column in zip(table.column_names, columns, strict=True):
            opening = "," if parts else "{"
            parts += [f"{opening}{json_text(name)}:", _values(column).fill_null("null")]
        yield concatenate(*parts, "}" + end)


def _values(column: pa.Array) -> pa.Array:
    kind = column.type
    if pa.types.is_floating(kind):
        return _floats(column)
    text = as_text(column)
    if is_number(kind) or pa.types.is_boolean(kind) or pa.types.is_nested(kind):
        return text
    if holds_any(text, _NEED_ESCAPES):
        return as_json(text)
    return concatenate('"', text, '"')


def _floats(column: pa.Array) -> pa.Array:
    if pa.types.is_float16(column.type):
        column = column.cast(pa.float32())
    text = as_text(column)
    # "3.0" for "3", so that whoever infers the column's type finds the same one in every file.
    whole = pc.ascii_is_decimal(pc.ascii_ltrim(text, "-"))
    text = pc.if_else(whole, concatenate(text, ".0"), text)
    return pc.if_else(pc.is_finite(column), text, None)
