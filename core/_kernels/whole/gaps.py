"""What MTCSC-G does with each gap: the rows that its chain dropped between two that it kept.

`before` is NO_ROW for a gap that starts the series, and `after` the row count for one that ends it.
"""

from typing import NamedTuple

from mtcsc._kernels.evidence import FAR, is_real_motion, lasting_step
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
    interpolate,
    reaches,
)
from mtcsc._kernels.jit import compiled, inlined, merged
from mtcsc._kernels.whole.boxes import Scores


class Series(NamedTuple):
    """One series, whose points are repaired in place."""

    track: Track
    status: Codes
    limit: float
    window_rows: int
    kept_before: Scores  # Scratch, for the count of kept rows before each row.


@merged
def fill_gaps(series: Series) -> None:
    """The paper's rule: repair every dropped row."""
    before = NO_ROW
    while before < len(series.status) - 1:
        after = _next_kept(series.status, before)
        if after > before + 1:
            _fill(series, before, after)
        before = after


@merged
def judge_gaps(series: Series) -> None:
    """The safeguards' rule: repair the dropped rows that look like errors."""
    status, rows = series.status, len(series.status)
    _keep_lasting_steps(series)
    series.kept_before[0] = 0
    for row in range(rows):
        series.kept_before[row + 1] = series.kept_before[row] + (status[row] == KEPT)
    before = NO_ROW
    while before < rows - 1:
        after = _next_kept(status, before)
        inner = before != NO_ROW and after < rows
        if inner and not reaches(series.track, before, after, series.limit):
            _judge_jump(series, before, after)
        elif after > before + 1:
            if _holds_errors(series, before, after) and (inner or _is_stray(series, before, after)):
                _fill(series, before, after)
            else:
                for row in range(before + 1, after):
                    status[row] = UNVERIFIED
        before = after


@inlined
def _next_kept(status: Codes, row: int) -> int:
    row += 1
    while row < len(status) and status[row] != KEPT:
        row += 1
    return row


@compiled
def _fill(series: Series, before: int, after: int) -> None:
    for row in range(before + 1, after):
        if before == NO_ROW or after == len(series.status):
            hold(series.track, row, after if before == NO_ROW else before)
        else:
            interpolate(series.track, row, before, after)


@merged
def _keep_lasting_steps(series: Series) -> None:
    """Takes back the rows that were dropped only to make a ramp over a true step."""
    track, status, limit = series.track, series.status, series.limit
    before = NO_ROW
    for after in range(len(status)):
        if status[after] != KEPT:
            continue
        step = NO_ROW
        if NO_ROW < before < after - 1 and reaches(track, before, after, limit):
            step = lasting_step(track, before, after, len(status), limit)
        if step != NO_ROW:
            head = after
            for row in range(before + 1, step):
                if reaches(track, before, row, limit):
                    status[row], before = KEPT, row
            for row in range(after - 1, step - 1, -1):
                if reaches(track, row, head, limit):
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
def _is_stray(series: Series, before: int, after: int) -> bool:
    """Whether a gap at either end is a few rows, far from a series that outvotes them."""
    dropped = after - before - 1
    edge = after if before == NO_ROW else before + 1
    return (
        dropped <= max(series.window_rows // 2, 1)
        and series.kept_before[len(series.status)] >= 2 * dropped
        and not reaches(series.track, edge - 1, edge, FAR * series.limit)
    )


@compiled
def _judge_jump(series: Series, before: int, after: int) -> None:
    """Rows within a jump may be the way across. Only those far from both sides are errors."""
    track, status = series.track, series.status
    confirmed = _holds_errors(series, before, after)
    far = FAR * distance(track, before, after)
    for row in range(before + 1, after):
        stray = min(distance(track, before, row), distance(track, row, after)) > far
        if confirmed and stray and after - before <= 2 * series.window_rows:
            hold(track, row, before)
            status[row] = REPAIRED
        else:
            status[row] = UNVERIFIED
    if status[after - 1] != UNVERIFIED:
        status[after] = JUMP if confirmed else UNVERIFIED
