"""Algorithm 2 of the paper, MTCSC-L: repair a row that the previous output does not reach."""

from mtcsc._kernels.geometry.track import KEPT, NO_ROW, REPAIRED, hold, interpolate, satisfy
from mtcsc._kernels.jit import compiled, inlined
from mtcsc._kernels.paper.window import Window, first_satisfying

Verdict = tuple[int, int]
"""The key row's status, and for a repair the target: the row to move toward, or NO_ROW."""


@inlined
def decide(window: Window) -> Verdict:
    """Returns the verdict on the key row. Its target is the first row in reach."""
    if satisfy(window.track, window.key - 1, window.key, window.limit):
        return KEPT, NO_ROW
    return REPAIRED, first_satisfying(window, window.key - 1)[0]


@compiled
def repair_key(window: Window, target: int) -> None:
    """Interpolates the key row toward `target`. With none, it repeats the previous output."""
    if target == NO_ROW:
        hold(window.track, window.key, window.key - 1)
    else:
        interpolate(window.track, window.key, window.key - 1, target)
