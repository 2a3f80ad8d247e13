"""Repairs wrong points in multivariate time series under a speed limit.

`repair` cleans one series of arrays, `clean` a table of many, and `OnlineCleaner` a live one.
The Apache Beam transforms are in `mtcsc.transforms`; this package does not import Beam.
"""

import importlib
from typing import TYPE_CHECKING

from mtcsc._status import Status

if TYPE_CHECKING:
    from mtcsc._arrays import repair
    from mtcsc._frames import clean
    from mtcsc._online import OnlineCleaner

__all__ = ["OnlineCleaner", "Status", "__version__", "clean", "repair"]

__version__ = "0.1.0"

# Loaded on first use, so that `mtcsc --help` does not wait for numba.
_HOMES = {"OnlineCleaner": "_online", "clean": "_frames", "repair": "_arrays"}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'mtcsc' has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module(f"mtcsc.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__
