"""A coder for the tables that pass between a job's steps."""

from __future__ import annotations

import apache_beam as beam
import pyarrow as pa

from mtcsc._table.view_types import without_views
from mtcsc.transforms._elements import ipc


class TableCoder(beam.coders.Coder):
    """Codes a table as Arrow IPC, and tells its size without coding it.

    Beam samples the size of elements even between fused steps, by default by pickling them.
    """

    def encode(self, value: pa.Table) -> bytes:
        return ipc.encode(value)

    def decode(self, encoded: bytes) -> pa.Table:
        return ipc.decode(encoded)

    def estimate_size(self, value: pa.Table) -> int:
        return int(without_views(value).nbytes)  # Older versions of Arrow cannot measure a view.

    def to_type_hint(self) -> type:
        return pa.Table  # type: ignore[no-any-return]
