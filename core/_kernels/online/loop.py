"""The one loop behind all three methods.

Invariants, which make any chunking give the same bits:

- A row's verdict depends only on the saved state, the last `history` decided rows, and the rows
  at most one window after it.
- All else (speeds, runs, histogram counts) is derived again on entry.
- In the outcome's points, the row before the key row holds the previous output.
"""

import math
from typing import Any, NamedTuple

from mtcsc._kernels.geometry.track import (
    KEPT,
    NO_ROW,
    REPAIRED,
    TOLERANCE,
    UNVERIFIED,
    Floats,
    Integers,
    Outcome,
    Track,
    elapsed,
    hold,
    interpolate,
    speed,
)
from mtcsc._kernels.jit import compiled, kernel, merged
from mtcsc._kernels.online.limits import Governor, adapt, learn, reconsider
from mtcsc._kernels.online.monitor import Monitor, recount
from mtcsc._kernels.online.state import remember
from mtcsc._kernels.online.verdicts import is_plainly_kept, judge, legs
from mtcsc._kernels.online.window import Window
from mtcsc._kernels.spans import Spans


class Scratch(NamedTuple):
    speeds: Floats
    edges: Integers
    labels: Integers
    estimates: Floats


@kernel
def decide_series(
    records: Any, points: Any, series: Any, results: Any, watch: Any, spare: Any
) -> None:
    """Takes plain tuples, which numba recognises far sooner than named ones."""
    settings, fresh, state = records
    observed, spans, scratch = Track(*points), Spans(*series), Scratch(*spare)
    for index in range(len(spans.windows)):
        start, stop = spans.bounds[index], spans.bounds[index + 1]
        if spans.history == 0:
            state[0] = fresh[0]
            if settings[0]["auto_scale"]:
                for column in range(len(observed.weights)):
                    observed.weights[column] = 1.0
        settings[0]["window"] = spans.windows[index]
        governor = Governor(
            observed, start, state[0], settings[0], Monitor(*watch), scratch.estimates
        )
        first, last = start + spans.history, stop - spans.lookahead
        _decide_rows(governor, first, last, stop, Outcome(*results), scratch)


@merged
def _decide_rows(
    governor: Governor, first: int, last: int, stop: int, outcome: Outcome, scratch: Scratch
) -> None:
    """Decides the rows from `first` up to `last`, of a series that goes on up to `stop`."""
    observed, state, settings = governor.observed, governor.state, governor.settings
    track = Track(observed.times, outcome.points, observed.weights, observed.on_globe)
    times, speeds, edges = track.times, scratch.speeds, scratch.edges
    if settings["adaptive"]:
        recount(governor.monitor, state)
    end, first_run, end_run = first, 0, 0
    for key in range(first, last):
        changed = key == first
        if state["decided"] == state["next_lesson"]:
            changed = _learn(governor, key, end, stop, speeds)
        while end < stop and elapsed(times[key], times[end]) <= settings["window"]:
            speeds[end] = speed(observed, end - 1, end) if end > governor.start else math.inf
            if (
                settings["adaptive"]
                and end > governor.start
                and times[end] > state["watched_until"]
            ):
                changed |= adapt(governor, key, end, speeds[end])
            edges[end_run] = end
            end_run += not speeds[end] <= state["limit"] * TOLERANCE
            end += 1
        if changed:
            first_run, end_run = 0, _find_runs(speeds, key, end, state["limit"], edges)
        edges[end_run] = end
        first_run += edges[first_run + 1] <= key
        window = Window(track, state["limit"], key, end, edges, first_run, end_run)

        status, target = KEPT, NO_ROW
        if not is_plainly_kept(window, state, settings):
            while True:  # Ends, since a review gives one estimate, and doubles only so far.
                if math.isnan(state["limit"]):
                    status = UNVERIFIED
                    break
                status, target = judge(window, state, settings, scratch.labels)
                if status == KEPT or not settings["safeguards"]:
                    break
                if not reconsider(governor, key, end, status, legs(window, state, target)):
                    break
                first_run, end_run = 0, _find_runs(speeds, key, end, state["limit"], edges)
                window = Window(track, state["limit"], key, end, edges, first_run, end_run)
        if status == REPAIRED:
            _repair(track, key, target, state["decided"] == 0)
        outcome.status[key], outcome.limits[key] = status, state["limit"]
        remember(state, status, times[key])


@merged
def _learn(governor: Governor, key: int, end: int, stop: int, speeds: Floats) -> bool:
    observed, window_end = governor.observed, end
    while window_end < stop and (
        elapsed(observed.times[key], observed.times[window_end]) <= governor.settings["window"]
    ):
        window_end += 1
    learn(governor, key, window_end)
    for row in range(max(key, governor.start + 1), end):  # The weights may have changed.
        speeds[row] = speed(observed, row - 1, row)
    return True


@compiled
def _find_runs(speeds: Floats, key: int, end: int, limit: float, edges: Integers) -> int:
    """Fills `edges` afresh, and returns the count of runs."""
    edges[0] = key - (speeds[key] <= limit * TOLERANCE)
    runs = 1
    for row in range(key + 1, end):
        edges[runs] = row
        runs += not speeds[row] <= limit * TOLERANCE
    edges[runs] = end
    return runs


@compiled
def _repair(track: Track, key: int, target: int, starts_series: bool) -> None:
    if starts_series or target == NO_ROW:
        hold(track, key, target if starts_series else key - 1)
    else:
        interpolate(track, key, key - 1, target)
