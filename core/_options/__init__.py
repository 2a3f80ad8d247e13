"""The options of every surface: `table` defines them, and `Options` holds them once checked.

Imports only the standard library, so that `mtcsc --help` answers at once.
"""

from mtcsc._options.options import Options
from mtcsc._options.table import METHODS, OPTIONS

__all__ = ["METHODS", "OPTIONS", "Options"]
