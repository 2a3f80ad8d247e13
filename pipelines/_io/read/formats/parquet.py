"""Reads Parquet, in the types that it is stored in."""

import io
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from mtcsc._errors import InputError
from mtcsc._table.view_types import without_views
from mtcsc.pipelines._io.read.batches import Batch, Piece
from mtcsc.pipelines._io.read.files import is_remote
from mtcsc.pipelines._io.read.formats.reader import FileStart, Reader, check_width

# Small row groups are read together, since each piece opens the file again.
PIECE_ROWS = 1 << 20
# These bound the memory that one batch takes.
_BATCH_BYTES = 32 << 20
_MAX_BATCH_ROWS = 1 << 20


class ParquetReader(Reader):
    format = "parquet"
    title = "Parquet"
    extensions = ("parquet", "pq")
    has_signature = has_numbers = stores_types = True

    @staticmethod
    def recognizes(start: FileStart) -> bool:
        return start.data.startswith(b"PAR1") and b"\0" in start.data

    def __init__(self, start: FileStart) -> None:
        super().__init__(start)
        self._compressed = self.file.is_compressed()
        with self._open() as parquet:
            # Other tools' metadata describes the columns as they were, and would mislead them.
            empty = pa.Table.from_batches([], parquet.schema_arrow.remove_metadata())
            self.schema = without_views(empty, large=False).schema
            groups = [parquet.metadata.row_group(i) for i in range(parquet.num_row_groups)]
        check_width(self.file, len(self.schema))
        if len(set(self.schema.names)) < len(self.schema):
            raise InputError(f"{self.file.label} has two columns of the same name. Rename one.")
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

    def batches(self, piece: Piece) -> Iterator[Batch]:
        groups = list(range(len(self._group_rows))[piece.start : piece.stop])
        row = piece.first_line
        with self._open() as parquet:
            size = min(self._batch_rows, _MAX_BATCH_ROWS)
            for rows in parquet.iter_batches(size, groups) if groups else ():
                table = without_views(pa.Table.from_batches([rows]), large=False)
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
