"""Checks the input's schema, where it has one, and works out the element types of the outputs."""

from __future__ import annotations

import datetime as dt
import decimal
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from apache_beam.typehints import typehints
from apache_beam.typehints.row_type import RowTypeConstraint
from apache_beam.typehints.schemas import named_fields_from_element_type
from apache_beam.utils.timestamp import Timestamp

from mtcsc._errors import InputError
from mtcsc._options import Options
from mtcsc._table.columns import CAUSE_COLUMN, ORIGINAL_SUFFIX, check_schema, output_schema
from mtcsc.transforms._elements import chunks

_HINT_TO_ARROW = {
    str: pa.string(),
    bytes: pa.binary(),
    bool: pa.bool_(),
    np.int8: pa.int8(),
    np.int16: pa.int16(),
    np.int32: pa.int32(),
    np.int64: pa.int64(),
    np.float32: pa.float32(),
    np.float64: pa.float64(),
    decimal.Decimal: pa.decimal128(38, 9),
    dt.date: pa.date32(),
    Timestamp: pa.timestamp("us", "UTC"),
}


class OutputTypes(NamedTuple):
    """The element type of each output, and for schema'd input the type of its rows."""

    cleaned: Any = typehints.Any
    rejected: Any = typehints.Any
    cleaned_row: RowTypeConstraint | None = None
    rejected_row: RowTypeConstraint | None = None


def output_types(element_type: Any, options: Options) -> OutputTypes:
    """Returns the outputs' element types. Raises `InputError` for input that cannot be cleaned."""
    hint = typehints.normalize(element_type or typehints.Any)
    if isinstance(hint, typehints.TupleConstraint) and len(hint.tuple_types) == 2:
        key, inner = hint.tuple_types[0], output_types(hint.tuple_types[1], options)
        return inner._replace(
            cleaned=typehints.KV[key, inner.cleaned], rejected=typehints.KV[key, inner.rejected]
        )
    if isinstance(hint, RowTypeConstraint) or RowTypeConstraint.from_user_type(hint):
        return _row_types(dict(named_fields_from_element_type(hint)), options)
    if hint in (pa.Table, pa.RecordBatch):
        return OutputTypes(hint, hint)
    if hint in (str, bytes, int, float):
        raise InputError(
            f"The elements are of type {hint.__name__}. "
            "Parse them into dicts, schema'd rows or Arrow batches first."
        )
    if isinstance(hint, typehints.DictConstraint):
        key = str if hint.key_type is str else typehints.Any
        return OutputTypes(typehints.Dict[key, typehints.Any], typehints.Dict[key, typehints.Any])
    return OutputTypes()


def _row_types(fields: Mapping[str, Any], options: Options) -> OutputTypes:
    schema = pa.schema((name, _arrow_type(name, kind, options)) for name, kind in fields.items())
    check_schema(schema, options)
    known = {**fields, **{name + ORIGINAL_SUFFIX: fields[name] for name in options.values}}
    cleaned = RowTypeConstraint.from_fields(
        [
            (field.name, _cleaned_type(field, known, options))
            for field in output_schema(schema, options)
        ]
    )
    rejected = RowTypeConstraint.from_fields(list({**fields, chunks.REASON: str}.items()))
    return OutputTypes(cleaned, rejected, cleaned, rejected)


def _arrow_type(name: str, kind: Any, options: Options) -> pa.DataType:
    """Returns an Arrow type near enough to a field's Beam type for `check_schema`.

    A field of unknown type passes that check, and its values are checked row by row.
    """
    hint = typehints.normalize(kind)
    if typehints.is_nullable(hint):
        hint = typehints.get_concrete_type_from_nullable(hint)
    if hint == typehints.Any:
        return pa.float64()
    if hint in _HINT_TO_ARROW:
        return _HINT_TO_ARROW[hint]
    return pa.struct([]) if name in (options.time, *options.numeric_columns) else pa.string()


def _cleaned_type(field: pa.Field, known: Mapping[str, Any], options: Options) -> Any:
    if field.name in known and field.name not in options.values:
        return known[field.name]
    if field.name.startswith(CAUSE_COLUMN):
        return typehints.Optional[str]
    return str if pa.types.is_string(field.type) else typehints.Optional[float]
