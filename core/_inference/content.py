"""Guesses from a column's first cells whether it holds times or numbers."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mtcsc._inference.arrays import as_floats, as_text, column_of, holds_text
from mtcsc._inference.datetimes.patterns import (
    DATETIME_PATTERNS,
    TIME_OF_DAY_PATTERNS,
    split_times,
)
from mtcsc._inference.numbers import MissingMarks, read_numbers
from mtcsc._inference.units import find_unit
from mtcsc._table.times import is_number

SMALLEST_EPOCH = 1e8  # 1973 in seconds. A smaller number is taken for a count from another start.
_SMALLEST_COMPACT_DATE = 18_000_101  # 1800-01-01 as YYYYMMDD.
_PLAUSIBLE_DAYS = (-62_000, 47_000)  # Days since 1970, from about 1800 to 2100.
# Well under half, since a column may start with many damaged cells.
_ENOUGH_CELLS = 0.3
# Many numbers read as YYYYMMDD by chance, so among numbers nearly all must be dates.
_ENOUGH_COMPACT_DATES = 0.9


def guess_content(table: pa.Table, name: str) -> str | None:
    """Returns what a column's first cells mostly are, or None.

    That is datetime, date, clock, epoch, number, or quantity for a number with its unit.
    """
    cells = column_of(table, name)
    kind = cells.type
    if pa.types.is_date(kind):
        return "date"
    if pa.types.is_temporal(kind) and not pa.types.is_duration(kind):
        return "clock" if pa.types.is_time(kind) else "datetime"
    if not (holds_text(kind) or is_number(kind)):
        return None
    first = cells[:10_000].drop_null()[:200]
    # Parsing their text would show the same, and adds up over thousands of columns.
    if is_number(kind) and len(first) and np.abs(as_floats(first)).max() < _SMALLEST_COMPACT_DATE:
        return "number"
    text = MissingMarks().nullify_text(as_text(first)).drop_null()
    if not pc.any(pc.match_substring_regex(text, r"\d")).as_py():
        return None
    numbers = read_numbers(text, MissingMarks(), ".").values.drop_null()
    size = np.median(as_floats(numbers)) if len(numbers) else 0
    if len(numbers) < len(text) or size > _SMALLEST_COMPACT_DATE:
        parts = split_times(text, DATETIME_PATTERNS)
        dates = parts.readable & (parts.day > _PLAUSIBLE_DAYS[0]) & (parts.day < _PLAUSIBLE_DAYS[1])
        enough = _ENOUGH_COMPACT_DATES if len(numbers) > len(text) / 2 else _ENOUGH_CELLS
        if dates.mean() > enough:
            return "datetime" if parts.clock[dates].any() else "date"
        if split_times(text, TIME_OF_DAY_PATTERNS).readable.mean() > _ENOUGH_CELLS:
            return "clock"
    if len(numbers) > len(text) * _ENOUGH_CELLS:
        return "epoch" if size >= SMALLEST_EPOCH else "number"
    return "quantity" if find_unit(text) else None
