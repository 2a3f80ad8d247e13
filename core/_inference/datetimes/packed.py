"""Recognizes dates and times of day that are written as bare numbers, such as 240301 and 235958."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from mtcsc._inference.arrays import as_floats, as_text, column_of, dictionary_codes, holds_text
from mtcsc._inference.column_names import TIME_WORDS, stem, words
from mtcsc._inference.numbers import MissingMarks, read_numbers
from mtcsc._options.units import TIME_UNIT_NS
from mtcsc._table.columns import with_column
from mtcsc._table.times import is_number

HHMMSS, HHMM, HH = "HHMMSS", "HHMM", "HH"
DATE_WORDS = frozenset({"date", "datum", "fecha"})
_CLOCK_NAMES = {"hhmmss": HHMMSS, "hhmm": HHMM, "hrmn": HHMM, "hour": HH, "hr": HH, "stunde": HH}
CLOCK_WORDS = TIME_WORDS.union(_CLOCK_NAMES)
"""The words in the name of a column that may hold a date or a time of day."""
PLACEHOLDER_DATE = r"^(?:1899-12-3[01]|1900-01-01|1970-01-01|30.12.1899|12/30/1899)[ T]"
"""What databases, spreadsheets and pandas put before a time of day that has no date."""
_GROUPED = r"^\s*(\d{1,3})[.,' \x{a0}\x{202f}\x{2019}](\d{3})\s*$"
_DAY_SECONDS = 86_400
_ROWS_EXAMINED = 100_000  # Enough to pass a midnight at a row a second, and quick.
# Leaves room for a few damaged rows.
_NEARLY_ALL = 0.98

_Floats = NDArray[np.float64]


def is_packed_date(table: pa.Table, name: str) -> bool:
    """Returns whether a column is named like a date, and holds three fields of two digits."""
    return bool(DATE_WORDS.intersection(words(name))) and holds_packed_dates(table, name)


def holds_packed_dates(table: pa.Table, name: str) -> bool:
    """Returns whether a column's numbers are dates of three fields of two digits."""
    numbers = _numbers(ungrouped(table[:_ROWS_EXAMINED], name, [name]), name)
    a, b, c = numbers // 10_000, numbers // 100 % 100, numbers % 100
    is_date = (numbers % 1 == 0) & (a < 100) & (b > 0)
    is_date &= _is_day(a, b) | _is_day(b, a) | _is_day(c, b)
    return _nearly_all(is_date)


def has_thousands_marks(table: pa.Table, date: str) -> bool:
    """Returns whether a spreadsheet has taken packed dates for amounts, and written 240.301."""
    cells = column_of(table[:_ROWS_EXAMINED], date).drop_null()
    return holds_text(cells.type) and _nearly_all(
        pc.match_substring_regex(as_text(cells), _GROUPED)
    )


def ungrouped(table: pa.Table, date: str, names: list[str]) -> pa.Table:
    """Returns the table without thousands marks in the columns `names`, if `date` has them."""
    for name in names if has_thousands_marks(table, date) else ():
        if holds_text(table[name].type):
            table = with_column(table, name, without_thousands_marks(column_of(table, name)))
    return table


def without_thousands_marks(cells: pa.Array) -> pa.Array:
    return pc.replace_substring_regex(as_text(cells), _GROUPED, r"\1\2")


def counts_up_to(table: pa.Table, name: str, largest: int) -> bool:
    """Returns whether a column holds whole numbers from zero to `largest`."""
    numbers = _numbers(table, name)
    return _nearly_all((numbers % 1 == 0) & (numbers >= 0) & (numbers <= largest))


def find_clock_form(table: pa.Table, name: str, date: str | None = None) -> str | None:
    """Returns HHMMSS, HHMM or HH if a column of numbers holds times of day, or else None.

    Counts of seconds look the same, so this needs evidence: the name, a cadence that is more even
    on a clock, or beside the column `date`, leading zeros or a new start with each date.
    """
    named = _CLOCK_NAMES.get(stem(name))
    if not (named or TIME_WORDS.intersection(words(name))):
        return None
    numbers = _numbers(table, name)
    if named:
        return named if _nearly_all(np.isfinite(_seconds(numbers, named))) else None
    fitting = [form for form in (HHMM, HHMMSS) if _nearly_all(np.isfinite(_seconds(numbers, form)))]
    if not fitting:
        return None
    text = pc.utf8_trim_whitespace(as_text(column_of(table[:_ROWS_EXAMINED], name))).drop_null()
    widths = [n for n in (4, 5, 6) if _nearly_all(pc.match_substring_regex(text, rf"^\d{{{n}}}"))]
    width = max(widths, default=0)
    if width > 4:
        fitting = [form for form in fitting if form == HHMMSS]
    elif date is None:
        return None
    distinct = numbers[np.sort(np.unique(numbers, return_index=True)[1])]
    evenness = {form: _evenness(_seconds(numbers, form)) for form in fitting}
    best = max(evenness, key=evenness.__getitem__, default=None)
    if best is None or date is None:
        is_evener = best and _evenness(_seconds(distinct, best)) > _evenness(distinct)
        return best if is_evener else None
    is_padded = width and pc.any(pc.starts_with(text, "0")).as_py()
    is_evener = evenness[best] > _evenness(numbers)
    # Hours 0 to 23 would pass for the first minutes of each day.
    restarts = numbers.max() >= 100 and restarts_each_day(table, name, date)
    return best if is_padded or width == 6 or is_evener or restarts else None


