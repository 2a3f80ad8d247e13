"""Rows that know where they stand in the input, so that a message can point to one."""

from typing import NamedTuple, Protocol

import pyarrow as pa

from mtcsc._inference.arrays import Ints


class NumberedRows(Protocol):
    """A table, with each row's line in its file or its position in its frame."""

    @property
    def table(self) -> pa.Table: ...

    @property
    def lines(self) -> Ints: ...


class FrameRows(NamedTuple):
    """Rows of a frame, with their positions in it."""

    table: pa.Table
    lines: Ints


def describe_place(source: str, line: int) -> str:
    """Returns a row's place for a message. `source` is a file's label, or empty for a frame."""
    return f"{source}, line {line}" if source else f"row {line}"
