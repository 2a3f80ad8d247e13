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
from mtcsc._table.decisions import CAUSE_LABELS, Decisions, explained
from mtcsc._table.times import as_float64, holds_times, is_number

STATUS_COLUMN = "mtcsc_status"
LIMIT_COLUMN = "mtcsc_max_speed"
CAUSE_COLUMN = "mtcsc_cause"
ORIGINAL_SUFFIX = "_original"

_OUTCOME_COLUMNS = (LIMIT_COLUMN, STATUS_COLUMN, CAUSE_COLUMN)
_LABELS = pa.array([status.label for status in Status])
_CAUSES = pa.array(CAUSE_LABELS, pa.string())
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
    for option, column in _roles(options)[-len(options.numeric_columns) :]:
        if not is_number(kind := schema.field(column).type):
            numeric = [field.name for field in schema if is_number(field.type)]
            raise InputError(
                f"`{option}` names the column {column!r}, which holds {kind}, not numbers. "
                f"Convert it, or name another. Numeric columns: {', '.join(numeric) or 'none'}."
            )


def read_values(table: pa.Table, options: Options) -> NDArray[np.float64]:
    """Returns the value columns, then any guard columns, as one array with NaN for null."""
    names = options.numeric_columns
    values = np.empty((table.num_rows, len(names)))
    for index, name in enumerate(names):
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
        values = decisions.values[:, index]
        columns[name] = pa.array(values, pa.float64(), mask=_nulls(table.column(name), values))
    added = [table.column(name) for name in options.values]
    outcomes = [(decisions.max_speed, decisions.status, decisions.causes)]
    if options.is_side_by_side:
        by_group = decisions.group_limits.T, decisions.group_status.T, decisions.group_causes.T
        outcomes += zip(*by_group, strict=True)
    for limits, status, causes in outcomes:
        added += [_limits(limits), _labels(_LABELS, status)]
        if options.explain:
            added.append(_labels(_CAUSES, explained(status, causes)))
    return columns | dict(zip(_added_names(options), added, strict=True))


def _nulls(original: pa.ChunkedArray, cleaned: NDArray[np.float64]) -> NDArray[np.bool_] | None:
    """Returns where a cleaned column is null: where it has no value, but for the input's NaNs."""
    nulls = np.isnan(cleaned)
    if not nulls.any():
        return None
    if pa.types.is_floating(original.type):
        nulls &= ~pc.is_nan(as_float64(original)).fill_null(False).to_numpy()
    return nulls


def with_column(table: pa.Table, name: str, column: pa.Array) -> pa.Table:
    """Returns the table with new cells in a column, which keeps its place and its metadata."""
    position = table.schema.get_field_index(name)
    return table.set_column(position, table.field(position).with_type(column.type), column)


def null_unless(kept: pa.Array, cells: pa.Array) -> pa.Array:
    """Returns the cells, with null for each that is not kept."""
    # With a null scalar, older versions of Arrow corrupt a slice of text (apache/arrow#49410).
    return pc.if_else(kept, cells, pa.nulls(len(cells), cells.type))


def stale_columns(names: Sequence[str], options: Options) -> set[str]:
    """Returns the columns that an earlier cleaning added, and that this one replaces."""
    if STATUS_COLUMN not in names:
        return set()
    per_column = {name for name in names if name.startswith(_OUTCOME_COLUMNS)}
    return per_column | (set(names) & set(_added_names(options)))


def _added_names(options: Options) -> list[str]:
    outcomes = _OUTCOME_COLUMNS if options.explain else _OUTCOME_COLUMNS[:2]
    suffixes = ["", *(f"_{name}" for name in options.signals if options.is_side_by_side)]
    originals = [name + ORIGINAL_SUFFIX for name in options.values]
    return originals + [name + suffix for suffix in suffixes for name in outcomes]


def _roles(options: Options) -> list[tuple[str, str]]:
    roles = ["key"] * len(options.key) + ["time"] + ["lat", "lon"] * options.on_globe
    roles += ["values"] * len(options.measurements) + ["valid_range"] * len(options.guard_columns)
    return list(zip(roles, [*options.key, options.time, *options.numeric_columns], strict=True))


def _limits(limits: NDArray[np.float64]) -> pa.Array:
    return pa.array(limits, pa.float64(), from_pandas=math.isnan(limits.sum()))


def _labels(labels: pa.Array, codes: NDArray[np.uint8]) -> pa.ChunkedArray:
    starts = range(0, len(codes), _MOST_LABELS)
    chunks = [labels.take(codes[start : start + _MOST_LABELS]) for start in starts]
    return pa.chunked_array(chunks, pa.string())
