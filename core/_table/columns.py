"""The columns that cleaning reads from a table, and those that it adds."""

import difflib
import math
from collections.abc import Mapping, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from mtcsc._errors import InputError
from mtcsc._options import Options
from mtcsc._status import Status
from mtcsc._table.decisions import Decisions
from mtcsc._table.times import as_float64, holds_times, is_number

STATUS_COLUMN = "mtcsc_status"
LIMIT_COLUMN = "mtcsc_max_speed"
ORIGINAL_SUFFIX = "_original"

_LABELS = pa.array([status.label for status in Status])
_MOST_LABELS = 2**26  # In one array, whose text must stay under 2 GB.


def check_names(names: Sequence[str], options: Options) -> None:
    """Refuses columns that are absent, that are there twice, or that the output would overwrite."""
    options.require_columns()
    for option, column in _roles(options):
        if column not in names:
            close = difflib.get_close_matches(column.lower(), [name.lower() for name in names], n=1)
            hint = "".join(f" Did you mean {name!r}?" for name in names if [name.lower()] == close)
            raise InputError(
                f"`{option}` names the column {column!r}, which the input does not have. "
                f"Its columns are: {', '.join(names)}.{hint}"
            )
        if names.count(column) > 1:
            raise InputError(f"The input has two columns named {column!r}. Rename one of them.")
    added = _added_names(options)
    taken = [column for _, column in _roles(options) if column in added]
    if STATUS_COLUMN not in names:  # Otherwise they are our own, from an earlier run.
        taken += [name for name in names if name in added]
    if taken:
        raise InputError(
            f"The input has a column {taken[0]!r}, and cleaning adds one of that name. Rename it."
        )


def check_schema(schema: pa.Schema, options: Options) -> None:
    """Refuses a table that these options cannot clean."""
    check_names(schema.names, options)
    if not holds_times(kind := schema.field(options.time).type):
        raise InputError(
            f"`time` names the column {options.time!r}, which holds {kind}. "
            f"Name one with timestamps or numbers, from: {', '.join(schema.names)}."
        )
    for option, column in _roles(options)[-len(options.values) :]:
        if not is_number(kind := schema.field(column).type):
            numeric = [field.name for field in schema if is_number(field.type)]
            raise InputError(
                f"`{option}` names the column {column!r}, which holds {kind}, not numbers. "
                f"Convert it, or name another. Numeric columns: {', '.join(numeric) or 'none'}."
            )


def read_values(table: pa.Table, options: Options) -> NDArray[np.float64]:
    """Returns the value columns as one array, with NaN for null."""
    values = np.empty((table.num_rows, len(options.values)))
    for index, name in enumerate(options.values):
        column = table.column(name)
        try:
            is_whole = pa.types.is_integer(column.type)
            floats = column.cast(pa.float64()) if is_whole else as_float64(column)
        except pa.ArrowInvalid:
            raise InputError(
                f"Column {name!r} holds whole numbers beyond 2**53, which cleaning would round. "
                "Subtract an offset from them, or convert the column to floats first."
            ) from None
        start = 0
        for chunk in floats.chunks:
            values[start : start + len(chunk), index] = chunk.to_numpy(zero_copy_only=False)
            start += len(chunk)
    return values


def usable_keys(table: pa.Table, options: Options) -> NDArray[np.bool_]:
    """Returns which rows have a key: no part of it null or NaN."""
    usable = np.ones(table.num_rows, np.bool_)
    for column in map(table.column, options.key):
        if column.null_count or not pa.types.is_integer(column.type):
            usable &= ~pc.is_null(column, nan_is_null=True).to_numpy()
    return usable


def output_schema(schema: pa.Schema, options: Options) -> pa.Schema:
    nothing = Decisions.untouched(
        np.empty((0, len(options.values))), len(options.column_groups()), Status.KEPT
    )
    return attach(schema.empty_table(), nothing, options).schema


def attach(table: pa.Table, decisions: Decisions, options: Options) -> pa.Table:
    """Returns the table with its value columns cleaned, and the added columns after its own."""
    return replace_columns(table, added_columns(table, decisions, options), options)


def replace_columns(table: pa.Table, columns: Mapping[str, pa.Array], options: Options) -> pa.Table:
    """Returns the table with these columns, new ones last, and none from an earlier cleaning."""
    added = dict(columns)
    stale = stale_columns(table.column_names, options)
    fields, kept = [], []
    for field, column in zip(table.schema, table.columns, strict=True):
        if field.name not in stale:
            kept.append(added.pop(field.name, column))
            fields.append(field.with_type(kept[-1].type))
    fields += [pa.field(name, column.type) for name, column in added.items()]
    # pandas' note of the column types no longer holds.
    metadata = {
        name: text for name, text in (table.schema.metadata or {}).items() if name != b"pandas"
    }
    return pa.table([*kept, *added.values()], pa.schema(fields, metadata or None))


def added_columns(table: pa.Table, decisions: Decisions, options: Options) -> dict[str, pa.Array]:
    """Returns the cleaned value columns, then the added ones in their order."""
    columns = {}
    for index, name in enumerate(options.values):
        original = table.column(name)
        nulls = original.is_null().to_numpy() if original.null_count else None
        columns[name] = pa.array(decisions.values[:, index], pa.float64(), mask=nulls)
    added = [table.column(name) for name in options.values]
    added += [_limits(decisions.max_speed), _labels(decisions.status)]
    if options.per_column:
        for limits, status in zip(decisions.group_limits.T, decisions.group_status.T, strict=True):
            added += [_limits(limits), _labels(status)]
    return columns | dict(zip(_added_names(options), added, strict=True))


def with_column(table: pa.Table, name: str, column: pa.Array) -> pa.Table:
    """Returns the table with new cells in a column, which keeps its place and its metadata."""
    position = table.schema.get_field_index(name)
    return table.set_column(position, table.field(position).with_type(column.type), column)


def stale_columns(names: Sequence[str], options: Options) -> set[str]:
    """Returns the columns that an earlier cleaning added, and that this one replaces."""
    if STATUS_COLUMN not in names:
        return set()
    per_column = {name for name in names if name.startswith((STATUS_COLUMN, LIMIT_COLUMN))}
    return per_column | (set(names) & set(_added_names(options)))


def _added_names(options: Options) -> list[str]:
    names = [name + ORIGINAL_SUFFIX for name in options.values] + [LIMIT_COLUMN, STATUS_COLUMN]
    if options.per_column:
        for name in options.values:
            names += [f"{LIMIT_COLUMN}_{name}", f"{STATUS_COLUMN}_{name}"]
    return names


def _roles(options: Options) -> list[tuple[str, str]]:
    values = ["lat", "lon"] if options.on_globe else ["values"] * len(options.values)
    roles = ["key"] * len(options.key) + ["time", *values]
    return list(zip(roles, [*options.key, options.time, *options.values], strict=True))


def _limits(limits: NDArray[np.float64]) -> pa.Array:
    return pa.array(limits, pa.float64(), from_pandas=math.isnan(limits.sum()))


def _labels(status: NDArray[np.uint8]) -> pa.ChunkedArray:
    starts = range(0, len(status), _MOST_LABELS)
    chunks = [_LABELS.take(status[start : start + _MOST_LABELS]) for start in starts]
    return pa.chunked_array(chunks, pa.string())
