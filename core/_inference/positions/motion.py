"""Tells a position that moves from one that only says where a station stands."""

from collections.abc import Iterable, Sequence

import pyarrow as pa

from mtcsc._inference.arrays import as_floats, as_text, column_of, with_columns
from mtcsc._inference.numbers import MissingMarks, read_numbers

# A track shows itself at once, which saves grouping all of its rows.
_ROWS_TRIED_FIRST = 1000


def moves(tables: Iterable[pa.Table], key: Sequence[str], values: Sequence[str]) -> bool:
    """Returns whether any series is in two places. It stops reading as soon as one is."""
    places: dict[tuple[object, ...], tuple[object, ...]] = {}
    for table in tables:
        table = with_columns(table, [*key, *values])
        for rows in (table[:_ROWS_TRIED_FIRST], table[_ROWS_TRIED_FIRST:]):
            columns = [as_text(column_of(rows, name)).fill_null("") for name in key]
            columns += [_numbers(column_of(rows, name)) for name in values]
            names = list(map(str, range(len(columns))))
            distinct = pa.table(columns, names).drop_null().group_by(names).aggregate([])
            for row in zip(*distinct.to_pydict().values(), strict=True):
                if places.setdefault(row[: len(key)], row) != row:
                    return True
    return False


def _numbers(cells: pa.Array) -> pa.Array:
    numbers = read_numbers(cells, MissingMarks(), ".", angles=True).values
    return pa.array(as_floats(numbers), from_pandas=True)
