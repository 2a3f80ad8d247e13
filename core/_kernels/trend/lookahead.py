"""Sizes up the rows ahead, so that a change of pace is not taken for a run of errors."""

import math

from mtcsc._kernels.geometry.track import Floats, seconds
from mtcsc._kernels.jit import compiled, inlined
from mtcsc._kernels.selection import select
from mtcsc._kernels.trend.model import (
    UNKNOWN,
    Model,
    change,
    scatter,
    share_units,
    swerve,
    trend_update,
    widening,
)

LOOKAHEAD_STEPS = 48  # Enough for a low quantile, and few enough to be near the key row.
TURN_STEPS = 20  # Twice the memory of the trend, which has settled by then.
QUIET_SHARE = 0.15  # A low quantile, since a quarter of rows wrong spoils half of the steps.
QUIET_TO_SPREAD = 2.4  # Scales that quantile up to about a spread.
FIRST_CAUTION = 8.0  # A first spread from n steps is widened by this over n.
FEWEST_FIRST_STEPS = 3  # To guess a first spread from.
FEWEST_ROUGH_STEPS = 16  # To overrule a spread that was learnt. Fewer may all be errors.
COARSEST_FIX_SPREAD = 50.0  # Metres: half the step of a position rounded to 0.001 degrees.


@compiled
def find_pace(model: Model, key: int, end: int, scratch: Floats) -> None:
    """Sets the interval and the trends to their medians, where a series starts or wakes."""
    track, steps = model.track, min(end - key - 1, TURN_STEPS)
    for step in range(steps):
        scratch[step] = seconds(track, key + step, key + step + 1)
    if steps > 0:
        model.state["interval"] = select(scratch, steps, steps // 2)
    for column in range(len(model.columns)):
        for step in range(steps):
            row = key + step
            scratch[step] = change(track, row, row + 1, column) / seconds(track, row, row + 1)
        known = model.columns[column]
        known["trend"] = select(scratch, steps, steps // 2) if steps >= FEWEST_FIRST_STEPS else 0.0
        known["swerve"] = 0.0


@compiled
def look_ahead(model: Model, first: int, key: int, end: int, scratch: Floats) -> None:
    """Sets each column's turn and unit. `first` is the row before the key, if it has one."""
    steps = min(end - key - 1, LOOKAHEAD_STEPS)
    for column in range(len(model.columns)):
        known = model.columns[column]
        known["turn"] = _turn(model, key, min(steps, TURN_STEPS), column)
        if known["spread"] == UNKNOWN:
            known["unit"] = _first_spread(model, first, key, steps, column, scratch)
        else:
            rank = min(int(steps * QUIET_SHARE), steps - FEWEST_ROUGH_STEPS)
            known["unit"] = _spread_ahead(model, key, steps, column, rank, scratch)
    share_units(model)


@inlined
def _turn(model: Model, key: int, steps: int, column: int) -> float:
    turn = 0.0
    for row in range(key, key + steps):
        turn += trend_update(model, column, swerve(model, row, row + 1, column) - turn)
    return turn


@compiled
def _spread_ahead(
    model: Model, key: int, steps: int, column: int, rank: int, scratch: Floats
) -> float:
    """Returns the spread that the step of this rank shows, or the learnt one if larger."""
    known, swerved, quiet = model.columns[column], 0.0, 0
    for step in range(steps):
        row = key + step
        duration, moved = (
            seconds(model.track, row, row + 1),
            change(model.track, row, row + 1, column),
        )
        seen = scatter(moved, known["trend"] * duration, swerved * duration) if moved else 0.0
        scratch[step] = QUIET_TO_SPREAD * seen / widening(model.state, duration)
        swerved = swerve(model, row, row + 1, column)
        quiet += scratch[step] <= known["spread"]
        if quiet > rank:
            break
    return float(known["spread"]) if quiet > rank else select(scratch, steps, rank)


@compiled
def _first_spread(
    model: Model, first: int, key: int, steps: int, column: int, scratch: Floats
) -> float:
    """Guesses a column's spread from the rows ahead; infinite if there are too few."""
    if steps < FEWEST_FIRST_STEPS:
        return math.inf
    spread = _spread_ahead(model, key, steps, column, steps // 4 + 1, scratch)
    if spread > UNKNOWN:
        return spread * (1 + FIRST_CAUTION / steps)
    # The column mostly repeats itself. Its smallest step is its rounding, unless that is an error.
    smallest = math.inf
    for row in range(first, key + steps):
        size = abs(change(model.track, row, row + 1, column))
        smallest = min(smallest, size) if size else smallest
    if smallest == math.inf:
        return UNKNOWN
    if model.track.on_globe:
        return min(smallest, COARSEST_FIX_SPREAD)
    level = abs(model.track.points[first, column])
    # What rests at zero is a switch or a gauge, whose next reading may be of any size.
    return min(smallest, max(1.0, level / 20)) if level else smallest
