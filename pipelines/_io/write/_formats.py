"""The file formats that can be written, and which one a file's name asks for."""

from __future__ import annotations

import functools
import gzip
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import BinaryIO, cast

import pyarrow as pa
import pyarrow.parquet as pq

from mtcsc.pipelines._io.write import _csv, _json

Writer = Callable[[BinaryIO, pa.Schema, Iterable[pa.Table]], None]


@dataclass(frozen=True)
class Format:
    """`write(file, schema, tables)` writes a whole file, and leaves it open."""

    family: str
    extension: str
    write: Writer


def _write_parquet(file: BinaryIO, schema: pa.Schema, tables: Iterable[pa.Table]) -> None:
    # A dictionary seldom pays for measurements, and building one doubles the cost of writing them.
    repetitive = [
        field.name
        for field in schema
        if not (pa.types.is_floating(field.type) or pa.types.is_timestamp(field.type))
        or field.name.startswith("mtcsc_")
    ]
    with pq.ParquetWriter(file, schema, use_dictionary=repetitive) as writer:
        for table in tables:
            writer.write_table(table)


def _write_gzipped(
    write: Writer, file: BinaryIO, schema: pa.Schema, tables: Iterable[pa.Table]
) -> None:
    with gzip.GzipFile("", "wb", compresslevel=6, fileobj=file, mtime=0) as compressed:
        write(cast(BinaryIO, compressed), schema, tables)


FORMATS = {
    "csv": Format("csv", ".csv", _csv.write),
    "tsv": Format("csv", ".tsv", functools.partial(_csv.write, separator="\t")),
    "jsonl": Format("jsonl", ".jsonl", _json.write),
    "parquet": Format("parquet", ".parquet", _write_parquet),
}
_TEXT_FORMATS = [
    FORMATS["csv"],
    FORMATS["tsv"],
    FORMATS["jsonl"],
    Format("jsonl", ".ndjson", _json.write),
]
BY_EXTENSION = {
    format.extension: format
    for format in [
        *_TEXT_FORMATS,
        FORMATS["parquet"],
        *(
            Format(
                text.family, f"{text.extension}.gz", functools.partial(_write_gzipped, text.write)
            )
            for text in _TEXT_FORMATS
        ),
    ]
}


def format_of(path: str) -> Format | None:
    return next((f for ending, f in BY_EXTENSION.items() if path.lower().endswith(ending)), None)
