"""Finds error codes: values that repeat exactly, far from all else, and are reached by leaps.

Zero is never one, since it is also a true state. On the globe only 0° N 0° E is.
"""

from mtcsc._kernels.geometry.track import Record
from mtcsc._kernels.jit import compiled, inlined
from mtcsc._kernels.screen.excursions import FAR
from mtcsc._kernels.screen.state import REMEMBERED_CODES, Context

_FEWEST_RUNS = 3  # Twice the same number may be chance.
_FEWEST_MOVES = 16  # To know a signal's range and its own repeats by.
_ABSURD_LEVEL = 4.0  # Times the largest true value.
_WILD_LEVEL = 100.0  # The same, where a storm after drizzle or a new setting might explain less.
_SETTLED_LEAP = 100.0  # Mean steps. Reaching a stop or a ceiling takes fewer.
_LONG_RUN = 8  # Rows.
_MOST_LONG_RUNS = 3  # A plausible value that is held so often is a state, such as standby.
_NULL_ISLAND = 1.0  # Stands for that position in the table.


@inlined
def note_true_value(context: Context, length: float, is_leap: bool) -> None:
    """Widens the range by a value that an ordinary step reached, and counts its repeats."""
    signal = context.signal
    if length == 0:
        signal["repeats"] += 1
        return
    if not is_leap:
        value = context.track.points[context.key, context.column]
        signal["lowest"], signal["highest"] = (
            min(signal["lowest"], value),
            max(signal["highest"], value),
        )
        signal["most_repeats"] = max(signal["most_repeats"], signal["repeats"])
    signal["repeats"] = 0


@inlined
def continues_code(context: Context) -> bool:
    signal = context.signal
    if (
        signal["in_code"]
        and _value(context, context.key) != signal["code_values"][signal["in_code"] - 1]
    ):
        signal["in_code"] = 0
    return bool(signal["in_code"])


@compiled
def begins_code(context: Context, count: int, ratio: float) -> bool:
    """Whether the key row, which leaps by `ratio` mean steps, holds a code."""
    signal, value = context.signal, _value(context, context.key)
    if value == 0:
        return False
    low, high = _range(context)
    gap, level = max(low - value, value - high), max(abs(low), abs(high))
    varies = signal["moves"] >= _FEWEST_MOVES
    absurd = context.track.on_globe or (
        level > 0 and gap > level * (_ABSURD_LEVEL if varies else _WILD_LEVEL)
    )
    if not (ratio > FAR and (absurd or (varies and gap > (high - low) / 2))):
        return False

    place, repeats = _place(signal, value), _repeats_ahead(context, count)
    signal["code_runs"][place] += 1
    signal["code_long_runs"][place] += repeats >= _LONG_RUN
    runs = signal["code_runs"][place]
    # A signal that never stands still does not truly do so now.
    too_still = varies and repeats >= 2 * max(signal["most_repeats"], signal["repeats"]) + 2
    if repeats < _LONG_RUN and not _stands_alone(context, count, place, repeats, gap):
        is_code = False
    elif context.track.on_globe or gap > _WILD_LEVEL * level > 0:
        is_code = runs + repeats > 1
    elif absurd:
        is_code = runs >= _FEWEST_RUNS or too_still
    else:
        is_frozen = too_still and repeats >= _LONG_RUN and ratio > _SETTLED_LEAP
        is_state = signal["code_long_runs"][place] > _MOST_LONG_RUNS
        is_code = (runs >= _FEWEST_RUNS or is_frozen) and not is_state
    signal["in_code"] = place + 1 if is_code else 0
    return bool(is_code)


@compiled
def _stands_alone(context: Context, count: int, place: int, repeats: int, gap: float) -> bool:
    """Whether a far value has few others near it. A noisy load repeats its readings by chance."""
    signal, offsets, near = context.signal, context.ahead.offsets, gap / 10
    others = repeats + 2 < count and abs(offsets[repeats + 2, 0] - offsets[1, 0]) < near
    neighbours = int(others)
    for other in range(REMEMBERED_CODES):
        if 0 < abs(signal["code_values"][other] - signal["code_values"][place]) < near:
            neighbours += signal["code_runs"][other]
    return bool(context.track.on_globe or signal["code_runs"][place] > 8 * neighbours)


@inlined
def _value(context: Context, row: int) -> float:
    points = context.track.points
    if context.track.on_globe:
        at_origin = points[row, 0] > 0 and points[row, 1] == 0 and points[row, 2] == 0
        return _NULL_ISLAND if at_origin else 0.0
    return float(points[row, context.column])


@inlined
def _range(context: Context) -> tuple[float, float]:
    """Returns the range of the true values. The anchor counts, unless it is the key row itself."""
    signal, anchor = context.signal, context.signal["point"][0]
    if signal["time"] == context.track.times[context.key]:
        return signal["lowest"], signal["highest"]
    return min(signal["lowest"], anchor), max(signal["highest"], anchor)


@inlined
def _repeats_ahead(context: Context, count: int) -> int:
    offsets, row = context.ahead.offsets, 2
    while row < count and offsets[row, 0] == offsets[1, 0]:
        row += 1
    return row - 2


@inlined
def _place(signal: Record, value: float) -> int:
    """Returns a value's place in the table, taking that of the rarest other if it has none."""
    rarest = 0
    for place in range(REMEMBERED_CODES):
        if signal["code_values"][place] == value:
            return place
        if signal["code_runs"][place] < signal["code_runs"][rarest]:
            rarest = place
    signal["code_values"][rarest] = value
    signal["code_runs"][rarest] = signal["code_long_runs"][rarest] = 0
    return rarest
