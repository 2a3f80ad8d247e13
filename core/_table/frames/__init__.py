"""One interface to the tables of Arrow, pandas, Polars and xarray. A library is a module here.

Only the columns that are asked for pass through Arrow, so a frame's other columns, its index and
its types stay as they are. No library is imported unless the user has passed one of its objects.
narwhals would replace only the Polars module: it reads no xarray object, record batch or geometry.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from mtcsc._errors import InputError
from mtcsc._table.frames.arrow import ArrowFrame
from mtcsc._table.frames.base import Frame
from mtcsc._table.frames.pandas import PandasFrame, PandasSeries
from mtcsc._table.frames.polars import PolarsFrame
from mtcsc._table.frames.xarray import XarrayFrame

__all__ = ["Frame", "as_frame"]

# By the library and the name of a class. Each takes the object, and the options as given.
_FRAMES: dict[tuple[str, str], Callable[[Any, Mapping[str, Any]], Frame]] = {
    ("pandas", "DataFrame"): PandasFrame,
    ("pandas", "Series"): PandasSeries,
    ("polars", "DataFrame"): PolarsFrame,
    ("polars", "LazyFrame"): PolarsFrame,
    ("xarray", "Dataset"): XarrayFrame,
    ("xarray", "DataArray"): XarrayFrame,
}


def as_frame(data: object, given: Mapping[str, Any]) -> Frame:
    """Returns the view of a user's object, or raises InputError if it is not a table."""
    for kind in type(data).__mro__:
        if frame := _FRAMES.get((kind.__module__.partition(".")[0], kind.__name__)):
            return frame(data, given)
    if hasattr(data, "__arrow_c_stream__"):
        return ArrowFrame(data, given)
    raise InputError(
        "mtcsc takes an Arrow table or stream, a pandas or Polars frame, a pandas Series or an "
        f"xarray object, not a {type(data).__name__}. For arrays, use mtcsc.repair."
    )
