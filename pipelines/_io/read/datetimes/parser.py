"""Reads the time column in the way that was decided for the whole input."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from mtcsc._options.units import TIME_UNIT_NS
from mtcsc._table.times import is_number
from mtcsc.pipelines._io.read.batches import Ints, Mask, as_text, column_of, is_null, try_cast
from mtcsc.pipelines._io.read.datetimes.date_order import day_of
from mtcsc.pipelines._io.read.datetimes.daylight_saving import zone_offsets
from mtcsc.pipelines._io.read.datetimes.patterns import DAY, USUAL, Spelled, take_apart
from mtcsc.pipelines._io.read.inference.text_types import conform
from mtcsc.pipelines._io.read.numbers import MissingMarks, Numbers, read_numbers

MAX_DAYS = 2**63 // DAY - 2
"""Nanoseconds in 64 bits reach from 1677 to 2262."""
_EXCEL_DAY_OF_1970 = 25_569
# Spreadsheets add a midnight to a column of dates.
_MIDNIGHT_BEFORE_CLOCK = r"[ T]00?:00(?::00(?:\.0+)?)?Z? +(\d\d?:)"


class Kind(Enum):
    STORED = "a type of Parquet's, used as it is"
    NUMBER = "a count of `time_unit`"
    TEXT = "a date, a time of day, or both"
    EXCEL = "a spreadsheet's count of days"


class Times(NamedTuple):
    values: pa.Array
    faults: dict[str, Mask]
    """For each reason, the rows that it makes unusable."""


@dataclass(frozen=True)
class TimeReading:
    kind: Kind
    column: str
    leading: tuple[str, ...] = ()
    """The columns with the first parts of the time, such as the date, if `column` has the last."""
    patterns: tuple[str, ...] = USUAL
    missing: MissingMarks = MissingMarks()  # noqa: RUF009
    decimal: str | None = None
    unit: str = "s"
    order: str | None = None
    only_date: int | None = None
    """The one date surveyed, if it left the order open. No other date can then be placed."""
    zone: str | None = None
    """The zone of times that have no offset."""
    result: pa.DataType | None = None

    def cells(self, table: pa.Table) -> pa.Array:
        cells = column_of(table, self.column)
        if not self.leading:
            return cells
        parts = (pc.utf8_trim_whitespace(as_text(column_of(table, n))) for n in self.leading)
        joined = pc.binary_join_element_wise(*parts, as_text(cells), " ")
        return pc.replace_substring_regex(joined, _MIDNIGHT_BEFORE_CLOCK, r" \1")

    def numbers(self, cells: pa.Array) -> Numbers:
        """Integers where the cells are whole, since floats would round a long epoch."""
        numbers = read_numbers(cells, self.missing, self.decimal)
        if is_number(cells.type):
            return numbers
        text = pc.if_else(numbers.values.is_valid(), as_text(cells), None)
        if (whole := try_cast(text, pa.int64())) is None:
            whole = try_cast(pc.utf8_trim(text, " \t+"), pa.int64())
        numbers.values = numbers.values if whole is None else whole
        return numbers

    def spell(self, cells: pa.Array) -> Spelled:
        if pa.types.is_timestamp(cells.type):
            return Spelled.of_timestamps(cells)
        if self.kind is Kind.EXCEL:
            days = as_floats(self.numbers(cells).values) - _EXCEL_DAY_OF_1970
            usable = np.abs(days) < MAX_DAYS
            milliseconds = np.rint(np.where(usable, days, 0) * 86_400_000).astype(np.int64)
            return Spelled.of_timestamps(pa.array(milliseconds, pa.timestamp("ms"), mask=~usable))
        text = as_text(cells)
        return take_apart(
            self.missing.clear_text(text) if self.missing.extra else text, self.patterns
        )

    def local(self, spelled: Spelled) -> tuple[Ints, Mask]:
        """Nanoseconds since 1970, before any `zone` is applied, and which of them are real."""
        day, readable = spelled.day, spelled.readable
        if spelled.open_date.any():
            dates, position = np.unique(spelled.open_date, return_inverse=True)
            days = [day_of(date, self.order) if date else 0 for date in dates.tolist()]
            day = day + np.array([2 * MAX_DAYS if d is None else d for d in days])[position]
        readable = readable & (np.abs(day) < MAX_DAYS)
        return np.where(readable, day * DAY + spelled.clock, 0), readable

    def read(self, cells: pa.Array, in_second_pass: Mask) -> Times:
        if self.kind is Kind.STORED:
            stored, misfits = conform(cells, self.result)
            return Times(stored, {"is missing": is_null(cells), "is out of range": misfits})
        if self.kind is Kind.NUMBER:
            return self._read_numbers(cells)
        spelled = self.spell(cells)
        times, readable = self.local(spelled)
        faults = {"is not a time in the input's format": ~readable}
        if self.only_date:
            other_date = spelled.open_date != self.only_date
            faults["may have the day or the month first; name the `time_format`"] = other_date
        if self.zone:
            before, after = zone_offsets(times, self.zone)
            faults[f"does not exist in {self.zone}"] = (before < after) & ~spelled.has_offset
            times = times - np.where(spelled.has_offset, 0, np.where(in_second_pass, after, before))
        else:
            aware = getattr(self.result, "tz", None) is not None
            reason = f"has {'no' if aware else 'an'} offset, unlike the rest; name the `time_zone`"
            faults[reason] = spelled.has_offset != aware
        return Times(pa.array(times, pa.timestamp("ns")).cast(self.result, safe=False), faults)

    def _read_numbers(self, cells: pa.Array) -> Times:
        numbers = self.numbers(cells).values
        floats = as_floats(numbers)
        in_range = np.abs(floats) < MAX_DAYS * DAY / TIME_UNIT_NS[self.unit]
        faults = {
            "is not a number": np.isnan(floats),
            f"is out of range as a count of {self.unit}": ~in_range,
        }
        if pa.types.is_integer(self.result):
            faults["is not whole, unlike the times surveyed; use `scan_all`"] = (
                np.floor(floats) < floats
            )
        return Times(numbers.cast(self.result, safe=False), faults)


def as_floats(numbers: pa.Array) -> NDArray[np.float64]:
    """With NaN for null."""
    return np.asarray(numbers.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False))
