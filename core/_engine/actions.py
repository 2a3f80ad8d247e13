"""Does what `action` asks with the rows that were found wrong, in place of their repair."""

import math

import numpy as np

from mtcsc._kernels.geometry.track import Floats
from mtcsc._options import Options
from mtcsc._status import Status
from mtcsc._table.decisions import Decisions


def apply_action(group: Decisions, observed: Floats, on_globe: bool, options: Options) -> Decisions:
    """Changes one group's decisions, and returns them."""
    if options.action == "repair":
        return group
    wrong = np.flatnonzero(group.group_causes[:, 0])
    values = observed[wrong]
    if options.action == "blank":
        # A column that its repair would leave as it is was not the wrong one.
        changed = group.values[wrong] != values
        values[changed | ~changed.any(axis=1, keepdims=True) | on_globe] = math.nan
    group.values[wrong] = values
    group.group_status[wrong] = Status.REJECTED if options.action == "drop" else Status.FLAGGED
    return group
