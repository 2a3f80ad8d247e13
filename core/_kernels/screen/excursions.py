"""Grades a leap. An *excursion* leaps away from the signal's course and soon leaps back to it.

The grade rests on three things: whether the leap is an excursion, how many mean steps it spans,
and the odds in the `histogram`. A position needs the least, since what has mass cannot go there
and back at once; a single column may truly do anything.
"""

import math

from mtcsc._kernels.geometry.track import Record, elapsed, is_angle, shorter_way
from mtcsc._kernels.jit import compiled, inlined
from mtcsc._kernels.screen import histogram
from mtcsc._kernels.screen.flags import CERTAIN, LIKELY, ORDINARY, POSSIBLE, STEP
from mtcsc._kernels.screen.histogram import DOWNWARD, HELD, LASTING, UPWARD, Tally
from mtcsc._kernels.screen.motion import (
    LEAP,
    axes,
    departure,
    is_noisier_than_limit,
    is_steady,
    scale_over,
    span,
    step_size,
    widening,
)
from mtcsc._kernels.screen.shapes import (
    SCATTERED_ROWS,
    WITNESSES,
    Witnesses,
    find_return,
    hear_witnesses,
    leading_rows,
    rows_at_height,
    share_that_stays,
)
from mtcsc._kernels.screen.state import ALWAYS, IF_LIMIT_FAILS, NEVER, Context
from mtcsc._status import Cause

_EXCURSION = int(Cause.EXCURSION)

# Sizes, in mean steps.
CLEAR = 8.0  # Beyond any noise but the heavy-tailed.
FAR = 30.0  # Beyond nearly all of that too.
_TAIL = 20.0  # Smaller excursions explain one of this size in full, and a larger one in part.
_HUGE = 100.0  # So far that one leap can be judged with few rows beside it.
_ABSURD = 2000.0  # Beyond a load that switches on, or off to zero.

# Odds of excursions to other steps. True leaps turn back at once about one time in three.
_FAIR_ODDS = 1.5
_GOOD_ODDS = 4.0

_LONG_RUN = 14.0  # Rows. A run so long counts once as a state that the signal truly takes.
_CROWDED = 4.0  # Times the usual rate. Errors that come at random seldom bunch so.
_RECURRING = 6.0  # Steps: three excursions.
_HABITUAL = 8.0  # Lasting steps of a size, from which they are what the signal does.
ERROR_PRONE = 3.0  # Recent plain errors, from which a signal's small oddities are suspect too.
_MOST_ERRORS_SEEN = 20.0  # So that a signal which turns rough is soon believed again.
_FEWEST_TO_OUTWEIGH = 16  # Rows. The first leg of a short track may be a flight.
_EDGE_ROWS = 2  # At either end of a column. More may be a state, which no other row can deny.
_EDGE_FIXES = 24  # At either end of a track, as while a receiver finds its satellites.
_WRAP = 270.0  # Degrees. A step so large, within one turn, is how an angle passes north.


@inlined
def usual_flags(context: Context) -> int:
    """Returns the flags of a row that is no leap."""
    error_prone = context.signal["errors_seen"] > ERROR_PRONE
    return POSSIBLE if context.series["is_position"] or error_prone else 0


@inlined
def step_flags(context: Context) -> int:
    """Returns the flags of a leap that lasts. In a position or among errors, it may be one too."""
    return usual_flags(context) or (0 if context.series["are_alike"] else STEP)


