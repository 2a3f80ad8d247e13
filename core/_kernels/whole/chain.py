"""MTCSC-G's dynamic program: the longest chain of rows that reach one another.

With the safeguards, a chain may also jump, at a price, and looks back only so far. With neither,
it is the paper's, ties included: the earliest predecessor and the earliest end.
"""

from typing import NamedTuple

from mtcsc._kernels.geometry.track import KEPT, NO_ROW, REPAIRED, Codes, Track, reaches
from mtcsc._kernels.jit import compiled
from mtcsc._kernels.whole.boxes import BLOCK, Boxes, Scores, grow, node_ending_at, open_tiers

ROW_SCORE = 2  # So that a jump can cost a row and a half, and never tie with dropping rows.
MOST_ROWS = 2**30 - 1
NO_JUMPS = 2**31

SCANNED_ROWS = 256  # Looked at one by one, before turning to the boxes.


class Table(NamedTuple):
    scores: Scores  # Of the best chain that ends at each row.
    best_so_far: Scores
    previous: Scores


@compiled
def mark_chain(
    track: Track,
    limit: float,
    jump_price: int,
    look_back: int,
    table: Table,
    boxes: Boxes | None,
    status: Codes,
) -> None:
    """Marks the rows of the best chain as kept, and the others as repaired.

    A short look-back needs no boxes, and without them their code is not even compiled.
    """
    scores, best_so_far, previous = table
    if boxes is not None:
        boxes.built[0] = 0
    leader, lead = NO_ROW, 0
    for row in range(len(track.times)):
        source, score = (leader, lead - jump_price) if lead > jump_price else (NO_ROW, 0)
        earliest = max(row - look_back, 0)
        boxed = 0 if boxes is None else max(row - SCANNED_ROWS, 0) // BLOCK * BLOCK
        other = row - 1
        while other >= max(earliest, boxed) and best_so_far[other] >= score:
            if scores[other] >= score and reaches(track, other, row, limit):
                source, score = other, scores[other]
            other -= 1
        if boxes is not None and other >= earliest and best_so_far[other] >= score:
            found = _search_boxes(track, limit, row, earliest, boxed // BLOCK, score, table, boxes)
            if found != NO_ROW:
                source, score = found, scores[found]
        scores[row], previous[row], status[row] = score + ROW_SCORE, source, REPAIRED
        if scores[row] > lead:
            leader, lead = row, scores[row]
        best_so_far[row] = lead
    while leader != NO_ROW:
        status[leader] = KEPT
        leader = previous[leader]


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
    """The best row before `block` that reaches `row` and scores `score` or more, or NO_ROW."""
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
                if may_win and reaches(track, other, row, limit):
                    found, score = other, table.scores[other]
        block, level = block - (1 << level), -1
    return found
