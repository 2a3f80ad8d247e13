"""Reads the rows after a leap: whether the signal comes back, and what else it does meanwhile.

Rows are those of the scratch: 0 is the anchor, and 1 the row that leapt.
"""

import math
from typing import NamedTuple

from mtcsc._kernels.geometry.track import elapsed
from mtcsc._kernels.jit import compiled
from mtcsc._kernels.screen.motion import LEAP, axes, departure, span, step_size, widening
from mtcsc._kernels.screen.state import Context

SCATTERED_ROWS = 4  # So many errors in a row may each lie elsewhere. More move together.
WITNESSES = 24  # Rows after a leap that are heard. Enough for a majority not to be chance.

_SHEER = 0.55  # Of its height, which an excursion gains in one step and loses in one.
# The same for scattered errors. A nearer row may be a true turn or step beside one.
_SCATTERED_FIXES, _SCATTERED_VALUES = 1 / 6, 1 / 100
_LEVEL = 0.4  # Of its height, which it keeps in between.
# Garbage has no shape. It keeps further from the course than a true tail does, and jumps about.
_GARBAGE_FLOOR = 25.0  # Times the noise.
_GARBAGE_STEP = 0.15  # Of its height, on average. Uniform numbers have a third.


class Witnesses(NamedTuple):
    """The steps of about one size among the next rows."""

    excursions: float
    spikes: float
    """Those of the excursions that last one row."""
    others: float


@compiled
def find_return(context: Context, count: int, noise: float) -> tuple[int, float, float]:
    """Returns the row at which the signal leaps back (0 if none), the height, and the miss."""
    entry = previous = height = lowest = departure(context, 0, 1, False)
    found, found_height, miss, path = 0, entry, math.inf, 0.0
    scatter = _SCATTERED_FIXES if context.series["is_position"] else _SCATTERED_VALUES
    for row in range(2, count):
        away = departure(context, 0, row, row > SCATTERED_ROWS)
        step = departure(context, row - 1, row, False)
        is_far = lowest > _GARBAGE_FLOOR * noise and height > span(context)
        is_garbage = is_far and path > _GARBAGE_STEP * height * (row - 2)
        # It must leap back. A change of pace can also bring it nearer to its old course.
        if away < 0.6 * previous and step > _LEVEL * previous:
            off = departure(context, 0, row, True)
            least = scatter if row - 1 <= SCATTERED_ROWS or found else _SHEER
            sheer = min(entry, previous) >= least * height
            sheer |= is_garbage and off < lowest / _GARBAGE_FLOOR
            # A row that is much nearer than the one taken shows that that one was wrong too.
            if sheer and off < min(entry / 2, miss / 3):
                found, found_height, miss = row, height, off
        if miss < noise or (0 < found <= row - 3 and not is_garbage):
            break
        previous, height, lowest, path = away, max(height, away), min(lowest, away), path + step
        ragged = entry < _SHEER * height or lowest < _LEVEL * height
        if not (found or is_garbage) and row > SCATTERED_ROWS and ragged:
            break
    return found, found_height, miss


@compiled
def rows_at_height(context: Context, back: int) -> int:
    """Counts the rows of an excursion that lie near its height."""
    height, rows = 0.0, 0
    for row in range(1, back):
        height = max(height, departure(context, 0, row, False))
    for row in range(1, back):
        rows += departure(context, 0, row, False) >= _LEVEL * height
    return rows


@compiled
def hear_witnesses(
    context: Context, first: int, count: int, size: float, scale: float
) -> Witnesses:
    """Counts the steps from `first` on as the histogram would."""
    excursions = spikes = others = 0.0
    row, stop = first, min(count - 1, first + WITNESSES)
    while row < stop:
        own = step_size(context, row)
        if 8 * own > size:  # A smaller step counts for next to nothing.
            back = _quick_return(context, row, count, scale) if own > LEAP * scale else 0
            if back:
                steps = 2 * (size < 1.5 * own < 4 * size)
                excursions, spikes = excursions + steps, spikes + steps * (back == row + 1)
                row = back
            else:
                share = min(own / size, 1.0)
                others += share * share * share
        row += 1
    return Witnesses(excursions, spikes, others)


@compiled
def _quick_return(context: Context, row: int, count: int, scale: float) -> int:
    near = max(departure(context, row - 1, row, False) / 5, LEAP * scale / 2)
    for later in range(row + 1, min(row + 1 + SCATTERED_ROWS, count)):
        if departure(context, row - 1, later, False) < near:
            return later
    return 0


@compiled
def share_that_stays(context: Context, first: int, count: int) -> float:
    """Returns the share of the rows from `first` on that lie with the excursion before it."""
    stop, source = min(count, first + WITNESSES), first - 1 if first > SCATTERED_ROWS + 1 else 1
    # A series' first rows have no leap in, so the leap out gives their height.
    height = departure(context, 0, 1, False) or departure(context, first - 1, first, False)
    near, staying = height / 3, 0
    if 0 < _GARBAGE_FLOOR * span(context) < departure(context, 0, source, False) < 2 * near:
        near = span(context)  # Garbage may end so low that the course itself would be near it.
    for row in range(first, stop):
        staying += departure(context, source, row, row - source <= SCATTERED_ROWS) < near
    return staying / max(stop - first, 1)


@compiled
def leading_rows(context: Context, count: int, most: int, least_size: float) -> int:
    """Returns how many first rows lie a huge leap from a calm stretch thrice as long, or 0."""
    found = 0
    for row in range(2, min(most + 2, count)):
        if step_size(context, row) > least_size:
            found = row
            break
    if not found or count - found < 3 * (found - 1) + 2:
        return 0
    size = step_size(context, found)
    if hear_witnesses(context, found + 1, count, size, context.signal["scale"]).others > 0.1:
        return 0
    duration = context.ahead.seconds[found] - context.ahead.seconds[found - 1]
    if widening(context.signal, duration) > LEAP or share_that_stays(context, found, count) > 0.25:
        return 0
    return found - 1


@compiled
def returns_to_origin(context: Context, window: int) -> bool:
    """Whether the key row is back where the last lasting leap came from, within a window."""
    signal, total = context.signal, 0.0
    for axis in range(axes(context)):
        gap = context.track.points[context.key, context.column + axis] - signal["left_point"][axis]
        total += gap * gap
    is_recent = elapsed(signal["left_at"], context.track.times[context.key]) <= window
    return bool(is_recent and math.sqrt(total) < signal["left_by"] / 3)
