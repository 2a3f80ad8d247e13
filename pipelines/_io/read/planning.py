"""Decides once, before any job starts, how the whole input is read.

1. List: `listing` finds the files, and `lakehouse` leaves out those that a table has replaced.
2. Sniff: `formats.sniffing` opens a reader for each, or for those in `archives`, by its
   first bytes.
3. Infer: `inference.first_rows` finds the columns' roles, and `inference.scan` their types.
4. Plan: `plan.InputPlan` holds what was decided.
5. Read: the plan passes each reader's batches through `column_mapping` and `conversion`, and
   yields `chunks`. `transform.ReadInput` does that on Beam's workers.
"""

import os
from collections.abc import Sequence
from dataclasses import replace

from mtcsc._inference.arrays import Ints
from mtcsc._inference.column_names import quote_names
from mtcsc._inference.datetimes.daylight_saving import days_clocks_go_back
from mtcsc._inference.datetimes.repeated_hour import find_repeated_lines
from mtcsc._options import Options
from mtcsc.pipelines._io.read.batches import Piece
from mtcsc.pipelines._io.read.column_mapping import ColumnMapping
from mtcsc.pipelines._io.read.editing import editing_metadata
from mtcsc.pipelines._io.read.formats import READERS
from mtcsc.pipelines._io.read.formats.reader import Reader
from mtcsc.pipelines._io.read.formats.sniffing import open_readers
from mtcsc.pipelines._io.read.inference.first_rows import read_first_rows
from mtcsc.pipelines._io.read.inference.sample import spread
from mtcsc.pipelines._io.read.inference.scan import Scan, is_large, scan_input
from mtcsc.pipelines._io.read.lakehouse import current_files
from mtcsc.pipelines._io.read.listing import find_files
from mtcsc.pipelines._io.read.options import ReadOptions
from mtcsc.pipelines._io.read.plan import InputPlan
from mtcsc.pipelines._io.write.formats import FORMATS

__all__ = ["InputPlan", "list_columns", "plan_input"]

_DETECT = ReadOptions()
# Opening and scanning an object takes a few requests in turn, so this many take minutes.
_MANY_FILES = 1000
_SAMPLED_FILES = 64
_Paths = Sequence[str | os.PathLike[str]]


def plan_input(
    paths: _Paths,
    options: Options,
    reading: ReadOptions = _DETECT,
    *,
    output: str = "parquet",
    growing: bool = False,
    hurried: bool = False,
) -> InputPlan:
    """Returns how to read the input, or raises InputError if that would take a guess.

    Args:
        output: The format that the rows will be written in, or parquet for any sink that has
            types. It decides whether the columns that are not cleaned stay text.
        growing: Whether more files will come, so that the rows so far cannot prove a type.
        hurried: Whether time is short, as in a template's launcher. The workers then open most
            of a great many files, and find the repeated hours of a large input.
    """
    if options.time_unit != "s":
        reading = replace(reading, time_unit=options.time_unit)
    if options.time_zone:
        reading = replace(reading, time_zone=options.time_zone)
    files, skipped = find_files(paths)
    files, table_notes = current_files(files, growing, lambda: find_files(paths)[0])
    edits_input = FORMATS[output].edits_input
    hurried = hurried and not (reading.scan_all or edits_input)
    opened = spread(files, _SAMPLED_FILES) if hurried and len(files) > _MANY_FILES else files
    paths_opened = {file.path for file in opened}
    unopened = [file for file in files if file.path not in paths_opened]
    growing = growing or bool(unopened)
    readers = open_readers(opened, reading, [*options.key, options.time, *options.numeric_columns])
    edited = editing_metadata(readers, output, reading.encoding) if edits_input else {}
    may_read_all = not growing and (reading.scan_all or not is_large(readers))
    first = read_first_rows(readers, options, reading, may_read_all)
    first = replace(first, mapping=replace(first.mapping, numbers_rows=edits_input))
    scan = scan_input(readers, first, reading, FORMATS[output], growing, hurried)
    schema = scan.conversion.schema
    schema = schema.with_metadata((schema.metadata or {}) | edited) if edited else schema
    rows = None if unopened else _row_count(readers, scan)
    may_lack_key = not (first.roles.options.key or reading.one_series)
    notes = [
        *table_notes,
        *first.roles.notes,
        *(note for reader in readers for note in reader.notes),
        *scan.evidence.notes,
        *scan.sample.check(scan.conversion, rows, may_lack_key=may_lack_key),
    ]
    if unopened:
        notes.append(f"The columns are those of {len(opened)} of the {len(files):,} files.")
    if skipped:
        names = quote_names(map(os.path.basename, skipped))
        notes.append(f"Passed over, since their names do not look like input: {names}.")
    return InputPlan(
        format=(readers or READERS)[0].format,
        paths=[file.path for file in files],
        size=sum(file.size for file in files),
        rows=rows,
        notes=list(dict.fromkeys(notes)),
        readers=readers,
        reading=reading,
        mapping=first.mapping,
        conversion=replace(scan.conversion, schema=schema),
        repeated_lines=_repeated_hours(readers, first.mapping, scan) if scan.is_full else {},
        role_columns=first.roles.columns,
        unopened=unopened,
        lacks_repeated_lines=hurried and (bool(unopened) or not scan.is_full),
    )


def list_columns(paths: _Paths, reading: ReadOptions = _DETECT) -> list[str]:
    """Returns the column names of the first file that has any."""
    for reader in open_readers(find_files(paths)[0], reading, ()):
        schemas = (
            [reader.schema] if reader.schema else (b.table.schema for b in reader.batches(Piece()))
        )
        if names := next((schema.names for schema in schemas if schema.names), None):
            return list(names)
    return []


def _row_count(readers: Sequence[Reader], scan: Scan) -> int | None:
    if declared := [reader.rows for reader in readers if reader.rows is not None]:
        return sum(declared)
    return scan.evidence.rows if scan.is_full else None


def _repeated_hours(
    readers: Sequence[Reader], mapping: ColumnMapping, scan: Scan
) -> dict[str, Ints]:
    """Returns `InputPlan.repeated_lines`, from the files that span a night when clocks go back."""
    time, key, found = scan.conversion.time, scan.conversion.options.key, {}
    for reader in readers:
        source = reader.file.label
        if days_clocks_go_back(scan.evidence.times.local_days(source, time.order), time.zone):
            batches = mapping.batches(reader, Piece())
            found[source] = find_repeated_lines(batches, time, key, source)
    return found
