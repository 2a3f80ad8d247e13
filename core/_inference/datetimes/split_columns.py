"""Finds the rest of a time that is split over columns: a date and a time of day, or their parts."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mtcsc._errors import InputError
from mtcsc._inference.arrays import (
    Mask,
    as_floats,
    as_mask,
    as_text,
    column_of,
    dictionary_codes,
    holds_text,
)
from mtcsc._inference.column_names import TIME_NAMES, TIME_WORDS, quote_names, stem, words
from mtcsc._inference.content import guess_content
from mtcsc._inference.datetimes.packed import (
    CLOCK_WORDS,
    DATE_WORDS,
    PLACEHOLDER_DATE,
    counts_up_to,
    find_clock_form,
    is_packed_date,
    restarts_each_day,
    ungrouped,
)
from mtcsc._inference.numbers import MissingMarks, read_numbers

DAY_OF_YEAR = frozenset({"doy", "dayofyear", "yday", "jday", "julianday"})
# Each part's full names, its short ones and its largest value. Of MM and mm, the month is first.
_PARTS = (
    ({"year", "jahr", "año", "année"}, {"yyyy", "yy", "yr"}, 9999),
    ({"month", "monat", "mes", "mois"}, {"mm", "mo", "mon"}, 12),
    ({"day", "tag", "día", "dia", "jour"}, {"dd", "dy"}, 31),
    ({"hour", "stunde"}, {"hh", "hr"}, 24),
    ({"minute", "minuto"}, {"mm", "mn", "min", "mi"}, 59),
    ({"second", "sekunde", "segundo", "seconde"}, {"ss", "sec"}, 60),
)
_DAY_WORDS = DATE_WORDS | DAY_OF_YEAR | _PARTS[2][0]
_ROWS_EXAMINED = 100_000  # Enough to pass a midnight at a row a second, and quick.


def calendar_parts(table: pa.Table) -> list[str]:
    """Returns the columns of the year, the month and so on, or none if they make no date."""
    names = table.column_names
    parts = _following_parts(table, [], 0)
    if len(parts) >= 3:
        return parts
    days = [name for name in names if stem(name) in DAY_OF_YEAR][:1]
    return _following_parts(table, [parts[0], *days], 3) if parts and days else []


def _following_parts(table: pa.Table, parts: list[str], start: int) -> list[str]:
    names = table.column_names
    for full, short, largest in _PARTS[start:]:
        found = [name for name in names if stem(name) in full]
        # A short name counts only in its place: hr may be a heart rate, and mm the rain.
        following = names[names.index(parts[-1]) + 1 :][:1] if parts else names
        marks = short - {"mm"} if parts and stem(parts[-1]) in _PARTS[3][0] else short
        found += [n for n in following if stem(n) in marks and counts_up_to(table, n, largest)]
        if not found:
            break
        parts = [*parts, found[0]]
    return parts


def is_only_date(parts: tuple[str, ...] | list[str]) -> bool:
    """Returns whether calendar parts end with the day."""
    return len(parts) > 1 and len(parts) == (2 if stem(parts[1]) in DAY_OF_YEAR else 3)


def with_clock(table: pa.Table, parts: list[str]) -> list[str]:
    """Returns the parts of a date with the one column that has its time of day, or else none."""
    date = parts[:2] if stem(parts[1]) in DAY_OF_YEAR else parts[:3]
    others = [name for name in table.column_names if name not in date]
    named = [name for name in others if CLOCK_WORDS & {*words(name), stem(name)}]
    if any(_half(table, name) in ("datetime", "epoch", "date") for name in named):
        return []
    clocks = [name for name in named if _half(table, name) == "clock"] or [
        name for name in named if name not in parts and find_clock_form(table, name, date[-1])
    ]
    return [*date, *clocks] if len(clocks) == 1 else []


def with_other_half(table: pa.Table, time: str, is_named: bool) -> list[str]:
    """Returns `time`, with its date if it is a time of day, or its time of day if it is a date."""
    if time not in table.column_names:
        return [time]
    if packed := packed_halves(table, time):
        return packed
    content = _half(table, time)
    if content not in ("date", "clock"):
        return [time]
    missing_half = "clock" if content == "date" else "date"
    partners = [name for name in table.column_names if _half(table, name) == missing_half]
    named = [name for name in partners if TIME_WORDS & set(words(name))]
    if content != guess_content(table, time):  # A full timestamp may well stand alone.
        partners = named = [name for name in named if stem(name) in TIME_WORDS]
    # A duration or a timestamp is a half only by its name.
    partners = [name for name in partners if guess_content(table, name) == missing_half]
    partners = named or (partners if content == "clock" or not is_named else [])
    if len(partners) > 1:
        raise InputError(
            f"Column {time!r} holds half of the time, and the rest may be in any of "
            f"{quote_names(partners)}. Name both, as `time` DATE,TIME."
        )
    return [*partners, time] if content == "clock" else [time, *partners]


def with_am_pm(table: pa.Table, parts: list[str]) -> list[str]:
    """Returns the parts of a time, and the next column if it tells their morning from evening."""
    names = table.column_names
    following = names[names.index(parts[-1]) + 1 :][:1] if parts[-1] in names else []
    if not following or not _mostly_matches(table, following[0], r"(?i)^\s*[ap]\.? ?m\.?\s*$"):
        return parts
    is_bare = _mostly_matches(table, parts[-1], r"\d:\d\d(?:[.,]\d+)?\s*$")
    if not is_bare or _matches(table, parts[-1], r"(?:^|[ T])(?:1[3-9]|2\d):").any():
        return parts
    return [*parts, *following]


def packed_halves(table: pa.Table, time: str) -> list[str]:
    """Returns a date and a time of day, if `time` is one of them and either is a bare number."""
    if _half(table, time) in ("datetime", "epoch"):
        return []
    named = [name for name in table.column_names if CLOCK_WORDS & {*words(name), stem(name)}]
    contents = {name: _half(table, name) for name in dict.fromkeys([time, *named])}
    packed = [name for name in contents if is_packed_date(table, name)]
    dates = packed + [name for name in contents if contents[name] == "date" and name not in packed]
    if len(dates) != 1:
        return []
    table = ungrouped(table, dates[0], list(contents))
    written = [name for name in contents if contents[name] == "clock"]
    clocks = written or [
        name
        for name in contents
        if contents[name] == "number" and name not in dates
        if find_clock_form(table, name, dates[0])
        or (stem(name) in TIME_NAMES and restarts_each_day(table, name, dates[0]))
    ]
    halves = [*dates, *clocks]
    return halves if len(clocks) == 1 and time in halves and (packed or not written) else []


def check_needs_no_date(table: pa.Table, time: str) -> None:
    """Refuses a time that starts again whenever a column named like a date changes."""
    content = guess_content(table, time) if time in table.column_names else None
    if content not in ("clock", "number"):
        return
    rows = table[:_ROWS_EXAMINED]
    cells = column_of(rows, time)
    if content == "clock":
        cells = pc.replace_substring_regex(as_text(cells), r"^\D*(\d+):(\d\d).*", r"\1\2")
    numbers = as_floats(read_numbers(cells, MissingMarks(), ".").values)
    for name in rows.column_names:
        if name == time or not _DAY_WORDS & {*words(name), stem(name)}:
            continue
        days = dictionary_codes(column_of(rows, name))
        known = np.isfinite(numbers) & (days >= 0)
        steps, is_new = np.diff(numbers[known]), np.diff(days[known]) != 0
        forward = np.sign(np.sign(steps[~is_new]).sum())
        if forward and (steps[is_new] * forward < 0).sum() > is_new.sum() / 2:
            raise InputError(
                f"Column {time!r} starts again with each {name!r}, which was not recognized as a "
                f"date. Name both with `time` '{name},{time}', or write that column as in "
                f"2024-03-01. If {name!r} is no date, name {time!r} alone with `time`."
            )


def _half(table: pa.Table, name: str) -> str | None:
    """Returns a column's content, seeing through the types that hold half a time for want of one.

    Those are timestamps at midnight, timestamps on a placeholder date, and durations.
    """
    content, kind = guess_content(table, name), table.schema.field(name).type
    if pa.types.is_duration(kind):
        return "clock" if stem(name) in TIME_WORDS - {"elapsed"} else None
    may_be_dotted = stem(name) in TIME_WORDS - DATE_WORDS and content in ("date", None)
    if may_be_dotted and _is_dotted_clock(table, name):
        return "clock"
    is_naive = pa.types.is_timestamp(kind) and not kind.tz
    if content != "datetime" or not (is_naive or holds_text(kind)):
        return content
    cells = column_of(table[:_ROWS_EXAMINED], name).drop_null()
    if is_naive and pc.all(pc.equal(cells, pc.floor_temporal(cells, unit="day"))).as_py():
        return "date"
    is_placeholder = pc.match_substring_regex(as_text(cells[:200]), PLACEHOLDER_DATE)
    return "clock" if pc.all(is_placeholder).as_py() else content


def _is_dotted_clock(table: pa.Table, name: str) -> bool:
    """Returns whether cells such as 23.59.58 have minutes that would be no day and no month."""
    matches = _matches(table, name, r"^\s*\d\d?\.(?:00|3[2-9]|[45]\d)\.\d\d\b")
    return bool(matches.sum() > len(matches) / 10)  # Not a stray 00.00.00 among dates.


def _matches(table: pa.Table, name: str, pattern: str) -> Mask:
    """Returns which of a column's first cells match, or nothing if it is not text."""
    cells = column_of(table[:_ROWS_EXAMINED], name).drop_null()
    if not holds_text(cells.type):
        return np.zeros(0, np.bool_)
    return as_mask(pc.match_substring_regex(as_text(cells), pattern))


def _mostly_matches(table: pa.Table, name: str, pattern: str) -> bool:
    matches = _matches(table, name, pattern)
    return bool(matches.sum() > len(matches) / 2)
