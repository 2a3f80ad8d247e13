"""Makes Beam's embedded runner fit for a large batch. No result depends on any of this.

As it comes, that runner uses one core, and holds about five copies of all that it shuffles.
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
_MOST_THREADS = 8

Place = tuple[str, int, int]


def fit_for_large_batch(pipeline: beam.Pipeline, folder: str) -> None:
    pipeline.replace_all([_ShuffleThroughDisk(folder)])
    if not any(flag.startswith("--direct_num_workers") for flag in pipeline.options._flags):
        # Arrow and the kernels release the interpreter's lock, so threads are enough.
        threads = min(pa.cpu_count(), _MOST_THREADS)
        pipeline.options.view_as(DirectOptions).direct_num_workers = threads


class _ShuffleThroughDisk(PTransformOverride):
    """Has each grouping of packed rows keep their bytes in a folder, and group where they lie."""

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

    def process(self, pair: tuple[int, bytes]) -> Iterator[tuple[int, Place]]:
        key, data = pair
        try:
            with open(self._path, "ab") as file:
                start = file.tell()
                file.write(data)
        except OSError as error:
            where = f"{self._folder} (TMPDIR names another folder for temporary files)"
            raise OSError(error.errno, error.strerror, where) from error
        yield key, (self._path, start, len(data))


def _load(key: int, places: Iterable[Place]) -> Any:
    return key, _Stored(list(places))


class _Stored:
    """Reads as it is iterated, like the values of any large group."""

    def __init__(self, places: list[Place]) -> None:
        self._places = places

    def __iter__(self) -> Iterator[bytes]:
        for path, start, size in self._places:
            with open(path, "rb") as file:
                file.seek(start)
                yield file.read(size)
