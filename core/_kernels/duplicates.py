"""Chooses one row among those of a series that share a time."""

from typing import Any

from mtcsc._kernels.geometry.track import NO_ROW, Flags, Integers, Track, squared_chord
from mtcsc._kernels.jit import kernel


@kernel
def drop_duplicates(fields: Any, bounds: Integers, usable: Flags) -> None:
    """Clears `usable` for all rows of a time but the one nearest to the row chosen before.

    A tie goes to the first. Only the past counts, so a stream and a batch choose alike.
    """
    track = Track(*fields)
    for series in range(len(bounds) - 1):
        previous = chosen = NO_ROW
        for row in range(bounds[series], bounds[series + 1]):
            if not usable[row]:
                continue
            if chosen == NO_ROW or track.times[row] != track.times[chosen]:
                previous, chosen = chosen, row
            elif previous != NO_ROW and (
                squared_chord(track, previous, row) < squared_chord(track, previous, chosen)
            ):
                usable[chosen] = False
                chosen = row
            else:
                usable[row] = False
