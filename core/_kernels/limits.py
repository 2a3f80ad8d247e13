"""How the limit of an online method moves: by estimate, by MTCSC-A, and by the safeguards.

Each function returns whether the limit or the weights changed.
"""

import math
from typing import NamedTuple

from mtcsc._kernels.estimate import estimate_limit, estimate_weights
from mtcsc._kernels.jit import compiled, inlined
from mtcsc._kernels.monitor import Monitor, divergence, high_speed, is_full, is_idle, push, recount
from mtcsc._kernels.track import UNVERIFIED, Floats, Record, Track

HISTORY = 128  # Decided rows that an estimate may look back on.

_REVIEW_ROWS = 64  # An estimate is good for this many rows.
_DEEPEST_FALL = 16.0
_ROUNDING_MARGIN = 2.5
_SUSPICIOUS_RISE = 1.5


class Governor(NamedTuple):
    """All that the limit of the series starting at row `start` depends on."""

    observed: Track
    start: int
    state: Record
    settings: Record
    monitor: Monitor
    scratch: Floats


@compiled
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


@compiled
def reconsider(governor: Governor, key: int, end: int, status: int) -> bool:
    """Before a row is called anything but kept: is a limit that we chose too low here?"""
    state, settings = governor.state, governor.settings
    if settings["adaptive"]:
        lowered = state["limit"] < state["first_limit"] / 2
        if status != UNVERIFIED and not settings["estimated"] and not lowered:
            return False
        least = state["limit"]
    elif settings["estimated"]:
        least = state["first_limit"]
    else:
        return False
    limit = max(least, _recent_estimate(governor, key, end))
    return bool(limit != state["limit"]) and _set_limit(governor, limit)


@inlined
def adapt(governor: Governor, key: int, row: int, speed: float) -> bool:
    """MTCSC-A, as `row` enters the window at this speed."""
    state, settings, monitor = governor.state, governor.settings, governor.monitor
    changed = False
    if is_full(monitor, state) and (
        divergence(monitor) > settings["threshold"] or (settings["safeguards"] and is_idle(monitor))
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
            rounding = _ROUNDING_MARGIN * state["slowest_move"]
            limit = min(current, max(limit, state["highest_limit"] / _DEEPEST_FALL, rounding))
        elif limit > _SUSPICIOUS_RISE * current:  # Over 5% of errors put the percentile among them.
            limit = min(limit, max(current, _recent_estimate(governor, key, end)))
    return bool(limit != current) and _set_limit(governor, limit)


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
    state["limit"] = limit
    if limit > state["highest_limit"]:
        state["highest_limit"] = limit
    if governor.settings["adaptive"]:
        recount(governor.monitor, state)
    return True
