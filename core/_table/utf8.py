"""Makes text valid UTF-8. Parquet's text should be, but neither Spark nor Arrow checks it."""

import pyarrow as pa

from mtcsc._table.times import is_text


def valid_utf8(cells: pa.Array) -> pa.Array:
    r"""Returns the cells, with an escape such as `\xfc` for each byte that is not UTF-8."""
    if isinstance(cells, pa.ChunkedArray):
        return pa.chunked_array(map(valid_utf8, cells.chunks), cells.type)
    if pa.types.is_nested(cells.type):  # Or a slice would be checked with the items of all rows.
        cells = pa.concat_arrays([cells])
    try:
        cells.validate(full=True)
    except pa.ArrowInvalid:
        return _escaped(cells)
    return cells


def _escaped(cells: pa.Array) -> pa.Array:
    kind = cells.type
    if is_text(kind):
        stored = cells.cast(pa.large_binary()).to_pylist()
        texts = [b if b is None else b.decode(errors="backslashreplace") for b in stored]
        return pa.array(texts, kind)
    if pa.types.is_dictionary(kind):
        entries = valid_utf8(cells.dictionary)
        return pa.DictionaryArray.from_arrays(cells.indices, entries, ordered=kind.ordered)
    if pa.types.is_struct(kind):
        fields = [valid_utf8(field) for field in cells.flatten()]
        mask = cells.is_null() if cells.null_count else None  # A map's entries must have none.
        return pa.StructArray.from_arrays(fields, fields=list(kind), mask=mask)
    if isinstance(cells, pa.ListArray | pa.LargeListArray | pa.FixedSizeListArray):
        own, items = cells.buffers()[: kind.num_buffers], [valid_utf8(cells.values)]
        return pa.Array.from_buffers(kind, len(cells), own, offset=cells.offset, children=items)
    return cells
