"""The safeguards of `trend`: a run is repaired only if the screen or a given limit agrees."""

import math

from mtcsc._kernels.geometry.track import NO_ROW, Codes, satisfy
from mtcsc._kernels.jit import compiled
from mtcsc._kernels.safeguards.evidence import EDGE_ROWS
from mtcsc._kernels.screen.flags import CERTAIN, LIKELY, NOISY, ORDINARY, POSSIBLE, STEP, any_flag
from mtcsc._kernels.screen.shapes import SCATTERED_ROWS
from mtcsc._kernels.trend.model import BRIDGED, LEADING, TRAILING, Model
from mtcsc._kernels.trend.shape import is_one_step

_LONG_RUN = 12  # Rows. The search takes so long a run for the true course if it wanders.


@compiled
def is_supported(model: Model, flags: Codes, key: int, last: int, kind: int, limit: float) -> bool:
    """Whether there is evidence enough against the rows from `key` to `last`, a good one."""
    stop = last + (kind == TRAILING)
    if any_flag(flags, key, stop, CERTAIN):
        return True
    if kind == BRIDGED and is_one_step(model, key - 1, last):
        return False
    too_fast = False
    for row in range(key + (kind == LEADING), last + 1):
        too_fast |= limit < math.inf and not satisfy(model.track, row - 1, row, limit)
    if too_fast and not any_flag(flags, key, stop, ORDINARY | NOISY):
        is_step = any_flag(flags, key, last + 1, STEP)
        return kind == BRIDGED or stop - key <= EDGE_ROWS or not is_step
    return bool(kind == BRIDGED and flags[key] & POSSIBLE) or any_flag(flags, key, stop, LIKELY)


@compiled
def end_of_excursion(flags: Codes, key: int, stop: int, found: bool) -> int:
    """Returns the row before `stop` that ends an excursion which the search may miss, or NO_ROW.

    It is a certain one; or, if the search `found` its start, a long and likely one.
    """
    row = key
    while row < stop and flags[row] & (LIKELY if found else CERTAIN):
        row += 1
    return row if key + (_LONG_RUN if found else SCATTERED_ROWS) <= row < stop else NO_ROW
