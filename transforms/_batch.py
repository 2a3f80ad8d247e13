"""`CleanBatch`: any method, on bounded input."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

import apache_beam as beam
import pyarrow as pa
from apache_beam.transforms.window import GlobalWindow, GlobalWindows

from mtcsc._engine.tables import clean_table
from mtcsc._errors import InputError
from mtcsc._options import Options
from mtcsc._table.times import read_times
from mtcsc.transforms import _chunks, _ipc
from mtcsc.transforms._base import CleaningTransform, CleanResult, PackFn, in_global_window, typed
from mtcsc.transforms._chunks import Packed
from mtcsc.transforms._hints import OutputTypes, output_types
from mtcsc.transforms._keys import group_rows, hash_buckets
from mtcsc.transforms._unpacking import REJECTED, Unpacker

# The most workers that can clean at once. A worker holds one bucket's rows in memory.
_BUCKETS = 1024
# Small buckets are cleaned together until they reach this size.
_KERNEL_CALL_BYTES = 4 << 20
_LONG_SERIES_BYTES = 64 << 20


class CleanBatch(CleaningTransform):
    """Cleans every series of a bounded PCollection, exactly as `mtcsc.clean` would.

    Takes the options of `mtcsc.clean`; the default method is `global`. Elements are dicts,
    schema'd rows, Arrow tables or record batches, or (key, element) pairs, in any order. The
    result's `cleaned` and `rejected` hold the same kind, and between them each row once. A
    rejected row has a `mtcsc_reason`.

    The input's windows are ignored: the output is in the global window.

        result = rows | CleanBatch(key="id", time="ts", values=["x", "y"], max_speed=2.2)
    """

    def __init__(self, **options: Any) -> None:
        super().__init__(Options.parse("global", **options))

    def expand(self, rows: beam.PCollection[Any]) -> CleanResult:
        if not rows.is_bounded:
            raise InputError("CleanBatch needs bounded input. Use CleanStream for a stream.")
        types = output_types(rows.element_type, self._options)
        pack = beam.ParDo(_PackByBucketFn(self._options, types, strict=True))
        packed = in_global_window(rows) | "Pack" >> pack.with_outputs(REJECTED, main="chunks")
        cleaned = (
            typed(packed.chunks, beam.typehints.KV[int, bytes])
            | "GroupByBucket" >> beam.GroupByKey()
            | "Clean" >> beam.ParDo(_CleanBucketsFn(self._options, types))
        )
        return CleanResult(
            cleaned=_forward("ForwardCleaned", cleaned, types.cleaned),
            rejected=_forward("ForwardRejected", packed[REJECTED], types.rejected),
        )


def _forward(label: str, rows: beam.PCollection[Any], element_type: Any) -> beam.PCollection[Any]:
    """Beam loses what `finish_bundle` hands straight to a batched DoFn, such as a DataFrame's."""
    return typed(typed(rows, element_type) | label >> beam.Map(_same), element_type)


def _same(element: Any) -> Any:
    return element


class _PackByBucketFn(PackFn):
    def keyed_bytes(self, packed: Packed) -> Iterator[tuple[tuple[int, bytes], int]]:
        chunk, arrival = packed.chunk, int(packed.arrivals.max())
        buckets = hash_buckets(chunk, _chunks.options_for(chunk, self._options).key, _BUCKETS)
        order, runs = group_rows(buckets)
        if buckets[order[0]] != buckets[order[-1]]:
            chunk = chunk.take(order)
        for run in runs:
            for piece in _ipc.split(chunk[run]):
                yield (int(buckets[order[run.start]]), _ipc.encode(piece, compress=True)), arrival


class _CleanBucketsFn(beam.DoFn):
    def __init__(self, options: Options, types: OutputTypes) -> None:
        self._options = options
        self._unpacker = Unpacker(options, types)

    def start_bundle(self) -> None:
        self._chunks: list[pa.Table] = []
        self._size = 0

    def process(self, bucket: tuple[int, Iterable[bytes]]) -> Any:
        for data in bucket[1]:
            self._chunks.append(_ipc.decode(data))
            self._size += self._chunks[-1].get_total_buffer_size()
        return self._clean() if self._size >= _KERNEL_CALL_BYTES else ()

    def finish_bundle(self) -> Iterator[Any]:
        end = GlobalWindows.windowed_value(None, GlobalWindow().max_timestamp())
        yield from map(end.with_value, self._clean() if self._chunks else ())

    def _clean(self) -> Iterator[Any]:
        if self._size >= _LONG_SERIES_BYTES:  # If that orders its rows, no sorted copy is needed.
            self._chunks.sort(key=self._first_time)
        chunk = _chunks.join(self._chunks)
        self.start_bundle()
        options = _chunks.options_for(chunk, self._options)
        return self._unpacker.cleaned(clean_table(chunk, options))

    def _first_time(self, chunk: pa.Table) -> int:
        options = _chunks.options_for(chunk, self._options)
        return int(read_times(chunk[options.time][:1], options.time_unit)[0][0])
