"""Counts a signal's steps by size, to tell errors from the tail of its true steps.

Errors of one size are mostly excursions. True steps of one size mostly last, or are the far end of
many smaller ones. So the evidence against a leap is the count of excursions of about its size, set
against the count of the other steps that come near it.
"""

from typing import NamedTuple

import numpy as np

from mtcsc._kernels.geometry.track import Record
from mtcsc._kernels.jit import compiled, inlined
from mtcsc._kernels.screen.state import BINS, KINDS

LASTING, UPWARD, DOWNWARD, HELD = range(KINDS)
"""The rows of the histogram. HELD counts again those excursions that last more than one row."""

AGEING_ROWS = 64  # Ageing touches every bin, which is too slow for each row.
REMEMBERED_ROWS = 4000  # Some weeks of a logger, or an hour of a track.
_KEPT_SHARE = 1 - AGEING_ROWS / REMEMBERED_ROWS
_ERRORS_KEPT_SHARE = 1 - AGEING_ROWS / 2000
_UNIT_BIN = 14  # Leaves seven octaves for steps under the first scale.
# A step counts against a larger leap by the cube of their ratio. Tails are seldom heavier.
_SHARE_PER_BIN = 0.5**1.5
_TWO_SIDED = 0.25  # The least share of the rarer direction. True events keep to one side.


class Tally(NamedTuple):
    """What the histogram holds near one size."""

    excursions: float
    """Steps of excursions of about that size, two for each."""
    held: float
    others: float
    """Other steps: those as large in full, and smaller ones in part."""
    as_large: float
    lesser: float
    """Steps of smaller excursions in the same direction."""
    two_sided: bool


@inlined
def bin_of(signal: Record, size: float) -> int:
    """Returns a size's bin, from the exponent and the first bit of a float."""
    half_octaves = int(np.float64(size * (1 / signal["unit"])).view(np.int64) >> 51) - 2 * 1023
    return min(max(half_octaves + _UNIT_BIN, 0), BINS - 1)


@inlined
def count(signal: Record, kind: int, size: float, weight: float) -> None:
    index = bin_of(signal, size)
    signal["histogram"][kind, index] = max(signal["histogram"][kind, index] + weight, 0.0)


@compiled
def age(signal: Record) -> None:
    histogram = signal["histogram"]
    for kind in range(KINDS):
        for index in range(BINS):
            kept = histogram[kind, index] * _KEPT_SHARE
            histogram[kind, index] = kept if kept > 1e-3 else 0.0  # Tiny floats are slow.
    signal["errors_seen"] *= _ERRORS_KEPT_SHARE


@compiled
def tally(signal: Record, size: float, direction: int) -> Tally:
    histogram, own = signal["histogram"], bin_of(signal, size)
    excursions = held = smaller = larger = lesser = upward = downward = 0.0
    for index in range(own):
        smaller = (smaller + histogram[LASTING, index]) * _SHARE_PER_BIN
    for index in range(own, BINS):
        larger += histogram[LASTING, index]
    for index in range(max(own - 8, 0), min(own + 5, BINS)):
        if index < own - 1:
            lesser += histogram[direction, index]
        elif index <= own + 2:
            excursions += histogram[UPWARD, index] + histogram[DOWNWARD, index]
            held += histogram[HELD, index]
        if index >= own - 4:
            upward += histogram[UPWARD, index]
            downward += histogram[DOWNWARD, index]
    two_sided = min(upward, downward) >= max(_TWO_SIDED * (upward + downward), 2.5)
    as_large = larger + histogram[LASTING, max(own - 1, 0)]
    return Tally(excursions, held, smaller + larger, as_large, lesser, two_sided)
