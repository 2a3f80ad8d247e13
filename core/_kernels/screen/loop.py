"""Runs the screen over the rows of any number of series.

Invariants, which make any chunking give the same bits:

- A row's marks depend only on the saved state and on the rows up to its `settled_at`.
- That is at most a window after its `window_start`. So a run of wrong rows, and the good row that
  ends it, are all settled when the first of them is due.
"""

import math
from typing import Any

from mtcsc._kernels.geometry.track import NO_ROW, Record, Track, elapsed, later_by
from mtcsc._kernels.jit import compiled, inlined, kernel
from mtcsc._kernels.references import by_reference
from mtcsc._kernels.screen import histogram
from mtcsc._kernels.screen.codes import (
    begins_code,
    continues_code,
    is_usual_mark,
    note_true_value,
    starts_with_mark,
)
from mtcsc._kernels.screen.counters import find_way_back, is_wild_last_row
from mtcsc._kernels.screen.excursions import (
    CLEAR,
    ERROR_PRONE,
    FAR,
    judge_first_rows,
    judge_leap,
    may_be_wrap,
    step_flags,
    usual_flags,
)
from mtcsc._kernels.screen.flags import LATE_IN_RUN, LIKELY, NOISY, ORDINARY, POSSIBLE, STEP
from mtcsc._kernels.screen.motion import (
    LEAP,
    find_pace,
    is_noisier_than_limit,
    learn,
    look_ahead,
    move_anchor,
    rounding,
    scale_over,
    stands_out_from_noise,
    step_to_key,
)
from mtcsc._kernels.screen.shapes import returns_to_origin
from mtcsc._kernels.screen.state import ALWAYS, NO_TIME, Ahead, Context, Marks
from mtcsc._kernels.screen.stuck import is_stuck
from mtcsc._status import Cause

_CODE, _STUCK, _BACKWARDS = int(Cause.CODE), int(Cause.STUCK), int(Cause.BACKWARDS)

_FEWEST_ROWS = 6  # Of the scratch, to find a pace or a return in.
# Two or three columns are taken for coordinates if they move as a body does.
_STRAIGHT = 0.35  # Net change over path, in 50 rows. A random walk has a sixth.
_ALIKE = 10.0  # The ratio of their scales.

Finding = tuple[int, int, int]
"""For one signal at one row: a `Cause` or 0, flags, and the latest time that was looked at."""


@kernel
def screen_series(
    fields: Any,
    skipped: Any,
    spans: Any,
    settings: Any,
    stuck: Any,
    counters: Any,
    memory: Any,
    results: Any,
    scratch: Any,
) -> None:
    """Marks rows `firsts[s]` up to `lasts[s]` of each series, which goes on up to `stops[s]`.

    Without `resumes`, every series starts from `fresh`, and first reads `warm_up` rows to no
    other end than to learn from them.
    """
    firsts, lasts, stops, windows, resumes, warm_up = spans
    all_series, all_signals, fresh_series, fresh_signals = memory
    track, marks, ahead = (
        by_reference(Track(*fields)),
        by_reference(Marks(*results)),
        by_reference(Ahead(*scratch)),
    )
    for index in range(len(firsts)):
        slot, first, stop = index if resumes else 0, firsts[index], stops[index]
        signals = all_signals[slot]
        if not resumes:
            all_series[slot] = fresh_series[0]
            for number in range(len(signals)):
                signals[number] = fresh_signals[0, number]
        series = all_series[slot]
        for last in (min(first + warm_up, stop), lasts[index]):
            for key in range(first, last):
                context = Context(
                    track, skipped, key, stop, 0, 0, signals[0], series, settings[0], ahead
                )
                _screen_row(context, signals, windows[index], stuck, counters, marks)
            if not resumes:
                _start_again(series, signals)


