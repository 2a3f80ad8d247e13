"""The DoFns of `CleanBatch`, which shuffle rows in buckets chosen by a hash of their key.

The class names are part of the step labels.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

import apache_beam as beam
import numpy as np
import pyarrow as pa
from apache_beam.transforms.window import GlobalWindow, GlobalWindows

from mtcsc._engine.tables import decide_in_order
from mtcsc._options import Options
from mtcsc._table.columns import attach
from mtcsc._table.times import read_times
from mtcsc.transforms._elements import chunks, ipc
from mtcsc.transforms._elements.chunks import Packed
from mtcsc.transforms._elements.dropped import dropped_rows, is_dropped
from mtcsc.transforms._elements.keys import group_rows, hash_buckets
from mtcsc.transforms._elements.packing import PackFn
from mtcsc.transforms._elements.schemas import OutputTypes
from mtcsc.transforms._elements.unpacking import REJECTED, Unpacker

# The most workers that can clean at once. A worker holds one bucket's rows in memory.
_HASH_BUCKETS = 1024
# Small buckets are cleaned together up to this size, since each call has a fixed cost.
_KERNEL_CALL_BYTES = 4 << 20
# From this size a sorted copy weighs on memory, so the chunks are first put in order of time.
_LONG_SERIES_BYTES = 64 << 20


class _PackByBucketFn(PackFn):
    """Splits each chunk by bucket, and emits the compressed pieces keyed by their bucket."""

    def keyed_bytes(self, packed: Packed) -> Iterator[tuple[tuple[int, bytes], int]]:
        chunk, arrival = packed.chunk, int(packed.arrivals.max())
        buckets = hash_buckets(chunk, chunks.options_for(chunk, self._options).key, _HASH_BUCKETS)
        order, runs = group_rows(buckets)
        if buckets[order[0]] != buckets[order[-1]]:
            chunk = chunk.take(order)
        for run in runs:
            for piece in ipc.split(chunk[run]):
                yield (int(buckets[order[run.start]]), ipc.encode(piece, compress=True)), arrival


class _CleanBucketsFn(beam.DoFn):
    """Cleans whole buckets, each of which holds all the rows of its series."""

    def __init__(self, options: Options, types: OutputTypes) -> None:
        self._options = options
        self._unpacker = Unpacker(options, types)

    def start_bundle(self) -> None:
        self._pending: list[pa.Table] = []
        self._size = 0

    def process(self, bucket: tuple[int, Iterable[bytes]]) -> Any:
        for data in bucket[1]:
            self._pending.append(ipc.decode(data))
            self._size += self._pending[-1].get_total_buffer_size()
        return self._clean() if self._size >= _KERNEL_CALL_BYTES else ()

    def finish_bundle(self) -> Iterator[Any]:
        end = GlobalWindows.windowed_value(None, GlobalWindow().max_timestamp())
        for element in self._clean() if self._pending else ():
            if isinstance(element, beam.TaggedOutput):
                yield beam.TaggedOutput(REJECTED, end.with_value(element.value))
            else:
                yield end.with_value(element)

    def _clean(self) -> Iterator[Any]:
        if self._size >= _LONG_SERIES_BYTES:  # If that orders its rows, no sorted copy is needed.
            self._pending.sort(key=self._first_time)
        chunk = chunks.join(self._pending)
        self.start_bundle()
        options = chunks.options_for(chunk, self._options)
        chunk, decisions = decide_in_order(chunk, options)
        if options.action == "drop":
            for rows, reason in dropped_rows(decisions):
                for element in self._unpacker.rejected(chunk.filter(rows), reason):
                    yield beam.TaggedOutput(REJECTED, element)
            rest = np.flatnonzero(~is_dropped(decisions))
            chunk, decisions = chunk.take(rest), decisions[rest]
        if len(chunk):
            cleaned = attach(chunk, decisions, options)
            del chunk, decisions  # The values are now in the table.
            yield from self._unpacker.cleaned(cleaned)

    def _first_time(self, chunk: pa.Table) -> int:
        options = chunks.options_for(chunk, self._options)
        return int(read_times(chunk[options.time][:1], options.time_unit)[0][0])
