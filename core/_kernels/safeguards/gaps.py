"""The safeguards of MTCSC-G, which judge each gap: the rows dropped between two kept ones.

`before` is NO_ROW for a gap that starts the series, and `after` the row count for one that ends it.
"""

import math
from typing import NamedTuple

from mtcsc._kernels.geometry.track import (
    JUMP,
    KEPT,
    NO_ROW,
    REPAIRED,
    UNVERIFIED,
    Codes,
    Track,
    distance,
    hold,
    satisfy,
)
from mtcsc._kernels.jit import compiled
from mtcsc._kernels.paper.boxes import Boxes, Scores
from mtcsc._kernels.paper.mtcsc_g import ROW_SCORE, Table, link, mark_chain, next_kept, repair_gap
from mtcsc._kernels.safeguards.evidence import (
    EDGE_ROWS,
    FAR,
    is_real_motion,
    lasting_step,
    outweighs,
)
from mtcsc._kernels.screen.flags import CERTAIN, LIKELY, NOISY, ORDINARY, STEP, any_flag


class Series(NamedTuple):
    """One series, whose points are repaired in place."""

    track: Track
    status: Codes
    flags: Codes
    limit: float
    estimated: bool
    window_rows: int
    kept_before: Scores  # Scratch, for the count of kept rows before each row.


@compiled
def mark_chain_with_jumps(series: Series, table: Table, boxes: Boxes | None) -> None:
    """Algorithm 1, but a chain may jump for a price, and looks back two windows."""
    track, window, end = series.track, series.window_rows, NO_ROW
    # A burst of up to a window is cheaper to repair than to jump to and back from.
    price = ROW_SCORE * max(min(window // 2, len(series.status) // 3), 1) + 1
    for row in range(len(series.status)):
        jumped = table.scores[end] - price if row else 0
        fallback = (end, jumped) if jumped > 0 else (NO_ROW, 0)
        if link(track, series.limit, row, max(row - 2 * window - 4, 0), fallback, table, boxes):
            end = row
    mark_chain(table, end, series.status)


@compiled
def judge_gaps(series: Series) -> None:
    """Repairs the dropped rows that look like errors, and marks the others."""
    status, rows = series.status, len(series.status)
    _keep_lasting_steps(series)
    series.kept_before[0] = 0
    for row in range(rows):
        series.kept_before[row + 1] = series.kept_before[row] + (status[row] == KEPT)
    before = NO_ROW
    while before < rows - 1:
        after = next_kept(status, before)
        inner = before != NO_ROW and after < rows
        if inner and not satisfy(series.track, before, after, series.limit):
            _judge_jump(series, before, after)
        elif after > before + 1:
            if (
                _holds_errors(series, before, after)
                and _has_evidence(series, before, after)
                and (inner or _is_outlying_end(series, before, after))
            ):
                repair_gap(series.track, before, after)
            else:
                for row in range(before + 1, after):
                    status[row] = UNVERIFIED
        before = after


@compiled
def _keep_lasting_steps(series: Series) -> None:
    """Takes back the rows that were dropped only to make a ramp over a true step."""
    track, status, limit = series.track, series.status, series.limit
    before = NO_ROW
    for after in range(len(status)):
        if status[after] != KEPT:
            continue
        step = NO_ROW
        if NO_ROW < before < after - 1 and satisfy(track, before, after, limit):
            step = lasting_step(track, series.flags, before, after, len(status), limit)
        if step != NO_ROW:
            head = after
            for row in range(before + 1, step):
                if satisfy(track, before, row, limit):
                    status[row], before = KEPT, row
            for row in range(after - 1, step - 1, -1):
                if satisfy(track, row, head, limit):
                    status[row], head = KEPT, row
        before = after


@compiled
def _holds_errors(series: Series, before: int, after: int) -> bool:
    """Whether the limit fits the rows around the gap, and the gap is not just fast motion."""
    rows, kept_before = len(series.status), series.kept_before
    margin = max(series.window_rows // 2, 4)
    start, end = max(before + 1 - margin, 0), min(after + margin, rows)
    around = end - start - (after - before - 1)
    return 2 * (kept_before[end] - kept_before[start]) >= around and not is_real_motion(
        series.track, max(before, 0), min(after, rows - 1), series.limit
    )


@compiled
def _has_evidence(series: Series, before: int, after: int) -> bool:
    """Whether the screen lets the gap be repaired. An estimated limit alone is no evidence."""
    flags = series.flags
    if any_flag(flags, before + 1, after, ORDINARY):
        return any_flag(flags, before + 1, after, CERTAIN)
    is_guess = series.estimated or any_flag(flags, before + 1, after, NOISY)
    return not is_guess or any_flag(flags, before + 1, min(after + 1, len(flags)), LIKELY)


@compiled
def _is_outlying_end(series: Series, before: int, after: int) -> bool:
    """Whether a gap at either end is a few rows, far from a series that outvotes them."""
    dropped, kept = after - before - 1, series.kept_before[len(series.status)]
    edge = after if before == NO_ROW else before + 1
    most = EDGE_ROWS if series.flags[edge] & STEP else max(series.window_rows // 2, 1)
    return (
        dropped <= most
        and outweighs(series.track, edge, series.limit, dropped, kept)
        and not satisfy(series.track, edge - 1, edge, FAR * series.limit)
    )


@compiled
def _judge_jump(series: Series, before: int, after: int) -> None:
    """Repairs those rows within a jump that are far from both sides; others may be the way over."""
    track, status = series.track, series.status
    confirmed = _holds_errors(series, before, after)
    far = FAR * distance(track, before, after) if _has_evidence(series, before, after) else math.inf
    for row in range(before + 1, after):
        outlying = min(distance(track, before, row), distance(track, row, after)) > far
        if confirmed and outlying and after - before <= 2 * series.window_rows:
            hold(track, row, before)
            status[row] = REPAIRED
        else:
            status[row] = UNVERIFIED
    if status[after - 1] != UNVERIFIED:
        status[after] = JUMP if confirmed else UNVERIFIED