@compiled
def _screen_row(
    row: Context, signals: Any, window: int, stuck: Any, counters: Any, marks: Marks
) -> None:
    series, key, time = row.series, row.key, row.track.times[row.key]
    start, flags = time, 0
    if series["in_run"] and elapsed(series["run_started_at"], time) <= window:
        start = series["run_started_at"]
    elif series["in_run"]:
        flags = LATE_IN_RUN
    horizon, settled_at, wrong = later_by(start, window), time, row.skipped[key]
    if not wrong:
        if series["rows"] % histogram.AGEING_ROWS == 0:
            _review(row, signals)
        for number in range(len(signals)):
            context = Context(
                row.track,
                row.skipped,
                key,
                row.stop,
                horizon,
                number,
                signals[number],
                series,
                row.settings,
                row.ahead,
            )
            cause = 0
            if stuck is not None and stuck[number] > 0:
                repeats, until = is_stuck(context, stuck[number])
                cause, settled_at = _STUCK if repeats else 0, max(settled_at, until)
            if not cause and row.settings["safeguards"]:
                cause, own_flags, until = _screen_signal(context, window, counters)
                flags, settled_at = flags | own_flags, max(settled_at, until)
                flags |= NOISY if counters is None and is_noisier_than_limit(context) else 0
            marks.causes[key, number] = cause
            wrong |= cause != 0
        series["rows"] += 1
    if wrong and not series["in_run"]:
        series["run_started_at"] = time
    series["in_run"] = wrong
    marks.flags[key], marks.window_starts[key], marks.settled_at[key] = flags, start, settled_at


