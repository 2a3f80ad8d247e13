"""What a group of columns remembers of each series of a stream, from one call to the next."""

from __future__ import annotations

import dataclasses
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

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


def copies(arrays: Arrays) -> Arrays:
    return [array.copy() for array in arrays]
