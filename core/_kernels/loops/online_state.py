"""The records that the compiled loop reads and keeps."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mtcsc._kernels.geometry.track import (
    KEPT,
    REPAIRED,
    Record,
)
from mtcsc._kernels.jit import inlined
from mtcsc._kernels.safeguards.limits import HISTORY

SETTINGS = np.dtype(
    [
        ("window", "u8"),
        ("threshold", "f8"),
        ("factor", "f8"),
        *[(name, "?") for name in ("clusters", "adaptive", "safeguards")],
        *[(name, "?") for name in ("estimated", "auto_scale")],
    ],
    align=True,
)

# Saved as it lies in memory: any change here is a new state format.
STATE = np.dtype(
    [
        ("decided", "<i8"),
        ("last_status", "<i8"),
        ("trusted_rows", "<i8"),  # Kept since the last jump or unverified row.
        ("trusted_at", "<i8"),
        ("repairs_in_a_row", "<i8"),
        ("repairing_since", "<i8"),
        ("limit", "<f8"),
        ("first_limit", "<f8"),
        ("highest_limit", "<f8"),
        ("next_estimate", "<i8"),  # The count of decided rows at which to estimate again.
        ("estimate", "<f8"),
        ("estimated_at", "<i8"),
        ("raised_at", "<i8"),
        ("speeds_seen", "<i8"),
        ("oldest_slot", "<i8"),
        ("watched_until", "<i8"),
        ("percentile", "<f8"),  # NaN when it has to be found again.
        ("slowest_move", "<f8"),
    ]
)


def fresh_state(limit: float, *, learns: bool) -> NDArray[Any]:
    state = np.zeros(1, STATE)
    state["limit"] = state["first_limit"] = state["highest_limit"] = limit
    state["next_estimate"] = 0 if learns else -1
    state["estimated_at"] = state["raised_at"] = -HISTORY
    state["watched_until"] = np.iinfo(np.int64).min
    state["percentile"], state["slowest_move"] = math.nan, math.inf
    return state


@inlined
def remember(state: Record, status: int, time: int) -> None:
    if status == REPAIRED:
        if state["repairs_in_a_row"] == 0:
            state["repairing_since"] = time
        state["repairs_in_a_row"] += 1
    else:
        state["trusted_rows"] = state["trusted_rows"] + 1 if status == KEPT else 0
        state["trusted_at"], state["repairs_in_a_row"] = time, 0
    state["last_status"] = status
    state["decided"] += 1
