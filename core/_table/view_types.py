"""Replaces Arrow's view types, which it cannot take, filter, sort or slice cheaply."""

import pyarrow as pa

_PLAIN = {pa.string_view(): pa.string(), pa.binary_view(): pa.binary()}
_LARGE = {pa.string_view(): pa.large_string(), pa.binary_view(): pa.large_binary()}


def without_views(table: pa.Table, *, large: bool = True) -> pa.Table:
    """Returns the table with its views as strings and binaries: by default, the large ones."""
    plain = _LARGE if large else _PLAIN
    for position, field in enumerate(table.schema):
        if field.type in tuple(plain):  # Not a lookup: an extension type may have no hash.
            column = table.column(position).cast(plain[field.type])
            table = table.set_column(position, field.with_type(column.type), column)
    return table