@compiled
def judge_leap(context: Context, count: int, size: float, scale: float) -> int:
    """Returns the key row's flags. If it begins an excursion, the signal is marked as away."""
    signal, ahead = context.signal, context.ahead
    is_position = context.series["is_position"]
    wider = widening(signal, ahead.seconds[1])
    noise = LEAP / 2 * scale * wider
    back, height, miss = find_return(context, count, noise)
    # Errors leave the signal where it would have been. What it does itself seldom does.
    exact = miss < max(height * (0.25 if is_position else 0.1), noise * math.sqrt(back / 2))
    # Until the anchor has proved itself, a bare majority shows that it may be the wrong one.
    contested = 0.5 if context.series["rows"] < WITNESSES else 0.7
    if not (back and exact) or share_that_stays(context, back, count) > contested:
        return _judge_lasting(context, count, size, scale, back == 0)
    if back - 1 <= SCATTERED_ROWS:
        size = max(size, height / wider)
    ahead_too = hear_witnesses(context, back + 1, count, size, scale)
    is_long = back - 1 > SCATTERED_ROWS
    # Until their first review, columns are only presumed to be a position.
    is_presumed = not context.track.on_globe and context.series["rows"] < histogram.AGEING_ROWS
    has_inertia = (is_position and not (is_long and is_presumed)) or is_steady(signal)
    is_modest = size < FAR * scale and not (has_inertia or usual_flags(context))
    # An anchor that has itself just leapt may be the odd one.
    is_unproven = signal["left_at"] == signal["time"] and (is_modest or is_long)
    is_unproven |= is_long and not _return_lasts(context, back, count)
    if is_unproven or (is_modest and _is_turbulence(signal, size, ahead_too)):
        return _judge_lasting(context, count, size, scale, False)
    flags = _judge_excursion(context, back, size, scale, ahead_too, has_inertia)
    signal["away_until"], signal["away_flags"] = ahead.times[back], flags
    return flags


@inlined
def _return_lasts(context: Context, back: int, count: int) -> bool:
    """Whether the next rows bear out the end of a long run, which may itself be the odd row."""
    stop = back + SCATTERED_ROWS
    staying = share_that_stays(context, back, min(count, stop))
    if context.signal["errors_seen"] > ERROR_PRONE and not context.track.on_globe:
        return staying < 0.5 and stop <= count  # An error or two may land anywhere.
    return staying <= 0.5


@compiled
def _is_turbulence(signal: Record, size: float, ahead_too: Witnesses) -> bool:
    """Whether such leaps crowd in where there were few, as when clouds begin to pass."""
    remembered = min(max(signal["moves"], WITNESSES), histogram.REMEMBERED_ROWS)
    usual = (histogram.tally(signal, size, UPWARD).excursions + 2) * WITNESSES / remembered
    return bool(ahead_too.excursions > 2 + _CROWDED * usual)


@compiled
def _judge_excursion(
    context: Context, back: int, size: float, scale: float, ahead_too: Witnesses, has_inertia: bool
) -> int:
    signal, rows, ratio = context.signal, rows_at_height(context, back), size / scale
    tally = _count_excursion(context, back, rows, size)
    signal["away_cause"] = 0
    if back > 2 and _rests_at_zero(context) and not (has_inertia and ratio > _ABSURD):
        return ORDINARY | STEP

    alike = ahead_too.excursions if has_inertia else ahead_too.spikes
    excursions = tally.excursions + (alike if ratio > FAR else 0.0)
    others = tally.others + ahead_too.others
    if not has_inertia:  # It may be the far end of a tail, unless very far.
        excess = tally.lesser - (tally.excursions if ratio > 2 * CLEAR else 0.0)
        others += max(excess, 0.0) * min(1.0, _TAIL / ratio)
    odds = excursions * context.settings["sensitivity"] / (others + 1e-9)
    if _is_state(context, tally, rows, excursions) and not (has_inertia or ratio > _ABSURD):
        return _ordinary_if_habitual(context, tally) if rows > 1 else 0
    certain = ratio > (2 * CLEAR if rows > 1 and context.track.on_globe else CLEAR) and (
        odds >= (_FAIR_ODDS if has_inertia else _GOOD_ODDS)
    )
    scattered = tally.two_sided and tally.excursions > 4 and odds >= (2 if rows == 1 else 3)
    if scattered or (certain and ratio > FAR and rows == 1):
        weight = 1 if ratio < _HUGE or scattered else 2
        signal["errors_seen"] = min(signal["errors_seen"] + weight, _MOST_ERRORS_SEEN)
    elif odds < 1 and ratio > CLEAR and not has_inertia:
        _count_true_leap(signal)
    if not certain and tally.two_sided and odds >= _FAIR_ODDS and ratio > FAR:
        return POSSIBLE | LIKELY
    if not certain:
        flags, brief = usual_flags(context), has_inertia or back - 1 <= SCATTERED_ROWS
        if flags and brief and odds >= 0.5 and not context.track.on_globe:
            return flags | LIKELY
        return flags or _ordinary_if_habitual(context, tally)
    removes = context.settings["removes"]
    recurs = excursions >= _RECURRING and ratio > 2 * CLEAR
    limit_fails = removes == IF_LIMIT_FAILS and _limit_fails(context, back, recurs)
    if removes == ALWAYS or limit_fails or (removes != NEVER and is_noisier_than_limit(context)):
        signal["away_cause"] = _EXCURSION
    return POSSIBLE | LIKELY | CERTAIN


