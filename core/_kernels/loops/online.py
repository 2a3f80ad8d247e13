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
from mtcsc._kernels.paper.adaptive_speed import Histograms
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
        self._fresh = fresh_state(options.given_limit, learns=estimated or auto_scale)
        self._state = self._fresh.copy()
        half = options.interval if adaptive else 0
        self._monitor = Histograms(
            speeds=np.zeros(2 * half),
            slots=np.empty(2 * half, np.int64),
            counts=np.empty((2, options.buckets), np.int64),
            logs=_logs_of_counts(half),
            scratch=np.empty(half),
        )
        self.history = HISTORY if estimated or auto_scale or adaptive else 1
        self.memory: list[NDArray[Any]] = [self._state, self._monitor.speeds]

    def run(self, track: Track, spans: Spans, outcome: Outcome) -> None:
        longest = spans.longest() + 2
        scratch = Scratch(
            speeds=np.empty(len(track.times)),
            edges=np.empty(longest, np.int64),
            labels=np.empty((2, longest), np.int64),
            estimates=estimate_scratch(len(track.weights)),
        )
        records = (self._settings, self._fresh, self._state)
        parts = tuple(track), tuple(spans), tuple(outcome), tuple(self._monitor), tuple(scratch)
        decide_series(records, *parts)


@functools.cache
def _logs_of_counts(most: int) -> Floats:
    return np.array([math.log(max(count, 1)) for count in range(most + 1)])
