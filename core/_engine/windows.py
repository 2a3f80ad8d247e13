"""The window of each whole series: the user's, or one that follows its sampling interval."""

import numpy as np

from mtcsc._errors import InputError
from mtcsc._kernels.geometry.track import Floats, Integers
from mtcsc._kernels.intervals import median_intervals
from mtcsc._options import Options

_DEFAULT_WINDOW_INTERVALS = 100  # The paper's window on most of its data.
_LONGEST_WINDOW = 2**60  # Leaves room to double it in int64.
_MOST_WINDOW_ROWS = 100_000  # A thousand times the usual, which means a wrong unit.


def whole_windows(times: Integers, bounds: Integers, options: Options) -> tuple[Integers, Integers]:
    """Returns each series' window in nanoseconds, and in rows as `global` takes it."""
    series, window = len(bounds) - 1, options.window_ns
    rows = np.full(series, _DEFAULT_WINDOW_INTERVALS)
    if not len(times):
        return np.ones(series, np.int64), rows
    if window is None:
        usual = _DEFAULT_WINDOW_INTERVALS * median_intervals(times, bounds)
        # It must be long enough to see a value stick.
        return _whole_numbers(np.maximum(usual, 2.0 * options.longest_stuck_ns)), rows
    if options.method != "global":
        _refuse_crowded_window(times, bounds, window)
    elif options.safeguards:
        rows = _whole_numbers(window / median_intervals(times, bounds))
    return np.full(series, window), rows


def _refuse_crowded_window(times: Integers, bounds: Integers, window: int) -> None:
    """Refuses a window of so many rows that the run might never end."""
    for series in np.flatnonzero(np.diff(bounds) > _MOST_WINDOW_ROWS):
        own = times[bounds[series] : bounds[series + 1]].view(np.uint64)
        if (own[_MOST_WINDOW_ROWS:] - own[:-_MOST_WINDOW_ROWS]).min() <= window:
            raise InputError(
                f"A series has over {_MOST_WINDOW_ROWS:,} rows in one `window`. Give a shorter "
                "one, about 100 sampling intervals; check `time_unit`; or use `method` global."
            )


def _whole_numbers(numbers: Floats) -> Integers:
    return np.clip(numbers, 1, _LONGEST_WINDOW).astype(np.int64)
