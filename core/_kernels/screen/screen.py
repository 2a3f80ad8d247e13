"""Sets up the compiled screen for a set of options."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mtcsc._kernels.geometry.track import Flags, Integers, Track
from mtcsc._kernels.screen.loop import screen_series
from mtcsc._kernels.screen.motion import MOST_ROWS_AHEAD
from mtcsc._kernels.screen.state import (
    ALWAYS,
    IF_LIMIT_FAILS,
    IF_NOISY,
    NEVER,
    NO_TIME,
    SERIES,
    SETTINGS,
    SIGNAL,
    Ahead,
    Marks,
)
from mtcsc._options import Options
from mtcsc._options.by_column import value_for

_WARM_UP_ROWS = 4096  # As many as the histogram remembers.


class Screen:
    """The screen for one group of columns."""

    def __init__(self, options: Options, columns: int) -> None:
        self.signals = 1 if options.on_globe else columns
        limit, by_trend = options.max_speed or math.inf, options.method == "trend"
        # A given limit is the user's word on what a column can do.
        removes = ALWAYS if limit == math.inf else IF_LIMIT_FAILS
        if by_trend:  # It does its own repairs, which must keep to a given limit.
            removes = NEVER if limit == math.inf else IF_NOISY
        settings = (
            limit,
            options.sensitivity if by_trend else 1.0,
            removes,
            _ranged_columns(options),
            options.safeguards,
            options.scale != "auto",
        )
        stuck = np.array([value_for(options.stuck, n) or 0 for n in options.signals], np.int64)
        self.is_needed = options.safeguards or bool(stuck.any())
        self._given = (
            np.array([settings], SETTINGS),
            stuck if stuck.any() else None,
            True if options.is_counter else None,
        )
        self._warm_up = _WARM_UP_ROWS if options.method == "global" and options.safeguards else 0
        signals = np.zeros((1, self.signals), SIGNAL)
        signals["time"] = signals["away_until"] = signals["left_at"] = NO_TIME
        signals["lowest"], signals["highest"], signals["is_stuck"] = math.inf, -math.inf, -1
        self.fresh: list[NDArray[Any]] = [np.zeros(1, SERIES), signals]
        """The memory of one series that has yet to start."""

    def run(
        self,
        track: Track,
        skipped: Flags,
        rows: tuple[Integers, Integers, Integers],
        windows: Integers,
        memory: list[NDArray[Any]] | None,
        marks: Marks,
    ) -> None:
        """Marks each series from its first row to its last, looking as far as its stop.

        With no `memory` the series are whole. Otherwise it has an entry for each, and changes.
        """
        size = MOST_ROWS_AHEAD + 1
        ahead = Ahead(np.empty((size, 3)), np.empty(size), np.empty(size, np.int64), np.empty(size))
        spans = (*rows, windows, memory is not None, self._warm_up)
        arrays = (*(memory or [array.copy() for array in self.fresh]), *self.fresh)
        screen_series(
            tuple(track), skipped, spans, *self._given, arrays, tuple(marks), tuple(ahead)
        )


def _ranged_columns(options: Options) -> int:
    ranges = [] if options.on_globe else [options.range_of(name) for name in options.values[:62]]
    return sum(1 << place for place, ends in enumerate(ranges) if ends and None not in ends)
