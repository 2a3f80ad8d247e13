"""Turns a batch of cells into typed rows, and says why the other rows are unusable."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mtcsc._options import Options
from mtcsc.pipelines._io.read.batches import (
    Batch,
    Ints,
    Mask,
    Unreadable,
    as_mask,
    as_text,
    column_of,
    holds_text,
    is_null,
)
from mtcsc.pipelines._io.read.chunks import SPELLED_TIME_PREFIX, Chunk, rejected_table
from mtcsc.pipelines._io.read.column_mapping import with_columns
from mtcsc.pipelines._io.read.datetimes.parser import TimeReading
from mtcsc.pipelines._io.read.inference.text_types import conform
from mtcsc.pipelines._io.read.numbers import read_numbers

_MISFIT = "does not fit the type that the surveyed rows have; use `scan_all`"
_UNSEEN = "is in a column that the surveyed rows lack; use `scan_all`"


@dataclass(frozen=True)
class Conversion:
    schema: pa.Schema
    options: Options
    time: TimeReading
    decimals: Mapping[str, str | None]
    """The columns that are read as numbers, each with its decimal mark."""
    untyped: frozenset[str]
    """The columns that come from a format without types, where blanks around a key are layout."""

    def apply(self, batch: Batch, source: str, second_pass: Ints | None = None) -> Chunk:
        """`second_pass` has the lines that are in a repeated hour for the second time."""
        stored = [name for name in self.schema.names if not name.startswith(SPELLED_TIME_PREFIX)]
        table = with_columns(batch.table, stored)
        faults = _Faults(len(table))
        time_cells = self.time.cells(table)
        times = self.time.read(
            time_cells, np.isin(batch.lines, () if second_pass is None else second_pass)
        )
        for reason, rows in times.faults.items():
            faults.add(self.time.column, time_cells, reason, rows)
        columns = [
            times.values if field.name == self.time.column else self._column(table, field, faults)
            for field in self.schema
        ]
        for name in sorted(set(table.column_names).difference(stored)):
            cells = column_of(table, name)
            faults.add(name, cells, _UNSEEN, as_mask(cells.is_valid()))
        rows, unreadable = pa.table(columns, schema=self.schema), batch.unreadable
        if faults.reasons:
            rows = rows.filter(faults.usable)
            unusable = np.array(list(faults.reasons))
            found = map(
                Unreadable,
                batch.lines[unusable].tolist(),
                faults.reasons.values(),
                batch.quote(unusable),
            )
            unreadable = [*unreadable, *found]
        return Chunk(rows, rejected_table(source, unreadable))

    def _column(self, table: pa.Table, field: pa.Field, faults: _Faults) -> pa.Array:
        name = field.name.removeprefix(SPELLED_TIME_PREFIX)
        cells = column_of(table, name)
        if name in self.decimals:
            angles = self.options.on_globe
            numbers = read_numbers(cells, self.time.missing, self.decimals[name], angles=angles)
            faults.add(name, cells, "is not a number", numbers.unreadable)
            return numbers.values.cast(field.type, safe=False)
        if name in self.options.key:
            cells = trimmed_key(cells) if name in self.untyped else cells
            faults.add(name, cells, "is missing", is_null(cells))
        conformed, misfits = conform(cells, field.type)
        faults.add(name, cells, _MISFIT, misfits)
        return conformed


def trimmed_key(cells: pa.Array) -> pa.Array:
    if not holds_text(cells.type):
        return cells
    text = pc.utf8_trim_whitespace(cells)
    return pc.if_else(pc.equal(text, ""), None, text)


class _Faults:
    """The first reason why each row is unusable."""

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
