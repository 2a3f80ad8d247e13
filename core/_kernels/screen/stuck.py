"""Finds a value that repeats exactly for longer than the user allows.

Its first row is true, unless the signal leapt to it.
"""

from mtcsc._kernels.geometry.track import elapsed
from mtcsc._kernels.jit import compiled, inlined
from mtcsc._kernels.screen.excursions import CLEAR
from mtcsc._kernels.screen.motion import axes, scale_over, step_to_key
from mtcsc._kernels.screen.state import Context


@compiled
def is_stuck(context: Context, longest: int) -> tuple[bool, int]:
    """Returns whether the key row is stuck, and the latest time that was looked at."""
    signal, times, key = context.signal, context.track.times, context.key
    if not (signal["is_stuck"] >= 0 and _repeats(context, key)):
        signal["held_since"], signal["is_stuck"] = times[key], 0
        for axis in range(axes(context)):
            signal["held_point"][axis] = context.track.points[key, context.column + axis]
        if not _leaps(context):
            return False, times[key]
    if signal["is_stuck"]:
        return True, times[key]
    for row in range(key, context.stop):
        if times[row] > context.horizon:
            break
        if context.skipped[row]:
            continue
        if not _repeats(context, row):
            return False, times[row]
        if elapsed(signal["held_since"], times[row]) > longest:
            signal["is_stuck"] = 1
            return True, times[row]
    return False, context.horizon


@inlined
def _leaps(context: Context) -> bool:
    if context.signal["interval"] == 0 or context.signal["scale"] == 0:
        return False
    length, size, duration = step_to_key(context)
    return min(length, size) > CLEAR * scale_over(context, duration)


@inlined
def _repeats(context: Context, row: int) -> bool:
    same = True
    for axis in range(axes(context)):
        same &= (
            context.track.points[row, context.column + axis] == context.signal["held_point"][axis]
        )
    return same
