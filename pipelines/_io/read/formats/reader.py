"""The base class of every format's reader: all that the other steps know of a format."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator
from typing import ClassVar, NamedTuple

import pyarrow as pa

from mtcsc._errors import InputError
from mtcsc.pipelines._io.read.batches import Batch, Piece
from mtcsc.pipelines._io.read.files import InputFile
from mtcsc.pipelines._io.read.options import ReadOptions

MAX_COLUMNS = 10_000
"""Inference works column by column, so this bounds its time and memory."""
# An absent field takes a cell too. This many take some 200 MB, in each of a few copies.
_MAX_BATCH_CELLS = 25_000_000


class FileStart(NamedTuple):
    """A file's first bytes, with the options that bear on how it is opened.

    Attributes:
        text: The bytes decoded, without leading blanks.
        named_columns: The columns that the options name, which help to find a header.
    """

    file: InputFile
    data: bytes
    text: str
    reading: ReadOptions
    named_columns: Collection[str]


class Reader(ABC):
    """Reads one file. It holds nothing open, so it can be sent to a worker."""

    format: ClassVar[str]
    """The format's short name, such as jsonl."""
    title: ClassVar[str]
    """The format's name in a sentence, such as JSON Lines."""
    extensions: ClassVar[tuple[str, ...]] = ()
    """Extensions that mark a file in a folder as input. They never decide its format."""
    rare_extensions: ClassVar[tuple[str, ...]] = ()
    """The same, but only in a folder that has no usual or text files, as it may hold a copy."""
    has_signature: ClassVar[bool] = False
    """Whether `recognizes` is certain, and so outweighs the signs of an unsupported format."""
    has_numbers: ClassVar[bool] = False
    """Whether the format tells numbers from text."""
    stores_types: ClassVar[bool] = False
    """Whether a file stores its columns' types, which are then kept and not inferred."""
    series_column: ClassVar[str | None] = None
    """The column that is the key by default, if the format has series of its own."""

    def __init__(self, start: FileStart) -> None:
        self.file = start.file
        self.notes: list[str] = []
        self.schema: pa.Schema | None = None
        """The columns, where the file declares them."""
        self.rows: int | None = None
        """The count of rows, where the file declares it."""
        self.suggests_decimal_comma = False

    @staticmethod
    @abstractmethod
    def recognizes(start: FileStart) -> bool:
        """Returns whether the first bytes look like this format."""

    def pieces(self) -> Iterator[Piece]:
        """Splits the file into pieces that workers can read in parallel."""
        yield Piece()

    @abstractmethod
    def batches(self, piece: Piece) -> Iterator[Batch]:
        """Yields the rows of a piece."""


def check_width(file: InputFile, columns: int, rows: int = 0) -> None:
    """Refuses too many columns, and for `rows` that name their own fields, too many absent ones."""
    advice = " If the names hold data, write that as a value of one field." if rows else ""
    if columns > MAX_COLUMNS:
        raise InputError(
            f"{file.label} has {columns:,} columns. The limit is {MAX_COLUMNS:,}.{advice}"
        )
    if not fits_in_batch(columns, rows):
        raise InputError(
            f"{file.label} has {columns:,} different fields in {rows:,} rows, "
            f"which makes too many empty cells.{advice}"
        )


def fits_in_batch(columns: int, rows: int) -> bool:
    return columns <= MAX_COLUMNS and columns * rows <= _MAX_BATCH_CELLS
