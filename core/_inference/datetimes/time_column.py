"""Infers how the time column is parsed: its kind, unit, date order and zone."""

import re
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mtcsc._errors import InputError
from mtcsc._inference.arrays import as_floats, as_text, column_of
from mtcsc._inference.column_names import stem, unit_in_name, words
from mtcsc._inference.content import SMALLEST_EPOCH, guess_content
from mtcsc._inference.datetimes.date_order import ORDERS, Cadence, day_of, decide_order
from mtcsc._inference.datetimes.packed import (
    HH,
    HHMM,
    HHMMSS,
    find_clock_form,
    has_thousands_marks,
    holds_packed_dates,
    ungrouped,
)
from mtcsc._inference.datetimes.parser import MAX_DAYS, TimeKind, TimeParser
from mtcsc._inference.datetimes.patterns import (
    TIME_OF_DAY_PATTERNS,
    patterns_of_format,
    with_any_clock,
)
from mtcsc._inference.datetimes.split_columns import DAY_OF_YEAR, is_only_date
from mtcsc._inference.numbered_rows import NumberedRows, describe_place
from mtcsc._inference.numbers import MissingMarks, read_numbers
from mtcsc._options.time_options import TimeOptions
from mtcsc._table.times import is_number

# A count since 1970 shows its unit by its size, if it falls between 1973 and 2262.
_EPOCH_BOUNDS = (SMALLEST_EPOCH, 9.2e9, 1e11, 9.2e12, 1e14, 9.2e15, 1e17, 9.2e18)
_EPOCH_UNITS = (None, "s", "?", "ms", "?", "us", "?", "ns")
_CLOCK_FORMATS = {"%H%M%S": HHMMSS, "%H%M": HHMM, "%H": HH}
_PART_CODES = ("%m", "%d", "%H", "%M", "%S")
# From 1970 to 2100, as a spreadsheet's day numbers.
_EXCEL_DAYS = (25_569, 73_050)
_UNIT_NAMES = {"s": "seconds", "ms": "milliseconds", "us": "microseconds", "ns": "nanoseconds"}


def initial_parser(
    first_rows: pa.Table, time: str, leading: tuple[str, ...], reading: TimeOptions
) -> TimeParser:
    """Returns a parser for the kind of time in the first rows, for TimeInference to complete."""
    cells, form = column_of(first_rows, time), reading.time_format
    parser = TimeParser(TimeKind.TEXT, time, leading, missing=MissingMarks(reading.na_values))
    parser = replace(parser, zone=reading.time_zone, decimal=reading.decimal)
    if pa.types.is_temporal(cells.type) and not leading and not pa.types.is_time(cells.type):
        is_local = reading.time_zone and pa.types.is_timestamp(cells.type) and not cells.type.tz
        return parser if is_local else replace(parser, kind=TimeKind.STORED)
    is_by_day_of_year = len(leading) == 1 and stem(time) in DAY_OF_YEAR
    if len(leading) < 2 and not is_by_day_of_year and form in (None, *ORDERS, *_CLOCK_FORMATS):
        parser = _with_packed_parts(parser, first_rows, reading)
    if form in ORDERS:
        parser = replace(parser, order=form)
    if parser.clock_form or form in ORDERS:
        return parser
    if form == "excel":
        return replace(parser, kind=TimeKind.EXCEL)
    if form and form != "%s":
        return replace(parser, patterns=patterns_of_format(form))
    if is_by_day_of_year or (
        len(leading) > 1 and guess_content(first_rows, leading[0]) == "number"
    ):
        return _with_calendar_parts(parser, first_rows)
    content = guess_content(first_rows, time)
    if guess_content(first_rows, [*leading, time][0]) == "clock":
        return replace(parser, patterns=TIME_OF_DAY_PATTERNS)
    counted = reading.time_unit and len(read_numbers(cells, parser.missing, ".").values.drop_null())
    is_count = content in ("number", "epoch") or counted or form == "%s"
    return replace(parser, kind=TimeKind.NUMBER) if is_count and not leading else parser


