"""Finds a position that is not two columns of signed degrees, and writes repairs back in its form.

May import the rest of `_inference`, but for `roles`.
"""

import json
from dataclasses import asdict

import pyarrow as pa

from mtcsc._inference.arrays import column_of, with_columns
from mtcsc._inference.numbers import MissingMarks, read_numbers
from mtcsc._inference.positions.hemispheres import Hemispheres, find_hemispheres
from mtcsc._inference.positions.pairs import Pairs, find_pairs, pairs_matching
from mtcsc._table.geometry import Points, find_points, points_matching

Position = Points | Pairs | Hemispheres
"""`with_coordinates` makes the columns `values` from the columns `sources`, `unreadable` says for
which rows it could not, and `moved` returns a cleaned table to the input's form."""

_METADATA = b"mtcsc.position"
_FORMS = {form.__name__: form for form in (Points, Pairs, Hemispheres)}
_ROWS_COMPARED = 10_000  # A position's form shows early. This bounds the time.


def in_one_column(rows: pa.Table, column: str | None = None) -> Points | Pairs | None:
    """Returns the position that one column holds, with new names for its numbers, or None."""
    return find_points(rows, column) or find_pairs(rows, column)


def tied_to(rows: pa.Table, values: tuple[str, ...], on_globe: bool) -> Position | None:
    """Returns the other columns that must change when the columns `values` do, or None."""
    if len(values) != 2:
        return None
    rows, pair = rows[:_ROWS_COMPARED], (values[0], values[1])
    if on_globe and (hemispheres := find_hemispheres(rows, pair)):
        return hemispheres
    for name in values:
        numbers = read_numbers(column_of(rows, name), MissingMarks(), ".", angles=on_globe).values
        rows = rows.set_column(rows.schema.get_field_index(name), name, numbers)
    return points_matching(rows, pair, on_globe) or (
        pairs_matching(rows, pair) if on_globe else None
    )


def with_coordinates(table: pa.Table, position: Position | None) -> pa.Table:
    """Returns rows of the input with their position, if any, as two columns of signed numbers."""
    return position.with_coordinates(with_columns(table, position.sources)) if position else table


def as_metadata(position: Position | None) -> dict[bytes, bytes]:
    """Returns the schema's metadata from which `restore_position` knows the input's form."""
    if position is None:
        return {}
    return {_METADATA: json.dumps([type(position).__name__, asdict(position)]).encode()}


def restore_position(cleaned: pa.Table) -> pa.Table:
    """Returns a cleaned table with its position in the form that its metadata names, if any."""
    metadata = cleaned.schema.metadata or {}
    if _METADATA not in metadata:
        return cleaned
    form, fields = json.loads(metadata.pop(_METADATA))
    position: Position = _FORMS[form](**fields)
    return position.moved(cleaned).replace_schema_metadata(metadata)
