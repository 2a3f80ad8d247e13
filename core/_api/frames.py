"""`mtcsc.clean`, for Arrow tables and for pandas and Polars frames.

Only the columns that cleaning needs pass through Arrow, so a frame's other columns, its index
and its types stay as they are.
"""

from __future__ import annotations

import warnings
from functools import partial
from typing import Any, TypeVar, cast

import numpy as np
import pyarrow as pa
from typing_extensions import Unpack

from mtcsc._engine.tables import WholeRows, decide
from mtcsc._errors import InputError
from mtcsc._options import Options
from mtcsc._options.signatures import takes_options
from mtcsc._options.table import TableKeywords
from mtcsc._status import Status
from mtcsc._table.columns import (
    ORIGINAL_SUFFIX,
    added_columns,
    attach,
    check_names,
    check_schema,
    stale_columns,
)
from mtcsc._table.decisions import Decisions
from mtcsc._table.ordering import take_rows
from mtcsc._table.times import read_times, refuse_if_none_usable

Frame = TypeVar("Frame")


@takes_options(TableKeywords, method="global")
def clean(frame: Frame, **options: Unpack[TableKeywords]) -> Frame:
    """Cleans every series of a table, and returns the same kind, with the same rows in order.

    The value columns come back cleaned, as float64. Added are `<column>_original`,
    `mtcsc_max_speed` and `mtcsc_status`. The input is not changed.

    Args:
        frame: An Arrow table or record batch, or a pandas or Polars frame.

    Raises:
        OptionError: An option is wrong. The message says what to do.
        InputError: A column cannot be used.

    >>> table = pa.table({"t": [0, 1, 2, 3], "x": [0, 1, 90, 3]})
    >>> clean(table, time="t", values="x", max_speed=2).to_pylist()[2]
    {'t': 2, 'x': 2.0, 'x_original': 90, 'mtcsc_max_speed': 2.0, 'mtcsc_status': 'repaired'}
    """
    checked = Options.parse("global", **options)
    if isinstance(frame, pa.Table | pa.RecordBatch):
        return cast(Frame, _clean_arrow(frame, checked))
    libraries = {
        kind.__module__.partition(".")[0]: kind.__name__ for kind in type(frame).__mro__[::-1]
    }
    if libraries.get("pandas") == "DataFrame":
        return cast(Frame, _clean_pandas(frame, checked))
    if libraries.get("polars") == "DataFrame":
        return cast(Frame, _clean_polars(frame, checked))
    raise InputError(
        f"mtcsc.clean takes an Arrow table, or a pandas or Polars DataFrame, not a "
        f"{type(frame).__name__}. For arrays, use mtcsc.repair; collect a lazy frame first."
    )


def _clean_arrow(data: Any, options: Options) -> Any:
    table = pa.table(data)
    cleaned = attach(table, _decide(table, options, partial(take_rows, table)), options)
    if isinstance(data, pa.Table):
        return cleaned
    columns = [column.combine_chunks() for column in cleaned.columns]
    return pa.record_batch(columns, schema=cleaned.schema)


def _clean_pandas(frame: Any, options: Options) -> Any:
    labels = {str(label): label for label in frame.columns}
    # The time or a key may be in the index.
    levels = {str(name): name for name in frame.index.names if name is not None}
    levels = {name: level for name, level in levels.items() if name not in labels}
    names = [*map(str, frame.columns), *(name for name in levels if name not in options.values)]
    check_names(names, options)

    def whole_rows(rows: Any) -> pa.Table:
        taken = frame.iloc[rows]
        columns = [_from_pandas(column) for _, column in taken.items()]
        return pa.table(columns, names=list(map(str, frame.columns)))

    table = pa.table(
        {
            name: _from_pandas(
                frame[labels[name]]
                if name in labels
                else frame.index.get_level_values(levels[name])
            )
            for name in _needed(options)
        }
    )
    added = added_columns(table, _decide(table, options, whole_rows), options)
    cleaned = frame.drop(columns=list(stale_columns(names, options)))
    originals = {name + ORIGINAL_SUFFIX: frame[labels[name]].array for name in options.values}
    for name, column in added.items():
        label = labels[name] if name in options.values else name
        cleaned[label] = originals[name] if name in originals else column.to_pandas().array
    return cleaned


def _clean_polars(frame: Any, options: Options) -> Any:
    import polars

    check_names(frame.columns, options)
    table = frame.select(
        polars.nth(frame.get_column_index(name)) for name in _needed(options)
    ).to_arrow()
    added = added_columns(
        table, _decide(table, options, lambda rows: frame[rows].to_arrow()), options
    )
    cleaned = frame.drop(stale_columns(frame.columns, options))
    return cleaned.with_columns(polars.Series(name, column) for name, column in added.items())


def _needed(options: Options) -> list[str]:
    return [*options.key, options.time, *options.values]


def _from_pandas(column: Any) -> pa.Array:
    try:
        return pa.array(column, from_pandas=True)
    except (pa.ArrowException, TypeError, OverflowError):  # Objects of mixed or unknown types.
        return pa.array(list(map(repr, column)), mask=np.asarray(column.isna()))


def _decide(table: pa.Table, options: Options, whole_rows: WholeRows) -> Decisions:
    check_schema(table.schema, options)
    decisions, warning = decide(table, options, whole_rows)
    if len(decisions) and (decisions.status == Status.REJECTED).all():
        times = table.column(options.time).drop_null()
        example = str(times[0]) if len(times) else None
        usable = read_times(times, options.time_unit)[1]
        refuse_if_none_usable(usable, example, f"column {options.time!r}")
    if warning:
        warnings.warn(warning, stacklevel=4)
    return decisions