@compiled
def _screen_signal(context: Context, window: int, counters: Any) -> Finding:
    """With `counters` None, their code is not compiled."""
    signal, time = context.signal, context.track.times[context.key]
    if continues_code(context) or is_usual_mark(context):
        return _CODE, 0, time
    usual = usual_flags(context) if counters is None else ORDINARY | STEP
    if time <= signal["away_until"]:
        if time < signal["away_until"]:
            return signal["away_cause"], signal["away_flags"], time
        if counters is None:
            move_anchor(context)
            return 0, usual | signal["away_flags"] & (ORDINARY | STEP), time
    if signal["interval"] == 0:
        return _begin(context, window, usual, counters is None)

    length, size, duration = step_to_key(context)
    if signal["scale"] == 0 and length > 0:
        signal["scale"] = rounding(context, length, signal["point"][0])
    if signal["unit"] == 0:
        signal["unit"] = signal["scale"]
    scale, flags, until = scale_over(context, duration), usual, time
    is_leap = length > 0 and size > LEAP * scale
    wakes = duration * 1e9 > window
    if counters is None and may_be_wrap(context, length):
        flags = ORDINARY | STEP
    elif is_leap or wakes or length > FAR * scale:
        is_slight = not wakes and max(size, length) < _slight(context) * scale
        count, until = _look_ahead(context, window // 3 if is_slight else window)
        if length > 0 and begins_code(context, count, length, length / scale):
            return _CODE, 0, until
        if counters is None and wakes:
            return _begin(context, window, usual, usual != 0)
        if counters is None and is_leap:
            # The end of a long run, which a method may see at once.
            if returns_to_origin(context, window):
                # A position that leaps there and back has shown no true step after all.
                weight = -1.0 if context.series["is_position"] else 1.0
                histogram.count(signal, histogram.LASTING, size, weight)
                # The origin may have been an error too, so this row is yet to prove itself.
                signal["left_at"], signal["left_by"] = time, 0.0
                flags, until = step_flags(context), time
            else:
                flags = judge_leap(context, count, size, scale)
                if stands_out_from_noise(context, size, duration) and not flags & (ORDINARY | STEP):
                    flags |= LIKELY
            if signal["away_until"] > time:
                return signal["away_cause"], flags, until
    if counters is not None:
        back, read = find_way_back(context, size, duration)
        until = max(until, read)
        if back != NO_ROW:
            signal["away_until"], signal["away_cause"] = context.track.times[back], _BACKWARDS
            return _BACKWARDS, flags, until
        if is_wild_last_row(context, duration):
            flags, until = POSSIBLE | LIKELY, context.horizon
    if length > 0 and not is_leap:
        histogram.count(signal, histogram.LASTING, size, 1.0)
    note_true_value(context, length, is_leap)
    learn(context, length, size, duration)
    move_anchor(context)
    return 0, flags, until


@inlined
def _slight(context: Context) -> float:
    """Returns the size, in mean steps, under which a leap gets a short look, which hides less."""
    leaves_it_to_limit = context.settings["limit"] < math.inf and not context.track.on_globe
    return FAR if leaves_it_to_limit and context.series["is_position"] else CLEAR


@compiled
def _begin(context: Context, window: int, flags: int, doubts_first_rows: bool) -> Finding:
    """Screens the first row of a series, or the first after a silence."""
    signal, time = context.signal, context.track.times[context.key]
    is_first, last_time = signal["time"] == NO_TIME, signal["time"]
    move_anchor(context)
    count, until = _look_ahead(context, window)
    # After a warm-up, the range is known before the first row.
    knows_range = is_first and signal["lowest"] < math.inf and not context.track.on_globe
    if (is_first and starts_with_mark(context, count)) or (
        knows_range and begins_code(context, count, math.inf, math.inf)
    ):
        signal["time"] = NO_TIME
        return _CODE, 0, until
    signal["left_by"] = 0.0
    if count >= _FEWEST_ROWS:
        known_scale = 0.0 if is_first else signal["scale"]
        find_pace(context, count)
        signal["scale"] = max(signal["scale"], known_scale)
        if doubts_first_rows:
            flags |= judge_first_rows(context, count)
    elif signal["interval"] == 0 and not is_first:
        signal["interval"] = float(elapsed(last_time, time)) / 1e9
    return signal["away_cause"] if signal["away_until"] > time else 0, flags, until


@compiled
def _look_ahead(context: Context, window: int) -> tuple[int, int]:
    """Fills the scratch with half a window, so that a method always sees the other half."""
    until = min(later_by(context.track.times[context.key], window // 2), context.horizon)
    count = look_ahead(context, until)
    # With so few rows the screen takes them all, unless a method has more to go by.
    if count < _FEWEST_ROWS and context.settings["removes"] == ALWAYS:
        return look_ahead(context, context.horizon), context.horizon
    return count, until


@compiled
def _review(context: Context, signals: Any) -> None:
    """Ages what the signals have seen, and judges again whether they are a position."""
    straightness, least, most, moves = 0.0, math.inf, 0.0, 0
    for number in range(len(signals)):
        signal = signals[number]
        histogram.age(signal)
        straightness, moves = straightness + signal["straightness"], max(moves, signal["moves"])
        least, most = min(least, signal["scale"]), max(most, signal["scale"])
    series, on_globe = context.series, context.track.on_globe
    series["are_alike"] = on_globe or (2 <= len(signals) <= 3 and most <= _ALIKE * least)
    like_a_body = straightness > _STRAIGHT * len(signals) or moves == 0
    series["is_position"] = on_globe or (series["are_alike"] and like_a_body)


@compiled
def _start_again(series: Record, signals: Any) -> None:
    """Forgets where the series was, and keeps what it is like."""
    series["rows"] = series["in_run"] = 0
    for number in range(len(signals)):
        signal = signals[number]
        signal["time"] = signal["away_until"] = NO_TIME
        signal["interval"] = signal["scale"] = 0.0
        if signal["errors_seen"] <= ERROR_PRONE:  # Else the same few would count twice.
            signal["errors_seen"] = 0.0
        signal["in_code"], signal["repeats"], signal["is_stuck"] = 0, 0, -1
        for place in range(len(signal["code_runs"])):
            if signal["code_runs"][place] < 3:
                signal["code_runs"][place] = 0
