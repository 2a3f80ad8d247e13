"""Estimates a speed limit, and column scales, from rows that may be wrong.

A step is *sustained* if the series does not soon come back from it, or if it is part of a smooth
run. Errors and noise come back. The limit is the largest of three floors:

- motion: a margin over nearly the fastest sustained step, so that standing still does not count;
- noise: a multiple of the median of the other steps, unless errors have taken that over;
- rounding: a multiple of the smallest step, for sensors that mostly repeat themselves.
"""

import math

import numpy as np

from mtcsc._kernels.geometry.track import Floats, Track, distance, seconds, squared_chord
from mtcsc._kernels.jit import compiled
from mtcsc._kernels.safeguards.evidence import continues_smoothly
from mtcsc._kernels.selection import select

FEWEST_ROWS = 5  # With fewer, one wrong row spoils half of the steps.
MOST_STEPS = 4096  # Enough for a 99th percentile.

_MOTION_MARGIN = 1.5  # Over the fastest lasting motion, which a sample seldom shows in full.
_NOISE_MARGIN = 6.0  # Median steps. For normal noise, that is four deviations.
_WIDEST_NOISE = 4.0  # Its median over its lower quartile.
ROUNDING_MARGIN = 2.5  # Lets a sensor that rounds move by two units in a step.
_NEAR_ROWS = 16  # Each of these is tried for a return, and with the safeguards every few beyond.
_RETURN_ROWS = 128  # Over the usual window, which is the longest run that a method repairs.
_EDGE_ROWS = 4  # More in a row are rarely all wrong.
_COARSEST_FIX = 100.0  # metres


def estimate_scratch(width: int) -> Floats:
    return np.empty((5, max(MOST_STEPS, width)))


@compiled
def estimate_limit(
    track: Track, start: int, end: int, scratch: Floats, safeguards: bool
) -> tuple[float, bool]:
    """Returns a limit for these rows (NaN if too few), and whether they moved enough for one."""
    if end - start < FEWEST_ROWS:
        return math.nan, False
    sustained, passing, intervals, moving = scratch[0], scratch[1], scratch[2], scratch[3]
    steps = moves = changes = 0
    smallest = math.inf
    all_steps = end - start - 1
    sampled = min(all_steps, MOST_STEPS)
    for sample in range(sampled):
        row = start + 1 + sample * all_steps // sampled
        length, intervals[steps] = distance(track, row - 1, row), seconds(track, row - 1, row)
        passing[steps] = length / intervals[steps]
        if 0 < length < math.inf:
            smallest, moving[changes] = min(smallest, length), passing[steps]
            changes += 1
            if _is_sustained(track, row, start, end, _RETURN_ROWS if safeguards else _NEAR_ROWS):
                sustained[moves], passing[steps] = passing[steps], 0.0
                moves += 1
        steps += 1
    motion = 0.0
    if moves:
        ignored = min(3 + moves // 100, moves // 4)
        motion = _MOTION_MARGIN * select(sustained, moves, moves - 1 - ignored)
    noise = _NOISE_MARGIN * select(passing, steps, (steps - 1) // 2)
    if changes:  # With a quarter of the rows wrong, the median itself may be an error's step.
        noise = min(noise, _NOISE_MARGIN * _WIDEST_NOISE * select(moving, changes, changes // 4))
    moved = motion > 0 or noise > 0
    if not moved:  # The smallest step may then be an error itself.
        smallest = min(smallest, _coarsest_rounding(track, start))
    rounding = ROUNDING_MARGIN * smallest / select(intervals, steps, steps // 2)
    limit = max(motion, noise, rounding if _mostly_repeats(track, start, end) else 0.0)
    return (limit if limit > 0 else rounding), moved


@compiled
def estimate_weights(track: Track, start: int, end: int, scratch: Floats, safeguards: bool) -> bool:
    """Weighs each column by one over its own limit. Says whether every column showed one."""
    weights, found = track.weights, scratch[4]
    if end - start < FEWEST_ROWS:
        return False
    all_moved = True
    for column in range(len(weights)):
        for other in range(len(weights)):
            weights[other] = other == column
        found[column], moved = estimate_limit(track, start, end, scratch, safeguards)
        all_moved &= moved
    for column in range(len(weights)):
        weights[column] = 1 / found[column]
    return all_moved


@compiled
def _is_sustained(track: Track, row: int, start: int, end: int, return_rows: int) -> bool:
    near = squared_chord(track, row - 1, row) / 4
    # A wrong row at either end has no time to come back.
    may_return = min(row - start, end - row) <= min(_EDGE_ROWS, (end - start) // 4)
    offset = 1
    while not may_return and offset <= return_rows:
        near /= 1 if offset <= _NEAR_ROWS else 2  # A wide margin would be met by chance.
        earlier, later = max(row - 1 - offset, start), min(row + offset, end - 1)
        may_return = (
            squared_chord(track, row - 1, later) < near
            or squared_chord(track, earlier, row) < near
            or squared_chord(track, earlier, later) < near
        )
        offset += 1 if offset < _NEAR_ROWS else offset // 2
    if not may_return or not start + 3 <= row < end - 1:
        return not may_return
    smooth = True
    for step in range(row - 1, row + 2):
        smooth = smooth and continues_smoothly(track, step)
    return smooth


@compiled
def _mostly_repeats(track: Track, start: int, end: int) -> bool:
    stride = 1 + (end - start) // MOST_STEPS
    repeats = steps = 0
    for row in range(start + 1, end, stride):
        repeats += squared_chord(track, row - 1, row) == 0
        steps += 1
    return 10 * repeats >= steps


@compiled
def _coarsest_rounding(track: Track, row: int) -> float:
    """Returns the coarsest step that a sensor rounds to: a unit, or a twentieth of its reading."""
    if track.on_globe:
        return _COARSEST_FIX
    coarsest = 0.0
    for column in range(len(track.weights)):
        unit = max(1.0, abs(track.points[row, column]) / 20)
        coarsest = max(coarsest, unit * track.weights[column])
    return coarsest
