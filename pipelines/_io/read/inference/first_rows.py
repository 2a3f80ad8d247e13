"""Reads the first rows of the input, and finds the columns' roles in them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import pyarrow as pa

from mtcsc._errors import InputError
from mtcsc._inference.arrays import with_columns
from mtcsc._inference.column_names import SOURCE_FILE, normalize, quote_names
from mtcsc._inference.positions import with_coordinates
from mtcsc._inference.positions.hemispheres import Hemispheres
from mtcsc._inference.roles import Roles, find_roles
from mtcsc._options import Options
from mtcsc._table.crs import are_alike
from mtcsc._table.geometry import geometry_columns, stated_crs
from mtcsc.pipelines._io.read.batches import Batch, Piece
from mtcsc.pipelines._io.read.column_mapping import ColumnMapping
from mtcsc.pipelines._io.read.formats.reader import Reader
from mtcsc.pipelines._io.read.inference.sample import HOPELESS_ROWS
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


def read_first_rows(
    readers: Sequence[Reader], options: Options, reading: ReadOptions, may_read_all: bool
) -> FirstRows:
    """Reads one batch and finds the roles, in nested fields if they are not at the top."""
    batches = _first_batch(readers)
    notes = []
    column = readers[0].series_column if readers else None
    if column and not (options.key or reading.one_series):
        options = replace(options, key=(SOURCE_FILE, column) if len(readers) > 1 else (column,))
        notes.append(f"Each {column} is a series.")
    mapping = ColumnMapping(_unified_names(readers), adds_source_file=SOURCE_FILE in options.key)
    with_roles = partial(_with_roles, readers, batches, options=options, may_read_all=may_read_all)
    try:
        first = with_roles(mapping)
    except InputError:
        if not any(pa.types.is_struct(kind) for _, b in batches for kind in b.table.schema.types):
            raise
        first = with_roles(replace(mapping, flattened=True))
        notes.append("Nested fields become columns, named as in parent.field.")
    first.roles.notes.extend(notes)
    for reader in readers:
        check_has_roles(reader, first.mapping, first.roles.columns)
        check_crs(reader, first.table.schema)
    return first


def _first_batch(readers: Sequence[Reader]) -> _Batches:
    unreadable, count = None, 0
    for reader, batch in ((r, batch) for r in readers for batch in r.batches(Piece())):
        if len(batch.table):
            return [(reader, batch)]
        for row in batch.unreadable[:1]:
            unreadable = unreadable or f"{reader.file.label}, line {row.line}: {row.reason}"
        if (count := count + len(batch.unreadable)) > HOPELESS_ROWS:
            break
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
    readers: Sequence[Reader],
    batches: _Batches,
    mapping: ColumnMapping,
    options: Options,
    may_read_all: bool,
) -> FirstRows:
    batches = [(reader, replace(b, table=mapping.apply(reader, b.table))) for reader, b in batches]
    declared = (mapping.apply(r, r.schema.empty_table()) for r in readers if r.schema is not None)
    tables = [*(batch.table for _, batch in batches), *declared]
    if not tables:
        options = replace(options, time=options.time or "time")
        if not options.values:
            options = replace(options, values=("lat", "lon"), lat="lat", lon="lon")
        names = [*options.key, options.time, *options.numeric_columns]
        roles = Roles(options, (), ["The input is empty."])
        table = pa.schema(dict.fromkeys(names, pa.string())).empty_table()
        return FirstRows(table, [], mapping, roles)
    table = with_columns(tables[0], dict.fromkeys(n for t in tables for n in t.column_names))
    every_batch = (b.table for reader in readers for b in mapping.batches(reader, Piece()))
    roles = find_roles(table, options, every_batch if may_read_all else None)
    located = partial(with_coordinates, position=roles.position)
    batches = [(reader, replace(b, table=located(b.table))) for reader, b in batches]
    return FirstRows(located(table), batches, replace(mapping, position=roles.position), roles)


def check_has_roles(reader: Reader, mapping: ColumnMapping, columns: Sequence[str]) -> None:
    """Refuses a file that declares its columns, and lacks one of those that have a role."""
    if reader.schema is not None:
        position = mapping.position
        table = replace(mapping, position=None).apply(reader, reader.schema.empty_table())
        if position and set(position.sources) <= set(table.column_names):
            table = position.with_coordinates(table)
        names = table.column_names
        needed = [*(position.sources if isinstance(position, Hemispheres) else ()), *columns]
        if lacking := [name for name in dict.fromkeys(needed) if name not in names]:
            raise InputError(
                f"{reader.file.label} lacks {quote_names(lacking)}, which other input files have. "
                f"Its columns are {quote_names(names)}."
            )


def check_crs(reader: Reader, schema: pa.Schema) -> None:
    """Refuses a file whose points are in another CRS than those of the input's `schema`."""
    own = reader.schema or pa.schema([])
    for name in (
        {*geometry_columns(own), *geometry_columns(schema)} & {*own.names} & {*schema.names}
    ):
        if not are_alike(stated_crs(own, name), stated_crs(schema, name)):
            raise InputError(
                f"The points in column {name!r} of {reader.file.label} have another CRS than "
                "those of the first file. Clean those files apart."
            )
