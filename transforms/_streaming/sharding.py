"""Splits a chunk among Beam keys: one for each series, or one for each shard.

State is stored under these keys, so they must never change.
"""

from __future__ import annotations

import itertools
import zlib
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa

from mtcsc._options import Options
from mtcsc._table.ordering import series_numbers
from mtcsc.transforms._elements import chunks
from mtcsc.transforms._elements.chunks import Packed
from mtcsc.transforms._elements.keys import key_name
from mtcsc.transforms._streaming.release_rules import deadlines_for, max_wait_ns
from mtcsc.transforms._streaming.rows import Piece, Rows

_SHARD_PREFIX = "shard "  # A series' name begins with a bracket.


def is_shard_key(key: str) -> bool:
    return key.startswith(_SHARD_PREFIX)


def beam_key(name: str, shards: int | None) -> str:
    """Returns the Beam key of a series.

    It holds the count, so that after an update with another one the old keys only empty themselves.
    """
    if shards is None:
        return name
    return f"{_SHARD_PREFIX}{zlib.crc32(name.encode()) % shards} of {shards}"


def split_by_key(packed: Packed, options: Options) -> Iterator[tuple[str, Piece, int]]:
    """Yields each Beam key, its rows, and their earliest Beam timestamp in microseconds."""
    chunk, times, arrivals = packed
    chunk_options = chunks.options_for(chunk, options)
    numbers = series_numbers(chunk, chunk_options)
    numbers = np.zeros(len(times), np.int64) if numbers is None else numbers
    examples = np.empty(numbers.max() + 1, np.intp)
    examples[numbers] = np.arange(len(numbers))
    names = _series_names(chunk, examples, chunk_options.key)
    # Keys that Arrow tells apart, such as 0.0 and -0.0, may have one name.
    keyed = sorted({(beam_key(name, options.shards), name) for name in names})
    ranks = {name: rank for rank, (_, name) in enumerate(keyed)}
    row_ranks = np.array([ranks[name] for name in names], np.min_scalar_type(len(keyed)))[numbers]
    order = np.lexsort([times, row_ranks])
    deadlines = deadlines_for(arrivals, max_wait_ns(options))
    rows, arrivals = Rows.of(chunk, times, deadlines, options)[order], arrivals[order]
    all_counts, stop = iter(np.bincount(row_ranks).tolist()), 0
    checksum = chunks.columns_checksum(options)
    for key, group in itertools.groupby(keyed, lambda pair: pair[0]):
        own = [name for _, name in group]
        counts = list(itertools.islice(all_counts, len(own)))
        span = slice(stop, stop := stop + sum(counts))
        yield key, Piece(own, counts, rows[span], checksum), int(arrivals[span].min())


def _series_names(chunk: pa.Table, rows: np.ndarray, key: Sequence[str]) -> list[str]:
    if chunks.holds_python_rows(chunk):
        return list(chunk[chunks.SERIES].take(rows).to_numpy())
    columns = [chunk[name].take(rows).to_pylist() for name in key]
    return [key_name(parts) for parts in zip(*columns, strict=True)] or [key_name([])]
