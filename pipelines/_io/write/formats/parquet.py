"""Writes Parquet."""

from collections.abc import Iterable
from typing import BinaryIO

import pyarrow as pa
import pyarrow.parquet as pq

from mtcsc._table.view_types import without_views


def write(file: BinaryIO, schema: pa.Schema, tables: Iterable[pa.Table]) -> None:
    # The oldest Arrow that we support writes no views.
    schema = without_views(pa.Table.from_batches([], schema)).schema
    # A dictionary seldom pays for measurements, and building one doubles the cost of writing them.
    repetitive = [
        field.name
        for field in schema
        if not (pa.types.is_floating(field.type) or pa.types.is_timestamp(field.type))
        or field.name.startswith("mtcsc_")
    ]
    with pq.ParquetWriter(file, schema, use_dictionary=repetitive) as writer:
        for table in tables:
            writer.write_table(without_views(table))
