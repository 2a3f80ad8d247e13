"""The look-ahead of a key row, held as runs, and the paper's BuildCluster over them.

A *break* is a row out of reach of the row before it; a *run* goes from one break to the next.
By the triangle inequality, whatever reaches a row of a run reaches all its later rows, so every
question here costs a step for each run, not for each row.
"""

from typing import NamedTuple

from mtcsc._kernels.geometry.track import NO_ROW, Integers, Track, reaches
from mtcsc._kernels.jit import compiled, inlined


class Window(NamedTuple):
    """The rows after `key` and before `end`. The row before `key` holds the previous output.

    Run `r` covers `edges[r]` up to `edges[r + 1]`, for `r` from `first_run` up to `end_run`.
    """

    track: Track
    limit: float
    key: int
    end: int
    edges: Integers
    first_run: int
    end_run: int


@inlined
def first_in_reach(window: Window, source: int, run: int) -> int:
    """The first row of `run`, after `source` and the key, that `source` reaches, or NO_ROW."""
    low = max(int(window.edges[run]), window.key + 1, source + 1)
    high = int(window.edges[run + 1]) - 1
    if low > high or not reaches(window.track, source, high, window.limit):
        return NO_ROW
    probe = low  # Nearly always the answer.
    while low < high:
        if reaches(window.track, source, probe, window.limit):
            high = probe
        else:
            low = probe + 1
        probe = (low + high) // 2
    return low


@compiled
def first_reached(window: Window, source: int) -> tuple[int, int]:
    """The first row of the window that `source` reaches, or NO_ROW; and its run."""
    for run in range(window.first_run, window.end_run):
        row = first_in_reach(window, source, run)
        if row != NO_ROW:
            return row, run
    return NO_ROW, window.end_run


@compiled
def chain_length(window: Window, source: int, end: int) -> int:
    """How many rows before `end` a chain from `source` takes in, taking each that it can."""
    length = 0
    for run in range(window.first_run, window.end_run):
        if window.edges[run] >= end:
            break
        row = first_in_reach(window, source, run)
        if NO_ROW < row < end:
            source = window.edges[run + 1] - 1
            length += min(source + 1, end) - row
    return length


@compiled
def largest_cluster_head(window: Window, labels: Integers) -> int:
    """BuildCluster: the first row of the largest cluster (the earliest of equals), or NO_ROW."""
    track, limit, anchor, edges = window.track, window.limit, window.key - 1, window.edges
    founder, sizes = labels[0], labels[1]  # For each run: the run that founded its cluster.
    first_row, first_run = first_reached(window, anchor)
    if first_row == NO_ROW:
        return NO_ROW
    founder[first_run], sizes[first_run] = first_run, edges[first_run + 1] - first_row
    largest = first_run
    for run in range(first_run + 1, window.end_run):
        row = edges[run]
        earlier = run - 1
        while True:
            if founder[earlier] == NO_ROW:
                joins = reaches(track, edges[earlier], row, limit)
            else:
                joins = earlier < run - 1 and reaches(track, edges[earlier + 1] - 1, row, limit)
            lone_head = founder[earlier] == earlier and edges[earlier + 1] - edges[earlier] == 1
            if joins or earlier == first_run or not (lone_head or founder[earlier] == NO_ROW):
                break
            earlier -= 1
        sizes[run] = 0
        if joins:
            founder[run] = founder[earlier]
        else:
            founder[run] = run if reaches(track, anchor, row, limit) else NO_ROW
        cluster = founder[run]
        if cluster != NO_ROW:
            sizes[cluster] += edges[run + 1] - row
            if sizes[cluster] + (cluster < largest) > sizes[largest]:
                largest = cluster
    return first_row if largest == first_run else int(edges[largest])


@compiled
def main_chain(window: Window) -> tuple[int, int]:
    """The first row and the length of the chain through the longest run, key row included."""
    track, limit, edges = window.track, window.limit, window.edges
    longest, length = window.first_run, 0
    for run in range(window.first_run, window.end_run):
        size = edges[run + 1] - max(edges[run], window.key)
        if size > length:
            longest, length = run, size
    head = max(int(edges[longest]), window.key)
    length += chain_length(window, edges[longest + 1] - 1, window.end)
    for row in range(head - 1, window.key - 1, -1):
        if reaches(track, row, head, limit):
            head, length = row, length + 1
    return head, length
