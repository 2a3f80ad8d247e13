"""Reads a receiver's log of NMEA 0183 sentences, with a row for each fix and every cell as text."""

import re
from codecs import BOM_UTF8
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import reduce
from operator import xor

import numpy as np
import pyarrow as pa

from mtcsc._inference.datetimes.patterns import full_year
from mtcsc.pipelines._io.read.batches import Batch, Piece, Unreadable
from mtcsc.pipelines._io.read.formats.reader import FileStart
from mtcsc.pipelines._io.read.formats.text.lines import BLANK, Block, LineReader

# Each sentence's fields in order. Those that are no column are passed over.
_FIELDS = {
    "RMC": "clock status lat north lon east speed_knots course date",
    "GGA": "clock lat north lon east quality satellites hdop altitude",
    "GNS": "clock lat north lon east mode satellites hdop altitude",
    "GLL": "lat north lon east clock status",
    "ZDA": "clock day month year",
}
_DETAILS = ("altitude", "speed_knots", "course", "status", "quality", "satellites", "hdop")
_SCHEMA = pa.schema(dict.fromkeys(("time", "lat", "lon", *_DETAILS), pa.string()))
_START = re.compile(r"(?<![^\r\n])\$[A-Z]{2}[A-Z0-9]{2,6},")
# Loggers put their own time or a tag first. With a header or in quotes, sentences are just cells.
_AFTER_PREFIX = re.compile(r'[^"{<$\r\n]{1,40}\$[A-Z]{5},[^"$*\r\n]*\*[0-9A-Fa-f]{2}')
_ANY_SENTENCE = re.compile(rb"[$!][A-Z]\w{3,}[,*]")
# A lost line end leaves two sentences on a line, so each is sought by its own start.
_SENTENCE = re.compile(rb"\$([A-OQ-Z][A-Z](?:%b),[^$*\r\n]*)(\*\w*)?" % "|".join(_FIELDS).encode())
_CLOCK = re.compile(r"([01]\d|2[0-3])([0-5]\d)([0-5]\d|60)(\.\d{1,9})?", re.ASCII)
_ANGLE = re.compile(r"(\d{1,3})([0-5]\d(?:\.\d{1,20})?)", re.ASCII)
_HALF_A_DAY = 43_200


@dataclass
class _Fix:
    """What the sentences of one moment say."""

    line: int
    seconds: float
    clock: tuple[str, ...]
    day: date | None
    cells: dict[str, str]
    sentences: dict[str, str] = field(default_factory=dict)


class NmeaReader(LineReader):
    format = "nmea"
    title = "NMEA"
    rare_extensions = ("nmea", "nma")

    @staticmethod
    def recognizes(start: FileStart) -> bool:
        filled = sum(bool(line.strip(BLANK)) for line in start.text.splitlines())
        is_log = len(_START.findall(start.text)) > filled / 4 or _AFTER_PREFIX.match(start.text)
        return not start.reading.columns and bool(is_log)

    def __init__(self, start: FileStart) -> None:
        super().__init__(start)
        self.schema = _SCHEMA
        self.notes.append(f"Each row is a fix, from the sentences {', '.join(_FIELDS)}.")

    def pieces(self) -> Iterator[Piece]:
        yield Piece()  # A fix may take its date from any earlier sentence.

    def batches(self, piece: Piece) -> Iterator[Batch]:
        calendar, fixes = None, list[_Fix]()
        for block in self._stored_blocks(piece):
            unreadable = [] if block.is_blank() else _gather(block, fixes)
            if len(fixes) > 1:
                calendar = calendar or _Calendar(fixes)
            # The last fix may go on in the next block.
            yield _batch(fixes[:-1], calendar, unreadable)
            fixes = fixes[-1:]
        yield _batch(fixes, calendar or _Calendar(fixes), [])


class _Calendar:
    """Gives each fix its date, since only some sentences have one."""

    def __init__(self, first_fixes: list[_Fix]) -> None:
        self._day: date | None = None
        self._midnights, self._seconds = 0, first_fixes[0].seconds if first_fixes else 0.0
        for fix in first_fixes:
            self._advance(fix)
            if fix.day:
                self._day = fix.day - timedelta(self._midnights)
                break
        self._midnights, self._seconds = 0, first_fixes[0].seconds if first_fixes else 0.0

    def time_of(self, fix: _Fix) -> str:
        """Returns the time in ISO 8601, or if the log has no date, with hours that run past 24."""
        self._advance(fix)
        hour, minute, second, fraction = fix.clock
        if self._day is None:
            return f"{int(hour) + 24 * max(self._midnights, 0):02}:{minute}:{second}{fraction}"
        if fix.day:
            self._day, self._midnights = fix.day, 0
        return f"{self._day + timedelta(self._midnights)}T{hour}:{minute}:{second}{fraction}Z"

    def _advance(self, fix: _Fix) -> None:
        # Only the hours around midnight tell a new day from a pause or a late sentence.
        self._midnights += fix.seconds < self._seconds - _HALF_A_DAY
        self._midnights -= fix.seconds > self._seconds + 2 * _HALF_A_DAY - 60
        self._seconds = fix.seconds


