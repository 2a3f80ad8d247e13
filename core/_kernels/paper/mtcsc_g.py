"""Algorithm 1 of the paper, MTCSC-G: keep the longest chain of rows that satisfy the limit.

The other rows are the paper's FixList, and are interpolated. Ties go to the earliest predecessor
and the earliest end. The result is the pseudocode's, but the search for a predecessor stops once
no earlier row can win, and skips what `boxes` rules out.
"""

from typing import NamedTuple

from mtcsc._kernels.geometry.track import (
    KEPT,
    NO_ROW,
    REPAIRED,
    Codes,
    Track,
    hold,
    interpolate,
    satisfy,
)
from mtcsc._kernels.jit import compiled, inlined
from mtcsc._kernels.paper.boxes import BLOCK, Boxes, Scores, grow, node_ending_at, open_tiers

ROW_SCORE = 2  # So that a safeguard can price something at half a row, and never tie.
MAX_SERIES_ROWS = 2**30 - 1  # Scores are int32.
SCANNED_ROWS = 256  # Looked at one by one, which is quicker than the boxes for so few.


class Table(NamedTuple):
    """The dynamic program's table, with an entry for each row."""

    scores: Scores  # The paper's dp: ROW_SCORE for each row of the best chain that ends here.
    best_so_far: Scores
    previous: Scores  # The paper's preIndex.


@compiled
def mark_longest_chain(
    track: Track, limit: float, table: Table, boxes: Boxes | None, status: Codes
) -> None:
    """Marks the rows of the longest chain as kept, and the others as repaired."""
    end = NO_ROW
    for row in range(len(status)):
        if link(track, limit, row, 0, (NO_ROW, 0), table, boxes):
            end = row
    mark_chain(table, end, status)


@compiled
def repair_gaps(track: Track, status: Codes) -> None:
    """Repairs every row that is not kept."""
    before = NO_ROW
    while before < len(status) - 1:
        after = next_kept(status, before)
        if after > before + 1:
            repair_gap(track, before, after)
        before = after


@compiled
def repair_gap(track: Track, before: int, after: int) -> None:
    """Interpolates the rows between two kept ones. At an end of the series, holds the nearest."""
    for row in range(before + 1, after):
        if before == NO_ROW or after == len(track.times):
            hold(track, row, after if before == NO_ROW else before)
        else:
            interpolate(track, row, before, after)


@inlined
def next_kept(status: Codes, row: int) -> int:
    """Returns the first kept row after `row`, or the count of rows if there is none."""
    row += 1
    while row < len(status) and status[row] != KEPT:
        row += 1
    return row


@inlined
def link(
    track: Track,
    limit: float,
    row: int,
    earliest: int,
    fallback: tuple[int, int],
    table: Table,
    boxes: Boxes | None,
) -> bool:
    """Joins `row` to its best predecessor from `earliest` on, and says if no chain yet is as good.

    `fallback` is the predecessor and score to take if none is better. Without `boxes`, numba does
    not compile their search.
    """
    scores, best_so_far, previous = table
    source, score = fallback
    boxed = 0 if boxes is None else max(row - SCANNED_ROWS, 0) // BLOCK * BLOCK
    other = row - 1
    while other >= max(earliest, boxed) and best_so_far[other] >= score:
        if scores[other] >= score and satisfy(track, other, row, limit):
            source, score = other, scores[other]
        other -= 1
    if boxes is not None and other >= earliest and best_so_far[other] >= score:
        found = _search_boxes(track, limit, row, earliest, boxed // BLOCK, score, table, boxes)
        if found != NO_ROW:
            source, score = found, scores[found]
    best = best_so_far[row - 1] if row else 0
    scores[row], previous[row] = score + ROW_SCORE, source
    best_so_far[row] = max(best, scores[row])
    return bool(scores[row] > best)


@inlined
def mark_chain(table: Table, end: int, status: Codes) -> None:
    """Marks the chain that ends at row `end` as kept, and all other rows as repaired."""
    for row in range(len(status) - 1, -1, -1):
        status[row] = KEPT if row == end else REPAIRED
        end = table.previous[row] if row == end else end


@compiled
def _search_boxes(
    track: Track,
    limit: float,
    row: int,
    earliest: int,
    block: int,
    score: int,
    table: Table,
    boxes: Boxes,
) -> int:
    """Returns the best predecessor before `block` that scores `score` or more, or NO_ROW."""
    grow(boxes, track, table.scores, block)
    found, level = NO_ROW, -1
    while block * BLOCK > earliest and table.best_so_far[block * BLOCK - 1] >= score:
        if level < 0:
            level = 0
            while block >> level & 1 == 0:
                level += 1
        first = (block - (1 << level)) * BLOCK
        tiers = open_tiers(boxes, node_ending_at(block, level), track, first, row, limit, score)
        if tiers and level > 0:
            level -= 1
            continue
        if tiers:
            for other in range(first + BLOCK - 1, max(first, earliest) - 1, -1):
                may_win = tiers >> boxes.tiers[other] & 1 and table.scores[other] >= score
                if may_win and satisfy(track, other, row, limit):
                    found, score = other, table.scores[other]
        block, level = block - (1 << level), -1
    return found
