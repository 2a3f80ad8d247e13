"""Sets up the compiled loop for a set of options."""

import functools
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mtcsc._kernels.geometry.track import (
    Floats,
    Outcome,
    Track,
)
from mtcsc._kernels.loops.online_loop import Scratch, decide_series
from mtcsc._kernels.loops.online_state import SETTINGS, fresh_state
from mtcsc._kernels.safeguards.estimate import estimate_scratch
from mtcsc._kernels.safeguards.limits import HISTORY
from mtcsc._kernels.spans import Spans
from mtcsc._options import Options


class PaperMethod:
    """`local`, `cluster` or `adaptive`, for one series in pieces or for many whole ones."""

    def __init__(self, options: Options, width: int) -> None:
        adaptive, estimated = options.method == "adaptive", options.max_speed is None
        auto_scale = options.scale == "auto"
        flags = (options.method != "local", adaptive, options.safeguards, estimated, auto_scale)
        self._settings = np.array([(0, options.threshold, options.factor, *flags)], SETTINGS)
        self._half, self._buckets = options.interval if adaptive else 0, options.buckets
        self.history = HISTORY if estimated or auto_scale or adaptive else 1
        state = fresh_state(options.given_limit, learns=estimated or auto_scale)
        self.fresh: list[NDArray[Any]] = [state, np.zeros((1, 2 * self._half))]

    def run(
        self,
        track: Track,
        spans: Spans,
        weights: Floats,
        memory: list[NDArray[Any]],
        outcome: Outcome,
    ) -> None:
        longest, half = spans.longest() + 2, self._half
        scratch = Scratch(
            speeds=np.empty(len(track.times)),
            edges=np.empty(longest, np.int64),
            labels=np.empty((2, longest), np.int64),
            estimates=estimate_scratch(len(track.weights)),
        )
        # All of `Histograms` but the speeds, which are in the memory.
        slots, counts = np.empty(2 * half, np.int64), np.empty((2, self._buckets), np.int64)
        derived = slots, counts, _logs_of_counts(half), np.empty(half)
        records = (self._settings.copy(), self.fresh[0], weights, *memory)
        decide_series(records, tuple(track), tuple(spans), tuple(outcome), derived, tuple(scratch))


@functools.cache
def _logs_of_counts(most: int) -> Floats:
    return np.array([math.log(max(count, 1)) for count in range(most + 1)])
