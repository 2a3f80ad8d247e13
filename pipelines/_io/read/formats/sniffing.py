"""Tells a file's format from its first bytes, whatever its name, and opens its reader."""

import re
from collections.abc import Collection, Sequence
from concurrent.futures import ThreadPoolExecutor

from mtcsc._errors import InputError
from mtcsc.pipelines._io.read.files import InputFile, is_remote
from mtcsc.pipelines._io.read.formats import READERS
from mtcsc.pipelines._io.read.formats.reader import FileStart, Reader
from mtcsc.pipelines._io.read.formats.text.encodings import marked_encoding
from mtcsc.pipelines._io.read.formats.text.lines import BLANK
from mtcsc.pipelines._io.read.options import ReadOptions

_SNIFF_BYTES = 16 << 10  # Small, since every file's start is fetched before the job begins.
_REMOTE_THREADS = 16  # Opening a remote file is mostly waiting.
_OTHER_FORMATS = {
    b"PK\x03\x04": "a ZIP archive or a spreadsheet. Unpack it, or save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "an Excel workbook. Save the sheet as CSV",
    b"Obj\x01": "an Avro file. Convert it to Parquet",
    b"ARROW1": "an Arrow file. Convert it to Parquet",
    b"SQLite format": "an SQLite database. Export the table as CSV",
}
_JSON_DOCUMENT = re.compile(r'\[\s*(\{|\]|\[)|\{\s*\n\s*"|\{\s*"type"\s*:\s*"FeatureCollection"')


def open_readers(
    files: Sequence[InputFile], reading: ReadOptions, wanted: Collection[str]
) -> list[Reader]:
    """Returns a reader for each file that is not blank. All must have one format."""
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
    """Returns a file's reader, or None if it is blank. `wanted` are the columns in the options."""
    with file.open(sparse=True) as stream:
        data = stream.read(_SNIFF_BYTES) if file.size else b""
    text = data.decode(reading.encoding or marked_encoding(data) or "utf-8", errors="replace")
    start = FileStart(file, data, text.lstrip(BLANK), reading, wanted)
    if not start.text and len(data) < _SNIFF_BYTES:
        return None
    matches = [reader for reader in READERS if reader.recognizes(start)]
    certain = [reader for reader in matches if reader.has_signature]
    if not certain:
        _refuse_unsupported(start)
    return (certain or matches)[-1](start)


def _refuse_unsupported(start: FileStart) -> None:
    """Raises, with advice, if the file looks like a format that has no reader."""
    file, text = start.file, start.text
    for magic, description in _OTHER_FORMATS.items():
        if start.data.startswith(magic):
            raise InputError(f"{file.label} is {description}.")
    if _JSON_DOCUMENT.match(text):
        raise InputError(
            f"{file.label} is one JSON document, not JSON Lines. Write one object a line; "
            "for an array, jq -c '.[]' does that."
        )
    # Text has next to no control characters, and random bytes have about one in thirteen.
    if len(re.findall("[\x02-\x08\x0e-\x19]", text)) > len(text) / 50:
        *others, last = (reader.title for reader in READERS)
        raise InputError(f"{file.label} is not {', '.join(others)} or {last}.")
