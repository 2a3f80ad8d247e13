"""Cleans an Arrow table that holds any number of whole series."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pyarrow as pa

from mtcsc._api.advice import advice_on
from mtcsc._api.scale_warning import series_warning
from mtcsc._engine.cleaner import Cleaner
from mtcsc._options import Options
from mtcsc._table.columns import attach, check_schema, read_values, usable_keys
from mtcsc._table.decisions import Decisions
from mtcsc._table.ordering import (
    Integers,
    Rows,
    by_content,
    series_numbers,
    series_order,
    take_rows,
)
from mtcsc._table.times import read_times

WholeRows = Callable[[Rows], pa.Table]
"""Gives rows with all their columns, to break ties by."""


def clean_table(table: pa.Table, options: Options) -> pa.Table:
    """Returns the table cleaned, in order of key and time, with unusable rows last."""
    return attach(*decide_in_order(table, options), options)


def decide_in_order(table: pa.Table, options: Options) -> tuple[pa.Table, Decisions]:
    """Returns the table in that order, and the decisions on its rows."""
    check_schema(table.schema, options)
    rows, times, bounds = _arrange(table, options, partial(take_rows, table))
    if rows is not None:
        if len(rows) < table.num_rows:
            rows = np.concatenate([rows, np.setdiff1d(np.arange(table.num_rows), rows)])
        table = take_rows(table, rows)
    values = read_values(table, options)
    decisions = Cleaner(options).decide(times, values[: len(times)], bounds)
    if len(times) < len(values):
        decisions = decisions.placed(np.arange(len(times)), values)
    return table, decisions


def decide(table: pa.Table, options: Options, whole_rows: WholeRows) -> tuple[Decisions, list[str]]:
    """Returns decisions in the table's order, and the warnings that they call for."""
    rows, times, bounds = _arrange(table, options, whole_rows)
    values = read_values(table, options)
    ordered = values if rows is None else values.take(rows, axis=0)
    decisions = Cleaner(options).decide(times, ordered, bounds)
    warnings = advice_on(times, ordered, decisions, bounds, options)
    warnings += filter(None, [series_warning(ordered, bounds, options)])
    return decisions if rows is None else decisions.placed(rows, values), warnings


def _arrange(
    table: pa.Table, options: Options, whole_rows: WholeRows
) -> tuple[Rows | None, Integers, Integers]:
    """Returns the usable rows in order (None: all, as they are), their times, and the bounds."""
    times, usable = read_times(table.column(options.time), options.time_unit)
    usable &= usable_keys(table, options)
    keys = table.select(options.key)
    rows = None if usable.all() else np.flatnonzero(usable)
    if rows is not None:
        times, keys = times[rows], take_rows(keys, rows)
    series = series_numbers(keys, options) if len(times) else None
    tie_break = by_content(lambda tied: whole_rows(tied if rows is None else rows[tied]), options)
    order = series_order(series, times, tie_break)
    bounds = np.cumsum(
        np.concatenate([[0], [len(times)] if series is None else np.bincount(series)])
    )
    if order is None:
        return rows, times, bounds
    return order if rows is None else rows[order], times[order], bounds
