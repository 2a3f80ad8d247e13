"""How every kernel is compiled: serial, without the GIL, and without fast-math.

Compiled code allocates nothing. Its callers pass in scratch arrays, which lets numba leave out
reference counting, otherwise the main cost of handing arrays to small functions.
"""

import functools
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Function = TypeVar("Function", bound=Callable[..., Any])
Number = TypeVar("Number", bound=np.generic)

_FLAGS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compiles, on its first call, a function that Python calls. Cached where a folder allows."""
    # numba checks only the function's own file for changes, not those of the code it calls.
    function.__qualname__ += "_" + _sources_digest()
    try:
        return cast(Function, numba.njit(cache=True, **_FLAGS)(function))
    except RuntimeError:  # No folder is writable.
        return cast(Function, numba.njit(**_FLAGS)(function))


def compiled(function: Function) -> Function:
    """Compiles a function that only kernels call."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_FLAGS)(function))


def inlined(function: Function) -> Function:
    """Compiles a small function on the path of every row, and has it inlined."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, forceinline=True, **_FLAGS)(function))


def merged(function: Function) -> Function:
    """Compiles a large function into its one caller, so that its code is optimised only once."""
    return cast(Function, numba.njit(inline="always", **_FLAGS)(function))


def plain(array: NDArray[Any], kind: type[Number]) -> NDArray[Number]:
    """Returns the array contiguous and writable: for another layout, numba would compile again."""
    return np.require(array, kind, ["C", "W", "A"])


@functools.cache
def _sources_digest() -> str:
    sources = sorted(Path(__file__).parent.rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:12]
