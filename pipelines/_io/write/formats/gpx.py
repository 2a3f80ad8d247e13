"""Writes a GPX input back with its repairs. All else in the file stays as it is written."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa

from mtcsc._errors import InputError
from mtcsc._table.columns import ORIGINAL_SUFFIX, STATUS_COLUMN
from mtcsc.pipelines._io.read.editing import ROW_NUMBER, edited_file
from mtcsc.pipelines._io.read.formats.text.track_points import (
    DECLARED_ENCODING,
    TrackPoint,
    TrackPoints,
    utf8_parts,
)

_START_TAG = re.compile(rb"""<(?:[^>"']|"[^"]*"|'[^']*')*>""")
_ATTRIBUTE = re.compile(rb"""([^\s=<]+)\s*=\s*(?:"([^"]*)"|'([^']*)')""")

_Edit = tuple[int, int, bytes]
"""A range of the text, and what takes its place."""


def write(file: BinaryIO, schema: pa.Schema, tables: Iterable[pa.Table]) -> None:
    source, encoding = edited_file(schema)
    drops = json.loads(schema.metadata.get(b"mtcsc.options", "{}")).get("action") == "drop"
    values = [name for name in schema.names if name + ORIGINAL_SUFFIX in schema.names]
    present, changed = set[int](), dict[int, dict[str, Any]]()
    for table in tables:
        present.update(table[ROW_NUMBER].to_pylist())
        changed |= {row[ROW_NUMBER]: row for row in _changed(table, values).to_pylist()}
    parts = list(utf8_parts(source, encoding))
    text, scanner, edits = b"".join(parts), TrackPoints(source.label), list[_Edit]()
    if declared := DECLARED_ENCODING.match(text):
        is_utf8 = declared[2].lower() == b"utf-8"
        edits += [] if is_utf8 else [(*declared.span(2), b"UTF-8")]
    for number, point in enumerate(point for part in parts for point in scanner.feed(part)):
        if row := changed.pop(number, None):
            edits += _edits(text, point, row, values)
        elif drops and number not in present and point.cells.get("time"):
            edits.append((*_element(text, point.span), b""))
    if changed:
        raise InputError(f"{source.label} has changed while it was cleaned. Run the job again.")
    written = 0
    for start, stop, new in sorted(edits):
        file.write(text[written:start] + new)
        written = stop
    file.write(text[written:])


def _changed(table: pa.Table, values: list[str]) -> pa.Table:
    differs = np.array(table[STATUS_COLUMN]) == "flagged"
    for name in values:
        new, old = (np.array(table[n], np.float64) for n in (name, name + ORIGINAL_SUFFIX))
        differs |= (new != old) & ~np.isnan(old)
    return table.filter(differs)


def _edits(
    text: bytes, point: TrackPoint, row: Mapping[str, Any], values: list[str]
) -> Iterator[_Edit]:
    """Yields a comment with the point's status and original values, and then its changes."""
    start = point.span[0]
    originals = {
        n: row[n + ORIGINAL_SUFFIX] for n in values if row[n + ORIGINAL_SUFFIX] is not None
    }
    changed = [name for name in originals if row[name] != originals[name]]
    were = " ".join(f'{name}="{_decimal(originals[name])}"' for name in changed or originals)
    comment = re.sub("-(?=-)", "- ", f"mtcsc: {row[STATUS_COLUMN]}, was {were}")
    yield start, start, f"<!-- {comment} -->".encode()
    if any(row[name] is None for name in changed if name not in point.spans):
        yield *_element(text, point.span), b""  # GPX has no point without a position.
        return
    for attribute in _ATTRIBUTE.finditer(text, start, _end_of_tag(text, start)):
        if (name := attribute[1].decode()) in changed and name not in point.spans:
            yield *attribute.span(attribute.lastindex or 0), _decimal(row[name]).encode()
    for name in (name for name in changed if name in point.spans):
        opening, closing = point.spans[name]
        if row[name] is None:
            yield *_element(text, point.spans[name]), b""
        else:
            yield _end_of_tag(text, opening), closing, _decimal(row[name]).encode()


def _decimal(number: float) -> str:
    """Formats a number without an exponent, which GPX does not allow."""
    return np.format_float_positional(number, trim="-")


def _end_of_tag(text: bytes, start: int) -> int:
    tag = _START_TAG.match(text, start)
    return tag.end() if tag else start


def _element(text: bytes, span: tuple[int, int]) -> tuple[int, int]:
    """Returns the range of a whole element."""
    end = _end_of_tag(text, span[0])
    return span[0], end if text[end - 2 : end] == b"/>" else _end_of_tag(text, span[1])
