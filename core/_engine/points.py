"""Converts rows to the track of usable points that the kernels see, and back."""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from mtcsc._kernels.duplicates import drop_duplicates, find_far_duplicates
from mtcsc._kernels.geometry import globe
from mtcsc._kernels.geometry.track import (
    MISSING,
    REPAIRED,
    Codes,
    Flags,
    Floats,
    Integers,
    Outcome,
    Track,
)
from mtcsc._kernels.jit import plain
from mtcsc._options import Options
from mtcsc._status import Cause, Status
from mtcsc._table.decisions import Decisions

_MISSING, _DUPLICATE = np.uint8(Status.MISSING), np.uint8(Status.DUPLICATE)


def as_track(times: Integers, values: Floats, options: Options) -> Track:
    points = globe.to_points(values) if options.on_globe else plain(values, np.float64)
    weights = starting_weights(options, values.shape[1])
    return Track(plain(times, np.int64), points, weights, options.on_globe, options.angles)


def starting_weights(options: Options, columns: int) -> Floats:
    if options.on_globe:
        return np.array(globe.GLOBE_WEIGHTS)
    if isinstance(options.scale, tuple):
        return np.array([1 / divisor for divisor in options.scale])
    return np.ones(columns)


def empty_outcome(track: Track) -> Outcome:
    rows = len(track.times)
    return Outcome(track.points.copy(), np.zeros(rows, np.uint8), np.empty(rows))


def any_in_row(marks: Flags | Codes) -> Flags:
    """Returns which rows have a mark. Quicker than `any` along so short an axis."""
    found = marks[:, 0].astype(np.bool_)
    for column in marks.T[1:]:
        found |= column.astype(np.bool_, copy=False)
    return found


@dataclasses.dataclass(frozen=True)
class Usable:
    """The rows that take part: those with a value, and one for each time of a series."""

    track: Track
    bounds: Integers
    rows: Integers | None  # Where they came from. None if all rows take part.
    has_value: Flags
    whole: Track
    whole_bounds: Integers
    out_of_range: Flags  # Of all rows.

    @classmethod
    def of(cls, track: Track, bounds: Integers, out_of_range: Flags, earlier: Floats) -> Usable:
        """`earlier` has each series' last usable point before these rows, or NaN."""
        repeats = track.times[1:] == track.times[:-1]
        any_repeat = repeats.any()
        has_value = ~any_in_row(~np.isfinite(track.points))
        if not any_repeat and has_value.all():
            return cls(track, bounds, None, has_value, track, bounds, out_of_range)
        chosen = has_value.copy()
        if any_repeat:
            drop_duplicates(tuple(track), bounds, out_of_range, earlier, chosen)
        rows = np.flatnonzero(chosen)
        kept = track._replace(times=track.times[rows], points=track.points.take(rows, axis=0))
        return cls(
            kept, np.searchsorted(rows, bounds), rows, has_value, track, bounds, out_of_range
        )

    def places(self, rows: Integers) -> Integers:
        """Returns for each of some rows how many usable ones come before it."""
        return rows if self.rows is None else np.searchsorted(self.rows, rows)

    def decisions(
        self,
        values: Floats,
        outcome: Outcome,
        causes: Codes,
        first_limits: Floats,
        windows: Integers,
        options: Options,
    ) -> Decisions:
        """Spreads the outcome of the usable rows back over all the rows that they came from."""
        status, limits = outcome.status, outcome.limits
        if self.rows is None and not self.track.on_globe:
            return Decisions(outcome.points, status[:, None], limits[:, None], causes[:, None])
        changed = np.flatnonzero((status == REPAIRED) | (status == MISSING))
        points, cleaned = outcome.points[changed], values.copy()
        cleaned[changed if self.rows is None else self.rows[changed]] = (
            globe.to_degrees(points) if self.track.on_globe else points
        )
        if self.rows is not None:
            status = np.where(self.has_value, _DUPLICATE, _MISSING)
            status[self.rows] = outcome.status
            limits = self._limits_in_force(self.rows, limits, first_limits)
            own_causes, causes = causes, np.zeros(len(status), np.uint8)
            causes[self.rows] = own_causes
            self._replace_far_duplicates(self.rows, cleaned, status, causes, windows, options)
        return Decisions(cleaned, status[:, None], limits[:, None], causes[:, None])

    def _replace_far_duplicates(
        self,
        rows: Integers,
        cleaned: Floats,
        status: Codes,
        causes: Codes,
        windows: Integers,
        options: Options,
    ) -> None:
        """Gives each wrong duplicate the output of the row that stands for its time."""
        duplicates = np.flatnonzero(status == _DUPLICATE)
        if not len(duplicates):
            return
        times, bounds = self.whole.times, self.whole_bounds
        begins = np.concatenate([[True], times[1:] != times[:-1]])
        begins[bounds[:-1][bounds[:-1] < len(times)]] = True
        firsts = np.flatnonzero(begins)
        chosen = rows[rows.searchsorted(firsts[firsts.searchsorted(duplicates, "right") - 1])]
        causes[duplicates[self.out_of_range[duplicates]]] = Cause.RANGE
        if options.safeguards:
            limit = math.nan if options.scale == "auto" else options.given_limit
            compared = duplicates, chosen, self.has_value & (status != _DUPLICATE)
            find_far_duplicates(tuple(self.whole), (bounds, windows), compared, limit, causes)
            # A chosen row that was itself wrong may have been the far one.
            causes[
                duplicates[(causes[duplicates] == Cause.SPEED) & (status[chosen] != Status.KEPT)]
            ] = 0
        wrong = causes[duplicates] != 0
        cleaned[duplicates[wrong]] = cleaned[chosen[wrong]]

    def _limits_in_force(self, rows: Integers, limits: Floats, first_limits: Floats) -> Floats:
        """Returns each row's limit. One that takes no part has that of the last one that did."""
        total = len(self.has_value)
        if len(first_limits) == 1 and (limits == first_limits[0]).all():
            return np.full(total, first_limits[0])
        source, spread = np.full(total, -1), np.empty(total)
        filled = self.whole_bounds[:-1] < self.whole_bounds[1:]
        starts = self.whole_bounds[:-1][filled]
        source[starts] = starts
        spread[starts] = first_limits if len(first_limits) == 1 else first_limits[filled]
        source[rows], spread[rows] = rows, limits
        return spread[np.maximum.accumulate(source)]
