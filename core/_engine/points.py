"""Converts rows to the track of usable points that the kernels see, and back."""

from __future__ import annotations

import dataclasses

import numpy as np

from mtcsc._kernels.duplicates import drop_duplicates
from mtcsc._kernels.geometry import globe
from mtcsc._kernels.geometry.track import REPAIRED, Flags, Floats, Integers, Outcome, Track
from mtcsc._kernels.jit import plain
from mtcsc._options import Options
from mtcsc._status import Status
from mtcsc._table.decisions import Decisions

_MISSING, _DUPLICATE = np.uint8(Status.MISSING), np.uint8(Status.DUPLICATE)


def as_points(values: Floats, options: Options) -> Floats:
    if options.on_globe:
        return globe.to_points(values)
    return plain(values, np.float64)


def starting_weights(options: Options, columns: int) -> Floats:
    if options.on_globe:
        return np.array(globe.GLOBE_WEIGHTS)
    if isinstance(options.scale, tuple):
        return np.array([1 / divisor for divisor in options.scale])
    return np.ones(columns)


def empty_outcome(track: Track) -> Outcome:
    rows = len(track.times)
    return Outcome(track.points.copy(), np.empty(rows, np.uint8), np.empty(rows))


@dataclasses.dataclass(frozen=True)
class Usable:
    """The rows that take part: those with a value, and one for each time of a series."""

    track: Track
    bounds: Integers
    rows: Integers | None  # Where they came from. None if all rows take part.
    has_value: Flags
    all_bounds: Integers

    @classmethod
    def of(cls, track: Track, bounds: Integers) -> Usable:
        repeats = track.times[1:] == track.times[:-1]
        any_repeat = repeats.any()
        finite = np.isfinite(track.points)
        if not any_repeat and finite.all():
            return cls(track, bounds, None, finite[:, 0], bounds)
        has_value = finite[:, 0].copy()
        for column in finite.T[1:]:
            has_value &= column
        chosen = has_value.copy()
        if any_repeat:
            drop_duplicates(tuple(track), bounds, chosen)
        rows = np.flatnonzero(chosen)
        kept = track._replace(times=track.times[rows], points=track.points.take(rows, axis=0))
        return cls(kept, np.searchsorted(rows, bounds), rows, has_value, bounds)

    def decisions(self, values: Floats, outcome: Outcome, first_limit: float) -> Decisions:
        """Spreads the outcome of the usable rows back over all the rows that they came from."""
        status, limits = outcome.status, outcome.limits
        if self.rows is None and not self.track.on_globe:
            return Decisions(outcome.points, status[:, None], limits[:, None])
        repaired = np.flatnonzero(status == REPAIRED)
        points, cleaned = outcome.points[repaired], values.copy()
        if self.rows is not None:
            repaired = self.rows[repaired]
            status = np.where(self.has_value, _DUPLICATE, _MISSING)
            status[self.rows] = outcome.status
            limits = self._limits_in_force(self.rows, limits, first_limit)
        cleaned[repaired] = globe.to_degrees(points) if self.track.on_globe else points
        return Decisions(cleaned, status[:, None], limits[:, None])

    def _limits_in_force(self, rows: Integers, limits: Floats, first_limit: float) -> Floats:
        """Returns each row's limit. One that takes no part has that of the last one that did."""
        total = len(self.has_value)
        if (limits == first_limit).all():
            return np.full(total, first_limit)
        source = np.full(total, -1)
        starts = self.all_bounds[:-1]
        source[starts[starts < total]] = starts[starts < total]
        source[rows] = rows
        spread = np.full(total, first_limit)
        spread[rows] = limits
        return spread[np.maximum.accumulate(source)]
