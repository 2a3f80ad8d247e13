"""Ties rows to their file, for an output format that is written by editing a copy of the input."""

import json
import zipfile
from collections.abc import Sequence
from dataclasses import replace

import pyarrow as pa

from mtcsc._errors import InputError
from mtcsc.pipelines._io.read.files import InputFile
from mtcsc.pipelines._io.read.formats.reader import Reader

ROW_NUMBER = "mtcsc_row"
"""A column with each row's place in its file, counted from 0."""

_METADATA = b"mtcsc.edited"


def editing_metadata(
    readers: Sequence[Reader], output: str, encoding: str | None
) -> dict[bytes, bytes]:
    """Returns the schema's metadata from which `edited_file` finds the input again."""
    if len(readers) != 1 or readers[0].format != output:
        raise InputError(
            f"{output.upper()} is written as a repaired copy of the input, which must be one "
            f"{output.upper()} file. Clean each file on its own, or write CSV or Parquet."
        )
    file = readers[0].file
    member = file.member and file.member.filename
    return {_METADATA: json.dumps([file.path, file.size, member, encoding]).encode()}


def edited_file(schema: pa.Schema) -> tuple[InputFile, str | None]:
    """Returns the file that rows of this schema come from, and the encoding given for it."""
    path, size, member, encoding = json.loads(schema.metadata[_METADATA])
    file = InputFile(path, size)
    if member:
        with file.open() as stream:
            file = replace(file, member=zipfile.ZipFile(stream).getinfo(member))
    return file, encoding
