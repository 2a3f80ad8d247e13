"""Splits dates and times into their parts, by the common patterns or by the user's."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mtcsc._errors import OptionError
from mtcsc._inference.arrays import Ints, Mask, as_mask, try_cast
from mtcsc._options.units import SECOND_NS, TIME_UNIT_NS
from mtcsc._table.times import fits_nanoseconds

HOUR_NS = 3600 * SECOND_NS
DAY_NS = 24 * HOUR_NS

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH_NUMBERS = {name: number for number, name in enumerate(_MONTHS, 1)}
_MONTH_NUMBERS |= {"mär": 3, "mrz": 3, "mai": 5, "okt": 10, "dez": 12}
_ZONE_HOURS = {"z": 0, "ut": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1}
_ZONE_HOURS |= {"cest": 2, "mez": 1, "mesz": 2, "eet": 2, "eest": 3, "msk": 3, "jst": 9, "kst": 9}
_ZONE_HOURS |= {"aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13, "hst": -10, "akst": -9, "akdt": -8}
_ZONE_HOURS |= {"est": -5, "edt": -4, "cst": -6, "cdt": -5}
_ZONE_HOURS |= {"mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
# Neither a month nor an offset in hours, so the checks of range reject it.
_NOT_IN_TABLE = -99
# Flags in the last two digits of a packed date. The third keeps 00/00/0000 from being 0.
_SHORT_YEAR, _DOTTED, _IS_AMBIGUOUS = 1, 2, 4

# The patterns match lower-case text. Groups a, b and c are date fields in an order still unknown.
_Y, _M, _D = r"(?P<Y>\d{4})", r"(?P<m>\d\d?)", r"(?P<d>\d\d?)"
_MONTH = r"(?P<month>[a-zä]{3})[a-z]*\.?"
_YEAR = r"(?P<Y>\d{4}|\d\d)"
_FRACTION = r"(?:[.,](?P<f>\d+))?"
_AM_PM = r"(?P<p>[ap])\.? ?m\.?"
_HMS = rf"(?P<H>\d\d?):(?P<M>\d\d?)(?::(?P<S>\d\d?){_FRACTION})?(?:\s*{_AM_PM})?"
_OFFSET = r"(?P<sign>[-+])(?P<zH>\d\d?)(?::?(?P<zM>\d\d))?"
_ZONE = rf"\s*(?P<Z>[a-z]{{1,4}})?(?:\s*{_OFFSET}(?: [a-z]{{2,5}})?)?(?:\s*[\[(].*[\])])?"
_LOOSE_HMS = rf"(?P<H>\d\d?)[-:._](?P<M>\d\d?)(?:[-:._](?P<S>\d\d?){_FRACTION})?(?:\s*{_AM_PM})?"
_OPTIONAL_TIME = rf"(?:(?:[-t_:,]|,?\s+(?:at |- )?){_LOOSE_HMS}{_ZONE})?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +)?"
_DATES = (
    rf"{_Y}[-/.:年년] ?{_M}[-/.:月월] ?{_D}[日일.]?",
    r"(?P<a>\d\d?)(?P<mark>[-/.]) ?(?P<b>\d\d?)[-/.] ?(?P<c>\d{4}|\d\d)",
    rf"{_D}(?:st|nd|rd|th|\.)?[-/ ]?{_MONTH}[-/, ]*{_YEAR}",
    rf"{_MONTH}[-/ ]+{_D}(?:st|nd|rd|th)?[-/, ]+{_YEAR}",
    rf"{_Y}[-/ ]{_MONTH}[-/ ]{_D}",
)
DATETIME_PATTERNS = (
    *(_WEEKDAY + date + _OPTIONAL_TIME for date in _DATES),
    rf"{_WEEKDAY}{_MONTH} +{_D} {_HMS}{_ZONE} {_Y}",
    rf"{_Y}-(?P<m>\d\d)",
    # As epochs these two would lie after 2030 and around 1980, and seldom all be valid dates.
    r"(?P<Y>19\d\d|20\d\d)(?P<m>\d\d)(?P<d>\d\d)(?P<H>\d\d)",
    r"(?P<Y>2[1-9]|3\d)(?P<m>\d\d)(?P<d>\d\d)(?P<H>\d\d)(?P<M>\d\d)(?P<S>\d\d)",
    rf"{_Y}(?P<m>\d\d)(?P<d>\d\d)"
    rf"(?:[-t_ ]?(?P<H>\d\d):?(?P<M>\d\d)(?::?(?P<S>\d\d){_FRACTION})?{_ZONE})?",
)
TIME_OF_DAY_PATTERNS = (rf"(?P<hours>\d{{2,5}}):(?P<M>\d\d):(?P<S>\d\d){_FRACTION}", _HMS + _ZONE)
# Quotes that a program's dump has left, or by which a spreadsheet keeps a time as text.
_QUOTED = r"^(?:'|=?\")(.*?)['\"]?$"
# The regular expression for each strptime code.
_CODES = {"Y": _Y, "y": r"(?P<Y>\d\d)", "m": _M, "d": _D, "e": f" ?{_D}", "b": _MONTH, "B": _MONTH}
_CODES |= {code: rf"(?P<{code.replace('I', 'H')}>\d\d?)" for code in "HIMS"}
_CODES |= {"f": r"(?P<f>\d+)", "p": _AM_PM, "j": r"(?P<j>\d{1,3})", "a": "[a-z]+", "A": "[a-z]+"}
_CODES |= {"z": rf"(?:(?P<utc>z)|{_OFFSET})", "Z": r"(?P<Z>[a-z]+)", "%": "%"}


@dataclass
class TimeParts:
    """Times as day and time of day. `day` is 0 for a date whose order is still unknown."""

    readable: Mask
    day: Ints
    """Days since 1970."""
    clock: Ints
    """Nanoseconds since midnight, less the offset."""
    has_offset: Mask
    ambiguous_date: Ints
    """A date such as 01/02/2024, packed as `unpack_date` expects. Otherwise 0."""

    @classmethod
    def unreadable(cls, rows: int) -> TimeParts:
        zeros = np.zeros(rows, np.int64)
        return cls(zeros != 0, zeros, zeros.copy(), zeros != 0, zeros.copy())

    @classmethod
    def of_timestamps(cls, times: pa.Array) -> TimeParts:
        ticks = TIME_UNIT_NS[times.type.unit]
        day, clock = np.divmod(times.cast(pa.int64()).fill_null(0).to_numpy(), DAY_NS // ticks)
        has_offset = np.full(len(times), times.type.tz is not None)
        return cls(as_mask(times.is_valid()), day, clock * ticks, has_offset, np.zeros_like(day))


def unpack_date(packed: int) -> tuple[int, int, int, bool, bool]:
    """Returns a date's three fields, whether the last has two digits, and whether it has dots."""
    flags = packed % 100
    first, second, third = packed // 10**8, packed // 10**6 % 100, packed // 100 % 10**4
    return first, second, third, bool(flags & _SHORT_YEAR), bool(flags & _DOTTED)


