"""Beam transforms that clean series: `CleanBatch` and `CleanStream`, which give a `CleanResult`.

May import Beam and the rest of `mtcsc`, but not `mtcsc.pipelines`.
"""

from mtcsc.transforms._batch import CleanBatch
from mtcsc.transforms._result import CleanResult
from mtcsc.transforms._stream import CleanStream

__all__ = ["CleanBatch", "CleanResult", "CleanStream"]