def _gather(block: Block, fixes: list[_Fix]) -> list[Unreadable]:
    """Adds a block's sentences to the fixes, and returns those that are damaged."""
    unreadable, lines = [], block.data.removeprefix(BOM_UTF8).split(b"\n")
    for index in np.flatnonzero(block.filled()).tolist():
        data, line = lines[index], block.first_line + index
        if not _ANY_SENTENCE.search(data) and data.strip():
            unreadable.append(Unreadable(line, "not a sentence", block.text(index)))
        for match in _SENTENCE.finditer(data):
            text = match[0].decode("latin-1")
            try:
                if fix := _parse(match[1], match[2], line):
                    _add(fix, text, fixes)
            except ValueError as error:
                unreadable.append(Unreadable(line, str(error), text))
    return unreadable


def _add(fix: _Fix, sentence: str, fixes: list[_Fix]) -> None:
    kind, last = sentence[:6], fixes[-1] if fixes else None
    if last and last.seconds == fix.seconds and kind not in last.sentences:
        last.day, last.cells = last.day or fix.day, fix.cells | last.cells
    else:
        fixes.append(fix)
    fixes[-1].sentences[kind] = sentence


def _parse(body: bytes, checksum: bytes | None, line: int) -> _Fix | None:
    """Returns what a sentence says, or None if the receiver knew neither time nor place yet."""
    if checksum and checksum.upper() != b"*%02X" % reduce(xor, body):
        raise ValueError("the checksum is wrong")
    kind, *values = body.decode("latin-1").split(",")
    names = _FIELDS[kind[2:]].split()
    if len(values) < len(names):
        raise ValueError("the sentence is cut short")
    given = {name: value for name, value in zip(names, values, strict=False) if value}
    if not given.keys() & {"clock", "lat", "lon"}:
        return None
    if not (clock := _CLOCK.fullmatch(given.get("clock", ""))):
        raise ValueError("the sentence has no time of day")
    cells = {name: given[name] for name in _DETAILS if name in given}
    if given.keys() & {"lat", "lon"}:
        cells["lat"] = _degrees(given.get("lat", ""), given.get("north", ""), ("N", "S"))
        cells["lon"] = _degrees(given.get("lon", ""), given.get("east", ""), ("E", "W"))
    parts = clock.groups("")
    seconds = int(parts[0]) * 3600 + int(parts[1]) * 60 + float(parts[2] + parts[3])
    return _Fix(line, seconds, parts, _date(given), cells)


def _degrees(text: str, letter: str, letters: tuple[str, str]) -> str:
    if not (angle := _ANGLE.fullmatch(text)) or letter not in letters:
        raise ValueError("the position is not degrees and minutes with a hemisphere")
    degrees = int(angle[1]) + float(angle[2]) / 60
    return repr(-degrees if letter == letters[1] else degrees)


def _date(given: dict[str, str]) -> date | None:
    """Returns a sentence's date. A receiver that has none yet writes zeros, or nothing."""
    try:
        if len(given.get("date", "")) == 6:
            day, month, year = (int(given["date"][i : i + 2]) for i in (0, 2, 4))
            return date(int(full_year(year)), month, day)
        year = int(given["year"])
        return date(year, int(given["month"]), int(given["day"])) if 1900 < year < 2200 else None
    except (KeyError, ValueError, OverflowError):
        return None


def _batch(fixes: list[_Fix], calendar: _Calendar | None, unreadable: list[Unreadable]) -> Batch:
    rows = [fix.cells | {"time": calendar.time_of(fix)} for fix in fixes if calendar]
    # A ZDA sentence gives the date, and is no fix.
    kept = [i for i, fix in enumerate(fixes) if any(k[3:] != "ZDA" for k in fix.sentences)]
    table = pa.Table.from_pylist([rows[i] for i in kept], _SCHEMA)
    lines = np.array([fixes[i].line for i in kept], np.int64)
    return Batch(
        table, lines, unreadable, [], lambda i: " ".join(fixes[kept[i]].sentences.values())
    )
