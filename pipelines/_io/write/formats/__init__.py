"""The output formats. Each is a module with `write(file, schema, tables)` and an entry below.

A module is imported only when it writes, so that `--help` can list the formats without Arrow.
"""

from __future__ import annotations

import gzip
from collections.abc import Iterable
from contextlib import nullcontext
from dataclasses import dataclass, replace
from importlib import import_module
from typing import TYPE_CHECKING, BinaryIO

if TYPE_CHECKING:
    import pyarrow as pa

_GZIP_LEVEL = 6  # The gzip program's default. Python's is 9, the slowest.


@dataclass(frozen=True)
class Format:
    """A kind of output file.

    Attributes:
        family: The module that writes it, and its name in `--output-format`.
        has_numbers: Whether it tells numbers and booleans from text.
        has_timestamps: Whether it has a type for times.
        is_text: Whether it is also offered gzipped. Other formats compress themselves.
        edits_input: Whether it is written as an edited copy of the one input file, and so takes
            only a bounded job's cleaned rows, in one file.
        arguments: Further arguments of the module's `write`.
    """

    family: str
    extension: str
    has_numbers: bool = False
    has_timestamps: bool = False
    is_text: bool = True
    edits_input: bool = False
    arguments: tuple[str, ...] = ()

    def write(self, file: BinaryIO, schema: pa.Schema, tables: Iterable[pa.Table]) -> None:
        """Writes a whole file, and leaves it open."""
        module = import_module(f"{__name__}.{self.family}")
        gzipped = self.extension.endswith(".gz")
        with gzip.GzipFile("", "wb", _GZIP_LEVEL, file, 0) if gzipped else nullcontext(file) as out:
            module.write(out, schema, tables, *self.arguments)


FORMATS = {
    "csv": Format("csv", ".csv"),
    "tsv": Format("csv", ".tsv", arguments=("\t",)),
    "jsonl": Format("jsonl", ".jsonl", has_numbers=True),
    "ndjson": Format("jsonl", ".ndjson", has_numbers=True),
    "parquet": Format("parquet", ".parquet", has_numbers=True, has_timestamps=True, is_text=False),
    "gpx": Format("gpx", ".gpx", edits_input=True),
}
FAMILIES = tuple(dict.fromkeys(f.family for f in FORMATS.values() if not f.edits_input))
"""The choices of `--output-format`."""
_GZIPPED = [replace(f, extension=f"{f.extension}.gz") for f in FORMATS.values() if f.is_text]
BY_EXTENSION = {format.extension: format for format in [*FORMATS.values(), *_GZIPPED]}


def format_of(path: str) -> Format | None:
    """Returns the format that a path's extension names, in any letter case."""
    return next((f for ending, f in BY_EXTENSION.items() if path.lower().endswith(ending)), None)
