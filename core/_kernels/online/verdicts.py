"""What the online methods do with one key row: the paper's rule, and the safeguards over it.

A verdict is a status, and for a repair the row to move toward. The safeguards only ever withhold
a repair, except at the start of a series, which the paper trusts.
"""

import math

from mtcsc._kernels.evidence import FAR, is_real_motion, lasting_step
from mtcsc._kernels.geometry.track import (
    JUMP,
    KEPT,
    NO_ROW,
    REPAIRED,
    UNVERIFIED,
    Integers,
    Record,
    distance,
    elapsed,
    reaches,
    speed,
)
from mtcsc._kernels.jit import compiled, inlined, merged
from mtcsc._kernels.online.window import (
    Window,
    chain_length,
    first_reached,
    largest_cluster_head,
    main_chain,
)

Verdict = tuple[int, int]

_SUPPORT_ROWS = 32


@inlined
def is_plainly_kept(window: Window, state: Record, settings: Record) -> bool:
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


@compiled
def judge(window: Window, state: Record, settings: Record, labels: Integers) -> Verdict:
    track, limit, key = window.track, window.limit, window.key
    if state["decided"] == 0 or state["last_status"] == UNVERIFIED:
        return _judge_without_anchor(window, state) if settings["safeguards"] else (KEPT, NO_ROW)
    in_reach = reaches(track, key - 1, key, limit)
    if settings["clusters"] or settings["safeguards"]:
        target = largest_cluster_head(window, labels)
    else:
        target = first_reached(window, key - 1)[0]
    if in_reach and (
        target == NO_ROW or not settings["clusters"] or reaches(track, key, target, limit)
    ):
        return KEPT, NO_ROW
    if not settings["safeguards"]:
        return REPAIRED, target
    status, target = _review_repair(window, state, settings, target)
    if status == REPAIRED or not in_reach:
        return status, target
    return KEPT, NO_ROW


@inlined
def legs(window: Window, state: Record, target: int) -> tuple[float, float]:
    """The speeds from the previous output to the key and on to `target`; 0 and inf if no way."""
    if target == NO_ROW or state["decided"] == 0:
        return 0.0, math.inf
    key = window.key
    return speed(window.track, key - 1, key), speed(window.track, key, target)


@compiled
def _judge_without_anchor(window: Window, state: Record) -> Verdict:
    """At the start, or after an unverified row, only the rows ahead can vouch for the key."""
    key, rows = window.key, window.end - window.key
    starts_series = state["decided"] == 0
    if rows == 1:
        vouched = starts_series or reaches(window.track, key - 1, key, window.limit)
        return KEPT if vouched else UNVERIFIED, NO_ROW
    if rows >= _SUPPORT_ROWS and 3 * (window.end_run - window.first_run) > 2 * rows:
        return UNVERIFIED, NO_ROW  # Two steps in three break the limit.
    head, length = main_chain(window)
    if 2 * length <= rows:
        return UNVERIFIED, NO_ROW
    if head == key:
        return KEPT, NO_ROW
    outvoted = starts_series and length >= 2 * (head - key)
    if outvoted and not is_real_motion(window.track, key, head, window.limit):
        return REPAIRED, head
    return UNVERIFIED, NO_ROW


@merged
def _review_repair(window: Window, state: Record, settings: Record, target: int) -> Verdict:
    """Whether to make the repair that the paper would, and if not, what the key row is."""
    track, limit, key = window.track, window.limit, window.key
    last = min(key + _SUPPORT_ROWS, window.end - 1) if target == NO_ROW else target
    if is_real_motion(track, key - 1, last, limit):
        return UNVERIFIED, NO_ROW
    stuck = state["repairs_in_a_row"] > 0 and (
        elapsed(state["repairing_since"], track.times[key]) > settings["window"]
    )
    if target != NO_ROW and not stuck:
        step = _true_step(window, target)
        if step == key:
            return JUMP, NO_ROW
        # A limit that we chose is no ground for a long repair of rows that fit what follows.
        guessed = settings["estimated"] or limit < state["first_limit"]
        drags = (
            guessed and 2 * (target - key) > _SUPPORT_ROWS and reaches(track, key, target, limit)
        )
        if step != NO_ROW or drags:
            if reaches(track, key - 1, key, limit):
                return KEPT, NO_ROW
            target = first_reached(window, key - 1)[0]
        if _is_supported(window, state, target):
            return REPAIRED, target
    if not stuck and _is_stray_ending(window, state, settings):
        return REPAIRED, NO_ROW
    return JUMP if _starts_chain(window) else UNVERIFIED, NO_ROW


@merged
def _true_step(window: Window, target: int) -> int:
    """The row, from the key to `target`, at which the series moves for good; or NO_ROW."""
    track, limit, key = window.track, window.limit, window.key
    step = lasting_step(track, key - 1, target, window.end, limit)
    if step == key:  # The target may lie in a later burst, so the nearest way back has to agree.
        return lasting_step(track, key - 1, first_reached(window, key - 1)[0], window.end, limit)
    return step


@compiled
def _starts_chain(window: Window) -> bool:
    ahead = window.end - window.key - 1
    return ahead > 0 and 2 * chain_length(window, window.key, window.end) >= ahead


@compiled
def _is_supported(window: Window, state: Record, target: int) -> bool:
    """Whether the previous output leads on to at least half of the rows that follow."""
    key = window.key
    nearby = min(key + 1 + max(_SUPPORT_ROWS, 4 * (target - key)), window.end)
    onward = 1 + chain_length(window, target, nearby)
    if 2 * onward >= nearby - key - 1:
        return True
    if 2 * chain_length(window, key - 1, window.end) >= window.end - key - 1:
        return True
    # Far rows may fill most of the window, if a long good series then carries on.
    return bool(
        2 * onward >= nearby - target
        and state["trusted_rows"] >= target - key
        and not reaches(window.track, key, window.end - 1, window.limit)
        and not reaches(window.track, target - 1, target, FAR * window.limit)
    )


@compiled
def _is_stray_ending(window: Window, state: Record, settings: Record) -> bool:
    """A few far rows that end a good series, or that come just before it falls silent."""
    track, key = window.track, window.key
    since_trusted = elapsed(state["trusted_at"], track.times[key])
    strays = state["repairs_in_a_row"] + window.end - key
    return bool(
        elapsed(track.times[key], track.times[window.end - 1]) < settings["window"] / 2
        and since_trusted <= settings["window"]
        and state["trusted_rows"] >= 2 * strays
        and distance(track, key - 1, key) > FAR * window.limit * since_trusted / 1e9
    )
