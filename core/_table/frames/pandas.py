"""pandas frames and series, whose index may hold the time or a key."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from mtcsc._errors import InputError
from mtcsc._options import Options
from mtcsc._table.columns import stale_columns
from mtcsc._table.frames import geopandas
from mtcsc._table.frames.base import UNNAMED_VALUE, Frame
from mtcsc._table.ordering import Rows


class PandasFrame(Frame):
    """An index of times is the time, unless another is named."""

    def __init__(self, data: Any, given: Mapping[str, Any]) -> None:
        self._frame = data
        self._columns = list(map(str, data.columns))
        levels = self._name_levels(data.index)
        self._levels = {name: level for name, level in levels.items() if name not in self._columns}
        self.names = [*self._columns, *self._levels]
        self.geometries = [
            str(label) for label, kind in data.dtypes.items() if kind.name == "geometry"
        ]
        times = [name for name, level in levels.items() if _holds_times(data.index, level)]
        self.implied = {"time": times[0]} if len(times) == 1 else {}

    def _name_levels(self, index: Any) -> dict[str, int]:
        """Names the levels as `reset_index` would, but for an index that only numbers the rows."""
        if index.nlevels > 1:
            return {
                f"level_{level}" if name is None else str(name): level
                for level, name in enumerate(index.names)
            }
        if index.name is not None:
            return {str(index.name): 0}
        unused = next(name for name in ("index", "mtcsc_index") if name not in self._columns)
        return {unused: 0} if _holds_times(index, 0) or index.inferred_type == "string" else {}

    def __len__(self) -> int:
        return len(self._frame)

    def read(self, names: Sequence[str], rows: Rows | None = None) -> pa.Table:
        fields, arrays = [], []
        for name in names:
            column = self._column(name) if rows is None else self._column(name).take(rows)
            if name in self.geometries:
                field, cells = geopandas.as_wkb(name, column)
            else:
                cells = from_pandas(column)
                field = pa.field(name, cells.type)
            fields.append(field)
            arrays.append(cells)
        return pa.table(arrays, pa.schema(fields))

    def _column(self, name: str) -> Any:
        if name in self._levels:
            return self._frame.index.get_level_values(self._levels[name])
        return self._frame.iloc[:, self._columns.index(name)]

    def whole_rows(self, rows: Rows) -> pa.Table:
        columns = [from_pandas(column) for _, column in self._frame.iloc[rows].items()]
        return pa.table(columns, names=self._columns)

    def check(self, options: Options) -> None:
        if in_index := [name for name in options.values if name in self._levels]:
            raise InputError(
                f"{in_index[0]!r} is in the index, which is never changed. To clean it, make it a "
                "column with reset_index(). Otherwise name the columns to clean with `values`."
            )

    def with_cleaned(self, columns: Mapping[str, pa.ChunkedArray], options: Options) -> Any:
        labels = dict(zip(self._columns, self._frame.columns, strict=True))
        stale = stale_columns(self._columns, options)
        cleaned = self._frame.drop(columns=list(stale))
        for name, cells in columns.items():
            label = name if name in stale else labels.get(name, name)
            if name in self.geometries:
                cleaned[label] = geopandas.with_wkb(self._column(name), cells)
            elif source := self.source_of(name, cells):
                cleaned[label] = self._column(source).array
            else:
                cleaned[label] = cells.to_pandas().array
        return cleaned


class PandasSeries(PandasFrame):
    """A Series is the value and its index the time. It comes back as a Series of cleaned values."""

    def __init__(self, data: Any, given: Mapping[str, Any]) -> None:
        self._name = data.name
        value = UNNAMED_VALUE if data.name in (None, "", *data.index.names) else str(data.name)
        super().__init__(data.to_frame(value), given)
        self.implied["values"] = [value]
        if len(self._levels) == 1:
            self.implied["time"] = self.names[1]

    def _name_levels(self, index: Any) -> dict[str, int]:
        unused = "mtcsc_index" if self._columns == ["index"] else "index"
        return super()._name_levels(index) or {unused: 0}

    def with_cleaned(self, columns: Mapping[str, pa.ChunkedArray], options: Options) -> Any:
        value = self._columns[0]
        cleaned = super().with_cleaned({value: columns[value]}, options)[value]
        cleaned.name = self._name
        return cleaned


def from_pandas(column: Any) -> pa.Array:
    """Converts a Series or an Index. A period becomes its start, and a mix of objects text."""
    import pandas

    if isinstance(column.dtype, pandas.PeriodDtype):
        column = pandas.PeriodIndex(column).to_timestamp()
    try:
        return pa.array(column, from_pandas=True)
    except (pa.ArrowException, TypeError, OverflowError):
        return pa.array(list(map(repr, column)), pa.string(), mask=np.asarray(column.isna()))


def _holds_times(index: Any, level: int) -> bool:
    import pandas

    labels = index.levels[level] if isinstance(index, pandas.MultiIndex) else index
    is_typed = labels.dtype.kind in "Mm" or isinstance(labels.dtype, pandas.PeriodDtype)
    return is_typed or labels.inferred_type in ("date", "datetime")