def _with_calendar_parts(parser: TimeParser, rows: pa.Table) -> TimeParser:
    """Returns the parser set for columns of the year, the month and so on."""
    name, leading = parser.column, parser.leading
    years = read_numbers(column_of(rows, leading[0]), parser.missing, ".").values
    codes = ["%y" if (pc.max(years).as_py() or 0) < 100 else "%Y", *_PART_CODES]
    if stem([*leading, name][1]) in DAY_OF_YEAR:
        codes[1:3] = ["%j"]
    if is_only_date(leading):
        form = find_clock_form(rows, name, leading[-1])
        if form in (HHMM, HHMMSS) or guess_content(rows, name) != "number":
            patterns = with_any_clock(" ".join(codes[: len(leading)]))
            return replace(parser, patterns=patterns, clock_form=form)
    return replace(parser, patterns=patterns_of_format(" ".join(codes[: len(leading) + 1])))


def _with_packed_parts(parser: TimeParser, rows: pa.Table, reading: TimeOptions) -> TimeParser:
    """Returns the parser set for a date or a time of day that is a bare number, if either is."""
    name, date = parser.column, next(iter(parser.leading), None)
    if date and holds_packed_dates(rows, date):
        is_grouped = has_thousands_marks(rows, date)
        parser = replace(parser, has_packed_date=True, has_thousands_marks=is_grouped)
        rows = ungrouped(rows, date, [name])
    if guess_content(rows, name) != "number":
        return parser
    if reading.time_unit:
        return replace(parser, clock_form=reading.time_unit.strip().lower()) if date else parser
    form = _CLOCK_FORMATS.get(reading.time_format or "") or find_clock_form(rows, name, date)
    if date and not form:
        raise InputError(
            f"Column {name!r} holds the time within each {date!r}, as numbers. Say how: with "
            "`time_unit` s or ms for a count from midnight, or `time_format` %H%M%S, %H%M or %H."
        )
    patterns = TIME_OF_DAY_PATTERNS if form and not date else parser.patterns
    return replace(parser, clock_form=form, patterns=patterns)


