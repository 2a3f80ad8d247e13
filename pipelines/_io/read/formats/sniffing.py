"""Tells a file's format from its first bytes, whatever its name, and opens its reader."""

import re
from collections.abc import Collection, Sequence
from concurrent.futures import ThreadPoolExecutor

from mtcsc._errors import InputError
from mtcsc._inference.column_names import quote_names
from mtcsc.pipelines._io.read.archives import ZIP_SIGNATURE, list_members
from mtcsc.pipelines._io.read.files import REMOTE_THREADS, InputFile, is_remote
from mtcsc.pipelines._io.read.formats import READERS
from mtcsc.pipelines._io.read.formats.reader import FileStart, Reader
from mtcsc.pipelines._io.read.formats.text.encodings import marked_encoding
from mtcsc.pipelines._io.read.formats.text.lines import BLANK
from mtcsc.pipelines._io.read.formats.unsupported import refuse_unsupported
from mtcsc.pipelines._io.read.options import ReadOptions

_SNIFF_BYTES = 16 << 10  # Small, since every file's start is fetched before the job begins.


def open_readers(
    files: Sequence[InputFile], reading: ReadOptions, wanted: Collection[str]
) -> list[Reader]:
    """Returns a reader for each file that is not blank, or is in an archive. All share a format.

    `wanted` are the columns that the options name.
    """
    threads = REMOTE_THREADS if is_remote(files[0].path) else 1
    with ThreadPoolExecutor(threads) as pool:
        opened = pool.map(lambda file: _open(file, reading, wanted), files)
        readers = [reader for each in opened for reader in each]
    for reader in readers:
        if reader.format != readers[0].format:
            raise InputError(
                f"The input mixes formats: {readers[0].file.label} is {readers[0].format} and "
                f"{reader.file.label} is {reader.format}. Choose one with a glob."
            )
    return readers


def _open(file: InputFile, reading: ReadOptions, wanted: Collection[str]) -> list[Reader]:
    with file.open(sparse=True) as stream:
        data = stream.read(_SNIFF_BYTES) if file.size else b""
    if data.startswith(ZIP_SIGNATURE) and (archive := list_members(file)):
        members, others = archive
        readers = [reader for member in members for reader in _open(member, reading, wanted)]
        for reader in readers[:1] if others else ():
            reader.notes.append(f"Passed over in {file.label}: {quote_names(others)}.")
        return readers
    text = data.decode(reading.encoding or marked_encoding(data) or "utf-8", errors="replace")
    start = FileStart(file, data, text.lstrip(BLANK), reading, wanted)
    if not start.text and len(data) < _SNIFF_BYTES:
        return []
    matches = [reader for reader in READERS if reader.recognizes(start)]
    certain = [reader for reader in matches if reader.has_signature]
    if not certain:
        refuse_unsupported(start)
        # Text has next to no control characters, and random bytes have about one in thirteen.
        if len(re.findall("[\x02-\x08\x0e-\x19]", text)) > len(text) / 50:
            *titles, last = (reader.title for reader in READERS)
            raise InputError(f"{file.label} is not {', '.join(titles)} or {last}.")
    return [(certain or matches)[-1](start)]
