"""Carries the columns that are not cleaned, so that they come out as they went in.

Text becomes numbers only for an output that has types, and only if every cell of the whole input
survives it: 001, a 20-digit id and a mix of 1.10 and 1.1 stay text.
"""

from __future__ import annotations

from collections.abc import Iterable
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mtcsc.pipelines._io.read.batches import Mask, as_text, holds_text, try_cast
from mtcsc.pipelines._io.read.numbers import NULL_MARKS, MissingMarks

_INTEGER = r"^(0|-?[1-9]\d{0,18})$"
_FRACTIONAL = r"^-?(0|[1-9]\d{0,14})([.,]\d+([eE][-+]?\d\d?)?|[eE][-+]\d\d?)?$"
_BOOLEAN = r"^(?i:true|false)$"
_DIGITS_OF_A_FLOAT = 15
_NULLS = MissingMarks(usual=NULL_MARKS)


class TextColumnSurvey:
    """Narrows down the types that a column of text can take without loss."""

    def __init__(self, *, is_key: bool) -> None:
        self._is_key = is_key
        self._possible = {pa.int64()} if is_key else {pa.int64(), pa.float64(), pa.bool_()}
        self._seen = False
        self._marks: set[str] = set()
        self._decimals: set[int] = set()
        self._has_trailing_zero = False

    def add(self, text: pa.Array) -> None:
        if not self._possible:
            return
        text = pc.utf8_trim_whitespace(text) if self._is_key else _NULLS.clear_text(text)
        text = text.drop_null()
        if not len(text):
            return
        self._seen = True
        if _all_match(text, _INTEGER) and (integers := try_cast(text, pa.int64())) is not None:
            self._decimals.add(0)
            exact = max(map(abs, pc.min_max(integers).as_py().values())) < 10**_DIGITS_OF_A_FLOAT
            self._possible &= {pa.int64(), pa.float64()} if exact else {pa.int64()}
        elif pa.float64() in self._possible and self._add_fractions(text):
            self._possible &= {pa.float64()}
        else:
            self._possible &= {pa.bool_()} if _all_match(text, _BOOLEAN) else set()

    def _add_fractions(self, text: pa.Array) -> bool:
        if not _all_match(text, _FRACTIONAL):
            return False
        self._marks |= {mark for mark in ".," if pc.any(pc.match_substring(text, mark)).as_py()}
        text = pc.replace_substring(text, ",", ".") if "," in self._marks else text
        length, point = np.asarray(pc.binary_length(text)), np.asarray(pc.find_substring(text, "."))
        self._decimals.update(np.unique(np.where(point < 0, 0, length - point - 1)).tolist())
        self._has_trailing_zero |= pc.any(pc.match_substring_regex(text, r"\.\d+0$")).as_py()
        long = text.filter(length > _DIGITS_OF_A_FLOAT + 1)
        doubtful = long.filter(pc.not_equal(long, long.cast(pa.float64()).cast(pa.string())))
        cells = (cell.as_py() for cell in doubtful)
        return all(Decimal(cell) == Decimal(repr(float(cell))) for cell in cells)

    def type(self, decimal: str) -> pa.DataType:
        """`decimal` is the decimal mark of the input."""
        zeros_matter = self._has_trailing_zero and len(self._decimals) > 1
        if self._seen and self._marks <= {decimal} and not zeros_matter:
            for kind in (pa.int64(), pa.float64(), pa.bool_()):
                if kind in self._possible:
                    return kind
        return pa.string()


def _all_match(text: pa.Array, pattern: str) -> bool:
    return all(
        pc.all(pc.match_substring_regex(part, pattern)).as_py() for part in (text[:16], text)
    )


def common_type(kinds: Iterable[pa.DataType]) -> pa.DataType | None:
    """The type that holds the values of all the others, if there is one."""
    kinds = set(kinds) - {pa.null()}
    if len(kinds) > 1:
        kinds = {kind.value_type if pa.types.is_dictionary(kind) else kind for kind in kinds}
    schemas = [pa.schema({"": kind}) for kind in sorted(kinds, key=str) or [pa.null()]]
    try:
        return pa.unify_schemas(schemas, promote_options="permissive").field(0).type
    except pa.ArrowException:
        return None


def conform(cells: pa.Array, kind: pa.DataType) -> tuple[pa.Array, Mask]:
    """The cells as `kind`, and which of them it cannot hold as they are."""
    if (conformed := _convert(cells, kind)) is not None:
        return conformed, np.zeros(len(cells), np.bool_)
    if len(cells) == 1:
        return pa.nulls(len(cells), kind), np.asarray(cells.is_valid())
    middle = len(cells) // 2
    halves, misfits = zip(conform(cells[:middle], kind), conform(cells[middle:], kind), strict=True)
    return pa.concat_arrays(halves), np.concatenate(misfits)


def _from_text(text: pa.Array, kind: pa.DataType) -> pa.Array | None:
    if (typed := try_cast(text, kind)) is None:
        text = _NULLS.clear_text(text)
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
    if pa.types.is_struct(kind) and pa.types.is_struct(other):
        positions = ((kind.get_field_index(field.name), field.type) for field in other)
        return all(i >= 0 and _holds(kind.field(i).type, inner) for i, inner in positions)
    if pa.types.is_list(kind) and pa.types.is_list(other):
        return _holds(kind.value_type, other.value_type)
    return bool(common_type([kind, other]) == kind)
