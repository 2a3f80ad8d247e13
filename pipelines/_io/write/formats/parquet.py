"""Writes Parquet."""

from collections.abc import Iterable
from typing import BinaryIO

import pyarrow as pa
import pyarrow.parquet as pq


def write(file: BinaryIO, schema: pa.Schema, tables: Iterable[pa.Table]) -> None:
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
