"""What the reader of every format offers: a file as pieces, and a piece as batches of cells."""

from __future__ import annotations

import json
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from mtcsc._errors import InputError
from mtcsc._table.times import is_number, is_text
from mtcsc.pipelines._io.read.files import InputFile

MAX_COLUMNS = 10_000

Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]


class UndecidedError(InputError):
    """The rows surveyed can be read in two ways. More rows might settle it."""


class Piece(NamedTuple):
    """A part of a file that can be read alone, in bytes or in row groups. By default, all."""

    start: int = 0
    stop: int | None = None
    first_line: int = 1


class Unreadable(NamedTuple):
    line: int
    reason: str
    text: str


@dataclass
class Batch:
    """Rows as the file has them, with the line that each starts on."""

    table: pa.Table
    lines: Ints
    unreadable: list[Unreadable] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    text_of_row: Callable[[int], str] | None = None

    def quote(self, rows: Ints) -> list[str]:
        """The rows as they were written, or as JSON where the format has no lines."""
        if self.text_of_row:
            return [self.text_of_row(row) for row in rows.tolist()]
        columns = [_plain_values(column) for column in self.table.take(rows).columns]
        return [
            as_json(dict(zip(self.table.column_names, cells, strict=True)))
            for cells in zip(*columns, strict=True)
        ]


class Reader(ABC):
    """Reads one file. It holds nothing open, so it can be sent to a worker."""

    format: ClassVar[str]
    typed: ClassVar[bool]
    """Whether the format tells numbers from text."""

    def __init__(self, file: InputFile) -> None:
        self.file = file
        self.notes: list[str] = []
        self.schema: pa.Schema | None = None
        """The columns, where the file declares them."""

    def pieces(self) -> Iterator[Piece]:
        yield Piece()

    @abstractmethod
    def batches(self, piece: Piece, columns: Collection[str] | None = None) -> Iterator[Batch]:
        """The rows of a piece. Columns outside `columns` may be left out."""


def check_width(file: InputFile, columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise InputError(f"{file.label} has {columns:,} columns. The limit is {MAX_COLUMNS:,}.")


def as_json(value: object) -> str:
    text = json.dumps(value, ensure_ascii=False, separators=(",", ":"), default=str)
    return text.encode(errors="backslashreplace").decode()


def column_of(table: pa.Table, name: str) -> pa.Array:
    """The column in one piece, copied only if it is in several."""
    column = table[name]
    return column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()


def is_null(cells: pa.Array) -> Mask:
    """True of NaN too."""
    if not cells.null_count and not (
        pa.types.is_floating(cells.type) or pa.types.is_dictionary(cells.type)
    ):
        return np.zeros(len(cells), np.bool_)
    return as_mask(cells.is_null(nan_is_null=True))


def as_mask(flags: pa.Array) -> Mask:
    """Arrow booleans for NumPy, with null as false."""
    return np.array(flags.fill_null(False).to_numpy(zero_copy_only=False), dtype=np.bool_)


def holds_text(kind: pa.DataType) -> bool:
    return is_text(kind.value_type if pa.types.is_dictionary(kind) else kind)


def as_text(cells: pa.Array) -> pa.Array:
    """Any column as text. Values that are not text are spelled as JSON."""
    if holds_text(cells.type) or (is_number(cells.type) and not pa.types.is_floating(cells.type)):
        return cells.cast(pa.string())
    return text_array(_plain_values(cells))


def text_array(values: list[Any]) -> pa.Array:
    texts = (v if v is None or isinstance(v, str) else as_json(v) for v in values)
    return pa.array([t and t.encode(errors="backslashreplace") for t in texts], pa.string())


def try_cast(cells: pa.Array, kind: pa.DataType) -> pa.Array | None:
    """The cells as `kind`, or None unless all of them convert."""
    try:
        cells[:16].cast(kind)  # Arrow is slow to fail on a long column.
        return cells.cast(kind)
    except pa.ArrowException:
        return None


def _plain_values(cells: pa.Array) -> list[Any]:
    if pa.types.is_temporal(cells.type):
        cells = cells.cast(pa.string())
    return list(cells.to_pylist())
