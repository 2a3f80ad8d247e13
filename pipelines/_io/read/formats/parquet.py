"""Reads Parquet, in the types that it is stored in."""

from __future__ import annotations

import io
from collections.abc import Collection, Iterator
from contextlib import contextmanager

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from mtcsc._errors import InputError
from mtcsc.pipelines._io.read.batches import Batch, Piece, Reader, check_width
from mtcsc.pipelines._io.read.files import InputFile, is_remote

PIECE_ROWS = 1 << 20
_BATCH_BYTES = 32 << 20
_MAX_BATCH_ROWS = 1 << 20
_PLAIN_TYPES = {pa.string_view(): pa.string(), pa.binary_view(): pa.binary()}


def _without_views(schema: pa.Schema) -> pa.Schema:
    """Arrow can neither sort nor filter its view types."""
    for index, field in enumerate(schema):
        for view, plain in _PLAIN_TYPES.items():
            if field.type == view:
                schema = schema.set(index, field.with_type(plain))
    return schema


class ParquetReader(Reader):
    format = "parquet"
    typed = True

    def __init__(self, file: InputFile) -> None:
        super().__init__(file)
        self._compressed = file.is_compressed()
        with self._open() as parquet:
            # Other tools' metadata describes the columns as they were, and would mislead them.
            self.schema = _without_views(parquet.schema_arrow.remove_metadata())
            groups = [parquet.metadata.row_group(i) for i in range(parquet.num_row_groups)]
        check_width(file, len(self.schema))
        if len(set(self.schema.names)) < len(self.schema):
            raise InputError(f"{file.label} has two columns of the same name. Rename one.")
        self._group_rows: list[int] = [group.num_rows for group in groups]
        self.rows = sum(self._group_rows)
        stored = sum(group.total_byte_size for group in groups) // max(self.rows, 1)
        self._batch_rows = max(_BATCH_BYTES // max(stored, 8 * len(self.schema), 1), 1)

    def pieces(self) -> Iterator[Piece]:
        start = rows_before = rows = 0
        for stop, group_rows in enumerate(self._group_rows, 1):
            rows += group_rows
            if rows >= PIECE_ROWS or stop == len(self._group_rows):
                yield Piece(start, stop, rows_before + 1)
                start, rows_before, rows = stop, rows_before + rows, 0

    def batches(self, piece: Piece, columns: Collection[str] | None = None) -> Iterator[Batch]:
        groups = list(range(len(self._group_rows))[piece.start : piece.stop])
        row = piece.first_line
        with self._open() as parquet:
            names = columns and [name for name in parquet.schema_arrow.names if name in columns]
            size = min(self._batch_rows, _MAX_BATCH_ROWS)
            for rows in parquet.iter_batches(size, groups, names or None) if groups else ():
                table = pa.Table.from_batches([rows])
                if (plain := _without_views(table.schema)) != table.schema:
                    table = table.cast(plain)
                yield Batch(table, np.arange(row, row + len(rows)))
                row += len(rows)

    @contextmanager
    def _open(self) -> Iterator[pq.ParquetFile]:
        with self.file.open(sparse=not self._compressed) as stream:
            try:
                if self._compressed:
                    yield pq.ParquetFile(io.BytesIO(stream.read()))
                elif is_remote(self.file.path):
                    yield pq.ParquetFile(stream)
                else:
                    with pa.OSFile(self.file.path) as native:
                        yield pq.ParquetFile(native)
            except pa.ArrowException as error:
                raise InputError(f"{self.file.label} is damaged or cut short: {error}") from error
