"""MTCSC-A's two histograms of recent speeds: the paper's AdaptiveSpeed.

`speeds` is a ring of the last 2m speeds, of which the older m are the first histogram. The counts
change by two a step, and are rebuilt from the ring only when the limit changes.
"""

import math
from typing import NamedTuple

from mtcsc._kernels.geometry.track import Floats, Integers, Record
from mtcsc._kernels.jit import compiled, inlined
from mtcsc._kernels.selection import select


class Monitor(NamedTuple):
    """Only `speeds` is saved. `logs[c]` is the log of a count `c`, with 0 counted as 1."""

    speeds: Floats
    slots: Integers  # The bucket of each speed.
    counts: Integers
    logs: Floats
    scratch: Floats


@inlined
def is_full(monitor: Monitor, state: Record) -> bool:
    return bool(state["speeds_seen"] >= len(monitor.speeds))


@inlined
def divergence(monitor: Monitor) -> float:
    """KL of the first histogram from the second."""
    total = 0.0
    for bucket in range(monitor.counts.shape[1]):
        older, newer = monitor.counts[0, bucket], monitor.counts[1, bucket]
        total += older * (monitor.logs[older] - monitor.logs[newer])
    return total / (len(monitor.logs) - 1)


@inlined
def idle_share(monitor: Monitor) -> float:
    """Of all speeds, those in the lowest bucket."""
    return float(monitor.counts[0, 0] + monitor.counts[1, 0]) / len(monitor.speeds)


@compiled
def high_speed(monitor: Monitor, state: Record) -> float:
    """The 95th percentile of the second histogram's speeds."""
    if math.isnan(state["percentile"]):
        half = len(monitor.speeds) // 2
        slot = _across(state["oldest_slot"], half)
        for index in range(half):
            monitor.scratch[index] = monitor.speeds[slot]
            slot = slot + 1 if slot + 1 < 2 * half else 0
        state["percentile"] = select(monitor.scratch, half, max(int(0.95 * half) - 1, 0))
    return float(state["percentile"])


@inlined
def push(monitor: Monitor, state: Record, speed: float) -> None:
    half, slot, counts = len(monitor.speeds) // 2, state["oldest_slot"], monitor.counts
    bucket = _bucket(speed, state["limit"], counts.shape[1])
    if is_full(monitor, state):
        middle = _across(slot, half)
        counts[0, monitor.slots[slot]] -= 1
        counts[0, monitor.slots[middle]] += 1
        counts[1, monitor.slots[middle]] -= 1
        if not max(speed, monitor.speeds[middle]) < state["percentile"]:
            state["percentile"] = math.nan
    counts[int(state["speeds_seen"] >= half), bucket] += 1
    monitor.speeds[slot], monitor.slots[slot] = speed, bucket
    state["oldest_slot"] = slot + 1 if slot + 1 < 2 * half else 0
    state["speeds_seen"] += 1


@compiled
def recount(monitor: Monitor, state: Record) -> None:
    size, buckets = len(monitor.speeds), monitor.counts.shape[1]
    for bucket in range(buckets):
        monitor.counts[0, bucket] = monitor.counts[1, bucket] = 0
    slot = state["oldest_slot"] if is_full(monitor, state) else 0
    for age in range(min(state["speeds_seen"], size)):
        monitor.slots[slot] = _bucket(monitor.speeds[slot], state["limit"], buckets)
        monitor.counts[int(2 * age >= size), monitor.slots[slot]] += 1
        slot = slot + 1 if slot + 1 < size else 0


@inlined
def _bucket(speed: float, limit: float, buckets: int) -> int:
    """b - 1 equal buckets up to the limit, each closed above, and one beyond it."""
    if not speed <= limit:
        return buckets - 1
    if speed == 0:
        return 0
    return min(max(math.ceil(speed * ((buckets - 1) / limit)) - 1, 0), buckets - 2)


@inlined
def _across(slot: int, half: int) -> int:
    return slot + half if slot < half else slot - half
