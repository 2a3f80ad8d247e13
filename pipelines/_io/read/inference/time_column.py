"""Decides how the time column is read, from all of its cells."""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mtcsc._errors import InputError
from mtcsc._table.times import is_number
from mtcsc.pipelines._io.read.batches import Batch, as_text, column_of, holds_text
from mtcsc.pipelines._io.read.column_names import unit_in_name, words
from mtcsc.pipelines._io.read.datetimes.date_order import ORDERS, day_of, decide_order
from mtcsc.pipelines._io.read.datetimes.parser import MAX_DAYS, Kind, TimeReading, as_floats
from mtcsc.pipelines._io.read.datetimes.patterns import (
    CLOCK_ONLY,
    USUAL,
    patterns_of_format,
    take_apart,
)
from mtcsc.pipelines._io.read.numbers import MissingMarks, read_numbers
from mtcsc.pipelines._io.read.options import ReadOptions

# A count since 1970 shows its unit by its size, if it falls between 1973 and 2262.
_EPOCH_BOUNDS = (1e8, 9.2e9, 1e11, 9.2e12, 1e14, 9.2e15, 1e17, 9.2e18)
_EPOCH_UNITS = (None, "s", "?", "ms", "?", "us", "?", "ns")
_PART_CODES = ("%Y", "%m", "%d", "%H", "%M", "%S")
_SMALLEST_COMPACT_DATE = 18_000_101
_DAYS = (-62_000, 47_000)  # From 1800 to 2100.
_EXCEL_DAYS = (25_569, 73_050)
_UNIT_NAMES = {"s": "seconds", "ms": "milliseconds", "us": "microseconds", "ns": "nanoseconds"}


def content_of(cells: pa.Array) -> str | None:
    """What most of a column's first cells are: datetime, date, clock, epoch, number, or None."""
    kind = cells.type
    if pa.types.is_temporal(kind) and not pa.types.is_duration(kind):
        return (
            "date" if pa.types.is_date(kind) else "clock" if pa.types.is_time(kind) else "datetime"
        )
    if not (holds_text(kind) or is_number(kind)):
        return None
    text = MissingMarks().clear_text(as_text(cells[:10_000].drop_null()[:200])).drop_null()
    if not pc.any(pc.match_substring_regex(text, r"\d")).as_py():
        return None
    numbers = read_numbers(text, MissingMarks(), ".").values.drop_null()
    size = np.median(as_floats(numbers)) if len(numbers) else 0
    if len(numbers) < len(text) or size > _SMALLEST_COMPACT_DATE:
        spelled = take_apart(text, USUAL)
        dates = spelled.readable & (spelled.day > _DAYS[0]) & (spelled.day < _DAYS[1])
        if dates.mean() > (0.9 if len(numbers) > len(text) / 2 else 0.3):
            return "datetime" if spelled.clock[dates].any() else "date"
        if take_apart(text, CLOCK_ONLY).readable.mean() > 0.3:
            return "clock"
    if len(numbers) > len(text) * 0.3:
        return "epoch" if size >= _EPOCH_BOUNDS[0] else "number"
    return None


def first_reading(
    head: pa.Table, time: str, leading: tuple[str, ...], reading: ReadOptions
) -> TimeReading:
    """The kind of time that the first rows show. The survey fills in the rest."""
    cells, form = column_of(head, time), reading.time_format
    start = TimeReading(Kind.TEXT, time, leading, missing=MissingMarks(reading.na_values))
    start = replace(start, zone=reading.time_zone, decimal=reading.decimal)
    if pa.types.is_temporal(cells.type) and not leading and not pa.types.is_time(cells.type):
        is_local = reading.time_zone and pa.types.is_timestamp(cells.type) and not cells.type.tz
        return start if is_local else replace(start, kind=Kind.STORED)
    if form in ORDERS:
        return replace(start, order=form)
    if form == "excel":
        return replace(start, kind=Kind.EXCEL)
    if form and form != "%s":
        return replace(start, patterns=patterns_of_format(form))
    if len(leading) > 1 and content_of(column_of(head, leading[0])) == "number":
        return replace(
            start, patterns=patterns_of_format(" ".join(_PART_CODES[: len(leading) + 1]))
        )
    content = content_of(cells)
    if content == "clock" and not leading:
        return replace(start, patterns=CLOCK_ONLY)
    counted = reading.time_unit and read_numbers(cells, start.missing, ".").values.null_count < len(
        cells
    )
    is_count = content in ("number", "epoch") or counted or form == "%s"
    return replace(start, kind=Kind.NUMBER) if is_count and not leading else start


