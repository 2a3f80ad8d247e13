"""Polars frames."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import pyarrow as pa

from mtcsc._options import Options
from mtcsc._table.columns import stale_columns
from mtcsc._table.frames.base import Frame
from mtcsc._table.ordering import Rows


class PolarsFrame(Frame):
    """A LazyFrame is collected, since a series is cleaned whole, and comes back lazy."""

    def __init__(self, data: Any, given: Mapping[str, Any]) -> None:
        import polars

        self._is_lazy = isinstance(data, polars.LazyFrame)
        self._frame = data.collect() if self._is_lazy else data
        self.names, self.implied = self._frame.columns, {}

    def __len__(self) -> int:
        return len(self._frame)

    def read(self, names: Sequence[str], rows: Rows | None = None) -> pa.Table:
        import polars

        # By position, since Polars takes a name such as "*" for a pattern.
        frame = self._frame.select(polars.nth(self.names.index(name)) for name in names)
        return (frame if rows is None else frame[rows]).to_arrow()

    def whole_rows(self, rows: Rows) -> pa.Table:
        return self._frame[rows].to_arrow()

    def with_cleaned(self, columns: Mapping[str, pa.ChunkedArray], options: Options) -> Any:
        import polars

        kept = self._frame.drop(stale_columns(self.names, options))
        cleaned = kept.with_columns(polars.Series(name, cells) for name, cells in columns.items())
        return cleaned.lazy() if self._is_lazy else cleaned
