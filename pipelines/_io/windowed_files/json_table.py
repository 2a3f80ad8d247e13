"""Makes a table of JSON rows, whatever their fields hold, and loses nothing in doing so."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import pyarrow as pa

from mtcsc._table.columns import LIMIT_COLUMN
from mtcsc.pipelines._io.write.text import json_text

_JSON_SCALAR_TYPES = {bool: pa.bool_(), int: pa.int64(), float: pa.float64(), str: pa.string()}


def table_from_rows(rows: Sequence[Mapping[str, Any]], values: Sequence[str]) -> pa.Table:
    """Returns the rows as a table. What cleaning writes is doubles; other types are inferred."""
    doubles = {*values, *(f"{column}_original" for column in values)}
    names = dict.fromkeys(name for row in rows for name in row)
    return pa.table(
        {
            name: _column(
                [row.get(name) for row in rows],
                is_double=name in doubles or name.startswith(LIMIT_COLUMN),
            )
            for name in names
        }
    )


def _column(cells: list[Any], is_double: bool) -> pa.Array:
    kinds = {type(cell) for cell in cells if cell is not None}
    if kinds <= {int, float} and (is_double or len(kinds) == 2):
        kinds = {float}
    if len(kinds) == 1 and (kind := _JSON_SCALAR_TYPES.get(kinds.pop())):
        try:
            return pa.array(cells, kind)
        except (pa.ArrowInvalid, OverflowError):  # an integer that the type cannot hold exactly
            pass
    texts = [cell if cell is None or isinstance(cell, str) else json_text(cell) for cell in cells]
    return pa.array(texts, pa.string())
