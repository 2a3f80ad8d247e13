"""What a reader yields: a file as pieces, and a piece as batches of unconverted cells."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import pyarrow as pa

from mtcsc._inference.arrays import Ints, as_json, python_values


class Piece(NamedTuple):
    """A range of bytes or of row groups that can be read alone. By default, the whole file."""

    start: int = 0
    stop: int | None = None
    first_line: int = 1


class Unreadable(NamedTuple):
    """A row to reject: where it starts, why, and its text."""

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
        """Returns the rows as they were written, or as JSON where the format has no lines."""
        if self.text_of_row:
            return [self.text_of_row(row) for row in rows.tolist()]
        columns = [python_values(column) for column in self.table.take(rows).columns]
        return [
            as_json(dict(zip(self.table.column_names, cells, strict=True)))
            for cells in zip(*columns, strict=True)
        ]
