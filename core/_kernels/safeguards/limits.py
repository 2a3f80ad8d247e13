"""How the limit of an online method moves: by estimate, by MTCSC-A, and by the safeguards.

Each function returns whether the limit or the weights changed.
"""

import math
from typing import NamedTuple

from mtcsc._kernels.geometry.track import UNVERIFIED, Floats, Record, Track
from mtcsc._kernels.jit import compiled, inlined
from mtcsc._kernels.paper.adaptive_speed import (
    Histograms,
    adapted_limit,
    has_shifted,
    is_full,
    push,
    recount,
)
from mtcsc._kernels.safeguards.estimate import ROUNDING_MARGIN, estimate_limit, estimate_weights

HISTORY = 128  # Decided rows that an estimate may look back on.

_REVIEW_ROWS = 64  # An estimate is good for this many rows.
_DEEPEST_FALL = 16.0  # Else a long stop would bring the limit down to the noise.
_SUSPICIOUS_RISE = 1.5  # A true change of pace lifts the percentile by less in one step.
_IDLE_SHARE = 0.95  # With so many speeds in the lowest bucket, KL can see no change.


class LimitContext(NamedTuple):
    """All that the limit of the series starting at row `start` depends on."""

    observed: Track
    start: int
    state: Record
    settings: Record
    histograms: Histograms
    scratch: Floats


@compiled
def learn(context: LimitContext, key: int, end: int) -> bool:
    """Estimates what the user left out, as the first rows double, and until they have moved."""
    state, settings = context.state, context.settings
    first = max(context.start, key - HISTORY)
    moved = True
    if settings["auto_scale"]:
        moved = estimate_weights(
            context.observed, first, end, context.scratch, settings["safeguards"]
        )
    if settings["estimated"]:
        limit, moved = estimate_limit(
            context.observed, first, end, context.scratch, settings["safeguards"]
        )
        state["estimate"], state["estimated_at"] = limit, state["decided"]
        state["first_limit"] = state["highest_limit"] = limit
        _set_limit(context, limit)
    if moved and state["decided"] >= HISTORY:
        state["next_estimate"] = -1
    else:
        wait = 1 if math.isnan(state["limit"]) else min(end - first, _REVIEW_ROWS * 2)
        state["next_estimate"] = state["decided"] + wait
    return True


@compiled
def reconsider(context: LimitContext, key: int, end: int, status: int, suspect: bool) -> bool:
    """Raises a limit that we chose, if it is too low for a row that would not be kept."""
    state, settings = context.state, context.settings
    current, first = state["limit"], state["first_limit"]
    limit = current
    if settings["estimated"] or (settings["adaptive"] and status == UNVERIFIED):
        if settings["estimated"] and state["raised_at"] < state["decided"]:
            limit = min(limit, first)  # An earlier rise holds only while the rows call for it.
        limit = max(limit, _recent_estimate(context, key, end))
    if current < first and not suspect:  # A limit that we lowered is only a guess.
        limit = max(limit, min(2 * current, first))
    if limit > current:
        state["raised_at"] = state["decided"]
    return _set_limit(context, limit)


@inlined
def adapt(context: LimitContext, key: int, row: int, speed: float) -> bool:
    """Runs AdaptiveSpeed, within the safeguards' bounds, as `row` enters the window."""
    state, settings, histograms = context.state, context.settings, context.histograms
    changed = False
    if has_shifted(histograms, state, settings["threshold"]) or (
        settings["safeguards"]
        and is_full(histograms, state)
        and idle_share(histograms) >= _IDLE_SHARE
    ):
        changed = _follow_speeds(context, key, row)
    push(histograms, state, speed)
    if 0 < speed < state["slowest_move"]:
        state["slowest_move"] = speed
    state["watched_until"] = context.observed.times[row]
    return changed


@compiled
def _follow_speeds(context: LimitContext, key: int, end: int) -> bool:
    state, settings = context.state, context.settings
    current = state["limit"]
    limit = adapted_limit(context.histograms, state, settings["factor"])
    if settings["safeguards"]:
        if limit < current:
            if state["decided"] < state["raised_at"] + _REVIEW_ROWS:
                return False
            rounding = ROUNDING_MARGIN * state["slowest_move"]
            limit = max(limit, state["highest_limit"] / _DEEPEST_FALL, rounding)
            if limit < min(current, state["first_limit"] / 2):  # Waiting rows may still be fast.
                limit = max(limit, _recent_estimate(context, key, end))
            limit = min(limit, current)
        elif limit > _SUSPICIOUS_RISE * current:  # Over 5% of errors put the percentile among them.
            limit = min(limit, max(current, _recent_estimate(context, key, end)))
    return _set_limit(context, limit)


@compiled
def _recent_estimate(context: LimitContext, key: int, end: int) -> float:
    """Returns the limit that the rows around the key show, or zero if they show none."""
    state = context.state
    rows_ahead = min(max((end - key) // 2, 1), _REVIEW_ROWS)
    if state["decided"] >= state["estimated_at"] + rows_ahead:
        first = max(context.start, key - HISTORY)
        limit, moved = estimate_limit(context.observed, first, end, context.scratch, True)
        state["estimate"], state["estimated_at"] = limit if moved else 0.0, state["decided"]
    return float(state["estimate"])


@compiled
def _set_limit(context: LimitContext, limit: float) -> bool:
    state = context.state
    if limit == state["limit"]:
        return False
    state["limit"] = limit
    if limit > state["highest_limit"]:
        state["highest_limit"] = limit
    if context.settings["adaptive"]:
        recount(context.histograms, state)
    return True


@inlined
def idle_share(histograms: Histograms) -> float:
    """Returns the share of the speeds that are in the lowest bucket."""
    return float(histograms.counts[0, 0] + histograms.counts[1, 0]) / len(histograms.speeds)
