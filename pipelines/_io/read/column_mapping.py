"""Gives the batches of every file the same column names."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from mtcsc._inference.column_names import SOURCE_FILE, normalize
from mtcsc._inference.positions import Position, with_coordinates
from mtcsc.pipelines._io.read.batches import Batch, Piece
from mtcsc.pipelines._io.read.editing import ROW_NUMBER
from mtcsc.pipelines._io.read.formats.reader import Reader


@dataclass(frozen=True)
class ColumnMapping:
    """Flattens, renames and adds columns, so that every file's batches are alike."""

    names: tuple[str, ...] = ()
    """Column names as written in the first file that has them."""
    adds_source_file: bool = False
    flattened: bool = False
    position: Position | None = None
    numbers_rows: bool = False
    """Whether to add `ROW_NUMBER`, for a file that is read in one piece."""

    def batches(self, reader: Reader, piece: Piece) -> Iterator[Batch]:
        """Reads a piece of a file, and maps the columns of each batch."""
        rows_before = 0
        for batch in reader.batches(piece):
            table = self.apply(reader, batch.table)
            if self.numbers_rows:
                numbers = np.arange(rows_before, rows_before + len(table))
                table = table.append_column(ROW_NUMBER, pa.array(numbers))
            rows_before += len(table)
            yield replace(batch, table=table)

    def apply(self, reader: Reader, table: pa.Table) -> pa.Table:
        """Returns the table with unified names, and the columns that path and position give."""
        while self.flattened and any(map(pa.types.is_struct, table.schema.types)):
            table = table.flatten()
        names = self._unify_names(table.column_names)
        if names != table.column_names:
            table = table.rename_columns(names).replace_schema_metadata(table.schema.metadata)
        constants = dict(reader.file.partitions)
        if self.adds_source_file:
            constants[SOURCE_FILE] = reader.file.label
        for name, value in constants.items():
            if name not in table.column_names:
                cell = value if isinstance(value, pa.Scalar) else pa.scalar(value, pa.string())
                table = table.append_column(name, pa.repeat(cell, len(table)))
        return with_coordinates(table, self.position)

    def _unify_names(self, names: list[str]) -> list[str]:
        unmatched = {normalize(name): name for name in set(self.names).difference(names)}
        known = set(self.names)
        return [name if name in known else unmatched.pop(normalize(name), name) for name in names]
