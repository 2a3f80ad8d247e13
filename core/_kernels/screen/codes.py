"""Finds error codes: values that repeat exactly, far from all else, and are reached by leaps.

So are some true states, such as full power. They are round numbers, and so a round number that is
held for long is left alone. Zero is never a code. On the globe only 0° N 0° E is.
"""

import math

from mtcsc._kernels.geometry.track import Record, is_angle
from mtcsc._kernels.jit import compiled, inlined
from mtcsc._kernels.screen.excursions import FAR
from mtcsc._kernels.screen.motion import departure
from mtcsc._kernels.screen.state import NO_TIME, REMEMBERED_CODES, Context

_FEWEST_RUNS = 3  # Twice the same number may be chance.
_FEWEST_MOVES = 16  # To know a signal's range and its own repeats by.
_ABSURD_LEVEL = 4.0  # Times the largest true value.
_WILD_LEVEL = 100.0  # The same, where a storm after drizzle or a new setting might explain less.
_SETTLED_LEAP = 100.0  # Mean steps. Reaching a stop or a ceiling takes fewer.
_LONG_RUN = 8  # Rows.
_MOST_LONG_RUNS = 3  # A plausible value that is held so often is a state, such as standby.
_NULL_ISLAND = 1.0  # Stands for that position in the table.
_FAR_FROM_NULL_ISLAND = 100e3  # Metres. The nearest land is further.
_BEYOND_A_TURN = 450.0  # Degrees. An angle that is not wrapped passes 360 by smaller steps.
_LEAST_NINES = 99.0  # In size. Smaller rows of nines are common readings.


@inlined
def note_true_value(context: Context, length: float, is_leap: bool) -> None:
    """Widens the range by a value that an ordinary step reached, and counts its repeats."""
    signal = context.signal
    if length == 0:
        signal["repeats"] += 1
        return
    value = context.track.points[context.key, context.column]
    if not is_leap:
        signal["lowest"] = min(signal["lowest"], value)
        signal["highest"] = max(signal["highest"], value)
        signal["most_repeats"] = max(signal["most_repeats"], signal["repeats"])
    elif signal["repeats"] >= _LONG_RUN and 0 < signal["point"][0] < _WILD_LEVEL * abs(value):
        # What was held and believed is a state, such as a ceiling, and stays one.
        signal["lowest"] = min(signal["lowest"], signal["point"][0])
        signal["highest"] = max(signal["highest"], signal["point"][0])
    signal["repeats"] = 0


@inlined
def continues_code(context: Context) -> bool:
    """Whether the key row repeats the last code, in its run or within an excursion."""
    signal = context.signal
    if signal["in_code"] or context.track.times[context.key] < signal["away_until"]:
        signal["in_code"] = _value(context, context.key) == signal["last_code"] != 0
    return bool(signal["in_code"])


@inlined
def is_usual_mark(context: Context) -> bool:
    """Whether the key row holds, far from all else, what is known as a mark. It need not repeat.

    That is -999 and its like, or in an angle a number well beyond a turn, such as 511.
    """
    value, track = _value(context, context.key), context.track
    if not (value < -_LEAST_NINES or track.angles) or not _may_hold_codes(context):
        return False
    low, high = _range(context)
    if is_angle(track, context.column):
        is_mark = low <= high and max(-low, high) <= 360 and abs(value) > _BEYOND_A_TURN
    else:
        is_mark = value < -_LEAST_NINES and value / 2 < low < math.inf and _ends_in_nines(value)
    return is_mark and _enter_code(context, value)


@compiled
def starts_with_mark(context: Context, count: int) -> bool:
    """Whether a series begins with such a mark or at 0° N 0° E, and leaves it only by a leap."""
    value, on_globe = _value(context, context.key), context.track.on_globe
    is_mark = value != 0 if on_globe else value < -_LEAST_NINES and _ends_in_nines(value)
    if not (is_mark and _may_hold_codes(context)):
        return False
    row = 2
    while row < count and departure(context, 1, row, True) == 0:
        row += 1
    if row == count:
        is_code = count > _LONG_RUN
    else:
        is_code = departure(context, 1, row, True) > (
            _FAR_FROM_NULL_ISLAND if on_globe else -value / 2
        )
    return is_code and _enter_code(context, value)


@compiled
def begins_code(context: Context, count: int, length: float, ratio: float) -> bool:
    """Whether the key row, which leaps by `length`, or `ratio` mean steps, holds a code."""
    signal, value, on_globe = context.signal, _value(context, context.key), context.track.on_globe
    if value == 0 or not _may_hold_codes(context):
        return False
    reach = context.settings["limit"] * signal["interval"] / context.track.weights[context.column]
    if value > 0 and length <= reach < math.inf and context.settings["knows_weights"]:
        return False
    low, high = _range(context)
    gap, level = max(low - value, value - high), max(abs(low), abs(high))
    varies = signal["moves"] >= _FEWEST_MOVES
    absurd = level > 0 and gap > level * (_ABSURD_LEVEL if varies else _WILD_LEVEL)
    if not (ratio > FAR and (on_globe or absurd or (varies and gap > (high - low) / 2))):
        return False

    place, repeats = _place(signal, value), _repeats_ahead(context, count)
    signal["code_runs"][place] += 1
    signal["code_long_runs"][place] += repeats >= _LONG_RUN
    runs, long_runs = signal["code_runs"][place], signal["code_long_runs"][place]
    # A signal that never stands still does not truly do so now.
    too_still = varies and repeats >= 2 * max(signal["most_repeats"], signal["repeats"]) + 2
    if repeats < _LONG_RUN and not _stands_alone(context, count, place, repeats, gap):
        is_code = False
    elif on_globe or gap > _WILD_LEVEL * level > 0:
        is_code = runs + repeats > 1
    elif _is_round(value) and not (value < 0 and (absurd or low >= 0)):
        is_code = runs >= _FEWEST_RUNS and long_runs == 0
    elif absurd:
        is_code = runs >= _FEWEST_RUNS or too_still
    else:
        is_frozen = too_still and repeats >= _LONG_RUN and ratio > _SETTLED_LEAP
        is_code = (runs >= _FEWEST_RUNS or is_frozen) and long_runs <= _MOST_LONG_RUNS
    return is_code and _enter_code(context, value)


@compiled
def _enter_code(context: Context, value: float) -> bool:
    context.signal["in_code"], context.signal["last_code"] = 1, value
    return True


@inlined
def _may_hold_codes(context: Context) -> bool:
    """Whether it is left to us to guess. With both ends of a range, the user has said."""
    return bool(context.settings["ranged"] >> min(context.column, 62) & 1 == 0)


@compiled
def _is_round(value: float) -> bool:
    """Whether a value has at most two digits before its last zeros, as a setting has."""
    digits = _digits(value)
    while digits and digits % 10 == 0:
        digits //= 10
    return 0 < digits < 100


@inlined
def _ends_in_nines(value: float) -> bool:
    return _digits(value) % 1000 == 999


@compiled
def _digits(value: float) -> int:
    """Returns a value's digits without sign or point, or 0 if it has many."""
    size = abs(value)
    for _ in range(4):
        nearest = math.floor(min(size, 1e15) + 0.5)
        if abs(size - nearest) < min(size * 1e-7, 0.01):  # As near as a float32 comes.
            return nearest
        size *= 10
    return 0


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
    if signal["time"] == NO_TIME or signal["time"] == context.track.times[context.key]:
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
