"""Status codes that can be compared with labels, which NumPy would silently find all unequal."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

import numpy as np

from mtcsc._status import Status

_CODES = {status.label: status.value for status in Status}


class StatusArray(np.ndarray[Any, np.dtype[np.uint8]]):
    """An array of codes, for which `==`, `!=`, `in` and `np.isin` also take labels.

    What is computed from it is a plain array. An element is a plain `uint8`, since Arrow would
    refuse a subclass.
    """

    def __eq__(self, other: object) -> Any:
        return np.asarray(self) == _as_codes(other)

    def __ne__(self, other: object) -> Any:
        return np.asarray(self) != _as_codes(other)

    def __contains__(self, item: object) -> bool:
        return _as_codes(item) in np.asarray(self)

    def __repr__(self) -> str:
        return repr(np.asarray(self))

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        plain = np.asarray(array)
        return plain if plain.ndim else plain[()]

    def __array_function__(
        self,
        func: Callable[..., Any],
        types: Iterable[type],
        args: Iterable[Any],
        kwargs: Mapping[str, Any],
    ) -> Any:
        if func is np.isin:
            args = tuple(map(_as_codes, args))
        result = super().__array_function__(func, types, args, kwargs)
        # So that the results of several pushes can be joined.
        is_joined = func is np.concatenate and set(types) == {StatusArray}
        return result.view(StatusArray) if is_joined else result


def _as_codes(value: object) -> Any:
    """Returns a label, or a collection of labels, as codes, and anything else as it is."""
    if isinstance(value, str):
        if value not in _CODES:
            raise ValueError(f"{value!r} is not a status. They are: {', '.join(_CODES)}.")
        return _CODES[value]
    if isinstance(value, np.ndarray) and not value.ndim:
        return _as_codes(value.item())
    if isinstance(value, Collection) and isinstance(next(iter(value), None), str):
        return np.array([_as_codes(item) for item in value])
    return value