class TimeInference:
    """Gathers evidence from batches with `add`, and completes the parser with `decide`."""

    def __init__(self, parser: TimeParser, reading: TimeOptions) -> None:
        self._parser, self._reading = parser, reading
        self.decimal_examples: dict[str, str] = {}
        self._magnitudes = np.zeros(len(_EPOCH_UNITS), np.int64)
        self._whole = True
        self._like_excel = True
        self._has_long_fractions = False
        self._finest_is_ns = False
        self._ambiguous_dates: dict[int, str] = {}
        self._cadence = Cadence()
        self._places: dict[bool, str] = {}
        """Where the first time with an offset stands, and the first without."""
        self._offsets: set[str] = set()
        self._local_days: dict[str, set[tuple[int, int]]] = defaultdict(set)

    def add(self, batch: NumberedRows, source: str) -> None:
        cells = self._parser.cells(batch.table)
        if self._parser.kind in (TimeKind.NUMBER, TimeKind.EXCEL):
            self._add_numbers(cells)
        if self._parser.kind in (TimeKind.TEXT, TimeKind.EXCEL):
            self._add_datetimes(cells, batch, source)

    def _add_numbers(self, cells: pa.Array) -> None:
        numbers = self._parser.numbers(cells)
        self.decimal_examples |= numbers.examples
        sizes = np.abs(as_floats(numbers.values))
        sizes = sizes[sizes < _EPOCH_BOUNDS[-1]]
        self._magnitudes += np.bincount(
            np.searchsorted(_EPOCH_BOUNDS, sizes), minlength=len(_EPOCH_UNITS)
        )
        self._whole &= pa.types.is_integer(numbers.values.type) or not len(sizes)
        self._like_excel &= bool(((sizes >= _EXCEL_DAYS[0]) & (sizes < _EXCEL_DAYS[1])).all())
        thousandths = sizes * 1000
        self._has_long_fractions |= bool((np.abs(thousandths - np.rint(thousandths)) > 1e-3).any())

    def _add_datetimes(self, cells: pa.Array, batch: NumberedRows, source: str) -> None:
        def place(row: int) -> str:
            return f"{cells[row].as_py()!r} ({describe_place(source, batch.lines[row])})"

        parts = self._parser.split(cells)
        rows = np.flatnonzero(parts.readable & (np.abs(parts.day) < MAX_DAYS))
        for has_offset in (False, True):
            if len(alike := rows[parts.has_offset[rows] == has_offset]):
                self._places.setdefault(has_offset, place(alike[0]))
        ambiguous = rows[parts.ambiguous_date[rows] != 0]
        self._cadence.add(parts.ambiguous_date[ambiguous], parts.clock[ambiguous])
        dates, firsts = np.unique(parts.ambiguous_date[ambiguous], return_index=True)
        for date, first in zip(dates, firsts, strict=True):
            self._ambiguous_dates.setdefault(int(date), place(ambiguous[first]))
        local = rows[~parts.has_offset[rows]]
        seen = self._local_days[source]
        seen |= {(day, 0) for day in np.unique(parts.day[local]).tolist()}
        seen |= {(0, date) for date in np.unique(parts.ambiguous_date[local]).tolist()}
        self._finest_is_ns |= self._parser.kind is TimeKind.TEXT and bool(
            (parts.clock % 1000).any()
        )
        if len(local) < len(rows) and len(self._offsets) < 2:
            endings = pc.utf8_slice_codeunits(as_text(cells).take(rows), -6).unique()
            self._offsets.update(endings[:2].to_pylist())

    def local_days(self, source: str, order: str | None) -> set[int]:
        """Returns the days on which a file has times without an offset."""
        days = (day_of(date, order) if date else day for day, date in self._local_days[source])
        return {day for day in days if day is not None and abs(day) < MAX_DAYS}

    def decide(self, stored: pa.DataType, complete: bool) -> tuple[TimeParser, list[str]]:
        """Returns the parser and notes on it. `complete` says that no row is yet to be seen."""
        parser = self._parser
        if parser.kind is TimeKind.STORED:
            return replace(parser, result=stored), []
        if parser.kind is TimeKind.NUMBER:
            unit, notes = self._unit()
            result = stored if is_number(stored) else pa.int64() if self._whole else pa.float64()
            return replace(parser, unit=unit, result=result), notes
        fine = parser.kind is TimeKind.TEXT and (self._finest_is_ns or not complete)
        parser = replace(parser, result=pa.timestamp("ns" if fine else "us", self._zone()))
        is_packed = parser.clock_form in _CLOCK_FORMATS.values()
        notes = [f"The time of day is read as {parser.clock_form}."] if is_packed else []
        if parser.patterns == TIME_OF_DAY_PATTERNS:
            notes.append("The times have no date, so all rows are taken to be of one day.")
        if parser.order or not self._ambiguous_dates:
            return parser, notes
        order, only_date = decide_order(self._ambiguous_dates, self._cadence)
        note = "There is one date, so whether day or month comes first does not matter."
        notes.append(note if only_date else f"Dates are read {order}.")
        return replace(parser, order=order, only_date=only_date), notes

    def _zone(self) -> str | None:
        if self._parser.zone or True not in self._places:
            return self._parser.zone
        if False in self._places:
            raise InputError(
                f"Some times have an offset, as {self._places[True]}, and some have none, as "
                f"{self._places[False]}. Name the `time_zone` of those that have none."
            )
        offset, *others = self._offsets
        return offset if not others and re.fullmatch(r"[-+](?!00:00)\d\d:\d\d", offset) else "UTC"

    def _unit(self) -> tuple[str, list[str]]:
        name = self._parser.column
        if self._reading.time_unit:
            return self._reading.time_unit.strip().lower(), []
        common = self._magnitudes > self._magnitudes.sum() / 100
        units = {unit for unit, seen in zip(_EPOCH_UNITS, common, strict=True) if unit and seen}
        dated = bool({"date", "datetime", "datum"} & set(words(name)))
        if common[0] and self._like_excel and (dated or self._has_long_fractions):
            raise InputError(
                f"Column {name!r} may hold a spreadsheet's day numbers, or seconds. "
                "Say which, with `time_format` excel or `time_unit` s."
            )
        unit = unit_in_name(name)
        if not unit and (len(units) > 1 or "?" in units):
            raise InputError(
                f"The size of the numbers in column {name!r} does not show their unit. "
                "Name it with `time_unit` s, ms, us or ns."
            )
        unit = unit or next(iter(units), "s")
        return unit, [f"Times are read as {_UNIT_NAMES[unit]}; `time_unit` names another unit."]
