"""A last check on a run that the search would pass over: errors leap far, and come back."""

import math

from mtcsc._kernels.geometry.track import NO_ROW, seconds
from mtcsc._kernels.jit import compiled
from mtcsc._kernels.trend.model import (
    BRIDGED,
    FREE_SQUARES,
    LEADING,
    LONG_GAP,
    TRAILING,
    Model,
    log2,
    off_trend,
    surprise,
    widening,
)

LEAP_SHARE = 0.25  # Of the way from the good rows, in one step. A journey takes many steps.
LOOSE_LEAP_SHARE = 0.6  # For a run with good rows on one side only.
STAIR_SHARE = 0.75  # Of the leap. Ends that lie farther apart are the foot and top of a stair.
RETURN_SHARE = 0.2  # Of the leap, in one step. A receiver recovers within five or so.
SHORTEST_RAMP = 4  # Steps. Over fewer, a change of pace may explain where the series ends up.
STAIR_BITS = 5.0  # Ends whose difference surprises less than this may be one level.


@compiled
def looks_wrong(model: Model, first: int, last: int, kind: int, least_bits: float) -> bool:
    """Whether the rows between `first` and `last` leap as far as a spike of `least_bits`."""
    leap = farthest = longest = 0.0
    for row in range(first, last):
        duration = seconds(model.track, row, row + 1)
        step = _units_off_trend(model, row, row + 1) / widening(model.state, duration / LONG_GAP)
        wrong = row if kind == LEADING else row + 1
        out = math.inf if kind == LEADING else _units_off_trend(model, first, wrong)
        back = math.inf if kind == TRAILING else _units_off_trend(model, wrong, last)
        leap, longest = max(leap, step), max(longest, duration)
        farthest = max(farthest, min(out, back))
    if 2 * log2(1 + farthest * farthest / FREE_SQUARES) < least_bits:
        return False
    if kind != BRIDGED:
        return leap >= LOOSE_LEAP_SHARE * farthest
    rise = _units_off_trend(model, first, last) / widening(model.state, longest)
    is_stair = rise > STAIR_SHARE * leap and surprise(model, NO_ROW, first, last) > STAIR_BITS
    return leap >= LEAP_SHARE * farthest and not is_stair


@compiled
def is_one_step(model: Model, first: int, last: int) -> bool:
    """Whether a long run has one leap, and no other step that could be the way back."""
    leap = second = 0.0
    for row in range(first, last):
        size = _units_off_trend(model, row, row + 1)
        leap, second = max(leap, size), max(second, min(leap, size))
    return last - first > SHORTEST_RAMP and second < RETURN_SHARE * leap


@compiled
def _units_off_trend(model: Model, first: int, last: int) -> float:
    worst = 0.0
    for column in range(len(model.columns)):
        size = abs(off_trend(model, first, last, column)) / model.columns[column]["unit"]
        worst = max(worst, size)
    return worst
