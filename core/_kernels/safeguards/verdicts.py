"""The safeguards of the online methods, which review the paper's verdict on one key row.

They only ever withhold a repair, except at the start of a series, which the paper trusts.
"""

from mtcsc._kernels.geometry.track import (
    JUMP,
    KEPT,
    NO_ROW,
    REPAIRED,
    UNVERIFIED,
    Codes,
    Integers,
    Record,
    distance,
    elapsed,
    satisfy,
)
from mtcsc._kernels.jit import compiled, inlined
from mtcsc._kernels.paper.build_cluster import largest_cluster_head
from mtcsc._kernels.paper.mtcsc_l import Verdict
from mtcsc._kernels.paper.window import Window, first_satisfying, first_satisfying_in_run
from mtcsc._kernels.safeguards.evidence import (
    EDGE_ROWS,
    FAR,
    is_real_motion,
    lasting_step,
    outweighs,
)
from mtcsc._kernels.screen.flags import (
    CERTAIN,
    CUT_SHORT,
    LIKELY,
    NOISY,
    ORDINARY,
    STEP,
    any_flag,
    may_precede_silence,
)

_SUPPORT_ROWS = 32  # Enough rows for a majority among them not to be chance.


@compiled
def review(
    window: Window,
    flags: Codes,
    state: Record,
    settings: Record,
    labels: Integers,
    verdict: Verdict,
) -> Verdict:
    """Returns the safeguards' verdict on a key row for which the paper gave `verdict`."""
    if state["decided"] == 0 or state["last_status"] == UNVERIFIED:
        return _judge_without_anchor(window, flags, state)
    if verdict[0] == KEPT:
        return verdict
    # The first row in reach, which MTCSC-L takes, may itself be wrong.
    target = verdict[1] if settings["clusters"] else largest_cluster_head(window, labels)
    status, target = _review_repair(window, flags, state, settings, target)
    if status == REPAIRED or not satisfy(window.track, window.key - 1, window.key, window.limit):
        return status, target
    return KEPT, NO_ROW


@inlined
def is_suspect(window: Window, flags: Codes, state: Record, target: int) -> bool:
    """Whether the screen doubts a row that the repair would pass over, or the run is under way."""
    under_way = state["decided"] > 0 and state["last_status"] == REPAIRED
    return bool(under_way or any_flag(flags, window.key, max(target, window.key) + 1, LIKELY))


@inlined
def may_repair(window: Window, flags: Codes, settings: Record, target: int, suspect: bool) -> bool:
    """Whether there is evidence enough for a repair. An estimated limit alone is none."""
    if flags[window.key] & CERTAIN:
        return True
    if any_flag(flags, window.key, max(target, window.key + 1), ORDINARY):
        return False
    if flags[window.key] & NOISY:
        return any_flag(flags, window.key, max(target, window.key) + 1, LIKELY)
    return suspect or not settings["estimated"]


@compiled
def withheld(window: Window, flags: Codes, state: Record) -> int:
    """Returns the status of a key row whose repair is withheld."""
    key = window.key
    if state["decided"] > 0 and satisfy(window.track, key - 1, key, window.limit):
        return KEPT
    return JUMP if flags[key] & STEP and _starts_chain(window) else UNVERIFIED


@compiled
def _judge_without_anchor(window: Window, flags: Codes, state: Record) -> Verdict:
    """Judges the first row, or one after an unverified row, by the rows ahead alone."""
    key, rows = window.key, window.end - window.key
    starts_series = state["decided"] == 0
    if rows == 1:
        vouched = starts_series or satisfy(window.track, key - 1, key, window.limit)
        return KEPT if vouched else UNVERIFIED, NO_ROW
    if rows >= _SUPPORT_ROWS and 3 * (window.end_run - window.first_run) > 2 * rows:
        return UNVERIFIED, NO_ROW  # Two steps in three break the limit.
    head, length = main_chain(window)
    # The paper trusts the first row, so it wins a tie that hidden rows might have broken.
    wins_ties = starts_series and head == key and flags[key] & CUT_SHORT != 0
    if 2 * length + wins_ties <= rows:
        return UNVERIFIED, NO_ROW
    if head == key:
        return KEPT, NO_ROW
    outvoted = starts_series and outweighs(window.track, head, window.limit, head - key, length)
    if head - key > EDGE_ROWS and flags[head] & STEP:
        return KEPT if satisfy(window.track, key, key + 1, window.limit) else UNVERIFIED, NO_ROW
    if outvoted and not is_real_motion(window.track, key, head, window.limit):
        return REPAIRED, head
    return UNVERIFIED, NO_ROW


