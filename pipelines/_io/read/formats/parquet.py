"""Reads Parquet, in the types that it is stored in."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from mtcsc._errors import InputError
from mtcsc._table.columns import with_column
from mtcsc._table.crs import LON_LAT, as_projjson
from mtcsc._table.geometry import GEO_METADATA, geo_metadata_for_output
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
            self._metadata = _geo_metadata(parquet)
            self.schema = self._plain(pa.Table.from_batches([], parquet.schema_arrow)).schema
            self._int96 = [
                column.path
                for column in parquet.schema
                if column.physical_type == "INT96" and column.path in self.schema.names
            ]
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
            nanoseconds = self._int96_batches(size, groups)
            for rows in parquet.iter_batches(size, groups) if groups else ():
                batch = Batch(self._plain(pa.table(rows)), np.arange(row, row + len(rows)))
                if self._int96:
                    _restore_nanoseconds(batch, next(nanoseconds))
                yield batch
                row += len(rows)

    def _plain(self, table: pa.Table) -> pa.Table:
        return without_views(table, large=False).replace_schema_metadata(self._metadata or None)

    def _int96_batches(self, size: int, groups: list[int]) -> Iterator[pa.RecordBatch]:
        with self._open(int96_unit="ns") as parquet:
            yield from parquet.iter_batches(size, groups, self._int96)

    @contextmanager
    def _open(self, int96_unit: str = "us") -> Iterator[pq.ParquetFile]:
        """Opens the file. In nanoseconds, Spark's INT96 times wrap round outside 1677 to 2262."""
        parquet_file = partial(pq.ParquetFile, coerce_int96_timestamp_unit=int96_unit)
        with self.file.open(sparse=not self._compressed) as stream:
            try:
                if self._compressed:
                    yield parquet_file(pa.BufferReader(self.file.read_whole()))
                elif is_remote(self.file.path):
                    yield parquet_file(stream)
                else:
                    with pa.OSFile(self.file.path) as native:
                        yield parquet_file(native)
            except pa.ArrowException as error:
                raise InputError(f"{self.file.label} is damaged or cut short: {error}") from error


def _restore_nanoseconds(batch: Batch, wrapped: pa.RecordBatch) -> None:
    """Gives INT96 columns their nanoseconds back, if they have any and 64 bits can hold them."""
    for name, fine in zip(wrapped.schema.names, wrapped.columns, strict=True):
        micro, nano = (
            column.cast(pa.int64()).fill_null(0).to_numpy() for column in (batch.table[name], fine)
        )
        # Older versions of Arrow write a time before 1970 with a negative time of day. Read in
        # microseconds, it is 2**64 ns late, and unlike a true far date no whole microsecond.
        late = (nano < 0) & np.isin(micro - nano // 1000 - 2**64 // 1000, (0, 1))
        if (nano != micro * 1000)[late].any():
            micro = np.where(late, nano // 1000, micro)
            mended = pa.array(micro, pa.timestamp("us"), mask=np.asarray(fine.is_null()))
            batch.table = with_column(batch.table, name, mended)
        if (nano == micro * 1000).all():  # Where nanoseconds have wrapped, so does this product.
            continue
        if (nano // 1000 == micro).all():
            batch.table = with_column(batch.table, name, fine)
        else:
            batch.notes.append(f"Column {name!r} is cut to microseconds, to hold its far dates.")


def _geo_metadata(parquet: pq.ParquetFile) -> dict[bytes, bytes]:
    """Returns GeoParquet's metadata, or the same for columns of Parquet's own geometry types."""
    if stored := geo_metadata_for_output(parquet.schema_arrow):
        return stored
    columns: dict[str, dict[str, object]] = {}
    for column in parquet.schema:
        logical = column.logical_type.to_json()
        if re.search('"Type": "Geo(metry|graphy)"', logical) and column.path == column.name:
            described = columns[column.name] = {"encoding": "WKB", "geometry_types": []}
            crs = json.loads(logical).get("crs") or LON_LAT
            crs = crs if isinstance(crs, str) else json.dumps(crs)
            if crs.startswith("projjson:"):  # The rest is a key of the file's metadata.
                crs = (parquet.metadata.metadata or {}).get(crs[9:].encode(), b"").decode()
            if crs != LON_LAT:
                described["crs"] = as_projjson(crs.replace("srid:", "EPSG:"))
    geo = {"version": "1.1.0", "primary_column": next(iter(columns), None), "columns": columns}
    return {GEO_METADATA: json.dumps(geo, sort_keys=True).encode()} if columns else {}
