"""Reads CSV and other delimited text, with every cell as text."""

from collections.abc import Iterator
from functools import reduce
from typing import ClassVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from mtcsc._inference.arrays import Ints, as_mask, trimmed
from mtcsc.pipelines._io.read.batches import Batch, Piece, Unreadable
from mtcsc.pipelines._io.read.formats.reader import FileStart, check_width
from mtcsc.pipelines._io.read.formats.text.dialect import Cells, Dialect, Records
from mtcsc.pipelines._io.read.formats.text.header import find_layout
from mtcsc.pipelines._io.read.formats.text.lines import BLANK, Block, LineReader

# The header is sought in a small read, which goes on if long lines leave too few in it.
_LAYOUT_BYTES = 64 << 10
_LAYOUT_LINES = 20


class CsvReader(LineReader):
    format = "csv"
    title = "CSV"
    extensions: ClassVar[tuple[str, ...]] = ("csv", "tsv")

    @staticmethod
    def recognizes(start: FileStart) -> bool:
        return True  # Delimited text has no mark of its own.

    def __init__(self, start: FileStart) -> None:
        super().__init__(start)
        self.dialect = Dialect(",")
        lines = self._first_lines()
        if len(lines):
            check_width(self.file, max(lines.text(0).count(mark) + 1 for mark in ",;\t"))
        self._layout = find_layout(lines, self.file.label, start.reading, start.named_columns)
        self.dialect = self._layout.dialect
        # Spreadsheets separate with semicolons where the comma is the decimal mark.
        self.suggests_decimal_comma = self.dialect.separator == ";"
        if self._layout.names:
            check_width(self.file, len(self._layout.names))
            self.schema = pa.schema(dict.fromkeys(self._layout.names, pa.string()))
        if self._layout.lines_skipped:
            self.notes.append("The lines above the table are passed over.")

    def batches(self, piece: Piece) -> Iterator[Batch]:
        if self.schema is not None:
            for block in self.blocks(piece, also_blank=self.dialect.separator):
                if len(data := block.from_line(self._layout.first_data_line)):
                    yield self._parse(data)

    def _first_lines(self) -> Block:
        blocks = self.blocks(Piece(), _LAYOUT_BYTES)
        lines = next(blocks, Block(b""))
        while len(lines.data) < _LAYOUT_BYTES // 2 or lines.filled().sum() < _LAYOUT_LINES:
            block = next(blocks, None)
            if block is None or block.first_line > lines.first_line + len(lines):
                break
            lines = Block(lines.data + block.data, lines.first_line)
        return lines

    def _end_of_records(self, lines: bytes) -> int:
        return self.dialect.end_of_records(Block(lines))

    def _parse(self, block: Block) -> Batch:
        records = self.dialect.records(block)
        unreadable: list[Unreadable] = []
        if (table := self._parse_with_arrow(block, records)) is not None:
            table, kept = _without_empty_rows(table)
        else:
            table, kept, unreadable = self._parse_by_record(block, records)
        first, last = records.first[kept], records.last[kept]
        lines = block.first_line + first
        return Batch(table, lines, unreadable, block.notes, lambda i: block.text(first[i], last[i]))

    def _parse_with_arrow(self, block: Block, records: Records) -> pa.Table | None:
        """Parses the block with Arrow, or returns None unless each record gives one row."""
        dialect, names = self.dialect, self._layout.names
        odd_quoting = b'\\"' in block.data or (dialect.padded and b'"' in block.data)
        if records.unclosed or odd_quoting or dialect.separator == " ":
            return None
        stored = [str(position) for position in range(self._layout.stored_width)]
        try:
            table = pyarrow.csv.read_csv(
                pa.BufferReader(block.data),
                pyarrow.csv.ReadOptions(
                    column_names=stored, use_threads=False, block_size=len(block.data) + 1
                ),
                pyarrow.csv.ParseOptions(
                    delimiter=dialect.separator, newlines_in_values=True, ignore_empty_lines=False
                ),
                pyarrow.csv.ConvertOptions(
                    column_types=dict.fromkeys(stored, pa.string()),
                    null_values=[""],
                    strings_can_be_null=True,
                    quoted_strings_can_be_null=False,
                    check_utf8=False,
                ),
            )
        except pa.ArrowInvalid:
            return None
        columns, surplus = table.columns[: len(names)], table.columns[len(names) :]
        if len(table) != len(records.first) or any(c.null_count < len(c) for c in surplus):
            return None
        return pa.table([trimmed(c) for c in columns] if dialect.padded else columns, names=names)

    def _parse_by_record(
        self, block: Block, records: Records
    ) -> tuple[pa.Table, Ints, list[Unreadable]]:
        """Parses in Python. Returns the rows, their records' indices, and the unreadable ones."""
        width = len(self._layout.names)
        rows: list[Cells] = []
        kept, unreadable = [], []
        filled = np.flatnonzero(block.filled(self.dialect.separator)[records.first])
        for index, first, last in np.c_[
            filled, records.first[filled], records.last[filled]
        ].tolist():
            text = block.text(first, last)
            if not text.strip(BLANK + self.dialect.separator):
                continue
            cells = self.dialect.split(text)
            if cells is None:
                reason = "a quote is never closed"
            elif len(cells) < self._layout.least_width or any(cells[width:]):
                reason = f"expected {width} fields, found {len(cells)}"
            else:
                rows.append(cells + [None] * (width - len(cells)))
                kept.append(index)
                continue
            unreadable.append(Unreadable(block.first_line + first, reason, text))
        columns = [pa.array([cells[i] for cells in rows], pa.string()) for i in range(width)]
        return pa.table(columns, schema=self.schema), np.array(kept, np.int64), unreadable


def _without_empty_rows(table: pa.Table) -> tuple[pa.Table, Ints]:
    if not all(column.null_count for column in table.columns):
        return table, np.arange(len(table))
    filled = reduce(pc.or_, (column.is_valid() for column in table.columns))
    return table.filter(filled), np.flatnonzero(as_mask(filled))
