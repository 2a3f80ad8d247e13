"""Notices what an option would settle: an error code, a counter, an angle, or dates 20 years off.

None of these changes a row. Each is what the data looks like, which only the user can confirm.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from mtcsc._options import Options
from mtcsc._options.by_column import value_for
from mtcsc._options.units import SECOND_NS
from mtcsc._table.decisions import Decisions

_Floats = NDArray[np.float64]
_Integers = NDArray[np.int64]

# A long input is sampled in blocks, since most signs lie in the steps between neighbours.
_BLOCKS, _BLOCK_ROWS = 32, 1024
_FEWEST_ROWS = 40  # To know a column's range by.
_FEWEST_REPEATS = 3  # Twice the same number may be chance.
_FEWEST_LEVELS = 8  # A column with fewer is a switch or a setting, whose values are all far apart.
_RISES_TO_A_FALL = 8  # An hourly yield rises about so often between two resets.
_FALL_TO_RISE = 5  # In size. A level that only trends falls in steps like its rises.
_WRAP = 300.0  # Degrees. A step so large, within one turn, is how an angle passes north.
_WEEK_NS = 7 * 86_400 * SECOND_NS
_ROLLOVER_WEEKS = 1024  # A GPS receiver counts weeks in ten bits.
_LONGEST_TRACK_WEEKS = 26  # By which the gap that a rollover leaves may fall short of that.


@dataclasses.dataclass(frozen=True, order=True)
class Advice:
    """What a column looks like: a `code`, a `counter`, an `angle` or a week `rollover`."""

    column: str
    looks_like: str
    value: float = 0.0

    def __str__(self) -> str:
        name, value = self.column, f"{self.value:.10g}"
        return {
            "code": f"{value} in {name!r} looks like a code for no reading, and some of its rows "
            f"were left as they are. If it is one, set `na_values` to {name}={value}; or set "
            "`valid_range`, which repairs short runs.",
            "counter": f"{name!r} looks like a counter: it rises, but for a few falls, which were "
            f"left as they are. If it is one, set `kind` to {name}=counter.",
            "angle": f"{name!r} looks like an angle in degrees, which wraps round. "
            f"If it is one, set `kind` to {name}=angle.",
            "rollover": f"Some times in {name!r} lie about 1,024 weeks from the rest of their "
            "series, as after a GPS week rollover. No option mends that: add 7,168 days to the "
            "early ones, and clean again.",
        }[self.looks_like]


def advice_on(
    times: _Integers, observed: _Floats, decisions: Decisions, bounds: _Integers, options: Options
) -> list[str]:
    """Returns the advice on rows that are in order of series and time."""
    rows = sampled_blocks(len(times))
    series = np.searchsorted(bounds, rows, "right")
    continues = (np.diff(rows) == 1) & (series[1:] == series[:-1])
    found = list(look_at_values(observed[rows], decisions.values[rows], continues, options))
    filled = bounds[:-1] < bounds[1:]
    if may_have_rolled_over(times[bounds[:-1][filled]], times[bounds[1:][filled] - 1]):
        continues = np.ones(len(times) - 1, np.bool_)
        continues[bounds[1:][filled][:-1] - 1] = False
        found += look_at_times(times, continues, options)
    return as_warnings(found)


def as_warnings(advice: Iterable[Advice]) -> list[str]:
    return list(map(str, sorted(advice)))


def sampled_blocks(rows: int) -> NDArray[np.intp]:
    if rows <= _BLOCKS * _BLOCK_ROWS:
        return np.arange(rows)
    starts = np.linspace(0, rows - _BLOCK_ROWS, _BLOCKS).astype(np.intp)
    return (starts[:, None] + np.arange(_BLOCK_ROWS)).ravel()


def look_at_values(
    observed: _Floats, cleaned: _Floats, continues: NDArray[np.bool_], options: Options
) -> Iterator[Advice]:
    """`continues` says of each row but the first whether it follows the one before in a series."""
    if len(cleaned) < _FEWEST_ROWS or not options.safeguards:
        return
    for name in options.measurements:
        column = options.values.index(name)
        values = cleaned[:, column]
        if value_for(options.kind, name):
            continue
        with np.errstate(invalid="ignore", over="ignore"):
            steps = np.diff(values)[continues]
        is_finite = np.isfinite(values)
        steps, values = steps[np.isfinite(steps)], values[is_finite]
        if len(steps) < _FEWEST_ROWS - 1:
            continue
        if _wraps(values, steps):
            yield Advice(name, "angle")
        elif _counts_up(values, steps):
            yield Advice(name, "counter")
        elif options.action == "repair" and not options.range_of(name):
            left = values[(observed[:, column] == cleaned[:, column])[is_finite]]
            yield from (Advice(name, "code", code) for code in _far_repeats(left))


def may_have_rolled_over(firsts: _Integers, lasts: _Integers) -> bool:
    weeks = lasts // _WEEK_NS - firsts // _WEEK_NS
    return bool((weeks >= _ROLLOVER_WEEKS - _LONGEST_TRACK_WEEKS).any())


def look_at_times(times: _Integers, continues: NDArray[np.bool_], options: Options) -> list[Advice]:
    weeks = np.diff(times // _WEEK_NS)[continues]
    short_by = -(weeks[weeks > _LONGEST_TRACK_WEEKS] - 1) % _ROLLOVER_WEEKS
    is_rollover = (short_by <= _LONGEST_TRACK_WEEKS).any()
    return [Advice(options.time or "times", "rollover")] if is_rollover else []


def _wraps(values: _Floats, steps: _Floats) -> bool:
    low, high = values.min(), values.max()
    if not ((low >= 0 and high <= 360) or (low >= -180 and high <= 180)):
        return False
    wraps = np.abs(steps[np.abs(steps) > _WRAP])
    # A load that switches by so much does it by one amount, which is not near a whole turn.
    return len(wraps) >= _FEWEST_REPEATS and bool(wraps.max() >= 350) and _has_levels(values)


def _counts_up(values: _Floats, steps: _Floats) -> bool:
    rises, falls = steps[steps > 0], -steps[steps < 0]
    if not len(falls) or len(rises) < max(_FEWEST_ROWS / 2, _RISES_TO_A_FALL * len(falls)):
        return False
    return bool(values.min() >= 0 and np.median(falls) > _FALL_TO_RISE * np.median(rises))


def _far_repeats(values: _Floats) -> Iterator[float]:
    """Yields the lowest and the highest value, if it repeats and lies far from all the others."""
    if not len(values) or not _has_levels(values):
        return
    for code in {float(values.min()), float(values.max())}:
        others = values[values != code]
        repeats = len(values) - len(others)
        if repeats < _FEWEST_REPEATS:
            continue
        low, high = np.quantile(others, [0.01, 0.99], method="nearest").tolist()
        neighbours = np.count_nonzero(np.abs(others - code) < (high - low) / 4)
        if max(low - code, code - high) > (high - low) / 2 and neighbours < repeats / 10:
            yield code


def _has_levels(values: _Floats) -> bool:
    return len(np.unique(values[:: 1 + len(values) // _BLOCK_ROWS])) >= _FEWEST_LEVELS
