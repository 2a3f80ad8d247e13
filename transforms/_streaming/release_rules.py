"""Decides which of a series' waiting rows may leave. Every function takes them in order of time.

A row's *time* is in the row. Its *deadline* is in Beam time: its element's timestamp plus
`max_wait`, which is `window` plus `allowed_lateness`. The two clocks need not agree at all. A row
is *due* once the watermark has passed its deadline.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from mtcsc._options import Options
from mtcsc._options.units import SECOND_NS
from mtcsc.transforms._streaming.state import NEVER, Int64s, Rows


def max_wait_ns(options: Options) -> int:
    return (options.window_ns or 0) + options.allowed_lateness_ns


def deadlines_for(arrivals: Int64s, max_wait: int) -> Int64s:
    """Adds `max_wait` to Beam timestamps in microseconds, and rounds up to the next second."""
    seconds, rest = divmod(max_wait, SECOND_NS)
    return arrivals // 10**6 + seconds + (arrivals % 10**6 * 1000 + rest) // SECOND_NS + 1


def count_before(rows: Rows, time: int) -> int:
    return int(rows.times.searchsorted(max(time, NEVER)))


def count_through(rows: Rows, position: int) -> int:
    """Counts the rows up to this one, and those of the same time, which must leave with it."""
    return int(rows.times.searchsorted(rows.times[position], "right"))


def count_due(rows: Rows, watermark: int) -> int:
    """Counts the rows that must leave so that all the due ones do."""
    due = np.flatnonzero(rows.deadlines <= watermark)
    return count_through(rows, int(due[-1])) if len(due) else 0


def count_complete(rows: Rows, just_arrived: int, watermark: int, max_wait: int) -> int:
    """Counts the rows whose look-ahead is complete, now that a row of this time has arrived.

    It takes two times more than `max_wait` after a row, since one alone may be misdated.
    """
    newest = int(rows.times[-1])
    second_newest = int(rows.times[max(count_before(rows, newest) - 1, 0)])
    count = count_before(rows, min(second_newest, just_arrived) - max_wait)
    if newest - second_newest > max_wait:
        return count
    # For a due row, the watermark stands in for the second time.
    return max(count, min(count_before(rows, just_arrived - max_wait), count_due(rows, watermark)))


def count_excess(rows: Rows, max_bytes: int) -> int:
    """Estimates how many rows must leave for the rest to fit in `max_bytes`."""
    size = rows.nbytes
    return count_through(rows, len(rows) * (size - max_bytes) // size) if size > max_bytes else 0


def clock_skew(rows: Rows, position: int) -> int:
    """Returns the seconds by which this row's time is ahead of its deadline."""
    return int(rows.times[position]) // SECOND_NS - int(rows.deadlines[position])


def clock_jumped(rows: Rows, position: int, skew_before: int, max_wait: int) -> bool:
    """Returns whether the clock skew at this row has grown by more than `max_wait`."""
    return (clock_skew(rows, position) - skew_before - 1) * SECOND_NS > max_wait


def far_ahead(rows: Rows, watermark: int, skew_before: int, max_wait: int) -> NDArray[np.bool_]:
    """Returns a mask of the due rows dated far ahead of a series that went on without them.

    Deciding one would make the series' next rows late.
    """
    found, due = np.zeros(len(rows), np.bool_), rows.deadlines <= watermark
    first_not_due = int(due.argmin())
    # Unsigned, since two times can be further apart than int64 holds.
    gaps = np.diff(rows.times[first_not_due:]).view(np.uint64) > max_wait
    if due.all() or not gaps.any():
        return found
    beyond = first_not_due + 1 + int(gaps.argmax())
    if len(np.unique(rows.times[beyond:])) <= beyond:  # Otherwise the rows behind are misdated.
        for position in (beyond + np.flatnonzero(due[beyond:])).tolist():
            found[position] = clock_jumped(rows, position, skew_before, max_wait)
    return found
