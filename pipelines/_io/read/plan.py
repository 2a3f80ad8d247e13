"""How one input is read, as decided for the whole of it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import pyarrow as pa

from mtcsc._errors import InputError
from mtcsc._options import Options
from mtcsc.pipelines._io.read.batches import Ints, Piece, Reader
from mtcsc.pipelines._io.read.chunks import Chunk
from mtcsc.pipelines._io.read.column_mapping import Shaping
from mtcsc.pipelines._io.read.conversion import Conversion
from mtcsc.pipelines._io.read.datetimes.repeated_hour import lines_in_second_pass
from mtcsc.pipelines._io.read.formats import open_reader
from mtcsc.pipelines._io.read.listing import find_files
from mtcsc.pipelines._io.read.options import ReadOptions


@dataclass(frozen=True)
class InputPlan:
    """Reads the input as chunks that all have `schema`. It can be pickled."""

    format: str
    paths: Sequence[str]
    size: int
    rows: int | None
    """How many rows there are, readable or not, if that is known."""
    notes: Sequence[str]
    """Sentences for the user that say what was chosen."""
    readers: Sequence[Reader]
    reading: ReadOptions
    shaping: Shaping
    conversion: Conversion
    second_pass: Mapping[str, Ints]
    """For each file, the lines that are in a repeated hour for the second time."""

    @property
    def options(self) -> Options:
        """The options, with every column named as in the input."""
        return self.conversion.options

    @property
    def schema(self) -> pa.Schema:
        return self.conversion.schema

    def read(self) -> Iterator[Chunk]:
        for reader in self.readers:
            yield from self.read_piece(reader, Piece())

    def read_piece(self, reader: Reader, piece: Piece) -> Iterator[Chunk]:
        second_pass = self.second_pass.get(reader.file.path)
        for batch in self.shaping.batches(reader, piece):
            yield self.conversion.apply(batch, reader.file.label, second_pass)

    def read_file(self, path: str) -> Iterator[Chunk]:
        """Reads a file that arrived after the plan was made."""
        [file], _ = find_files([path])
        options, time = self.options, self.conversion.time
        reader = open_reader(file, self.reading, [*options.key, options.time, *options.values])
        if reader is None:
            return
        if reader.format != self.format:
            raise InputError(f"{file.label} is {reader.format}, and the input is {self.format}.")
        second_pass = {}
        if time.zone:
            batches = self.shaping.batches(reader, Piece())
            second_pass[file.path] = lines_in_second_pass(batches, self.conversion, file.label)
        yield from replace(self, second_pass=second_pass).read_piece(reader, Piece())
