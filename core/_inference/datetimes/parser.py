"""Parses the time column in the way that was inferred for the whole input."""

from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mtcsc._inference.arrays import (
    Ints,
    Mask,
    as_floats,
    as_text,
    column_of,
    is_null,
    try_cast,
)
from mtcsc._inference.casts import cast_exactly
from mtcsc._inference.datetimes.date_order import day_of
from mtcsc._inference.datetimes.daylight_saving import zone_offsets
from mtcsc._inference.datetimes.packed import (
    PLACEHOLDER_DATE,
    unpack_clocks,
    unpack_dates,
    without_thousands_marks,
)
from mtcsc._inference.datetimes.patterns import (
    DATETIME_PATTERNS,
    DAY_NS,
    TimeParts,
    split_times,
)
from mtcsc._inference.numbers import MissingMarks, Numbers, read_numbers
from mtcsc._options.units import TIME_UNIT_NS
from mtcsc._table.columns import null_unless
from mtcsc._table.times import is_number

MAX_DAYS = 2**63 // DAY_NS - 2
"""Nanoseconds in 64 bits reach from 1677 to 2262."""
# Spreadsheets count days from 1899-12-30.
_EXCEL_DAY_OF_1970 = 25_569
# Spreadsheets add a midnight to a column of dates.
_MIDNIGHT_BEFORE_CLOCK = r"[ T]00?:00(?::00(?:\.0+)?)?Z? +(\d\d?:)"


class TimeKind(Enum):
    """How a column holds its times."""

    STORED = "a temporal type that the file stores, used as it is"
    NUMBER = "a count of `time_unit`"
    TEXT = "a date, a time of day, or both"
    EXCEL = "a spreadsheet's count of days"


class Times(NamedTuple):
    values: pa.Array
    errors: dict[str, Mask]
    """For each reason, the rows that it makes unusable."""


