"""Takes dates and times apart, in their usual spellings or by a pattern of the user's."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mtcsc._errors import OptionError
from mtcsc.pipelines._io.read.batches import Ints, Mask, as_mask, try_cast

SECOND = 10**9
HOUR = 3600 * SECOND
DAY = 24 * HOUR

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH_NUMBERS = {name: number for number, name in enumerate(_MONTHS, 1)}
_MONTH_NUMBERS |= {"mär": 3, "mrz": 3, "mai": 5, "okt": 10, "dez": 12}
_ZONE_HOURS = {"z": 0, "ut": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1}
_ZONE_HOURS |= {"cest": 2, "mez": 1, "mesz": 2, "eet": 2, "eest": 3, "msk": 3, "jst": 9, "kst": 9}
_ZONE_HOURS |= {"aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13, "hst": -10, "akst": -9, "akdt": -8}
_ZONE_HOURS |= {
    "est": -5,
    "edt": -4,
    "cst": -6,
    "cdt": -5,
    "mst": -7,
    "mdt": -6,
    "pst": -8,
    "pdt": -7,
}
_UNKNOWN = -99
_SHORT_YEAR, _DOTTED, _OPEN = 1, 2, 4

# The patterns match lower-case text. Groups a, b and c are date fields in an order still unknown.
_Y, _M, _D = r"(?P<Y>\d{4})", r"(?P<m>\d\d?)", r"(?P<d>\d\d?)"
_MONTH = r"(?P<month>[a-zä]{3})[a-z]*\.?"
_YEAR = r"(?P<Y>\d{4}|\d\d)"
_FRACTION = r"(?:[.,](?P<f>\d+))?"
_HALF = r"(?P<p>[ap])\.? ?m\.?"
_CLOCK = rf"(?P<H>\d\d?):(?P<M>\d\d?)(?::(?P<S>\d\d?){_FRACTION})?(?:\s*{_HALF})?"
_OFFSET = r"(?P<sign>[-+])(?P<zH>\d\d?)(?::?(?P<zM>\d\d))?"
_ZONE = rf"\s*(?P<Z>[a-z]{{1,4}})?(?:\s*{_OFFSET}(?: [a-z]{{2,5}})?)?(?:\s*[\[(].*[\])])?"
_ANY_CLOCK = rf"(?P<H>\d\d?)[-:._](?P<M>\d\d?)(?:[-:._](?P<S>\d\d?){_FRACTION})?(?:\s*{_HALF})?"
_THEN_CLOCK = rf"(?:(?:[-t_:,]|,?\s+(?:at |- )?){_ANY_CLOCK}{_ZONE})?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +)?"
_DATES = (
    rf"{_Y}[-/.:年년] ?{_M}[-/.:月월] ?{_D}[日일.]?",
    r"(?P<a>\d\d?)(?P<mark>[-/.]) ?(?P<b>\d\d?)[-/.] ?(?P<c>\d{4}|\d\d)",
    rf"{_D}(?:st|nd|rd|th|\.)?[-/ ]?{_MONTH}[-/, ]*{_YEAR}",
    rf"{_MONTH}[-/ ]+{_D}(?:st|nd|rd|th)?[-/, ]+{_YEAR}",
    rf"{_Y}[-/ ]{_MONTH}[-/ ]{_D}",
)
USUAL = (
    *(_WEEKDAY + date + _THEN_CLOCK for date in _DATES),
    rf"{_WEEKDAY}{_MONTH} +{_D} {_CLOCK}{_ZONE} {_Y}",
    rf"{_Y}-(?P<m>\d\d)",
    rf"{_Y}(?P<m>\d\d)(?P<d>\d\d)"
    rf"(?:[-t_ ]?(?P<H>\d\d):?(?P<M>\d\d)(?::?(?P<S>\d\d){_FRACTION})?{_ZONE})?",
)
CLOCK_ONLY = (rf"(?P<hours>\d{{2,5}}):(?P<M>\d\d):(?P<S>\d\d){_FRACTION}", _CLOCK + _ZONE)
_CODES = {"Y": _Y, "y": r"(?P<Y>\d\d)", "m": _M, "d": _D, "e": f" ?{_D}", "b": _MONTH, "B": _MONTH}
_CODES |= {code: rf"(?P<{code.replace('I', 'H')}>\d\d?)" for code in "HIMS"}
_CODES |= {"f": r"(?P<f>\d+)", "p": _HALF, "j": r"(?P<j>\d{1,3})", "a": "[a-z]+", "A": "[a-z]+"}
_CODES |= {"z": rf"(?:(?P<utc>z)|{_OFFSET})", "Z": r"(?P<Z>[a-z]+)", "%": "%"}


@dataclass
class Spelled:
    """Times in parts. Where the order of a date's fields is open, `day` is still to be added."""

    readable: Mask
    day: Ints
    """Days since 1970."""
    clock: Ints
    """Nanoseconds since midnight, less the offset."""
    has_offset: Mask
    open_date: Ints
    """0, or the three fields as `open_fields` unpacks them."""

    @classmethod
    def nothing(cls, rows: int) -> Spelled:
        zeros = np.zeros(rows, np.int64)
        return cls(zeros != 0, zeros, zeros.copy(), zeros != 0, zeros.copy())

    @classmethod
    def of_timestamps(cls, times: pa.Array) -> Spelled:
        ticks = {"s": SECOND, "ms": 10**6, "us": 10**3, "ns": 1}[times.type.unit]
        day, clock = np.divmod(times.cast(pa.int64()).fill_null(0).to_numpy(), DAY // ticks)
        has_offset = np.full(len(times), times.type.tz is not None)
        return cls(as_mask(times.is_valid()), day, clock * ticks, has_offset, np.zeros_like(day))


def open_fields(packed: int) -> tuple[int, int, int, bool, bool]:
    """The three fields, whether the last has two digits, and whether dots separate them."""
    flags = packed % 100
    first, second, third = packed // 10**8, packed // 10**6 % 100, packed // 100 % 10**4
    return first, second, third, bool(flags & _SHORT_YEAR), bool(flags & _DOTTED)


def full_year(two_digits: Ints | int) -> Ints | int:
    return two_digits + 1900 + 100 * (two_digits < 69)


@cache
def patterns_of_format(time_format: str) -> tuple[str, ...]:
    """The strptime codes as a pattern."""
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


def take_apart(text: pa.Array, patterns: tuple[str, ...]) -> Spelled:
    # Older versions of Arrow wrap a year that nanoseconds cannot hold, and raise no error.
    ends = pc.min_max(text).as_py().values()
    if patterns == USUAL and all("1678" <= (end or "") < "2262" for end in ends):
        for kind in (pa.timestamp("ns"), pa.timestamp("ns", "UTC")):
            if (times := try_cast(text, kind)) is not None:
                return Spelled.of_timestamps(times)
    spelled = Spelled.nothing(len(text))
    distinct = text.dictionary_encode()
    parts = _match(distinct.dictionary, patterns)
    present = as_mask(text.is_valid())
    for name, values in vars(parts).items():
        getattr(spelled, name)[present] = values[distinct.indices.drop_null().to_numpy()]
    return spelled


def _match(text: pa.Array, patterns: tuple[str, ...]) -> Spelled:
    spelled = Spelled.nothing(len(text))
    text = pc.replace_substring_regex(text, r"[\x{a0}\x{202f}]", " ")
    text = pc.utf8_lower(pc.utf8_trim_whitespace(text))
    left = np.arange(len(text))
    for pattern in patterns:
        if not len(left):
            break
        groups = pc.extract_regex(text.take(left), f"^(?:{pattern})$")
        matched = as_mask(groups.is_valid())
        if matched.any():
            for name, values in vars(_assemble(_Groups(groups.filter(matched)))).items():
                getattr(spelled, name)[left[matched]] = values
        left = left[~matched]
    return spelled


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
        values: Ints = np.array([*table.values(), _UNKNOWN])[index.to_numpy()]
        return values


def _assemble(groups: _Groups) -> Spelled:
    day, date_is_valid = _days(groups)
    clock, clock_is_valid = _clocks(groups)
    offset, has_offset, offset_is_valid = _offsets(groups)
    open_date = groups.number("a") * 10**8 + groups.number("b") * 10**6 + groups.number("c") * 100
    open_date += _SHORT_YEAR * (groups.length("c") == 2) + _DOTTED * groups.equals("mark", ".")
    open_date += _OPEN * (groups.length("c") > 0)
    readable = date_is_valid & clock_is_valid & offset_is_valid
    return Spelled(readable, day, clock - offset, has_offset, open_date)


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
    halved = groups.length("p") > 0
    valid = (hour <= np.where(halved, 12, 24)) & (minute < 60) & (second <= 60)
    valid &= (hour < 24) | (minute + second == 0)
    hour = np.where(halved, hour % 12 + 12 * groups.equals("p", "p"), hour)
    hour += groups.number("hours")  # A stopwatch runs past 24.
    fraction = pc.ascii_rpad(pc.utf8_slice_codeunits(groups.text("f"), 0, 9), 9, "0")
    return ((hour * 60 + minute) * 60 + second) * SECOND + fraction.cast(
        pa.int64()
    ).to_numpy(), valid


def _offsets(groups: _Groups) -> tuple[Ints, Mask, Mask]:
    named, signed = groups.length("Z") > 0, groups.length("sign") > 0
    hours = np.where(named & ~signed, groups.look_up("Z", _ZONE_HOURS), groups.number("zH"))
    offset = (hours * 60 + groups.number("zM")) * np.where(groups.equals("sign", "-"), -60, 60)
    valid = (np.abs(hours) < 24) & (groups.number("zM") < 60)
    return offset * SECOND, named | signed | (groups.length("utc") > 0), valid
