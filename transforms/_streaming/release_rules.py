"""Decides which of a series' waiting rows may leave. Every function takes them in order of time.

A row's *time* is in the row. Its *deadline* is in Beam time: its element's timestamp plus
`max_wait`, which is `window` plus `allowed_lateness`. The two clocks need not agree at all. A row
is *due* once the watermark has passed its deadline.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right

import numpy as np
from numpy.typing import NDArray

from mtcsc._options import Options
from mtcsc._options.units import SECOND_NS
from mtcsc.transforms._streaming.buffers import Buffer, as_numpy
from mtcsc.transforms._streaming.framing import Int64s


def max_wait_ns(options: Options) -> int:
    return (options.window_ns or 0) + options.allowed_lateness_ns


def deadlines_for(arrivals: Int64s, max_wait: int) -> Int64s:
    """Adds `max_wait` to Beam timestamps in microseconds, and rounds up to the next second."""
    seconds, rest = divmod(max_wait, SECOND_NS)
    return arrivals // 10**6 + seconds + (arrivals % 10**6 * 1000 + rest) // SECOND_NS + 1


def count_before(rows: Buffer, time: int) -> int:
    return bisect_left(rows.times, time)


def count_through(rows: Buffer, position: int) -> int:
    """Counts the rows up to this one, and those of the same time, which must leave with it."""
    return bisect_right(rows.times, rows.times[position])


def has_time(rows: Buffer, time: int) -> bool:
    return bisect_left(rows.times, time) < bisect_right(rows.times, time)


def count_due(rows: Buffer, watermark: int) -> int:
    """Counts the rows that must leave so that all the due ones do."""
    due = [position for position, second in enumerate(rows.deadlines) if second <= watermark]
    return count_through(rows, due[-1]) if due else 0


def count_complete(rows: Buffer, just_arrived: int, watermark: int, max_wait: int) -> int:
    """Counts the rows whose look-ahead is complete, now that a row of this time has arrived.

    It takes two times more than `max_wait` after a row, since one alone may be misdated.
    """
    times = rows.times
    newest = times[-1]
    second_newest = times[max(bisect_left(times, newest) - 1, 0)]
    count = bisect_left(times, min(second_newest, just_arrived) - max_wait)
    passed_once = bisect_left(times, just_arrived - max_wait)
    if newest - second_newest > max_wait or passed_once == count:
        return count
    # For a due row, the watermark stands in for the second time.
    if rows.deadlines[passed_once - 1] <= watermark:
        return passed_once
    if min(rows.deadlines) > watermark:
        return count
    return max(count, min(passed_once, count_due(rows, watermark)))


def count_excess(rows: Buffer, size: int, max_bytes: int) -> int:
    """Estimates how many rows of `size` bytes in all must leave for the rest to fit."""
    return count_through(rows, len(rows) * (size - max_bytes) // size) if size > max_bytes else 0


def clock_skew(rows: Buffer, position: int) -> int:
    """Returns the seconds by which this row's time is ahead of its deadline."""
    return rows.times[position] // SECOND_NS - rows.deadlines[position]


def clock_jumped(rows: Buffer, position: int, skew_before: int, max_wait: int) -> bool:
    """Returns whether the clock skew at this row has grown by more than `max_wait`."""
    return (clock_skew(rows, position) - skew_before - 1) * SECOND_NS > max_wait


def far_ahead(
    rows: Buffer, watermark: int, skew_before: int, max_wait: int
) -> NDArray[np.bool_] | None:
    """Returns a mask of the due rows dated far ahead of a series that went on without them.

    Deciding one would make the series' next rows late. None if there are none.
    """
    if max(rows.deadlines[: count_due(rows, watermark)], default=watermark) <= watermark:
        return None
    times, due = as_numpy(rows.times), as_numpy(rows.deadlines) <= watermark
    first_not_due = int(due.argmin())
    # Unsigned, since two times can be further apart than int64 holds.
    gaps = np.diff(times[first_not_due:]).view(np.uint64) > max_wait
    if not gaps.any():
        return None
    beyond, found = first_not_due + 1 + int(gaps.argmax()), np.zeros(len(rows), np.bool_)
    if len(np.unique(times[beyond:])) <= beyond:  # Otherwise the rows behind are misdated.
        for position in (beyond + np.flatnonzero(due[beyond:])).tolist():
            found[position] = clock_jumped(rows, position, skew_before, max_wait)
    return found if found.any() else None
