"""The loop over key rows that MTCSC-L, MTCSC-C and MTCSC-A share.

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
    Codes,
    Floats,
    Integers,
    Outcome,
    Record,
    Track,
    hold,
    satisfy,
    speed,
    with_points,
)
from mtcsc._kernels.jit import compiled, inlined, kernel
from mtcsc._kernels.loops.online_state import remember
from mtcsc._kernels.paper import mtcsc_c, mtcsc_l
from mtcsc._kernels.paper.adaptive_speed import Histograms, recount
from mtcsc._kernels.paper.window import Window
from mtcsc._kernels.references import by_reference
from mtcsc._kernels.safeguards.limits import LimitContext, adapt, learn, reconsider
from mtcsc._kernels.safeguards.verdicts import is_suspect, may_repair, review, withheld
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
    """Decides the rows of each span. Takes plain tuples, which numba types sooner than named."""
    settings, fresh, weights, states, speeds = records
    track, spans, scratch = (
        Track(*points),
        by_reference(Spans(*series)),
        by_reference(Scratch(*spare)),
    )
    for index in range(len(spans.windows)):
        slot = index if spans.resumes else 0
        if not spans.resumes:
            states[0] = fresh[0]
        observed = by_reference(
            with_points(track, track.times, track.points, weights[min(index, len(weights) - 1)])
        )
        settings[0]["window"] = spans.windows[index]
        histograms = by_reference(Histograms(speeds[slot], *watch))
        context = by_reference(
            LimitContext(
                observed,
                spans.bounds[index],
                states[slot],
                settings[0],
                histograms,
                scratch.estimates,
            )
        )
        first, last = spans.firsts[index], spans.lasts[index]
        if first < last:
            _decide_rows(context, first, last, spans, by_reference(Outcome(*results)), scratch)


@compiled
def _decide_rows(
    context: LimitContext, first: int, last: int, spans: Spans, outcome: Outcome, scratch: Scratch
) -> None:
    """Decides the rows from `first` up to `last`."""
    observed, state, settings = context.observed, context.state, context.settings
    track = by_reference(with_points(observed, observed.times, outcome.points, observed.weights))
    times, speeds, edges = track.times, scratch.speeds, scratch.edges
    if settings["adaptive"]:
        recount(context.histograms, state)
    end, first_run, end_run = first, 0, 0
    for key in range(first, last):
        changed = key == first
        if state["decided"] == state["next_estimate"]:
            changed = _learn(context, key, end, spans.ends[key], speeds)
        while end < spans.ends[key]:
            speeds[end] = speed(observed, end - 1, end) if end > context.start else math.inf
            if settings["adaptive"] and end > context.start and times[end] > state["watched_until"]:
                changed |= adapt(context, key, end, speeds[end])
            edges[end_run] = end
            end_run += not speeds[end] <= state["limit"] * TOLERANCE
            end += 1
        if changed:
            first_run, end_run = 0, _find_runs(speeds, key, end, state["limit"], edges)
        edges[end_run] = end
        first_run += edges[first_run + 1] <= key
        window = by_reference(Window(track, state["limit"], key, end, edges, first_run, end_run))

        status, target = KEPT, NO_ROW
        if not _is_plainly_kept(window, state, settings):
            while True:  # Ends, since a review gives one estimate, and doubles only so far.
                if math.isnan(state["limit"]):
                    status = UNVERIFIED
                    break
                status, target = _judge(window, spans.flags, state, settings, scratch.labels)
                if status == KEPT or not settings["safeguards"]:
                    break
                suspect = is_suspect(window, spans.flags, state, target)
                if not reconsider(context, key, end, status, suspect):
                    if status == REPAIRED and not may_repair(
                        window, spans.flags, settings, target, suspect
                    ):
                        status = withheld(window, spans.flags, state)
                    break
                first_run, end_run = 0, _find_runs(speeds, key, end, state["limit"], edges)
                window = by_reference(
                    Window(track, state["limit"], key, end, edges, first_run, end_run)
                )
        if status == REPAIRED and state["decided"] == 0:
            hold(track, key, target)
        elif status == REPAIRED:
            mtcsc_l.repair_key(window, target)
        outcome.status[key], outcome.limits[key] = status, state["limit"]
        remember(state, status, times[key])


@compiled
def _learn(context: LimitContext, key: int, end: int, window_end: int, speeds: Floats) -> bool:
    learn(context, key, window_end)
    for row in range(max(key, context.start + 1), end):  # The weights may have changed.
        speeds[row] = speed(context.observed, row - 1, row)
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
def _judge(
    window: Window, flags: Codes, state: Record, settings: Record, labels: Integers
) -> mtcsc_l.Verdict:
    verdict = KEPT, NO_ROW  # The paper trusts the first row.
    if state["decided"] > 0 and state["last_status"] != UNVERIFIED:
        verdict = mtcsc_c.decide(window, labels) if settings["clusters"] else mtcsc_l.decide(window)
    return (
        review(window, flags, state, settings, labels, verdict)
        if settings["safeguards"]
        else verdict
    )


@inlined
def _is_plainly_kept(window: Window, state: Record, settings: Record) -> bool:
    """Whether the key row is sure to be kept: an exact shortcut that most rows take."""
    if state["decided"] == 0 or state["last_status"] == UNVERIFIED or math.isnan(window.limit):
        return False
    if state["last_status"] == REPAIRED:
        if not satisfy(window.track, window.key - 1, window.key, window.limit):
            return False
    elif window.edges[window.first_run] == window.key:
        return False
    return not settings["clusters"] or mtcsc_c.reaches_every_cluster(window)