@inlined
def _is_state(context: Context, tally: Tally, rows: int, excursions: float) -> bool:
    """Whether such leaps are mostly held, and all to one side, as when a load switches on."""
    if tally.two_sided or rows > SCATTERED_ROWS:
        return not tally.two_sided
    if usual_flags(context):  # Among errors, it takes more to show that.
        mostly = max(_RECURRING, excursions * (0.6 if rows == 1 else 0.4))
        return tally.held >= min(mostly, excursions)
    return tally.held > excursions / (2 if rows == 1 else 3)


@compiled
def _count_excursion(context: Context, back: int, rows: int, size: float) -> Tally:
    """Enters an excursion of `rows` rows in the histogram, and returns the tally for its size."""
    signal, direction = context.signal, UPWARD if context.ahead.offsets[1, 0] > 0 else DOWNWARD
    # The steps within garbage say nothing of what the signal does.
    if rows > SCATTERED_ROWS and size < max(_ABSURD * signal["scale"], span(context)):
        for row in range(2, back):
            histogram.count(signal, LASTING, step_size(context, row), 1.0)
    histogram.count(signal, direction, size, 2.0)
    histogram.count(signal, HELD, size, 2.0 * (rows > 1))
    tally, length = histogram.tally(signal, size, direction), (rows - 1) / _LONG_RUN
    histogram.count(signal, LASTING, size, min(length * length, length))
    return tally


@compiled
def _judge_lasting(context: Context, count: int, size: float, scale: float, stays: bool) -> int:
    signal, is_position = context.signal, context.series["is_position"]
    tally = histogram.tally(signal, size, UPWARD)
    histogram.count(signal, LASTING, size, 2.0 if size > 3 * LEAP * scale else 1.0)
    signal["left_at"], is_first = context.ahead.times[1], context.series["rows"] <= _EDGE_ROWS
    signal["left_by"] = 0.0 if is_first else departure(context, 0, 1, False)
    for axis in range(axes(context)):
        signal["left_point"][axis] = signal["point"][axis]
    if size > CLEAR * scale:
        _count_true_leap(signal)
    if count > 2 and _rests_at_zero(context):
        return ORDINARY | STEP
    if is_position and widening(signal, context.ahead.seconds[1]) > LEAP:
        return usual_flags(context)  # In so long a gap it may have taken a train.
    # Nothing more may come, and then the method's own rule for an end decides.
    silence = float(elapsed(context.ahead.times[count - 1], context.ahead.times[0])) / 1e9
    may_end = count - 1 <= (_EDGE_FIXES if is_position else _EDGE_ROWS)
    may_end &= count == 2 or silence > 2 * signal["interval"]
    is_unheard_of = tally.others < max(0.1, tally.excursions / _GOOD_ODDS)
    if may_end and size > (FAR if is_position else _HUGE) * scale and is_unheard_of:
        return POSSIBLE | LIKELY
    flags = usual_flags(context)
    if is_position:
        return flags | (LIKELY if size > FAR * scale and _is_under_way(context) else 0)
    if flags and tally.excursions >= tally.others:
        return flags | (0 if stays else LIKELY)
    is_step = stays and not is_first
    return (step_flags(context) if is_step else 0) & STEP | _ordinary_if_habitual(context, tally)


