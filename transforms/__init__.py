"""Beam transforms that clean series, `CleanBatch` and `CleanStream`, and that read and write them.

May import Beam and the rest of `mtcsc`, but not `mtcsc.pipelines`, whose `ReadSeries` and
`WriteSeries` are only offered here.
"""

import importlib
from typing import TYPE_CHECKING

from mtcsc.transforms._batch import CleanBatch
from mtcsc.transforms._result import CleanResult
from mtcsc.transforms._stream import CleanStream

if TYPE_CHECKING:
    from mtcsc.pipelines._api.read_series import ReadSeries
    from mtcsc.pipelines._api.write_series import WriteSeries

__all__ = ["CleanBatch", "CleanResult", "CleanStream", "ReadSeries", "WriteSeries"]

_MODULES = {"ReadSeries": "read_series", "WriteSeries": "write_series"}


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module 'mtcsc.transforms' has no attribute {name!r}")
    return getattr(importlib.import_module(f"mtcsc.pipelines._api.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
