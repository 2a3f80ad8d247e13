"""How the limit of an online method moves: by estimate, by MTCSC-A, and by the safeguards.

Each function returns whether the limit or the weights changed.
"""

import math
from typing import NamedTuple

from mtcsc._kernels.estimate import estimate_limit, estimate_weights
from mtcsc._kernels.geometry.track import REPAIRED, UNVERIFIED, Floats, Record, Track
from mtcsc._kernels.jit import compiled, inlined, merged
from mtcsc._kernels.online.monitor import (
    Monitor,
    divergence,
    high_speed,
    idle_share,
    is_full,
    push,
    recount,
)

HISTORY = 128  # Decided rows that an estimate may look back on.

_REVIEW_ROWS = 64  # An estimate is good for this many rows.
_DEEPEST_FALL = 16.0
_ROUNDING_MARGIN = 2.5
_SUSPICIOUS_RISE = 1.5
_NEAR_MISS = 1.25
_IDLE_SHARE = 0.95  # With so many speeds in the lowest bucket, KL can see no change.


class Governor(NamedTuple):
    """All that the limit of the series starting at row `start` depends on."""

    observed: Track
    start: int
    state: Record
    settings: Record
    monitor: Monitor
    scratch: Floats


@merged
def learn(governor: Governor, key: int, end: int) -> bool:
    """Estimates what the user left out, as the first rows double, and until they have moved."""
    state, settings = governor.state, governor.settings
    first = max(governor.start, key - HISTORY)
    moved = True
    if settings["auto_scale"]:
        moved = estimate_weights(governor.observed, first, end, governor.scratch)
    if settings["estimated"]:
        limit, moved = estimate_limit(governor.observed, first, end, governor.scratch)
        state["estimate"], state["estimated_at"] = limit, state["decided"]
        state["first_limit"] = state["highest_limit"] = limit
        _set_limit(governor, limit)
    if moved and state["decided"] >= HISTORY:
        state["next_lesson"] = -1
    else:
        wait = 1 if math.isnan(state["limit"]) else min(end - first, _REVIEW_ROWS * 2)
        state["next_lesson"] = state["decided"] + wait
    return True


@merged
def reconsider(
    governor: Governor, key: int, end: int, status: int, legs: tuple[float, float]
) -> bool:
    """Before a row is called anything but kept: is a limit that we chose too low here?

    `legs` are the speeds into and out of the row.
    """
    state, settings = governor.state, governor.settings
    current, first = state["limit"], state["first_limit"]
    limit = current
    if settings["estimated"] or (settings["adaptive"] and status == UNVERIFIED):
        if settings["estimated"] and state["raised_at"] < state["decided"]:
            limit = min(limit, first)  # An earlier rise holds only while the rows call for it.
        limit = max(limit, _recent_estimate(governor, key, end))
    spike, needed = min(legs[0], legs[1]) > current, max(legs[0], legs[1])
    if (
        settings["adaptive"]
        and 2 * current < first
        and not spike
        and idle_share(governor.monitor) >= 0.5
    ):
        limit = max(limit, 2 * current)  # Lowered in a stop, which may be ending.
    elif needed <= min(_NEAR_MISS * current, first) and state["last_status"] != REPAIRED:
        limit = max(limit, needed)
    if limit > current:
        state["raised_at"] = state["decided"]
    return _set_limit(governor, limit)


@inlined
def adapt(governor: Governor, key: int, row: int, speed: float) -> bool:
    """MTCSC-A, as `row` enters the window at this speed."""
    state, settings, monitor = governor.state, governor.settings, governor.monitor
    changed = False
    if is_full(monitor, state) and (
        divergence(monitor) > settings["threshold"]
        or (settings["safeguards"] and idle_share(monitor) >= _IDLE_SHARE)
    ):
        changed = _follow_speeds(governor, key, row)
    push(monitor, state, speed)
    if 0 < speed < state["slowest_move"]:
        state["slowest_move"] = speed
    state["watched_until"] = governor.observed.times[row]
    return changed


@compiled
def _follow_speeds(governor: Governor, key: int, end: int) -> bool:
    state, settings = governor.state, governor.settings
    current = state["limit"]
    limit = high_speed(governor.monitor, state) / settings["factor"]
    if settings["safeguards"]:
        if limit < current:
            if state["decided"] < state["raised_at"] + _REVIEW_ROWS:
                return False
            rounding = _ROUNDING_MARGIN * state["slowest_move"]
            limit = max(limit, state["highest_limit"] / _DEEPEST_FALL, rounding)
            if limit < min(current, state["first_limit"] / 2):  # Waiting rows may still be fast.
                limit = max(limit, _recent_estimate(governor, key, end))
            limit = min(limit, current)
        elif limit > _SUSPICIOUS_RISE * current:  # Over 5% of errors put the percentile among them.
            limit = min(limit, max(current, _recent_estimate(governor, key, end)))
    return _set_limit(governor, limit)


@compiled
def _recent_estimate(governor: Governor, key: int, end: int) -> float:
    """Zero if the rows show none."""
    state = governor.state
    rows_ahead = min(max((end - key) // 2, 1), _REVIEW_ROWS)
    if state["decided"] >= state["estimated_at"] + rows_ahead:
        first = max(governor.start, key - HISTORY)
        limit, moved = estimate_limit(governor.observed, first, end, governor.scratch)
        state["estimate"], state["estimated_at"] = limit if moved else 0.0, state["decided"]
    return float(state["estimate"])


@compiled
def _set_limit(governor: Governor, limit: float) -> bool:
    state = governor.state
    if limit == state["limit"]:
        return False
    state["limit"] = limit
    if limit > state["highest_limit"]:
        state["highest_limit"] = limit
    if governor.settings["adaptive"]:
        recount(governor.monitor, state)
    return True
