"""Reads numbers, durations and speeds, from Python values or from text."""

import datetime
import math
import re
from fractions import Fraction

from mtcsc._errors import OptionError

SECOND_NS = 10**9
TIME_UNIT_NS = {"s": SECOND_NS, "ms": 10**6, "us": 10**3, "ns": 1}
# The mean radius of the WGS 84 ellipsoid, in metres. Cached kernels hold a compiled copy of it.
EARTH_RADIUS = 6_371_008.8

_LONGEST_NS = 100 * 365 * 86_400 * SECOND_NS  # So that a sum of two fits int64.
_DURATION_NS = {
    name: nanoseconds
    for nanoseconds, names in {
        1: "ns",
        10**3: "us µs",
        10**6: "ms",
        SECOND_NS: "s sec secs second seconds",
        60 * SECOND_NS: "m min mins minute minutes",
        3_600 * SECOND_NS: "h hr hrs hour hours",
        86_400 * SECOND_NS: "d day days",
        604_800 * SECOND_NS: "w week weeks",
    }.items()
    for name in names.split()
}
_METRES = {"": 1, "mm": 1e-3, "cm": 1e-2, "m": 1, "km": 1e3, "ft": 0.3048}
_METRES |= {"mi": 1609.344, "nmi": 1852}
_NAMED_SPEEDS = {"": "/s", "mps": "m/s", "kph": "km/h", "kmh": "km/h", "mph": "mi/h"}
_NAMED_SPEEDS |= dict.fromkeys(["kn", "kt", "kts", "knot", "knots"], "nmi/h")

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,3})?"
_DURATION_PART = re.compile(rf"({_NUMBER})([a-zµ]*)")
_SPEED = re.compile(rf"({_NUMBER})(.*)")


def parse_number(name: str, value: object) -> float:
    """Parses a finite number above zero."""
    try:
        number = math.nan if isinstance(value, bool) else float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not 0 < number < math.inf:
        raise OptionError(f"`{name}` must be a number above zero, not {value!r}.")
    return number


def parse_duration(name: str, value: object) -> int:
    """Parses seconds, a `timedelta` or text into nanoseconds.

    >>> parse_duration("window", "1min 30s")
    90000000000
    """
    nanoseconds = _nanoseconds(value)
    if nanoseconds is None or nanoseconds < 0:
        raise OptionError(
            f"`{name}` must be a duration that is not negative, not {value!r}. "
            "Give seconds, or a number with a unit: 500ms, 100s, 5min, 2h, 1d."
        )
    if nanoseconds > _LONGEST_NS:
        raise OptionError(f"`{name}` is {value!r}, which is over 100 years. Give a shorter one.")
    return nanoseconds


def parse_speed(name: str, value: object) -> float:
    """Parses a speed into units a second. Lengths become metres.

    >>> parse_speed("max_speed", "36 km/h"), parse_speed("max_speed", "30/min")
    (10.0, 0.5)
    """
    if not isinstance(value, str):
        return parse_number(name, value)
    if match := _SPEED.fullmatch(_squeezed(value)):
        length, slash, period = _NAMED_SPEEDS.get(match[2], match[2]).partition("/")
        period_ns = _DURATION_NS.get(period) or (period[-1:].isalpha() and _nanoseconds(period))
        if slash and length in _METRES and period_ns:
            return parse_number(name, float(match[1]) * _METRES[length] / (period_ns / SECOND_NS))
    raise OptionError(
        f"`{name}` must be a speed above zero, not {value!r}. Give a number per second, "
        "or one with a unit: 50km/h, 30kn, 60mph, 2m/s, or 4/h for the column's own unit."
    )


def has_length(speed: object) -> bool:
    """Returns whether a speed is written with a unit of length, as 50km/h is and 4/h is not."""
    match = _SPEED.fullmatch(_squeezed(speed)) if isinstance(speed, str) else None
    return bool(match and _NAMED_SPEEDS.get(match[2], match[2])[0].isalpha())


def _nanoseconds(value: object) -> int | None:
    if isinstance(value, datetime.timedelta):
        below_a_microsecond: int = getattr(value, "nanoseconds", 0)  # pandas has them
        return value // datetime.timedelta(microseconds=1) * 1000 + below_a_microsecond
    if type(value).__name__ == "timedelta64":
        return int(value.astype("timedelta64[ns]").astype("int64"))  # type: ignore[attr-defined]
    if hasattr(value, "micros"):  # Beam's Duration
        return int(value.micros) * 1000
    text = _squeezed(str(value))
    parts = _DURATION_PART.findall(text)
    if not parts or "".join(map("".join, parts)) != text:
        return None
    units = [_DURATION_NS.get(unit or ("s" if len(parts) == 1 else ""), 0) for _, unit in parts]
    if not all(units):
        return None
    return round(sum(Fraction(part[0]) * unit for part, unit in zip(parts, units, strict=True)))


def _squeezed(text: str) -> str:
    """Lowers the case and drops spaces around a unit. One inside a number stays, to be refused."""
    return re.sub(r"(?<![\d.\s])\s+|\s+(?![\d.\s])", "", text.strip().lower())
