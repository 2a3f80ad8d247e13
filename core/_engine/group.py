"""Cleans one group of columns, of any number of series: whole ones, or the next rows of each.

The stages, each of which passes fewer rows to the next:

1. `Usable` sets aside the rows with no value, and the duplicates.
2. The `Screen` finds the rows that are known to be wrong, and flags the others.
3. The method decides the rest.
4. The wrong rows are filled in from its output, and then the duplicates.
"""

from __future__ import annotations

import numpy as np

from mtcsc._engine.memory import Memory, copies
from mtcsc._engine.methods import online_method
from mtcsc._engine.points import Usable, any_in_row, as_track, empty_outcome, starting_weights
from mtcsc._engine.windows import whole_windows
from mtcsc._kernels.fill import fill_wrong_rows
from mtcsc._kernels.geometry.track import REPAIRED, Flags, Floats, Integers, Outcome, Track
from mtcsc._kernels.layout import keep_history, lay_out
from mtcsc._kernels.loops.whole import clean_whole
from mtcsc._kernels.screen.screen import Screen
from mtcsc._kernels.screen.state import Marks
from mtcsc._kernels.spans import Spans
from mtcsc._options import Options
from mtcsc._status import Cause
from mtcsc._table.decisions import Decisions


class GroupCleaner:
    """Cleans `columns` columns together. It holds no state, so many series may share it."""

    def __init__(self, options: Options, columns: int) -> None:
        self._options = options
        self._weights = starting_weights(options, columns)
        self._screen = Screen(options, columns)
        is_online = options.method != "global"
        self._method = online_method(options, len(self._weights)) if is_online else None

    def fresh_memory(self) -> Memory:
        history, method = (self._method.history, self._method.fresh) if self._method else (0, [])
        limit = self._options.given_limit
        return Memory.fresh(history, self._weights, limit, method, self._screen.fresh)

    def decide(
        self,
        times: Integers,
        values: Floats,
        out_of_range: Flags | None,
        bounds: Integers,
        resumed: tuple[Integers, Memory] | None = None,
    ) -> Decisions:
        """Decides rows in time order. Series `s` is rows `bounds[s]` up to `bounds[s + 1]`.

        Args:
            out_of_range: For each row and signal, whether the user's ranges rule it out.
            resumed: For a stream: the row up to which each series is due, and their memory, which
                changes. Later rows are only looked at, and what is returned for them means nothing.
        """
        options = self._options
        dues, memory = resumed or (bounds[1:], self.fresh_memory())
        first_limits = memory.last_outputs["limit"].copy()
        ruled_out = (
            np.zeros(len(times), np.bool_) if out_of_range is None else any_in_row(out_of_range)
        )
        usable = Usable.of(
            as_track(times, values, options), bounds, ruled_out, memory.chosen_points
        )
        track, bounds, dues = usable.track, usable.bounds, usable.places(dues)
        marks = _empty_marks(track, self._screen.signals)
        if out_of_range is not None:
            marks.causes[out_of_range if usable.rows is None else out_of_range[usable.rows]] = (
                Cause.RANGE
            )
        skipped = ruled_out if usable.rows is None else ruled_out[usable.rows]
        if resumed:
            windows = np.full(len(dues), options.window_ns)
        else:
            windows, window_rows = whole_windows(track.times, bounds, options)

        self._run_screen(track, skipped, bounds, dues, windows, memory if resumed else None, marks)
        wrong = any_in_row(marks.causes)
        if self._method is None:
            outcome = self._run_whole(track, wrong, marks, bounds, window_rows)
        else:
            outcome = self._run_online(
                track, wrong, marks, bounds, dues, windows, memory, bool(resumed)
            )
        if resumed or options.is_counter or wrong.any():
            series = (
                bounds,
                dues,
                windows,
                bool(resumed),
                options.is_counter,
                options.scale == "auto",
            )
            lasts = memory.last_outputs, memory.last_points, memory.chosen_points
            scratch = np.empty(4, np.int64), np.empty((4, len(track.weights)))
            fill_wrong_rows(
                tuple(track), wrong, skipped, tuple(marks), series, lasts, scratch, tuple(outcome)
            )

        by_method = Cause.TREND if options.method == "trend" else Cause.SPEED
        causes = (outcome.status == REPAIRED) * np.uint8(by_method)
        causes[wrong] = marks.causes[wrong].max(axis=1, initial=0)
        return usable.decisions(values, outcome, causes, first_limits, windows, options)

    def _run_screen(
        self,
        track: Track,
        skipped: Flags,
        bounds: Integers,
        dues: Integers,
        windows: Integers,
        memory: Memory | None,
        marks: Marks,
    ) -> None:
        if not (self._screen.is_needed or memory or skipped.any()):
            marks.window_starts[:] = marks.settled_at[:] = track.times
            return
        starts, stops = bounds[:-1], bounds[1:]
        self._screen.run(
            track, skipped, (starts, dues, stops), windows, memory.screen if memory else None, marks
        )
        if memory:  # The rows ahead are screened again when they are due.
            self._screen.run(
                track, skipped, (dues, stops, stops), windows, copies(memory.screen), marks
            )

    def _run_whole(
        self, track: Track, wrong: Flags, marks: Marks, bounds: Integers, window_rows: Integers
    ) -> Outcome:
        outcome = empty_outcome(track)
        if not wrong.any():
            if len(wrong):
                clean_whole(track, bounds, marks.flags, window_rows, self._options, outcome)
            return outcome
        rows = np.flatnonzero(~wrong)
        good = track._replace(times=track.times[rows], points=track.points.take(rows, axis=0))
        decided = empty_outcome(good)
        clean_whole(
            good, rows.searchsorted(bounds), marks.flags[rows], window_rows, self._options, decided
        )
        _place(decided, slice(None), outcome, rows)
        return outcome

    def _run_online(
        self,
        track: Track,
        wrong: Flags,
        marks: Marks,
        bounds: Integers,
        dues: Integers,
        windows: Integers,
        memory: Memory,
        resumes: bool,
    ) -> Outcome:
        assert self._method is not None
        series = len(dues)
        counts = memory.counts if resumes else np.zeros(series, np.int64)
        size, rows = (
            memory.times.shape[1] * resumes,
            int(counts.sum()) + len(wrong) - int(wrong.sum()),
        )
        sources, awaited = np.empty(rows, np.int64), np.empty(series, np.bool_)
        own_bounds, firsts, lasts = (np.empty(series + extra, np.int64) for extra in (1, 0, 0))
        spans = Spans(
            own_bounds,
            windows,
            firsts,
            lasts,
            np.empty(rows, np.int64),
            np.empty(rows, np.uint8),
            resumes,
        )
        lay_out(
            track.times,
            wrong,
            tuple(marks),
            (bounds, dues),
            (counts, size),
            (tuple(spans), sources, awaited),
        )

        seen, weights = track, memory.weights
        if resumes:
            times = np.concatenate([memory.times.ravel(), track.times])
            points = np.concatenate([memory.points.reshape(-1, len(track.weights)), track.points])
            seen = track._replace(times=times[sources], points=points.take(sources, axis=0))
        elif wrong.any():
            seen = track._replace(
                times=track.times[sources], points=track.points.take(sources, axis=0)
            )
        if not resumes and self._options.scale == "auto":
            weights = np.tile(weights, (series, 1))
        decided = empty_outcome(seen)
        if resumes:
            decided.points[firsts[counts > 0] - 1] = memory.anchors[counts > 0]
        self._method.run(seen, spans, weights, memory.method, decided)
        if seen is track:
            return decided

        if resumes:
            history = memory.counts, memory.times, memory.points, memory.anchors
            keep_history(tuple(seen), decided.points, tuple(spans), history)
            if awaited.any():  # It is decided again, and alike, when it is due.
                next_rows = spans._replace(firsts=lasts, lasts=lasts + awaited)
                self._method.run(seen, next_rows, weights.copy(), copies(memory.method), decided)
        outcome, new = empty_outcome(track), sources >= series * size
        _place(decided, new, outcome, sources[new] - series * size)
        return outcome


def _empty_marks(track: Track, signals: int) -> Marks:
    rows = len(track.times)
    return Marks(
        causes=np.zeros((rows, signals), np.uint8),
        flags=np.zeros(rows, np.uint8),
        window_starts=np.empty(rows, np.int64),
        settled_at=np.empty(rows, np.int64),
    )


def _place(decided: Outcome, which: slice | Flags, outcome: Outcome, rows: Integers) -> None:
    status = decided.status[which]
    outcome.status[rows], outcome.limits[rows] = status, decided.limits[which]
    repaired = np.flatnonzero(status == REPAIRED)
    outcome.points[rows[repaired]] = decided.points[which][repaired]
