"""Gives the batches of every file the same column names."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

import pyarrow as pa

from mtcsc.pipelines._io.read.batches import Batch, Piece, Reader
from mtcsc.pipelines._io.read.column_names import fold

SOURCE_FILE = "source_file"


@dataclass(frozen=True)
class Shaping:
    spellings: tuple[str, ...] = ()
    """Column names as the first file that has them spells them."""
    with_source: bool = False
    flattened: bool = False

    def batches(
        self, reader: Reader, piece: Piece, columns: Collection[str] | None = None
    ) -> Iterator[Batch]:
        stored = None
        if columns is not None and reader.schema is not None and not self.flattened:
            names = zip(reader.schema.names, self._respell(reader.schema.names), strict=True)
            stored = [own for own, shared in names if shared in columns]
        for batch in reader.batches(piece, stored):
            yield replace(batch, table=self.apply(reader, batch.table))

    def apply(self, reader: Reader, table: pa.Table) -> pa.Table:
        while self.flattened and any(map(pa.types.is_struct, table.schema.types)):
            table = table.flatten()
        table = table.rename_columns(self._respell(table.column_names))
        constants = dict(reader.file.partitions)
        if self.with_source:
            constants[SOURCE_FILE] = reader.file.label
        for name, value in constants.items():
            if name not in table.column_names:
                table = table.append_column(
                    name, pa.repeat(pa.scalar(value, pa.string()), len(table))
                )
        return table

    def _respell(self, names: list[str]) -> list[str]:
        unmatched = {fold(name): name for name in set(self.spellings).difference(names)}
        known = set(self.spellings)
        return [name if name in known else unmatched.pop(fold(name), name) for name in names]


def with_columns(table: pa.Table, names: Collection[str]) -> pa.Table:
    """The table with an empty column for each name that it lacks."""
    present = set(table.column_names)
    for name in (name for name in names if name not in present):
        table = table.append_column(name, pa.nulls(len(table)))
    return table
