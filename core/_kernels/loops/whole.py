"""Runs MTCSC-G over any number of whole series in one call."""

import math
from typing import Any

import numpy as np

from mtcsc._errors import InputError
from mtcsc._kernels.geometry.track import (
    UNVERIFIED,
    Codes,
    Floats,
    Integers,
    Outcome,
    Track,
    with_points,
)
from mtcsc._kernels.jit import kernel
from mtcsc._kernels.paper.boxes import Boxes, empty_boxes
from mtcsc._kernels.paper.mtcsc_g import (
    MAX_SERIES_ROWS,
    SCANNED_ROWS,
    Table,
    mark_longest_chain,
    repair_gaps,
)
from mtcsc._kernels.references import by_reference
from mtcsc._kernels.safeguards.estimate import estimate_limit, estimate_scratch, estimate_weights
from mtcsc._kernels.safeguards.gaps import Series, judge_gaps, mark_chain_with_jumps
from mtcsc._options import Options


def clean_whole(
    track: Track,
    bounds: Integers,
    flags: Codes,
    window_rows: Integers,
    options: Options,
    outcome: Outcome,
) -> None:
    """Fills in the outcome. A series' window, in rows, matters only to the safeguards."""
    longest, width = int((bounds[1:] - bounds[:-1]).max()), len(track.weights)
    if longest > MAX_SERIES_ROWS:
        raise InputError(
            f"A series has {longest:,} rows, and `method` global takes {MAX_SERIES_ROWS:,}. "
            "Use cluster, or split the series by adding a column such as the year to `key`."
        )
    limits = np.full(len(window_rows), options.given_limit)
    auto_scale = options.scale == "auto"
    weights = np.tile(track.weights, (len(limits) if auto_scale else 1, 1))
    if auto_scale or options.max_speed is None:
        switches = auto_scale, options.safeguards
        _estimate(tuple(track), bounds, switches, estimate_scratch(width), limits, weights)
    table = tuple(np.empty((len(Table._fields), longest + 1), np.int32))
    plan = (
        bounds,
        window_rows,
        limits,
        weights,
        flags,
        options.safeguards,
        options.max_speed is None,
    )
    looks_far = not options.safeguards or window_rows.max() > 2 * SCANNED_ROWS
    looks_far &= not track.angles  # A box has no way round a circle.
    boxes = empty_boxes(longest, width) if looks_far and longest > 4 * SCANNED_ROWS else None
    cleaned = track._replace(points=outcome.points)
    _clean(tuple(cleaned), plan, table, boxes, tuple(outcome))


@kernel
def _estimate(
    fields: Any,
    bounds: Integers,
    switches: tuple[bool, bool],
    scratch: Floats,
    limits: Floats,
    weights: Floats,
) -> None:
    whole, (auto_scale, safeguards) = Track(*fields), switches
    times, points = whole.times, whole.points
    for index in range(len(limits)):
        track = by_reference(with_points(whole, times, points, weights[index if auto_scale else 0]))
        start, stop = bounds[index], bounds[index + 1]
        if auto_scale:
            estimate_weights(track, start, stop, scratch, safeguards)
        if math.isnan(limits[index]):
            limits[index] = estimate_limit(track, start, stop, scratch, safeguards)[0]


@kernel
def _clean(fields: Any, plan: Any, table_fields: Any, boxes: Boxes | None, results: Any) -> None:
    whole = Track(*fields)
    times, points = whole.times, whole.points
    bounds, window_rows, limits, weights, flags, safeguards, estimated = plan
    table, outcome = Table(*table_fields), by_reference(Outcome(*results))
    for index in range(len(limits)):
        start, stop, limit = bounds[index], bounds[index + 1], limits[index]
        for row in range(start, stop):
            outcome.status[row], outcome.limits[row] = UNVERIFIED, limit
        if math.isnan(limit) or start == stop:
            continue
        own_weights = weights[min(index, len(weights) - 1)]
        track = by_reference(with_points(whole, times[start:stop], points[start:stop], own_weights))
        status = outcome.status[start:stop]
        if boxes is not None:
            boxes.built[0] = 0
        if safeguards:
            series = by_reference(
                Series(
                    track,
                    status,
                    flags[start:stop],
                    limit,
                    estimated,
                    window_rows[index],
                    table.scores,
                )
            )
            mark_chain_with_jumps(series, table, boxes)
            judge_gaps(series)
        else:
            mark_longest_chain(track, limit, table, boxes, status)
            repair_gaps(track, status)
