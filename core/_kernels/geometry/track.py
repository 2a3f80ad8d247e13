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
JUMP, UNVERIFIED = int(Status.JUMP), int(Status.UNVERIFIED)

TOLERANCE = 1 + 1e-9  # 6.4 - 3.4 exceeds 3 in floating point.
NO_ROW = cast(int, np.int64(-1))  # For a plain -1, numba would compile each callee twice.


class Track(NamedTuple):
    """Points, each at a time in nanoseconds.

    Distance is Euclidean, with each column multiplied by its weight. On the globe a point is
    x, y, z in metres, then its longitude as written, which has no weight.
    """

    times: Integers
    points: Floats
    weights: Floats
    on_globe: bool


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
def seconds(track: Track, first: int, last: int) -> float:
    return float(elapsed(track.times[first], track.times[last])) / 1e9


@inlined
def squared_chord(track: Track, first: int, last: int) -> float:
    total = 0.0
    for column in range(len(track.weights)):
        gap = (track.points[last, column] - track.points[first, column]) * track.weights[column]
        total += gap * gap
    return total


@inlined
def distance(track: Track, first: int, last: int) -> float:
    chord = math.sqrt(squared_chord(track, first, last))
    return _arc(chord) if track.on_globe else chord


@inlined
def speed(track: Track, first: int, last: int) -> float:
    return distance(track, first, last) / seconds(track, first, last)


@inlined
def satisfy(track: Track, first: int, last: int, limit: float) -> bool:
    """Whether the later row `last` is in reach of `first` at the limit, as in the paper."""
    reach = limit * (TOLERANCE / 1e9) * float(elapsed(track.times[first], track.times[last]))
    squared = squared_chord(track, first, last)
    if not squared <= reach * reach:
        return False
    return not track.on_globe or _arc(math.sqrt(squared)) <= reach


@inlined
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
        start = points[before, column]
        points[row, column] = share * (points[after, column] - start) + start


@inlined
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
