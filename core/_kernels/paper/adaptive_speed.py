"""Algorithm 5 of the paper, AdaptiveSpeed, which makes MTCSC-A of MTCSC-C.

As each row enters the window: if `has_shifted`, the limit becomes `adapted_limit`; then `push`.
The pseudocode takes the speed at the key row instead, which does not give the paper's figures.

`speeds` is a ring of the last 2m speeds, of which the older m are the first histogram. The counts
change by two a step, and are rebuilt from the ring only when the limit changes.
"""

import math
from typing import NamedTuple

from mtcsc._kernels.geometry.track import Floats, Integers, Record
from mtcsc._kernels.jit import compiled, inlined
from mtcsc._kernels.selection import select


class Histograms(NamedTuple):
    """The paper's W1 and W2. Only `speeds` is saved."""

    speeds: Floats
    slots: Integers  # The bucket of each speed.
    counts: Integers
    logs: Floats  # Of each count, with 0 counted as 1.
    scratch: Floats


@inlined
def has_shifted(histograms: Histograms, state: Record, threshold: float) -> bool:
    """Whether both histograms are full, and their KL divergence is over the threshold."""
    return is_full(histograms, state) and divergence(histograms) > threshold


@inlined
def is_full(histograms: Histograms, state: Record) -> bool:
    return bool(state["speeds_seen"] >= len(histograms.speeds))


@inlined
def divergence(histograms: Histograms) -> float:
    """Returns the KL divergence of the first histogram from the second."""
    total = 0.0
    for bucket in range(histograms.counts.shape[1]):
        older, newer = histograms.counts[0, bucket], histograms.counts[1, bucket]
        total += older * (histograms.logs[older] - histograms.logs[newer])
    return total / (len(histograms.logs) - 1)


@compiled
def adapted_limit(histograms: Histograms, state: Record, factor: float) -> float:
    """Returns the 95th percentile of the second histogram's speeds, divided by `factor`."""
    if math.isnan(state["percentile"]):
        half = len(histograms.speeds) // 2
        slot = _across(state["oldest_slot"], half)
        for index in range(half):
            histograms.scratch[index] = histograms.speeds[slot]
            slot = slot + 1 if slot + 1 < 2 * half else 0
        state["percentile"] = select(histograms.scratch, half, max(int(0.95 * half) - 1, 0))
    return float(state["percentile"] / factor)


@inlined
def push(histograms: Histograms, state: Record, speed: float) -> None:
    """Adds a speed to the second histogram, whose oldest speed moves to the first."""
    half, slot, counts = len(histograms.speeds) // 2, state["oldest_slot"], histograms.counts
    bucket = _bucket(speed, state["limit"], counts.shape[1])
    if is_full(histograms, state):
        middle = _across(slot, half)
        counts[0, histograms.slots[slot]] -= 1
        counts[0, histograms.slots[middle]] += 1
        counts[1, histograms.slots[middle]] -= 1
        if not max(speed, histograms.speeds[middle]) < state["percentile"]:
            state["percentile"] = math.nan
    counts[int(state["speeds_seen"] >= half), bucket] += 1
    histograms.speeds[slot], histograms.slots[slot] = speed, bucket
    state["oldest_slot"] = slot + 1 if slot + 1 < 2 * half else 0
    state["speeds_seen"] += 1


@compiled
def recount(histograms: Histograms, state: Record) -> None:
    """Sorts the speeds into buckets again, for the limit now in force."""
    size, buckets = len(histograms.speeds), histograms.counts.shape[1]
    for bucket in range(buckets):
        histograms.counts[0, bucket] = histograms.counts[1, bucket] = 0
    slot = state["oldest_slot"] if is_full(histograms, state) else 0
    for age in range(min(state["speeds_seen"], size)):
        histograms.slots[slot] = _bucket(histograms.speeds[slot], state["limit"], buckets)
        histograms.counts[int(2 * age >= size), histograms.slots[slot]] += 1
        slot = slot + 1 if slot + 1 < size else 0


@inlined
def _bucket(speed: float, limit: float, buckets: int) -> int:
    """Returns a speed's bucket: b - 1 equal ones up to the limit, closed above, and one more."""
    if not speed <= limit:
        return buckets - 1
    if speed == 0:
        return 0
    return min(max(math.ceil(speed * ((buckets - 1) / limit)) - 1, 0), buckets - 2)


@inlined
def _across(slot: int, half: int) -> int:
    return slot + half if slot < half else slot - half
