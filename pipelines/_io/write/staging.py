"""Writes a batch job's rows to files in a target's staging folder."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager
from dataclasses import dataclass

import pyarrow as pa

from mtcsc._table.view_types import without_views
from mtcsc.pipelines._io.base import StagedSink
from mtcsc.pipelines._io.write import filesystem
from mtcsc.pipelines._io.write.staging_folder import StagingFolder
from mtcsc.pipelines._io.write.targets import Target

# Rows wait in memory until they are written, so these two bound a worker's memory.
_SHARD_BYTES = 64 << 20
_WRITES_AT_ONCE = 2
# A single file is written in slices, so that the sorted table is never a second whole copy.
_MERGED_ROWS = 1 << 19
_LARGE_TYPES = {pa.string(): pa.large_string(), pa.binary(): pa.large_binary()}


@dataclass(frozen=True)
class FileOutput(StagedSink):
    """Writes tables to a target's staging folder, as shards or as one sorted file.

    Attributes:
        schema: Of the tables as they arrive.
        order: Gives the indices that put a table in the order of a single file.
        finish: The last change to a table, once it is in order.
        keep_empty: Whether no rows make an empty file, or no file.
    """

    target: Target
    schema: pa.Schema
    order: Callable[[pa.Table], pa.Array]
    finish: Callable[[pa.Table], pa.Table] = lambda table: table
    keep_empty: bool = True

    @property
    def staging(self) -> StagingFolder:
        return self.target.staging

    def write_part(self, tables: Sequence[pa.Table]) -> str:
        """Writes a shard, or an Arrow stream that `assemble` will merge. Returns its path."""
        if self.target.is_folder:
            return self._write_staged([pa.concat_tables(tables)])
        path = self.staging.new_path()
        with self.staging.create(path) as file, pa.ipc.new_stream(file, tables[0].schema) as stream:
            for table in tables:
                stream.write_table(table)
        return path

    def assemble(self, parts: Sequence[str]) -> Sequence[str]:
        """Returns the staged files to publish: the shards, or the parts merged into one file."""
        if not parts:
            return [self._write_staged([])] if self.keep_empty else []
        return parts if self.target.is_folder else [self._write_staged(self._in_order(parts))]

    def publishing(self, staged: Sequence[str]) -> AbstractContextManager[None]:
        return self.target.publishing(staged)

    def clean_up(self) -> None:
        self.target.clean_up()

    def _write_staged(self, tables: Iterable[pa.Table]) -> str:
        path = self.staging.new_path()
        schema = self.finish(pa.Table.from_batches([], self.schema)).schema
        with self.staging.create(path) as file:
            self.target.format.write(file, schema, map(self.finish, tables))
        return path

    def _in_order(self, parts: Sequence[str]) -> Iterator[pa.Table]:
        table = pa.concat_tables(map(_read_part, parts))
        schema = table.schema
        # Picking rows needs each column in one piece, and a plain string column ends at 2 GB.
        table = without_views(table)
        table = table.cast(pa.schema(map(_enlarged, table.schema))).combine_chunks()
        indices = self.order(table)
        for start in range(0, len(indices), _MERGED_ROWS):
            yield table.take(indices[start : start + _MERGED_ROWS]).cast(schema)


def _read_part(path: str) -> pa.Table:
    with pa.memory_map(path) if filesystem.is_local(path) else filesystem.open_binary(path) as file:
        return pa.ipc.open_stream(file).read_all()


def _enlarged(field: pa.Field) -> pa.Field:
    return field.with_type(_LARGE_TYPES.get(field.type, field.type))


class PartWriter:
    """Cuts tables into parts, and writes them while the next rows are being cleaned."""

    def __init__(self, output: StagedSink) -> None:
        self._output = output
        self._pool = ThreadPoolExecutor(_WRITES_AT_ONCE, "mtcsc-write")
        self._writes: list[Future[str]] = []
        self._tables: list[pa.Table] = []
        self._bytes = 0

    def add(self, table: pa.Table) -> None:
        plain = without_views(table)  # Older versions of Arrow cannot measure a view.
        rows_a_shard = max(1, table.num_rows * _SHARD_BYTES // max(plain.nbytes, 1))
        for start in range(0, table.num_rows, rows_a_shard):
            self._tables.append(table.slice(start, rows_a_shard))
            self._bytes += plain.slice(start, rows_a_shard).nbytes
            if self._bytes >= _SHARD_BYTES // 2:
                self._start_write()

    def close(self) -> list[str]:
        """Waits for every write, and returns the paths of the parts."""
        with self._pool:
            if self._tables:
                self._start_write()
            return [write.result() for write in self._writes]

    def _start_write(self) -> None:
        if len(self._writes) >= _WRITES_AT_ONCE:
            self._writes[-_WRITES_AT_ONCE].result()
        self._writes.append(self._pool.submit(self._output.write_part, self._tables))
        self._tables, self._bytes = [], 0
