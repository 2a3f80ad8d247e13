"""Decides once, before any job starts, how the whole input is read."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice

import pyarrow as pa

from mtcsc._options import Options
from mtcsc._table.times import is_number
from mtcsc.pipelines._io.read.batches import Batch, Ints, Piece, Reader, UndecidedError
from mtcsc.pipelines._io.read.conversion import Conversion
from mtcsc.pipelines._io.read.datetimes.daylight_saving import days_clocks_go_back
from mtcsc.pipelines._io.read.datetimes.parser import Kind
from mtcsc.pipelines._io.read.datetimes.repeated_hour import lines_in_second_pass
from mtcsc.pipelines._io.read.formats import open_readers
from mtcsc.pipelines._io.read.formats.parquet import ParquetReader
from mtcsc.pipelines._io.read.inference.first_rows import Head, read_head
from mtcsc.pipelines._io.read.inference.roles import listed
from mtcsc.pipelines._io.read.inference.sample import Sample, spread
from mtcsc.pipelines._io.read.inference.schema import Survey
from mtcsc.pipelines._io.read.inference.time_column import first_reading
from mtcsc.pipelines._io.read.listing import find_files
from mtcsc.pipelines._io.read.options import ReadOptions
from mtcsc.pipelines._io.read.plan import InputPlan

SURVEY_BYTES = 512 << 20
_SAMPLED_FILES = 16
_SAMPLED_BATCHES = 16
_SAMPLED_PARQUET_PIECES = 4
_DETECT = ReadOptions()

__all__ = ["InputPlan", "list_columns", "plan_input"]

_Paths = Sequence[str | os.PathLike[str]]


def list_columns(paths: _Paths, reading: ReadOptions = _DETECT) -> list[str]:
    """The columns of the first file that has any."""
    for reader in open_readers(find_files(paths)[0], reading, ()):
        schemas = (
            [reader.schema] if reader.schema else (b.table.schema for b in reader.batches(Piece()))
        )
        if names := next((schema.names for schema in schemas if schema.names), None):
            return list(names)
    return []


def plan_input(
    paths: _Paths,
    options: Options,
    reading: ReadOptions = _DETECT,
    *,
    output: str = "parquet",
    growing: bool = False,
) -> InputPlan:
    """Surveys the input, or raises InputError if it cannot be read without guessing.

    `output` is the format that the rows will be written in: csv, jsonl, or parquet for any
    output that has types. It decides how the columns that are not cleaned are carried.
    `growing` says that more files will come, so the rows so far cannot vouch for a type.
    """
    if options.time_unit != "s":
        reading = replace(reading, time_unit=options.time_unit)
    files, passed_over = find_files(paths)
    readers = open_readers(files, reading, [*options.key, options.time, *options.values])
    file_format = readers[0].format if readers else "csv"
    head = read_head(readers, options, reading)
    planner = _Planner(readers, head, reading, output, file_format)
    survey, conversion, sample, complete = planner.survey(growing)
    notes = [
        *head.roles.notes,
        *(note for reader in readers for note in reader.notes),
        *survey.notes,
    ]
    rows = survey.rows if complete else None
    if file_format == "parquet":
        rows = sum(reader.rows for reader in readers if isinstance(reader, ParquetReader))
    notes += sample.check(conversion, rows, for_series=planner.looks_for_series)
    if passed_over:
        names = listed(map(os.path.basename, passed_over))
        notes.append(f"Passed over, since their names do not look like input: {names}.")
    return InputPlan(
        format=file_format,
        paths=[file.path for file in files],
        size=sum(file.size for file in files),
        rows=rows,
        notes=list(dict.fromkeys(notes)),
        readers=readers,
        reading=reading,
        shaping=head.shaping,
        conversion=conversion,
        second_pass=planner.second_pass(survey, conversion) if complete else {},
    )


class _Planner:
    def __init__(
        self, readers: list[Reader], head: Head, reading: ReadOptions, output: str, file_format: str
    ) -> None:
        self._readers, self._head, self._reading = readers, head, reading
        self._output, self._format = output, file_format
        roles = head.roles
        self._time = first_reading(head.table, roles.options.time, roles.leading, reading)
        self.looks_for_series = not (roles.options.key or reading.one_series)

    def survey(self, growing: bool) -> tuple[Survey, Conversion, Sample, bool]:
        """Surveys a sample where that is enough, and otherwise every row."""
        if self._may_sample():
            with suppress(UndecidedError):
                survey, conversion, sample = self._survey(self._sampled_batches(), complete=False)
                if not conversion.time.only_date:
                    return survey, conversion, sample, False
        return *self._survey(self._all_batches(), complete=not growing), True

    def _may_sample(self) -> bool:
        if self._reading.scan_all or (self._time.zone and self._time.kind is not Kind.STORED):
            return False
        values = self._head.table.select(self._head.roles.options.values).schema.types
        time = self._head.table.schema.field(self._time.column).type
        is_typed = all(map(is_number, values)) and (is_number(time) or pa.types.is_temporal(time))
        if self._format == "parquet" and is_typed:
            return True
        return sum(reader.file.size for reader in self._readers) > SURVEY_BYTES

    def _survey(
        self, batches: Iterator[tuple[Reader, Batch]], *, complete: bool
    ) -> tuple[Survey, Conversion, Sample]:
        head = self._head
        survey = Survey(head.table, head.roles, self._time, self._reading, self._output)
        for reader in self._readers:
            if reader.schema is not None:
                survey.declare(
                    reader, head.shaping.apply(reader, reader.schema.empty_table()).schema
                )
        sample = Sample()
        for reader, batch in batches:
            survey.add(reader, batch)
            sample.add(reader, batch)
        return survey, survey.decide(self._format, complete), sample

    def _all_batches(self) -> Iterator[tuple[Reader, Batch]]:
        for reader in self._readers:
            for batch in self._head.shaping.batches(reader, Piece()):
                yield reader, batch

    def _sampled_batches(self) -> Iterator[tuple[Reader, Batch]]:
        """The start of some files or, from Parquet, some whole pieces to look for series in."""
        shaping, count = self._head.shaping, None
        if self._format != "parquet":
            pieces = [(reader, Piece()) for reader in spread(self._readers, _SAMPLED_FILES)]
            count = _SAMPLED_BATCHES // len(pieces)
        elif self.looks_for_series:
            every = [(reader, piece) for reader in self._readers for piece in reader.pieces()]
            pieces = spread(every, _SAMPLED_PARQUET_PIECES)
        else:
            yield from self._head.first
            return
        for reader, piece in pieces:
            for batch in islice(shaping.batches(reader, piece), count):
                yield reader, batch

    def second_pass(self, survey: Survey, conversion: Conversion) -> dict[str, Ints]:
        time, found = conversion.time, {}
        for reader in self._readers:
            source = reader.file.label
            if days_clocks_go_back(survey.times.local_days(source, time.order), time.zone):
                batches = self._head.shaping.batches(reader, Piece())
                found[reader.file.path] = lines_in_second_pass(batches, conversion, source)
        return found
