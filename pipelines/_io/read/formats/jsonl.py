"""Reads JSON Lines. A field whose values share no type becomes text."""

import json
import re
from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.json

from mtcsc._inference.arrays import text_array
from mtcsc.pipelines._io.read.batches import Batch, Piece, Unreadable
from mtcsc.pipelines._io.read.formats.reader import MAX_COLUMNS, FileStart, check_width
from mtcsc.pipelines._io.read.formats.text.lines import BLANK, Block, LineReader

# A float64 has 53 bits, so from here on it rounds integers.
_EXACT_IN_FLOAT = 2**53


class JsonLinesReader(LineReader):
    format = "jsonl"
    title = "JSON Lines"
    extensions = ("jsonl", "ndjson")
    has_numbers = True

    @staticmethod
    def recognizes(start: FileStart) -> bool:
        return bool(re.match(r'(.*\n){0,3}?[ \t]*\{\s*"', start.text))

    def batches(self, piece: Piece) -> Iterator[Batch]:
        return map(self._parse, self.blocks(piece))

    def _parse(self, block: Block) -> Batch:
        unreadable: list[Unreadable] = []
        if (table := _parse_with_arrow(block)) is not None:
            kept = np.arange(len(block))
        else:
            objects, unreadable = _parse_by_line(block)
            names = dict.fromkeys(chain.from_iterable(objects.values()))
            check_width(self.file, len(names))
            columns = [_column([row.get(name) for row in objects.values()]) for name in names]
            table = pa.table(columns, names=text_array(list(names)).to_pylist())
            kept = np.array(list(objects), np.int64)
        lines = block.first_line + kept
        return Batch(table, lines, unreadable, block.notes, lambda row: block.text(kept[row]))


def _parse_with_arrow(block: Block) -> pa.Table | None:
    """Parses with Arrow, or returns None if a line is nested or Arrow would change a value."""
    if b"[" in block.data or not np.array_equal(block.positions("{"), block.bounds[:-1]):
        return None
    try:
        first = json.loads(block.text(0))
        texts = pa.schema({name: pa.string() for name in first if isinstance(first[name], str)})
        table = pyarrow.json.read_json(
            pa.BufferReader(block.data),
            pyarrow.json.ReadOptions(use_threads=False, block_size=len(block.data) + 1),
            pyarrow.json.ParseOptions(explicit_schema=texts),
        )
        table.validate(full=True)
    except (ValueError, IndexError):
        return None
    if len(table) != len(block) or b"{}" in block.data or any(map(_is_altered, table.columns)):
        return None
    return table.select(list(dict.fromkeys([*first, *table.column_names])))


def _is_altered(column: pa.ChunkedArray) -> bool:
    """Returns whether Arrow may have made timestamps of text, or floats of long integers."""
    if pa.types.is_floating(column.type):
        return bool((pc.max(pc.abs(column)).as_py() or 0) >= _EXACT_IN_FLOAT)
    return bool(pa.types.is_timestamp(column.type))


def _parse_by_line(block: Block) -> tuple[dict[int, dict[str, Any]], list[Unreadable]]:
    objects, unreadable = {}, []
    for index, line in enumerate(block.data.decode().split("\n")):
        if not (text := line.strip(BLANK)):
            continue
        try:
            value = json.loads(text, strict=False)
        except (ValueError, RecursionError) as error:
            reason = f"not JSON: {getattr(error, 'msg', 'too deep or too long')}"
        else:
            if isinstance(value, dict) and value:
                objects[index] = value
                continue
            reason = "not a JSON object with fields"
        unreadable.append(Unreadable(block.first_line + index, reason, text))
    return objects, unreadable


def _column(values: list[Any]) -> pa.Array:
    kinds = set(map(type, values)) - {type(None)}
    too_many_keys = kinds == {dict} and len(set().union(*filter(None, values))) > MAX_COLUMNS // 10
    if (len(kinds) < 2 or kinds == {int, float}) and not too_many_keys:
        try:
            column = pa.array(values)
            if _can_be_written(column.type):
                return column
        except (pa.ArrowException, OverflowError, UnicodeError):
            pass
    return text_array(values)


def _can_be_written(kind: pa.DataType, depth: int = 0) -> bool:
    """Returns whether outputs take the type: Parquet has no empty struct, Arrow limits depth."""
    if depth > 20 or (pa.types.is_struct(kind) and not kind.num_fields):
        return False
    return all(_can_be_written(kind.field(i).type, depth + 1) for i in range(kind.num_fields))
