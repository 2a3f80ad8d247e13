"""Turns a batch of cells into typed rows, and says why the other rows are unusable."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from mtcsc._inference.arrays import (
    Ints,
    Mask,
    as_mask,
    as_text,
    column_of,
    holds_text,
    is_null,
    trimmed,
    with_columns,
)
from mtcsc._inference.casts import cast_exactly
from mtcsc._inference.datetimes.parser import TimeParser
from mtcsc._inference.numbers import read_numbers
from mtcsc._inference.positions import Position
from mtcsc._inference.units import without_unit
from mtcsc._options import Options
from mtcsc._table.columns import ORIGINAL_SUFFIX
from mtcsc._table.times import as_float64
from mtcsc.pipelines._io.read.batches import Batch, Unreadable
from mtcsc.pipelines._io.read.chunks import ORIGINAL_TIME_PREFIX, Chunk, rejected_table

_WRONG_TYPE = "does not fit the type that the sampled rows have; use `scan_all`"
_UNKNOWN_COLUMN = "is in a column that the sampled rows lack; use `scan_all`"

NO_LINES: Ints = np.arange(0)


@dataclass(frozen=True)
class Conversion:
    """The input's schema, and how cells are converted to it."""

    schema: pa.Schema
    options: Options
    time: TimeParser
    decimals: Mapping[str, str | None]
    """The columns that are read as numbers, each with its decimal mark."""
    untyped: frozenset[str]
    """The columns that come from a format without types, where blanks around a key are layout."""
    units: Mapping[str, str]
    """The unit that a column writes with each number."""
    position: Position | None

    def apply(self, batch: Batch, source: str, repeated_lines: Ints = NO_LINES) -> Chunk:
        """Converts a batch. `repeated_lines` are in the second occurrence of a repeated hour."""
        stored = [name for name in self.schema.names if not name.startswith(ORIGINAL_TIME_PREFIX)]
        table = with_columns(batch.table, stored)
        errors = _RowErrors(len(table))
        time_cells = self.time.cells(table)
        times = self.time.read(time_cells, np.isin(batch.lines, repeated_lines))
        for reason, rows in times.errors.items():
            errors.add(self.time.column, time_cells, reason, rows)
        for name, (reason, rows) in (
            self.position.unreadable(table).items() if self.position else ()
        ):
            errors.add(name, column_of(table, name), reason, rows)
        columns = [
            times.values if field.name == self.time.column else self._column(table, field, errors)
            for field in self.schema
        ]
        for name in sorted(set(table.column_names).difference(stored)):
            cells = column_of(table, name)
            errors.add(name, cells, _UNKNOWN_COLUMN, as_mask(cells.is_valid()))
        rows, unreadable = pa.table(columns, schema=self.schema), batch.unreadable
        if errors.reasons:
            rows = rows.filter(errors.usable)
            unusable = np.array(list(errors.reasons))
            lines, texts = batch.lines[unusable].tolist(), batch.quote(unusable)
            unreadable = [*unreadable, *map(Unreadable, lines, errors.reasons.values(), texts)]
        return Chunk(rows, rejected_table(source, unreadable))

    def _column(self, table: pa.Table, field: pa.Field, errors: _RowErrors) -> pa.Array:
        name = field.name.removeprefix(ORIGINAL_TIME_PREFIX)
        cells = column_of(table, name)
        if name in self.decimals:
            angles = name.removesuffix(ORIGINAL_SUFFIX) in (self.options.lat, self.options.lon)
            unit = self.units.get(name)
            bare = without_unit(cells, unit)
            numbers = read_numbers(bare, self.time.missing, self.decimals[name], angles=angles)
            reason = f"is not a number in {unit}" if unit else "is not a number"
            errors.add(name, cells, reason, numbers.unreadable)
            if pa.types.is_float64(field.type):
                return as_float64(numbers.values)
            return numbers.values.cast(field.type, safe=False)
        if name in self.options.key:
            cells = trimmed(cells) if name in self.untyped and holds_text(cells.type) else cells
            errors.add(name, cells, "is missing", is_null(cells))
        cast, failed = cast_exactly(cells, field.type)
        errors.add(name, cells, _WRONG_TYPE, failed)
        return cast


class _RowErrors:
    """Collects the first reason why each row is unusable."""

    def __init__(self, rows: int) -> None:
        self.usable: Mask = np.ones(rows, np.bool_)
        self.reasons: dict[int, str] = {}

    def add(self, column: str, cells: pa.Array, reason: str, unusable: Mask) -> None:
        if not unusable.any():
            return
        rows = np.flatnonzero(unusable & self.usable)
        self.usable[rows] = False
        texts = as_text(cells.take(rows)).to_pylist()
        for row, text in zip(rows.tolist(), texts, strict=True):
            cell = "the cell is empty" if text is None else f"{text[:60]!r} {reason}"
            self.reasons[row] = f"column {column!r}: {cell}"