@inlined
def _count_true_leap(signal: Record) -> None:
    """Takes half an error off the count, since a signal that truly leaps may fake a few."""
    signal["errors_seen"] = max(signal["errors_seen"] - 0.5, 0.0)


@compiled
def _limit_fails(context: Context, back: int, recurs: bool) -> bool:
    """Whether a method, left to the given limit, might keep the excursion or harm its neighbours.

    A position may bounce away too slowly to break the limit, or break it on one way only, so that
    a method would take the good rows for the wrong ones.
    """
    if not context.track.on_globe:
        return False
    seconds, limit = context.ahead.seconds, context.settings["limit"]
    return bool(
        recurs
        or departure(context, 0, 1, True) > limit * seconds[1]
        or departure(context, back - 1, back, True) > limit * (seconds[back] - seconds[back - 1])
    )


@compiled
def judge_first_rows(context: Context, count: int) -> int:
    """Returns the flags of a series' first row. If it is far from the rest, the signal is away."""
    signal, is_position = context.signal, context.series["is_position"]
    least = (FAR if is_position else _HUGE) * max(scale_over(context, signal["interval"]), 1e-300)
    rows = leading_rows(context, count, _EDGE_FIXES if is_position else _EDGE_ROWS, least)
    if not rows or (signal["point"][0] == 0 and not is_position):  # A meter starts at zero.
        return 0
    size = step_size(context, rows + 1)
    if is_position and count < _FEWEST_TO_OUTWEIGH and size < _HUGE * least:
        return 0
    if signal["unit"] and histogram.tally(signal, size, UPWARD).others >= 0.1:
        return 0
    signal["away_until"] = context.ahead.times[rows + 1]
    signal["away_flags"] = POSSIBLE | LIKELY | CERTAIN
    # Left to a method, far first fixes might be joined to the rest by a ramp at the limit.
    removes, seconds = context.settings["removes"], context.ahead.seconds
    too_fast = size > context.settings["limit"] * (seconds[rows + 1] - seconds[rows])
    limit_fails = removes == IF_LIMIT_FAILS and context.track.on_globe and too_fast
    signal["away_cause"] = _EXCURSION if removes == ALWAYS or limit_fails else 0
    return POSSIBLE | LIKELY | CERTAIN


@compiled
def _ordinary_if_habitual(context: Context, tally: Tally) -> int:
    habitual = tally.as_large >= max(_HABITUAL, tally.excursions)
    has_inertia = context.series["are_alike"] or is_steady(context.signal)
    return ORDINARY if habitual and not has_inertia else 0


@inlined
def _is_under_way(context: Context) -> bool:
    """Whether a position moves further in a step than it strays, so that its pace is known."""
    signal, squared_speed = context.signal, 0.0
    for axis in range(axes(context)):
        squared_speed += signal["velocity"][axis] * signal["velocity"][axis]
    return bool(math.sqrt(squared_speed) * signal["interval"] > signal["scale"])


@inlined
def _rests_at_zero(context: Context) -> bool:
    """Whether a column is zero for several rows, which is how off, dry and dark read."""
    offsets, anchor = context.ahead.offsets, context.signal["point"][0]
    to_zero = shorter_way(context.track, context.column, -anchor)
    return bool(offsets[1, 0] == offsets[2, 0] == to_zero and not context.track.on_globe)


@inlined
def may_be_wrap(context: Context, length: float) -> bool:
    """Whether a column that was not named as an angle does what an angle does at its seam."""
    if length <= _WRAP or context.series["is_position"] or is_angle(context.track, context.column):
        return False
    before, after = context.signal["point"][0], context.track.points[context.key, context.column]
    low = min(before, after, context.signal["lowest"])
    high = max(before, after, context.signal["highest"])
    within_a_turn = (low >= 0 and high <= 360) or (low >= -180 and high <= 180)
    return bool(within_a_turn)
