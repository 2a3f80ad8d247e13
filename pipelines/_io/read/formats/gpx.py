"""Reads the track points of a GPX file, with every cell as text."""

import re
from collections.abc import Iterator
from itertools import chain

import numpy as np
import pyarrow as pa

from mtcsc.pipelines._io.read.batches import Batch, Piece, Unreadable
from mtcsc.pipelines._io.read.formats.reader import FileStart, Reader, check_width
from mtcsc.pipelines._io.read.formats.text.track_points import (
    TRACK,
    TrackPoint,
    TrackPoints,
    utf8_parts,
)

_POINT_COLUMNS = (TRACK, "track_name", "segment", "time", "lat", "lon")


class GpxReader(Reader):
    format = "gpx"
    title = "GPX"
    extensions = ("gpx",)
    series_column = TRACK

    @staticmethod
    def recognizes(start: FileStart) -> bool:
        """Claims XML whose root is out of sight too. Any other root has been refused by name."""
        return bool(re.match(r"<(\?xml|!|(\w+:)?gpx)", start.text))

    def __init__(self, start: FileStart) -> None:
        super().__init__(start)
        self._encoding = start.reading.encoding

    def batches(self, piece: Piece) -> Iterator[Batch]:
        points = TrackPoints(self.file.label)
        for part in utf8_parts(self.file, self._encoding):
            batch = self._batch(points.feed(part))
            if points.has_other_points:
                batch.notes.append("Waypoints and routes are not tracks, and only GPX keeps them.")
            yield batch
        if not points.finish():
            reason = "the file is cut short here"
            yield Batch(pa.table({}), np.arange(0), [Unreadable(points.line, reason, "")])

    def _batch(self, points: list[TrackPoint]) -> Batch:
        rows = [point.cells for point in points]
        names = dict.fromkeys(chain(_POINT_COLUMNS, *rows))
        check_width(self.file, len(names), len(rows))
        columns = {name: pa.array([row.get(name) for row in rows], pa.string()) for name in names}
        return Batch(pa.table(columns), np.array([point.line for point in points], np.int64))
