"""Rewrites the rows that the best chain passes over: only their wrong columns, where it can."""

import math

from mtcsc._kernels.geometry.track import (
    NO_ROW,
    UNVERIFIED,
    Floats,
    Track,
    hold,
    interpolate,
    satisfy,
    seconds,
    shorter_way,
    squared_chord,
)
from mtcsc._kernels.jit import compiled, inlined
from mtcsc._kernels.trend.model import (
    BRIDGED,
    LEADING,
    TRAILING,
    Model,
    miss,
    off_trend,
    swerve,
    widening,
)

WRONG_MISS = 5.0  # In units. A column with no step as far off as this was not hit.
NEAR_ENOUGH = 2.0  # In units. A value as near as this to its repair is left as it is.


@compiled
def blame_columns(model: Model, first: int, last: int) -> None:
    """Clears the columns that the run between `first` and `last` spared, unless it hit most."""
    columns, worst, hits = model.columns, 0.0, 0
    for column in range(len(columns)):
        columns[column]["blame"] = _worst_miss(model, first, last, column)
        worst = max(worst, columns[column]["blame"])
    least = min(WRONG_MISS, worst / 2)
    for column in range(len(columns)):
        hits += columns[column]["blame"] >= least
    hit_most = hits > max(2, len(columns) // 2)
    for column in range(len(columns)):
        columns[column]["blame"] = hit_most or columns[column]["blame"] >= least


@inlined
def _worst_miss(model: Model, first: int, last: int, column: int) -> float:
    known, worst = model.columns[column], 0.0
    for row in range(first, last):
        duration = seconds(model.track, row, row + 1)
        carried = swerve(model, row - 1 if row > first else NO_ROW, row, column) * duration
        size = miss(off_trend(model, row, row + 1, column), carried, known["turn"] * duration)
        worst = max(worst, size / (known["unit"] * widening(model.state, duration)))
    return worst


@compiled
def repair_row(model: Model, observed: Floats, row: int, target: int, limit: float) -> bool:
    """Repairs a row of the current run, and says whether it changed. `target` ends the run."""
    track, state, kind = model.track, model.state, model.state["run_kind"]
    free = state["decided"] == 0 or state["last_status"] == UNVERIFIED
    _replace(track, row, target, kind)
    changed = _restore_good_columns(model, observed, row, target)
    if limit == math.inf:
        return changed
    leads_on = kind == TRAILING or satisfy(track, row, target, limit)
    if leads_on and (free or satisfy(track, row - 1, row, limit)):
        return changed
    _replace(track, row, target, kind)
    if not (free or satisfy(track, row - 1, row, limit)):
        _restore(track, observed, row)
        if kind == BRIDGED and _is_far_from_both(track, row, target):
            hold(track, row, row - 1)
    for column in range(len(model.columns)):
        if track.points[row, column] != observed[row, column]:
            return True
    _restore(track, observed, row)
    return False


@compiled
def _replace(track: Track, row: int, target: int, kind: int) -> None:
    if kind == BRIDGED:
        interpolate(track, row, row - 1, target)
    else:
        hold(track, row, target if kind == LEADING else row - 1)


@compiled
def _restore(track: Track, observed: Floats, row: int) -> None:
    for column in range(len(track.weights)):
        track.points[row, column] = observed[row, column]


@inlined
def _restore_good_columns(model: Model, observed: Floats, row: int, target: int) -> bool:
    """Puts back the columns that were not wrong, and says whether any is left changed."""
    track, columns = model.track, model.columns
    doubt, blind = _doubt_of_repair(model, row, target)
    changed = False
    for column in range(len(columns)):
        known = columns[column]
        tolerance = NEAR_ENOUGH * known["unit"] * doubt + 2 * abs(known["trend"]) * blind
        moved = shorter_way(track, column, observed[row, column] - track.points[row, column])
        if known["blame"] and abs(moved) > tolerance:
            changed = True
        elif not track.on_globe:  # A place on the globe is wrong as a whole.
            track.points[row, column] = observed[row, column]
    if not changed:
        _restore(track, observed, row)
    return changed


@inlined
def _doubt_of_repair(model: Model, row: int, target: int) -> tuple[float, float]:
    """Returns the factor on the unit, and the seconds for which the repair ignores the trend."""
    track, kind = model.track, model.state["run_kind"]
    if kind == BRIDGED:
        since, until = seconds(track, row - 1, row), seconds(track, row, target)
        return widening(model.state, 2 * since * until / (since + until)), 0.0
    held = seconds(track, row, target) if kind == LEADING else seconds(track, row - 1, row)
    return widening(model.state, held), held


@inlined
def _is_far_from_both(track: Track, row: int, target: int) -> bool:
    nearer = min(squared_chord(track, row - 1, row), squared_chord(track, row, target))
    return nearer > squared_chord(track, row - 1, target)
