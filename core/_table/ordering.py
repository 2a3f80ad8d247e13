"""Puts rows in order of series and time, in a way that never depends on the order they came in."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from mtcsc._options import Options
from mtcsc._table.columns import read_values
from mtcsc._table.view_types import without_views

Rows = NDArray[np.intp]
Integers = NDArray[np.int64]
TieBreak = Callable[[Rows, Integers], Rows]
"""Given tied rows and the number of each one's tie, gives the order to take them in."""

_DIGIT_BITS = 16  # NumPy sorts integers up to this size by radix, in linear time.


def time_order(table: pa.Table, times: Integers, options: Options) -> Rows:
    """Returns the indices that put the rows of one series in order."""
    order = series_order(None, times, by_content(partial(take_rows, table), options))
    return np.arange(len(times)) if order is None else order


def take_rows(table: pa.Table, rows: Rows) -> pa.Table:
    """Takes rows as `table.take` does, and also from columns of the view types."""
    plain = without_views(table)
    return table.take(rows) if plain is table else plain.take(rows).cast(table.schema)


def series_numbers(table: pa.Table, options: Options) -> Integers | None:
    """Numbers the series from 0, in the order of their keys. None if there is no key."""
    numbers = None
    for name in options.key:
        ranks, count = _ranks(table.column(name))
        numbers = (
            ranks if numbers is None else _ranks(pa.chunked_array([numbers * count + ranks]))[0]
        )
    return numbers


def series_order(series: Integers | None, times: Integers, tie_break: TieBreak) -> Rows | None:
    """Returns the indices that order rows by series, time and content; None if they are so."""
    order = None
    if series is not None and (series[1:] < series[:-1]).any():
        order = _stable_order(series)
    ordered = times if order is None else times[order]
    follows = ordered[1:] <= ordered[:-1]
    if series is not None:
        follows[np.cumsum(np.bincount(series))[:-1] - 1] = False
    if not follows.any():
        return order
    if (follows & (ordered[1:] < ordered[:-1])).any():
        order = np.argsort(times)
        if series is not None:
            order = order[_stable_order(series[order])]
    return _break_ties(np.arange(len(times)) if order is None else order, series, times, tie_break)


def by_values(values: NDArray[np.float64]) -> TieBreak:
    """Returns a tie break by the values, for rows that have no other content."""
    return lambda rows, ties: np.lexsort([*_sortable_bits(values[rows]).T[::-1], ties])


def by_content(take: Callable[[Rows], pa.Table], options: Options) -> TieBreak:
    """Returns a tie break by the values, then by the other columns in order of their names."""

    def tie_break(rows: Rows, ties: Integers) -> Rows:
        table = take(rows)
        named = sorted(
            zip(table.column_names, table.columns, strict=True), key=lambda pair: pair[0]
        )
        others = [_ranks(column)[0] for name, column in named if name not in options.key]
        bits = _sortable_bits(read_values(table, options))
        return np.lexsort([*others[::-1], *bits.T[::-1], ties])

    return tie_break


def _break_ties(order: Rows, series: Integers | None, times: Integers, tie_break: TieBreak) -> Rows:
    ordered = times[order]
    repeats = np.concatenate([[False], ordered[1:] == ordered[:-1], [False]])
    if series is not None:
        repeats[np.cumsum(np.bincount(series))] = False
    places = np.flatnonzero(repeats[:-1] | repeats[1:])
    if len(places):
        rows, ties = order[places], np.cumsum(~repeats[places])
        rows = rows[np.lexsort([rows, ties])]  # Of rows that are alike in everything, the first.
        order[places] = rows[tie_break(rows, ties)]
    return order


def _stable_order(numbers: Integers) -> Rows:
    order = np.argsort(numbers.astype(np.uint16), kind="stable")
    for shift in range(_DIGIT_BITS, int(numbers.max()).bit_length(), _DIGIT_BITS):
        order = order[np.argsort((numbers >> shift).astype(np.uint16)[order], kind="stable")]
    return order


def _sortable_bits(values: NDArray[np.float64]) -> Integers:
    """Returns integers in the order of the values, which also tell -0.0 from 0.0."""
    bits = np.where(np.isnan(values), np.nan, values).view(np.int64)
    return np.where(bits < 0, bits ^ np.iinfo(np.int64).max, bits)


def _ranks(column: pa.ChunkedArray) -> tuple[Integers, int]:
    """Returns each value's rank among the distinct values, nulls last, and their count."""
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    column = without_views(pa.table([column], names=[""])).column(0)
    try:
        # The chunks share one dictionary, but Arrow cannot join them if it has a NaN and a null.
        encoded = pc.dictionary_encode(column, null_encoding="encode")
        chunks = encoded.chunks or [encoded.combine_chunks()]
        order = pc.sort_indices(chunks[-1].dictionary).to_numpy()
    except (pa.ArrowNotImplementedError, pa.ArrowTypeError):  # Lists, structs, extension types.
        values = column.to_pylist()
        text = [
            value if value is None or isinstance(value, str) else repr(value) for value in values
        ]
        return _ranks(pa.chunked_array([text], pa.large_string()))
    places = np.empty(len(order), np.int64)
    places[order] = np.arange(len(order))
    indices = pa.chunked_array([chunk.indices for chunk in chunks])
    return places[indices.to_numpy()], len(order)
