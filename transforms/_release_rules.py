"""Which of a series' waiting rows may leave. Every function takes them in order of time.

Two clocks are at work. A row's *time* is in the row. Its *deadline* is in Beam time: its element's
timestamp plus the *reach*, which is `window` plus `allowed_lateness`. The two clocks need not
agree at all. A row is *due* once the watermark has passed its deadline.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from mtcsc._options import Options
from mtcsc._options.units import SECOND_NS
from mtcsc.transforms._series_state import NEVER, Int64s, Rows


def reach_of(options: Options) -> int:
    return (options.window_ns or 0) + options.allowed_lateness_ns


def deadlines_for(arrivals: Int64s, reach: int) -> Int64s:
    """Beam timestamps in microseconds, plus the reach, rounded up to the next second."""
    seconds, rest = divmod(reach, SECOND_NS)
    return arrivals // 10**6 + seconds + (arrivals % 10**6 * 1000 + rest) // SECOND_NS + 1


def count_before(rows: Rows, time: int) -> int:
    return int(rows.times.searchsorted(max(time, NEVER)))


def count_through(rows: Rows, position: int) -> int:
    """The rows up to this one, and those of the same time, which must leave with it."""
    return int(rows.times.searchsorted(rows.times[position], "right"))


def count_due(rows: Rows, watermark: int) -> int:
    """How many rows must leave so that all the due ones do."""
    due = np.flatnonzero(rows.deadlines <= watermark)
    return count_through(rows, int(due[-1])) if len(due) else 0


def count_overtaken(rows: Rows, just_arrived: int, watermark: int, reach: int) -> int:
    """How many rows have their whole look-ahead, now that a row of this time has arrived.

    It takes two witnesses beyond a row's reach, since one alone may be misdated.
    """
    newest = int(rows.times[-1])
    second_newest = int(rows.times[max(count_before(rows, newest) - 1, 0)])
    count = count_before(rows, min(second_newest, just_arrived) - reach)
    if newest - second_newest > reach:
        return count
    # For a due row, the watermark is the other witness.
    return max(count, min(count_before(rows, just_arrived - reach), count_due(rows, watermark)))


def count_over(rows: Rows, max_bytes: int) -> int:
    """About how many rows must leave for the rest to fit."""
    size = rows.nbytes
    return count_through(rows, len(rows) * (size - max_bytes) // size) if size > max_bytes else 0


def lead_of(rows: Rows, position: int) -> int:
    """How many seconds this row's clock is ahead of Beam's, give or take a constant."""
    return int(rows.times[position]) // SECOND_NS - int(rows.deadlines[position])


def has_leapt(rows: Rows, position: int, lead_before: int, reach: int) -> bool:
    """Whether this row's clock has gained more than the reach on Beam's."""
    return (lead_of(rows, position) - lead_before - 1) * SECOND_NS > reach


def strays(rows: Rows, watermark: int, lead_before: int, reach: int) -> NDArray[np.bool_]:
    """The due rows that lie far ahead of a series which has gone on without them.

    Deciding one would make the series' next rows late.
    """
    found, due = np.zeros(len(rows), np.bool_), rows.deadlines <= watermark
    first_not_due = int(due.argmin())
    # Unsigned, since two times can be further apart than int64 holds.
    gaps = np.diff(rows.times[first_not_due:]).view(np.uint64) > reach
    if due.all() or not gaps.any():
        return found
    beyond = first_not_due + 1 + int(gaps.argmax())
    if len(np.unique(rows.times[beyond:])) <= beyond:  # Otherwise the rows behind are the odd ones.
        for position in (beyond + np.flatnonzero(due[beyond:])).tolist():
            found[position] = has_leapt(rows, position, lead_before, reach)
    return found
