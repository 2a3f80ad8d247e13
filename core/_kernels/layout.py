"""Lays out the track that a method sees: each series' history, then its rows that are not wrong."""

from typing import Any

from mtcsc._kernels.geometry.track import Flags, Floats, Integers, Track, elapsed
from mtcsc._kernels.jit import kernel
from mtcsc._kernels.screen.flags import CUT_SHORT
from mtcsc._kernels.screen.state import Marks
from mtcsc._kernels.spans import Spans


@kernel
def lay_out(
    times: Integers, wrong: Flags, screened: Any, series: Any, history: Any, results: Any
) -> None:
    """Fills in the spans, and for each of their rows its source.

    A source counts through all the series' histories, each `size` rows with the last `counts[s]`
    in use, and then through the screened rows. `awaited[s]` is set if the row after the last one
    to decide is needed now, to repair the wrong rows before it.
    """
    marks, (bounds, dues), (counts, size) = Marks(*screened), series, history
    spans, sources, awaited = Spans(*results[0]), results[1], results[2]
    row, remembered = 0, len(counts) * size
    for index in range(len(dues)):
        start, stop, window = bounds[index], bounds[index + 1], spans.windows[index]
        spans.bounds[index] = row
        for source in range((index + 1) * size - counts[index], (index + 1) * size):
            sources[row], spans.flags[row], spans.ends[row] = source, 0, row + 1
            row += 1
        spans.firsts[index] = spans.lasts[index] = end = row
        awaited[index], unseen = False, start
        for key in range(start, stop):
            if wrong[key]:
                continue
            since = marks.window_starts[key]
            while unseen < stop and (
                unseen <= key or elapsed(since, marks.settled_at[unseen]) <= window
            ):
                end, unseen = end + (not wrong[unseen]), unseen + 1
            cut = since < times[key] or (unseen < stop and elapsed(since, times[unseen]) <= window)
            sources[row], spans.ends[row] = remembered + key, end
            spans.flags[row] = marks.flags[key] | (CUT_SHORT if cut else 0)
            if key < dues[index]:
                spans.lasts[index] = row + 1
            elif row == spans.lasts[index] and dues[index] > start:
                awaited[index] = since <= times[dues[index] - 1]
            row += 1
    spans.bounds[len(dues)] = row


@kernel
def keep_history(fields: Any, outputs: Floats, series: Any, memory: Any) -> None:
    """Stores each series' last decided rows as observed, and its last output."""
    observed, spans = Track(*fields), Spans(*series)
    counts, times, points, anchors = memory
    size = times.shape[1]
    for index in range(len(counts)):
        last = spans.lasts[index]
        if last == spans.firsts[index]:
            continue
        counts[index] = min(last - spans.bounds[index], size)
        for back in range(1, counts[index] + 1):
            times[index, size - back] = observed.times[last - back]
            for column in range(len(observed.weights)):
                points[index, size - back, column] = observed.points[last - back, column]
        for column in range(len(observed.weights)):
            anchors[index, column] = outputs[last - 1, column]
