"""Repairs wrong points in multivariate time series under a speed limit.

`repair` cleans one series of arrays, `clean` a table of many, and `OnlineCleaner` a live one.
`summary` and `report` show what `clean` did. The Apache Beam transforms are in
`mtcsc.transforms`; this package does not import Beam.
"""

import importlib
from typing import TYPE_CHECKING

from mtcsc._errors import InputError, OptionError, StateError
from mtcsc._status import Status

if TYPE_CHECKING:
    from mtcsc._api.arrays import Result, repair
    from mtcsc._api.frames import clean
    from mtcsc._api.online_cleaner import OnlineCleaner
    from mtcsc.pipelines._api.report import report
    from mtcsc.pipelines._api.summary import summary

__all__ = [
    "InputError",
    "OnlineCleaner",
    "OptionError",
    "Result",
    "StateError",
    "Status",
    "__version__",
    "clean",
    "repair",
    "report",
    "summary",
]

__version__ = "0.1.0"

# Loaded on first use, so that `mtcsc --help` does not wait for numba.
_MODULES = {
    "Result": "_api.arrays",
    "OnlineCleaner": "_api.online_cleaner",
    "clean": "_api.frames",
    "repair": "_api.arrays",
    "report": "pipelines._api.report",
    "summary": "pipelines._api.summary",
}


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module 'mtcsc' has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module(f"mtcsc.{_MODULES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__