def restarts_each_day(table: pa.Table, name: str, date: str) -> bool:
    """Returns whether a column's numbers start again with each date, and do not count on."""
    rows = table[:_ROWS_EXAMINED]
    numbers = as_floats(read_numbers(column_of(rows, name), MissingMarks(), ".").values)
    dates = dictionary_codes(column_of(rows, date))
    known = np.isfinite(numbers) & (dates >= 0)
    days = pa.table({"date": dates[known], "n": numbers[known]}).group_by("date")
    ends = days.aggregate([("n", "min"), ("n", "max")]).sort_by("n_min")
    first, last = ends["n_min"].to_numpy(), ends["n_max"].to_numpy()
    overlaps = first[1:] <= last[:-1]
    return bool(overlaps.sum() > len(overlaps) / 2 and last.max() <= _DAY_SECONDS * 1000)


def unpack_dates(text: pa.Array) -> pa.Array:
    """Writes 240301 as 24/03/01, whose order is then decided as for any such date."""
    text = pc.replace_substring_regex(without_thousands_marks(text), r"^(\d{5})(\.0)?$", r"0\1")
    return pc.replace_substring_regex(text, r"^(\d\d)(\d\d)(\d\d)(\.0)?$", r"\1/\2/\3")


def unpack_clocks(cells: pa.Array, form: str) -> pa.Array:
    """Writes numbers as 23:59:58. `form` is HHMMSS, HHMM, HH, or the unit of a count from midnight.

    A cell that is no time of day stays as it is.
    """
    numbers = as_floats(read_numbers(cells, MissingMarks(), ".").values)
    seconds = _seconds(numbers, form)
    microseconds = np.rint(np.nan_to_num(seconds) * 1e6).astype(np.int64)
    is_midnight = microseconds >= _DAY_SECONDS * 10**6
    text = pa.array(np.where(is_midnight, 0, microseconds), pa.time64("us")).cast(pa.string())
    text = pc.if_else(is_midnight, "24:00:00", text)
    return pc.if_else(np.isnan(seconds), as_text(cells), text)


def _seconds(numbers: _Floats, form: str) -> _Floats:
    """Returns seconds since midnight, with NaN for a number that is no time of day."""
    numbers = np.where((numbers >= 0) & np.isfinite(numbers), numbers, np.nan)
    if form in TIME_UNIT_NS:
        seconds = numbers * (TIME_UNIT_NS[form] / TIME_UNIT_NS["s"])
    elif form == HH:
        seconds = numbers * 3600
    else:
        digits = numbers if form == HHMMSS else np.where(numbers % 1 == 0, numbers * 100, np.nan)
        hour, minute, second = digits // 10_000, digits // 100 % 100, digits % 100
        seconds = np.where(
            (minute < 60) & (second < 60), hour * 3600 + minute * 60 + second, np.nan
        )
    return np.where(seconds <= _DAY_SECONDS, seconds, np.nan)


def _evenness(seconds: _Floats) -> float:
    """Returns the share of the steps, round a day's clock, that are near the usual one."""
    steps = np.abs(np.diff(seconds[np.isfinite(seconds)]))
    steps = np.minimum(steps, np.abs(_DAY_SECONDS - steps))[steps > 0]
    usual = np.sort(steps)[len(steps) // 2] if len(steps) else 0
    return float((np.abs(steps - usual) <= usual / 4).sum() / max(len(steps), 1))


def _numbers(table: pa.Table, name: str) -> _Floats:
    """Returns a column's first numbers, or none if it is mostly something else."""
    cells = column_of(table[:_ROWS_EXAMINED], name).drop_null()
    if not (is_number(cells.type) or holds_text(cells.type)):
        return np.empty(0)
    numbers = as_floats(read_numbers(cells[:200], MissingMarks(), ".").values)
    if np.isfinite(numbers).sum() > len(numbers) / 2:
        numbers = as_floats(read_numbers(cells, MissingMarks(), ".").values)
        return numbers[np.isfinite(numbers)]
    return np.empty(0)


def _is_day(day: _Floats, month: _Floats) -> NDArray[np.bool_]:
    return (day >= 1) & (day <= 31) & (month >= 1) & (month <= 12)


def _nearly_all(flags: NDArray[np.bool_] | pa.Array) -> bool:
    return len(flags) > 0 and bool(np.mean(np.asarray(flags)) >= _NEARLY_ALL)
