"""Chunks: the Arrow tables in which rows of every kind travel.

A chunk of Arrow input is the user's table. A chunk of Python rows has the series' name, the time,
the values, and each whole row as bytes, so that no other field is ever converted.
"""

from __future__ import annotations

import dataclasses
import functools
import json
import zlib
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from mtcsc._errors import InputError
from mtcsc._options import Options
from mtcsc.transforms._elements import ipc

SERIES = "mtcsc_chunk_series"
TIME = "mtcsc_chunk_time"
"""In UTC. Arrow input has it only with `time_zone`."""
ROW = "mtcsc_chunk_row"
PAIR_KEY = "mtcsc_chunk_key"
"""For Arrow input that came in (key, table) pairs: the key, as bytes."""
OWN_COLUMNS = (SERIES, TIME, ROW, PAIR_KEY)
FROM_BATCHES = b"mtcsc.from_batches"
"""In the schema's metadata when the input was record batches, not tables."""

REASON = "mtcsc_reason"


class Reason(NamedTuple):
    """Why a row is rejected."""

    code: str
    explanation: str

    def __str__(self) -> str:
        return f"{self.code}: {self.explanation}"


class Envelope(NamedTuple):
    """A Python row, and the kind of element that it came in. Stored as a plain tuple."""

    fields: Mapping[str, Any]
    has_schema: bool = False
    pair_key: tuple[Any, ...] = ()
    """Holds the key, if the row came in a (key, row) pair."""


class Packed(NamedTuple):
    """Rows fit to clean, with the time of each, and its Beam timestamp in microseconds."""

    chunk: pa.Table
    times: NDArray[np.int64]
    arrivals: NDArray[np.int64]


class Rejected(NamedTuple):
    """Rows that cannot be cleaned, with the reason and their Beam timestamp in microseconds."""

    rows: pa.Table | Envelope
    reason: Reason
    arrival: int


def holds_python_rows(chunk: pa.Table) -> bool:
    return ROW in chunk.schema.names


def join(tables: Sequence[pa.Table]) -> pa.Table:
    """Concatenates chunks. Raises `InputError` if they hold different kinds of element."""
    kinds = {(ROW in names, PAIR_KEY in names) for names in (c.schema.names for c in tables)}
    if len(kinds) > 1:
        raise InputError(
            "The input mixes Arrow batches with elements of another kind. Convert it to one kind."
        )
    return ipc.concat(tables)


def options_for(chunk: pa.Table, options: Options) -> Options:
    """Returns the options with the key and the time named as this chunk's columns are."""
    names = chunk.schema.names
    return _renamed(options, ROW in names, PAIR_KEY in names, TIME in names)


@functools.lru_cache(maxsize=64)
def _renamed(options: Options, python_rows: bool, keyed: bool, timed: bool) -> Options:
    if python_rows:
        return dataclasses.replace(options, key=(SERIES,), time=TIME)
    key = (SERIES, *options.key) if keyed else options.key
    return dataclasses.replace(options, key=key, time=TIME if timed else options.time)


@functools.lru_cache(maxsize=64)
def columns_checksum(options: Options) -> int:
    """Returns a checksum of the options that say how a row is read. It is stored with the rows."""
    named = [options.key, options.time, options.time_unit, options.numeric_columns]
    return zlib.crc32(json.dumps(named).encode())
