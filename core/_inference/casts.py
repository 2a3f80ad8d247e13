"""Finds one type for a column of several files, and casts to it without changing a value."""

from collections.abc import Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mtcsc._inference.arrays import Mask, as_text, holds_text, try_cast
from mtcsc._inference.numbers import NULLS


def common_type(kinds: Iterable[pa.DataType]) -> pa.DataType | None:
    """Returns the type that holds the values of all the given types, or None."""
    kinds = set(kinds) - {pa.null()}
    if len(kinds) > 1:
        kinds = {kind.value_type if pa.types.is_dictionary(kind) else kind for kind in kinds}
    schemas = [pa.schema({"": kind}) for kind in sorted(kinds, key=str) or [pa.null()]]
    try:
        return pa.unify_schemas(schemas, promote_options="permissive").field(0).type
    except pa.ArrowException:
        return None


def cast_exactly(cells: pa.Array, kind: pa.DataType) -> tuple[pa.Array, Mask]:
    """Returns the cells cast to `kind`, and a mask of those that it cannot hold unchanged."""
    if (cast := _convert(cells, kind)) is not None:
        return cast, np.zeros(len(cells), np.bool_)
    if len(cells) == 1:
        return pa.nulls(len(cells), kind), np.asarray(cells.is_valid())
    middle = len(cells) // 2
    halves = [cast_exactly(half, kind) for half in (cells[:middle], cells[middle:])]
    casts, failed = zip(*halves, strict=True)
    return pa.concat_arrays(casts), np.concatenate(failed)


def _from_text(text: pa.Array, kind: pa.DataType) -> pa.Array | None:
    if (typed := try_cast(text, kind)) is None:
        text = NULLS.nullify_text(text)
        typed = try_cast(pc.replace_substring(text, ",", "."), kind)
    if typed is not None and pa.types.is_integer(kind) and typed.cast(pa.string()) != text:
        return None
    return typed


def _convert(cells: pa.Array, kind: pa.DataType) -> pa.Array | None:
    if cells.type == kind:
        return cells
    if cells.null_count == len(cells):
        return pa.nulls(len(cells), kind)
    if holds_text(kind):
        return as_text(cells).cast(kind)
    if holds_text(cells.type):
        return _from_text(as_text(cells), kind)
    narrows = pa.types.is_floating(cells.type) and pa.types.is_integer(kind)
    if not narrows and not _holds(kind, cells.type):
        return None
    if (converted := try_cast(cells, kind)) is None and pa.types.is_nested(kind):
        try:
            return pa.array(cells.to_pylist(), kind)
        except pa.ArrowException:
            return None
    return converted


def _holds(kind: pa.DataType, other: pa.DataType) -> bool:
    """Returns whether `kind` can hold every value of `other`."""
    if pa.types.is_struct(kind) and pa.types.is_struct(other):
        positions = ((kind.get_field_index(field.name), field.type) for field in other)
        return all(i >= 0 and _holds(kind.field(i).type, inner) for i, inner in positions)
    if pa.types.is_list(kind) and pa.types.is_list(other):
        return _holds(kind.value_type, other.value_type)
    return bool(common_type([kind, other]) == kind)
