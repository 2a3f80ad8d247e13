"""What a series is expected to do next, and how that is learnt from the rows that are kept.

A column may go on at its trend, carry on with its last swerve from the trend, or take up the pace
of the rows ahead. Anything between these is expected. What lies beyond is measured in the column's
spread, and costs bits by a heavy-tailed law.

Only + - * / and bit patterns are used, so every machine gives the same bits.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mtcsc._kernels.geometry.track import NO_ROW, Record, Track, difference, seconds
from mtcsc._kernels.jit import compiled, inlined

FREE_SQUARES = 1.8  # A miss of this many squared spreads costs one bit.
MOMENTUM = 2.0  # A swerve may grow by this factor in one step.
WOBBLE = 0.15  # A swerve that goes on adds this share of itself to the spread.
WIDENING = 0.75  # Spreads grow as this power of the time that a step takes.
LEAST_SPREAD = 0.024  # As a share of the step, for data without noise.
# On the globe, anything may set off between two fixes. This much is a spread at the least.
GENTLE_ACCELERATION = 0.003  # m/s²
GENTLE_SPEED = 1.5  # m/s
LONG_GAP = 10.0  # In usual intervals. Across a longer one, the trend says little.
UNKNOWN = 1e-150  # The spread of a column that has not changed yet.

# Weights of the newest step in each running mean: one over the steps that it remembers.
SPREAD_RATE = 0.042
TREND_RATE = 0.1
INTERVAL_RATE = 0.05
ERROR_RATE = 0.002
ROUGHNESS_RATE = 0.003
LARGEST_UPDATE = 4.9  # In spreads: what one step can teach.
SMOOTH_BITS = 1.5  # Kept steps that cost more than this make a series rough.
ROUGHEST_BITS = 12.0  # So that one true shift does not make a series rough for good.

_MOST_BITS = 1024.0  # The log2 of the largest float.
_LARGEST_STEP = 1e150  # Keeps the state finite whatever the values are.

# A run of errors has good rows on both sides, only after it, or only before it.
NO_RUN, BRIDGED, LEADING, TRAILING = range(4)

# Both are saved as they lie in memory: any change here is a new state format.
STATE = np.dtype(
    [
        ("decided", "<i8"),
        ("steps_learnt", "<i8"),
        ("since_silence", "<i8"),  # Rows decided since a gap longer than the window.
        ("last_status", "<i8"),
        ("run_rows", "<i8"),  # Rows of the current run of errors that are still to be repaired.
        ("run_kind", "<i8"),
        ("next_weighing", "<i8"),  # The count of decided rows at which to estimate `scale`.
        ("interval", "<f8"),  # The usual seconds between rows.
        ("error_rate", "<f8"),  # Runs of errors to a row, lately.
        ("roughness", "<f8"),
    ]
)
COLUMN = np.dtype(
    [
        ("trend", "<f8"),  # Velocity.
        ("swerve", "<f8"),  # The last step's velocity, less the trend.
        ("spread", "<f8"),
        ("turn", "<f8"),  # The velocity of the rows ahead, less the trend.
        ("unit", "<f8"),  # The spread in force for the key row.
        ("blame", "<f8"),  # 1 if the current run of errors hit the column, else 0.
    ]
)


class Model(NamedTuple):
    """The track holds outputs before the key row, and observations from it on."""

    track: Track
    state: Record
    columns: NDArray[Any]


@inlined
def log2(number: float) -> float:
    """Approximates log2 from a float's bits: exact at powers of two, and linear between them."""
    return float(np.float64(number).view(np.int64)) / 2.0**52 - 1023.0


@inlined
def exp2(power: float) -> float:
    """Approximates a power of two, as the exact inverse of `log2`."""
    return np.int64((power + 1023.0) * 2.0**52).view(np.float64)


@inlined
def clip(number: float, bound: float) -> float:
    return min(max(number, -bound), bound)


@inlined
def change(track: Track, first: int, last: int, column: int) -> float:
    return clip(difference(track, first, last, column), _LARGEST_STEP)


@inlined
def widening(state: Record, duration: float) -> float:
    """Returns the factor on a spread over this many seconds; 1 for the usual interval or less."""
    if duration <= state["interval"]:
        return 1.0
    return exp2(WIDENING * log2(duration / state["interval"]))


