"""Splits delimited text into records and fields.

A quote is special only at the start of a field. A quoted field may span lines, but a quote that
is never closed costs its own line and no other.
"""

import re
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from mtcsc._inference.arrays import Ints
from mtcsc.pipelines._io.read.formats.text.lines import Block

# Bounds how much is held back in the hope that an open quote will be closed.
MAX_QUOTED_BYTES = 1 << 20

Cells = list[str | None]


class Records(NamedTuple):
    """The first and last line of each record in a block, counted from 0."""

    first: Ints
    last: Ints
    unclosed: list[int]
    """The lines that open a quote which nothing in the block closes."""


@dataclass(frozen=True)
class Dialect:
    """How a delimited file separates its fields."""

    separator: str
    """A space stands for any run of blanks."""
    padded: bool = False
    """Whether the blanks around a field are layout and not content."""

    def split(self, record: str) -> Cells | None:
        """Returns a record's fields, with None for an empty one, or None if a quote stays open."""
        if '"' in record:
            return self._split_quoted(record.strip() if self.separator == " " else record)
        cells = record.split(None if self.separator == " " else self.separator)
        return [(cell.strip() if self.padded else cell) or None for cell in cells]

    def records(self, block: Block) -> Records:
        """Groups a block's lines into records."""
        starts_record = np.ones(len(block), np.bool_)
        odd = _lines_with_odd_quotes(block)
        unclosed = []
        for line, closing in zip(odd, [*odd[1:], None], strict=False):
            if not starts_record[line] or self.split(block.text(line)) is not None:
                continue
            if closing is not None and self._is_one_record(block, line, closing):
                starts_record[line + 1 : closing + 1] = False
            else:
                unclosed.append(line)
        first = np.flatnonzero(starts_record)
        return Records(first, np.append(first[1:], len(block))[: len(first)] - 1, unclosed)

    def end_of_records(self, block: Block) -> int:
        """Returns where to cut the block so that a quoted field that is still open stays whole."""
        if b'"' in block.data and (unclosed := self.records(block).unclosed):
            start = int(block.bounds[unclosed[-1]])
            if len(block.data) - start <= MAX_QUOTED_BYTES:
                return start
        return len(block.data)

    def _is_one_record(self, block: Block, first: int, last: int) -> bool:
        if block.bounds[last + 1] - block.bounds[first] > MAX_QUOTED_BYTES:
            return False
        return self._match(block.text(first, last), "doubled") is not None

    def _split_quoted(self, record: str) -> Cells | None:
        styles = ("doubled", "backslash", "loose")
        return next(filter(None, (self._match(record, style) for style in styles)), None)

    def _match(self, record: str, style: str) -> Cells | None:
        pattern = _field_pattern(self.separator, self.padded, style)
        cells: Cells = []
        position = 0
        while match := pattern.match(record, position):
            quoted, after, bare, separator = match.groups()
            if quoted is None:
                cells.append((bare.strip() if self.padded else bare) or None)
            elif style == "backslash":
                cells.append(re.sub(r'\\(["\\])', r"\1", quoted))
            else:
                cells.append(quoted.replace('""', '"') + ("" if self.padded else after))
            if not separator:
                return cells
            position = match.end()
        return None


@cache
def _field_pattern(separator: str, padded: bool, style: str) -> re.Pattern[str]:
    """Returns the pattern of a field and its separator. Spark escapes quotes with a backslash."""
    stops = r" \t" if separator == " " else re.escape(separator)
    between = f"[{stops}]+" if separator == " " else stops
    padding = " *" if padded and separator != " " else ""
    quoted = r'[^"\\]*(?:\\.[^"\\]*)*' if style == "backslash" else '[^"]*(?:""[^"]*)*'
    after = f"[^{stops}]*" if style == "loose" and not padded else padding
    return re.compile(
        rf'(?:{padding}"({quoted})"(?!")({after})|(?!{padding}")([^{stops}]*))({between}|\Z)',
        re.DOTALL,
    )


def _lines_with_odd_quotes(block: Block) -> list[int]:
    if b'"' not in block.data:
        return []
    quotes_before = np.searchsorted(block.positions('"'), block.bounds)
    return list(np.flatnonzero(np.diff(quotes_before) % 2).tolist())
