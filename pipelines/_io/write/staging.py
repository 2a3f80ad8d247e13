"""Writes a finite job's rows to drafts in a target's staging folder."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass

import pyarrow as pa

from mtcsc.pipelines._io.write import filesystem
from mtcsc.pipelines._io.write.targets import Target

_SHARD_BYTES = 64 << 20
_WRITES_AT_ONCE = 2
_ROWS_AT_A_TIME = 1 << 19
_LARGE_TYPES = {
    **dict.fromkeys([pa.string(), pa.string_view()], pa.large_string()),
    **dict.fromkeys([pa.binary(), pa.binary_view()], pa.large_binary()),
}


@dataclass(frozen=True)
class FileOutput:
    """Rows bound for a target.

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

    def write_part(self, tables: Sequence[pa.Table]) -> str:
        """A shard as it will be published, or a piece of the single file."""
        if self.target.is_folder:
            return self._write_staged([pa.concat_tables(tables)])
        draft = self.target.new_staged_path()
        with self.target.create(draft) as file, pa.ipc.new_stream(file, tables[0].schema) as stream:
            for table in tables:
                stream.write_table(table)
        return draft

    def assemble(self, parts: Sequence[str]) -> Sequence[str]:
        """The drafts to publish."""
        if not parts:
            return [self._write_staged([])] if self.keep_empty else []
        return parts if self.target.is_folder else [self._write_staged(self._in_order(parts))]

    def _write_staged(self, tables: Iterable[pa.Table]) -> str:
        draft = self.target.new_staged_path()
        schema = self.finish(pa.Table.from_batches([], self.schema)).schema
        with self.target.create(draft) as file:
            self.target.format.write(file, schema, map(self.finish, tables))
        return draft

    def _in_order(self, parts: Sequence[str]) -> Iterator[pa.Table]:
        table = pa.concat_tables(map(_read_part, parts))
        schema = table.schema
        # Picking rows needs each column in one piece, and a plain string column ends at 2 GB.
        table = table.cast(pa.schema(map(_enlarged, schema))).combine_chunks()
        indices = self.order(table)
        for start in range(0, len(indices), _ROWS_AT_A_TIME):
            yield table.take(indices[start : start + _ROWS_AT_A_TIME]).cast(schema)


def _read_part(path: str) -> pa.Table:
    with pa.memory_map(path) if filesystem.is_local(path) else filesystem.open_binary(path) as file:
        return pa.ipc.open_stream(file).read_all()


def _enlarged(field: pa.Field) -> pa.Field:
    return field.with_type(_LARGE_TYPES.get(field.type, field.type))


class PartWriter:
    """Cuts tables into parts, and writes them while the next rows are being cleaned."""

    def __init__(self, output: FileOutput) -> None:
        self._output = output
        self._pool = ThreadPoolExecutor(_WRITES_AT_ONCE, "mtcsc-write")
        self._writes: list[Future[str]] = []
        self._tables: list[pa.Table] = []
        self._bytes = 0

    def add(self, table: pa.Table) -> None:
        rows_a_shard = max(1, table.num_rows * _SHARD_BYTES // max(table.nbytes, 1))
        for start in range(0, table.num_rows, rows_a_shard):
            self._tables.append(table.slice(start, rows_a_shard))
            self._bytes += self._tables[-1].nbytes
            if self._bytes >= _SHARD_BYTES // 2:
                self._start_write()

    def close(self) -> list[str]:
        """The paths of the parts, once all are written."""
        with self._pool:
            if self._tables:
                self._start_write()
            return [write.result() for write in self._writes]

    def _start_write(self) -> None:
        if len(self._writes) >= _WRITES_AT_ONCE:
            self._writes[-_WRITES_AT_ONCE].result()
        self._writes.append(self._pool.submit(self._output.write_part, self._tables))
        self._tables, self._bytes = [], 0
