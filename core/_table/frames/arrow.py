"""Arrow tables and record batches, and whatever else gives an Arrow stream."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from mtcsc._errors import InputError
from mtcsc._options import Options
from mtcsc._table.columns import replace_columns
from mtcsc._table.frames.base import Frame
from mtcsc._table.geometry import geo_metadata_for_output, geometry_columns
from mtcsc._table.ordering import Rows, take_rows
from mtcsc._table.view_types import without_views


class ArrowFrame(Frame):
    """A record batch comes back as one, and anything else as a table."""

    def __init__(self, data: Any, given: Mapping[str, Any]) -> None:
        self._is_batch = isinstance(data, pa.RecordBatch)
        try:
            self._table = data if isinstance(data, pa.Table) else pa.table(data)
        except pa.ArrowInvalid as error:
            raise InputError(
                f"This {type(data).__name__} cannot be read as a table ({error}). "
                "For one column, use mtcsc.repair."
            ) from error
        self.names, self.implied = self._table.column_names, {}
        self.geometries = geometry_columns(self._table.schema)

    def __len__(self) -> int:
        return int(self._table.num_rows)

    def read(self, names: Sequence[str], rows: Rows | None = None) -> pa.Table:
        table = self._table.select(list(map(self.names.index, names)))
        return table if rows is None else _take_ascending(table, rows)

    def whole_rows(self, rows: Rows) -> pa.Table:
        return take_rows(self._table, rows)

    def with_cleaned(self, columns: Mapping[str, pa.ChunkedArray], options: Options) -> Any:
        table = replace_columns(self._table, columns, options)
        if set(self.geometries).intersection(columns):
            metadata = (table.schema.metadata or {}) | geo_metadata_for_output(table.schema)
            table = table.replace_schema_metadata(metadata or None)
        if not self._is_batch:
            return table
        return pa.record_batch([column.combine_chunks() for column in table.columns], table.schema)


def _take_ascending(table: pa.Table, rows: Rows) -> pa.Table:
    """Takes rows without first joining each column's chunks, as `take` would."""
    mask = np.zeros(rows[-1] + 1 if len(rows) else 0, np.bool_)
    mask[rows] = True
    return without_views(table[: len(mask)]).filter(mask)
