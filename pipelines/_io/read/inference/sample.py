"""Keeps a random sample of the scanned rows, for the checks that need them converted."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from mtcsc._inference.arrays import Ints
from mtcsc._inference.missing_key import check_one_series
from mtcsc.pipelines._io.read.batches import Batch, Unreadable
from mtcsc.pipelines._io.read.chunks import check_most_were_read
from mtcsc.pipelines._io.read.conversion import Conversion
from mtcsc.pipelines._io.read.formats.reader import Reader

# These keep the checks' time and memory the same for an input of any size.
_CHECKED_ROWS = 20_000
_CHECKED_BATCHES = 128

HOPELESS_ROWS = 500_000
"""After this many unreadable rows, and few others, the rest is not worth the wait."""

_Item = TypeVar("_Item")


def spread(items: Sequence[_Item], count: int) -> Sequence[_Item]:
    """Returns at most `count` items, evenly spaced from the first to the last."""
    if len(items) <= count:
        return items
    return [items[i * (len(items) - 1) // (count - 1)] for i in range(count)]


@dataclass
class _SampledBatch:
    source: str
    table: pa.Table
    lines: Ints
    draws: NDArray[np.float64]

    def below(self, share: float) -> _SampledBatch:
        rows = np.flatnonzero(self.draws < share)
        return _SampledBatch(self.source, self.table.take(rows), self.lines[rows], self.draws[rows])


class Sample:
    """A uniform sample of rows, whose rate halves whenever it grows too large."""

    def __init__(self) -> None:
        self._random = np.random.default_rng(0)
        self._share = 1.0
        self._parts: list[_SampledBatch] = []
        self._rows = self._unreadable = 0
        self._first_unreadable: list[tuple[str, Unreadable]] = []

    def add(self, reader: Reader, batch: Batch) -> None:
        source, rows = reader.file.label, len(batch.lines)
        self._rows += rows
        self._unreadable += len(batch.unreadable)
        if not self._first_unreadable:
            self._first_unreadable = [(source, row) for row in batch.unreadable[:1]]
        if self._unreadable > max(HOPELESS_ROWS, 10 * self._rows):
            self._check_readable([], 0)
        share = self._share
        while self._rows * self._share > _CHECKED_ROWS:
            self._share /= 2
        if self._share < share:
            self._parts = [part.below(self._share) for part in self._parts]
        part = _SampledBatch(source, batch.table, batch.lines, self._random.random(rows))
        self._parts.append(part.below(self._share))

    def check(self, conversion: Conversion, total: int | None, *, may_lack_key: bool) -> list[str]:
        """Refuses input that is mostly unreadable, or that needs a key. Returns any warnings.

        `total` is how many rows the input has, if that is known.
        """
        parts = spread([part for part in self._parts if len(part.lines)], _CHECKED_BATCHES)
        chunks = [conversion.apply(Batch(part.table, part.lines), part.source) for part in parts]
        rejected = [chunk.rejected for chunk in chunks if len(chunk.rejected)]
        if total in (None, self._rows + self._unreadable):
            self._check_readable(rejected, sum(len(part.lines) for part in parts))
        if not may_lack_key or not chunks:
            return []
        _, files = np.unique([part.source for part in parts], return_inverse=True)
        sources = np.repeat(files, [len(chunk.rows) for chunk in chunks])
        rows = pa.concat_tables(chunk.rows for chunk in chunks)
        if conversion.position:  # Its own column would part a spike from a place of rest.
            rows = rows.drop_columns(
                list({*conversion.position.sources} - {*conversion.options.values})
            )
        return check_one_series(rows, conversion.options, sources)

    def _check_readable(self, rejected: list[pa.Table], held: int) -> None:
        unusable = round(sum(map(len, rejected)) / max(held, 1) * self._rows)
        examples = [(source, row.line, row.reason) for source, row in self._first_unreadable]
        if unusable > self._unreadable:
            middle = rejected[0].slice(len(rejected[0]) // 2, 1).to_pylist()[0]
            examples = [tuple(middle.values())[:3]]
        for source, line, reason in examples:
            advice = " Name the `time_format`." if "is not a time" in reason else ""
            example = f"For one, {source}, line {line}: {reason}.{advice}"
            check_most_were_read(self._rows - unusable, self._unreadable + unusable, example)