class TimeSurvey:
    def __init__(self, start: TimeReading, reading: ReadOptions) -> None:
        self._start, self._reading = start, reading
        self.decimal_examples: dict[str, str] = {}
        self._magnitudes = np.zeros(len(_EPOCH_UNITS), np.int64)
        self._whole = True
        self._like_excel = True
        self._has_long_fractions = False
        self._finest_is_ns = False
        self._open_dates: dict[int, str] = {}
        self._places: dict[bool, str] = {}
        """Where the first time with an offset stands, and the first without."""
        self._offsets: set[str] = set()
        self._local_days: dict[str, set[tuple[int, int]]] = defaultdict(set)

    def add(self, batch: Batch, source: str) -> None:
        cells = self._start.cells(batch.table)
        if self._start.kind in (Kind.NUMBER, Kind.EXCEL):
            self._add_numbers(cells)
        if self._start.kind in (Kind.TEXT, Kind.EXCEL):
            self._add_spelled(cells, batch, source)

    def _add_numbers(self, cells: pa.Array) -> None:
        numbers = self._start.numbers(cells)
        self.decimal_examples |= numbers.examples
        sizes = np.abs(as_floats(numbers.values))
        sizes = sizes[sizes < _EPOCH_BOUNDS[-1]]
        self._magnitudes += np.bincount(
            np.searchsorted(_EPOCH_BOUNDS, sizes), minlength=len(_EPOCH_UNITS)
        )
        self._whole &= pa.types.is_integer(numbers.values.type) or not len(sizes)
        self._like_excel &= bool(((sizes >= _EXCEL_DAYS[0]) & (sizes < _EXCEL_DAYS[1])).all())
        self._has_long_fractions |= bool(
            (np.abs(sizes * 1000 - np.rint(sizes * 1000)) > 1e-3).any()
        )

    def _add_spelled(self, cells: pa.Array, batch: Batch, source: str) -> None:
        def place(row: int) -> str:
            return f"{cells[row].as_py()!r} ({source}, line {batch.lines[row]})"

        spelled = self._start.spell(cells)
        rows = np.flatnonzero(spelled.readable & (np.abs(spelled.day) < MAX_DAYS))
        for has_offset in (False, True):
            if len(alike := rows[spelled.has_offset[rows] == has_offset]):
                self._places.setdefault(has_offset, place(alike[0]))
        opened = rows[spelled.open_date[rows] != 0]
        for date, first in zip(
            *np.unique(spelled.open_date[opened], return_index=True), strict=True
        ):
            self._open_dates.setdefault(int(date), place(opened[first]))
        local = rows[~spelled.has_offset[rows]]
        self._local_days[source] |= {(day, 0) for day in np.unique(spelled.day[local]).tolist()}
        self._local_days[source] |= {(0, d) for d in np.unique(spelled.open_date[local]).tolist()}
        self._finest_is_ns |= self._start.kind is Kind.TEXT and bool((spelled.clock % 1000).any())
        if len(local) < len(rows) and len(self._offsets) < 2:
            endings = pc.utf8_slice_codeunits(as_text(cells).take(rows), -6).unique()
            self._offsets.update(endings[:2].to_pylist())

    def local_days(self, source: str, order: str | None) -> set[int]:
        """The days on which a file has times without an offset."""
        days = (day_of(date, order) if date else day for day, date in self._local_days[source])
        return {day for day in days if day is not None and abs(day) < MAX_DAYS}

    def decide(self, stored: pa.DataType, complete: bool) -> tuple[TimeReading, list[str]]:
        """The reading, and what it chose. `complete` says that every row was surveyed."""
        start = self._start
        if start.kind is Kind.STORED:
            return replace(start, result=stored), []
        if start.kind is Kind.NUMBER:
            unit, notes = self._unit()
            result = stored if is_number(stored) else pa.int64() if self._whole else pa.float64()
            return replace(start, unit=unit, result=result), notes
        fine = start.kind is Kind.TEXT and (self._finest_is_ns or not complete)
        start = replace(start, result=pa.timestamp("ns" if fine else "us", self._zone()))
        if start.patterns == CLOCK_ONLY:
            return start, ["The times have no date, so all rows are taken to be of one day."]
        if start.order or not self._open_dates:
            return start, []
        order, only_date = decide_order(self._open_dates)
        note = "There is one date, so whether day or month comes first does not matter."
        return replace(start, order=order, only_date=only_date), [
            note if only_date else f"Dates are read {order}."
        ]

    def _zone(self) -> str | None:
        if self._start.zone or True not in self._places:
            return self._start.zone
        if False in self._places:
            raise InputError(
                f"Some times have an offset, as {self._places[True]}, and some have none, as "
                f"{self._places[False]}. Name the `time_zone` of those that have none."
            )
        offset, *others = self._offsets
        return offset if not others and re.fullmatch(r"[-+](?!00:00)\d\d:\d\d", offset) else "UTC"

    def _unit(self) -> tuple[str, list[str]]:
        name = self._start.column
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
