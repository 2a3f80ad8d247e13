"""Turns chunks back into the kind of element that came in."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

import pyarrow as pa
from apache_beam import Row

from mtcsc._options import Options
from mtcsc._table.columns import ORIGINAL_SUFFIX, STATUS_COLUMN, stale_columns
from mtcsc.transforms import _metrics
from mtcsc.transforms._elements import chunks, ipc
from mtcsc.transforms._elements.chunks import Envelope, Reason
from mtcsc.transforms._elements.duplicates import order_duplicates
from mtcsc.transforms._elements.keys import group_series
from mtcsc.transforms._elements.row_coder import decode_row
from mtcsc.transforms._elements.schemas import OutputTypes

REJECTED = "rejected"
"""The tag of the DoFns' second output."""

# Bounds memory: as Python objects, rows take many times their encoded size.
_DECODED_ROWS_AT_ONCE = 20_000


class Unpacker:
    """Makes the elements of both outputs, and counts them."""

    def __init__(self, options: Options, types: OutputTypes) -> None:
        self._options = options
        self._types = types

    def cleaned(self, chunk: pa.Table) -> Iterator[Any]:
        """Yields a cleaned chunk as elements: for Python rows, one for each row, in order."""
        _metrics.count_statuses(chunk)
        if not chunks.holds_python_rows(chunk):
            yield from _arrow_elements(chunk)
            return
        chunk = order_duplicates(chunk, self._options)
        for start in range(0, chunk.num_rows, _DECODED_ROWS_AT_ONCE):
            yield from self._cleaned_rows(chunk.slice(start, _DECODED_ROWS_AT_ONCE))

    def rejected(self, rows: pa.Table | Envelope, reason: Reason) -> Iterable[Any]:
        """Returns the rows as elements, with the reason added to each."""
        _metrics.count(f"rejected_{reason.code}", 1 if isinstance(rows, Envelope) else len(rows))
        if isinstance(rows, Envelope):
            return [self._rejected_row(rows, reason)]
        if chunks.holds_python_rows(rows):
            envelopes = (Envelope(*decode_row(row)) for row in rows[chunks.ROW].to_pylist())
            return (self._rejected_row(envelope, reason) for envelope in envelopes)
        reasons = pa.repeat(str(reason), len(rows))
        return _arrow_elements(_without(rows, chunks.REASON).append_column(chunks.REASON, reasons))

    def _cleaned_rows(self, chunk: pa.Table) -> list[Any]:
        envelopes = list(map(decode_row, _python_values(chunk[chunks.ROW])))
        rows = [envelope[0] for envelope in envelopes]
        for row in rows:
            if STATUS_COLUMN in row:
                for name in stale_columns(list(map(str, row)), self._options):
                    del row[name]
        originals = {name + ORIGINAL_SUFFIX: name for name in self._options.values}
        for original, name in originals.items():
            for row in rows:
                row[original] = row.setdefault(name)
        for name in chunk.schema.names:
            if name not in (*originals, *chunks.OWN_COLUMNS, *self._options.guard_columns):
                for row, value in zip(rows, _python_values(chunk[name]), strict=True):
                    row[name] = value
        return [
            _element(row, has_schema, pair_key, self._types.cleaned_row)
            if has_schema or pair_key
            else row
            for row, has_schema, pair_key in envelopes
        ]

    def _rejected_row(self, envelope: Envelope, reason: Reason) -> Any:
        row = {**envelope.fields, chunks.REASON: str(reason)}
        return _element(row, envelope.has_schema, envelope.pair_key, self._types.rejected_row)


def _element(
    fields: dict[str, Any], has_schema: bool, pair_key: tuple[Any, ...], row_type: Any
) -> Any:
    row: Any = fields
    if has_schema and row_type is None:
        row = Row(**fields)
    elif has_schema:
        # A row stored before a job's update may lack a field that the schema has since gained.
        named_tuple = row_type.user_type
        row = named_tuple._make(map(fields.get, named_tuple._fields))
    return (*pair_key, row) if pair_key else row


def _python_values(column: pa.ChunkedArray) -> list[Any]:
    values: list[Any] = column.to_pylist() if column.null_count else column.to_numpy().tolist()
    return values


def _arrow_elements(chunk: pa.Table) -> Iterator[Any]:
    if chunks.PAIR_KEY not in chunk.schema.names:
        yield from _pieces(_without(chunk, chunks.TIME))
        return
    order, runs = group_series(chunk, Options(key=(chunks.PAIR_KEY,)))
    for run in runs:
        rows = chunk.take(order[run])
        key = decode_row(rows[chunks.PAIR_KEY][0].as_py())
        yield from ((key, piece) for piece in _pieces(_without(rows, *chunks.OWN_COLUMNS)))


def _pieces(chunk: pa.Table) -> Iterator[pa.Table | pa.RecordBatch]:
    metadata = chunk.schema.metadata or {}
    from_batches = metadata.pop(chunks.FROM_BATCHES, None) is not None
    for piece in map(ipc.detach, ipc.split(chunk.replace_schema_metadata(metadata or None))):
        yield piece.to_batches()[0] if from_batches else piece


def _without(table: pa.Table, *names: str) -> pa.Table:
    return table.drop_columns([name for name in names if name in table.schema.names])