@inlined
def swerve(model: Model, before: int, row: int, column: int) -> float:
    """Returns a step's velocity less the trend; with NO_ROW for `before`, the last learnt."""
    if before == NO_ROW:
        return float(model.columns[column]["swerve"])
    duration = max(seconds(model.track, before, row), model.state["interval"])
    return float(off_trend(model, before, row, column) / duration)


@inlined
def off_trend(model: Model, first: int, last: int, column: int) -> float:
    drift = model.columns[column]["trend"] * seconds(model.track, first, last)
    return float(change(model.track, first, last, column) - drift)


@inlined
def miss(step: float, carried: float, turned: float) -> float:
    """Returns how far a step lies beyond what is expected. All are measured from the trend."""
    most = MOMENTUM * carried
    return max(min(0.0, most, turned) - step, step - max(0.0, most, turned), 0.0)


@compiled
def surprise(model: Model, before: int, first: int, last: int) -> float:
    """Returns the bits that a step costs. The worst column counts for half, lest it be lost."""
    duration, width = seconds(model.track, first, last), len(model.columns)
    worst = total = onward = swerves = 0.0
    for column in range(width):
        per_unit = 1 / model.columns[column]["unit"]
        step = off_trend(model, first, last, column) * per_unit
        carried = swerve(model, before, first, column) * duration * per_unit
        size = miss(step, carried, model.columns[column]["turn"] * duration * per_unit)
        worst, total = max(worst, size * size), total + size * size
        onward, swerves = onward + step * carried, swerves + carried * carried
    wider = widening(model.state, duration)
    allowed = wider * wider + (WOBBLE * WOBBLE * swerves / width if onward > 0 else 0.0)
    squares = (worst + total / width) / (2 * allowed)
    return log2(1 + squares / FREE_SQUARES) if squares < math.inf else _MOST_BITS


@inlined
def scatter(step: float, drift: float, swerved: float) -> float:
    """Returns the spread that one step shows: its distance from the nearer of two predictions."""
    nearer = min(abs(step - drift), abs(step - drift - swerved))
    return max(nearer, LEAST_SPREAD * abs(step))


@inlined
def trend_update(model: Model, column: int, swerved: float) -> float:
    bound = LARGEST_UPDATE * model.columns[column]["spread"] / model.state["interval"]
    return TREND_RATE * clip(swerved, bound)


@inlined
def share_units(model: Model) -> None:
    """Gives all axes of a position on the globe the largest unit, since they are arbitrary."""
    if model.track.on_globe:
        columns, interval = model.columns, model.state["interval"]
        least = min(GENTLE_ACCELERATION * interval, GENTLE_SPEED) * interval
        unit = max(columns[0]["unit"], columns[1]["unit"], columns[2]["unit"], least)
        for axis in range(3):
            columns[axis]["unit"] = unit


@inlined
def use_learnt(model: Model) -> None:
    """Sets each column's unit and turn from what was learnt, not from the rows ahead."""
    for column in range(len(model.columns)):
        known = model.columns[column]
        known["unit"], known["turn"] = known["spread"], 0.0
    share_units(model)


@compiled
def learn(model: Model, row: int, bits: float) -> None:
    """Learns from the kept step into `row`, which cost `bits`."""
    state, duration = model.state, seconds(model.track, row - 1, row)
    state["steps_learnt"] += 1
    rate, wider = max(SPREAD_RATE, 1 / (state["steps_learnt"] + 4)), widening(state, duration)
    for column in range(len(model.columns)):
        known, step = model.columns[column], change(model.track, row - 1, row, column)
        # Repeats teach nothing, so neither a stop nor coarse rounding makes the spread collapse.
        if step != 0 and known["spread"] == UNKNOWN:
            known["spread"] = max(known["unit"] if known["unit"] < math.inf else abs(step), UNKNOWN)
        elif step != 0:
            seen = scatter(step, known["trend"] * duration, known["swerve"] * duration) / wider
            update = min(seen, LARGEST_UPDATE * known["unit"]) - known["spread"]
            known["spread"] = max(known["spread"] + rate * update, UNKNOWN)
        swerved = swerve(model, row - 1, row, column)
        steered = trend_update(model, column, swerved)
        known["trend"] += steered
        known["swerve"] = swerved - steered
    rough = min(max(bits - SMOOTH_BITS, 0.0), ROUGHEST_BITS)
    rate = max(ROUGHNESS_RATE, 1 / (state["steps_learnt"] + 20))
    state["roughness"] += rate * (rough - state["roughness"])
    state["interval"] += INTERVAL_RATE * (min(duration, 3 * state["interval"]) - state["interval"])