def full_year(two_digits: Ints | int) -> Ints | int:
    """Returns the year from 1969 to 2068 that two digits stand for, as strptime does."""
    return two_digits + 1900 + 100 * (two_digits < 69)


@cache
def patterns_of_format(time_format: str) -> tuple[str, ...]:
    """Translates a format of strptime codes into a regular expression."""
    expanded = time_format.replace("%F", "%Y-%m-%d").replace("%T", "%H:%M:%S")
    pattern = ""
    for code, literal in re.findall(r"%[-:]?(.)|(.)", expanded.strip()):
        if code and code not in _CODES:
            known = " ".join(f"%{code}" for code in _CODES)
            raise OptionError(f"`time_format` has the unknown code %{code}. Use {known}.")
        pattern += (
            _CODES[code] if code else r"\s+" if literal == " " else re.escape(literal.lower())
        )
    groups = re.findall(r"\?P<(\w+)>", pattern)
    if not groups or len(set(groups)) < len(groups):
        raise OptionError(
            f"`time_format` {time_format!r} is none of day-first, month-first, year-first and "
            "excel, nor a pattern that has each code once, such as '%d/%m/%Y %H:%M:%S'."
        )
    return (pattern,)


def with_any_clock(date_format: str) -> tuple[str, ...]:
    """Returns the pattern of a date in strptime codes, followed by a time of day in any form."""
    return (patterns_of_format(date_format)[0] + r"\s+" + _HMS + _ZONE,)


def split_times(text: pa.Array, patterns: tuple[str, ...]) -> TimeParts:
    """Splits text into TimeParts, each cell by the first pattern that matches it."""
    if patterns == DATETIME_PATTERNS and fits_nanoseconds(text):
        for kind in (pa.timestamp("ns"), pa.timestamp("ns", "UTC")):
            if (times := try_cast(text, kind)) is not None:
                return TimeParts.of_timestamps(times)
    parts = TimeParts.unreadable(len(text))
    distinct = text.dictionary_encode()
    matched_parts = _match(distinct.dictionary, patterns)
    present = as_mask(text.is_valid())
    for name, values in vars(matched_parts).items():
        getattr(parts, name)[present] = values[distinct.indices.drop_null().to_numpy()]
    return parts


