"""How every kernel is compiled: serial, without the GIL, and without fast-math.

Compiled code allocates nothing. Its callers pass in scratch arrays, which lets numba leave out
reference counting, otherwise the main cost of handing arrays to small functions.
"""

import functools
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from mtcsc._kernels.numba_internals import njit_callee, njit_kernel

Function = TypeVar("Function", bound=Callable[..., Any])
Number = TypeVar("Number", bound=np.generic)

_FLAGS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compiles, on its first call, a function that Python calls. Cached where a folder allows."""
    # numba checks only the function's own file for changes, not those of the code it calls.
    function.__qualname__ += "_" + _sources_digest()
    try:
        return cast(Function, njit_kernel(function, cache=True, **_FLAGS))
    except RuntimeError:  # No folder is writable.
        return cast(Function, njit_kernel(function, **_FLAGS))


def compiled(function: Function) -> Function:
    """Compiles a function that only kernels call."""
    # Left unsaid, `forceinline` is inherited from the first caller.
    return cast(Function, njit_callee(function, forceinline=False, **_FLAGS))


def inlined(function: Function) -> Function:
    """Compiles a small function on the path of every row, and has it inlined wherever called."""
    return cast(Function, njit_callee(function, forceinline=True, **_FLAGS))


def plain(array: NDArray[Any], kind: type[Number]) -> NDArray[Number]:
    """Returns the array contiguous and writable: for another layout, numba would compile again."""
    return np.require(array, kind, ["C", "W", "A"])


@functools.cache
def _sources_digest() -> str:
    sources = sorted(Path(__file__).parent.rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:12]
