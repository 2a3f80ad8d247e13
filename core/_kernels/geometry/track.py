"""Points in time, and the geometry that every method shares."""

import math
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from mtcsc._kernels.jit import compiled, inlined
from mtcsc._options.units import EARTH_RADIUS
from mtcsc._status import Status

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Codes = NDArray[np.uint8]
Flags = NDArray[np.bool_]
Record = Any  # One element of a structured array, which kernels change in place.

KEPT, REPAIRED = int(Status.KEPT), int(Status.REPAIRED)
JUMP, UNVERIFIED, MISSING = int(Status.JUMP), int(Status.UNVERIFIED), int(Status.MISSING)

TOLERANCE = 1 + 1e-9  # 6.4 - 3.4 exceeds 3 in floating point.
NO_ROW = cast(int, np.int64(-1))  # For a plain -1, numba would compile each callee twice.


class Track(NamedTuple):
    """Points, each at a time in nanoseconds.

    Distance is Euclidean, with each column multiplied by its weight. On the globe a point is
    x, y, z in metres, then its longitude as written, which has no weight. `angles` has a bit for
    each column that holds degrees round a circle.
    """

    times: Integers
    points: Floats
    weights: Floats
    on_globe: bool
    angles: int


class Outcome(NamedTuple):
    """What a method decides for each row of a track. `points` starts as a copy of the track's."""

    points: Floats
    status: Codes
    limits: Floats


@inlined
def elapsed(earlier: int, later: int) -> np.uint64:
    """Returns nanoseconds between two times. Unsigned, since centuries overflow int64."""
    return np.uint64(later) - np.uint64(earlier)


@inlined
def later_by(time: int, duration: int) -> int:
    """Returns the time so many nanoseconds later, or the last that there is."""
    return min(time, 2**63 - 1 - duration) + duration


@inlined
def seconds(track: Track, first: int, last: int) -> float:
    return float(elapsed(track.times[first], track.times[last])) / 1e9


@inlined
def with_points(track: Track, times: Integers, points: Floats, weights: Floats) -> Track:
    """Returns a track of other points, in the same geometry."""
    return Track(times, points, weights, track.on_globe, track.angles)


@inlined
def is_angle(track: Track, column: int) -> bool:
    return track.angles != 0 and track.angles >> min(column, 63) & 1 == 1


@inlined
def shorter_way(track: Track, column: int, change: float) -> float:
    """Returns a change in a column; for an angle, the shorter way round."""
    return change - 360 * np.rint(change / 360) if is_angle(track, column) else change


@inlined
def difference(track: Track, first: int, last: int, column: int) -> float:
    return shorter_way(track, column, track.points[last, column] - track.points[first, column])


@inlined
def squared_chord(track: Track, first: int, last: int) -> float:
    total = 0.0
    for column in range(len(track.weights)):
        gap = difference(track, first, last, column) * track.weights[column]
        total += gap * gap
    return total


@compiled
def distance(track: Track, first: int, last: int) -> float:
    chord = math.sqrt(squared_chord(track, first, last))
    return _arc(chord) if track.on_globe else chord


@inlined
def speed(track: Track, first: int, last: int) -> float:
    return distance(track, first, last) / seconds(track, first, last)


@compiled
def satisfy(track: Track, first: int, last: int, limit: float) -> bool:
    """Whether the later row `last` is in reach of `first` at the limit, as in the paper."""
    reach = limit * (TOLERANCE / 1e9) * float(elapsed(track.times[first], track.times[last]))
    squared = squared_chord(track, first, last)
    if not squared <= reach * reach:
        return False
    return not track.on_globe or _arc(math.sqrt(squared)) <= reach


@compiled
def _arc(chord: float) -> float:
    sine = chord / (2 * EARTH_RADIUS)
    if sine < 1e-4:  # Two terms of the series are exact in float64 here.
        return chord * (1 + sine * sine / 6)
    return 2 * EARTH_RADIUS * math.asin(min(sine, 1.0))


@compiled
def hold(track: Track, row: int, source: int) -> None:
    """Gives `row` the point of `source`."""
    for column in range(len(track.weights)):
        track.points[row, column] = track.points[source, column]


@compiled
def interpolate(track: Track, row: int, before: int, after: int) -> None:
    """Moves `row` onto the shortest path from `before` to `after`, at its share of the time."""
    times, points = track.times, track.points
    share = float(elapsed(times[before], times[row])) / float(elapsed(times[before], times[after]))
    if track.on_globe:
        _interpolate_on_globe(track, row, before, after, share)
        return
    for column in range(len(track.weights)):
        value = share * difference(track, before, after, column) + points[before, column]
        if is_angle(track, column):  # From -180 only if a neighbour shows that convention.
            lowest = -180.0 if min(points[before, column], points[after, column]) < 0 else 0.0
            value -= 360 * np.floor((value - lowest) / 360)
        points[row, column] = value


@compiled
def _interpolate_on_globe(track: Track, row: int, before: int, after: int, share: float) -> None:
    points = track.points
    angle = distance(track, before, after) / EARTH_RADIUS
    if angle == 0 or angle > math.pi - 1e-6:  # Opposite points have no one shortest path.
        hold(track, row, before)
        return
    start_share = math.sin((1 - share) * angle) / math.sin(angle)
    end_share = math.sin(share * angle) / math.sin(angle)
    for axis in range(3):
        points[row, axis] = start_share * points[before, axis] + end_share * points[after, axis]
    points[row, 3] = max(points[before, 3], points[after, 3])
