"""Reads JSON Lines."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.json

from mtcsc.pipelines._io.read.batches import Batch, Piece, Unreadable
from mtcsc.pipelines._io.read.formats.reader import FileStart, fits_in_batch
from mtcsc.pipelines._io.read.formats.records import table_of_objects
from mtcsc.pipelines._io.read.formats.text.lines import BLANK, Block, LineReader

# A float64 has 53 bits, so from here on it rounds integers.
_EXACT_IN_FLOAT = 2**53
_ROWS_TRIED_FIRST = 100  # Their schema mostly fits the block, which then reads faster.
_STRING = rb'"[^"\\]*(?:\\.[^"\\]*)*'
_KEY = re.compile(rb'(%b")\s*:|%b"?' % (_STRING, _STRING))  # Other strings match as nothing.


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
            table = table_of_objects(self.file, objects.values())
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
        table = _read_json(block, texts)
        table.validate(full=True)
    except (ValueError, IndexError):
        return None
    if len(table) != len(block) or b"{}" in block.data or any(map(_is_altered, table.columns)):
        return None
    return table.select(list(dict.fromkeys([*first, *table.column_names])))


def _read_json(block: Block, texts: pa.Schema) -> pa.Table:
    """Parses a block. Arrow gives each row a cell for every key, so new keys are counted first."""

    def read(data: bytes, schema: pa.Schema, new_keys: str) -> pa.Table:
        return pyarrow.json.read_json(
            pa.BufferReader(data),
            pyarrow.json.ReadOptions(use_threads=False, block_size=len(data) + 1),
            pyarrow.json.ParseOptions(explicit_schema=schema, unexpected_field_behavior=new_keys),
        )

    def infer(data: bytes, rows: int) -> pa.Table:
        if not fits_in_batch(len(set(_KEY.findall(data))), rows):
            raise ValueError("too many keys")
        return read(data, texts, "infer")

    rows = min(_ROWS_TRIED_FIRST, len(block))
    schema = infer(block.data[: block.bounds[rows]], rows).schema
    with suppress(pa.ArrowInvalid):
        if fits_in_batch(len(schema), len(block)):
            return read(block.data, schema, "error")
    return infer(block.data, len(block))


def _is_altered(column: pa.ChunkedArray) -> bool:
    """Returns whether Arrow may have made timestamps of text, or floats of long integers."""
    if pa.types.is_floating(column.type):
        return bool((pc.max(pc.abs(column)).as_py() or 0) >= _EXACT_IN_FLOAT)
    return bool(pa.types.is_timestamp(column.type))


def _parse_by_line(block: Block) -> tuple[dict[int, dict[str, Any]], list[Unreadable]]:
    objects, unreadable = {}, []
    lines = block.data.decode().split("\n")
    for index in np.flatnonzero(block.filled()).tolist():
        line = lines[index]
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
