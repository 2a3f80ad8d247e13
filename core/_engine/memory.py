"""What a group of columns remembers of each series of a stream, from one call to the next."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mtcsc._engine.saving import DAMAGED
from mtcsc._errors import StateError
from mtcsc._kernels.geometry.track import Floats, Integers
from mtcsc._kernels.screen.state import NO_TIME

Arrays = list[NDArray[Any]]

# Saved as it lies in memory: any change here is a new state format.
LAST_OUTPUT = np.dtype([("time", "<i8"), ("status", "<i8"), ("limit", "<f8")])


@dataclasses.dataclass
class Memory:
    """Arrays whose first axis is the series. Their size does not grow."""

    counts: Integers
    """How many rows of the history are in use: the last ones."""
    times: Integers
    points: Floats
    """The history: the last rows that the method decided, as observed."""
    anchors: Floats
    """The method's last output."""
    weights: Floats
    method: Arrays
    screen: Arrays
    last_outputs: NDArray[Any]
    last_points: Floats
    """The last output with a value, which may be a wrong row's repair."""
    chosen_points: Floats
    """The last usable point as observed, by which the next duplicates are chosen."""

    @classmethod
    def fresh(
        cls, history: int, weights: Floats, limit: float, method: Arrays, screen: Arrays
    ) -> Memory:
        """Returns the memory of one series that has yet to start."""
        width = len(weights)
        return cls(
            counts=np.zeros(1, np.int64),
            times=np.zeros((1, history), np.int64),
            points=np.zeros((1, history, width)),
            anchors=np.zeros((1, width)),
            weights=weights[None].copy(),
            method=copies(method),
            screen=copies(screen),
            last_outputs=np.array([(NO_TIME, 0, limit)], LAST_OUTPUT),
            last_points=np.zeros((1, width)),
            chosen_points=np.full((1, width), math.nan),
        )

    def arrays(self) -> Arrays:
        history = [self.counts, self.times, self.points]
        lasts = [self.last_outputs, self.last_points, self.chosen_points]
        return [*history, self.anchors, self.weights, *self.method, *self.screen, *lasts]

    def map(self, convert: Callable[[NDArray[Any]], NDArray[Any]]) -> Memory:
        """Returns a memory of the converted arrays, which are taken in the order of `arrays`."""
        converted: list[Any] = [
            list(map(convert, field)) if isinstance(field, list) else convert(field)
            for field in vars(self).values()
        ]
        return Memory(*converted)


def to_saved(memories: Sequence[Memory]) -> list[bytes]:
    """Returns for each series its arrays of every group, end to end.

    The history's times are saved as the steps between them, which compress well.
    """
    series = len(memories[0].counts)
    memories = [dataclasses.replace(memory, times=_steps(memory.times)) for memory in memories]
    arrays = [array for memory in memories for array in memory.arrays() if array.size]
    joined = np.concatenate([array.reshape(series, -1).view(np.uint8) for array in arrays], axis=1)
    return [row.tobytes() for row in joined]


def from_saved(saved: Sequence[bytes], fresh: Sequence[Memory]) -> list[Memory]:
    """Returns the memories that `to_saved` was given. `fresh` has their shapes for one series."""
    size = sum(array.nbytes for memory in fresh for array in memory.arrays())
    if set(map(len, saved)) != {size}:
        raise StateError(DAMAGED)
    joined, offset = b"".join(saved), 0

    def take(like: NDArray[Any]) -> NDArray[Any]:
        nonlocal offset
        start, offset = offset, offset + like.nbytes
        shape, strides = (len(saved), like.nbytes), (size, 1)
        own: NDArray[np.uint8] = np.ndarray(shape, np.uint8, joined, start, strides).copy()
        return np.ndarray((len(saved), *like.shape[1:]), like.dtype, own)

    memories = [memory.map(take) for memory in fresh]
    for memory in memories:
        memory.times.cumsum(axis=1, out=memory.times)
    return memories


def _steps(times: Integers) -> Integers:
    steps = times.copy()
    steps[:, 1:] -= times[:, :-1]
    return steps


def copies(arrays: Arrays) -> Arrays:
    return [array.copy() for array in arrays]
