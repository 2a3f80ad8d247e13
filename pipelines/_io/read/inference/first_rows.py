"""The first rows of the input, and the columns' roles as they show there."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import pyarrow as pa

from mtcsc._errors import InputError
from mtcsc._options import Options
from mtcsc.pipelines._io.read.batches import Batch, Piece, Reader
from mtcsc.pipelines._io.read.column_mapping import SOURCE_FILE, Shaping, with_columns
from mtcsc.pipelines._io.read.column_names import fold
from mtcsc.pipelines._io.read.formats.gpx import TRACK
from mtcsc.pipelines._io.read.inference.roles import Roles, find_roles, listed
from mtcsc.pipelines._io.read.options import ReadOptions


@dataclass(frozen=True)
class Head:
    table: pa.Table
    """The first rows, with every column that any file declares."""
    first: list[tuple[Reader, Batch]]
    """The batch that they come from, if there are any."""
    shaping: Shaping
    roles: Roles


def read_head(readers: Sequence[Reader], options: Options, reading: ReadOptions) -> Head:
    first = _first_batch(readers)
    notes = []
    if readers and readers[0].format == "gpx" and not (options.key or reading.one_series):
        options = replace(options, key=(SOURCE_FILE, TRACK) if len(readers) > 1 else (TRACK,))
        notes.append("Each track is a series.")
    shaping = Shaping(_spellings(readers), with_source=SOURCE_FILE in options.key)
    try:
        head = _shaped(readers, first, shaping, options)
    except InputError:
        if not any(pa.types.is_struct(kind) for _, b in first for kind in b.table.schema.types):
            raise
        head = _shaped(readers, first, replace(shaping, flattened=True), options)
        notes.append("Nested fields become columns, named as in parent.field.")
    head.roles.notes.extend(notes)
    for reader in readers:
        _check_has_roles(reader, head)
    return head


def _first_batch(readers: Sequence[Reader]) -> list[tuple[Reader, Batch]]:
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


def _spellings(readers: Sequence[Reader]) -> tuple[str, ...]:
    spellings: dict[str, str] = {}
    for names in dict.fromkeys(tuple(r.schema.names) for r in readers if r.schema is not None):
        known = set(spellings.values())
        spellings |= {name: fold(name) for name in names if fold(name) not in known}
    return tuple(spellings)


def _shaped(
    readers: Sequence[Reader], first: list[tuple[Reader, Batch]], shaping: Shaping, options: Options
) -> Head:
    first = [(reader, replace(b, table=shaping.apply(reader, b.table))) for reader, b in first]
    declared = (shaping.apply(r, r.schema.empty_table()) for r in readers if r.schema is not None)
    tables = [*(batch.table for _, batch in first), *declared]
    if not tables:
        options = replace(options, time=options.time or "time")
        if not options.values:
            options = replace(options, values=("lat", "lon"), lat="lat", lon="lon")
        names = [*options.key, options.time, *options.values]
        roles = Roles(options, (), ["The input is empty."])
        return Head(pa.schema(dict.fromkeys(names, pa.string())).empty_table(), [], shaping, roles)
    table = with_columns(tables[0], dict.fromkeys(n for t in tables for n in t.column_names))
    return Head(table, first, shaping, find_roles(table, options))


def _check_has_roles(reader: Reader, head: Head) -> None:
    if reader.schema is not None:
        names = head.shaping.apply(reader, reader.schema.empty_table()).column_names
        if lacking := [name for name in head.roles.columns if name not in names]:
            raise InputError(
                f"{reader.file.label} lacks {listed(lacking)}, which other input files have. "
                f"Its columns are {listed(names)}."
            )
