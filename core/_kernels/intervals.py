"""The usual time between the rows of a series."""

import numpy as np

from mtcsc._kernels.geometry.track import Floats, Integers, elapsed
from mtcsc._kernels.jit import kernel
from mtcsc._kernels.selection import select


def median_intervals(times: Integers, bounds: Integers) -> Floats:
    """Returns each series' median interval in nanoseconds; 1 for a series with none."""
    medians = np.ones(len(bounds) - 1)
    _fill_medians(times, bounds, np.empty(np.diff(bounds).max()), medians)
    return medians


@kernel
def _fill_medians(times: Integers, bounds: Integers, scratch: Floats, medians: Floats) -> None:
    for series in range(len(medians)):
        start = bounds[series]
        count = bounds[series + 1] - start - 1
        if count < 1:
            continue
        regular = True
        for step in range(count):
            scratch[step] = elapsed(times[start + step], times[start + step + 1])
            regular &= scratch[step] == scratch[0]
        if regular:
            medians[series] = scratch[0]
        else:
            lower = select(scratch, count, (count - 1) // 2)
            medians[series] = (lower + select(scratch, count, count // 2)) / 2
