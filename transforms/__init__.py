"""Beam transforms that clean series: `CleanBatch` and `CleanStream`."""

from mtcsc.transforms._batch import CleanBatch
from mtcsc.transforms._stream import CleanStream

__all__ = ["CleanBatch", "CleanStream"]