def _match(text: pa.Array, patterns: tuple[str, ...]) -> TimeParts:
    parts = TimeParts.unreadable(len(text))
    text = pc.replace_substring_regex(text, r"[\x{a0}\x{202f}]", " ")
    text = pc.utf8_lower(pc.utf8_trim_whitespace(text))
    if not any(re.search("['\"]", pattern) for pattern in patterns):
        text = pc.replace_substring_regex(text, _QUOTED, r"\1")
    left = np.arange(len(text))
    for pattern in patterns:
        if not len(left):
            break
        groups = pc.extract_regex(text.take(left), f"^(?:{pattern})$")
        matched = as_mask(groups.is_valid())
        if matched.any():
            for name, values in vars(_assemble(_Groups(groups.filter(matched)))).items():
                getattr(parts, name)[left[matched]] = values
        left = left[~matched]
    return parts


class _Groups:
    """What a pattern captured. A group that the pattern lacks is empty."""

    def __init__(self, captured: pa.StructArray) -> None:
        self._captured = captured

    def text(self, name: str) -> pa.Array:
        if self._captured.type.get_field_index(name) < 0:
            return pa.repeat("", len(self._captured))
        return self._captured.field(name)

    def length(self, name: str) -> Ints:
        return np.asarray(pc.binary_length(self.text(name)), np.int64)

    def number(self, name: str, default: int = 0) -> Ints:
        digits = pc.ascii_lpad(self.text(name), 1, "0").cast(pa.int64())
        return np.where(self.length(name) > 0, digits.to_numpy(), default)

    def equals(self, name: str, text: str) -> Mask:
        return as_mask(pc.equal(self.text(name), text))

    def look_up(self, name: str, table: dict[str, int]) -> Ints:
        index = pc.index_in(self.text(name), pa.array(list(table))).fill_null(len(table))
        values: Ints = np.array([*table.values(), _NOT_IN_TABLE])[index.to_numpy()]
        return values


def _assemble(groups: _Groups) -> TimeParts:
    day, date_is_valid = _days(groups)
    clock, clock_is_valid = _clocks(groups)
    offset, has_offset, offset_is_valid = _offsets(groups)
    packed = groups.number("a") * 10**8 + groups.number("b") * 10**6 + groups.number("c") * 100
    packed += _SHORT_YEAR * (groups.length("c") == 2) + _DOTTED * groups.equals("mark", ".")
    packed += _IS_AMBIGUOUS * (groups.length("c") > 0)
    readable = date_is_valid & clock_is_valid & offset_is_valid
    return TimeParts(readable, day, clock - offset, has_offset, packed)


def _days(groups: _Groups) -> tuple[Ints, Mask]:
    year, day = groups.number("Y", 1970), groups.number("d", 1)
    year = np.where(groups.length("Y") == 2, full_year(year), year)
    named = groups.look_up("month", _MONTH_NUMBERS)
    month = np.where(groups.length("month") > 0, named, groups.number("m", 1))
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    first, following = ((months + step).astype("datetime64[D]").astype(np.int64) for step in (0, 1))
    day_of_year = groups.number("j", 1)
    valid = (month >= 1) & (month <= 12) & (day >= 1) & (day <= following - first)
    return first + day + day_of_year - 2, valid & (day_of_year >= 1) & (day_of_year <= 366)


def _clocks(groups: _Groups) -> tuple[Ints, Mask]:
    hour, minute, second = (groups.number(name) for name in "HMS")
    has_am_pm = groups.length("p") > 0
    valid = (hour <= np.where(has_am_pm, 12, 24)) & (minute < 60) & (second <= 60)
    valid &= (hour < 24) | (minute + second == 0)
    hour = np.where(has_am_pm, hour % 12 + 12 * groups.equals("p", "p"), hour)
    hour += groups.number("hours")  # A stopwatch runs past 24.
    fraction = pc.ascii_rpad(pc.utf8_slice_codeunits(groups.text("f"), 0, 9), 9, "0")
    nanoseconds = fraction.cast(pa.int64()).to_numpy()
    return ((hour * 60 + minute) * 60 + second) * SECOND_NS + nanoseconds, valid


def _offsets(groups: _Groups) -> tuple[Ints, Mask, Mask]:
    named, signed = groups.length("Z") > 0, groups.length("sign") > 0
    hours = np.where(named & ~signed, groups.look_up("Z", _ZONE_HOURS), groups.number("zH"))
    offset = (hours * 60 + groups.number("zM")) * np.where(groups.equals("sign", "-"), -60, 60)
    valid = (np.abs(hours) < 24) & (groups.number("zM") < 60)
    return offset * SECOND_NS, named | signed | (groups.length("utc") > 0), valid
