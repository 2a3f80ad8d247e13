"""The plan that reads an input, as decided for the whole of it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import pyarrow as pa

from mtcsc._errors import InputError
from mtcsc._inference.arrays import Ints
from mtcsc._inference.datetimes.repeated_hour import find_repeated_lines
from mtcsc._options import Options
from mtcsc.pipelines._io.read.batches import Piece
from mtcsc.pipelines._io.read.chunks import Chunk
from mtcsc.pipelines._io.read.column_mapping import ColumnMapping
from mtcsc.pipelines._io.read.conversion import NO_LINES, Conversion
from mtcsc.pipelines._io.read.files import InputFile
from mtcsc.pipelines._io.read.formats.reader import Reader
from mtcsc.pipelines._io.read.formats.sniffing import open_readers
from mtcsc.pipelines._io.read.inference.first_rows import check_crs, check_has_roles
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
    mapping: ColumnMapping
    conversion: Conversion
    repeated_lines: Mapping[str, Ints]
    """For each file, the lines that are in a repeated hour for the second time."""
    role_columns: Sequence[str]
    """The columns that every file must have."""
    unopened: Sequence[InputFile] = ()
    """The files that have no reader yet."""
    lacks_repeated_lines: bool = False
    """Whether `repeated_lines` is incomplete, so that each file must be searched as it is read."""

    @property
    def options(self) -> Options:
        """The options, with every column named as in the input."""
        return self.conversion.options

    @property
    def schema(self) -> pa.Schema:
        return self.conversion.schema

    def read(self) -> Iterator[Chunk]:
        """Reads every file, in this process."""
        for reader in self.readers:
            yield from self.read_piece(reader, Piece())

    def read_piece(
        self, reader: Reader, piece: Piece, lines: Ints | None = None
    ) -> Iterator[Chunk]:
        """Reads one piece of a file. `lines` are its repeated lines, where the plan lacks them."""
        if lines is None:
            lines = self.repeated_lines.get(reader.file.label, NO_LINES)
        for batch in self.mapping.batches(reader, piece):
            yield self.conversion.apply(batch, reader.file.label, lines)

    def read_file(self, path: str) -> Iterator[Chunk]:
        """Reads a file that arrived after the plan was made."""
        # Once it is gone, its name may match others as a glob.
        if not (file := next((f for f in find_files([path])[0] if f.path == path), None)):
            raise InputError(f"No input file is found at {path}.")
        for reader in self.open(file):
            yield from self.read_piece(reader, Piece(), self.find_repeated_lines(reader))

    def open(self, file: InputFile) -> Iterator[Reader]:
        """Yields the readers of a file that the plan was made without."""
        wanted = [*self.options.key, self.options.time, *self.options.numeric_columns]
        for reader in open_readers([file], self.reading, wanted):
            if reader.format != self.format:
                label = reader.file.label
                raise InputError(f"{label} is {reader.format}, and the input is {self.format}.")
            check_has_roles(reader, self.mapping, self.role_columns)
            check_crs(reader, self.schema)
            yield reader

    def find_repeated_lines(self, reader: Reader) -> Ints:
        time = self.conversion.time
        if not time.zone:
            return NO_LINES
        batches = self.mapping.batches(reader, Piece())
        return find_repeated_lines(batches, time, self.options.key, reader.file.label)
