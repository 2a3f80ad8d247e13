"""Scales from data to pixels, their ticks, and the way numbers and times are written."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from mtcsc._options.units import SECOND_NS

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

_DAY_S = 86_400
# Distances between ticks that fall on round times: in seconds, and then in months.
_CLOCK_STEPS = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10_800, 21_600)
_CALENDAR_STEPS = (_DAY_S // 2, _DAY_S, 2 * _DAY_S, 7 * _DAY_S, 14 * _DAY_S)
_MONTH_STEPS = (1, 2, 3, 6, 12, 24, 60, 120, 240, 600, 1200, 2400)
# Larger magnitudes are drawn at the edge, so that no difference overflows.
_LARGEST_DRAWN = 1e300


@dataclass(frozen=True)
class Axis:
    """A range of values and the labelled ticks within it."""

    low: float
    high: float
    ticks: dict[float, str] = field(default_factory=dict)

    def fraction(self, values: Floats | float) -> Floats:
        """Returns how far along the axis each value lies, clipped to 0 and 1."""
        held = np.clip(np.atleast_1d(values), self.low, self.high)
        return np.asarray((held - self.low) / (self.high - self.low), dtype=np.float64)


def number(value: float, digits: int = 3) -> str:
    if value and not 1e-4 <= abs(value) < 1e9:
        return f"{value:.{digits}g}"
    if abs(value) >= 10 ** (digits - 1):
        return f"{value:,.0f}"
    return f"{value + 0.0:.{digits}g}"


def share(part: int, whole: int) -> str:
    """Formats a percentage, without rounding a few rows to 0% or nearly all to 100%."""
    percent = 100 * part / whole if part else 0
    if 0 < percent < 0.01:
        return "<0.01%"
    if 99.99 < percent < 100:
        return ">99.99%"
    return f"{percent:.2f}".rstrip("0").rstrip(".") + "%"


def length(metres: float) -> str:
    return f"{number(metres / 1000)} km" if metres >= 1000 else f"{number(metres)} m"


def duration(nanoseconds: int) -> str:
    seconds = nanoseconds / SECOND_NS
    units = (("years", 365.25 * _DAY_S), ("days", _DAY_S), ("hours", 3600), ("minutes", 60))
    unit, size = next((entry for entry in units if seconds >= 2 * entry[1]), ("seconds", 1))
    return f"{number(seconds / size)} {unit}"


def format_time(nanoseconds: int) -> str:
    text = np.datetime_as_string(np.datetime64(nanoseconds, "ns"))
    return str(text).replace("T", " ").rstrip("0").rstrip(".")


def round_step(least: float) -> float:
    """Returns the smallest of 1, 2 or 5 times a power of ten that is at least `least`."""
    power = 10.0 ** math.floor(math.log10(least))
    return next(factor * power for factor in (1, 2, 5, 10) if factor * power >= least)


def linear_axis(low: float, high: float, margin: float = 0.06, ticks: int = 5) -> Axis:
    low, high = (min(max(end, -_LARGEST_DRAWN), _LARGEST_DRAWN) for end in (low, high))
    size = max(abs(low), abs(high))
    is_flat = high - low <= max(size * 1e-12, 1 / _LARGEST_DRAWN)
    pad = max(size * 0.01, 1.0) if is_flat else (high - low) * margin
    low, high = low - pad, high + pad
    step = round_step((high - low) / ticks)
    digits = max(3, math.floor(math.log10(max(size, step))) - math.floor(math.log10(step)) + 1)
    return Axis(low, high, {at: number(at, digits) for at in _multiples(low, high, step)})


def logarithmic_axis(low: float, high: float) -> Axis:
    """Returns an axis for the logarithms of values from `low` to `high`, in whole decades."""
    first, last = math.floor(math.log10(low)), math.floor(math.log10(high)) + 1
    powers = range(first, last + 1, math.ceil((last - first) / 6))
    return Axis(first, last, {power: number(10.0**power) for power in powers})


def date_axis(start: int, end: int) -> Axis:
    """Returns an axis in seconds since `start`, for times given in nanoseconds since 1970."""
    span = (end - start) / SECOND_NS
    if span < 3:
        offsets = linear_axis(0, span, margin=0, ticks=4)
        return Axis(offsets.low, offsets.high, {at: f"+{at:g} s" for at in offsets.ticks})
    first, last = -(-start // SECOND_NS), end // SECOND_NS
    step = next((step for step in _CLOCK_STEPS + _CALENDAR_STEPS if span / step <= 5), None)
    if step is None:
        labels = _month_ticks(first, last)
    else:
        labels = {at: _clock_label(at, step) for at in range(first + -first % step, last + 1, step)}
    return Axis(
        0, span, {(at * SECOND_NS - start) / SECOND_NS: text for at, text in labels.items()}
    )


def _multiples(low: float, high: float, step: float) -> list[float]:
    return [count * step for count in range(math.ceil(low / step), math.floor(high / step) + 1)]


def _clock_label(second: int, step: int) -> str:
    day, clock = str(np.datetime64(second, "s")).split("T")
    if step < 60:
        return clock
    return clock[:5] if second % _DAY_S else day


def _month_ticks(first: int, last: int) -> dict[int, str]:
    ends = np.array([first, last], "datetime64[s]").astype("datetime64[M]")
    months = np.arange(ends[0] + 1, ends[1] + 1)
    step = next(step for step in _MONTH_STEPS if len(months) <= 5 * step)
    months = months[months.astype(np.int64) % step == 0]
    seconds = months.astype("datetime64[s]").astype(np.int64).tolist()
    return {
        at: str(month)[: 7 if step < 12 else 4] for at, month in zip(seconds, months, strict=True)
    }
