"""Finds the track points of a GPX document, with their values and their place in its text."""

import codecs
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain
from xml.parsers import expat

from mtcsc._errors import InputError
from mtcsc.pipelines._io.read.files import InputFile
from mtcsc.pipelines._io.read.formats.text import lines
from mtcsc.pipelines._io.read.formats.text.encodings import marked_encoding, transcode

TRACK = "track"
DECLARED_ENCODING = re.compile(rb"""(<\?xml[^>]*encoding\s*=\s*["'])([\w.-]+)""")

_POINTS = ("trkpt", "rtept", "wpt")
_MAX_DEPTH = 100  # Real files stay under ten, extensions included.
_MAX_TRACK_NAME = 4096  # Every row of the track repeats it.


@dataclass(slots=True)
class TrackPoint:
    """A `trkpt`. A span is where an element's start tag and its end tag begin, in UTF-8."""

    line: int
    cells: dict[str, str | None]
    span: tuple[int, int]
    spans: dict[str, tuple[int, int]] = field(default_factory=dict)
    """Of the elements that `cells` come from."""


def utf8_parts(file: InputFile, encoding: str | None) -> Iterator[bytes]:
    """Yields an XML file as UTF-8, from its first tag on."""
    with file.open() as stream:
        first = stream.read(lines.BLOCK_BYTES)
        declared = DECLARED_ENCODING.match(first.lstrip())
        # An editor that saves in another encoding leaves the declaration as it was.
        stated = declared[2].decode() if declared and b"16" not in declared[2] else "utf-8"
        encoding = encoding or marked_encoding(first) or stated
        try:
            "a".encode(encoding)
        except (LookupError, ValueError):
            raise InputError(
                f"{file.label} states an unknown encoding. Name its `encoding`."
            ) from None
        parts: Iterator[bytes] = chain([first], iter(lambda: stream.read(lines.BLOCK_BYTES), b""))
        if codecs.lookup(encoding).name != "utf-8":
            parts = transcode(parts, encoding, file.label)
        yield next(parts, b"").removeprefix(codecs.BOM_UTF8).lstrip()
        yield from parts


class TrackPoints:
    """Gathers each `trkpt` from the parts fed to it. Its innermost elements become its cells."""

    def __init__(self, source: str) -> None:
        self.has_other_points = False
        self._source = source
        self._open: list[tuple[str, int]] = []
        self._text: list[str] = []
        self._track = self._segment = self._fed = self._last_point = 0
        self._track_name: str | None = None
        self._point: TrackPoint | None = None
        self._points: list[TrackPoint] = []
        self._parser = expat.ParserCreate("utf-8")
        self._parser.buffer_text = True
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = self._end
        self._parser.CharacterDataHandler = self._text.append
        self._parser.EntityDeclHandler = self._refuse_entity

    @property
    def line(self) -> int:
        return self._parser.CurrentLineNumber

    def feed(self, data: bytes) -> list[TrackPoint]:
        """Returns the points that end in the next part of the document."""
        try:
            self._parser.Parse(data)
        except (expat.ExpatError, ValueError, LookupError) as error:
            raise InputError(f"{self._source} is not valid GPX: {error}.") from error
        self._fed += len(data)
        # Text and tags are held whole, so this bounds the memory as the limit on a line does.
        if self._fed - self._last_point > lines.MAX_LINE_BYTES:
            raise InputError(
                f"{self._source}, line {self.line}, has over {lines.MAX_LINE_BYTES >> 20} MiB "
                "without a new point, which is the limit. Remove the long text there."
            )
        points, self._points = self._points, []
        return points

    def finish(self) -> bool:
        """Returns whether the document is complete. A logger that loses power leaves it open."""
        try:
            self._parser.Parse(b"", True)
        except expat.ExpatError:
            return False
        return True

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        name, at = tag.rpartition(":")[2], self._parser.CurrentByteIndex
        if not self._open and name != "gpx":
            raise ValueError(f"it starts with <{tag[:60]}>. Export it as GPX or CSV")
        if len(self._open) == _MAX_DEPTH:
            raise ValueError(f"its elements are nested over {_MAX_DEPTH} deep")
        self._open.append((name, at))
        self._text.clear()
        if name == "trk":
            self._track, self._track_name, self._segment = self._track + 1, None, 0
        elif name == "trkseg":
            self._segment += 1
        elif name == "trkpt" and self._point:
            raise ValueError(f"the point in line {self.line} is inside another")
        elif name == "trkpt":
            cells = {TRACK: str(self._track), "track_name": self._track_name}
            cells |= {"segment": str(self._segment)}
            cells |= {"lat": attributes.get("lat"), "lon": attributes.get("lon")}
            self._point = TrackPoint(self.line, cells, (at, at))
        if name in _POINTS:
            self._last_point = at
            self.has_other_points |= name != "trkpt"

    def _end(self, tag: str) -> None:
        (name, start), text = self._open.pop(), "".join(self._text).strip()
        self._text.clear()
        parent = self._open[-1][0] if self._open else ""
        if self._point is None:
            if (parent, name) == ("trk", "name"):
                self._track_name = text
                if len(text) > _MAX_TRACK_NAME:
                    raise ValueError(f"a track's name is over {_MAX_TRACK_NAME:,} characters long")
        elif name == "trkpt":
            self._point.span = start, self._parser.CurrentByteIndex
            self._points.append(self._point)
            self._point = None
        elif text:
            name = self._unused(name, parent, self._point)
            self._point.cells[name] = text
            self._point.spans[name] = start, self._parser.CurrentByteIndex

    def _unused(self, name: str, parent: str, point: TrackPoint) -> str:
        for _ in range(_MAX_DEPTH):
            if name not in point.cells:
                return name
            name = f"{parent}_{name}"
        raise ValueError(
            f"the point in line {point.line} repeats an element over {_MAX_DEPTH} times"
        )

    def _refuse_entity(self, name: str, *_: object) -> None:
        raise ValueError(f"it declares the entity {name!r}")