@dataclass(frozen=True)
class TimeParser:
    """Parses one input's times. `time_column` fills in the fields."""

    kind: TimeKind
    column: str
    leading: tuple[str, ...] = ()
    """The columns with the first parts of the time, such as the date, if `column` has the last."""
    patterns: tuple[str, ...] = DATETIME_PATTERNS
    missing: MissingMarks = MissingMarks()  # noqa: RUF009
    decimal: str | None = None
    unit: str = "s"
    order: str | None = None
    """One of `date_order.ORDERS`, for dates such as 01/02/2024."""
    only_date: int | None = None
    """The input's only date, if it does not show the order. Any other date is then rejected."""
    zone: str | None = None
    """The zone of times that have no offset."""
    result: pa.DataType | None = None
    """The type of the parsed column."""
    clock_form: str | None = None
    """How `column` packs the time of day into a number, as `packed.unpack_clocks` takes it."""
    has_packed_date: bool = False
    has_thousands_marks: bool = False
    """Whether the packed date, and so the packed time of day, is written as in 240.301."""

    def cells(self, table: pa.Table) -> pa.Array:
        """Returns the time column, with any leading columns joined to it."""
        cells = column_of(table, self.column)
        cells = without_thousands_marks(cells) if self.has_thousands_marks else cells
        cells = unpack_clocks(cells, self.clock_form) if self.clock_form else cells
        if not self.leading:
            return cells
        leading = [pc.utf8_trim(as_text(column_of(table, n)), " \t'") for n in self.leading]
        leading = [unpack_dates(leading[0])] if self.has_packed_date else leading
        if pa.types.is_duration(cells.type):
            cells = unpack_clocks(cells.cast(pa.int64()), cells.type.unit)
        cells = pc.utf8_trim(as_text(cells), " \t'")
        cells = pc.replace_substring_regex(cells, PLACEHOLDER_DATE, "")
        joined = pc.binary_join_element_wise(*leading, cells, " ")
        return pc.replace_substring_regex(joined, _MIDNIGHT_BEFORE_CLOCK, r" \1")

    def numbers(self, cells: pa.Array) -> Numbers:
        """Parses the cells as numbers: integers if all are whole, as floats round a long epoch."""
        numbers = read_numbers(cells, self.missing, self.decimal)
        if is_number(cells.type):
            return numbers
        text = null_unless(numbers.values.is_valid(), as_text(cells))
        if (whole := try_cast(text, pa.int64())) is None:
            whole = try_cast(pc.utf8_trim(text, " \t+"), pa.int64())
        numbers.values = numbers.values if whole is None else whole
        return numbers

    def split(self, cells: pa.Array) -> TimeParts:
        """Splits timestamps, text or a spreadsheet's day numbers into their parts."""
        if pa.types.is_timestamp(cells.type):
            return TimeParts.of_timestamps(cells)
        if self.kind is TimeKind.EXCEL:
            days = as_floats(self.numbers(cells).values) - _EXCEL_DAY_OF_1970
            usable = np.abs(days) < MAX_DAYS
            milliseconds = np.rint(np.where(usable, days, 0) * 86_400_000).astype(np.int64)
            return TimeParts.of_timestamps(pa.array(milliseconds, pa.timestamp("ms"), mask=~usable))
        text = self.missing.nullify_text(as_text(cells)) if self.missing.extra else as_text(cells)
        return split_times(text, self.patterns)

    def local(self, parts: TimeParts) -> tuple[Ints, Mask]:
        """Returns nanoseconds since 1970, before `zone` is applied, and which are valid."""
        day, readable = parts.day, parts.readable
        if parts.ambiguous_date.any():
            dates, position = np.unique(parts.ambiguous_date, return_inverse=True)
            days = [day_of(date, self.order) if date else 0 for date in dates.tolist()]
            day = day + np.array([2 * MAX_DAYS if d is None else d for d in days])[position]
        readable = readable & (np.abs(day) < MAX_DAYS)
        return np.where(readable, day * DAY_NS + parts.clock, 0), readable

    def read(self, cells: pa.Array, is_repeat: Mask) -> Times:
        """Parses the cells. `is_repeat` marks the second occurrence of a repeated hour."""
        if self.kind is TimeKind.STORED:
            stored, failed = cast_exactly(cells, self.result)
            return Times(stored, {"is missing": is_null(cells), "is out of range": failed})
        if self.kind is TimeKind.NUMBER:
            return self._read_numbers(cells)
        parts = self.split(cells)
        times, readable = self.local(parts)
        errors = {"is not a time in the input's format": ~readable}
        if self.only_date:
            other_date = parts.ambiguous_date != self.only_date
            errors["may have the day or the month first; name the `time_format`"] = other_date
        if self.zone:
            before, after = zone_offsets(times, self.zone)
            errors[f"does not exist in {self.zone}"] = (before < after) & ~parts.has_offset
            times = times - np.where(parts.has_offset, 0, np.where(is_repeat, after, before))
        else:
            aware = getattr(self.result, "tz", None) is not None
            reason = f"has {'no' if aware else 'an'} offset, unlike the rest; name the `time_zone`"
            errors[reason] = parts.has_offset != aware
        return Times(pa.array(times, pa.timestamp("ns")).cast(self.result, safe=False), errors)

    def _read_numbers(self, cells: pa.Array) -> Times:
        numbers = self.numbers(cells).values
        floats = as_floats(numbers)
        in_range = np.abs(floats) < MAX_DAYS * DAY_NS / TIME_UNIT_NS[self.unit]
        errors = {
            "is not a number": np.isnan(floats),
            f"is out of range as a count of {self.unit}": ~in_range,
        }
        if pa.types.is_integer(self.result):
            fractional = np.floor(floats) < floats
            errors["is not whole, unlike the sampled times; use `scan_all`"] = fractional
        return Times(numbers.cast(self.result, safe=False), errors)
