"""`Frame`: what cleaning needs of a user's table."""

from __future__ import annotations

import abc
from collections.abc import Mapping, Sequence
from typing import Any

import pyarrow as pa

from mtcsc._options import Options
from mtcsc._options.parsers import is_left_out
from mtcsc._table.columns import ORIGINAL_SUFFIX
from mtcsc._table.ordering import Rows

UNNAMED_VALUE = "value"
"""The column's name for a pandas Series or an xarray DataArray that has none."""


class Frame(abc.ABC):
    """A user's table, read as Arrow columns.

    Attributes:
        names: Of the columns that can be read, which include those of an index.
        implied: The options that the table itself settles, such as the time of a time index.
        geometries: The columns that are declared to hold geometries.
    """

    names: list[str]
    implied: dict[str, Any]
    geometries: Sequence[str] = ()

    @abc.abstractmethod
    def __len__(self) -> int: ...

    @abc.abstractmethod
    def read(self, names: Sequence[str], rows: Rows | None = None) -> pa.Table:
        """Returns some columns, for all rows or some that ascend. Of two alike, the first."""

    @abc.abstractmethod
    def whole_rows(self, rows: Rows) -> pa.Table:
        """Returns rows with every column, to break ties by."""

    @abc.abstractmethod
    def with_cleaned(self, columns: Mapping[str, pa.ChunkedArray], options: Options) -> Any:
        """Returns the user's kind of object with these columns, less any from an earlier run."""

    def source_of(self, name: str, cells: pa.ChunkedArray) -> str | None:
        """Returns the column of which an original is a copy, so that it can have its type."""
        source = name.removesuffix(ORIGINAL_SUFFIX)
        if source == name or source not in self.names:
            return None
        return source if self.read([source]).column(0).equals(cells) else None

    def check(self, options: Options) -> None:  # noqa: B027
        """Refuses value columns that can be read but not written back."""


def names_values(given: Mapping[str, Any]) -> bool:
    """Returns whether the options, as given, say which columns to clean."""
    return not all(is_left_out(given.get(name)) for name in ("values", "lat", "lon"))