@compiled
def _review_repair(
    window: Window, flags: Codes, state: Record, settings: Record, target: int
) -> Verdict:
    """Returns the repair that the paper would make, or the key's status if it is withheld."""
    track, limit, key = window.track, window.limit, window.key
    last = min(key + _SUPPORT_ROWS, window.end - 1) if target == NO_ROW else target
    if is_real_motion(track, key - 1, last, limit):
        return UNVERIFIED, NO_ROW
    stuck = state["repairs_in_a_row"] > 0 and (
        elapsed(state["repairing_since"], track.times[key]) > settings["window"]
    )
    if target != NO_ROW and not stuck:
        step = _true_step(window, flags, target)
        if step == key:
            return JUMP, NO_ROW
        if step != NO_ROW:
            if satisfy(track, key - 1, key, limit):
                return KEPT, NO_ROW
            target = first_satisfying(window, key - 1)[0]
        if _is_supported(window, state, target):
            return REPAIRED, target
    if not stuck and _is_outlying_end(window, flags, state, settings):
        return REPAIRED, NO_ROW
    return JUMP if _starts_chain(window) else UNVERIFIED, NO_ROW


@compiled
def _true_step(window: Window, flags: Codes, target: int) -> int:
    """Returns the row, from the key to `target`, at which the series moves for good; or NO_ROW."""
    track, limit, key = window.track, window.limit, window.key
    step = lasting_step(track, flags, key - 1, target, window.end, limit)
    if step == key:  # The target may lie in a later burst, so the nearest way back has to agree.
        return lasting_step(
            track, flags, key - 1, first_satisfying(window, key - 1)[0], window.end, limit
        )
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
        and not satisfy(window.track, key, window.end - 1, window.limit)
        and not satisfy(window.track, target - 1, target, FAR * window.limit)
    )


@compiled
def _is_outlying_end(window: Window, flags: Codes, state: Record, settings: Record) -> bool:
    """Whether the key is among a few far rows that end a good series, or precede a silence."""
    track, key = window.track, window.key
    since_trusted = elapsed(state["trusted_at"], track.times[key])
    outliers = state["repairs_in_a_row"] + window.end - key
    if not may_precede_silence(flags, key, window.end) or (
        flags[key] & STEP and outliers > EDGE_ROWS
    ):
        return False
    return bool(
        elapsed(track.times[key], track.times[window.end - 1]) < settings["window"] / 2
        and since_trusted <= settings["window"]
        and outweighs(track, key, window.limit, outliers, state["trusted_rows"])
        and distance(track, key - 1, key) > FAR * window.limit * since_trusted / 1e9
    )


@compiled
def chain_length(window: Window, source: int, end: int) -> int:
    """Counts the rows before `end` in a chain from `source` that takes each row in reach."""
    length = 0
    for run in range(window.first_run, window.end_run):
        if window.edges[run] >= end:
            break
        row = first_satisfying_in_run(window, source, run)
        if NO_ROW < row < end:
            source = window.edges[run + 1] - 1
            length += min(source + 1, end) - row
    return length


@compiled
def main_chain(window: Window) -> tuple[int, int]:
    """Returns the first row and the length of the chain through the longest run."""
    track, limit, edges = window.track, window.limit, window.edges
    longest, length = window.first_run, 0
    for run in range(window.first_run, window.end_run):
        size = edges[run + 1] - max(edges[run], window.key)
        if size > length:
            longest, length = run, size
    head = max(int(edges[longest]), window.key)
    length += chain_length(window, edges[longest + 1] - 1, window.end)
    for row in range(head - 1, window.key - 1, -1):
        if satisfy(track, row, head, limit):
            head, length = row, length + 1
    return head, length
