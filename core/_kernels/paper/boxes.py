"""A tree of bounding boxes over blocks of rows, so that MTCSC-G can skip what is out of reach.

One far outlier would stretch a box over everything. So each node has a box for each *tier*: rows
that set a new best score, rows that set a new best among the rest, and the others. The main
chain, the chain after a level shift, and outliers thus fall into different boxes.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mtcsc._kernels.geometry.track import TOLERANCE, Codes, Floats, Integers, Track, elapsed
from mtcsc._kernels.jit import compiled, inlined

Scores = NDArray[np.int32]

BLOCK = 32  # Rows to a leaf: testing a box costs about as much as testing a few rows.
_TIERS = 3


class Boxes(NamedTuple):
    """The tree. Nodes lie in order: (level, index) covers 2**level blocks from index << level."""

    low: Floats
    high: Floats
    top: Scores  # The best score in each box.
    tiers: Codes
    built: Integers  # The count of blocks so far, then the best score so far in each tier.


def empty_boxes(rows: int, width: int) -> Boxes:
    nodes = 2 * (rows // BLOCK)
    low, high = np.empty((2, nodes, _TIERS, width))
    top = np.empty((nodes, _TIERS), np.int32)
    return Boxes(low, high, top, np.empty(rows, np.uint8), np.zeros(1 + _TIERS, np.int64))


@inlined
def node_ending_at(block: int, level: int) -> int:
    """Returns the node that covers the 2**level blocks before `block`."""
    return 2 * block - (1 << level) - 1


@compiled
def grow(boxes: Boxes, track: Track, scores: Scores, blocks: int) -> None:
    """Extends the tree over the first `blocks` blocks. Most series never need it."""
    low, high, top, built = boxes.low, boxes.high, boxes.top, boxes.built
    for block in range(built[0] + 1, blocks + 1):
        node = node_ending_at(block, 0)
        for tier in range(_TIERS):
            top[node, tier] = -1
            built[1 + tier] *= block > 1
            for column in range(low.shape[2]):
                low[node, tier, column], high[node, tier, column] = math.inf, -math.inf
        for row in range((block - 1) * BLOCK, block * BLOCK):
            tier = 0
            while tier < _TIERS - 1 and scores[row] <= built[1 + tier]:
                tier += 1
            boxes.tiers[row], built[1 + tier] = tier, scores[row]
            top[node, tier] = max(top[node, tier], scores[row])
            for column in range(low.shape[2]):
                low[node, tier, column] = min(low[node, tier, column], track.points[row, column])
                high[node, tier, column] = max(high[node, tier, column], track.points[row, column])
        half = 1
        while block % (2 * half) == 0:
            right, node, left = node, node - half, node - 2 * half
            for tier in range(_TIERS):
                top[node, tier] = max(top[left, tier], top[right, tier])
                for column in range(low.shape[2]):
                    low[node, tier, column] = min(low[left, tier, column], low[right, tier, column])
                    high[node, tier, column] = max(
                        high[left, tier, column], high[right, tier, column]
                    )
            half *= 2
        built[0] = block


@inlined
def open_tiers(
    boxes: Boxes, node: int, track: Track, first: int, row: int, limit: float, least: int
) -> int:
    """Returns a bit for each box of a node, from row `first`, that may hold a predecessor."""
    reach = limit * (TOLERANCE / 1e9) * float(elapsed(track.times[first], track.times[row]))
    found = 0
    for tier in range(_TIERS):
        if boxes.top[node, tier] < least:
            continue
        squared = 0.0
        for column in range(len(track.weights)):
            place = track.points[row, column]
            gap = max(boxes.low[node, tier, column] - place, place - boxes.high[node, tier, column])
            gap = max(gap, 0.0) * track.weights[column]
            squared += gap * gap
        if squared <= reach * reach:
            found |= 1 << tier
    return found
