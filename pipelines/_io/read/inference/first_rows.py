"""Reads the first rows of the input, and finds the columns' roles in them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import pyarrow as pa

from mtcsc._errors import InputError
from mtcsc._inference.arrays import with_columns
from mtcsc._inference.column_names import SOURCE_FILE, normalize, quote_names
from mtcsc._inference.roles import Roles, find_roles
from mtcsc._options import Options
from mtcsc.pipelines._io.read.batches import Batch, Piece
from mtcsc.pipelines._io.read.column_mapping import ColumnMapping
from mtcsc.pipelines._io.read.formats.reader import Reader
from mtcsc.pipelines._io.read.options import ReadOptions

_Batches = list[tuple[Reader, Batch]]


@dataclass(frozen=True)
class FirstRows:
    """The input's first batch, and what was decided from it."""

    table: pa.Table
    """The first rows, with every column that any file declares."""
    batches: _Batches
    """The one batch that they come from, or none if the input is empty."""
    mapping: ColumnMapping
    roles: Roles


def read_first_rows(readers: Sequence[Reader], options: Options, reading: ReadOptions) -> FirstRows:
    """Reads one batch and finds the roles, in nested fields if they are not at the top."""
    batches = _first_batch(readers)
    notes = []
    column = readers[0].series_column if readers else None
    if column and not (options.key or reading.one_series):
        options = replace(options, key=(SOURCE_FILE, column) if len(readers) > 1 else (column,))
        notes.append(f"Each {column} is a series.")
    mapping = ColumnMapping(_unified_names(readers), adds_source_file=SOURCE_FILE in options.key)
    try:
        first = _with_roles(readers, batches, mapping, options)
    except InputError:
        if not any(pa.types.is_struct(kind) for _, b in batches for kind in b.table.schema.types):
            raise
        first = _with_roles(readers, batches, replace(mapping, flattened=True), options)
        notes.append("Nested fields become columns, named as in parent.field.")
    first.roles.notes.extend(notes)
    for reader in readers:
        _check_has_roles(reader, first)
    return first


def _first_batch(readers: Sequence[Reader]) -> _Batches:
    unreadable = None
    for reader in readers:
        for batch in reader.batches(Piece()):
            if len(batch.table):
                return [(reader, batch)]
            for row in batch.unreadable[:1]:
                unreadable = unreadable or f"{reader.file.label}, line {row.line}: {row.reason}"
    if unreadable:
        raise InputError(f"No row can be read. {unreadable}.")
    return []


def _unified_names(readers: Sequence[Reader]) -> tuple[str, ...]:
    """Returns every declared column name, as written in the first file that has it."""
    unified: dict[str, str] = {}
    for names in dict.fromkeys(tuple(r.schema.names) for r in readers if r.schema is not None):
        known = set(unified.values())
        unified |= {name: normalize(name) for name in names if normalize(name) not in known}
    return tuple(unified)


def _with_roles(
    readers: Sequence[Reader], batches: _Batches, mapping: ColumnMapping, options: Options
) -> FirstRows:
    batches = [(reader, replace(b, table=mapping.apply(reader, b.table))) for reader, b in batches]
    declared = (mapping.apply(r, r.schema.empty_table()) for r in readers if r.schema is not None)
    tables = [*(batch.table for _, batch in batches), *declared]
    if not tables:
        options = replace(options, time=options.time or "time")
        if not options.values:
            options = replace(options, values=("lat", "lon"), lat="lat", lon="lon")
        names = [*options.key, options.time, *options.values]
        roles = Roles(options, (), ["The input is empty."])
        table = pa.schema(dict.fromkeys(names, pa.string())).empty_table()
        return FirstRows(table, [], mapping, roles)
    table = with_columns(tables[0], dict.fromkeys(n for t in tables for n in t.column_names))
    return FirstRows(table, batches, mapping, find_roles(table, options))


def _check_has_roles(reader: Reader, first: FirstRows) -> None:
    if reader.schema is not None:
        names = first.mapping.apply(reader, reader.schema.empty_table()).column_names
        if lacking := [name for name in first.roles.columns if name not in names]:
            raise InputError(
                f"{reader.file.label} lacks {quote_names(lacking)}, which other input files have. "
                f"Its columns are {quote_names(names)}."
            )
