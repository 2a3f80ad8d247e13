"""Cleans whole series, any number of them to a kernel call."""

import numpy as np

from mtcsc._engine.methods import online_method
from mtcsc._engine.points import Usable, as_points, empty_outcome, starting_weights
from mtcsc._errors import InputError
from mtcsc._kernels.geometry.track import Floats, Integers, Outcome, Track
from mtcsc._kernels.intervals import median_intervals
from mtcsc._kernels.jit import plain
from mtcsc._kernels.loops.whole import clean_whole
from mtcsc._kernels.spans import Spans
from mtcsc._options import Options
from mtcsc._table.decisions import Decisions

_DEFAULT_WINDOW_INTERVALS = 100  # The paper's window on most of its data.
_LONGEST_WINDOW = 2**60  # Leaves room to double it in int64.
_MOST_WINDOW_ROWS = 100_000  # A thousand times the usual, which means a wrong unit.


def clean_series(times: Integers, values: Floats, bounds: Integers, options: Options) -> Decisions:
    """Cleans series in time order. Series `s` is rows `bounds[s]` up to `bounds[s + 1]`."""
    times = plain(times, np.int64)
    groups = options.column_groups()
    return Decisions.side_by_side(
        [_clean_group(times, values[:, columns], bounds, own) for columns, own in groups]
    )


def _clean_group(times: Integers, values: Floats, bounds: Integers, options: Options) -> Decisions:
    weights = starting_weights(options, values.shape[1])
    usable = Usable.of(Track(times, as_points(values, options), weights, options.on_globe), bounds)
    outcome = empty_outcome(usable.track)
    if len(usable.track.times):
        _decide(usable.track, usable.bounds, options, outcome)
    return usable.decisions(values, outcome, options.given_limit)


def _decide(track: Track, bounds: Integers, options: Options, outcome: Outcome) -> None:
    series, window = len(bounds) - 1, options.window_ns
    if options.method == "global":
        if window is None or not options.safeguards:
            rows = np.full(series, _DEFAULT_WINDOW_INTERVALS)
        else:
            rows = _whole_numbers(window / median_intervals(track.times, bounds))
        clean_whole(track, bounds, rows, options, outcome)
        return
    if window is None:
        windows = _whole_numbers(_DEFAULT_WINDOW_INTERVALS * median_intervals(track.times, bounds))
    else:
        _refuse_crowded_window(track.times, bounds, window)
        windows = np.full(series, window)
    online_method(options, len(track.weights)).run(track, Spans(bounds, windows), outcome)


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
