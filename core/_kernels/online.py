"""MTCSC-L, -C and -A: one loop that decides a row at a time.

Invariants, which make any chunking give the same bits:

- A row's verdict depends only on the saved state, the last `history` decided rows, and the rows
  at most one window after it.
- All else (speeds, runs, histogram counts) is derived again on entry.
- In the outcome's points, the row before the key row holds the previous output.
"""

import functools
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mtcsc._kernels.estimate import estimate_scratch
from mtcsc._kernels.jit import compiled, inlined, kernel, merged
from mtcsc._kernels.limits import HISTORY, Governor, adapt, learn, reconsider
from mtcsc._kernels.monitor import Monitor, recount
from mtcsc._kernels.spans import Spans
from mtcsc._kernels.track import (
    KEPT,
    NO_ROW,
    REPAIRED,
    TOLERANCE,
    UNVERIFIED,
    Floats,
    Integers,
    Outcome,
    Record,
    Track,
    elapsed,
    hold,
    interpolate,
    reaches,
    speed,
)
from mtcsc._kernels.verdicts import judge, legs
from mtcsc._kernels.window import Window
from mtcsc._options import Options

_SETTINGS = np.dtype(
    [
        ("window", "u8"),
        ("threshold", "f8"),
        ("factor", "f8"),
        *[(name, "?") for name in ("clusters", "adaptive", "safeguards")],
        *[(name, "?") for name in ("estimated", "auto_scale")],
    ],
    align=True,
)

# Saved as it lies in memory: any change here is a new state format.
_STATE = np.dtype(
    [
        ("decided", "<i8"),
        ("last_status", "<i8"),
        ("trusted_rows", "<i8"),  # Kept since the last jump or unverified row.
        ("trusted_at", "<i8"),
        ("repairs_in_a_row", "<i8"),
        ("repairing_since", "<i8"),
        ("limit", "<f8"),
        ("first_limit", "<f8"),
        ("highest_limit", "<f8"),
        ("next_lesson", "<i8"),  # The count of decided rows at which to estimate again.
        ("estimate", "<f8"),
        ("estimated_at", "<i8"),
        ("raised_at", "<i8"),
        ("speeds_seen", "<i8"),
        ("oldest_slot", "<i8"),
        ("watched_until", "<i8"),
        ("percentile", "<f8"),  # NaN when it has to be found again.
        ("slowest_move", "<f8"),
    ]
)


class _Scratch(NamedTuple):
    speeds: Floats
    edges: Integers
    labels: Integers
    estimates: Floats


class PaperMethod:
    """`local`, `cluster` or `adaptive`, for one series in pieces or for many whole ones."""

    def __init__(self, options: Options, width: int) -> None:
        adaptive, estimated = options.method == "adaptive", options.max_speed is None
        auto_scale = options.scale == "auto"
        flags = (options.method != "local", adaptive, options.safeguards, estimated, auto_scale)
        self._settings = np.array([(0, options.threshold, options.factor, *flags)], _SETTINGS)
        self._fresh = _fresh_state(options.max_speed or math.nan, learns=estimated or auto_scale)
        self._state = self._fresh.copy()
        half = options.interval if adaptive else 0
        self._monitor = Monitor(
            speeds=np.zeros(2 * half),
            slots=np.empty(2 * half, np.int64),
            counts=np.empty((2, options.buckets), np.int64),
            logs=_logs_of_counts(half),
            scratch=np.empty(half),
        )
        self.history = HISTORY if estimated or auto_scale or adaptive else 1
        self.memory: list[NDArray[Any]] = [self._state, self._monitor.speeds]

    def run(self, track: Track, spans: Spans, outcome: Outcome) -> None:
        longest = spans.longest() + 2
        scratch = _Scratch(
            speeds=np.empty(len(track.times)),
            edges=np.empty(longest, np.int64),
            labels=np.empty((2, longest), np.int64),
            estimates=estimate_scratch(len(track.weights)),
        )
        records = (self._settings, self._fresh, self._state)
        parts = tuple(track), tuple(spans), tuple(outcome), tuple(self._monitor), tuple(scratch)
        _run(records, *parts)


@functools.cache
def _logs_of_counts(most: int) -> Floats:
    return np.array([math.log(max(count, 1)) for count in range(most + 1)])


def _fresh_state(limit: object, *, learns: bool) -> NDArray[Any]:
    state = np.zeros(1, _STATE)
    state["limit"] = state["first_limit"] = state["highest_limit"] = limit
    state["next_lesson"] = 0 if learns else -1
    state["estimated_at"] = state["raised_at"] = -HISTORY
    state["watched_until"] = np.iinfo(np.int64).min
    state["percentile"], state["slowest_move"] = math.nan, math.inf
    return state


@kernel
def _run(records: Any, points: Any, series: Any, results: Any, watch: Any, spare: Any) -> None:
    """Takes plain tuples, which numba recognises far sooner than named ones."""
    settings, fresh, state = records
    observed, spans, scratch = Track(*points), Spans(*series), _Scratch(*spare)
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
    governor: Governor, first: int, last: int, stop: int, outcome: Outcome, scratch: _Scratch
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
        if not _is_plainly_kept(window, state, settings):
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
        _remember(state, status, times[key])


@inlined
def _is_plainly_kept(window: Window, state: Record, settings: Record) -> bool:
    """An exact shortcut for most rows: the key reaches every row that could head a cluster."""
    track, limit, key, edges = window.track, window.limit, window.key, window.edges
    if state["decided"] == 0 or state["last_status"] == UNVERIFIED or math.isnan(limit):
        return False
    if state["last_status"] == REPAIRED:
        if not reaches(track, key - 1, key, limit):
            return False
    elif edges[window.first_run] == key:
        return False
    if not settings["clusters"]:
        return True
    has_head = edges[window.first_run + 1] > key + 1
    for run in range(window.first_run + 1, window.end_run):
        if reaches(track, key, edges[run], limit):
            has_head = True
        # The first head may lie anywhere in a run; later ones start theirs.
        elif reaches(track, key - 1, edges[run] if has_head else edges[run + 1] - 1, limit):
            return False
    return True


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


@inlined
def _remember(state: Record, status: int, time: int) -> None:
    if status == REPAIRED:
        if state["repairs_in_a_row"] == 0:
            state["repairing_since"] = time
        state["repairs_in_a_row"] += 1
    else:
        state["trusted_rows"] = state["trusted_rows"] + 1 if status == KEPT else 0
        state["trusted_at"], state["repairs_in_a_row"] = time, 0
    state["last_status"] = status
    state["decided"] += 1
