"""Scans the input, whole or in part, to decide how all of it is converted."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

import pyarrow as pa

from mtcsc._inference.datetimes.parser import TimeKind, TimeParser
from mtcsc._inference.datetimes.time_column import initial_parser
from mtcsc._inference.errors import AmbiguousInputError
from mtcsc._table.times import is_number
from mtcsc.pipelines._io.read.batches import Batch, Piece
from mtcsc.pipelines._io.read.conversion import Conversion
from mtcsc.pipelines._io.read.formats.reader import Reader
from mtcsc.pipelines._io.read.inference.first_rows import FirstRows
from mtcsc.pipelines._io.read.inference.sample import Sample, spread
from mtcsc.pipelines._io.read.inference.schema import SchemaInference
from mtcsc.pipelines._io.read.options import ReadOptions
from mtcsc.pipelines._io.write.formats import Format

# The scan runs on one machine before the job starts. These bound how long the user waits for it.
FULL_SCAN_BYTES = 512 << 20
_SAMPLED_FILES = 16
_SAMPLED_BATCHES = 16
_SAMPLED_PIECES = 4

_Batches = Iterable[tuple[Reader, Batch]]


class Scan(NamedTuple):
    """The result of a scan. `is_full` says that it saw every row."""

    conversion: Conversion
    evidence: SchemaInference
    sample: Sample
    is_full: bool


def scan_input(
    readers: Sequence[Reader],
    first: FirstRows,
    reading: ReadOptions,
    output: Format,
    growing: bool,
    hurried: bool = False,
) -> Scan:
    """Scans part of the input where that settles every doubt, and otherwise all of it."""
    time = initial_parser(first.table, first.roles.options.time, first.roles.leading, reading)

    def scan(batches: _Batches, is_full: bool) -> Scan:
        evidence, sample = SchemaInference(first, time, reading, output), Sample()
        for reader in readers:
            if reader.schema is not None:
                mapped = first.mapping.apply(reader, reader.schema.empty_table())
                evidence.declare(reader, mapped.schema)
        for reader, batch in batches:
            evidence.add(reader, batch)
            sample.add(reader, batch)
        return Scan(evidence.decide(is_full and not growing), evidence, sample, is_full)

    may_scan_part = _may_scan_part(readers, first, time) or (hurried and is_large(readers))
    if may_scan_part and not reading.scan_all:
        with suppress(AmbiguousInputError):
            partial = scan(_some_batches(readers, first, reading), is_full=False)
            if not partial.conversion.time.only_date:
                return partial
    return scan(_batches(first, [(reader, Piece()) for reader in readers]), is_full=True)


def _may_scan_part(readers: Sequence[Reader], first: FirstRows, time: TimeParser) -> bool:
    if time.zone and time.kind is not TimeKind.STORED:
        return False  # A repeated hour may be anywhere.
    values = first.table.select(first.roles.options.numeric_columns).schema.types
    kind = first.table.schema.field(time.column).type
    is_typed = all(map(is_number, values)) and (is_number(kind) or pa.types.is_temporal(kind))
    if is_typed and any(reader.stores_types for reader in readers):
        return True
    return is_large(readers)


def is_large(readers: Sequence[Reader]) -> bool:
    """Returns whether reading all of the input before the job would keep the user waiting."""
    return sum(reader.file.size for reader in readers) > FULL_SCAN_BYTES


def _some_batches(readers: Sequence[Reader], first: FirstRows, reading: ReadOptions) -> _Batches:
    """Returns the start of some files or, if types are stored, what the check for a key needs."""
    if not readers[0].stores_types:
        starts = [(reader, Piece()) for reader in spread(readers, _SAMPLED_FILES)]
        return _batches(first, starts, _SAMPLED_BATCHES // len(starts))
    if first.roles.options.key or reading.one_series:
        return first.batches
    pieces = [(reader, piece) for reader in readers for piece in reader.pieces()]
    return _batches(first, spread(pieces, _SAMPLED_PIECES))


def _batches(
    first: FirstRows, pieces: Sequence[tuple[Reader, Piece]], per_piece: int | None = None
) -> Iterator[tuple[Reader, Batch]]:
    for reader, piece in pieces:
        for batch in islice(first.mapping.batches(reader, piece), per_piece):
            yield reader, batch
