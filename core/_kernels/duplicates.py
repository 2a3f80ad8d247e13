"""Chooses one row among those of a series that share a time, and checks the others against it."""

import math
from typing import Any

from mtcsc._kernels.geometry.track import (
    NO_ROW,
    Codes,
    Flags,
    Floats,
    Integers,
    Track,
    distance,
    elapsed,
    seconds,
    shorter_way,
)
from mtcsc._kernels.jit import compiled, inlined, kernel
from mtcsc._kernels.references import by_reference
from mtcsc._status import Cause

_SPEED = int(Cause.SPEED)

_FAR = 2.0  # Times what the limit allows until the next time, which a rounded time may hide.
_FAR_IN_STEPS = 8.0  # With no limit given: times the longest of the next few steps.
_FEWEST_STEPS, _MOST_STEPS = 3, 6  # Enough to show a pace, and still near in time.
_TIMES_COMPARED = 2  # After its own. A second series, or a repeated hour, shows at the next ones.
_MOST_ROWS_COMPARED = 256  # Bounds the work where thousands of series are mixed.


@kernel
def drop_duplicates(
    fields: Any, bounds: Integers, known_wrong: Flags, earlier: Floats, usable: Flags
) -> None:
    """Clears `usable` for all rows of a time but the one nearest to the row chosen before.

    A tie goes to the first, and a row that is known to be wrong is the last choice. `earlier` has
    each series' choice before these rows, or NaN. Only the past counts, so a stream and a batch
    choose alike.
    """
    track = by_reference(Track(*fields))
    for series in range(len(bounds) - 1):
        points, previous, chosen = earlier, min(series, len(earlier) - 1), NO_ROW
        for row in range(bounds[series], bounds[series + 1]):
            if not usable[row]:
                continue
            if chosen == NO_ROW or track.times[row] != track.times[chosen]:
                if chosen != NO_ROW and not known_wrong[chosen]:
                    points, previous = track.points, chosen
                chosen = row
                continue
            is_better = known_wrong[chosen] and not known_wrong[row]
            if known_wrong[row] == known_wrong[chosen]:
                source = points[previous]
                is_better = _squared_gap(track, source, row) < _squared_gap(track, source, chosen)
            usable[chosen if is_better else row] = False
            chosen = row if is_better else chosen


@inlined
def _squared_gap(track: Track, point: Floats, row: int) -> float:
    total = 0.0
    for column in range(len(track.weights)):
        gap = shorter_way(track, column, track.points[row, column] - point[column])
        total += (gap * track.weights[column]) * (gap * track.weights[column])
    return total


@kernel
def find_far_duplicates(fields: Any, series: Any, rows: Any, limit: float, causes: Codes) -> None:
    """Marks the duplicates that lie far from the row chosen for their time, and from all after.

    `limit` is the one given, or NaN. `chosen` holds for each duplicate the row that stands for it.
    """
    track, (bounds, windows), (duplicates, chosen, usable) = (
        by_reference(Track(*fields)),
        series,
        rows,
    )
    index = 0
    for number in range(len(duplicates)):
        row = duplicates[number]
        while row >= bounds[index + 1]:
            index += 1
        stop = min(bounds[index + 1], row + _MOST_ROWS_COMPARED)
        if _is_far(track, usable, row, chosen[number], stop, windows[index], limit):
            causes[row] = causes[row] or _SPEED


@compiled
def _is_far(
    track: Track, usable: Flags, row: int, chosen: int, stop: int, window: int, limit: float
) -> bool:
    gap, longest, steps, last, reach = distance(track, chosen, row), 0.0, 0, chosen, math.inf
    for later in range(row + 1, stop):
        if elapsed(track.times[row], track.times[later]) > window or steps == _MOST_STEPS:
            break
        if track.times[later] == track.times[row]:
            continue
        times_after = steps + (track.times[later] != track.times[last])
        if times_after <= _TIMES_COMPARED and distance(track, row, later) < gap / 2:
            return False
        if usable[later]:
            reach = min(reach, limit * seconds(track, row, later))
            longest, steps, last = max(longest, distance(track, last, later)), steps + 1, later
    if steps >= _TIMES_COMPARED and not math.isnan(limit) and gap > _FAR * reach:
        return True
    return (
        steps >= _FEWEST_STEPS
        and (math.isnan(limit) or track.on_globe)
        and (gap > _FAR_IN_STEPS * longest > 0)
    )
