"""Encodes Arrow tables in Arrow's IPC format, and splits them into pieces of a bounded size.

Beam would pickle a table, and a pickled slice carries the whole of its parent.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import pyarrow as pa
import pyarrow.compute as pc

from mtcsc._errors import InputError

# Dataflow stalls on an element or a state value of 80 MB, so pieces stay well under that.
MAX_PIECE_BYTES = 16 << 20
# A dictionary this small adds little to a piece, so it keeps its entries and their order.
_SMALL_DICTIONARY_BYTES = 4096
# Beam owns the threads.
_LZ4 = pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)
_SERIAL = pa.ipc.IpcReadOptions(use_threads=False)


def encode(table: pa.Table, *, compress: bool = False) -> bytes:
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema, options=_LZ4 if compress else None) as writer:
        writer.write_table(table)
    return bytes(sink.getvalue().to_pybytes())


def decode(data: bytes | memoryview) -> pa.Table:
    return pa.ipc.open_stream(pa.py_buffer(data), options=_SERIAL).read_all()


def split(table: pa.Table, max_bytes: int = MAX_PIECE_BYTES) -> Iterator[pa.Table]:
    """Yields consecutive slices, none empty, each within `max_bytes` unless it is a single row."""
    table = _trim_dictionaries(table)
    if table.num_rows > 1 and table.nbytes > max_bytes:
        half = table.num_rows // 2
        yield from split(table.slice(0, half), max_bytes)
        yield from split(table.slice(half), max_bytes)
    elif table.num_rows:
        yield table


def _trim_dictionaries(table: pa.Table) -> pa.Table:
    """Drops the unused entries of large dictionaries, which a slice would keep."""
    for position, kind in enumerate(table.schema.types):
        if pa.types.is_dictionary(kind):
            column = pa.chunked_array(map(_trim, table.column(position).chunks), kind)
            table = table.set_column(position, table.field(position), column)
    return table


def _trim(array: pa.DictionaryArray) -> pa.DictionaryArray:
    if array.dictionary.nbytes <= _SMALL_DICTIONARY_BYTES:
        return array
    used = array.indices.drop_null().unique().sort()
    indices = pc.index_in(array.indices, used).cast(array.type.index_type)
    entries = array.dictionary.take(used)
    return pa.DictionaryArray.from_arrays(indices, entries, ordered=array.type.ordered)


def detach(table: pa.Table) -> pa.Table:
    """Returns a contiguous copy that shares no buffer with a larger table."""
    columns = [pa.concat_arrays(column.chunks) for column in table.columns]
    return pa.Table.from_arrays(columns, schema=table.schema)


def concat(tables: Sequence[pa.Table]) -> pa.Table:
    """Joins tables, widening types and filling absent columns where they differ."""
    if len(tables) == 1:
        return tables[0]
    alike = all(table.schema == tables[0].schema for table in tables)
    try:
        return pa.concat_tables(tables, promote_options="none" if alike else "permissive")
    except pa.ArrowException as error:
        raise InputError(
            f"Arrow batches that belong together have clashing columns ({error}). "
            "Cast them to one schema first."
        ) from None
