"""Tunes FnApiRunner for a large batch: threads, and a shuffle on disk.

As it comes, that runner uses one core, and holds about five copies of all that it shuffles.
No result depends on any of this.
"""

from __future__ import annotations

import os
import uuid
from collections.abc import Iterable, Iterator
from typing import Any

import apache_beam as beam
import pyarrow as pa
from apache_beam.options.pipeline_options import DirectOptions
from apache_beam.pipeline import AppliedPTransform, PTransformOverride
from apache_beam.typehints import KV

# Beyond this, the threads mostly wait for the interpreter's lock.
_MAX_WORKER_THREADS = 8

# A file's path, and the offset and the size of one value in it.
FileRange = tuple[str, int, int]


def tune_for_large_batch(pipeline: beam.Pipeline, folder: str, flags: Iterable[str]) -> None:
    """Shuffles through `folder`, and uses every core unless Beam's `flags` name a count."""
    pipeline.replace_all([_ShuffleThroughDisk(folder)])
    if not any(flag.startswith("--direct_num_workers") for flag in flags):
        # Arrow and the kernels release the interpreter's lock, so threads are enough.
        threads = min(pa.cpu_count(), _MAX_WORKER_THREADS)
        pipeline.options.view_as(DirectOptions).direct_num_workers = threads


class _ShuffleThroughDisk(PTransformOverride):
    """Replaces each GroupByKey of bytes by one that writes them to files and groups the offsets."""

    def __init__(self, folder: str) -> None:
        self._folder = folder

    def matches(self, applied: AppliedPTransform) -> bool:
        groups = isinstance(applied.transform, beam.GroupByKey)
        return groups and applied.inputs[0].element_type == KV[int, bytes]

    def get_replacement_transform_for_applied_ptransform(
        self, applied: AppliedPTransform
    ) -> beam.PTransform:
        return _GroupOnDisk(self._folder)


class _GroupOnDisk(beam.PTransform):
    def __init__(self, folder: str) -> None:
        super().__init__()
        self._folder = folder

    def expand(self, pairs: beam.PCollection) -> beam.PCollection:
        return (
            pairs
            | "Store" >> beam.ParDo(_Store(self._folder))
            | "GroupPlaces" >> beam.GroupByKey()
            | "Load" >> beam.MapTuple(_load)
        )


class _Store(beam.DoFn):
    def __init__(self, folder: str) -> None:
        self._folder = folder

    def start_bundle(self) -> None:
        self._path = os.path.join(self._folder, uuid.uuid4().hex)

    def process(self, pair: tuple[int, bytes]) -> Iterator[tuple[int, FileRange]]:
        key, data = pair
        try:
            with open(self._path, "ab") as file:
                start = file.tell()
                file.write(data)
        except OSError as error:
            where = f"{self._folder} (TMPDIR names another folder for temporary files)"
            raise OSError(error.errno, error.strerror, where) from error
        yield key, (self._path, start, len(data))


def _load(key: int, ranges: Iterable[FileRange]) -> Any:
    return key, _Stored(list(ranges))


class _Stored:
    """A group's values, read from their files as they are iterated."""

    def __init__(self, ranges: list[FileRange]) -> None:
        self._ranges = ranges

    def __iter__(self) -> Iterator[bytes]:
        for path, start, size in self._ranges:
            with open(path, "rb") as file:
                file.seek(start)
                yield file.read(size)
