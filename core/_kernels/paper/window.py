"""The paper's window W: the look-ahead of a key row, held as runs.

A *break* is a row out of reach of the row before it; a *run* goes from one break to the next.
By the triangle inequality, whatever reaches a row of a run reaches all its later rows, so every
question here costs a step for each run, not for each row.
"""

from typing import NamedTuple

from mtcsc._kernels.geometry.track import NO_ROW, Integers, Track, satisfy
from mtcsc._kernels.jit import compiled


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


@compiled
def first_satisfying_in_run(window: Window, source: int, run: int) -> int:
    """Returns the first row of `run`, after `source` and the key, it reaches, or NO_ROW."""
    low = max(int(window.edges[run]), window.key + 1, source + 1)
    high = int(window.edges[run + 1]) - 1
    if low > high or not satisfy(window.track, source, high, window.limit):
        return NO_ROW
    probe = low  # Nearly always the answer.
    while low < high:
        if satisfy(window.track, source, probe, window.limit):
            high = probe
        else:
            low = probe + 1
        probe = (low + high) // 2
    return low


@compiled
def first_satisfying(window: Window, source: int) -> tuple[int, int]:
    """Returns the first row of the window that `source` reaches, or NO_ROW; and its run."""
    for run in range(window.first_run, window.end_run):
        row = first_satisfying_in_run(window, source, run)
        if row != NO_ROW:
            return row, run
    return NO_ROW, window.end_run
