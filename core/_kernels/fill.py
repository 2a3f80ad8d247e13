"""Gives values to the rows that the screen found wrong, once a method has decided the others.

A run that ends within a window is repaired from the outputs on either side. A longer one is made
null. Only the wrong columns change, unless the row would then break the limit.
"""

import math
from typing import Any

from mtcsc._kernels.geometry.track import (
    JUMP,
    MISSING,
    NO_ROW,
    REPAIRED,
    UNVERIFIED,
    Flags,
    Floats,
    Outcome,
    Track,
    elapsed,
    hold,
    interpolate,
    satisfy,
    with_points,
)
from mtcsc._kernels.jit import compiled, inlined, kernel
from mtcsc._kernels.references import by_reference
from mtcsc._kernels.screen.flags import LATE_IN_RUN
from mtcsc._kernels.screen.state import NO_TIME, Marks
from mtcsc._status import Cause

_EXCURSION = int(Cause.EXCURSION)
_BEFORE, _OWN, _AFTER = range(3)  # The rows of the scratch track.


@kernel
def fill_wrong_rows(
    fields: Any,
    wrong: Flags,
    skipped: Flags,
    screened: Any,
    series: Any,
    memory: Any,
    scratch: Any,
    results: Any,
) -> None:
    """Fills in the outcome of the wrong rows, up to `dues[s]`, and marks where a counter falls.

    The memory holds each series' last output that has a value, or one entry for all to start from.
    """
    observed, marks, outcome = (
        by_reference(Track(*fields)),
        by_reference(Marks(*screened)),
        by_reference(Outcome(*results)),
    )
    bounds, dues, windows, resumes, is_counter, weights_change = series
    last_outputs, last_points, chosen_points = memory
    first_limit = last_outputs[0]["limit"]
    near = by_reference(with_points(observed, scratch[0], scratch[1], observed.weights))
    for index in range(len(dues)):
        slot, stop, window = index if resumes else 0, bounds[index + 1], windows[index]
        last = last_outputs[slot]
        before, after = NO_ROW, bounds[index]
        if not resumes:
            last["time"], last["limit"] = NO_TIME, first_limit
        _load(near, _BEFORE, last_points, slot, last["time"])
        for row in range(bounds[index], dues[index]):
            if resumes and not skipped[row]:
                for column in range(len(near.weights)):
                    chosen_points[slot, column] = observed.points[row, column]
            if wrong[row]:
                if before != NO_ROW:
                    _load(near, _BEFORE, outcome.points, before, observed.times[before])
                since = marks.window_starts[row]
                after = max(after, row)
                while (
                    after < stop
                    and wrong[after]
                    and elapsed(since, observed.times[after]) <= window
                ):
                    after += 1
                is_late = bool(marks.flags[row] & LATE_IN_RUN)
                ends = after < stop and elapsed(since, observed.times[after]) <= window
                ends &= not is_late
                if ends:
                    _load(near, _AFTER, outcome.points, after, observed.times[after])
                    last["limit"] = outcome.limits[after]
                outcome.limits[row] = last["limit"]
                # With nothing after it for half a window, the run ended with the series.
                trails = near.times[_BEFORE] != NO_TIME and (
                    elapsed(min(near.times[_BEFORE], since), since) <= window
                    and elapsed(since, observed.times[after - 1]) <= window // 2
                )
                if is_late or not (ends or trails):
                    _blank(outcome, marks, row, observed.on_globe)
                    continue
                _load(near, _OWN, observed.points, row, observed.times[row])
                limit = math.nan if weights_change else last["limit"]
                _repair(near, limit, last["status"], ends, is_counter)
                _keep_good_columns(near, observed.points, marks, row, limit, ends)
                for column in range(len(near.weights)):
                    outcome.points[row, column] = near.points[_OWN, column]
                outcome.status[row] = REPAIRED
            elif is_counter:
                previous = (
                    near.points[_BEFORE, 0] if before == NO_ROW else outcome.points[before, 0]
                )
                if last["time"] != NO_TIME and outcome.points[row, 0] < previous:
                    outcome.status[row] = JUMP
            before = row
            last["time"], last["limit"] = observed.times[row], outcome.limits[row]
            last["status"] = outcome.status[row]
        if before != NO_ROW:
            for column in range(len(near.weights)):
                last_points[slot, column] = outcome.points[before, column]


@compiled
def _load(near: Track, place: int, points: Floats, row: int, time: int) -> None:
    near.times[place] = time
    for column in range(len(near.weights)):
        near.points[place, column] = points[row, column]


@inlined
def _reaches(near: Track, first: int, last: int, limit: float) -> bool:
    return math.isnan(limit) or satisfy(near, first, last, limit)


@inlined
def _repair(near: Track, limit: float, last_status: int, ends: bool, is_counter: bool) -> None:
    """Interpolates the row. Where the series jumps meanwhile, it stays with the trusted side."""
    if near.times[_BEFORE] == NO_TIME:
        hold(near, _OWN, _AFTER)
    elif not ends or (is_counter and near.points[_AFTER, 0] < near.points[_BEFORE, 0]):
        hold(near, _OWN, _BEFORE)
    elif _reaches(near, _BEFORE, _AFTER, limit):
        interpolate(near, _OWN, _BEFORE, _AFTER)
    else:
        hold(near, _OWN, _AFTER if last_status == UNVERIFIED else _BEFORE)


@inlined
def _keep_good_columns(
    near: Track, observed: Floats, marks: Marks, row: int, limit: float, ends: bool
) -> None:
    width, spared = len(near.weights), 0
    if near.on_globe:
        return
    for column in range(width):
        if marks.causes[row, column] == _EXCURSION:  # The paper's methods replace a whole row.
            return
        spared += marks.causes[row, column] == 0
    if not spared:
        return
    hold(near, _AFTER + 1, _OWN)
    for column in range(width):
        if marks.causes[row, column] == 0:
            near.points[_OWN, column] = observed[row, column]
    follows = near.times[_BEFORE] == NO_TIME or _reaches(near, _BEFORE, _OWN, limit)
    if not (follows and (not ends or _reaches(near, _OWN, _AFTER, limit))):
        hold(near, _OWN, _AFTER + 1)


@inlined
def _blank(outcome: Outcome, marks: Marks, row: int, on_globe: bool) -> None:
    outcome.status[row] = MISSING
    for column in range(outcome.points.shape[1]):
        if on_globe or marks.causes[row, column]:
            outcome.points[row, column] = math.nan
