"""xarray objects, in which each cell of the dimensions other than time is a series."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from mtcsc._errors import InputError
from mtcsc._options import Options
from mtcsc._options.parsers import is_left_out, parse_list
from mtcsc._table.columns import stale_columns
from mtcsc._table.frames.base import UNNAMED_VALUE, Frame
from mtcsc._table.frames.pandas import from_pandas
from mtcsc._table.ordering import Rows


class XarrayFrame(Frame):
    """The added columns come back as a Dataset's variables, or as a DataArray's coordinates."""

    def __init__(self, data: Any, given: Mapping[str, Any]) -> None:
        import xarray

        self._array = data if isinstance(data, xarray.DataArray) else None
        self.implied = {}
        if self._array is not None:
            self._value = UNNAMED_VALUE if data.name in (None, *data.coords) else str(data.name)
            self.implied["values"] = [self._value]
            data = data.to_dataset(name=self._value)
        self._data = data
        self._labels = {str(label): label for label in (*data.variables, *data.dims)}
        self.implied["time"] = time = self._find_time(given.get("time"))
        units = str(self._variable(time).attrs.get("units", ""))
        is_undecoded = " since " in units and self._variable(time).dtype.kind in "iuf"
        if is_undecoded and not units.startswith("s") and is_left_out(given.get("time_unit")):
            raise InputError(f"{time!r} counts {units}. Convert it first, with xarray.decode_cf.")
        time_dim = self._variable(time).dims[-1]
        others = [dim for dim in self._value_dims(given, time_dim) if dim != time_dim]
        self._sizes = {dim: data.sizes[dim] for dim in (*others, time_dim)}
        key = list(dict.fromkeys([*map(str, others), *_named(given, "key")]))
        self.implied["key"] = key
        # What does not vary in time, such as a station's latitude, is nothing to clean.
        self.names = [
            name
            for name in self._labels
            if set(self._variable(name).dims) <= set(self._sizes)
            and (name in (time, *key) or (time_dim in self._variable(name).dims and name in data))
        ]

    def _find_time(self, given: object) -> str:
        along = [name for name in self._labels if self._variable(name).ndim]
        dated = [name for name in along if self._variable(name).dtype.kind in "Mm"]
        usual = [name for name in along if name.lower() in ("time", "t")]
        found = [name for name in dated if name in self._data.dims] or dated
        found = found if len(found) == 1 else usual
        if not is_left_out(given):
            found = [name for name in along if name == str(given)]
        if len(found) != 1:
            raise InputError(f"Name the time with `time`, from: {', '.join(along)}.")
        return found[0]

    def _value_dims(self, given: Mapping[str, Any], time_dim: object) -> Sequence[object]:
        named = [name for name in _named(given, "values", "lat", "lon") if name in self._labels]
        # Not the bounds of the times, which have a dimension more.
        numeric = [
            str(n) for n, each in self._data.data_vars.items() if each.dtype.kind not in "Mm"
        ]
        shapes = (self._variable(name).dims for name in named or numeric)
        return max((dims for dims in shapes if time_dim in dims), key=len, default=())

    def _variable(self, name: str) -> Any:
        return self._data[self._labels[name]].variable

    def __len__(self) -> int:
        return math.prod(self._sizes.values())

    def read(self, names: Sequence[str], rows: Rows | None = None) -> pa.Table:
        import pandas

        shape, columns = tuple(self._sizes.values()), []
        for name in names:
            variable = self._variable(name)
            if name in map(str, list(self._sizes)[:-1]):
                labels = variable.to_index()
                if not labels.is_unique or labels.nlevels > 1 or labels.hasnans:
                    variable = type(variable)(variable.dims, np.arange(len(labels)))
            cells = variable.to_base_variable().set_dims(self._sizes).values
            cells = cells.ravel() if rows is None else cells[np.unravel_index(rows, shape)]
            # netCDF files are big-endian, which Arrow refuses.
            cells = cells.astype(cells.dtype.newbyteorder("="), copy=False)
            columns.append(from_pandas(pandas.Series(cells, copy=False)))
        return pa.table(columns, names=list(names))

    def whole_rows(self, rows: Rows) -> pa.Table:
        return self.read(self.names, rows)

    def check(self, options: Options) -> None:
        for name in set(options.values).intersection(self.names):
            if set(dims := self._variable(name).dims) != set(self._sizes):
                raise InputError(
                    f"{name!r} has the dimensions {dims}, and others have {tuple(self._sizes)}. "
                    "Name `values` that all have the same."
                )

    def with_cleaned(self, columns: Mapping[str, pa.ChunkedArray], options: Options) -> Any:
        import xarray

        cleaned = self._data.drop_vars(stale_columns(self.names, options))
        shapes = (self._variable(name).dims for name in options.values if name in self.names)
        order = next(shapes, self._sizes)
        for name, cells in columns.items():
            values = cells.to_numpy().reshape(tuple(self._sizes.values()))
            variable = xarray.Variable(tuple(self._sizes), values.copy()).transpose(*order)
            if name in options.values and name in self.names:
                # Not its encoding, whose integer type would round the repairs in a file.
                variable.attrs = dict(self._variable(name).attrs)
            elif source := self.source_of(name, cells):
                variable = self._variable(source).copy()
            cleaned[self._labels.get(name, name)] = variable
        if self._array is None:
            return cleaned
        array = cleaned.set_coords([name for name in columns if name != self._value])[self._value]
        array.name = self._array.name
        return array


def _named(given: Mapping[str, Any], *options: str) -> list[str]:
    listed = (parse_list(given[name]) for name in options if not is_left_out(given.get(name)))
    return [str(name) for names in listed for name in names]
