"""Reads the track points of a GPX file, with every cell as text."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain
from xml.parsers import expat

import numpy as np
import pyarrow as pa

from mtcsc._errors import InputError
from mtcsc.pipelines._io.read.batches import Batch, Piece, Unreadable
from mtcsc.pipelines._io.read.formats.reader import FileStart, Reader, check_width
from mtcsc.pipelines._io.read.formats.text.lines import BLOCK_BYTES

_TRACK = "track"
_POINT_COLUMNS = (_TRACK, "track_name", "segment", "time", "lat", "lon")


class GpxReader(Reader):
    format = "gpx"
    title = "GPX"
    extensions = ("gpx",)
    series_column = _TRACK

    @staticmethod
    def recognizes(start: FileStart) -> bool:
        """Claims other XML too, so that the error names its root element."""
        return bool(re.match(r"<(\?xml|!|(\w+:)?gpx|kml|html)", start.text))

    def batches(self, piece: Piece) -> Iterator[Batch]:
        points = _TrackPoints(self.file.label)
        with self.file.open() as stream:
            while part := stream.read(BLOCK_BYTES):
                points.feed(part)
                yield self._batch(points)
        if not points.finish():
            reason = "the file is cut short here"
            yield Batch(pa.table({}), np.arange(0), [Unreadable(points.line, reason, "")])

    def _batch(self, points: _TrackPoints) -> Batch:
        lines, rows = points.take()
        names = dict.fromkeys(chain(_POINT_COLUMNS, *rows))
        check_width(self.file, len(names))
        columns = {name: pa.array([row.get(name) for row in rows], pa.string()) for name in names}
        others = points.seen["wpt"] or points.seen["rtept"]
        notes = ["Waypoints and routes are not tracks, and are left out."] if others else []
        return Batch(pa.table(columns), np.array(lines, np.int64), notes=notes)


class _TrackPoints:
    """Gathers each `trkpt` as a row. The innermost elements of a point become its columns."""

    def __init__(self, source: str) -> None:
        self.seen: Counter[str] = Counter()
        self._source = source
        self._open: list[str] = []
        self._text = ""
        self._track_name: str | None = None
        self._point: dict[str, str | None] | None = None
        self._point_line = 0
        self._lines: list[int] = []
        self._rows: list[dict[str, str | None]] = []
        self._parser = expat.ParserCreate()
        self._parser.buffer_text = True
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = self._end
        self._parser.CharacterDataHandler = self._characters
        self._parser.EntityDeclHandler = self._refuse_entity

    @property
    def line(self) -> int:
        return self._parser.CurrentLineNumber

    def feed(self, data: bytes) -> None:
        try:
            self._parser.Parse(data if self.seen else data.lstrip(b" \t\r\n"))
        except (expat.ExpatError, ValueError, LookupError) as error:
            raise InputError(f"{self._source} is not valid GPX: {error}.") from error

    def finish(self) -> bool:
        """Returns whether the document is complete. A logger that loses power leaves it open."""
        try:
            self._parser.Parse(b"", True)
        except expat.ExpatError:
            return False
        return True

    def take(self) -> tuple[list[int], list[dict[str, str | None]]]:
        taken = self._lines, self._rows
        self._lines, self._rows = [], []
        return taken

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        name = tag.rpartition(":")[2]
        if not self._open and name != "gpx":
            raise ValueError(f"it starts with <{tag}>. Export it as GPX or CSV")
        self._open.append(name)
        self._text = ""
        self.seen[name] += 1
        if name == "trk":
            self._track_name, self.seen["trkseg"] = None, 0
        elif name == "trkpt":
            self._point_line = self.line
            self._point = {
                _TRACK: str(self.seen["trk"]),
                "track_name": self._track_name,
                "segment": str(self.seen["trkseg"]),
                "lat": attributes.get("lat"),
                "lon": attributes.get("lon"),
            }

    def _characters(self, text: str) -> None:
        self._text += text

    def _end(self, tag: str) -> None:
        name, text, self._text = self._open.pop(), self._text.strip(), ""
        if self._point is None:
            if name == "name" and self._open[-1:] == ["trk"]:
                self._track_name = text
        elif name == "trkpt":
            self._lines.append(self._point_line)
            self._rows.append(self._point)
            self._point = None
        elif text:
            while name in self._point:
                name = f"{self._open[-1]}_{name}"
            self._point[name] = text

    def _refuse_entity(self, name: str, *_: object) -> None:
        raise ValueError(f"it declares the entity {name!r}")
