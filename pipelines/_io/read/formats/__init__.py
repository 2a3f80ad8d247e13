"""Tells a file's format from its first bytes, whatever its name."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from concurrent.futures import ThreadPoolExecutor

from mtcsc._errors import InputError
from mtcsc.pipelines._io.read.batches import Reader
from mtcsc.pipelines._io.read.files import InputFile, is_remote
from mtcsc.pipelines._io.read.formats.csv import DelimitedReader
from mtcsc.pipelines._io.read.formats.gpx import GpxReader
from mtcsc.pipelines._io.read.formats.jsonl import JsonLinesReader
from mtcsc.pipelines._io.read.formats.parquet import ParquetReader
from mtcsc.pipelines._io.read.formats.text.encodings import marked_encoding
from mtcsc.pipelines._io.read.formats.text.lines import BLANK
from mtcsc.pipelines._io.read.options import ReadOptions

_START_BYTES = 16 << 10
_REMOTE_THREADS = 16
_OTHER_FORMATS = {
    b"PK\x03\x04": "a ZIP archive or a spreadsheet. Unpack it, or save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "an Excel workbook. Save the sheet as CSV",
    b"Obj\x01": "an Avro file. Convert it to Parquet",
    b"ARROW1": "an Arrow file. Convert it to Parquet",
    b"SQLite format": "an SQLite database. Export the table as CSV",
}
_JSON_DOCUMENT = re.compile(r'\[\s*(\{|\]|\[)|\{\s*\n\s*"|\{\s*"type"\s*:\s*"FeatureCollection"')
_JSON_LINE = re.compile(r'(.*\n){0,3}?[ \t]*\{\s*"')


def open_readers(
    files: Sequence[InputFile], reading: ReadOptions, wanted: Collection[str]
) -> list[Reader]:
    """A reader for each file that is not blank. All must have one format."""
    threads = _REMOTE_THREADS if is_remote(files[0].path) else 1
    with ThreadPoolExecutor(threads) as pool:
        readers = list(filter(None, pool.map(lambda f: open_reader(f, reading, wanted), files)))
    for reader in readers:
        if reader.format != readers[0].format:
            raise InputError(
                f"The input mixes formats: {readers[0].file.label} is {readers[0].format} and "
                f"{reader.file.label} is {reader.format}. Choose one with a glob."
            )
    return readers


def open_reader(file: InputFile, reading: ReadOptions, wanted: Collection[str]) -> Reader | None:
    """None for a blank file."""
    with file.open(sparse=True) as stream:
        start = stream.read(_START_BYTES) if file.size else b""
    if start.startswith(b"PAR1") and b"\0" in start:
        return ParquetReader(file)
    text = start.decode(reading.encoding or marked_encoding(start) or "utf-8", errors="replace")
    text = text.lstrip(BLANK)
    if not text and len(start) < _START_BYTES:
        return None
    _refuse_other_formats(file, start, text)
    if re.match(r"<(\?xml|!|(\w+:)?gpx|kml|html)", text):
        return GpxReader(file)
    if _JSON_LINE.match(text):
        return JsonLinesReader(file, start, reading.encoding)
    return DelimitedReader(file, start, reading, wanted)


def _refuse_other_formats(file: InputFile, start: bytes, text: str) -> None:
    for magic, description in _OTHER_FORMATS.items():
        if start.startswith(magic):
            raise InputError(f"{file.label} is {description}.")
    if _JSON_DOCUMENT.match(text):
        raise InputError(
            f"{file.label} is one JSON document, not JSON Lines. Write one object a line; "
            "for an array, jq -c '.[]' does that."
        )
    if len(re.findall("[\x02-\x08\x0e-\x19]", text)) > len(text) / 50:
        raise InputError(f"{file.label} is not CSV, Parquet, JSON Lines or GPX.")
