"""Infers one type for each column, and its decimal mark, for the whole input."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mtcsc._errors import InputError
from mtcsc._inference.arrays import as_floats, as_text, column_of, with_columns
from mtcsc._inference.casts import common_type
from mtcsc._inference.column_names import quote_names
from mtcsc._inference.content import guess_content
from mtcsc._inference.datetimes.parser import TimeKind, TimeParser
from mtcsc._inference.datetimes.patterns import TIME_OF_DAY_PATTERNS
from mtcsc._inference.datetimes.time_column import TimeInference
from mtcsc._inference.errors import AmbiguousInputError
from mtcsc._inference.numbers import read_numbers
from mtcsc._inference.positions import as_metadata
from mtcsc._inference.units import find_unit, without_unit
from mtcsc._table.columns import LIMIT_COLUMN, ORIGINAL_SUFFIX, STATUS_COLUMN
from mtcsc._table.geometry import geo_metadata_for_output, geoarrow_metadata
from mtcsc._table.times import is_number
from mtcsc.pipelines._io.read.batches import Batch
from mtcsc.pipelines._io.read.chunks import ORIGINAL_TIME_PREFIX
from mtcsc.pipelines._io.read.conversion import Conversion
from mtcsc.pipelines._io.read.formats.reader import Reader, check_width
from mtcsc.pipelines._io.read.inference.first_rows import FirstRows
from mtcsc.pipelines._io.read.inference.text_types import TextTypeInference
from mtcsc.pipelines._io.read.options import ReadOptions
from mtcsc.pipelines._io.write.formats import Format


class SchemaInference:
    """Gathers evidence from batches with `add`, and turns it into a Conversion with `decide`."""

    def __init__(
        self, first: FirstRows, time: TimeParser, reading: ReadOptions, output: Format
    ) -> None:
        self._first_rows, self._roles = first.table, first.roles
        self._time, self._reading, self._output = time, reading, output
        self.times = TimeInference(time, reading)
        self.notes: dict[str, None] = {}
        self.rows = self._most_rows = 0
        self._stored: dict[str, set[pa.DataType]] = {
            name: set() for name in first.table.column_names
        }
        self._untyped: set[str] = set()
        self._texts: dict[str, TextTypeInference] = {}
        self._inexact: set[str] = set()
        """Columns with an integer that a float would round."""
        values = self._roles.options.numeric_columns
        added = {name + ORIGINAL_SUFFIX for name in values} if STATUS_COLUMN in self._stored else ()
        self._numeric = [
            *values,
            *(name for name in self._stored if name in added or name.startswith(LIMIT_COLUMN)),
        ]
        units = {name: find_unit(column_of(first.table, name)) for name in values}
        if self._roles.options.on_globe:  # What follows a number there is its hemisphere.
            units |= dict.fromkeys(values[:2])
        self._units = {name: unit for name, unit in units.items() if unit}
        self.notes |= {f"Column {name!r} is in {unit}.": None for name, unit in self._units.items()}
        self._examples: dict[str, dict[str, str]] = defaultdict(dict)
        self._counts: dict[str, Counter[str]] = defaultdict(Counter)
        self._first_unreadable: dict[str, str] = {}
        self._suggests_decimal_comma = self._stores_types = False

    def declare(self, reader: Reader, schema: pa.Schema) -> None:
        """Records the types that a file or a batch has for its columns."""
        for field in schema:
            self._stored.setdefault(field.name, set()).add(field.type)
        self._suggests_decimal_comma |= reader.suggests_decimal_comma
        self._stores_types |= reader.stores_types
        folders = (name for name, cell in reader.file.partitions if not isinstance(cell, pa.Scalar))
        self._untyped.update(folders if reader.has_numbers else schema.names)

    def add(self, reader: Reader, batch: Batch) -> None:
        self.rows += len(batch.lines) + len(batch.unreadable)
        self.notes.update(dict.fromkeys(batch.notes))
        self.declare(reader, batch.table.schema)
        if reader.schema is None:  # Each batch may bring new fields, which all rows then get.
            self._most_rows = max(self._most_rows, len(batch.lines))
            check_width(reader.file, len(self._stored), self._most_rows)
        batch = replace(batch, table=with_columns(batch.table, self._roles.columns))
        self.times.add(batch, reader.file.label)
        for name in self._roles.options.numeric_columns:
            self._add_numbers(name, batch, reader.file.label)
        table = batch.table if reader.has_numbers else self._rows_with_a_time(batch.table)
        for name, cells in zip(table.column_names, table.columns, strict=True):
            if name in self._untyped and self._may_be_typed(name):
                inference = TextTypeInference(is_key=name in self._roles.options.key)
                self._texts.setdefault(name, inference).add(as_text(cells.combine_chunks()))
            elif pa.types.is_int64(cells.type) and (pc.max(pc.abs(cells)).as_py() or 0) > 2**53:
                self._inexact.add(name)

    def _may_be_typed(self, name: str) -> bool:
        if name == self._time.column or name in self._numeric:
            return False
        return self._output.has_numbers or name in self._roles.options.key

    def _rows_with_a_time(self, table: pa.Table) -> pa.Table:
        """Leaves out units, totals and repeated headers, which would make every column text."""
        has_digit = pc.match_substring_regex(as_text(self._time.cells(table)), r"\d")
        return table if pc.all(has_digit, skip_nulls=False).as_py() else table.filter(has_digit)

    def _add_numbers(self, name: str, batch: Batch, source: str) -> None:
        cells, options = column_of(batch.table, name), self._roles.options
        decimal = self._reading.decimal or ("," if "," in self._examples[name] else ".")
        bare = without_unit(cells, self._units.get(name))
        is_position = name in (options.lat, options.lon)
        numbers = read_numbers(bare, self._time.missing, decimal, angles=is_position)
        self._examples[name] = numbers.examples | self._examples[name]
        counts = self._counts[name]
        counts["read"] += len(cells) - numbers.values.null_count
        counts["unreadable"] += int(numbers.unreadable.sum())
        if is_position:
            counts["far off the globe"] += int((np.abs(as_floats(numbers.values)) > 360).sum())
        if numbers.unreadable.any() and name not in self._first_unreadable:
            row = int(numbers.unreadable.argmax())
            cell = as_text(cells[row : row + 1])[0].as_py()[:60]
            self._first_unreadable[name] = f"{source}, line {batch.lines[row]}, has {cell!r}"

    def decide(self, complete: bool) -> Conversion:
        """Returns the conversion. `complete` says that no row is yet to be seen."""
        self._check_values()
        name = self._time.column
        stored = {name: self._stored_type(name) for name in self._stored}
        time, notes = self.times.decide(stored[name], complete)
        self.notes.update(dict.fromkeys(notes))
        self._examples[name] = self.times.decimal_examples
        decimals = {name: self._decimal(name) for name in [*self._numeric, name]}
        time = replace(time, decimal=decimals.pop(name))
        mark = "," if "," in decimals.values() else "."
        if mark == "," and not self._reading.decimal:
            self.notes["Numbers are read with a decimal comma."] = None
        types = dict(stored)
        types |= {name: text.type(mark) for name, text in self._texts.items() if complete}
        for number in self._numeric:
            keeps_type = self._stores_types and is_number(stored[number])
            types[number] = stored[number] if keeps_type else pa.float64()
        types[name] = time.result
        if self._keeps_original_times(time, stored[name]):
            types[ORIGINAL_TIME_PREFIX + name] = stored[name]
        options = replace(self._roles.options, time_unit=time.unit)
        schema, untyped = self._with_geometry(pa.schema(types)), frozenset(self._untyped)
        position = self._roles.position
        return Conversion(schema, options, time, decimals, untyped, self._units, position)

    def _with_geometry(self, schema: pa.Schema) -> pa.Schema:
        """Returns the schema with the metadata that describes points, and the position's form."""
        stored = self._first_rows.schema
        marked = {f.name: f.metadata for f in stored if geoarrow_metadata(f) is not None}
        fields = [f.with_metadata(marked[f.name]) if marked.get(f.name) else f for f in schema]
        metadata = geo_metadata_for_output(stored) | as_metadata(self._roles.position)
        return pa.schema(fields, metadata or None)

    def _stored_type(self, name: str) -> pa.DataType:
        kinds = self._stored[name] or {self._first_rows.schema.field(name).type}
        kind = common_type(kinds)
        if kind is None and self._stores_types:
            raise InputError(
                f"Column {name!r} has different types in different files: "
                f"{' and '.join(sorted(map(str, kinds)))}. Clean those files apart."
            )
        if kind is None or (name in self._inexact and pa.types.is_floating(kind)):
            return pa.string()
        return pa.string() if pa.types.is_null(kind) and not self._stores_types else kind

    def _keeps_original_times(self, time: TimeParser, stored: pa.DataType) -> bool:
        """Returns whether the output gets the times as they were written, not as parsed."""
        if stored == time.result:
            return False
        if time.kind is TimeKind.NUMBER and self._output.has_numbers and not self._stores_types:
            return False
        is_whole = time.patterns != TIME_OF_DAY_PATTERNS and not time.only_date and not time.leading
        return self._stores_types or not self._output.has_timestamps or not is_whole

    def _check_values(self) -> None:
        for name in self._roles.options.numeric_columns:
            counts = self._counts[name]
            if counts["unreadable"] > counts["read"]:
                rows, kinds = self._first_rows, ("number", "epoch")
                numeric = [c for c in rows.column_names if guess_content(rows, c) in kinds]
                raise InputError(
                    f"Column {name!r} is not numeric: {self._first_unreadable[name]}. If that "
                    "marks a missing value, add it to `na_values`. The numeric columns are: "
                    f"{quote_names(numeric) or 'none'}."
                )
            # Some may be codes for no fix. Nearly all means another unit, such as metres.
            if counts["far off the globe"] > counts["read"] * 0.9:
                raise InputError(
                    f"Column {name!r} is not in degrees: its numbers are beyond 360. Convert them, "
                    "add them to `na_values`, or clean them as plain numbers with `values`."
                )

    def _decimal(self, name: str) -> str | None:
        """Returns the decimal mark that a column shows, or else the one that the others show."""
        own = self._examples[name]
        if self._reading.decimal:
            return self._reading.decimal
        shown = _marks([own]) or _marks(self._examples.values())
        if not shown and "?," in own and self._suggests_decimal_comma:
            return ","
        if len(shown) == 1:
            return shown.pop()
        if doubtful := own.get("?,") or (shown and own.get("?.")):
            raise AmbiguousInputError(
                f"In column {name!r}, the mark in {doubtful!r} may set off decimals or thousands. "
                "Name the decimal mark with `decimal` point or comma."
            )
        return None


def _marks(examples: Iterable[dict[str, str]]) -> set[str]:
    return {mark for column in examples for mark in ".," if mark in column}
