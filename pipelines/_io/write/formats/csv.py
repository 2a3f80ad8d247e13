"""Writes CSV, quoting a field only where it must, so that text comes out as it went in.

Arrow's own writer quotes either every string or none.
"""

from collections.abc import Iterable
from typing import BinaryIO

import pyarrow as pa
import pyarrow.compute as pc

from mtcsc.pipelines._io.write.text import all_bytes, as_text, batches, concatenate, holds_any


def write(
    file: BinaryIO, schema: pa.Schema, tables: Iterable[pa.Table], separator: str = ","
) -> None:
    if schema.names:
        names = _fields(pa.array(schema.names), separator).to_pylist()
        file.write(f"{separator.join(names)}\n".encode())
    for table in tables:
        for columns in batches(table):
            file.write(_lines(columns, separator))


def _lines(columns: list[pa.Array], separator: str) -> pa.Buffer:
    fields = [_fields(column, separator) for column in columns]
    fields[-1] = concatenate(fields[-1], "\n")
    return all_bytes(concatenate(*fields, separator=separator))


def _fields(column: pa.Array, separator: str) -> pa.Array:
    text = as_text(column).fill_null("")
    special = f'"\r\n{separator}'
    if not holds_any(text, special):
        return text
    quoted = concatenate('"', pc.replace_substring(text, '"', '""'), '"')
    return pc.if_else(pc.match_substring_regex(text, f"[{special}]"), quoted, text)
