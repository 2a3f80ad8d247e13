"""Reads a text file as blocks of whole records, and cuts a large one into pieces."""

from __future__ import annotations

import codecs
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import BinaryIO

import numpy as np

from mtcsc._errors import InputError
from mtcsc._inference.arrays import Ints, Mask
from mtcsc.pipelines._io.read.batches import Piece
from mtcsc.pipelines._io.read.formats.reader import FileStart, Reader
from mtcsc.pipelines._io.read.formats.text.encodings import (
    is_utf8,
    marked_encoding,
    recode_windows_1252,
    transcode,
)

# Text is parsed a block at a time, which bounds the memory that it takes.
BLOCK_BYTES = 4 << 20
# A worker's unit of work. A smaller file is not split, which saves a pass over it.
PIECE_BYTES = 64 << 20
# A line is held whole, so a file without line ends would otherwise fill the memory.
MAX_LINE_BYTES = 16 << 20
# With NUL padding, DOS's end-of-file mark and the byte order mark.
BLANK = " \t\r\n\0\x1a\ufeff"
_BLANK_BYTES = BLANK.encode("ascii", "ignore")
_WINDOWS_1252_NOTE = "Text that is not UTF-8 is read as Windows-1252; `encoding` names another."


@dataclass
class Block:
    """Whole lines of a file."""

    data: bytes
    first_line: int = 1
    notes: list[str] = field(default_factory=list)

    @cached_property
    def bounds(self) -> Ints:
        """The offset at which each line starts, and at which the last one ends."""
        ends = self.positions("\n") + 1
        unfinished = [] if self.data[-1:] in (b"\n", b"") else [len(self.data)]
        return np.concatenate([[0], ends, np.array(unfinished, np.int64)])

    def __len__(self) -> int:
        return len(self.bounds) - 1

    def positions(self, character: str) -> Ints:
        return np.flatnonzero(np.frombuffer(self.data, np.uint8) == ord(character))

    def is_blank(self, also_blank: str = "") -> bool:
        blank = _BLANK_BYTES + also_blank.encode()
        return not (self.data[:1024].strip(blank) or self.data.translate(None, blank))

    def filled(self, also_blank: str = "") -> Mask:
        """Returns which lines hold more than blanks."""
        is_content = np.ones(256, np.bool_)
        is_content[list(_BLANK_BYTES + also_blank.encode())] = False
        content = is_content[np.frombuffer(self.data, np.uint8)]
        return np.logical_or.reduceat(content, self.bounds[:-1]) if self.data else content

    def text(self, first: int, last: int | None = None) -> str:
        """Returns a line, or the lines up to and including `last`, counted from 0."""
        stop = self.bounds[(first if last is None else last) + 1]
        return self.data[self.bounds[first] : stop].decode(errors="replace").rstrip("\r\n")

    def from_line(self, line: int) -> Block:
        """Returns the block without the file's lines before `line`."""
        if line <= self.first_line:
            return self
        start = self.bounds[min(line - self.first_line, len(self))]
        return Block(self.data[start:], line, self.notes)


class LineReader(Reader):
    """A reader of text that has a record to a line, in any encoding."""

    def __init__(self, start: FileStart) -> None:
        super().__init__(start)
        self._encoding = start.reading.encoding or marked_encoding(start.data)
        text = start.data.decode(self._encoding or "utf-8", errors="replace")
        self._ends_lines_with_cr = text.count("\r") > 2 * text.count("\n")

    def pieces(self) -> Iterator[Piece]:
        """Splits a large file between records, reading it once to number the lines."""
        if self.file.size <= PIECE_BYTES or self._encoding or self.file.is_compressed():
            yield Piece()
            return
        start, first_line, position = 0, 1, 0
        for block in self._stored_blocks(Piece()):
            if position - start >= PIECE_BYTES:
                yield Piece(start, position, first_line)
                start, first_line = position, block.first_line
            position += len(block.data)
        yield Piece(start, None, first_line)

    def blocks(
        self, piece: Piece, size: int | None = None, also_blank: str = ""
    ) -> Iterator[Block]:
        """Yields the piece in blocks of UTF-8, without those that are all blank."""
        for block in self._stored_blocks(piece, size):
            if block.is_blank(also_blank):
                continue
            data, notes = block.data, []
            if block.first_line == 1:
                data = data.removeprefix(codecs.BOM_UTF8)
            if not is_utf8(data):
                data = recode_windows_1252(data, self.file.label, block.first_line)
                notes = [_WINDOWS_1252_NOTE]
            yield Block(data, block.first_line, notes)

    def _end_of_records(self, lines: bytes) -> int:
        """Returns the offset at which the last complete record among these lines ends."""
        return len(lines)

    def _stored_blocks(self, piece: Piece, size: int | None = None) -> Iterator[Block]:
        line, pending, size = piece.first_line, b"", size or BLOCK_BYTES
        with self.file.open(sparse=size < BLOCK_BYTES) as stream:
            parts = _parts(stream, piece, size)
            if self._encoding:
                parts = transcode(parts, self._encoding, self.file.label)
            for part in parts:
                pending += part.replace(b"\r", b"\n") if self._ends_lines_with_cr else part
                if len(pending) > MAX_LINE_BYTES and pending.find(b"\n", 0, MAX_LINE_BYTES) < 0:
                    raise InputError(
                        f"{self.file.label}, line {line}, is longer than the limit of "
                        f"{MAX_LINE_BYTES >> 20} MiB. The file should hold one row a line."
                    )
                if end := self._end_of_records(pending[: pending.rfind(b"\n") + 1]):
                    yield Block(pending[:end], line)
                    line += pending.count(b"\n", 0, end)
                    pending = pending[end:]
        if pending:
            yield Block(pending, line)


def _parts(stream: BinaryIO, piece: Piece, size: int) -> Iterator[bytes]:
    if piece.start:
        stream.seek(piece.start)
    left = float("inf") if piece.stop is None else piece.stop - piece.start
    while left and (part := stream.read(int(min(size, left)))):
        left -= len(part)
        yield part
