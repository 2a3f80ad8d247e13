"""Reads a JSON document: an array of objects, alone or as a member of an object."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from mtcsc._errors import InputError
from mtcsc._inference.arrays import as_json
from mtcsc._inference.column_names import is_usual_name
from mtcsc.pipelines._io.read.batches import Batch, Piece, Unreadable
from mtcsc.pipelines._io.read.formats.reader import FileStart, Reader
from mtcsc.pipelines._io.read.formats.records import table_of_objects
from mtcsc.pipelines._io.read.formats.text import lines
from mtcsc.pipelines._io.read.formats.text.encodings import decode, marked_encoding
from mtcsc.pipelines._io.read.formats.text.json_cursor import CutShortError, JsonCursor

# How deep in objects the array is sought.
_MAX_DEPTH = 4
# What a document holds beside its rows is a few details. This bounds the time spent passing them.
_MAX_OTHER_VALUES = 1_000_000
_BATCH_ROWS = 50_000  # They are Python objects until then, so this bounds the memory.
_ONE_A_LINE = "Write one object a line, as jq -c '.NAME[]' does for the array NAME."


class JsonReader(Reader):
    format = "json"
    title = "JSON"
    has_numbers = True

    @staticmethod
    def recognizes(start: FileStart) -> bool:
        if re.match(r'\[\s*[{\]\[]|\{\s*\n\s*"', start.text):
            return True
        # On one line, an object with an array may also be a row of JSON Lines.
        before = re.match(r'\{([^\n]*?)"\s*:\s*\[\s*\{', start.text)
        if not before or any(map(is_usual_name, re.findall(r'"(\w+)"\s*:', before[1]))):
            return False
        with start.file.open() as stream:
            return not re.search(rb"\n[\s\0]*\{", stream.read(lines.MAX_LINE_BYTES).lstrip())

    def __init__(self, start: FileStart) -> None:
        super().__init__(start)
        self._encoding = start.reading.encoding or marked_encoding(start.data) or "utf-8"

    def batches(self, piece: Piece) -> Iterator[Batch]:
        """Yields the array's objects, numbered by their place in it."""
        rows: dict[int, dict[str, Any]] = {}
        unreadable: list[Unreadable] = []
        number, label = 0, self.file.label
        with self.file.open() as stream:
            parts = iter(lambda: stream.read(lines.BLOCK_BYTES), b"")
            cursor = JsonCursor(decode(parts, self._encoding, label), label)
            walk, parts_read = _Walk(cursor, label, self), 0
            try:
                for number, value in enumerate(walk.elements(), 1):
                    if isinstance(row := self._row(value), dict):
                        rows[number] = row
                    else:
                        unreadable.append(Unreadable(number, row, as_json(value)))
                    if len(rows) + len(unreadable) >= _BATCH_ROWS or cursor.parts > parts_read + 1:
                        yield self._batch(rows, unreadable, walk)
                        rows, unreadable, parts_read = {}, [], cursor.parts
            except CutShortError:
                unreadable.append(Unreadable(number + 1, "the file is cut short here", cursor.rest))
        yield self._batch(rows, unreadable, walk)

    def holds_rows(self, path: str) -> bool:
        """Returns whether the array of objects at a path such as `result.items` may be the rows."""
        return True

    def _row(self, value: Any) -> dict[str, Any] | str:
        """Returns an element's row, or why it is none."""
        return value if isinstance(value, dict) and value else "not a JSON object with fields"

    def _table(self, rows: list[dict[str, Any]], others: dict[str, Any]) -> pa.Table:
        """Returns the rows as a table. `others` is what the document has held beside them."""
        return table_of_objects(self.file, rows)

    def _batch(
        self, rows: dict[int, dict[str, Any]], unreadable: list[Unreadable], walk: "_Walk"
    ) -> Batch:
        notes = [f"The rows are those of {walk.path!r}."] if walk.path else []
        table = self._table(list(rows.values()), walk.others)
        numbers = list(rows)
        return Batch(
            table,
            np.array(numbers, np.int64),
            unreadable,
            notes,
            lambda i: as_json(rows[numbers[i]]),
        )


class _Walk:
    """Finds a document's one array of objects, and keeps the other values by their path."""

    def __init__(self, cursor: JsonCursor, label: str, reader: JsonReader) -> None:
        self._cursor, self._label, self._reader = cursor, label, reader
        self._passed = 0
        self._has_empty_array = False
        self.path: str | None = None
        self.others: dict[str, Any] = {}

    def elements(self) -> Iterator[Any]:
        yield from self._within([])
        if self._cursor.peek():
            raise InputError(
                f"{self._label} holds several JSON documents. Write one a line, as jq -c does."
            )
        if self.path is None and not self._has_empty_array:
            raise InputError(
                f"{self._label} is a JSON document without an array of objects. Write an object "
                'for each row, as pandas does with orient="records".'
            )

    def _within(self, names: list[str]) -> Iterator[Any]:
        cursor, path = self._cursor, ".".join(names)
        if cursor.peek() == "{" and len(names) < _MAX_DEPTH:
            for name in cursor.items():
                self._count_passed()
                yield from self._within([*names, name])
        elif cursor.peek() == "[":
            is_rows = None
            for _ in cursor.items():
                if is_rows is None:
                    is_rows = cursor.peek() == "{" and self._claim(path)
                if is_rows:
                    yield cursor.value()
                else:
                    self._count_passed()
                    cursor.value()
            self._has_empty_array |= is_rows is None and path in ("", "data", "features")
        else:
            self.others[path] = cursor.value()

    def _claim(self, path: str) -> bool:
        if not self._reader.holds_rows(path):
            return False
        if self.path is not None:
            raise InputError(
                f"The rows of {self._label} may be {self.path!r} or {path!r}. {_ONE_A_LINE}"
            )
        self.path, self.others[path] = path, None
        return True

    def _count_passed(self) -> None:
        self._passed += 1
        if self._passed > _MAX_OTHER_VALUES:
            raise InputError(
                f"{self._label} has over {_MAX_OTHER_VALUES:,} values outside an array of "
                f"objects. {_ONE_A_LINE}"
            )
